!> The background intensity of one harmonic at normal incidence, by LAPACK. This is the reference route.
module thesis_background
   use, intrinsic :: iso_c_binding, only: c_loc
   use complex_decay, only: damped, decay_rates
   use constants, only: dp
   use lapack, only: zgetrf, zgetrs
   use status_codes, only: status_no_memory, status_ok, status_singular
   use thesis_basis, only: hat_functions, triangular_basis
   use thesis_eigenvalues, only: eigenvalue, gap_to
   implicit none (type, external)
   private
   public :: background_intensity

contains

   !> The bracket of eq. (1-72c), which is `scaled` exp(exponent), at each depth, without the direct path's delay.
   subroutine background_intensity(basis, roots, extinction, depth, angle, scaled, exponent, status)
      type(triangular_basis), intent(in) :: basis
      type(eigenvalue), intent(in) :: roots(basis%count)
      complex(dp), intent(in) :: extinction  !! eta_2, eq. (1-67a)
      real(dp), intent(in) :: depth(:), angle
      complex(dp), intent(out) :: scaled(:)
      real(dp), intent(out) :: exponent(:)
      integer, intent(out) :: status
      complex(dp), dimension(basis%count) :: amplitude, rate, free, driven, gap
      complex(dp) :: slowest, direct, at_node(basis%count, 2)
      real(dp) :: node(2), hat(2)
      integer :: side, i

      scaled = 0
      exponent = 0
      call solve_amplitudes(basis, roots, amplitude, status)
      if (status /= status_ok) return

      rate = extinction/roots%s
      slowest = cmplx(min(minval(real(rate, dp)), real(extinction, dp)), aimag(extinction), dp)
      exponent = -real(slowest, dp)*depth
      rate = rate - slowest
      gap = gap_to(roots, 1.0_dp)
      call hat_functions(basis, angle, node, hat)
      do side = 1, 2
         at_node(:, side) = amplitude*roots%s/gap_to(roots, node(side))
      end do
      do i = 1, size(depth)
         call decay_rates(basis%count, rate, extinction - slowest, depth(i), free, driven)
         ! By eq. (1-64) the direct term is the modes' own sum at the edge. Taking it off mode by mode
         ! leaves exp(-tau/s) - exp(-tau), which is `driven` times the gap between the two rates.
         driven = driven*extinction*gap/roots%s
         direct = damped((extinction - slowest)*depth(i))
         do side = 1, 2
            scaled(i) = scaled(i) + hat(side)*sum(at_node(:, side)*driven)
            if (node(side) < 0) scaled(i) = scaled(i) + hat(side)*sum(at_node(:, side))*direct
         end do
      end do
   end subroutine background_intensity

   !> The amplitudes Q that let no diffuse power in at the edge, eq. (1-65).
   subroutine solve_amplitudes(basis, roots, amplitude, status)
      type(triangular_basis), intent(in) :: basis
      type(eigenvalue), intent(in) :: roots(basis%count)
      complex(dp), target, intent(out) :: amplitude(basis%count)
      integer, intent(out) :: status
      complex(dp), allocatable, target :: matrix(:, :)
      integer :: pivot(basis%count), k, n, info

      n = basis%count
      status = status_no_memory
      allocate (matrix(n, n), stat=info)
      if (info /= 0) return
      do k = 1, n
         matrix(:, k) = roots(k)%s/gap_to(roots(k), basis%mu)
      end do
      amplitude = 0
      amplitude(n) = 1/basis%weight(n)
      call zgetrf(n, n, c_loc(matrix), n, pivot, info)
      if (info == 0) call zgetrs("N", n, 1, c_loc(matrix), n, pivot, c_loc(amplitude), n, info)
      status = merge(status_ok, status_singular, info == 0)
   end subroutine solve_amplitudes
end module thesis_background
