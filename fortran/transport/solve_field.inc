! One azimuthal order of eq. (1-12b) in Legendre functions, for real_field and complex_field.

!> The part of eq. (S-7)'s solution that is the same at every incidence: its modes.
!> `even_loss` and `odd_loss` are the diagonals of D_e and D_o.
subroutine solve_modes(stand, moment, order, terms, eta, solved, status)
   type(uniform_stand), intent(in) :: stand
   real(dp), intent(in) :: moment(0:)  !! g, to degree order + terms - 1 at least
   integer, intent(in) :: order
   integer, intent(in) :: terms  !! A multiple of `terms_multiple`
   type(scalar), intent(in) :: eta
   type(field), intent(out) :: solved
   integer, intent(out) :: status
   type(scalar), dimension(terms/2) :: even_loss, odd_loss

   solved%basis = make_legendre(order, terms)
   solved%eta = eta
   solved%thickness = stand%thickness
   solved%finite = is_finite(stand)
   solved%moment = moment(order:order + terms - 1)*(1/(2*pi))

   even_loss = eta - stand%albedo*moment(order:order + terms - 2:2)
   odd_loss = eta - stand%albedo*moment(order + 1:order + terms - 1:2)
   if (order == 0) even_loss(1) = (eta - 1) + max(1 - stand%albedo*moment(0), least_absorption(stand, moment(1)))
   call find_modes(solved, even_loss, odd_loss, status)
   if (status /= status_ok) return
   solved%shift = min(minval(real(solved%rate, dp)), 1.0_dp) + (eta - 1)
end subroutine solve_modes

!> The rest of that solution, for a wave at one incidence.
subroutine illuminate(solved, cosine, status)
   type(field), intent(inout) :: solved
   real(dp), intent(in) :: cosine  !! Of the incidence
   integer, intent(out) :: status

   status = status_ok
   if (.not. allocated(solved%factors)) call factorise_faces(solved, status)
   if (status /= status_ok) return
   call add_beam(solved, cosine)
   call impose_faces(solved, status)
   if (status == status_ok) call find_faces(solved)
end subroutine illuminate

!> The part that the direct beam drives. `right_side` is r. It leaves in `near` what the lit face must cancel.
pure subroutine add_beam(solved, cosine)
   type(field), intent(inout) :: solved
   real(dp), intent(in) :: cosine
   real(dp) :: source(0:solved%basis%terms - 1)
   type(scalar) :: right_side(size(solved%rate))

   solved%driver = solved%eta/cosine
   call legendre_at(solved%basis, cosine, source)
   source = source*solved%moment
   solved%source_norm = sqrt(sum(source**2))
   solved%odd_source = source(1::2)*solved%over_odd_loss
   right_side = source(0::2)
   call add_b_times(solved%basis, solved%driver, solved%odd_source, right_side)
   call drive_modes(solved, right_side)
   call column_dots(size(right_side), size(right_side), solved%odd, solved%driven, solved%near)
   solved%near = solved%near - solved%odd_source
end subroutine add_beam

!> Stands in for no absorption, where two modes would merge.
pure real(dp) function least_absorption(stand, asymmetry)
   type(uniform_stand), intent(in) :: stand
   real(dp), intent(in) :: asymmetry  !! g_1
   real(dp), parameter :: half_space = 1.0e-24_dp  ! The slowest rate is about its square root, too small to see
   real(dp), parameter :: lost_share = 1.0e-10_dp  ! A finite stand needs them further apart, and loses about this

   least_absorption = half_space
   if (.not. is_finite(stand)) return
   least_absorption = least_absorption + lost_share/(1 + stand%thickness)/(1 + stand%thickness*(1 - asymmetry))
end function least_absorption

!> The modes of eq. (S-8), by way of the symmetric matrix whose eigenvalues are (eta/rate)**2.
pure subroutine find_modes(solved, even_loss, odd_loss, status)
   type(field), intent(inout) :: solved
   type(scalar), intent(in) :: even_loss(solved%basis%terms/2), odd_loss(solved%basis%terms/2)
   integer, intent(out) :: status
   type(scalar), dimension(size(even_loss)) :: over_even, over_odd, diagonal, off, x
   type(scalar) :: off_squared(0:size(even_loss) - 1), from_own, from_next
   real(dp) :: own(size(even_loss)), next(size(even_loss)), node(size(even_loss)), widest
   integer :: n, i, k

   n = size(even_loss)
   own = solved%basis%coupling(1::2)
   next = solved%basis%coupling(2::2)
   over_even = solved%eta/even_loss
   over_odd = solved%eta/odd_loss
   diagonal = own**2*over_odd
   diagonal(2:) = diagonal(2:) + next(:n - 1)**2*over_odd(:n - 1)
   diagonal = diagonal*over_even
   off = own*next*over_odd
   off_squared(0) = 0
   off_squared(1:) = off(:n - 1)**2*over_even(:n - 1)*over_even(2:)

   ! Without scattering they are the squared Gauss nodes. Scattering moves the largest the most.
   widest = 1 - (solved%basis%order/(solved%basis%order + 2*n + 0.5_dp))**2
   do i = 1, n
      node(i) = widest*sin((i - 0.5_dp)*pi/(2*n + 0.5_dp))**2
   end do
   x = node*over_even(n:1:-1)*over_odd(n:1:-1)
   call refine_spectrum(n, diagonal, off_squared, x, status)
   if (status /= status_ok) return
   solved%rate = sqrt(solved%eta**2/x)

   allocate (solved%even(n, n), solved%odd(n, n), stat=status)
   if (status /= 0) status = status_no_memory
   if (status /= status_ok) return
   call twisted_vectors(n, diagonal, off_squared, off, over_even, x, solved%even, solved%odd)
   solved%over_odd_loss = over_odd/solved%eta
   next(n) = 0
   x = 0
   do i = 1, n
      from_own = own(i)*solved%over_odd_loss(i)
      from_next = next(i)*solved%over_odd_loss(i)
      !$omp simd
      do k = 1, 4*(n/4)
         solved%odd(k, i) = from_own*solved%even(k, i) + from_next*solved%even(k, min(i + 1, n))
         x(k) = x(k) + odd_loss(i)*solved%odd(k, i)**2
      end do
   end do
   solved%over_norm = inverse_of(x)
