!> The diffuse power's response at each frequency of the envelope, eq. (1-12b), at normal incidence.
module transport_wideband
   use, intrinsic :: iso_c_binding, only: c_int
   use complex_field, only: field, illuminate, power_at, respond, response, solve_modes
   use constants, only: dp, pi
   use status_codes, only: status_ok
   use transport_antenna, only: beam_quadrature, make_antenna
   use transport_stand, only: first_terms, uniform_stand, phase_moments
   implicit none (type, external)
   private
   public :: exact_harmonics

contains

   subroutine exact_harmonics(terms, depth, albedo, alpha, lobe, beam, angle, thickness, floor, frequency, count, &
                              transfer, error, status) bind(c)
      integer(c_int), value, intent(in) :: terms, count
      real(dp), value, intent(in) :: depth, albedo, alpha, lobe, beam, angle, thickness, floor
      real(dp), intent(in) :: frequency(count)  !! Angular, in normalised time
      complex(dp), intent(out) :: transfer(count)  !! Its logarithm, per unit albedo, timed from the direct path
      real(dp), intent(out) :: error(count)  !! Relative error estimate, eq. (S-22)
      integer(c_int), intent(out) :: status
      real(dp), parameter :: least_power = 1.0e-150_dp  ! Keeps the logarithm and the relative error finite
      real(dp), parameter :: most_oversampling = 16  ! Bounds the cost at the highest frequencies
      type(uniform_stand) :: stand
      type(field) :: solved
      type(response) :: received
      real(dp), allocatable :: mu(:, :), weight(:, :)
      real(dp) :: moment(0:terms), turning
      complex(dp) :: power
      integer :: i, wanted, sampled

      status = status_ok
      stand = uniform_stand(albedo, alpha, lobe, thickness)
      moment = phase_moments(stand, terms)
      sampled = 0
      do i = 1, count
         ! A path's phase turns with its direction. The antenna's quadrature follows that more cheaply than the field.
         turning = abs(frequency(i))*depth*min(abs(angle) + 2*merge(pi, beam, floor > 0), 1.0_dp)
         wanted = terms*max(nint(min(turning/terms, most_oversampling)), 1)
         if (sampled /= wanted) then
            sampled = wanted
            call beam_quadrature(make_antenna(beam, floor, 0.0_dp, angle), 0, sampled, &
                                 real(terms, dp)/first_terms(stand), mu, weight)
         end if
         call solve_modes(stand, dithered(moment, frequency(i)), 0, terms, cmplx(1, frequency(i), dp), solved, status)
         if (status == status_ok) call illuminate(solved, 1.0_dp, status)
         if (status /= status_ok) return
         call respond(solved, mu, weight, .true., received)
         power = power_at(solved, received, depth)
         if (abs(power) < least_power) power = least_power
         transfer(i) = log(power) - real(solved%shift, dp)*depth
         call respond(solved, mu, weight, .false., received)
         error(i) = abs(power_at(solved, received, depth) - power)/abs(power)
      end do
   end subroutine exact_harmonics

   !> Under a narrow lobe the complex modes are so nearly parallel that rounding swamps them. A faint,
   !> irregular change to the moments, eq. (S-23), bounds that sensitivity by about its inverse.
   pure function dithered(moment, frequency)
      real(dp), intent(in) :: moment(0:), frequency
      real(dp) :: dithered(0:ubound(moment, 1)), turns, strength
      ! The square root of the precision balances the change against the rounding error that it leaves.
      real(dp), parameter :: dither = 1.0e-8_dp, golden_ratio = (sqrt(5.0_dp) - 1)/2
      integer :: l

      strength = dither*frequency/(1 + abs(frequency))
      dithered(0) = moment(0)
      do l = 1, ubound(moment, 1)
         turns = golden_ratio*real(l, dp)**2
         dithered(l) = moment(l)*(1 + strength*(2*(turns - int(turns)) - 1))
      end do
   end function dithered
end module transport_wideband
