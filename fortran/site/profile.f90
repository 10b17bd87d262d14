!> A scene cut by the vertical plane of a link: pieces of ground, each under level layers of forest.
module site_profile
   use, intrinsic :: iso_c_binding, only: c_bool
   use constants, only: dp
   implicit none (type, external)
   private
   public :: profile, piece, boundary, begin_profile, add_boundary, end_piece, medium, soil, wave_constants

   !> Open air, a forest, or a solid.
   type, bind(c) :: medium
      real(dp) :: extinction, albedo, alpha
      real(dp) :: sharpness  !! One over the square of the lobe's 1/e half-width
      real(dp) :: peak  !! The lobe's density on its axis
      real(dp) :: spread, span  !! Of the distribution that it is sampled by, eq. (M-8)
      real(dp) :: index_excess
      logical(c_bool) :: is_solid  !! Rays meet its huge extinction. To the wave it is a screen, and no foliage
   end type medium

   type, bind(c) :: soil
      real(dp) :: permittivity, conductivity, roughness
   end type soil

   !> Where the forest changes.
   type :: boundary
      real(dp) :: height  !! Above the ground
      complex(dp) :: change  !! On the way up: of the extinction, plus i times that of the refractive index
   end type boundary

   type :: piece
      real(dp) :: x, ground  !! At its far end. The ground is straight between ends
      real(dp) :: lowest  !! The extinction under all its boundaries
      integer :: first, last  !! Its boundaries
      integer :: soil = 1  !! Its place among the scene's
      real(dp) :: roof = 0  !! The height of the building on it
   end type piece

   type :: profile
      integer :: count = 0, boundary_count = 0
      logical :: is_known = .true.  !! Whether the scene has data all the way
      type(piece), allocatable :: pieces(:)  !! From 0, which only marks the start
      type(boundary), allocatable :: boundaries(:)
   end type profile

   integer, parameter :: first_size = 256

contains

   !> Its extinction, plus i times its index excess.
   pure complex(dp) function wave_constants(self)
      type(medium), intent(in) :: self

      wave_constants = merge((0.0_dp, 0.0_dp), cmplx(self%extinction, self%index_excess, dp), logical(self%is_solid))
   end function wave_constants

   !> Empty a profile, and keep its room.
   pure subroutine begin_profile(self, ground)
      type(profile), intent(inout) :: self
      real(dp), intent(in) :: ground

      if (.not. allocated(self%pieces)) allocate (self%pieces(0:first_size), self%boundaries(first_size))
      self%count = 0
      self%boundary_count = 0
      self%is_known = .true.
      self%pieces(0) = piece(0, ground, 0, 1, 0)
   end subroutine begin_profile

   !> Add a boundary to the piece that `end_piece` will close.
   pure subroutine add_boundary(self, height, change)
      type(profile), intent(inout) :: self
      real(dp), intent(in) :: height
      complex(dp), intent(in) :: change

      if (change == 0) return
      if (self%boundary_count == size(self%boundaries)) self%boundaries = [self%boundaries, self%boundaries]
      self%boundary_count = self%boundary_count + 1
      self%boundaries(self%boundary_count) = boundary(height, change)
   end subroutine add_boundary

   !> On level ground, a piece that is like the last one lengthens it.
   pure subroutine end_piece(self, x, ground, lowest, soil, roof)
      type(profile), intent(inout) :: self
      real(dp), intent(in) :: x, ground, lowest, roof
      integer, intent(in) :: soil
      type(piece) :: before
      logical :: is_same

      before = self%pieces(self%count)
      is_same = self%count > 0 .and. before%ground == ground .and. before%lowest == lowest &
                .and. before%soil == soil .and. before%roof == roof &
                .and. self%boundary_count - before%last == before%last - before%first + 1
      if (is_same) then
         associate (old => self%boundaries(before%first:before%last), &
                    new => self%boundaries(before%last + 1:self%boundary_count))
            is_same = self%pieces(self%count - 1)%ground == ground &
                      .and. all(old%height == new%height .and. old%change == new%change)
         end associate
      end if
      if (is_same) self%pieces(self%count)%x = x
      if (is_same .or. x <= before%x) then
         self%boundary_count = before%last
      else
         call append(self, piece(x, ground, lowest, before%last + 1, self%boundary_count, soil, roof))
      end if
   end subroutine end_piece

   pure subroutine append(self, next)
      type(profile), intent(inout) :: self
      type(piece), intent(in) :: next
      type(piece), allocatable :: larger(:)

      if (self%count == ubound(self%pieces, 1)) then
         allocate (larger(0:2*self%count))
         larger(:self%count) = self%pieces
         call move_alloc(larger, self%pieces)
      end if
      self%count = self%count + 1
      self%pieces(self%count) = next
   end subroutine append
end module site_profile
