!> The C entry points that ask about a scene and its antennas, as scene.pyf describes them.
module scene_binding
   use, intrinsic :: iso_c_binding, only: c_bool, c_int
   use constants, only: dp
   use site_antenna, only: antenna, gains
   use site_directions, only: rows
   use site_geometry, only: far, flight, fly, ground_at, packed_scene, scene, survey, unpack_scene
   use site_profile, only: profile
   use site_straight, only: straight_line, straight_ray
   implicit none (type, external)
   private
   public :: antenna_gains, ground_levels, treetops, straight_rays, straight_lines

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
end module scene_binding
