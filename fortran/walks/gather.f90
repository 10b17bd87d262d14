!> The diffuse power at one cell of a map, by walks from the cell alone, eq. (C-1).
!>
!> Given a fan, it finds what the wave brings to the trees. With none, it finds the paths that rays carry.
module walks_gather
   use, intrinsic :: iso_c_binding, only: c_int, sp => c_float
   use constants, only: dp, pi
   use walks_edges, only: feel_ground, long_share, traced_wave_share, open_share
   use walks_flights, only: advance, roulette, split
   use walks_path_state, only: path_state, rows, start_paths
   use walks_isotropic_source, only: longest_walk, voxel_of, voxels
   use walks_guide, only: guide, learn, move_on, set_off
   use walks_launcher, only: launcher, make_launcher, nominal_density
   use walks_lighting, only: lighting, wave_power
   use walks_random, only: draw, generator
   use walks_scattering, only: phase, scatter
   use walks_spread, only: sample_spread, spread_of
   use site_antenna, only: antenna, gains
   use site_directions, only: normalise
   use site_geometry, only: flight, fly, scene
   implicit none (type, external)
   private
   public :: effort, gathered, neighbours, gather, passes, fewest_batches

   integer, parameter :: passes = 8  !! Independent first passes, whose spread gives their error
   integer, parameter :: walks = 96, fewest_batches = 5

   type :: effort
      real(dp) :: tolerance  !! The standard error, as a share of the total power
      real(dp), allocatable :: powers(:)  !! Room for that of each batch, up to the most that are allowed
   end type effort

   type :: gathered
      real(dp) :: power = 0, error = 0
      real(dp) :: largest_share = 0  !! Of the power, that came from one batch
   end type gathered

   !> What one cell leaves for the next.
   type :: neighbours
      real(dp) :: roughness = 0  !! A batch's variance over the squared mean, in the last few cells
      type(guide) :: aim
   end type neighbours

