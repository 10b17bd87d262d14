!> Where the forest is. The solvers know a scene only through the routines here.
module site_geometry
   use, intrinsic :: iso_c_binding, only: c_f_pointer, c_int, c_loc, sp => c_float
   use constants, only: dp
   use site_directions, only: deepest, rows
   use site_prisms, only: fly_stands, stands, survey_stands
   use site_profile, only: medium_of, medium_size, profile
   use site_raster, only: columns_in_raster, fly_raster, ground_under, raster, share_in_raster, survey_raster
   use site_rays, only: box, far, flight
   use site_transect, only: fly_transect, ground_along, span_at, station, survey_transect
   implicit none (type, external)
   private
   public :: scene, flight, unpack_scene, fly, transmit, survey, survey_between, ground_at, depth_share, far
   public :: columns_at, forest_of

   type :: scene
      type(box) :: bounds
      real(dp), pointer, contiguous :: media(:, :) => null()
      logical :: is_raster
      type(stands) :: stands
      type(raster) :: raster
      type(station), pointer, contiguous :: stations(:) => null()  !! Of a transect
   end type scene

contains

   !> A view of the two arrays that pyforest/_scene/geometry.py packs.
   subroutine unpack_scene(reals, integers, self)
      real(dp), target, contiguous, intent(in) :: reals(:)
      integer(c_int), target, contiguous, intent(in) :: integers(:)
      type(scene), intent(out) :: self
      integer, parameter :: real_header = 7, integer_header = 4
      integer :: lists

      self%bounds = box(reals(1:3), reals(4:6), reals(7), integers(1:2))
      call c_f_pointer(c_loc(reals(real_header + 1)), self%media, [medium_size, integers(3)])
      self%is_raster = integers(4) == 0  ! The number of prisms, or minus that of a transect's stations
      if (self%is_raster) then
         call unpack_raster(reals(size(reals)), integers(integer_header + 1:), self%bounds, self%raster)
         return
      end if
      if (integers(4) < 0) then
         call c_f_pointer(c_loc(reals(real_header + medium_size*integers(3) + 1)), self%stations, [-integers(4)])
         return
      end if
      call c_f_pointer(c_loc(reals(real_header + medium_size*integers(3) + 1)), self%stands%prisms, [integers(4)])
      lists = integer_header + product(self%bounds%cells) + 1
      self%stands%first => integers(integer_header + 1:lists)
      self%stands%members => integers(lists + 1:)
   end subroutine unpack_scene

   !> After three settings come its layers. Those of heights hold the bits of single-precision numbers.
   subroutine unpack_raster(base_fraction, words, bounds, self)
      real(dp), intent(in) :: base_fraction
      integer(c_int), target, contiguous, intent(in) :: words(:)
      type(box), intent(in) :: bounds
      type(raster), intent(out) :: self
      integer :: used

      associate (block_cells => words(1), has_ground => words(2) > 0, has_classes => words(3) > 0, n => bounds%cells)
         self%base_fraction = base_fraction
         self%blocks = box(bounds%low, bounds%high, block_cells*bounds%cell, (n - 1)/block_cells + 1)
         used = 3
         call next_layer(self%blocks%cells, self%summit)
         call next_layer(n, self%canopy)
         if (has_ground) call next_layer(n + 1, self%ground)
         if (has_classes) self%forest(0:n(1) - 1, 0:n(2) - 1) => words(used + 1:)
      end associate

   contains

      subroutine next_layer(counts, layer)
         integer, intent(in) :: counts(2)
         real(sp), pointer, contiguous, intent(out) :: layer(:, :)
         real(sp), pointer, contiguous :: flat(:)

         call c_f_pointer(c_loc(words(used + 1)), flat, [product(counts)])
         layer(0:counts(1) - 1, 0:counts(2) - 1) => flat
         used = used + product(counts)
      end subroutine next_layer
   end subroutine unpack_raster

   !> The ground's elevation.
   pure real(dp) function ground_at(self, point)
      type(scene), intent(in) :: self
      real(dp), intent(in) :: point(2)

      ground_at = 0
      if (self%is_raster) ground_at = ground_under(self%raster, self%bounds, point)
      if (associated(self%stations)) ground_at = ground_along(self%stations, point(1))
   end function ground_at

   !> Go along a ray until a given optical depth is crossed, which is a collision, or a given distance.
   !> One that a hill stops has the depth `far`.
   pure function fly(self, origin, heading, reach, most_depth) result(path)
      type(scene), intent(in) :: self
      real(dp), intent(in) :: origin(3), heading(3), reach, most_depth
      type(flight) :: path

      if (self%is_raster) then
         path = fly_raster(self%raster, self%bounds, self%media, origin, heading, reach, most_depth)
      else if (associated(self%stations)) then
         path = fly_transect(self%stations, self%bounds, self%media(1, 2), origin, heading, reach, most_depth)
      else
         path = fly_stands(self%stands, self%bounds, origin, heading, reach, most_depth)
      end if
   end function fly

   !> Of the optical depth from the sky to the ground, the share that lies over a point in the foliage.
   pure real(dp) function depth_share(self, point)
      type(scene), intent(in) :: self
      real(dp), intent(in) :: point(3)
      real(dp), parameter :: up(3) = [0, 0, 1]
      type(flight) :: over, whole

      if (self%is_raster) then
         depth_share = share_in_raster(self%raster, self%bounds, point)
      else
         over = fly(self, point, up, far, far)
         whole = fly(self, [point(:2), ground_at(self, point(:2))], up, far, far)
         depth_share = over%depth/(whole%depth + tiny(far))
      end if
   end function depth_share

   !> The ground's elevation and the trees' height at some offsets from a point, in a raster or a transect.
   pure subroutine columns_at(self, origin, n, east, north, ground, top, cell)
      type(scene), intent(in) :: self
      real(dp), intent(in) :: origin(2)
      integer, intent(in) :: n
      real(sp), intent(in) :: east(n), north(n)
      real(sp), intent(out) :: ground(n), top(n)
      integer, intent(out) :: cell(n)  !! For `forest_of`. In a raster it counts from 0, row by row
      integer :: k

      if (self%is_raster) then
         call columns_in_raster(self%raster, self%bounds, origin, n, east, north, ground, top, cell)
         return
      end if
      cell = 0
      do k = 1, n
         associate (x => origin(1) + east(k))
            ground(k) = real(ground_along(self%stations, x), sp)
            top(k) = real(self%stations(span_at(self%stations, x))%top, sp)
            if (x < self%bounds%low(1) .or. x > self%bounds%high(1)) top(k) = 0
         end associate
      end do
   end subroutine columns_at

   !> A cell's column in the table of media.
   pure integer function forest_of(self, cell)
      type(scene), intent(in) :: self
      integer, intent(in) :: cell

      forest_of = 2
      if (associated(self%raster%forest)) forest_of = self%raster%forest(mod(cell, self%bounds%cells(1)), &
                                                                         cell/self%bounds%cells(1))
   end function forest_of

   !> The ground and the forest along a straight track.
   pure subroutine survey(self, origin, heading, length, cut)
      type(scene), intent(in) :: self
      real(dp), intent(in) :: origin(2), heading(2), length
      type(profile), intent(inout) :: cut

      if (self%is_raster) then
         call survey_raster(self%raster, self%bounds, self%media, origin, heading, length, cut)
      else if (associated(self%stations)) then
         call survey_transect(self%stations, medium_of(self%media, 2), origin(1), heading(1), length, cut)
      else
         call survey_stands(self%stands, self%bounds, self%media, origin, heading, length, cut)
      end if
   end subroutine survey

   !> The same between two places. If one is over the other, the track is a micrometre long.
   pure subroutine survey_between(self, start, finish, cut)
      type(scene), intent(in) :: self
      real(dp), intent(in) :: start(3), finish(3)
      type(profile), intent(inout) :: cut
      real(dp) :: track(2)

      track = finish(:2) - start(:2)
      if (norm2(track) < 1.0e-6_dp) track = [1.0e-6_dp, 0.0_dp]
      call survey(self, start(:2), track/norm2(track), norm2(track), cut)
   end subroutine survey_between

   !> The share of power that passes along each of some straight segments.
   pure subroutine transmit(self, n, origin, heading, reach, passed)
      type(scene), intent(in) :: self
      integer, intent(in) :: n
      real(dp), intent(in) :: origin(rows, 3), heading(rows, 3), reach(rows)
      real(dp), intent(out) :: passed(rows)
      type(flight) :: path
      integer :: i

      do i = 1, n
         path = fly(self, [origin(i, 1), origin(i, 2), origin(i, 3)], [heading(i, 1), heading(i, 2), heading(i, 3)], &
                    reach(i), deepest)
         passed(i) = path%depth
      end do
      passed(:n) = merge(exp(-passed(:n)), 0.0_dp, passed(:n) < deepest)
   end subroutine transmit
end module site_geometry
