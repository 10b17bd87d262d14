!> The C entry points of the dissertation's steady power, as thesis.pyf describes them.
!>
!> An array with its own length argument has one value a link, or one for all.
module thesis_binding
   use, intrinsic :: iso_c_binding, only: c_int
   use constants, only: dp
   use thesis_depth_table, only: tabulated_loss, worth_a_table
   use thesis_forward_lobe, only: make_series
   use thesis_scan, only: scan_links
   implicit none (type, external)
   private
   public :: thesis_loss, thesis_powers, thesis_link

contains

   subroutine thesis_loss(n, order, terms, count, depth, albedo, alpha, lobe, beam, angle, incidence, &
                          n1, n2, n3, n4, n5, n6, n7, loss_db, status) bind(c)
      integer(c_int), value, intent(in) :: n, order, terms, count, n1, n2, n3, n4, n5, n6, n7
      real(dp), intent(in) :: depth(n1), albedo(n2), alpha(n3), lobe(n4), beam(n5), angle(n6), incidence(n7)
      real(dp), intent(out) :: loss_db(count)
      integer(c_int), intent(out) :: status

      associate (series => make_series(order, terms, .true.))
         if (worth_a_table(series, n1, max(n2, n3, n4, n5, n6, n7))) then
            call tabulated_loss(n, series, depth, [albedo, alpha, lobe, beam, angle, incidence], loss_db, status)
         else
            call scan_links(n, series, depth, albedo, alpha, lobe, beam, angle, incidence, status, loss_db=loss_db)
         end if
      end associate
   end subroutine thesis_loss

   subroutine thesis_powers(n, order, terms, count, depth, albedo, alpha, lobe, beam, angle, incidence, &
                            n1, n2, n3, n4, n5, n6, n7, powers, status) bind(c)
      integer(c_int), value, intent(in) :: n, order, terms, count, n1, n2, n3, n4, n5, n6, n7
      real(dp), intent(in) :: depth(n1), albedo(n2), alpha(n3), lobe(n4), beam(n5), angle(n6), incidence(n7)
      real(dp), intent(out) :: powers(count, 3)
      integer(c_int), intent(out) :: status

      call scan_links(n, make_series(order, terms, .true.), depth, albedo, alpha, lobe, beam, angle, incidence, &
                      status, powers=powers)
   end subroutine thesis_powers

   subroutine thesis_link(n, terms, depth, albedo, alpha, lobe, beam, angle, coherent, forward, background) bind(c)
      integer(c_int), value, intent(in) :: n, terms
      real(dp), value, intent(in) :: depth, albedo, alpha, lobe, beam, angle
      real(dp), intent(out) :: coherent, forward, background
      real(dp) :: powers(1, 3)
      integer :: status  ! Only a loss can fail.

      call scan_links(n, make_series(0, terms, .true.), [depth], [albedo], [alpha], [lobe], [beam], [angle], &
                      [0.0_dp], status, powers=powers)
      coherent = powers(1, 1)
      forward = powers(1, 2)
      background = powers(1, 3)
   end subroutine thesis_link
end module thesis_binding
