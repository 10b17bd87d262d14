!> Random walks from one antenna, each vertex joined to the other antenna, eqs. (M-4) to (M-8).
module diffuse_walks
   use constants, only: dp, pi
   use diffuse_edges, only: edge_rule, feel_ground, ground_gain, open_share, ray_share, wave_share
   use diffuse_flights, only: advance, split
   use diffuse_front, only: alpha, columns, earlier, edge, extinction, first_edge, first_open, heading, &
                            latest, launched, length, lit, number, once, position, relit, rows, unbroken, usual, weight
   use diffuse_launcher, only: launch, launcher, nominal_density
   use diffuse_lighting, only: lighting, wave_power
   use diffuse_pool, only: keep, keep_lit, pool
   use diffuse_random, only: draw, generator, lattice_points, lattice_size
   use diffuse_scattering, only: phase, scatter
   use diffuse_tally, only: add_paths, tally
   use site_antenna, only: gains
   use site_directions, only: normalise
   use site_geometry, only: scene, transmit
   implicit none (type, external)
   private
   public :: deep_wood, fill_pool

   integer, parameter :: longest_walk = 100000

   !> Walks split on their way through a deep wood, eq. (C-6).
   type, bind(c) :: deep_wood
      real(dp) :: fading  !! For each unit of optical depth
      real(dp) :: reach  !! The length of walk after which they stop
      real(dp) :: power  !! A stronger link gains nothing from what crosses the wood
   end type deep_wood

