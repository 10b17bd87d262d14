! The body of real_dense and complex_dense. Its loops take four columns at a time, to save loads and stores.

!> total = total + matrix weight. Both sizes are multiples of four.
pure subroutine add_columns(rows, columns, matrix, weight, total)
   integer, intent(in) :: rows, columns
   type(scalar), intent(in) :: matrix(rows, columns), weight(columns)
   type(scalar), intent(inout) :: total(rows)
   integer :: i, j

   do j = 1, columns, 4
      do i = 1, 4*(rows/4)
         total(i) = total(i) + (matrix(i, j)*weight(j) + matrix(i, j + 1)*weight(j + 1) &
                                + matrix(i, j + 2)*weight(j + 2) + matrix(i, j + 3)*weight(j + 3))
      end do
   end do
end subroutine add_columns

!> total = transpose(matrix) weight. Both sizes are multiples of four.
pure subroutine column_dots(rows, columns, matrix, weight, total)
   integer, intent(in) :: rows, columns
   type(scalar), intent(in) :: matrix(4, rows/4, columns), weight(4, rows/4)
   type(scalar), intent(out) :: total(columns)
   type(scalar), dimension(4) :: a, b, c, d
   integer :: i, j, lane

   do j = 1, columns, 4
      a = 0
      b = 0
      c = 0
      d = 0
      ! The lanes are the vector. Vectorising this loop too would spill the sums.
      !GCC$ novector
      do i = 1, rows/4
         !$omp simd
         do lane = 1, 4
            a(lane) = a(lane) + matrix(lane, i, j)*weight(lane, i)
            b(lane) = b(lane) + matrix(lane, i, j + 1)*weight(lane, i)
            c(lane) = c(lane) + matrix(lane, i, j + 2)*weight(lane, i)
            d(lane) = d(lane) + matrix(lane, i, j + 3)*weight(lane, i)
         end do
      end do
      total(j) = (a(1) + a(3)) + (a(2) + a(4))
      total(j + 1) = (b(1) + b(3)) + (b(2) + b(4))
      total(j + 2) = (c(1) + c(3)) + (c(2) + c(4))
      total(j + 3) = (d(1) + d(3)) + (d(2) + d(4))
   end do
end subroutine column_dots

!> product = a b, for square matrices with b real. A complex matrix is a real one with twice the rows.
subroutine multiply(n, a, b, product)
   integer, intent(in) :: n
   type(scalar), target, intent(in) :: a(n, n)
   real(dp), intent(in) :: b(n, n)
   type(scalar), target, intent(out) :: product(n, n)
   integer :: rows

   rows = n*(storage_size(a)/storage_size(b))
   call dgemm("N", "N", rows, n, n, 1.0_dp, c_loc(a), rows, b, n, 0.0_dp, c_loc(product), rows)
end subroutine multiply

!> Whether the elimination below is used. It is quicker than LAPACK's at these orders; docs/solver.md gives the gain.
pure logical function is_small(n)
   integer, intent(in) :: n

   is_small = n <= 96 .and. mod(n, 4) == 0
end function is_small

!> Replace a by its factors, for `substitute`. Each column of a is one equation.
subroutine factorise(n, a, pivot, status)
   integer, intent(in) :: n
   type(scalar), target, intent(inout) :: a(n, n)
   integer, intent(out) :: pivot(n), status
   integer :: info

   info = 0
   if (is_small(n)) then
      call eliminate(n, a, pivot)
   else
      call getrf(n, n, c_loc(a), n, pivot, info)
   end if
   status = merge(status_ok, status_singular, info == 0)
end subroutine factorise

!> Replace b by the x for which transpose(a) x = b, given the factors of a.
subroutine substitute(n, factors, pivot, b, status)
   integer, intent(in) :: n
   type(scalar), target, intent(in) :: factors(n, n)
   integer, intent(in) :: pivot(n)
   type(scalar), target, intent(inout) :: b(n)
   integer, intent(out) :: status
   integer :: info

   if (is_small(n)) then
      call substitute_small(n, factors, pivot, b)
   else
      call getrs("T", n, 1, c_loc(factors), n, pivot, c_loc(b), n, info)
   end if
   status = merge(status_ok, status_singular, abs(dot(n, b, b)) <= huge(1.0_dp))
end subroutine substitute

