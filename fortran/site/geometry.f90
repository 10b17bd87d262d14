!> Where the forest is. The solvers know a scene only through the routines here.
module site_geometry
   use, intrinsic :: iso_c_binding, only: c_associated, c_bool, c_f_pointer, c_int, c_int8_t, c_int16_t, sp => c_float
   use arrays, only: array
   use constants, only: deepest, dp
   use site_directions, only: rows
   use site_prisms, only: fly_stands, stands, survey_stands
   use site_profile, only: medium, profile, soil
   use site_raster, only: columns_in_raster, fly_raster, ground_under, raster, share_in_raster, survey_raster
   use site_rays, only: box, far, flight, only_forest
   use site_transect, only: fly_transect, ground_along, span_at, station, survey_transect
   implicit none (type, external)
   private
   public :: packed_scene, scene, flight, unpack_scene, fly, transmit, survey, survey_between, ground_at, depth_share
   public :: far, columns_at, forest_of

   !> It has the arrays of stands, of a transect, or of a raster.
   type, bind(c) :: packed_scene
      type(box) :: bounds
      type(array) :: media  !! The first is open air
      type(array) :: soils  !! The first is the land's
      logical(c_bool) :: scatters
      type(array) :: prisms, first, members
      type(array) :: stations
      type(array) :: summit, canopy, ground, forest, water
      integer(c_int) :: block_cells
      real(dp) :: base_fraction
      logical(c_bool) :: is_coarse  !! A cell is a patch of wood or of town, and no single crown or house
   end type packed_scene

   type :: scene
      type(box) :: bounds
      type(medium), pointer, contiguous :: media(:) => null()
      type(soil), pointer, contiguous :: soils(:) => null()
      logical :: is_raster, is_coarse, has_solids
      type(stands) :: stands
      type(raster) :: raster
      type(station), pointer, contiguous :: stations(:) => null()  !! Of a transect
   end type scene

contains

   subroutine unpack_scene(given, self)
      type(packed_scene), intent(in) :: given
      type(scene), intent(out) :: self
      real(sp), pointer, contiguous :: heights(:, :)
      integer(c_int16_t), pointer, contiguous :: forest(:, :)
      integer(c_int8_t), pointer, contiguous :: water(:, :)

      self%bounds = given%bounds
      call c_f_pointer(given%media%address, self%media, given%media%extent(:1))
      call c_f_pointer(given%soils%address, self%soils, given%soils%extent(:1))
      self%has_solids = any(self%media%is_solid)
      self%is_coarse = given%is_coarse
      self%is_raster = c_associated(given%canopy%address)
      if (c_associated(given%stations%address)) then
         call c_f_pointer(given%stations%address, self%stations, given%stations%extent(:1))
      else if (c_associated(given%prisms%address)) then
         call c_f_pointer(given%prisms%address, self%stands%prisms, given%prisms%extent(:1))
         call c_f_pointer(given%first%address, self%stands%first, given%first%extent(:1))
         call c_f_pointer(given%members%address, self%stands%members, given%members%extent(:1))
      end if
      if (.not. self%is_raster) return
      self%raster%base_fraction = given%base_fraction
      self%raster%blocks = box(self%bounds%low, self%bounds%high, given%block_cells*self%bounds%cell, &
                               given%summit%extent(:2))
      call c_f_pointer(given%summit%address, heights, given%summit%extent(:2))
      self%raster%summit(0:, 0:) => heights
      call c_f_pointer(given%canopy%address, heights, given%canopy%extent(:2))
      self%raster%canopy(0:, 0:) => heights
      call c_f_pointer(given%ground%address, heights, given%ground%extent(:2))
      if (c_associated(given%ground%address)) self%raster%ground(0:, 0:) => heights
      call c_f_pointer(given%forest%address, forest, given%forest%extent(:2))
      if (c_associated(given%forest%address)) self%raster%forest(0:, 0:) => forest
      call c_f_pointer(given%water%address, water, given%water%extent(:2))
      if (c_associated(given%water%address)) self%raster%water(0:, 0:) => water
   end subroutine unpack_scene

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
   pure type(flight) function fly(self, origin, heading, reach, most_depth) result(path)
      type(scene), intent(in) :: self
      real(dp), intent(in) :: origin(3), heading(3), reach, most_depth

      if (self%is_raster) then
         path = fly_raster(self%raster, self%bounds, self%media, origin, heading, reach, most_depth)
      else if (associated(self%stations)) then
         path = fly_transect(self%stations, self%bounds, self%media(2)%extinction, origin, heading, reach, most_depth)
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
   !> A roof counts as ground.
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
         do k = 1, merge(n, 0, self%has_solids)
            if (.not. self%media(forest_of(self, cell(k)))%is_solid) cycle
            ground(k) = ground(k) + top(k)
            top(k) = 0
         end do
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

   !> A cell's place among the media.
   pure integer function forest_of(self, cell)
      type(scene), intent(in) :: self
      integer, intent(in) :: cell

      forest_of = only_forest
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
         call survey_transect(self%stations, self%media(2), origin(1), heading(1), length, cut)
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
