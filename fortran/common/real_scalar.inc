! What a body written for either kind of scalar needs when the scalar is real.

elemental real(dp) function squared_magnitude(x)
   real(dp), intent(in) :: x

   squared_magnitude = x**2
end function squared_magnitude

elemental real(dp) function inverse_of(x)
   real(dp), intent(in) :: x

   inverse_of = 1/x
end function inverse_of

elemental real(dp) function chosen(if_true, if_false, condition)
   real(dp), intent(in) :: if_true, if_false
   logical, intent(in) :: condition

   chosen = merge(if_true, if_false, condition)
end function chosen

pure real(dp) function dot(n, a, b) result(total)
   integer, intent(in) :: n
   real(dp), intent(in) :: a(n), b(n)
   integer :: i

   total = 0
   !$omp simd reduction(+:total)
   do i = 1, n
      total = total + a(i)*b(i)
   end do
end function dot
