!> The C entry points of the converged solver, as transport.pyf describes them.
module transport_binding
   use, intrinsic :: iso_c_binding, only: c_int
   use constants, only: db_per_e_fold, dp
   use status_codes, only: status_no_memory, status_ok
   use transport_link, only: below_rounding, converged, link, out_of_terms
   use transport_stand, only: first_terms, uniform_stand
   use transport_steady, only: estimate_links, solve_links
   implicit none (type, external)
   private
   public :: exact_links, exact_depths, coarsest_terms, outcome_codes

contains

   !> Each array has one value a link, or one for all. Neighbours with one stand are solved together.
   subroutine exact_links(least_terms, most_terms, count, depth, albedo, alpha, lobe, beam, angle, incidence, &
                          thickness, floor, cancel, scaled, n1, n2, n3, n4, n5, n6, n7, n8, n9, results, worst, &
                          status) bind(c)
      integer(c_int), value, intent(in) :: least_terms, most_terms, count, n1, n2, n3, n4, n5, n6, n7, n8, n9
      real(dp), intent(in) :: depth(n1), albedo(n2), alpha(n3), lobe(n4), beam(n5), angle(n6), incidence(n7)
      real(dp), intent(in) :: thickness(n8), floor(n9)
      integer(c_int), volatile, intent(inout) :: cancel
      integer(c_int), value, intent(in) :: scaled  !! If not zero, estimate each link at `most_terms` alone
      real(dp), intent(out) :: results(count, 5)  !! Loss in dB, log coherent, log diffuse, terms, outcome
      integer(c_int), intent(out) :: worst  !! The worst outcome
      integer(c_int), intent(out) :: status
      type(link), allocatable :: links(:)
      type(uniform_stand) :: stand
      integer :: first, i

      worst = converged
      allocate (links(count), stat=status)
      if (status /= 0) status = status_no_memory
      if (status /= status_ok) return
      first = 1
      do i = 1, count
         stand = uniform_stand(albedo(min(i, n2)), alpha(min(i, n3)), lobe(min(i, n4)), thickness(min(i, n8)))
         links(i) = link(min(depth(min(i, n1)), stand%thickness), beam(min(i, n5)), angle(min(i, n6)), &
                         floor(min(i, n9)), incidence(min(i, n7)))
         if (i < count .and. repeats(albedo) .and. repeats(alpha) .and. repeats(lobe) .and. repeats(thickness) &
             .and. (links(i)%incidence > 0 .eqv. incidence(min(i + 1, n7)) > 0)) cycle
         if (scaled /= 0) then
            call estimate_links(stand, most_terms, cancel, links(first:i), status)
         else
            call solve_links(stand, least_terms, most_terms, cancel, links(first:i), status)
         end if
         if (status /= status_ok) return
         first = i + 1
      end do
      do i = 1, count
         results(i, :) = [0 - db_per_e_fold*links(i)%log_total, links(i)%log_coherent, links(i)%log_diffuse, &
                          real(links(i)%terms, dp), real(links(i)%outcome, dp)]
         worst = max(worst, links(i)%outcome)
      end do

   contains

      pure logical function repeats(values)
         real(dp), intent(in) :: values(:)

         repeats = values(min(i, size(values))) == values(min(i + 1, size(values)))
      end function repeats
   end subroutine exact_links

   !> The losses of `exact_links` for one stand, one antenna and a normal wave, at less cost in arguments.
   subroutine exact_depths(most_terms, depth, albedo, alpha, lobe, thickness, beam, angle, floor, count, loss_db, &
                           worst, status) bind(c)
      integer(c_int), value, intent(in) :: most_terms, count
      real(dp), intent(in) :: depth(count)
      real(dp), value, intent(in) :: albedo, alpha, lobe, thickness, beam, angle, floor
      real(dp), intent(out) :: loss_db(count)
      integer(c_int), intent(out) :: worst, status
      type(link) :: links(count)
      integer :: never, i

      never = 0
      do i = 1, count
         links(i) = link(min(depth(i), thickness), beam, angle, floor, 0)
      end do
      call solve_links(uniform_stand(albedo, alpha, lobe, thickness), 0, most_terms, never, links, status)
      loss_db = 0 - db_per_e_fold*links%log_total
      worst = maxval(links%outcome)
   end subroutine exact_depths

   pure integer(c_int) function coarsest_terms(alpha, lobe) bind(c)
      real(dp), value, intent(in) :: alpha, lobe

      coarsest_terms = first_terms(uniform_stand(0, alpha, lobe, 0))
   end function coarsest_terms

   pure subroutine outcome_codes(converged_code, below_rounding_code, out_of_terms_code) bind(c)
      integer(c_int), intent(out) :: converged_code, below_rounding_code, out_of_terms_code

      converged_code = converged
      below_rounding_code = below_rounding
      out_of_terms_code = out_of_terms
   end subroutine outcome_codes
end module transport_binding
