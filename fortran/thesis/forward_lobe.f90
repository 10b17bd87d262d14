!> The narrow-lobe power: a series in the number of forward scatterings, m.
!>
!> Every sum here leaves out the factor exp(-z) and is returned as `scaled` exp(exponent).
module thesis_forward_lobe
   use constants, only: dp
   use thesis_secular, only: lanes
   implicit none (type, external)
   private
   public :: lobe_series, make_series, zero_order_sum, zero_order_block, first_order_sums
   public :: lobe_gain, most_scatterings, horner_tolerance, horner_length, horner_terms, horner_sum, omitted_weight

   integer, parameter :: unlimited = huge(1)

   !> Horner's rule holds the sum up to this mean number of scatterings, and to this relative error.
   real(dp), parameter :: most_scatterings = 120, horner_tolerance = 1.0e-14_dp
   integer, parameter :: most_terms = 232
   real(dp), parameter :: unit = 64  ! Keeps the powers and the factorials in range.
   integer :: k  ! Only an index, for the two constants below
   integer, parameter :: numbers(most_terms) = [(k, k=1, most_terms)]
   real(dp), parameter :: coefficient(most_terms) = [(product(unit/numbers, mask=numbers <= k), k=1, most_terms)]

   type :: lobe_series
      integer :: order = 0
      integer :: last_term = unlimited  !! The sum stops here, as in the pulse program
      integer :: held_from = unlimited  !! Later terms keep this one's width: the tail term of INVERS
   end type lobe_series

