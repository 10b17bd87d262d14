!> Random walks from one antenna, each vertex joined to the other antenna, eqs. (M-4) to (M-8).
module walks_link
   use, intrinsic :: iso_c_binding, only: c_int, c_int64_t
   use constants, only: dp, pi
   use walks_edges, only: feel_ground, ground_gain, open_share, ray_share, wave_share
   use walks_flights, only: advance, roulette, split
   use walks_joins, only: join_by_wave, join_groups
   use walks_path_state, only: copy_paths, path_state, rows, start_paths
   use walks_launcher, only: launch, launcher, make_launcher, nominal_density
   use walks_lighting, only: lit_scene, packed_lighting, unpack_lit_scene, wave_power
   use walks_pool, only: keep, keep_lit, pool
   use walks_random, only: draw, generator, lattice_points, lattice_size
   use walks_scattering, only: phase, scatter
   use walks_tally, only: add_paths, histograms, open_tally, tally
   use site_antenna, only: antenna, gains
   use site_directions, only: normalise
   use site_geometry, only: packed_scene, transmit
   use status_codes, only: status_no_memory, status_ok
   implicit none (type, external)
   private
   public :: link_batches

   integer, parameter :: longest_walk = 100000

   !> Walks split on their way through a deep wood, eq. (C-6).
   type, bind(c) :: deep_wood
      real(dp) :: fading  !! For each unit of optical depth
      real(dp) :: reach  !! The length of walk after which they stop
      real(dp) :: power  !! A stronger link gains nothing from what crosses the wood
   end type deep_wood

