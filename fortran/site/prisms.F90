!> Stands on flat ground.
!>
!> Each stand is cut into upright prisms on trapezoids. A square grid lists those that touch each of its cells,
!> the latest stand first.
module site_prisms
   use, intrinsic :: iso_c_binding, only: c_int
   use constants, only: dp
   use site_profile, only: add_boundary, begin_profile, end_piece, medium, profile, wave_constants
   use site_rays, only: box, cell_walk, far, flight, sliver
   implicit none (type, external)
   private
   public :: prism, stands, fly_stands, survey_stands

   !> Each lower limit belongs to the prism and each upper one does not, so a ray along a shared face is in one of them.
   type, bind(c) :: prism
      real(dp) :: south, north
      real(dp) :: west, west_slope, east, east_slope  !! x at `south`, and dx/dy
      real(dp) :: base, top
      real(dp) :: extinction
      integer(c_int) :: forest  !! Its place among the media
   end type prism

   type :: stands
      type(prism), pointer, contiguous :: prisms(:) => null()
      integer(c_int), pointer, contiguous :: first(:) => null()  !! Where each cell's list starts among `members`
      integer(c_int), pointer, contiguous :: members(:) => null()
   end type stands

contains

#include "rays.inc"

   pure type(flight) function fly_stands(self, bounds, origin, heading, reach, most_depth) result(path)
      type(stands), intent(in) :: self
      type(box), intent(in) :: bounds
      real(dp), intent(in) :: origin(3), heading(3), reach, most_depth
      type(cell_walk) :: walk
      real(dp) :: inverse(3), t, last, leave
      integer :: axis

      inverse = inverse_of(heading)
      call clip_to_box(bounds, 3, origin, inverse, reach, t, last)
      if (t >= last) return
      if (size(self%first) == 2) then
         call cross_cell(self, 1, origin, heading, inverse, t, last, most_depth, path)
         return
      end if

      walk = enter_grid(bounds, origin, heading, inverse, t)
      associate (place => walk%place, next => walk%next)
         do
            axis = merge(1, 2, next(1) < next(2))
            leave = min(next(axis), last)
            call cross_cell(self, place(1) + bounds%cells(1)*place(2) + 1, origin, heading, inverse, t, leave, &
                            most_depth, path)
            place(axis) = place(axis) + walk%step(axis)
            if (path%forest > 0 .or. leave >= last .or. place(axis) < 0 .or. place(axis) >= bounds%cells(axis)) return
            next(axis) = next(axis) + walk%stride(axis)
         end do
      end associate
   end function fly_stands

   !> Advance t to `leave`, or to a collision, a stretch of one forest at a time.
   pure subroutine cross_cell(self, cell, origin, heading, inverse, t, leave, most_depth, path)
      type(stands), intent(in) :: self
      integer, intent(in) :: cell
      real(dp), intent(in) :: origin(3), heading(3), inverse(3), leave, most_depth
      real(dp), intent(inout) :: t
      type(flight), intent(inout) :: path
      real(dp) :: enter, until, stretch_end
      integer :: i

      do while (t < leave)
         ! The first prism that holds t counts, until it ends or one listed before it begins.
         stretch_end = leave
         do i = self%first(cell), self%first(cell + 1) - 1
            associate (p => self%prisms(self%members(i)))
               enter = t
               until = stretch_end
               call clip(p%base - origin(3), p%top - origin(3), inverse(3), enter, until)
               call clip_to_trapezoid(p, origin, heading, inverse, enter, until)
               if (enter >= until) cycle
               stretch_end = merge(enter, until, enter > t)
               if (enter > t) cycle
               call cross_forest(p%forest, p%extinction, t, stretch_end - t, most_depth, path)
               exit
            end associate
         end do
         if (path%forest > 0) return
         t = stretch_end
      end do
   end subroutine cross_cell

   pure subroutine survey_stands(self, bounds, media, origin, heading, length, cut)
      type(stands), intent(in) :: self
      type(box), intent(in) :: bounds
      type(medium), contiguous, intent(in) :: media(:)
      real(dp), intent(in) :: origin(2), heading(2), length
      type(profile), intent(inout) :: cut
      type(cell_walk) :: walk
      integer, allocatable :: over(:)
      real(dp) :: inverse(2), t, last, leave, ahead, enter, until, piece_end
      integer :: axis, cell, i, count

      call begin_profile(cut, 0.0_dp)
      inverse = inverse_of(heading)
      call clip_to_box(bounds, 2, origin, inverse, length, t, last)
      if (t + sliver(length) < last) then
         if (t > sliver(length)) call end_piece(cut, t, 0.0_dp, 0.0_dp, 1, 0.0_dp)
         walk = enter_grid(bounds, origin, heading, inverse, t)
         do while (t + sliver(length) < last .and. all(walk%place >= 0 .and. walk%place < bounds%cells))
            axis = merge(1, 2, walk%next(1) < walk%next(2))
            leave = min(walk%next(axis), last)
            cell = walk%place(1) + bounds%cells(1)*walk%place(2) + 1
            over = self%members(self%first(cell):self%first(cell + 1) - 1)
            do while (t + sliver(length) < leave)
               ahead = t + sliver(length)
               piece_end = leave
               count = 0
               do i = self%first(cell), self%first(cell + 1) - 1
                  enter = ahead
                  until = far
                  call clip_to_trapezoid(self%prisms(self%members(i)), origin, heading, inverse, enter, until)
                  if (enter >= until) cycle
                  piece_end = min(piece_end, merge(enter, until, enter > ahead))
                  if (enter > ahead) cycle
                  count = count + 1
                  over(count) = self%members(i)
               end do
               t = merge(length, piece_end, piece_end + sliver(length) >= length)
               call add_column(self%prisms(over(:count)), media, t, cut)
            end do
            walk%place(axis) = walk%place(axis) + walk%step(axis)
            walk%next(axis) = walk%next(axis) + walk%stride(axis)
         end do
      end if
      call end_piece(cut, length, 0.0_dp, 0.0_dp, 1, 0.0_dp)
   end subroutine survey_stands

   !> The layers that some prisms over one place make. At each height the first that holds it counts.
   pure subroutine add_column(over, media, x, cut)
      type(prism), intent(in) :: over(:)
      type(medium), contiguous, intent(in) :: media(:)
      real(dp), intent(in) :: x
      type(profile), intent(inout) :: cut
      real(dp) :: z, next, lowest, roof
      complex(dp) :: below, here
      integer :: i, forest

      z = 0
      lowest = 0
      roof = 0
      below = 0
      do while (z < far)
         forest = 1
         next = far
         do i = size(over), 1, -1
            if (over(i)%top <= z) cycle
            next = min(next, merge(over(i)%base, over(i)%top, over(i)%base > z))
            if (over(i)%base <= z) forest = over(i)%forest
         end do
         here = wave_constants(media(forest))
         if (media(forest)%is_solid) roof = next
         if (z == 0) lowest = here%re
         if (z > 0) call add_boundary(cut, z, here - below)
         below = here
         z = next
      end do
      call end_piece(cut, x, 0.0_dp, lowest, 1, roof)
   end subroutine add_column

   pure subroutine clip_to_trapezoid(p, origin, heading, inverse, enter, until)
      type(prism), intent(in) :: p
      real(dp), intent(in) :: origin(2), heading(2), inverse(2)
      real(dp), intent(inout) :: enter, until
      real(dp) :: north_of

      north_of = origin(2) - p%south
      call clip(-north_of, p%north - origin(2), inverse(2), enter, until)
      if (enter >= until) return
      if (p%west_slope == 0 .and. p%east_slope == 0) then
         call clip(p%west - origin(1), p%east - origin(1), inverse(1), enter, until)
      else
         call clip_side(p%west + p%west_slope*north_of - origin(1), heading(1) - p%west_slope*heading(2), .true., &
                        enter, until)
         call clip_side(p%east + p%east_slope*north_of - origin(1), heading(1) - p%east_slope*heading(2), .false., &
                        enter, until)
      end if
   end subroutine clip_to_trapezoid

   !> Narrow an interval of t to one side of where t rate = gap.
   pure subroutine clip_side(gap, rate, is_lower, enter, until)
      real(dp), intent(in) :: gap, rate
      logical, intent(in) :: is_lower
      real(dp), intent(inout) :: enter, until
      real(dp) :: crossing

      crossing = gap/merge(rate, 1/far, abs(rate) > 1/far)
      if (is_lower .eqv. rate >= -1/far) then
         enter = max(enter, crossing)
      else
         until = min(until, crossing)
      end if
   end subroutine clip_side
end module site_prisms
