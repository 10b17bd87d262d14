!> The C entry points of the dissertation's programs, as kernels.pyf describes them. They only pass arguments on.
!>
!> A `terms` of zero means a series summed to convergence. An array with its own length argument
!> has one value a link, or one for all.
module thesis_binding
   use, intrinsic :: iso_c_binding, only: c_funptr, c_int, c_int64_t
   use constants, only: dp
   use lapack, only: attach, routine_count
   use thesis_capture, only: capture_pass, measured_scan, trial_costs
   use thesis_depth_table, only: tabulated_loss, worth_a_table
   use thesis_forward_lobe, only: lobe_series, unlimited
   use thesis_pulse, only: harmonic_eigenvalues, harmonic_powers, pulse_spectrum
   use thesis_random, only: next_uniform
   use thesis_scan, only: scan_links
   implicit none (type, external)
   private
   public :: attach_lapack, thesis_roots, thesis_harmonics, thesis_loss, thesis_powers, thesis_link
   public :: gaussian_spectrum, random_uniform, capture_cost, capture_step

contains

   subroutine attach_lapack(address) bind(c)
      type(c_funptr), intent(in) :: address(routine_count)

      call attach(address)
   end subroutine attach_lapack

   subroutine gaussian_spectrum(sharpness, count, coefficient) bind(c)
      real(dp), value, intent(in) :: sharpness
      integer(c_int), value, intent(in) :: count
      real(dp), intent(out) :: coefficient(count)
      integer :: i

      coefficient = pulse_spectrum([(i, i=0, count - 1)], sharpness)
   end subroutine gaussian_spectrum

   subroutine thesis_roots(n, albedo, alpha, frequency, count, s, status) bind(c)
      integer(c_int), value, intent(in) :: n, count
      real(dp), value, intent(in) :: albedo, alpha
      real(dp), intent(in) :: frequency(count)
      complex(dp), intent(out) :: s((n + 1)/2, count)
      integer(c_int), intent(out) :: status

      call harmonic_eigenvalues(n, albedo, alpha, frequency, s, status)
   end subroutine thesis_roots

   subroutine thesis_harmonics(n, order, terms, tail, depth, albedo, alpha, lobe, beam, angle, frequency, &
                               estimates, depths, count, estimated, coherent, forward, background, status) bind(c)
      integer(c_int), value, intent(in) :: n, order, terms, tail, depths, count, estimated
      real(dp), value, intent(in) :: albedo, alpha, lobe, beam, angle
      real(dp), intent(in) :: depth(depths), frequency(count)
      complex(dp), intent(in) :: estimates((n + 1)/2, estimated)
      real(dp), intent(out) :: coherent(depths)
      complex(dp), intent(out) :: forward(count, depths), background(count, depths)
      integer(c_int), intent(out) :: status

      call harmonic_powers(n, series(order, terms, tail /= 0), depth, albedo, alpha, lobe, beam, angle, &
                           frequency, estimates, coherent, forward, background, status)
   end subroutine thesis_harmonics

   subroutine thesis_loss(n, order, terms, count, depth, albedo, alpha, lobe, beam, angle, incidence, &
                          n1, n2, n3, n4, n5, n6, n7, loss_db, status) bind(c)
      integer(c_int), value, intent(in) :: n, order, terms, count, n1, n2, n3, n4, n5, n6, n7
      real(dp), intent(in) :: depth(n1), albedo(n2), alpha(n3), lobe(n4), beam(n5), angle(n6), incidence(n7)
      real(dp), intent(out) :: loss_db(count)
      integer(c_int), intent(out) :: status

      if (worth_a_table(series(order, terms, .true.), n1, max(n2, n3, n4, n5, n6, n7))) then
         call tabulated_loss(n, series(order, terms, .true.), depth, [albedo, alpha, lobe, beam, angle, incidence], &
                             loss_db, status)
      else
         call scan_links(n, series(order, terms, .true.), depth, albedo, alpha, lobe, beam, angle, incidence, &
                         status, loss_db=loss_db)
      end if
   end subroutine thesis_loss

   subroutine thesis_powers(n, order, terms, count, depth, albedo, alpha, lobe, beam, angle, incidence, &
                            n1, n2, n3, n4, n5, n6, n7, powers, status) bind(c)
      integer(c_int), value, intent(in) :: n, order, terms, count, n1, n2, n3, n4, n5, n6, n7
      real(dp), intent(in) :: depth(n1), albedo(n2), alpha(n3), lobe(n4), beam(n5), angle(n6), incidence(n7)
      real(dp), intent(out) :: powers(count, 3)
      integer(c_int), intent(out) :: status

      call scan_links(n, series(order, terms, .true.), depth, albedo, alpha, lobe, beam, angle, incidence, &
                      status, powers=powers)
   end subroutine thesis_powers

   subroutine thesis_link(n, terms, depth, albedo, alpha, lobe, beam, angle, coherent, forward, background) bind(c)
      integer(c_int), value, intent(in) :: n, terms
      real(dp), value, intent(in) :: depth, albedo, alpha, lobe, beam, angle
      real(dp), intent(out) :: coherent, forward, background
      real(dp) :: powers(1, 3)
      integer :: status  ! Only a loss can fail.

      call scan_links(n, series(0, terms, .true.), [depth], [albedo], [alpha], [lobe], [beam], [angle], [0.0_dp], &
                      status, powers=powers)
      coherent = powers(1, 1)
      forward = powers(1, 2)
      background = powers(1, 3)
   end subroutine thesis_link

   subroutine random_uniform(state, uniform) bind(c)
      integer(c_int64_t), intent(inout) :: state
      real(dp), intent(out) :: uniform

      call next_uniform(state, uniform)
   end subroutine random_uniform

   subroutine capture_cost(angle, power_db, lobe, beam, n, terms, linear_cost, trial, points, cost) bind(c)
      integer(c_int), value, intent(in) :: n, terms, linear_cost, points
      real(dp), intent(in) :: angle(points), power_db(points), trial(1, 3)
      real(dp), value, intent(in) :: lobe, beam
      real(dp), intent(out) :: cost(1)

      call trial_costs(measured_scan(angle, power_db, lobe, beam, n, limit(terms), linear_cost /= 0), &
                       trial, cost)
   end subroutine capture_cost

   subroutine capture_step(angle, power_db, lobe, beam, n, terms, linear_cost, candidates, whole_triples, &
                           deviation, low, high, state, best, best_cost, points, status) bind(c)
      integer(c_int), value, intent(in) :: n, terms, linear_cost, candidates, whole_triples, points
      real(dp), intent(in) :: angle(points), power_db(points), deviation(3), low(3), high(3)
      real(dp), value, intent(in) :: lobe, beam
      integer(c_int64_t), intent(inout) :: state
      real(dp), intent(inout) :: best(3), best_cost
      integer(c_int), intent(out) :: status

      call capture_pass(measured_scan(angle, power_db, lobe, beam, n, limit(terms), linear_cost /= 0), &
                        candidates, whole_triples /= 0, deviation, low, high, state, best, best_cost, status)
   end subroutine capture_step

   pure function series(order, terms, tail)
      integer, intent(in) :: order, terms
      logical, intent(in) :: tail
      type(lobe_series) :: series

      if (tail) then
         series = lobe_series(order, held_from=limit(terms))
      else
         series = lobe_series(order, last_term=limit(terms))
      end if
   end function series

   pure integer function limit(terms)
      integer, intent(in) :: terms

      limit = merge(terms, unlimited, terms > 0)
   end function limit
end module thesis_binding
