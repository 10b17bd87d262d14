!> A path profile, which runs along x and is the same for every y. There is nothing past its ends.
module site_transect
   use, intrinsic :: iso_c_binding, only: c_int
   use constants, only: dp
   use site_profile, only: add_boundary, begin_profile, end_piece, medium, profile, wave_constants
   use site_rays, only: box, cell_walk, far, flight, grazing, only_forest, rounding, sliver
   implicit none (type, external)
   private
   public :: span_at, station, fly_transect, survey_transect, ground_along

   !> A point of the profile. The ground is straight from it to the next, over a span with trees of one height.
   type, bind(c) :: station
      real(dp) :: x, ground, slope, top
      real(dp) :: summit  !! The highest elevation in its block of spans
      integer(c_int) :: soil  !! Its span's place among the scene's
   end type station

   integer, parameter :: block_spans = 8  !! As in pyforest/_site/geometry.py

contains

#include "rays.inc"

   !> The span that holds x, or the nearest one.
   pure integer function span_at(stations, x) result(i)
      type(station), contiguous, intent(in) :: stations(:)
      real(dp), intent(in) :: x
      integer :: beyond, middle

      i = 1
      beyond = size(stations)
      do while (beyond > i + 1)
         middle = (i + beyond)/2
         i = merge(middle, i, stations(middle)%x <= x)
         beyond = merge(beyond, middle, stations(middle)%x <= x)
      end do
   end function span_at

   elemental real(dp) function ground_from(start, x)
      type(station), intent(in) :: start
      real(dp), intent(in) :: x

      ground_from = start%ground + start%slope*(x - start%x)
   end function ground_from

   !> Past an end, this is the elevation at that end.
   pure real(dp) function ground_along(stations, x)
      type(station), contiguous, intent(in) :: stations(:)
      real(dp), intent(in) :: x

      ground_along = ground_from(stations(span_at(stations, x)), min(max(x, stations(1)%x), stations(size(stations))%x))
   end function ground_along

   !> A ray that meets the ground has the depth `far`. It steps over each block that it clears.
   pure function fly_transect(stations, bounds, extinction, origin, heading, reach, most_depth) result(path)
      type(station), contiguous, intent(in) :: stations(:)
      type(box), intent(in) :: bounds
      real(dp), intent(in) :: extinction, origin(3), heading(3), reach, most_depth
      type(flight) :: path
      real(dp) :: inverse(3), t, last, leave, above(2), enter, until
      integer :: i, ahead, edge

      inverse = inverse_of(heading)
      call clip_to_box(bounds, 3, origin, inverse, reach, t, last)
      ahead = merge(1, 0, inverse(1) > 0)  ! From a span to the station by which the ray leaves it
      i = span_at(stations, origin(1) + t*heading(1))
      do while (t < last .and. i >= 1 .and. i < size(stations) .and. path%forest == 0 .and. path%depth < far)
         edge = min(((i - 1)/block_spans + ahead)*block_spans + 1, size(stations))
         leave = max(min((stations(edge)%x - origin(1))*inverse(1), last), t)
         if (origin(3) + heading(3)*merge(t, leave, heading(3) > 0) <= stations(i)%summit) then
            edge = i + ahead
            leave = max(min((stations(edge)%x - origin(1))*inverse(1), last), t)
            above = origin(3) + [t, leave]*heading(3) - ground_from(stations(i), origin(1) + [t, leave]*heading(1))
            if (minval(above) < stations(i)%top) then
               enter = 0
               until = 1
               call clip(-above(1), stations(i)%top - above(1), inverse_of(above(2) - above(1)), enter, until)
               if (enter < until) call cross_forest(only_forest, extinction, t + enter*(leave - t), &
                                                    (until - enter)*(leave - t), most_depth, path)
            end if
            if (path%forest == 0 .and. above(2) < min(-grazing, above(1)) .and. leave < reach) path%depth = far
         end if
         t = leave
         i = edge + ahead - 1
      end do
   end function fly_transect

   !> Past the ends, the ground is bare and level.
   pure subroutine survey_transect(stations, cover, origin, heading, length, cut)
      type(station), contiguous, intent(in) :: stations(:)
      type(medium), intent(in) :: cover
      real(dp), intent(in) :: origin, heading, length  !! `origin` and `heading` are along x
      type(profile), intent(inout) :: cut
      real(dp) :: t, leave, ends(2)
      logical :: is_inside(2)
      integer :: i, ahead

      call begin_profile(cut, ground_along(stations, origin))
      ends = [origin, origin + length*heading]
      is_inside = ends > stations(1)%x - rounding .and. ends < stations(size(stations))%x + rounding
      cut%is_known = all(is_inside)
      ahead = merge(1, 0, inverse_of(heading) > 0)
      i = span_at(stations, origin)
      t = 0
      do while (is_inside(1) .and. t < length .and. i > 0 .and. i < size(stations))
         leave = (stations(i + ahead)%x - origin)*inverse_of(heading)
         if (leave + sliver(length) >= length) leave = length
         if (leave > t + sliver(length) .or. leave == length) then
            t = leave
            if (stations(i)%top > 0) call add_boundary(cut, stations(i)%top, -wave_constants(cover))
            call end_piece(cut, t, ground_from(stations(i), origin + t*heading), &
                           merge(real(wave_constants(cover)), 0.0_dp, stations(i)%top > 0), stations(i)%soil, &
                           merge(stations(i)%top, 0.0_dp, logical(cover%is_solid)))
         end if
         i = i + 2*ahead - 1
      end do
      call end_piece(cut, length, (cut%pieces(cut%count)%ground), 0.0_dp, (cut%pieces(cut%count)%soil), 0.0_dp)
   end subroutine survey_transect
end module site_transect
