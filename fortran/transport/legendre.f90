!> The orthonormal associated Legendre functions of one azimuthal order m, eqs. (S-3) and (S-4).
!>
!> Term j has degree m + j, so its parity in mu is that of j.
module transport_legendre
   use constants, only: dp, pi
   use transport_quadrature, only: panel_size
   implicit none (type, external)
   private
   public :: legendre_basis, make_legendre, legendre_at, legendre_panel, marshak_matrix

   type :: legendre_basis
      integer :: order
      integer :: terms  !! Even
      real(dp), allocatable :: coupling(:)  !! mu L(j) = coupling(j) L(j - 1) + coupling(j + 1) L(j + 1)
      real(dp), allocatable :: rise(:), fall(:)  !! The same, as L(j) = rise(j) mu L(j - 1) - fall(j) L(j - 2)
      real(dp) :: equator  !! L(0) at mu = 0
   end type legendre_basis

contains

   pure type(legendre_basis) function make_legendre(order, terms) result(basis)
      integer, intent(in) :: order, terms
      real(dp) :: degree
      integer :: j

      basis%order = order
      basis%terms = terms
      allocate (basis%coupling(terms), basis%rise(terms), basis%fall(terms))
      do j = 1, terms
         degree = order + j
         basis%coupling(j) = sqrt(j*(degree + order)/(4*degree**2 - 1))
      end do
      basis%rise = 1/basis%coupling
      basis%fall(1) = 0
      basis%fall(2:) = basis%coupling(:terms - 1)*basis%rise(2:)
      basis%equator = sqrt(0.5_dp)
      if (order > 0) basis%equator = sqrt(exp(log_gamma(order + 1.5_dp) - log_gamma(order + 1.0_dp))/sqrt(pi))
   end function make_legendre

   !> Every term at one direction cosine.
   pure subroutine legendre_at(basis, mu, values)
      type(legendre_basis), intent(in) :: basis
      real(dp), intent(in) :: mu
      real(dp), intent(out) :: values(0:basis%terms - 1)
      real(dp) :: even, odd
      integer :: j

      even = basis%equator
      if (basis%order > 0) even = even*sine_power(basis%order, mu)
      odd = 0
      do j = 1, basis%terms, 2
         values(j - 1) = even
         odd = (mu*basis%rise(j))*even - basis%fall(j)*odd
         values(j) = odd
         even = (mu*basis%rise(j + 1))*odd - basis%fall(j + 1)*even
      end do
   end subroutine legendre_at

   !> Every term, and the first one left out, at the nodes of a panel and times their weights.
   pure subroutine legendre_panel(basis, mu, weight, values, integral)
      type(legendre_basis), intent(in) :: basis
      real(dp), intent(in) :: mu(panel_size), weight(panel_size)
      real(dp), intent(out) :: values(panel_size, 0:basis%terms)
      real(dp), intent(inout) :: integral(0:basis%terms - 1)  !! Each term's sum over the nodes is added to it
      real(dp) :: odd(panel_size), lanes(4, 0:basis%terms - 1)
      integer :: j, q

      values(:, 0) = basis%equator*weight
      if (basis%order > 0) then
         !$omp simd
         do q = 1, panel_size
            values(q, 0) = values(q, 0)*sine_power(basis%order, mu(q))
         end do
      end if
      odd = 0
      do j = 1, basis%terms, 4
         !$omp simd
         do q = 1, panel_size
            values(q, j) = (mu(q)*basis%rise(j))*values(q, j - 1) - basis%fall(j)*odd(q)
            values(q, j + 1) = (mu(q)*basis%rise(j + 1))*values(q, j) - basis%fall(j + 1)*values(q, j - 1)
            values(q, j + 2) = (mu(q)*basis%rise(j + 2))*values(q, j + 1) - basis%fall(j + 2)*values(q, j)
            values(q, j + 3) = (mu(q)*basis%rise(j + 3))*values(q, j + 2) - basis%fall(j + 3)*values(q, j + 1)
            odd(q) = values(q, j + 2)
         end do
      end do
      do j = 0, basis%terms - 1
         !$omp simd
         do q = 1, 4
            lanes(q, j) = (values(q, j) + values(q + 4, j)) + (values(q + 8, j) + values(q + 12, j))
         end do
      end do
      integral = integral + ((lanes(1, :) + lanes(2, :)) + (lanes(3, :) + lanes(4, :)))
   end subroutine legendre_panel

   !> sin(theta)**order, from the cosine.
   elemental real(dp) function sine_power(order, mu) result(power)
      integer, value, intent(in) :: order
      real(dp), value, intent(in) :: mu
      real(dp), parameter :: negligible = -600  ! A logarithm: short of underflow, which is slow

      power = order*log(max((1 - mu)*(1 + mu), tiny(mu)))/2
      power = exp(max(power, negligible))*merge(1, 0, power > negligible)
   end function sine_power

   !> M of eq. (S-13), in closed form from Legendre's equation.
   pure subroutine marshak_matrix(basis, matrix)
      type(legendre_basis), intent(in) :: basis
      real(dp), intent(out) :: matrix(basis%terms/2, basis%terms/2)  !! (even, odd)
      real(dp), dimension(basis%terms/2) :: at_equator, even_degree
      real(dp) :: odd_degree, slope
      integer :: i

      at_equator(1) = basis%equator
      do i = 2, size(at_equator)
         at_equator(i) = -at_equator(i - 1)*basis%fall(2*i - 2)
      end do
      even_degree = [(basis%order + 2*i - 2, i=1, size(even_degree))]
      do i = 1, size(at_equator)
         odd_degree = even_degree(i) + 1
         slope = (2*odd_degree + 1)*basis%coupling(2*i - 1)*at_equator(i)
         matrix(:, i) = 2*slope*at_equator/((odd_degree - even_degree)*(odd_degree + even_degree + 1))
      end do
   end subroutine marshak_matrix
end module transport_legendre