contains

   !> Independent estimates of a link's diffuse power, one a batch. All are added to the histograms.
   subroutine link_batches(site, lit, tx, rx, walks, expected, deep, state, batches, bins, moments, scatterings, &
                           cut_short, status) bind(c)
      integer(c_int), value, intent(in) :: batches
      type(packed_lighting), intent(in) :: lit
      type(packed_scene), intent(in) :: site
      type(antenna), intent(in) :: tx, rx
      integer(c_int), intent(in) :: walks(2)  !! In a batch, from each antenna. The receiver may have none
      real(dp), value, intent(in) :: expected  !! As in `fill_pool`
      type(deep_wood), intent(in) :: deep
      integer(c_int64_t), intent(in) :: state(4)
      type(histograms), intent(in) :: bins
      real(dp), intent(out) :: moments(0:2, batches)
      integer(c_int), intent(out) :: scatterings(2), cut_short, status
      type(lit_scene) :: world
      type(launcher) :: sender, receiver
      type(generator) :: random
      type(tally) :: total
      type(pool), allocatable :: vertices(:, :)  ! The transmitter's and the receiver's
      integer :: batch

      allocate (vertices(2, 2), stat=status)
      if (status /= 0) status = status_no_memory
      if (status /= status_ok) return
      call unpack_lit_scene(site, lit, world)
      sender = make_launcher(tx, rx%position, walks(1), logical(world%rule%seeks_treetops))
      receiver = make_launcher(rx, tx%position, max(walks(2), 4), logical(world%rule%seeks_treetops))
      random = generator(state)
      call open_tally(tx, rx, bins, total)
      do batch = 1, batches
         total%moments = 0
         call fill_pool(world, sender, receiver, 1, expected, deep, random, vertices(:, 1), total)
         if (walks(2) > 0) then
            call fill_pool(world, receiver, sender, 2, expected, deep, random, vertices(:, 2), total)
            if (world%rule%short + world%rule%flown > 0) then
               call join_groups(world, vertices(1, 1), vertices(1, 2), random, total)
            end if
            if (world%rule%by_treetops > 0) call join_by_wave(world%rule, vertices(2, :), random, total)
         end if
         moments(:, batch) = total%moments
      end do
      scatterings = vertices(1, :)%scatterings
      cut_short = sum(vertices(1, :)%cut_short)
   end subroutine link_batches

   !> One batch of walks.
   subroutine fill_pool(world, from, to, side, expected, deep, random, vertices, total)
      type(lit_scene), intent(in) :: world
      type(launcher), intent(in) :: from, to
      integer, intent(in) :: side  !! 1 from the transmitter, and 2 from the receiver
      real(dp), intent(in) :: expected  !! Roughly, the link's power; 0 to follow every path however faint
      type(deep_wood), intent(in) :: deep
      type(generator), intent(inout) :: random
      type(pool), intent(inout) :: vertices(2)  !! For joins by rays, and by the wave
      type(tally), intent(inout) :: total
      integer, parameter :: launched_together = rows/2  ! The other rows are for their branches
      integer, parameter :: launch_axes = 2, step_axes = 3
      type(path_state) :: paths
      real(dp) :: density(rows), goal(rows, 3), uniform(rows, step_axes), is_forward(rows)
      real(dp) :: start(lattice_size), worth
      integer :: done, n, step, parents

      vertices%count = 0
      vertices%stride = 1
      worth = expected/(total%range*from%walks*to%solid_angle)
      call draw(random, lattice_size, start)
      do done = 0, from%walks - 1, launched_together
         n = min(launched_together, from%walks - done)
         call start_paths(from%source%position, done, n, paths)
         call fill_uniform(1, launch_axes, 0)
         call launch(from, done, n, uniform, paths%heading, paths%weight, paths%usual, density)
         paths%launched(:n, :) = paths%heading(:n, :)
         paths%weight(:n) = paths%weight(:n)*total%range
         paths%usual(:n) = paths%usual(:n)*total%range
         do step = 0, longest_walk
            call roulette(n, paths, least_weight(paths%usual(:n), paths%earlier(:n), worth, paths%is_core(:n)), random)
            call fill_uniform(1, 1, launch_axes + step*step_axes)
            if (step < 2 .and. world%rule%seeks_treetops) call stretch(n, paths, uniform(:, 1))
            call advance(world%scene, n, paths, density, uniform(:, 1))
            if (n == 0) exit
            if (world%rule%by_wave > 0) call count_edge(world, step == 0, n, paths)
            call join_to_antenna(world, n, paths, to, side, goal, total)
            call keep(vertices(1), n, paths, random)
            if (world%rule%by_treetops > 0) call keep_lit(vertices(2), n, paths, random)
            if (expected < deep%power) then
               parents = n
               call split(to%source%position, merge(-deep%fading, 0.0_dp, paths%length(:n) < deep%reach), 0.0_dp, &
                          n, paths)
               paths%is_core(parents + 1:n) = .false.
               goal(parents + 1:n, :) = paths%heading(parents + 1:n, :)
            end if
            call branch(n, paths, goal, worth, random, is_forward)
            call fill_uniform(2, step_axes, launch_axes + step*step_axes)
            call scatter(n, paths, is_forward, uniform(:, 2:3), goal, density)
         end do
         vertices(1)%cut_short = vertices(1)%cut_short + n
      end do

   contains

      !> Columns of `uniform`: from the lattice while it has axes left and a walk is of the core, and else at random.
      subroutine fill_uniform(first, last, axes_used)
         integer, intent(in) :: first, last, axes_used
         integer :: column

         do column = first, last
            call draw(random, n, uniform(:, column))
            if (axes_used + column > lattice_size) cycle
            call lattice_points(start, axes_used + column, n, paths%number, paths%is_core, uniform(:, column))
         end do
      end subroutine fill_uniform
   end subroutine fill_pool

   !> Eq. (M-16): a walk's first flights are made longer, and weigh less, as the lit trees may lie some free paths off.
   pure subroutine stretch(n, paths, transmittance)
      integer, intent(in) :: n
      type(path_state), intent(inout) :: paths
      real(dp), intent(inout) :: transmittance(rows)
      real(dp), parameter :: share = 0.5_dp
      real(dp) :: factor(rows)

      factor(:n) = exp(log(transmittance(:n))*(share/(1 - share)))
      transmittance(:n) = transmittance(:n)*factor(:n)
      paths%weight(:n) = paths%weight(:n)*factor(:n)/(1 - share)
      paths%usual(:n) = paths%usual(:n)*factor(:n)/(1 - share)
   end subroutine stretch

   !> Count the edge just flown towards each walk's long ones, and end a walk that is now wholly the bounce's.
   pure subroutine count_edge(world, is_first, n, paths)
      type(lit_scene), intent(in) :: world
      logical, intent(in) :: is_first
      integer, intent(in) :: n
      type(path_state), intent(inout) :: paths
      real(dp) :: share(rows)

      call feel_ground(world%rule, world%scene, n, paths, share)
      if (is_first) then
         paths%first_edge(:n) = paths%edge(:n)
         paths%first_open(:n) = share(:n)
      else
         paths%once(:n) = paths%once(:n) + share(:n)*(paths%unbroken(:n) - paths%once(:n))
         paths%unbroken(:n) = paths%unbroken(:n)*(1 - share(:n))
      end if
      where (world%rule%flown + (1 - paths%first_open(:n)) &
             *(paths%unbroken(:n) + (1 - world%rule%by_treetops)*paths%once(:n)) <= 0) paths%weight(:n) = 0
   end subroutine count_edge

   !> The weight below which a walk plays roulette, eq. (M-9).
   elemental real(dp) function least_weight(usual_weight, inverse_sum, worth, is_core)
      real(dp), intent(in) :: usual_weight
      real(dp), intent(in) :: inverse_sum  !! Of 1/c, which bounds all that the walk can yet score
      real(dp), intent(in) :: worth
      logical, intent(in) :: is_core  !! It has only scattered forwards
      real(dp), parameter :: lightest_core = 0.03_dp, lightest_branch = 0.3_dp, heaviest = 4  ! Found by trial

      least_weight = max(sqrt(inverse_sum*worth*usual_weight), &
                         merge(lightest_core, lightest_branch, is_core)*usual_weight)
      least_weight = min(least_weight, heaviest*usual_weight)
   end function least_weight

   !> Choose how each walk scatters. One that has only scattered forwards does so again, with that share of its
   !> weight, and may send off a branch with the rest.
   pure subroutine branch(n, paths, goal, worth, random, is_forward)
      integer, intent(inout) :: n
      type(path_state), intent(inout) :: paths
      real(dp), intent(inout) :: goal(rows, 3)
      real(dp), intent(in) :: worth
      type(generator), intent(inout) :: random
      real(dp), intent(out) :: is_forward(rows)
      real(dp) :: chance(rows), least(rows), share
      integer :: i, parents

      call draw(random, n, chance)
      least(:n) = least_weight(paths%usual(:n), paths%earlier(:n) + 4*pi*paths%latest(:n), worth, .false.)
      is_forward(:n) = merge(1, 0, chance(:n) < paths%alpha(:n))
      parents = n
      do i = 1, parents
         if (n == rows) paths%is_core(i) = .false.
         if (.not. paths%is_core(i)) cycle
         is_forward(i) = 1
         share = paths%weight(i)*(1 - paths%alpha(i))
         paths%weight(i) = paths%weight(i) - share
         if (share <= chance(i)*least(i)) cycle
         call copy_paths(paths, [i], n)
         n = n + 1
         paths%weight(n) = max(share, least(i))
         paths%is_core(n) = .false.
         goal(n, :) = goal(i, :)
         is_forward(n) = 0
      end do
   end subroutine branch

   !> Score the paths that go straight from each vertex to the other antenna: by a ray, eq. (M-6), or by the wave.
   subroutine join_to_antenna(world, n, paths, to, side, goal, total)
      type(lit_scene), intent(in) :: world
      integer, intent(in) :: n
      type(path_state), intent(inout) :: paths
      type(launcher), intent(in) :: to
      integer, intent(in) :: side
      real(dp), intent(out) :: goal(rows, 3)  !! The way to that antenna
      type(tally), intent(inout) :: total
      real(dp), dimension(rows) :: distance, gain, turn, nominal, passed, share, power, wave, local
      real(dp) :: seen(rows, 3)
      integer :: i

      do i = 1, 3
         goal(:n, i) = to%source%position(i) - paths%position(:n, i)
      end do
      call normalise(n, goal, distance)
      seen(:n, :) = -goal(:n, :)
      call phase(n, paths, goal, turn)
      power(:n) = 0
      passed(:n) = 0
      gain(:n) = 0
      associate (rule => world%rule, other => to%source%position)
         if (rule%short + rule%flown > 0) then
            call gains(to%source, n, seen, gain)
            call nominal_density(to, n, seen, gain, nominal)
            call transmit(world%scene, n, paths%position, goal, distance, passed)
            power(:n) = gain(:n)*passed(:n) &
                        /(distance(:n)**2 + passed(:n)*nominal(:n)*(turn(:n)*paths%earlier(:n) + paths%latest(:n)))
         end if
         if (rule%by_wave > 0) then
            do i = 1, n
               if (power(i) == 0) cycle
               share(i) = open_share(rule, distance(i), passed(i), paths%extinction(i))
               power(i) = power(i)*ray_share(rule, paths%first_open(i), share(i), paths%unbroken(i), paths%once(i))
               if (share(i) > 0) power(i) = power(i) &
                  *(1 - share(i)*(1 - ground_gain(rule, world%scene, [paths%position(i, :)], other)))
            end do
            local(:n) = paths%unbroken(:n)*(1 - paths%first_open(:n))
            call wave_power(world%direct(3 - side), world, n, paths, &
                            local(:n) > 0 .and. distance(:n) > max(paths%first_edge(:n), rule%onset), wave, to%source)
            power(:n) = power(:n) + local(:n)*wave(:n)/distance(:n)**2 &
                        *wave_share(rule, distance(:n), passed(:n), gain(:n), paths%extinction(:n), wave(:n))
            call wave_power(world%treetop(3 - side), world, n, paths, rule%by_treetops*local(:n) > 0, wave)
            paths%lit(:n) = wave(:n)*world%between
            paths%relit(:n) = paths%lit(:n)*local(:n)*turn(:n)
         end if
      end associate
      power(:n) = total%range*paths%weight(:n)*turn(:n)*power(:n)
      if (side == 2) seen(:n, :) = paths%launched(:n, :)
      distance(:n) = distance(:n) + paths%length(:n)
      call add_paths(total, n, power, distance, seen)
   end subroutine join_to_antenna
end module walks_link
