!> The diffuse power at one cell of a map, by walks from the cell alone, eq. (C-1).
!>
!> Given a fan, it finds what the wave brings to the trees. With none, it finds the paths that rays carry.
module walks_gather
   use, intrinsic :: iso_c_binding, only: c_bool, c_int, c_int64_t, sp => c_float
   use constants, only: dp, pi
   use walks_edges, only: feel_ground, long_share, traced_wave_share, open_share
   use walks_flights, only: advance, roulette, split
   use walks_path_state, only: path_state, rows, start_paths
   use walks_isotropic_source, only: longest_walk, voxel_of, voxels
   use walks_guide, only: guide, learn, move_on, set_off
   use walks_launcher, only: launcher, make_launcher, nominal_density
   use walks_lighting, only: lit_scene, packed_lighting, unpack_lit_scene, wave_power
   use walks_random, only: draw, generator
   use walks_scattering, only: phase, scatter
   use walks_spread, only: batch_spread
   use site_antenna, only: antenna, gains, station
   use site_directions, only: normalise
   use site_geometry, only: flight, fly, packed_scene
   use status_codes, only: status_no_memory, status_ok
   implicit none (type, external)
   private
   public :: gather_cells

   integer, parameter :: passes = 8  !! Independent first passes, whose spread gives their error
   integer, parameter :: walks = 96, fewest_batches = 5