contains

   !> If the first passes are too rough about this cell, it starts again, and walks further before it uses them.
   subroutine gather(world, lights, grid, emitted, tx, rx, coherent, wanted, kept, random, cancel, found)
      type(scene), intent(in) :: world
      type(lighting), intent(in) :: lights
      type(voxels), intent(in) :: grid
      real(sp), intent(in) :: emitted(:, :)  !! By pass and voxel. It is negative where it is not to be used
      type(antenna), intent(in) :: tx, rx
      real(dp), intent(in) :: coherent
      type(effort), intent(inout) :: wanted
      type(neighbours), intent(inout) :: kept
      type(generator), intent(inout) :: random
      integer(c_int), volatile, intent(inout) :: cancel
      type(gathered), intent(out) :: found
      real(dp), parameter :: traced_share = 1, faintest = 1.0e-12_dp, unsteady_margin = 1.3_dp, strong = 1.0e-2_dp
      type(sample_spread) :: batches
      type(launcher) :: cell
      real(dp) :: by_pass(passes), shared, own, roughness, allowed, range, scores(walks)
      integer :: count, goal, first_use
      logical :: is_steady, has_wave

      range = norm2(rx%position - tx%position)
      call move_on(kept%aim)
      has_wave = associated(lights%direct(1)%radials)
      cell = make_launcher(rx, tx%position, walks, .false.)
      first_use = merge(1, huge(count), size(emitted, 2) > 1)
      count = 0
      goal = merge(fewest_batches, 2*fewest_batches, coherent > strong)
      by_pass = 0
      do
         do count = count + 1, goal
            allowed = traced_share*max(coherent + found%power, faintest)/(walks*range**2)
            call walk(world, lights, grid, emitted, first_use, tx, cell, allowed, kept%aim, random, scores, by_pass)
            wanted%powers(count) = range**2*sum(scores)
            call learn(kept%aim, scores*(range**2*count/max(sum(wanted%powers(:count)), faintest)))
            if (count <= fewest_batches) found%power = sum(wanted%powers(:count))/count/4  ! A low first guess
            if (cancel /= 0) return
         end do
         count = goal
         batches = spread_of(wanted%powers(:count))
         found%power = batches%mean
         found%largest_share = maxval(wanted%powers(:count))/(count*(coherent + found%power) + tiny(own))
         own = batches%error**2*(count - 1)/(count - 3)  ! The variance of Student's t, for so few
         ! A short run can miss the rare paths that its neighbours have met.
         roughness = own*count/(found%power**2 + tiny(own))
         if (has_wave) own = max(own, kept%roughness*found%power**2/count)
         shared = sum((by_pass - sum(by_pass)/passes)**2)*(range**2/count)**2/(passes*(passes - 3))
         found%error = sqrt(own + shared)
         allowed = (wanted%tolerance*(coherent + found%power))**2
         is_steady = batches%is_steady .and. count >= 2*fewest_batches
         if (.not. (is_steady .or. has_wave)) own = own*unsteady_margin**2
         if (own + shared <= allowed .and. (is_steady .or. coherent > strong .or. count >= 2*fewest_batches) &
             .and. (found%power > 0 .or. coherent > strong)) exit
         if (count == size(wanted%powers)) exit
         if (shared > 0.8_dp*allowed .and. own < shared) then
            first_use = 4*first_use + 1
            by_pass = 0
            count = 0
            goal = 2*fewest_batches
         else
            goal = count + (count + 1)/2
         end if
         goal = min(goal, size(wanted%powers))
      end do
      kept%roughness = kept%roughness + (min(roughness, 4.0_dp) - kept%roughness)/8
   end subroutine gather

   !> One batch.
   subroutine walk(world, lights, grid, emitted, first_use, tx, cell, least_traced, aim, random, scores, by_pass)
      type(scene), intent(in) :: world
      type(lighting), intent(in) :: lights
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
      call set_off(aim, (tx%position - place)/norm2(tx%position - place), n, random, paths%heading, &
                   paths%weight)
      paths%usual(:n) = paths%weight(:n)
      call gains(cell%source, n, paths%heading, share)
      paths%weight(:n) = paths%weight(:n)*share(:n)
      paths%usual(:n) = min(paths%usual(:n), max(paths%weight(:n), paths%usual(:n)*cell%solid_angle/(4*pi)))
      call nominal_density(cell, n, paths%heading, share, density)
      scores = 0
      is_lit = associated(lights%direct(1)%radials)
      associate (range => norm2(place - tx%position))
         path = fly(world, tx%position, (place - tx%position)/range, range/2, 2.0_dp)
      end associate
      is_buried = size(emitted, 2) > 1 .and. path%forest > 0
      do step = 1, longest_walk
         call draw(random, n, uniform(:, 1))
         call advance(world, n, paths, density, uniform(:, 1))
         if (n == 0) exit
         if (lights%rule%by_wave > 0) then
            call feel_ground(lights%rule, world, n, paths, share)
            if (is_lit .and. lights%rule%flown > 0) then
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
            voxel = voxel_of(world, grid, [paths%position(i, :)])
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
         call join(world, lights, n, paths, tx, least_traced, random, goal, scores)
         is_forward(:n) = merge(1, 0, uniform(:n, 1) < paths%alpha(:n))
         paths%is_core(:n) = paths%is_core(:n) .and. is_forward(:n) > 0
         call scatter(n, paths, is_forward, uniform(:, 2:3), goal, density)
         call roulette(n, paths, lightest, random)
      end do
   end subroutine walk

   !> What the vertices take straight from the transmitter. A faint ray plays roulette as it is traced, eq. (C-3).
   subroutine join(world, lights, n, paths, tx, least_traced, random, goal, scores)
      type(scene), intent(in) :: world
      type(lighting), intent(in) :: lights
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
      if (associated(lights%direct(1)%radials)) then
         share(:n) = long_share(lights%rule, distance(:n))
         bounced(:n) = lights%rule%flown*(1 - paths%unbroken(:n))*(1 - lights%rule%mast_trees*(1 - share(:n)))
         call wave_power(lights%direct(1), lights%rule, world, n, paths, share(:n) + bounced(:n) > 0, wave, tx)
         do i = 1, n
            own = paths%number(i)
            scores(own) = scores(own) + clear(i)*wave(i)*(bounced(i) + paths%unbroken(i) &
               *traced_wave_share(lights%rule, world, tx, [paths%position(i, :)], paths%extinction(i), &
                                  wave(i)))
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
         path = fly(world, [paths%position(i, :)], &
                    [goal(i, 1), goal(i, 2), goal(i, 3)], distance(i), most_depth(i))
         if (path%depth >= most_depth(i)) cycle
         passed = exp(-path%depth)
         share(i) = 0
         if (distance(i) > lights%rule%onset) share(i) = open_share(lights%rule, distance(i), passed, &
                                                                    paths%extinction(i))
         scores(own) = scores(own) + max(clear(i)*passed, least_traced)*(1 - share(i))
      end do
   end subroutine join
end module walks_gather
