! What a body written for either kind of scalar needs when the scalar is real.

elemental function scalar_of(x)
   real(dp), intent(in) :: x
   real(dp) :: scalar_of

   scalar_of = x
end function scalar_of

elemental function squared_magnitude(x)
   real(dp), intent(in) :: x
   real(dp) :: squared_magnitude

   squared_magnitude = x**2
end function squared_magnitude
