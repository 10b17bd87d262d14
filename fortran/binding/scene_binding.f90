!> The C entry points of the scene's solvers, as kernels.pyf describes them.
module scene_binding
   use, intrinsic :: iso_c_binding, only: c_int, c_int64_t, sp => c_float
   use constants, only: dp
   use diffuse_front, only: rows
   use diffuse_joins, only: join_pools
   use diffuse_launcher, only: launcher, make_launcher
   use diffuse_lighting, only: lighting, unpack_lighting
   use diffuse_pool, only: pool
   use diffuse_random, only: generator
   use diffuse_spread, only: sample_spread, spread_of
   use diffuse_tally, only: tally
   use diffuse_walks, only: deep_wood, fill_pool
   use site_antenna, only: antenna, gains
   use site_geometry, only: far, flight, fly, ground_at, scene, survey, unpack_scene
   use site_profile, only: profile
   use site_straight, only: straight_line, straight_ray
   use status_codes, only: status_no_memory, status_ok
   implicit none (type, external)
   private
   public :: antenna_gains, ground_levels, treetops, straight_rays, straight_lines, link_batches, batch_spread

contains

   subroutine antenna_gains(source, direction, count, gain) bind(c)
      type(antenna), intent(in) :: source
      integer(c_int), value, intent(in) :: count
      real(dp), intent(in) :: direction(3, count)
      real(dp), intent(out) :: gain(count)
      real(dp) :: block(rows, 3), values(rows)
      integer :: done, n

      do done = 0, count - 1, rows
         n = min(rows, count - done)
         block(:n, :) = transpose(direction(:, done + 1:done + n))
         call gains(source, n, block, values)
         gain(done + 1:done + n) = values(:n)
      end do
   end subroutine antenna_gains

   subroutine ground_levels(reals, integers, points, n1, n2, count, levels) bind(c)
      integer(c_int), value, intent(in) :: n1, n2, count
      real(dp), target, intent(in) :: reals(n1)
      integer(c_int), target, intent(in) :: integers(n2)
      real(dp), intent(in) :: points(2, count)
      real(dp), intent(out) :: levels(count)
      type(scene) :: world
      integer :: i

      call unpack_scene(reals, integers, world)
      do i = 1, count
         levels(i) = ground_at(world, points(:, i))
      end do
   end subroutine ground_levels

   !> The height of the highest foliage over each of some points, and its row in the table of media.
   subroutine treetops(reals, integers, points, n1, n2, count, heights, forests) bind(c)
      integer(c_int), value, intent(in) :: n1, n2, count
      real(dp), target, intent(in) :: reals(n1)
      integer(c_int), target, intent(in) :: integers(n2)
      real(dp), intent(in) :: points(2, count)
      real(dp), intent(out) :: heights(count)
      integer(c_int), intent(out) :: forests(count)  !! From 0, which is open air
      type(scene) :: world
      type(profile) :: cut
      type(flight) :: path
      integer :: i

      call unpack_scene(reals, integers, world)
      do i = 1, count
         call survey(world, points(:, i), [1.0_dp, 0.0_dp], 1.0e-4_dp, cut)
         heights(i) = max(maxval(cut%boundaries(:cut%boundary_count)%height), 0.0_dp)
         if (heights(i) > 0) path = fly(world, [points(:, i), cut%pieces(0)%ground + heights(i) + 1], &
                                        [0.0_dp, 0.0_dp, -1.0_dp], far, 1.0e-12_dp)
         forests(i) = merge(max(path%forest - 1, 0), 0, heights(i) > 0)
      end do
   end subroutine treetops

   !> The optical depth between pairs of distinct points.
   subroutine straight_rays(reals, integers, start, finish, n1, n2, count, depth) bind(c)
      integer(c_int), value, intent(in) :: n1, n2, count
      real(dp), target, intent(in) :: reals(n1)
      integer(c_int), target, intent(in) :: integers(n2)
      real(dp), intent(in) :: start(3, count), finish(3, count)
      real(dp), intent(out) :: depth(count)
      type(scene) :: world
      type(flight) :: path
      real(dp) :: length
      integer :: i

      call unpack_scene(reals, integers, world)
      do i = 1, count
         length = norm2(finish(:, i) - start(:, i))
         path = fly(world, start(:, i), (finish(:, i) - start(:, i))/length, length, far)
         depth(i) = path%depth
      end do
   end subroutine straight_rays

   !> What the straight line from an antenna to each of some places crosses.
   subroutine straight_lines(reals, integers, origin, places, n1, n2, count, lines) bind(c)
      integer(c_int), value, intent(in) :: n1, n2, count
      real(dp), target, intent(in) :: reals(n1)
      integer(c_int), target, intent(in) :: integers(n2)
      real(dp), intent(in) :: origin(3), places(3, count)
      type(straight_line), intent(out) :: lines(count)
      type(scene) :: world
      type(profile) :: cut
      integer :: i

      call unpack_scene(reals, integers, world)
      do i = 1, count
         call straight_ray(world, origin, places(:, i), cut, lines(i))
      end do
   end subroutine straight_lines

   subroutine batch_spread(samples, count, found) bind(c)
      integer(c_int), value, intent(in) :: count
      real(dp), intent(in) :: samples(count)
      type(sample_spread), intent(out) :: found

      found = spread_of(samples)
   end subroutine batch_spread

   !> Independent estimates of a link's diffuse power, one a batch. The two histograms are sums over the batches.
   subroutine link_batches(reals, integers, fans, light, tx, rx, walks, expected, deep, state, batches, &
                           binning, length_bins, azimuth_bins, elevation_bins, n1, n2, n3, n4, moments, by_length, &
                           by_direction, counts, status) bind(c)
      integer(c_int), value, intent(in) :: batches, length_bins, azimuth_bins, elevation_bins, n1, n2, n3, n4
      real(dp), target, intent(in) :: reals(n1), fans(n3)
      real(sp), target, intent(in) :: light(n4)
      integer(c_int), target, intent(in) :: integers(n2)
      type(antenna), intent(in) :: tx, rx
      integer(c_int), intent(in) :: walks(2)  !! In a batch, from each antenna. The receiver may have none
      real(dp), value, intent(in) :: expected  !! As in `fill_pool`
      type(deep_wood), intent(in) :: deep
      integer(c_int64_t), intent(in) :: state(4)
      real(dp), intent(in) :: binning(4)  !! The tally's `shortest`, `bins_per_e_fold` and `half_span`
      real(dp), intent(out) :: moments(0:2, batches)
      real(dp), target, intent(out) :: by_length(length_bins), by_direction(azimuth_bins, elevation_bins)
      integer(c_int), intent(out) :: counts(3)  !! Scatterings from each antenna, and walks that were cut short
      integer(c_int), intent(out) :: status
      type(scene) :: world
      type(lighting) :: lights
      type(launcher) :: sender, receiver
      type(generator) :: random
      type(tally) :: total
      type(pool), allocatable :: vertices(:, :)  ! The transmitter's and the receiver's
      integer :: batch

      allocate (vertices(2, 2), stat=status)
      if (status /= 0) status = status_no_memory
      if (status /= status_ok) return
      call unpack_scene(reals, integers, world)
      call unpack_lighting(fans, light, lights)
      sender = make_launcher(tx, rx%position, walks(1), lights%rule%seeks_treetops > 0)
      receiver = make_launcher(rx, tx%position, max(walks(2), 4), lights%rule%seeks_treetops > 0)
      random = generator(state)
      by_length = 0
      by_direction = 0
      total = tally(norm2(rx%position - tx%position), 0, binning(1), binning(2), by_length, &
                    rx, binning(3:4), by_direction)
      do batch = 1, batches
         total%moments = 0
         call fill_pool(world, lights, sender, receiver, 1, expected, deep, random, vertices(:, 1), total)
         if (walks(2) > 0) then
            call fill_pool(world, lights, receiver, sender, 2, expected, deep, random, vertices(:, 2), total)
            call join_pools(world, lights%rule, vertices, random, total)
         end if
         moments(:, batch) = total%moments
      end do
      counts = [vertices(1, :)%scatterings, sum(vertices(1, :)%cut_short)]
   end subroutine link_batches
end module scene_binding
