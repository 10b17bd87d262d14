! The steps along a ray. Each geometry includes them, since a call into another module is not inlined.

elemental real(dp) function inverse_of(heading)
   real(dp), intent(in) :: heading

   inverse_of = 1/merge(heading, 1/far, abs(heading) > 1/far)
end function inverse_of

!> Narrow an interval of t to where low <= t/inverse < high.
pure subroutine clip(low, high, inverse, enter, until)
   real(dp), intent(in) :: low, high, inverse
   real(dp), intent(inout) :: enter, until

   enter = max(enter, min(low*inverse, high*inverse))
   until = min(until, max(low*inverse, high*inverse))
end subroutine clip

!> The part of a ray that is in the box, along the first `axes` of its axes.
pure subroutine clip_to_box(self, axes, origin, inverse, reach, enter, until)
   type(box), intent(in) :: self
   integer, intent(in) :: axes
   real(dp), intent(in) :: origin(axes), inverse(axes), reach
   real(dp), intent(out) :: enter, until
   integer :: axis

   enter = 0
   until = reach
   do axis = 1, axes
      call clip(self%low(axis) - origin(axis), self%high(axis) - origin(axis), inverse(axis), enter, until)
   end do
end subroutine clip_to_box

pure type(cell_walk) function enter_grid(self, origin, heading, inverse, t) result(walk)
   type(box), intent(in) :: self
   real(dp), intent(in) :: origin(2), heading(2), inverse(2), t

   walk%step = merge(1, -1, inverse > 0)
   walk%place = max(min(int((origin + t*heading - self%low(:2))/self%cell), self%cells - 1), 0)
   walk%next = (self%low(:2) + (walk%place + max(walk%step, 0))*self%cell - origin)*inverse
   walk%stride = self%cell*abs(inverse)
end function enter_grid

!> Add a length of one forest, which begins at t, to a flight. It collides there if it passes `most_depth`.
pure subroutine cross_forest(forest, extinction, t, length, most_depth, path)
   integer, intent(in) :: forest
   real(dp), intent(in) :: extinction, t, length, most_depth
   type(flight), intent(inout) :: path

   if (path%depth + extinction*length > most_depth) then
      path = flight(t + (most_depth - path%depth)/extinction, most_depth, forest)
   else
      path%depth = path%depth + extinction*length
   end if
end subroutine cross_forest
