! What a body written for either kind of scalar needs when the scalar is complex.

elemental function scalar_of(x)
   real(dp), intent(in) :: x
   complex(dp) :: scalar_of

   scalar_of = cmplx(x, 0, dp)
end function scalar_of

elemental function squared_magnitude(x)
   complex(dp), intent(in) :: x
   real(dp) :: squared_magnitude

   squared_magnitude = real(x, dp)**2 + aimag(x)**2
end function squared_magnitude