!> Gaussian elimination with partial pivoting, four unknowns at a time. The last go first, so that every loop
!> starts at the top of a column. Each column of the factors is one unknown's: above the diagonal its multipliers,
!> on it the inverse of its pivot, and below it its coefficients in the equations that were used before.
pure subroutine eliminate(n, factors, pivot)
   integer, intent(in) :: n
   type(scalar), intent(inout) :: factors(n, n)  !! The matrix on entry
   integer, intent(out) :: pivot(n)
   type(scalar) :: a(n, n), held
   integer :: rest, i, j, k

   a = factors
   do rest = n - 4, 0, -4
      do j = 1, n
         factors(j, rest + 1:rest + 4) = a(rest + 1:rest + 4, j)
      end do
      do k = rest + 4, rest + 1, -1
         pivot(k) = max(maxloc(squared_magnitude(factors(:k, k)), 1), 1)  ! A singular matrix leaves NaN
         do j = rest + 1, rest + 4
            held = factors(k, j)
            factors(k, j) = factors(pivot(k), j)
            factors(pivot(k), j) = held
         end do
         !$omp simd private(held)
         do i = 1, 4*(rest/4)
            held = a(i, k)
            a(i, k) = a(i, pivot(k))
            a(i, pivot(k)) = held
         end do
         held = 1/factors(k, k)
         factors(k, k) = held
         factors(:k - 1, k) = factors(:k - 1, k)*held
         do j = rest + 1, k - 1
            held = factors(k, j)
            !$omp simd
            do i = 1, k - 1
               factors(i, j) = factors(i, j) - held*factors(i, k)
            end do
         end do
      end do
      call reduce_rest(n, rest, factors(:, rest + 1:rest + 4), a(:, rest + 1:rest + 4), a(:, :rest))
   end do
end subroutine eliminate

!> Take four unknowns out of their own four equations, and then out of the rest.
pure subroutine reduce_rest(n, rest, multiplier, used, others)
   integer, intent(in) :: n, rest
   type(scalar), intent(in) :: multiplier(n, 4)
   type(scalar), intent(inout) :: used(n, 4), others(n, rest)
   type(scalar) :: own(3, 4)
   integer :: i, j, k

   own = multiplier(rest + 1:rest + 3, :)
   !$omp simd
   do i = 1, 4*(rest/4)
      used(i, 3) = used(i, 3) - own(3, 4)*used(i, 4)
      used(i, 2) = used(i, 2) - own(2, 4)*used(i, 4) - own(2, 3)*used(i, 3)
      used(i, 1) = used(i, 1) - own(1, 4)*used(i, 4) - own(1, 3)*used(i, 3) - own(1, 2)*used(i, 2)
   end do
   do j = 1, rest, 2
      !$omp simd
      do i = 1, 4*(rest/4)
         do k = j, j + 1
            others(i, k) = others(i, k) - multiplier(k, 4)*used(i, 4) - multiplier(k, 3)*used(i, 3) &
                           - multiplier(k, 2)*used(i, 2) - multiplier(k, 1)*used(i, 1)
         end do
      end do
   end do
end subroutine reduce_rest

pure subroutine substitute_small(n, factors, pivot, b)
   integer, intent(in) :: n, pivot(n)
   type(scalar), intent(in) :: factors(n, n)
   type(scalar), intent(inout) :: b(n)
   type(scalar) :: held, x1, x2, x3, x4
   integer :: i, k

   do k = n, 4, -4
      do i = k, k - 3, -1
         held = b(i)
         b(i) = b(pivot(i))
         b(pivot(i)) = held
      end do
      x4 = b(k)
      x3 = b(k - 1) - factors(k - 1, k)*x4
      x2 = b(k - 2) - factors(k - 2, k)*x4 - factors(k - 2, k - 1)*x3
      x1 = b(k - 3) - factors(k - 3, k)*x4 - factors(k - 3, k - 1)*x3 - factors(k - 3, k - 2)*x2
      b(k - 3:k) = [x1, x2, x3, x4]
      do i = 1, 4*(k/4 - 1)
         b(i) = b(i) - factors(i, k)*x4 - factors(i, k - 1)*x3 - factors(i, k - 2)*x2 - factors(i, k - 3)*x1
      end do
   end do
   do k = 1, n, 4
      x1 = b(k)*factors(k, k)
      x2 = (b(k + 1) - factors(k + 1, k)*x1)*factors(k + 1, k + 1)
      x3 = (b(k + 2) - factors(k + 2, k)*x1 - factors(k + 2, k + 1)*x2)*factors(k + 2, k + 2)
      x4 = (b(k + 3) - factors(k + 3, k)*x1 - factors(k + 3, k + 1)*x2 - factors(k + 3, k + 2)*x3)*factors(k + 3, k + 3)
      b(k:k + 3) = [x1, x2, x3, x4]
      do i = k + 4, k + 3 + 4*((n - k)/4)
         b(i) = b(i) - factors(i, k)*x1 - factors(i, k + 1)*x2 - factors(i, k + 2)*x3 - factors(i, k + 3)*x4
      end do
   end do
end subroutine substitute_small
