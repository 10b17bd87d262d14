!> The C entry points of the scene's solvers, as scene.pyf describes them.
module scene_binding
   use, intrinsic :: iso_c_binding, only: c_bool, c_int, c_int64_t
   use constants, only: dp
   use walks_path_state, only: rows
   use walks_joins, only: join_pools
   use walks_launcher, only: launcher, make_launcher
   use walks_lighting, only: lighting, packed_lighting, unpack_lighting
   use walks_pool, only: pool
   use walks_random, only: generator
   use walks_spread, only: sample_spread, spread_of
   use walks_tally, only: histograms, open_tally, tally
   use walks_link, only: deep_wood, fill_pool
   use site_antenna, only: antenna, gains
   use site_geometry, only: far, flight, fly, ground_at, packed_scene, scene, survey, unpack_scene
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

   subroutine ground_levels(site, points, count, levels) bind(c)
      integer(c_int), value, intent(in) :: count
      type(packed_scene), intent(in) :: site
      real(dp), intent(in) :: points(2, count)
      real(dp), intent(out) :: levels(count)
      type(scene) :: world
      integer :: i

      call unpack_scene(site, world)
      do i = 1, count
         levels(i) = ground_at(world, points(:, i))
      end do
   end subroutine ground_levels

   !> The height of the highest foliage over each of some points, its place among the media, and any roof's.
   subroutine treetops(site, points, count, heights, forests, roofs) bind(c)
      integer(c_int), value, intent(in) :: count
      type(packed_scene), intent(in) :: site
      real(dp), intent(in) :: points(2, count)
      real(dp), intent(out) :: heights(count), roofs(count)
      integer(c_int), intent(out) :: forests(count)  !! From 0, which is open air
      type(scene) :: world
      type(profile) :: cut
      type(flight) :: path
      integer :: i

      call unpack_scene(site, world)
      do i = 1, count
         call survey(world, points(:, i), [1.0_dp, 0.0_dp], 1.0e-4_dp, cut)
         roofs(i) = cut%pieces(1)%roof
         heights(i) = max(maxval(cut%boundaries(:cut%boundary_count)%height), 0.0_dp)
         if (heights(i) > 0) path = fly(world, [points(:, i), cut%pieces(0)%ground + heights(i) + 1], &
                                        [0.0_dp, 0.0_dp, -1.0_dp], far, 1.0e-12_dp)
         forests(i) = merge(max(path%forest - 1, 0), 0, heights(i) > 0)
      end do
   end subroutine treetops

   !> The optical depth between pairs of distinct points.
   subroutine straight_rays(site, start, finish, count, depth) bind(c)
      integer(c_int), value, intent(in) :: count
      type(packed_scene), intent(in) :: site
      real(dp), intent(in) :: start(3, count), finish(3, count)
      real(dp), intent(out) :: depth(count)
      type(scene) :: world
      type(flight) :: path
      real(dp) :: length
      integer :: i

      call unpack_scene(site, world)
      do i = 1, count
         length = norm2(finish(:, i) - start(:, i))
         path = fly(world, start(:, i), (finish(:, i) - start(:, i))/length, length, far)
         depth(i) = path%depth
      end do
   end subroutine straight_rays

   !> What the straight lines between pairs of points cross.
   subroutine straight_lines(site, origin, places, count, depth, foliage, is_shaded) bind(c)
      integer(c_int), value, intent(in) :: count
      type(packed_scene), intent(in) :: site
      real(dp), intent(in) :: origin(3, count), places(3, count)
      real(dp), intent(out) :: depth(count), foliage(count)  !! The depth is negative where the scene has no data
      logical(c_bool), intent(out) :: is_shaded(count)
      type(straight_line) :: line
      type(scene) :: world
      type(profile) :: cut
      integer :: i

      call unpack_scene(site, world)
      do i = 1, count
         call straight_ray(world, origin(:, i), places(:, i), cut, line)
         depth(i) = merge(line%depth, -1.0_dp, line%is_known)
         foliage(i) = line%foliage
         is_shaded(i) = line%shade > 0
      end do
   end subroutine straight_lines

   subroutine batch_spread(samples, count, mean, error, is_steady) bind(c)
      integer(c_int), value, intent(in) :: count
      real(dp), intent(in) :: samples(count)
      real(dp), intent(out) :: mean, error
      logical(c_bool), intent(out) :: is_steady
      type(sample_spread) :: found

      found = spread_of(samples)
      mean = found%mean
      error = found%error
      is_steady = found%is_steady
   end subroutine batch_spread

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
      integer(c_int), intent(out) :: scatterings(2), cut_short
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
      call unpack_scene(site, world)
      call unpack_lighting(lit, lights)
      sender = make_launcher(tx, rx%position, walks(1), logical(lights%rule%seeks_treetops))
      receiver = make_launcher(rx, tx%position, max(walks(2), 4), logical(lights%rule%seeks_treetops))
      random = generator(state)
      call open_tally(tx, rx, bins, total)
      do batch = 1, batches
         total%moments = 0
         call fill_pool(world, lights, sender, receiver, 1, expected, deep, random, vertices(:, 1), total)
         if (walks(2) > 0) then
            call fill_pool(world, lights, receiver, sender, 2, expected, deep, random, vertices(:, 2), total)
            call join_pools(world, lights%rule, vertices, random, total)
         end if
         moments(:, batch) = total%moments
      end do
      scatterings = vertices(1, :)%scatterings
      cut_short = sum(vertices(1, :)%cut_short)
   end subroutine link_batches
end module scene_binding