end subroutine find_modes

!> Eigenvectors by twisted factorisation: each grows outwards from the row where it is largest.
pure subroutine twisted_vectors(n, diagonal, off_squared, off, over_even, x, vectors, upward)
   integer, intent(in) :: n
   type(scalar), intent(in) :: diagonal(n), off_squared(0:n - 1), off(n), over_even(n), x(n)
   type(scalar), intent(out) :: vectors(n, n)  !! (mode, row). It first holds the inverse downward pivots
   type(scalar), intent(out) :: upward(n, n)  !! Work space, for the inverse upward pivots
   type(scalar), parameter :: zero = 0, one = 1
   type(scalar) :: pivot, carried(n)
   real(dp) :: twist(n), least(n), mismatch
   integer :: row, k

   vectors(:, 1) = inverse_of((diagonal(1) - x) + zero_pivot*diagonal(1))
   do row = 2, n
      vectors(:, row) = inverse_of(((diagonal(row) - x) - off_squared(row - 1)*vectors(:, row - 1)) &
                                   + zero_pivot*diagonal(row))
   end do
   carried = 0
   least = huge(1.0_dp)
   twist = n
   do row = n, 1, -1
      do k = 1, n
         pivot = ((diagonal(row) - x(k)) - carried(k)) + zero_pivot*diagonal(row)
         upward(k, row) = inverse_of(pivot)
         carried(k) = off_squared(row - 1)*upward(k, row)
         mismatch = squared_magnitude(pivot - off_squared(row - 1)*vectors(k, max(row - 1, 1)))
         twist(k) = min(twist(k), merge(real(row, dp), real(n, dp), mismatch < least(k)))
         least(k) = min(mismatch, least(k))
      end do
   end do

   ! Each entry is stored whether it changes or not: a masked store would stall the next row's load.
   carried = 0
   do row = n, 1, -1
      !$omp simd
      do k = 1, n
         carried(k) = chosen(one, -(off(row)*over_even(row))*vectors(k, row)*carried(k), twist(k) == row)
         vectors(k, row) = carried(k)
      end do
   end do
   do row = 2, n
      !$omp simd private(pivot)
      do k = 1, n
         pivot = chosen(-(off(row - 1)*over_even(row))*upward(k, row), zero, twist(k) < row)
         vectors(k, row) = vectors(k, row) + pivot*vectors(k, row - 1)
      end do
   end do
end subroutine twisted_vectors

!> `driven`, from the amplitudes b of eq. (S-11).
!> One step of iterative refinement makes up for the modes' loss of orthogonality.
pure subroutine drive_modes(solved, right_side)
   type(field), intent(inout) :: solved
   type(scalar), intent(inout) :: right_side(size(solved%rate))  !! Left as what the first step missed
   type(scalar) :: odd(size(right_side))
   type(scalar), parameter :: one = 1
   integer :: n

   n = size(right_side)
   if (.not. allocated(solved%driven)) allocate (solved%driven(n), solved%near(n))
   solved%driven = 0
   call add_columns(n, n, solved%even, right_side, solved%driven)
   solved%near = solved%driven*solved%over_norm
   call column_dots(n, n, solved%odd, solved%near, odd)
   call add_b_times(solved%basis, -one, odd, right_side)
   odd = 0
   call add_columns(n, n, solved%even, right_side, odd)
   solved%driven = (solved%near + odd*solved%over_norm)*inverse_of(solved%rate + solved%driver)
end subroutine drive_modes

!> Add a multiple of B, of eq. (S-6), times a vector of odd coefficients.
pure subroutine add_b_times(basis, multiple, odd, even)
   type(legendre_basis), intent(in) :: basis
   type(scalar), intent(in) :: multiple, odd(basis%terms/2)
   type(scalar), intent(inout) :: even(basis%terms/2)
   integer :: i

   even(1) = even(1) + multiple*(basis%coupling(1)*odd(1))
   do i = 2, size(odd)
      even(i) = even(i) + multiple*(basis%coupling(2*i - 1)*odd(i) + basis%coupling(2*i - 2)*odd(i - 1))
   end do
end subroutine add_b_times
