!> The outline of the ground and of what stands on it, and a string pulled taut over it from the transmitter.
module wave_skyline
   use constants, only: dp, earth_radius
   use site_profile, only: foliage_top, profile
   use status_codes, only: status_no_memory
   implicit none (type, external)
   private
   public :: skyline, corner, place, trace_skyline, place_at, slope

   !> Elevations here are over the plane that touches the earth at the transmitter.
   type :: corner
      real(dp) :: x, z
      integer :: piece  !! Of the profile
      logical :: is_soil  !! The stretch that ends here reflects. Roofs and treetops do not
      integer :: before = 0  !! The last corner that the string to this one touches
      integer :: first = 0  !! And the first; or 0 if it touches none
      real(dp) :: slopes(2) = 0  !! The least and the greatest of the outline so far
   end type corner

   !> One end of a leg of the string.
   type :: place
      type(corner) :: at
      real(dp) :: height = 0  !! Over the outline. It is 0 at a corner
      real(dp) :: buried = 0  !! How far an antenna under the outline has been lifted to stand on it
      integer :: last  !! The last corner that is short of it
   end type place

   type :: skyline
      integer :: count
      type(place) :: source
      type(corner), allocatable :: corners(:)  !! From 0, which is under the transmitter
   end type skyline

contains

   pure subroutine trace_skyline(cut, source_level, has_trees, self, status)
      type(profile), intent(in) :: cut
      real(dp), intent(in) :: source_level
      logical, intent(in) :: has_trees  !! It runs over them, and not only over the ground and the roofs
      type(skyline), intent(out) :: self
      integer, intent(out) :: status
      ! A thinner wall is one edge. Its thickness would add loss in one polarisation, and remove it in the other.
      real(dp), parameter :: thinnest_wall = 1
      real(dp) :: cover, last_cover, rise
      integer :: i, side, n

      allocate (self%corners(0:2*cut%count), stat=status)
      if (status /= 0) status = status_no_memory
      if (status /= 0) return
      n = -1
      last_cover = -1
      do i = 1, cut%count
         cover = max(cut%pieces(i)%roof, merge(foliage_top(cut, i), 0.0_dp, has_trees))
         do side = merge(i, i - 1, cover == last_cover), i
            n = n + 1
            associate (x => cut%pieces(side)%x, here => self%corners(n), previous => self%corners(max(n - 1, 0)))
               here = corner(x, cut%pieces(side)%ground + cover - x**2/(2*earth_radius), i, cover == 0 .and. side == i)
               if (last_cover == 0 .and. i < cut%count .and. cut%pieces(i)%roof > 0) then
                  if (cut%pieces(i)%x - x < thinnest_wall .and. cut%pieces(i + 1)%roof == 0) here%x = cut%pieces(i)%x
               end if
               if (n == 0) then
                  self%source = place(here, max(source_level - here%z, 0.0_dp), max(here%z - source_level, 0.0_dp), 0)
                  self%source%at%z = here%z + self%source%height
                  cycle
               end if
               rise = slope(previous, here)
               here%slopes = merge([rise, rise], [min(previous%slopes(1), rise), max(previous%slopes(2), rise)], n == 1)
               here = reached(self, here, n - 1)
            end associate
         end do
         last_cover = cover
      end do
      self%count = n
   end subroutine trace_skyline

   !> An antenna at a range, and at a height over the ground.
   pure type(place) function place_at(self, cut, x, height) result(found)
      type(skyline), intent(in) :: self
      type(profile), intent(in) :: cut
      real(dp), intent(in) :: x, height
      integer :: span
      real(dp) :: outline

      found%last = 0
      span = self%count
      do while (span > 1)
         found%last = merge(found%last + span/2, found%last, self%corners(found%last + span/2)%x < x)
         span = span - span/2
      end do
      found%at = self%corners(found%last + 1)
      associate (to => cut%pieces(found%at%piece), from => self%corners(found%last))
         outline = from%z + slope(from, found%at)*(x - from%x)
         found%height = height - (found%at%z - to%ground + to%x**2/(2*earth_radius))
      end associate
      found%buried = max(-found%height - 1.0e-6_dp, 0.0_dp)
      found%height = max(found%height, 0.0_dp)
      found%at%x = x
      found%at%z = outline + found%height
      found%at = reached(self, found%at, found%last)
   end function place_at

   !> A point, with the way that the string comes to it.
   pure type(corner) function reached(self, point, last)
      type(skyline), intent(in) :: self
      type(corner), intent(in) :: point
      integer, intent(in) :: last
      integer :: j

      j = last
      do while (j > 0)
         associate (edge => self%corners(j), before => self%corners(j)%before)
            if (slope(merge(self%corners(before), self%source%at, before > 0), edge) > slope(edge, point)) exit
            j = before
         end associate
      end do
      reached = point
      reached%before = j
      reached%first = merge(self%corners(j)%first, j, self%corners(j)%first > 0)
   end function reached

   pure real(dp) function slope(from, to)
      type(corner), intent(in) :: from, to

      slope = (to%z - from%z)/max(to%x - from%x, 1.0e-9_dp)
   end function slope
end module wave_skyline
