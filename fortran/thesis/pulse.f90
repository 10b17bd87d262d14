!> The harmonics of a received pulse train, eq. (1-72). Successor of the pulse program's main loop.
module thesis_pulse
   use, intrinsic :: iso_c_binding, only: c_int
   use constants, only: dp, pi
   use status_codes, only: status_ok
   use thesis_background, only: background_intensity
   use thesis_basis, only: make_basis, triangular_basis
   use thesis_eigenvalues, only: eigenvalue, find_eigenvalues, greatest_ratio, refine_eigenvalue, &
                                 scattering_ratio, solvable_ratio
   use thesis_forward_lobe, only: first_order_sums, lobe_series, make_series, zero_order_sum
   implicit none (type, external)
   private
   public :: gaussian_spectrum, harmonic_eigenvalues, harmonic_powers

contains

   !> Fourier coefficients of the Gaussian pulse train of mean power 1, eq. (1-3b).
   pure subroutine gaussian_spectrum(sharpness, count, coefficient) bind(c)
      real(dp), value, intent(in) :: sharpness  !! The period over the pulse's 1/e half-width
      integer(c_int), value, intent(in) :: count
      real(dp), intent(out) :: coefficient(count)
      integer :: harmonic

      coefficient = [(merge(1, 2, harmonic == 0)*exp(-(pi*harmonic/sharpness)**2), harmonic=0, count - 1)]
   end subroutine gaussian_spectrum

   !> The eigenvalue program: the roots of eq. (1-52) at each frequency.
   subroutine harmonic_eigenvalues(n, albedo, alpha, frequency, count, s, status) bind(c, name="thesis_roots")
      use, intrinsic :: ieee_arithmetic, only: ieee_positive_inf, ieee_value
      integer(c_int), value, intent(in) :: n, count
      real(dp), value, intent(in) :: albedo, alpha
      real(dp), intent(in) :: frequency(count)
      complex(dp), intent(out) :: s((n + 1)/2, count)  !! Infinite for a mode that does not decay
      integer(c_int), intent(out) :: status
      type(triangular_basis) :: basis
      type(eigenvalue) :: roots((n + 1)/2)
      complex(dp) :: ratio
      integer :: i

      status = status_ok
      basis = make_basis(n)
      do i = 1, count
         ratio = scattering_ratio(albedo, alpha, frequency(i))
         call find_eigenvalues(basis, solvable_ratio(ratio), roots, status)
         if (status /= status_ok) return
         s(:, i) = roots%s
         if (aimag(ratio) == 0) s(:, i) = real(s(:, i), dp)
         if (abs(ratio) >= greatest_ratio) s(basis%count, i) = ieee_value(1.0_dp, ieee_positive_inf)
      end do
   end subroutine harmonic_eigenvalues

   !> Each power's response at each depth and frequency, at normal incidence, timed from the direct path's arrival.
   subroutine harmonic_powers(n, order, terms, tail, depth, albedo, alpha, lobe, beam, angle, frequency, estimates, &
                              depths, count, estimated, coherent, forward, background, status) &
      bind(c, name="thesis_harmonics")
      integer(c_int), value, intent(in) :: n, order, terms, tail, depths, count, estimated
      real(dp), value, intent(in) :: albedo, alpha, lobe, beam
      real(dp), value, intent(in) :: angle  !! 0 to pi; 0 under the first order
      real(dp), intent(in) :: depth(depths), frequency(count)  !! The frequency is angular, in normalised time
      complex(dp), intent(in) :: estimates((n + 1)/2, estimated)  !! Each frequency's eigenvalues from a file, or none
      real(dp), intent(out) :: coherent(depths)
      complex(dp), intent(out) :: forward(count, depths), background(count, depths)
      integer(c_int), intent(out) :: status
      type(lobe_series) :: series
      type(triangular_basis) :: basis
      type(eigenvalue) :: roots((n + 1)/2)
      complex(dp) :: ratio, solved, scaled(depths)
      real(dp) :: level, slope, exponent(depths)
      integer :: i, k

      status = status_ok
      coherent = exp(-(angle/beam)**2 - depth)  ! Eq. (1-72a)

      series = make_series(order, terms, tail /= 0)
      do k = 1, depths
         if (order == 0) then
            call zero_order_sum(series, albedo*alpha*depth(k), angle, lobe, beam, level, exponent(k))
            slope = 0
         else
            call first_order_sums(series, albedo*alpha*depth(k), depth(k), lobe, beam, level, slope, exponent(k))
         end if
         forward(:, k) = exp(exponent(k) - depth(k))*(level - cmplx(1, frequency, dp)*slope)
      end do

      basis = make_basis(n)
      do i = 1, count
         ratio = scattering_ratio(albedo, alpha, frequency(i))
         solved = solvable_ratio(ratio)
         if (estimated > 0 .and. abs(ratio) < greatest_ratio) then
            do k = 1, basis%count
               roots(k) = refine_eigenvalue(basis, solved, estimates(k, i))
            end do
         else
            call find_eigenvalues(basis, solved, roots, status)
            if (status /= status_ok) return
         end if
         call background_intensity(basis, roots, cmplx(1 - albedo*alpha, frequency(i), dp), depth, angle, &
                                   scaled, exponent, status)
         if (status /= status_ok) return
         background(i, :) = beam**2/2*(ratio/solved)*scaled*exp(exponent)  ! Eq. (1-72c)
      end do
   end subroutine harmonic_powers
end module thesis_pulse