contains

   pure type(lobe_series) function make_series(order, terms, has_tail) result(series)
      integer, intent(in) :: order, terms  !! Zero terms stand for a sum to convergence
      logical, intent(in) :: has_tail

      series = lobe_series(order)
      if (terms > 0 .and. has_tail) series%held_from = terms
      if (terms > 0 .and. .not. has_tail) series%last_term = terms
   end function make_series

   !> What the antenna gets of a wave scattered m times: r**2 q_m/4 in eq. (C-14a). Successor of GMBAR.
   elemental function lobe_gain(m, angle, lobe, beam, log_factor) result(gain)
      integer, intent(in) :: m
      real(dp), intent(in) :: angle, lobe, beam
      real(dp), intent(in) :: log_factor  !! Folded into the exponential, against underflow
      real(dp) :: gain, spread

      spread = 1/(beam**2 + m*lobe**2)
      gain = beam**2*spread*exp(max(log_factor - angle**2*spread, -600.0_dp))
   end function lobe_gain

   !> Eq. (C-14) for a block of forests, by Horner's rule wherever that can hold the sum.
   pure subroutine zero_order_block(series, scatterings, angle, lobe, beam, scaled, exponent)
      type(lobe_series), intent(in) :: series
      real(dp), intent(in) :: scatterings(lanes)  !! Their mean number, W alpha z/mu_p
      real(dp), intent(in) :: angle(lanes), lobe(lanes), beam(lanes)
      real(dp), intent(out) :: scaled(lanes), exponent(lanes)
      real(dp), parameter :: smallest_sum = 1.0e-80_dp
      real(dp) :: term(most_terms), x(lanes), total(lanes), most, rest
      integer :: m, last, lane

      x = merge(scatterings, 0.0_dp, scatterings <= most_scatterings)
      most = maxval(x)
      last = horner_length(series, most)
      if (count(angle /= angle(1) .or. lobe /= lobe(1) .or. beam /= beam(1)) == 0) then
         call horner_terms(series, angle(1), lobe(1), beam(1), term(:last))
         scaled = horner_sum(term(:last), x)
      else
         x = x/unit
         total = 0
         do m = min(last, series%last_term), 1, -1
            total = coefficient(m)*lobe_gain(min(m, series%held_from), angle, lobe, beam, 0.0_dp) + total*x
         end do
         scaled = total*x
      end if
      exponent = 0

      ! Far off axis the late, wide terms can outweigh the early ones. `rest` bounds those left out.
      rest = 0
      if (count(angle > 0) > 0) rest = omitted_weight(most, last)
      total = merge(max(smallest_sum, rest/horner_tolerance), 0.0_dp, scatterings > 0)
      if (count(scaled < total) == 0) return
      do lane = 1, lanes
         if (scaled(lane) >= total(lane)) cycle
         call zero_order_sum(series, scatterings(lane), angle(lane), lobe(lane), beam(lane), &
                             scaled(lane), exponent(lane))
      end do
   end subroutine zero_order_block

   !> How many terms Horner's rule takes, up to a mean number of scatterings. It is a multiple of four.
   pure integer function horner_length(series, most)
      type(lobe_series), intent(in) :: series
      real(dp), intent(in) :: most

      horner_length = 4*((min(last_significant(most), series%last_term) + 3)/4)
   end function horner_length

   !> The coefficients of eq. (C-14) as a polynomial in scatterings/unit.
   pure subroutine horner_terms(series, angle, lobe, beam, term)
      type(lobe_series), intent(in) :: series
      real(dp), intent(in) :: angle, lobe, beam
      real(dp), contiguous, intent(out) :: term(:)
      integer :: m

      do m = 1, size(term)
         term(m) = coefficient(m)*lobe_gain(min(m, series%held_from), angle, lobe, beam, 0.0_dp)
      end do
      term(min(series%last_term, size(term)) + 1:) = 0
   end subroutine horner_terms

   pure function horner_sum(term, scatterings) result(total)
      real(dp), contiguous, intent(in) :: term(:)
      real(dp), intent(in) :: scatterings(lanes)
      real(dp) :: total(lanes), x(lanes), inner(lanes)
      integer :: m

      x = scatterings/unit
      m = size(term)
      inner = term(m - 3) + x*(term(m - 2) + x*(term(m - 1) + x*term(m)))
      do m = size(term) - 4, 4, -4
         inner = term(m - 3) + x*(term(m - 2) + x*(term(m - 1) + x*(term(m) + x*inner)))
      end do
      total = inner*x
   end function horner_sum

   !> A bound on the sum of x**m/m! past the term `last`.
   pure real(dp) function omitted_weight(x, last)
      real(dp), intent(in) :: x
      integer, intent(in) :: last

      omitted_weight = 2*coefficient(last + 1)*(x/unit)**(last + 1)
   end function omitted_weight

   !> Eq. (C-14) at any depth and angle, summed in logarithms about its largest term.
   pure subroutine zero_order_sum(series, scatterings, angle, lobe, beam, scaled, exponent)
      type(lobe_series), intent(in) :: series
      real(dp), intent(in) :: scatterings, angle, lobe, beam
      real(dp), intent(out) :: scaled, exponent
      real(dp) :: log_weight
      integer :: peak, m

      scaled = 0
      exponent = 0
      if (scatterings <= 0) return
      peak = largest_term(series, scatterings, angle, lobe, beam)
      exponent = log_coefficient(peak, scatterings) - angle**2/(beam**2 + min(peak, series%held_from)*lobe**2)
      log_weight = log_coefficient(first_significant(peak), scatterings) - exponent
      do m = first_significant(peak), min(last_significant(real(peak, dp)), series%last_term)
         scaled = scaled + lobe_gain(min(m, series%held_from), angle, lobe, beam, log_weight)
         log_weight = log_weight + (log(scatterings) - log(m + 1.0_dp))
      end do
   end subroutine zero_order_sum

   !> Eq. (1-72b) on axis, where a harmonic is `level` - eta `slope`. Successor of GMBAR_K and its caller.
   pure subroutine first_order_sums(series, scatterings, depth, lobe, beam, level, slope, exponent)
      type(lobe_series), intent(in) :: series
      real(dp), intent(in) :: scatterings, depth, lobe, beam
      real(dp), intent(out) :: level, slope, exponent
      real(dp) :: m, h, beyond, weight, zero_order, correction
      integer :: peak, term

      level = 0
      slope = 0
      exponent = 0
      if (scatterings <= 0) return
      peak = largest_term(series, scatterings, 0.0_dp, lobe, beam)
      exponent = log_coefficient(peak, scatterings)
      weight = exp(log_coefficient(first_significant(peak), scatterings) - exponent)
      do term = first_significant(peak), min(last_significant(real(peak, dp)), series%last_term)
         m = term
         h = 1/beam**2 + 1/(m*lobe**2)  ! Eq. (E-5a)
         beyond = exp(-4*min(h, 100.0_dp))
         zero_order = (1 - beyond)/(m*lobe**2*h)  ! Eq. (E-5)
         correction = ((m**2 - 1)*(1 - beyond)/(m*h) &  ! Eq. (E-6), with a positive in (E-6a)
                       + (m + 1)*(2*m + 1)*(1 - beyond*(4*h + 1))/(m*lobe*h)**2)/12
         level = level + weight*(zero_order + correction)
         slope = slope + weight*correction*depth/(m + 1)
         weight = weight*scatterings/(m + 1)
      end do
   end subroutine first_order_sums

   !> Where the terms peak, by bisection: their logarithm is concave in m.
   pure function largest_term(series, scatterings, angle, lobe, beam) result(peak)
      type(lobe_series), intent(in) :: series
      real(dp), intent(in) :: scatterings, angle, lobe, beam
      integer :: peak, past, m
      real(dp) :: widening

      peak = max(int(scatterings), 1)
      past = max(3*peak, int(angle/lobe)) + 3
      do while (angle > 0 .and. past - peak > 1)
         m = (peak + past)/2
         widening = (angle*lobe)**2/((beam**2 + m*lobe**2)*(beam**2 + (m - 1)*lobe**2))
         if (m <= series%held_from .and. widening > log(real(m, dp)) - log(scatterings)) then
            peak = m
         else
            past = m
         end if
      end do
      peak = min(peak, series%last_term)
   end function largest_term

   !> log(x**m/m!)
   pure real(dp) function log_coefficient(m, x)
      integer, intent(in) :: m
      real(dp), intent(in) :: x

      log_coefficient = m*log(x) - log_gamma(m + 1.0_dp)
   end function log_coefficient

   !> Terms before this one, and after `last_significant`, are under 1e-16 of the peak.
   pure integer function first_significant(peak)
      integer, intent(in) :: peak

      first_significant = max(1, peak - int(9*sqrt(real(peak, dp))) - 5)
   end function first_significant

   pure integer function last_significant(peak)
      real(dp), intent(in) :: peak

      last_significant = int(peak + 8.6_dp*sqrt(peak)) + 13
   end function last_significant
end module thesis_forward_lobe
