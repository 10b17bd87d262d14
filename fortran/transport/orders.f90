!> The sum over azimuthal orders at one resolution, eqs. (S-17) and (S-24), for the links that share one stand.
module transport_orders
   use constants, only: dp, pi
   use real_field, only: field, illuminate, illuminate_normally, power_at, respond, response, solve_modes
   use status_codes, only: status_cancelled, status_ok
   use transport_antenna, only: antenna, make_antenna, steady_quadrature
   use transport_link, only: link, refining
   use transport_stand, only: first_terms, terms_multiple, uniform_stand
   implicit none (type, external)
   private
   public :: sum_orders, receive

   integer, parameter :: enough_small = 3  ! One or two orders can vanish by symmetry or by chance
   real(dp), parameter :: most_aliased = 1.0e-4_dp  ! Of the sum. It bounds the error, which is mostly far smaller

   !> How far one link's sum has got.
   type :: progress
      integer :: stride = 1  !! It takes the orders that are multiples of this
      integer :: small_orders = enough_small  !! How many in a row have been negligible
      real(dp) :: uniform = 0  !! What the uniform part of the phase function adds. That is all in order 0
      real(dp) :: aliased = 0  !! What the sum would gain at twice the stride
   end type progress

contains

   !> Set `power`, `rounding` and `work` of each link that is being refined.
   subroutine sum_orders(stand, moment, terms, cancel, links, slowest, status)
      type(uniform_stand), intent(in) :: stand
      real(dp), intent(in) :: moment(0:)
      integer, intent(in) :: terms
      integer, volatile, intent(inout) :: cancel
      type(link), intent(inout) :: links(:)
      real(dp), intent(out) :: slowest
      integer, intent(out) :: status
      real(dp), dimension(size(links)) :: power, rounding

      call solve_order(stand, moment, 0, terms, cancel, links, links%outcome == refining, power, rounding, &
                       slowest, status)
      if (status /= status_ok) return
      where (links%outcome == refining)
         links%power = power
         links%rounding = rounding
         links%work = (terms/2.0_dp)**3
      end where
      if (links(1)%incidence <= 0 .or. stand%alpha <= 0) return
      call add_lobe(stand, [stand%alpha, moment(1:)], terms, slowest, cancel, links, status)
   end subroutine sum_orders

   !> The rest of eq. (S-24). Each link's stride is halved until it passes the test of eq. (S-25).
   subroutine add_lobe(stand, moment, terms, slowest, cancel, links, status)
      type(uniform_stand), intent(in) :: stand
      real(dp), intent(in) :: moment(0:)  !! Of the lobe alone
      integer, intent(in) :: terms
      real(dp), intent(in) :: slowest
      integer, volatile, intent(inout) :: cancel
      type(link), intent(inout) :: links(:)
      integer, intent(out) :: status
      type(progress) :: sums(size(links))
      real(dp), dimension(size(links)) :: power, rounding
      logical :: wanted(size(links)), is_first
      real(dp) :: shift
      integer :: order, i

      status = status_ok
      where (links%outcome == refining)
         sums%stride = first_stride(stand, links)
         sums%small_orders = 0
      end where
      is_first = .true.
      do while (any(sums%small_orders < enough_small))
         do order = 0, terms - 1
            if (all(sums%small_orders >= enough_small)) exit
            ! Once a stride has been halved, its even multiples are in the sum already.
            wanted = sums%small_orders < enough_small .and. iand(order, sums%stride - 1) == 0 .and. &
                     (is_first .or. iand(order, sums%stride) /= 0) .and. (order > 0 .or. sums%stride > 1)
            if (.not. any(wanted)) cycle
            call solve_order(stand, moment, order, terms, cancel, links, wanted, power, rounding, shift, status)
            if (status /= status_ok) return
            do i = 1, size(links)
               if (wanted(i)) call add_order(order, terms, shift - slowest, power(i), rounding(i), sums(i), links(i))
            end do
         end do
         is_first = .false.
         call halve_if_aliased(sums, links)
      end do
   end subroutine add_lobe

   !> A link leaves the sum once the orders have stopped adding to it.
   pure subroutine add_order(order, terms, extra_decay, power, rounding, total, this)
      integer, intent(in) :: order, terms
      real(dp), intent(in) :: extra_decay  !! This order's `shift`, less the slowest
      real(dp), intent(in) :: power, rounding
      type(progress), intent(inout) :: total
      type(link), intent(inout) :: this
      real(dp), parameter :: negligible = 1.0e-6_dp  ! Of the sum: far below the tolerance, as many orders are left out
      real(dp), parameter :: rounding_share = 0.01_dp  ! The same margin below the rounding error
      real(dp) :: scale, part

      scale = exp(-max(extra_decay, 0.0_dp)*this%depth)
      if (order == 0) then
         total%uniform = this%power - scale*power
         this%power = total%uniform
      end if
      scale = scale*merge(1, 2, order == 0)*total%stride
      part = scale*power
      this%power = this%power + part
      this%rounding = this%rounding + scale*rounding
      this%work = this%work + (order_terms(terms, order)/2.0_dp)**3
      total%aliased = total%aliased + merge(part, -part, iand(order, total%stride) == 0)
      if (order == 0) return
      total%small_orders = merge(total%small_orders + 1, 0, &
                                 abs(part) <= negligible*abs(this%power) + rounding_share*this%rounding)
   end subroutine add_order

   !> Eq. (S-25). A link that fails it goes back for the orders between those that it has.
   elemental subroutine halve_if_aliased(total, this)
      type(progress), intent(inout) :: total
      type(link), intent(inout) :: this

      total%small_orders = enough_small
      if (total%stride == 1 .or. abs(total%aliased) <= most_aliased*abs(this%power) + this%rounding) return
      total%stride = total%stride/2
      total%small_orders = 0
      total%aliased = (this%power - total%uniform)/2
      this%power = total%uniform + total%aliased
      this%rounding = this%rounding/2
   end subroutine halve_if_aliased

   !> A guess at the greatest stride that eq. (S-25) will allow. It is a power of two, so that links share orders.
   elemental integer function first_stride(stand, this) result(stride)
      type(uniform_stand), intent(in) :: stand
      type(link), intent(in) :: this
      real(dp), parameter :: reach = 3.15_dp  ! In half-widths, where a Gaussian has fallen to half of `most_aliased`
      type(antenna) :: receiver
      real(dp) :: scatterings, spread

      stride = 1
      if (this%incidence <= 0 .or. this%floor > 0 .or. stand%alpha <= 0) return
      receiver = make_antenna(this%beam, this%floor, this%incidence, this%angle)
      ! Eq. (S-25) needs the power to fall as the antenna is turned about the normal.
      if (receiver%reversed .or. receiver%extent > pi) return
      scatterings = stand%albedo*stand%alpha*this%depth/cos(this%incidence) + abs(this%angle)/stand%lobe/2
      spread = reach*sqrt(this%beam**2 + stand%lobe**2*(1.5_dp + sqrt(scatterings) + scatterings))
      do while (2*stride*spread < pi*sqrt(sin(this%incidence)*sin(receiver%polar_angle)))
         stride = 2*stride
      end do
   end function first_stride

   pure integer function order_terms(terms, order)
      integer, intent(in) :: terms, order

      order_terms = terms_multiple*max((terms - order - 1)/terms_multiple + 1, 2)
   end function order_terms

   !> One order's power for the wanted links, over exp(-shift depth). All share its modes.
   !> Neighbours with one incidence share the field, and those with one antenna too share its response.
   subroutine solve_order(stand, moment, order, terms, cancel, links, wanted, power, rounding, shift, status)
      type(uniform_stand), intent(in) :: stand
      real(dp), intent(in) :: moment(0:)
      integer, intent(in) :: order, terms
      integer, volatile, intent(inout) :: cancel
      type(link), intent(in) :: links(:)
      logical, intent(in) :: wanted(size(links))
      real(dp), intent(out) :: power(size(links)), rounding(size(links)), shift
      integer, intent(out) :: status
      type(field) :: solved
      type(response) :: received
      logical :: is_new
      integer :: i, last

      status = merge(status_ok, status_cancelled, cancel == 0)
      if (status == status_ok) call solve_modes(stand, moment, order, order_terms(terms, order), 1.0_dp, solved, status)
      if (status /= status_ok) return
      shift = solved%shift
      last = 0
      do i = 1, size(links)
         if (.not. wanted(i)) cycle
         associate (this => links(i), before => links(max(last, 1)))
            is_new = last == 0 .or. this%incidence /= before%incidence
            if (is_new .and. this%incidence > 0) call illuminate(solved, cos(this%incidence), status)
            if (is_new .and. this%incidence <= 0) call illuminate_normally(solved, status)
            if (is_new .or. this%beam /= before%beam .or. this%angle /= before%angle &
                .or. this%floor /= before%floor) then
               if (cancel /= 0) status = status_cancelled
               if (status /= status_ok) return
               call receive(stand, terms, solved, this, received)
            end if
            power(i) = power_at(solved, received, this%depth)
         end associate
         rounding(i) = received%rounding
         last = i
      end do
   end subroutine solve_order

   !> The response of a link's antenna to one order.
   pure subroutine receive(stand, terms, solved, this, received)
      type(uniform_stand), intent(in) :: stand
      integer, intent(in) :: terms
      type(field), intent(in) :: solved
      type(link), intent(in) :: this
      type(response), intent(inout) :: received
      real(dp), allocatable :: mu(:, :), weight(:, :)

      call steady_quadrature(make_antenna(this%beam, this%floor, this%incidence, this%angle), solved%basis%order, &
                             terms, real(terms, dp)/first_terms(stand), mu, weight)
      call respond(solved, mu, weight, .true., received)
   end subroutine receive
end module transport_orders
