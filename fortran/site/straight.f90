!> The straight ray between two places, eq. (M-1).
module site_straight
   use constants, only: dp, earth_radius
   use site_geometry, only: scene, survey_between
   use site_profile, only: piece_at, profile
   use site_rays, only: grazing
   implicit none (type, external)
   private
   public :: straight_line, straight_ray, depth_between

   type :: straight_line
      real(dp) :: depth = 0  !! Optical
      real(dp) :: foliage = 0  !! Metres
      real(dp) :: shade = 0  !! v squared, times lambda/2, of the worst edge of any ground or building in the way
      logical :: is_known = .false.  !! False if it crosses a place with no data
   end type straight_line

contains

   pure subroutine straight_ray(world, start, finish, cut, line)
      type(scene), intent(in) :: world
      real(dp), intent(in) :: start(3), finish(3)
      type(profile), intent(inout) :: cut
      type(straight_line), intent(out) :: line
      real(dp) :: length, slope, above(2), depth, foliage
      integer :: i, j

      call survey_between(world, start, finish, cut)
      line%is_known = cut%is_known
      length = cut%pieces(cut%count)%x
      slope = (finish(3) - start(3))/length
      do i = 1, cut%count
         above = start(3) + slope*cut%pieces(i - 1:i)%x - cut%pieces(i - 1:i)%ground
         do j = merge(1, 2, cut%pieces(i)%roof > 0), 2
            associate (x => cut%pieces(i + j - 2)%x, clearance => above(j) - cut%pieces(i)%roof)
               if (clearance < -grazing) line%shade = max(line%shade, clearance**2*length/(x*(length - x) + grazing**2))
            end associate
         end do
         call cross_piece(cut, i, above, depth, foliage)
         line%depth = line%depth + depth*hypot(1.0_dp, slope)
         line%foliage = line%foliage + foliage*hypot(1.0_dp, slope)
      end do
   end subroutine straight_ray

   !> The optical depth along a line over part of a profile, on the round earth.
   pure real(dp) function depth_between(cut, x, z) result(total)
      type(profile), intent(in) :: cut
      real(dp), intent(in) :: x(2), z(2)  !! Its ends, with elevations over the plane that touches the earth at 0
      real(dp) :: slope, span(2), depth, foliage
      integer :: i

      total = 0
      slope = (z(2) - z(1))/sign(max(abs(x(2) - x(1)), 1.0e-9_dp), x(2) - x(1))
      do i = piece_at(cut, minval(x)), merge(cut%count, 0, cut%boundary_count > 0)
         associate (from => cut%pieces(i - 1), to => cut%pieces(i))
            span = [max(from%x, minval(x)), min(to%x, maxval(x))]
            if (from%x >= maxval(x)) exit
            if (span(2) <= span(1) .or. to%last < to%first) cycle
            call cross_piece(cut, i, z(1) + slope*(span - x(1)) + span**2/(2*earth_radius) - from%ground &
                             - (to%ground - from%ground)*(span - from%x)/(to%x - from%x), depth, foliage)
            total = total + depth*hypot(1.0_dp, slope)*(span(2) - span(1))/(to%x - from%x)
         end associate
      end do
   end function depth_between

   !> The optical depth and the foliage on a line across one piece, measured along the level.
   pure subroutine cross_piece(cut, i, above, depth, foliage)
      type(profile), intent(in) :: cut
      integer, intent(in) :: i
      real(dp), intent(in) :: above(2)  !! Its heights over the ground at the two ends
      real(dp), intent(out) :: depth, foliage
      real(dp) :: low, high, share, extinction, below
      integer :: j

      associate (from => cut%pieces(i - 1), to => cut%pieces(i))
         low = minval(above)
         high = maxval(above)
         extinction = to%lowest
         depth = 0
         foliage = 0
         below = 0
         do j = to%first, to%last + 1
            share = 1  ! Of the piece, that is under this boundary
            if (j <= to%last) then
               if (cut%boundaries(j)%height <= high) share = max(cut%boundaries(j)%height - low, 0.0_dp) &
                                                             /(high - low + tiny(low))
            end if
            if (extinction > 1.0e-12_dp) then  ! More than the rounding of a sum of changes
               depth = depth + extinction*(share - below)*(to%x - from%x)
               foliage = foliage + (share - below)*(to%x - from%x)
            end if
            if (j <= to%last) extinction = extinction + cut%boundaries(j)%change%re
            below = share
         end do
      end associate
   end subroutine cross_piece
end module site_straight
