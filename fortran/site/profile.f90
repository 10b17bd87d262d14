!> A scene cut by the vertical plane of a link: pieces of ground, each under level layers of forest.
module site_profile
   use, intrinsic :: iso_c_binding, only: c_bool
   use constants, only: dp
   implicit none (type, external)
   private
   public :: profile, piece, boundary, begin_profile, add_boundary, end_piece, medium, soil, wave_constants
   public :: foliage_top, column_depth, piece_at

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
   real(dp), parameter :: longest_piece = 500  !! Over a longer one, the earth's bulge could hide a horizon

contains

   !> Its extinction, plus i times its index excess.
   pure complex(dp) function wave_constants(self)
      type(medium), intent(in) :: self

      wave_constants = merge((0.0_dp, 0.0_dp), cmplx(self%extinction, self%index_excess, dp), logical(self%is_solid))
   end function wave_constants

   !> The first piece that ends at or past x; or the last.
   pure integer function piece_at(self, x) result(i)
      type(profile), intent(in) :: self
      real(dp), intent(in) :: x
      integer :: span

      i = 1
      span = self%count
      do while (span > 1)
         i = merge(i + span/2, i, self%pieces(i + span/2 - 1)%x < x)
         span = span - span/2
      end do
   end function piece_at

   pure real(dp) function foliage_top(self, i)
      type(profile), intent(in) :: self
      integer, intent(in) :: i

      foliage_top = 0
      if (self%pieces(i)%last >= self%pieces(i)%first) foliage_top = self%boundaries(self%pieces(i)%last)%height
   end function foliage_top

   !> The optical depth straight down through a piece, to a height.
   pure real(dp) function column_depth(self, i, height)
      type(profile), intent(in) :: self
      integer, intent(in) :: i
      real(dp), intent(in) :: height

      associate (layers => self%boundaries(self%pieces(i)%first:self%pieces(i)%last))
         column_depth = -sum(layers%change%re*max(layers%height - height, 0.0_dp))
      end associate
   end function column_depth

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
      real(dp) :: left
      integer :: parts, i
      logical :: is_same

      before = self%pieces(self%count)
      is_same = self%count > 0 .and. before%ground == ground .and. before%lowest == lowest &
                .and. before%soil == soil .and. before%roof == roof &
                .and. x - self%pieces(max(self%count - 1, 0))%x <= longest_piece &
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
         parts = ceiling((x - before%x)/longest_piece)
         do i = 1, parts
            left = real(parts - i, dp)/parts
            call append(self, piece(x + left*(before%x - x), ground + left*(before%ground - ground), lowest, &
                                    before%last + 1, self%boundary_count, soil, roof))
         end do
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