contains

   !> One batch of walks.
   subroutine fill_pool(world, lights, from, to, side, expected, deep, random, vertices, total)
      type(scene), intent(in) :: world
      type(lighting), intent(in) :: lights
      type(launcher), intent(in) :: from, to
      integer, intent(in) :: side  !! 1 from the transmitter, and 2 from the receiver
      real(dp), intent(in) :: expected  !! Roughly, the link's power; 0 to follow every path however faint
      type(deep_wood), intent(in) :: deep
      type(generator), intent(inout) :: random
      type(pool), intent(inout) :: vertices(2)  !! For joins by rays, and by the wave
      type(tally), intent(inout) :: total
      integer, parameter :: launched_together = rows/2  ! The other rows are for their branches
      integer, parameter :: launch_axes = 2, step_axes = 3
      real(dp) :: front(rows, columns), density(rows), goal(rows, 3), uniform(rows, step_axes), is_forward(rows)
      real(dp) :: start(lattice_size), worth
      integer :: done, n, i, step, parents

      vertices%count = 0
      vertices%stride = 1
      worth = expected/(total%range*from%walks*to%solid_angle)
      call draw(random, lattice_size, start)
      do done = 0, from%walks - 1, launched_together
         n = min(launched_together, from%walks - done)
         front(:n, number) = [(done + i, i=1, n)]
         call fill_uniform(1, launch_axes, 0)
         call launch(from, done, n, uniform, front(:, heading:heading + 2), front(:, weight), front(:, usual), density)
         do i = 0, 2
            front(:n, position + i) = from%source%position(i + 1)
            front(:n, launched + i) = front(:n, heading + i)
         end do
         front(:n, weight) = front(:n, weight)*total%range
         front(:n, usual) = front(:n, usual)*total%range
         front(:n, length:earlier) = 0
         front(:n, unbroken) = 1
         do step = 0, longest_walk
            call play_roulette(n, front, worth, random)
            call fill_uniform(1, 1, launch_axes + step*step_axes)
            if (step < 2 .and. lights%rule%seeks_treetops > 0) call stretch(n, front, uniform(:, 1))
            call advance(world, n, front, density, uniform(:, 1))
            if (n == 0) exit
            if (lights%rule%by_wave > 0) call count_edge(lights%rule, world, step == 0, n, front)
            call join_to_antenna(world, lights, n, front, to, side, goal, total)
            call keep(vertices(1), n, front, random)
            if (lights%rule%by_treetops > 0) call keep_lit(vertices(2), n, front, random)
            if (expected < deep%power) then
               parents = n
               call split(to%source%position, merge(-deep%fading, 0.0_dp, front(:n, length) < deep%reach), 0.0_dp, &
                          n, front)
               front(parents + 1:n, number) = 0
               goal(parents + 1:n, :) = front(parents + 1:n, heading:heading + 2)
            end if
            call branch(n, front, goal, worth, random, is_forward)
            call fill_uniform(2, step_axes, launch_axes + step*step_axes)
            call scatter(n, front, is_forward, uniform(:, 2:3), goal, density)
         end do
         vertices(1)%cut_short = vertices(1)%cut_short + n
      end do

   contains

      !> Columns of `uniform`: from the lattice while it has axes left and a walk has a number, and else at random.
      subroutine fill_uniform(first, last, axes_used)
         integer, intent(in) :: first, last, axes_used
         integer :: column

         do column = first, last
            call draw(random, n, uniform(:, column))
            if (axes_used + column > lattice_size) cycle
            call lattice_points(start, axes_used + column, n, front(:, number), uniform(:, column))
         end do
      end subroutine fill_uniform
   end subroutine fill_pool

   !> Eq. (M-16): a walk's first flights are made longer, and weigh less, as the lit trees may lie some free paths off.
   pure subroutine stretch(n, front, transmittance)
      integer, intent(in) :: n
      real(dp), intent(inout) :: front(rows, columns), transmittance(rows)
      real(dp), parameter :: share = 0.5_dp
      real(dp) :: factor(rows)

      factor(:n) = exp(log(transmittance(:n))*(share/(1 - share)))
      transmittance(:n) = transmittance(:n)*factor(:n)
      front(:n, weight) = front(:n, weight)*factor(:n)/(1 - share)
      front(:n, usual) = front(:n, usual)*factor(:n)/(1 - share)
   end subroutine stretch

   !> Count the edge just flown towards each walk's long ones, and end a walk that is now wholly the bounce's.
   pure subroutine count_edge(rule, world, is_first, n, front)
      type(edge_rule), intent(in) :: rule
      type(scene), intent(in) :: world
      logical, intent(in) :: is_first
      integer, intent(in) :: n
      real(dp), intent(inout) :: front(rows, columns)
      real(dp) :: share(rows)

      call feel_ground(rule, world, n, front, share)
      if (is_first) then
         front(:n, first_edge) = front(:n, edge)
         front(:n, first_open) = share(:n)
      else
         front(:n, once) = front(:n, once) + share(:n)*(front(:n, unbroken) - front(:n, once))
         front(:n, unbroken) = front(:n, unbroken)*(1 - share(:n))
      end if
      where (rule%flown + (1 - front(:n, first_open))*(front(:n, unbroken) + (1 - rule%by_treetops) &
                                                       *front(:n, once)) <= 0)
         front(:n, weight) = 0
      end where
   end subroutine count_edge

   !> The weight below which a walk plays roulette, eq. (M-9).
   elemental function least_weight(usual_weight, inverse_sum, worth, is_core)
      real(dp), intent(in) :: usual_weight
      real(dp), intent(in) :: inverse_sum  !! Of 1/c, which bounds all that the walk can yet score
      real(dp), intent(in) :: worth
      logical, intent(in) :: is_core  !! It has only scattered forwards
      real(dp), parameter :: lightest_core = 0.03_dp, lightest_branch = 0.3_dp, heaviest = 4  ! Found by trial
      real(dp) :: least_weight

      least_weight = max(sqrt(inverse_sum*worth*usual_weight), &
                         merge(lightest_core, lightest_branch, is_core)*usual_weight)
      least_weight = min(least_weight, heaviest*usual_weight)
   end function least_weight

   !> A light walk either ends, with no weight, or goes on with more.
   pure subroutine play_roulette(n, front, worth, random)
      integer, intent(in) :: n
      real(dp), intent(inout) :: front(rows, columns)
      real(dp), intent(in) :: worth
      type(generator), intent(inout) :: random
      real(dp) :: chance(rows), least(rows)

      call draw(random, n, chance)
      least(:n) = least_weight(front(:n, usual), front(:n, earlier), worth, front(:n, number) > 0)
      front(:n, weight) = merge(max(front(:n, weight), least(:n)), 0.0_dp, front(:n, weight) > chance(:n)*least(:n))
   end subroutine play_roulette

   !> Choose how each walk scatters. One that has only scattered forwards does so again, with that share of its
   !> weight, and may send off a branch with the rest.
   pure subroutine branch(n, front, goal, worth, random, is_forward)
      integer, intent(inout) :: n
      real(dp), intent(inout) :: front(rows, columns), goal(rows, 3)
      real(dp), intent(in) :: worth
      type(generator), intent(inout) :: random
      real(dp), intent(out) :: is_forward(rows)
      real(dp) :: chance(rows), least(rows), share
      integer :: i, parents

      call draw(random, n, chance)
      least(:n) = least_weight(front(:n, usual), front(:n, earlier) + 4*pi*front(:n, latest), worth, .false.)
      is_forward(:n) = merge(1, 0, chance(:n) < front(:n, alpha))
      parents = n
      do i = 1, parents
         if (n == rows) front(i, number) = 0
         if (front(i, number) <= 0) cycle
         is_forward(i) = 1
         share = front(i, weight)*(1 - front(i, alpha))
         front(i, weight) = front(i, weight) - share
         if (share <= chance(i)*least(i)) cycle
         n = n + 1
         front(n, :) = front(i, :)
         front(n, weight) = max(share, least(i))
         front(n, number) = 0
         goal(n, :) = goal(i, :)
         is_forward(n) = 0
      end do
   end subroutine branch

   !> Score the paths that go straight from each vertex to the other antenna: by a ray, eq. (M-6), or by the wave.
   subroutine join_to_antenna(world, lights, n, front, to, side, goal, total)
      type(scene), intent(in) :: world
      integer, intent(in) :: n
      real(dp), intent(inout) :: front(rows, columns)
      type(lighting), intent(in) :: lights
      type(launcher), intent(in) :: to
      integer, intent(in) :: side
      real(dp), intent(out) :: goal(rows, 3)  !! The way to that antenna
      type(tally), intent(inout) :: total
      real(dp), dimension(rows) :: distance, gain, turn, nominal, passed, share, power, wave, local
      real(dp) :: seen(rows, 3)
      integer :: i

      do i = 1, 3
         goal(:n, i) = to%source%position(i) - front(:n, position + i - 1)
      end do
      call normalise(n, goal, distance)
      seen(:n, :) = -goal(:n, :)
      call phase(n, front, goal, turn)
      power(:n) = 0
      passed(:n) = 0
      gain(:n) = 0
      associate (rule => lights%rule, other => to%source%position)
         if (rule%short + rule%flown > 0) then
            call gains(to%source, n, seen, gain)
            call nominal_density(to, n, seen, gain, nominal)
            call transmit(world, n, front(:, position:position + 2), goal, distance, passed)
            power(:n) = gain(:n)*passed(:n) &
                        /(distance(:n)**2 + passed(:n)*nominal(:n)*(turn(:n)*front(:n, earlier) + front(:n, latest)))
         end if
         if (rule%by_wave > 0) then
            do i = 1, n
               if (power(i) == 0) cycle
               share(i) = open_share(rule, distance(i), passed(i), front(i, extinction))
               power(i) = power(i)*ray_share(rule, front(i, first_open), share(i), front(i, unbroken), front(i, once))
               if (share(i) > 0) power(i) = power(i) &
                  *(1 - share(i)*(1 - ground_gain(rule, world, [front(i, position:position + 2)], other)))
            end do
            local(:n) = front(:n, unbroken)*(1 - front(:n, first_open))
            call wave_power(lights%direct(3 - side), rule, world, n, front, &
                            local(:n) > 0 .and. distance(:n) > max(front(:n, first_edge), rule%onset), wave, to%source)
            power(:n) = power(:n) + local(:n)*wave(:n)/distance(:n)**2 &
                        *wave_share(rule, distance(:n), passed(:n), gain(:n), front(:n, extinction), wave(:n))
            call wave_power(lights%treetop(3 - side), rule, world, n, front, rule%by_treetops*local(:n) > 0, wave)
            front(:n, lit) = wave(:n)*lights%between
            front(:n, relit) = front(:n, lit)*local(:n)*turn(:n)
         end if
      end associate
      power(:n) = total%range*front(:n, weight)*turn(:n)*power(:n)
      if (side == 2) seen(:n, :) = front(:n, launched:launched + 2)
      distance(:n) = distance(:n) + front(:n, length)
      call add_paths(total, n, power, distance, seen)
   end subroutine join_to_antenna
end module diffuse_walks
