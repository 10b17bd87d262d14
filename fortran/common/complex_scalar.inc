! What a body written for either kind of scalar needs when the scalar is complex.

elemental real(dp) function squared_magnitude(x)
   complex(dp), intent(in) :: x

   squared_magnitude = real(x, dp)**2 + aimag(x)**2
end function squared_magnitude

!> By one real division, and 0 for 0.
elemental complex(dp) function inverse_of(x)
   complex(dp), value, intent(in) :: x  !! By value, or a simd loop that calls this does not vectorise
   real(dp) :: scale

   scale = 1/(squared_magnitude(x) + tiny(1.0_dp))
   inverse_of = cmplx(real(x, dp)*scale, -aimag(x)*scale, dp)
end function inverse_of

!> `merge`, part by part, so that it vectorises.
elemental complex(dp) function chosen(if_true, if_false, condition)
   complex(dp), intent(in) :: if_true, if_false
   logical, intent(in) :: condition

   chosen = cmplx(merge(real(if_true, dp), real(if_false, dp), condition), &
                  merge(aimag(if_true), aimag(if_false), condition), dp)
end function chosen

!> Without conjugation.
pure complex(dp) function dot(n, a, b) result(total)
   integer, intent(in) :: n
   complex(dp), intent(in) :: a(n), b(n)
   real(dp) :: re, im
   integer :: i

   re = 0
   im = 0
   !$omp simd reduction(+:re, im)
   do i = 1, n
      re = re + real(a(i)*b(i), dp)
      im = im + aimag(a(i)*b(i))
   end do
   total = cmplx(re, im, dp)
end function dot
