!> The harmonics of a received pulse train, eq. (1-72). Successor of the pulse program's main loop.
module thesis_pulse
   use constants, only: dp, pi
   use status_codes, only: status_ok
   use thesis_background, only: background_intensity
   use thesis_basis, only: make_basis, triangular_basis
   use thesis_eigenvalues, only: eigenvalue, find_eigenvalues, greatest_ratio, refine_eigenvalue, &
                                 scattering_ratio, solvable_ratio
   use thesis_forward_lobe, only: first_order_sums, lobe_series, zero_order_sum
   implicit none (type, external)
   private
   public :: pulse_spectrum, harmonic_eigenvalues, harmonic_powers

contains

   !> Fourier coefficient of the Gaussian pulse train of mean power 1, eq. (1-3b).
   elemental function pulse_spectrum(harmonic, sharpness) result(coefficient)
      integer, intent(in) :: harmonic
      real(dp), intent(in) :: sharpness  !! The period over the pulse's 1/e half-width
      real(dp) :: coefficient

      coefficient = merge(1, 2, harmonic == 0)*exp(-(pi*harmonic/sharpness)**2)
   end function pulse_spectrum

   !> The eigenvalue program: the roots of eq. (1-52) at each frequency.
   subroutine harmonic_eigenvalues(n, albedo, alpha, frequency, s, status)
      use, intrinsic :: ieee_arithmetic, only: ieee_positive_inf, ieee_value
      integer, intent(in) :: n
      real(dp), intent(in) :: albedo, alpha, frequency(:)
      complex(dp), intent(out) :: s(:, :)  !! (root, frequency); infinite for a mode that does not decay
      integer, intent(out) :: status
      type(triangular_basis) :: basis
      type(eigenvalue) :: roots((n + 1)/2)
      complex(dp) :: ratio
      integer :: i

      status = status_ok
      basis = make_basis(n)
      do i = 1, size(frequency)
         ratio = scattering_ratio(albedo, alpha, frequency(i))
         call find_eigenvalues(basis, solvable_ratio(ratio), roots, status)
         if (status /= status_ok) return
         s(:, i) = roots%s
         if (aimag(ratio) == 0) s(:, i) = real(s(:, i), dp)
         if (abs(ratio) >= greatest_ratio) s(basis%count, i) = ieee_value(1.0_dp, ieee_positive_inf)
      end do
   end subroutine harmonic_eigenvalues

   !> Each power's response at each depth and frequency, at normal incidence, timed from the direct path's arrival.
   subroutine harmonic_powers(n, series, depth, albedo, alpha, lobe, beam, angle, frequency, estimates, &
                              coherent, forward, background, status)
      integer, intent(in) :: n
      type(lobe_series), intent(in) :: series
      real(dp), intent(in) :: depth(:), albedo, alpha, lobe, beam
      real(dp), intent(in) :: angle  !! 0 to pi; 0 under the first order
      real(dp), intent(in) :: frequency(:)  !! Angular, in normalised time
      complex(dp), intent(in) :: estimates(:, :)  !! Eigenvalues from a file, (root, frequency), or empty
      real(dp), intent(out) :: coherent(:)
      complex(dp), intent(out) :: forward(:, :), background(:, :)  !! (frequency, depth)
      integer, intent(out) :: status
      type(triangular_basis) :: basis
      type(eigenvalue) :: roots((n + 1)/2)
      complex(dp) :: ratio, solved, scaled(size(depth))
      real(dp) :: level, slope, exponent(size(depth))
      integer :: i, k

      status = status_ok
      coherent = exp(-(angle/beam)**2 - depth)  ! Eq. (1-72a)

      do k = 1, size(depth)
         if (series%order == 0) then
            call zero_order_sum(series, albedo*alpha*depth(k), angle, lobe, beam, level, exponent(k))
            slope = 0
         else
            call first_order_sums(series, albedo*alpha*depth(k), depth(k), lobe, beam, level, slope, exponent(k))
         end if
         forward(:, k) = exp(exponent(k) - depth(k))*(level - cmplx(1, frequency, dp)*slope)
      end do

      basis = make_basis(n)
      do i = 1, size(frequency)
         ratio = scattering_ratio(albedo, alpha, frequency(i))
         solved = solvable_ratio(ratio)
         if (size(estimates) > 0 .and. abs(ratio) < greatest_ratio) then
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
