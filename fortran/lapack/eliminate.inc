! Included in solve_real and solve_complex, which give it `scalar`.

!> `solve_transposed` by Gaussian elimination with partial pivoting. Each column of `a` is an equation,
!> and the last unknown goes first, so that every loop starts at the top of a column.
pure subroutine eliminate(n, a, b)
   integer, intent(in) :: n
   type(scalar), intent(inout) :: a(n, n), b(n)
   type(scalar) :: pivot_row(small_order), factor, inverse
   real(dp) :: largest
   integer :: j, k, best, span

   do k = n, 2, -1
      best = k
      largest = 0
      do j = 1, k
         best = merge(j, best, squared_magnitude(a(k, j)) > largest)
         largest = max(largest, squared_magnitude(a(k, j)))
      end do
      pivot_row(:k) = a(:k, best)
      a(:k, best) = a(:k, k)
      a(:k, k) = pivot_row(:k)
      factor = b(best)
      b(best) = b(k)
      b(k) = factor
      inverse = 1/pivot_row(k)
      span = min(4*((k + 2)/4), n)  ! Whole vectors; what lies past k is not used again.
      pivot_row(k:span) = 0
      do j = 1, k - 1
         factor = a(k, j)*inverse
         a(:span, j) = a(:span, j) - factor*pivot_row(:span)
         b(j) = b(j) - factor*b(k)
      end do
   end do
   do k = 1, n
      b(k) = b(k)/a(k, k)
      b(k + 1:) = b(k + 1:) - a(k, k + 1:)*b(k)
   end do
end subroutine eliminate
