!> The steady power from eq. (1-7) itself, for the links that share one stand.
!>
!> Each link is refined until its own result converges, so no result depends on what else is in the batch.
!> Equations (S-n), here and in the rest of this folder, are those of docs/solver.md.
module transport_steady
   use, intrinsic :: iso_c_binding, only: c_int
   use constants, only: dp
   use status_codes, only: status_ok
   use transport_link, only: link, out_of_terms, refining, start_link, test_convergence
   use transport_orders, only: sum_orders
   use transport_stand, only: first_terms, phase_moments, terms_multiple, truncation, uniform_stand
   implicit none (type, external)
   private
   public :: solve_links, estimate_links, next_terms

contains

   subroutine solve_links(stand, least_terms, most_terms, cancel, links, status)
      type(uniform_stand), intent(in) :: stand
      integer, intent(in) :: least_terms, most_terms
      integer, volatile, intent(inout) :: cancel  !! Another thread sets it to end the work
      type(link), intent(inout) :: links(:)  !! Either all at normal incidence, or all slanted
      integer, intent(out) :: status
      real(dp), allocatable :: moment(:)
      real(dp) :: slowest
      integer :: terms

      status = status_ok
      call start_link(stand, links)
      terms = max(first_terms(stand), least_terms)
      do while (terms <= most_terms .and. any(links%outcome == refining))
         ! The error estimate needs two more moments. Higher orders round their terms up, and so need more.
         moment = phase_moments(stand, terms + merge(2*terms_multiple, 2, links(1)%incidence > 0))
         call sum_orders(stand, moment, terms, cancel, links, slowest, status)
         if (status /= status_ok) return
         call test_convergence(stand, terms, slowest, truncation(moment, terms), links)
         terms = next_terms(terms)
      end do
      where (links%outcome == refining) links%outcome = out_of_terms
   end subroutine solve_links

   !> The links at one resolution, which must resolve their beams but need not resolve the lobe. The part of the
   !> lobe that is too sharp for it counts as not scattered at all: delta-M scaling, eq. (S-27). So only the total
   !> power has its usual meaning.
   subroutine estimate_links(stand, terms, cancel, links, status)
      type(uniform_stand), intent(in) :: stand
      integer, intent(in) :: terms
      integer, volatile, intent(inout) :: cancel
      type(link), intent(inout) :: links(:)
      integer, intent(out) :: status
      type(uniform_stand) :: scaled
      real(dp) :: moment(0:terms + 2*terms_multiple), peak, kept, slowest

      moment = phase_moments(stand, ubound(moment, 1))
      peak = max(moment(terms), 0.0_dp)
      moment(:terms - 1) = (moment(:terms - 1) - peak)/(1 - peak)
      moment(terms:) = 0
      kept = 1 - stand%albedo*peak
      scaled = uniform_stand(stand%albedo*(1 - peak)/kept, (stand%alpha - peak)/(1 - peak), stand%lobe, &
                             kept*stand%thickness)
      links%depth = kept*links%depth

      status = status_ok
      call start_link(scaled, links)
      if (any(links%outcome == refining)) call sum_orders(scaled, moment, terms, cancel, links, slowest, status)
      if (status /= status_ok) return
      call test_convergence(scaled, terms, slowest, peak, links)
      where (links%outcome == refining) links%outcome = out_of_terms
   end subroutine estimate_links

   !> The next resolution, eq. (S-18).
   pure integer(c_int) function next_terms(terms) bind(c)
      integer(c_int), value, intent(in) :: terms
      real(dp), parameter :: growth = 1.5_dp  ! Enough to change the error, at about three times the cost

      next_terms = 2*terms_multiple*ceiling(growth*terms/(2*terms_multiple))
   end function next_terms
end module transport_steady