contains

   !> At a receiver at each of some places. Each has its own random numbers.
   subroutine gather_cells(site, lit, grid, emitted, tx, rx, places, coherent, shares, states, tolerance, &
                           most_batches, cancel, count, stored, power, error, largest_share, status) bind(c)
      integer(c_int), value, intent(in) :: most_batches, count, stored
      type(packed_scene), intent(in) :: site
      type(packed_lighting), intent(in) :: lit
      type(voxels), intent(in) :: grid
      real(sp), intent(in) :: emitted(passes, stored)  !! It is negative where it is not to be used
      type(antenna), intent(in) :: tx, rx
      real(dp), intent(in) :: places(3, count), coherent(count)
      real(dp), intent(in) :: shares(2, count)  !! The rule's `flown` and `short` for each place
      integer(c_int64_t), intent(in) :: states(4, count)
      real(dp), value, intent(in) :: tolerance  !! The standard error, as a share of the total power
      integer(c_int), volatile, intent(inout) :: cancel
      real(dp), intent(out) :: power(count), error(count)
      real(dp), intent(out) :: largest_share(count)  !! Of the power, that came from one batch
      integer(c_int), intent(out) :: status
      type(lit_scene) :: world
      type(antenna) :: receiver
      type(generator) :: random
      type(guide) :: aim
      real(dp), allocatable :: powers(:)  ! Of each batch
      real(dp) :: usual_roughness  ! A batch's variance over the squared mean, in the last few cells
      integer :: i

      allocate (powers(max(most_batches, fewest_batches)), stat=status)
      if (status /= 0) status = status_no_memory
      call unpack_lit_scene(site, lit, world)
      receiver = rx
      usual_roughness = 0
      do i = 1, count
         if (status /= status_ok .or. cancel /= 0) return
         world%rule%flown = shares(1, i)
         world%rule%short = shares(2, i)
         random = generator(states(:, i))
         call station(receiver, rx, places(:, i))
         call gather(coherent(i), power(i), error(i), largest_share(i))
      end do

   contains

      !> If the first passes are too rough about this cell, it starts again, and walks further before it uses them.
      subroutine gather(coherent, power, error, largest_share)
         real(dp), intent(in) :: coherent
         real(dp), intent(out) :: power, error, largest_share
         real(dp), parameter :: traced_share = 1, faintest = 1.0e-12_dp, unsteady_margin = 1.3_dp, strong = 1.0e-2_dp
         type(launcher) :: cell
         real(dp) :: by_pass(passes), shared, own, roughness, allowed, range, scores(walks)
         integer :: count, goal, first_use
         logical(c_bool) :: is_steady, has_wave

         range = norm2(receiver%position - tx%position)
         call move_on(aim)
         has_wave = associated(world%direct(1)%radials)
         cell = make_launcher(receiver, tx%position, walks, .false.)
         first_use = merge(1, huge(count), stored > 1)
         count = 0
         goal = merge(fewest_batches, 2*fewest_batches, coherent > strong)
         power = 0
         by_pass = 0
         do
            do count = count + 1, goal
               allowed = traced_share*max(coherent + power, faintest)/(walks*range**2)
               call walk(world, grid, emitted, first_use, tx, cell, allowed, aim, random, scores, by_pass)
               powers(count) = range**2*sum(scores)
               call learn(aim, scores*(range**2*count/max(sum(powers(:count)), faintest)))
               if (count <= fewest_batches) power = sum(powers(:count))/count/4  ! A low first guess
               if (cancel /= 0) return
            end do
            count = goal
            call batch_spread(powers, count, power, error, is_steady)
            largest_share = maxval(powers(:count))/(count*(coherent + power) + tiny(own))
            own = error**2*(count - 1)/(count - 3)  ! The variance of Student's t, for so few
            ! A short run can miss the rare paths that its neighbours have met.
            roughness = own*count/(power**2 + tiny(own))
            if (has_wave) own = max(own, usual_roughness*power**2/count)
            shared = sum((by_pass - sum(by_pass)/passes)**2)*(range**2/count)**2/(passes*(passes - 3))
            error = sqrt(own + shared)
            allowed = (tolerance*(coherent + power))**2
            is_steady = is_steady .and. count >= 2*fewest_batches
            if (.not. (is_steady .or. has_wave)) own = own*unsteady_margin**2
            if (own + shared <= allowed .and. (is_steady .or. coherent > strong .or. count >= 2*fewest_batches) &
                .and. (power > 0 .or. coherent > strong)) exit
            if (count == size(powers)) exit
            if (shared > 0.8_dp*allowed .and. own < shared) then
               first_use = 4*first_use + 1
               by_pass = 0
               count = 0
               goal = 2*fewest_batches
            else
               goal = count + (count + 1)/2
            end if
            goal = min(goal, size(powers))
         end do
         usual_roughness = usual_roughness + (min(roughness, 4.0_dp) - usual_roughness)/8
      end subroutine gather
   end subroutine gather_cells

   !> One batch.
   subroutine walk(world, grid, emitted, first_use, tx, cell, least_traced, aim, random, scores, by_pass)
      type(lit_scene), intent(in) :: world
      type(voxels), intent(in) :: grid
      real(sp), intent(in) :: emitted(:, :)
      integer, intent(in) :: first_use  !! The first scattering at which the isotropic source is used
      type(antenna), intent(in) :: tx
      type(launcher), intent(in) :: cell
      real(dp), intent(in) :: least_traced
      type(guide), intent(inout) :: aim
      type(generator), intent(inout) :: random
      real(dp), intent(out) :: scores(walks)
      real(dp), intent(inout) :: by_pass(passes)
      real(dp), parameter :: lightest = 0.1_dp
      type(path_state) :: paths
      real(dp) :: uniform(rows, 3), goal(rows, 3), density(rows), is_forward(rows)
      real(dp) :: seen(passes), is_stored(rows), rate(rows), share(rows), place(3)
      integer :: n, i, step, voxel
      logical :: is_lit, is_buried
      type(flight) :: path

      place = cell%source%position
      n = walks
      call start_paths(place, 0, n, paths)
      call set_off(aim, (tx%position - place)/norm2(tx%position - place), n, random, paths%heading, paths%weight)
      paths%usual(:n) = paths%weight(:n)
      call gains(cell%source, n, paths%heading, share)
      paths%weight(:n) = paths%weight(:n)*share(:n)
      paths%usual(:n) = min(paths%usual(:n), max(paths%weight(:n), paths%usual(:n)*cell%solid_angle/(4*pi)))
      call nominal_density(cell, n, paths%heading, share, density)
      scores = 0
      is_lit = associated(world%direct(1)%radials)
      associate (range => norm2(place - tx%position))
         path = fly(world%scene, tx%position, (place - tx%position)/range, range/2, 2.0_dp)
      end associate
      is_buried = size(emitted, 2) > 1 .and. path%forest > 0
      do step = 1, longest_walk
         call draw(random, n, uniform(:, 1))
         call advance(world%scene, n, paths, density, uniform(:, 1))
         if (n == 0) exit
         if (world%rule%by_wave > 0) then
            call feel_ground(world%rule, world%scene, n, paths, share)
            if (is_lit .and. world%rule%flown > 0) then
               paths%unbroken(:n) = paths%unbroken(:n)*(1 - share(:n))
            else
               paths%weight(:n) = paths%weight(:n)*(1 - share(:n))
            end if
         end if
         if (is_buried) then
            rate(:n) = paths%albedo(:n)*merge(paths%alpha(:n), 1.0_dp, step >= first_use) - 1
            call split(tx%position, rate, 1.5_dp, n, paths)
         end if
         do i = 1, 3
            call draw(random, n, uniform(:, i))
         end do
         is_stored(:n) = 0
         do i = 1, merge(n, 0, step >= first_use)
            voxel = voxel_of(world%scene, grid, [paths%position(i, :)])
            if (voxel == 0) cycle
            if (emitted(1, voxel) < 0) cycle
            seen = paths%weight(i)/(4*pi*paths%albedo(i) + tiny(pi))*emitted(:, voxel)
            by_pass = by_pass + seen
            scores(paths%number(i)) = scores(paths%number(i)) + sum(seen)/passes
            is_stored(i) = 1
         end do
         ! Where the even part is stored, only the lobe is left to follow.
         paths%weight(:n) = paths%weight(:n)*merge(paths%alpha(:n), 1.0_dp, is_stored(:n) > 0)
         paths%alpha(:n) = max(paths%alpha(:n), is_stored(:n))
         call join(world, n, paths, tx, least_traced, random, goal, scores)
         is_forward(:n) = merge(1, 0, uniform(:n, 1) < paths%alpha(:n))
         paths%is_core(:n) = paths%is_core(:n) .and. is_forward(:n) > 0
         call scatter(n, paths, is_forward, uniform(:, 2:3), goal, density)
         call roulette(n, paths, lightest*paths%usual(:n), random)
      end do
   end subroutine walk

   !> What the vertices take straight from the transmitter. A faint ray plays roulette as it is traced, eq. (C-3).
   subroutine join(world, n, paths, tx, least_traced, random, goal, scores)
      type(lit_scene), intent(in) :: world
      integer, intent(in) :: n
      type(path_state), intent(in) :: paths
      real(dp), intent(in) :: least_traced
      type(antenna), intent(in) :: tx
      type(generator), intent(inout) :: random
      real(dp), intent(out) :: goal(rows, 3)  !! The way to the transmitter
      real(dp), intent(inout) :: scores(walks)
      real(dp) :: away(rows, 3), passed
      real(dp), dimension(rows) :: distance, gain, clear, most_depth, share, bounced, wave
      type(flight) :: path
      integer :: i, own

      do i = 1, 3
         goal(:n, i) = tx%position(i) - paths%position(:n, i)
      end do
      call normalise(n, goal, distance)
      call phase(n, paths, goal, clear)
      clear(:n) = clear(:n)*paths%weight(:n)/distance(:n)**2
      if (associated(world%direct(1)%radials)) then
         share(:n) = long_share(world%rule, distance(:n))
         bounced(:n) = world%rule%flown*(1 - paths%unbroken(:n))*(1 - world%rule%mast_trees*(1 - share(:n)))
         call wave_power(world%direct(1), world, n, paths, share(:n) + bounced(:n) > 0, wave, tx)
         do i = 1, n
            own = paths%number(i)
            scores(own) = scores(own) + clear(i)*wave(i)*(bounced(i) + paths%unbroken(i) &
               *traced_wave_share(world%rule, world%scene, tx, [paths%position(i, :)], paths%extinction(i), wave(i)))
         end do
         return
      end if
      away(:n, :) = -goal(:n, :)
      call gains(tx, n, away, gain)
      clear(:n) = clear(:n)*gain(:n)
      call draw(random, n, most_depth)
      most_depth(:n) = log(clear(:n)/(least_traced*most_depth(:n)) + tiny(pi))
      do i = 1, n
         own = paths%number(i)
         if (most_depth(i) <= 0) cycle
         path = fly(world%scene, [paths%position(i, :)], [goal(i, :)], distance(i), most_depth(i))
         if (path%depth >= most_depth(i)) cycle
         passed = exp(-path%depth)
         share(i) = 0
         if (distance(i) > world%rule%onset) share(i) = open_share(world%rule, distance(i), passed, paths%extinction(i))
         scores(own) = scores(own) + max(clear(i)*passed, least_traced)*(1 - share(i))
      end do
   end subroutine join
end module walks_gather
