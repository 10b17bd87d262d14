!> The steady power from eq. (1-7) itself, for the links that share one stand and one wave.
!>
!> Each link climbs a ladder of resolutions until its own result has settled, so no result
!> depends on what else is in the batch.
module transport_steady
   use constants, only: dp, pi
   use real_field, only: face, face_values, field, power_at, respond, response, solve_field
   use status_codes, only: status_cancelled, status_ok
   use transport_antenna, only: antenna, beam_quadrature, make_antenna, reach
   use transport_stand, only: first_terms, is_finite, lit_stand, phase_moments
   implicit none (type, external)
   private
   public :: link, solve_links, converged

   ! How a link's climb ended, from best to worst.
   integer, parameter :: converged = 0
   integer, parameter :: below_rounding = 1  !! Too little power arrives to tell from rounding error
   integer, parameter :: out_of_terms = 2
   integer, parameter :: climbing = 3

   real(dp), parameter :: tolerance = 2.0e-4_dp  ! On the total power, between rungs: 0.001 dB
   real(dp), parameter :: no_power = -huge(1.0_dp)

   type :: link
      real(dp) :: depth  !! Optical, within the stand
      real(dp) :: beam, angle
      real(dp) :: log_coherent = no_power, log_diffuse = no_power, log_total = no_power
      integer :: terms = 0  !! The resolution of the result
      integer :: outcome = climbing
   end type link

   !> A link's sum over azimuthal orders on one rung, per unit albedo and over exp(-slowest depth).
   type :: azimuth_sum
      real(dp) :: power = 0, rounding = 0
      real(dp) :: work = 0  !! The cubes of the sizes solved, added up
      integer :: quiet_orders = 0  !! How many in a row have added nothing
      real(dp) :: change = huge(1.0_dp)  !! In the total, on the rung before
   end type azimuth_sum

contains

   subroutine solve_links(stand, least_terms, most_terms, cancel, links, status)
      type(lit_stand), intent(in) :: stand
      integer, intent(in) :: least_terms, most_terms
      integer, volatile, intent(inout) :: cancel  !! Another thread sets it to end the work
      type(link), intent(inout) :: links(:)  !! Neighbours with one antenna share its response
      integer, intent(out) :: status
      type(azimuth_sum) :: sums(size(links))
      real(dp), allocatable :: moment(:)
      real(dp) :: slowest, truncation
      integer :: terms, i

      status = status_ok
      call start_link(stand, links)
      terms = max(first_terms(stand), least_terms)
      do while (terms <= most_terms .and. any(links%outcome == climbing))
         moment = phase_moments(stand, terms + merge(16, 2, stand%incidence > 0))
         call sum_orders(stand, moment, terms, cancel, links, sums, slowest, status)
         if (status /= status_ok) return
         truncation = maxval(abs(moment(terms + 1:terms + 2)))
         do i = 1, size(links)
            if (links(i)%outcome == climbing) call judge(stand, terms, slowest, truncation, sums(i), links(i))
         end do
         terms = next_terms(terms)
      end do
      where (links%outcome == climbing) links%outcome = out_of_terms
   end subroutine solve_links

   pure integer function next_terms(terms)
      integer, intent(in) :: terms

      next_terms = 16*((3*terms + 31)/32)
   end function next_terms

   !> One rung. A link leaves the sum once the orders have stopped adding to it.
   subroutine sum_orders(stand, moment, terms, cancel, links, sums, slowest, status)
      type(lit_stand), intent(in) :: stand
      real(dp), intent(in) :: moment(0:)
      integer, intent(in) :: terms
      integer, volatile, intent(inout) :: cancel
      type(link), intent(in) :: links(:)
      type(azimuth_sum), intent(inout) :: sums(size(links))
      real(dp), intent(out) :: slowest
      integer, intent(out) :: status
      integer, parameter :: quiet_enough = 3
      real(dp), parameter :: negligible = 1.0e-6_dp
      type(field) :: solved
      type(face) :: faces(2)
      type(response) :: received
      real(dp), allocatable :: mu(:, :), weight(:, :)
      real(dp) :: part, scale
      integer :: order, order_terms, i, last

      slowest = 0
      sums%power = 0
      sums%rounding = 0
      sums%work = 0
      sums%quiet_orders = merge(0, quiet_enough, links%outcome == climbing)
      do order = 0, merge(terms - 1, 0, stand%incidence > 0 .and. stand%alpha > 0)
         status = merge(status_ok, status_cancelled, cancel == 0)
         if (status /= status_ok .or. all(sums%quiet_orders >= quiet_enough)) return
         order_terms = max(8*((terms - order + 7)/8), 16)
         call solve_field(stand, moment, order, order_terms, 1.0_dp, solved, status)
         if (status /= status_ok) return
         if (order == 0) slowest = solved%shift
         faces(1) = face_values(solved, .false.)
         if (is_finite(stand)) faces(2) = face_values(solved, .true.)

         last = 0
         do i = 1, size(links)
            if (sums(i)%quiet_orders >= quiet_enough) cycle
            if (last == 0 .or. links(i)%beam /= links(max(last, 1))%beam &
                .or. links(i)%angle /= links(max(last, 1))%angle) then
               if (cancel /= 0) status = status_cancelled
               if (status /= status_ok) return
               call beam_quadrature(make_antenna(links(i)%beam, stand%incidence + links(i)%angle), order, terms, &
                                    real(terms, dp)/first_terms(stand), mu, weight)
               call respond(solved, mu, weight, received, faces)
            end if
            last = i
            scale = 1
            if (order > 0) scale = 2*exp(min(slowest - solved%shift, 0.0_dp)*links(i)%depth)
            part = scale*power_at(solved, received, links(i)%depth)
            sums(i)%power = sums(i)%power + part
            sums(i)%rounding = sums(i)%rounding + scale*received%rounding
            sums(i)%work = sums(i)%work + (order_terms/2.0_dp)**3
            sums(i)%quiet_orders = merge(sums(i)%quiet_orders + 1, 0, &
                                         abs(part) <= negligible*abs(sums(i)%power) + sums(i)%rounding/100)
         end do
      end do
   end subroutine sum_orders

   !> Take a rung's result for a link, and decide whether it needs another.
   pure subroutine judge(stand, terms, slowest, truncation, total, this)
      type(lit_stand), intent(in) :: stand
      integer, intent(in) :: terms
      real(dp), intent(in) :: slowest
      real(dp), intent(in) :: truncation  !! The size of the first moments of the lobe that were left out
      type(azimuth_sum), intent(inout) :: total
      type(link), intent(inout) :: this
      real(dp), parameter :: most_work = 2.0e10_dp  ! Ten seconds or so. The first four rungs are always allowed.
      real(dp) :: log_scale, previous, change, seen, lobe_error
      logical :: first_rung

      first_rung = this%terms == 0
      this%terms = terms
      previous = this%log_total
      log_scale = log(stand%albedo) - slowest*this%depth
      this%log_diffuse = log_scale + log(max(total%power, total%rounding, tiny(1.0_dp)))
      this%log_total = max(this%log_coherent, this%log_diffuse) &
                       + log(1 + exp(-min(abs(this%log_coherent - this%log_diffuse), 100.0_dp)))
      change = merge(huge(1.0_dp), abs(this%log_total - previous), first_rung)

      ! The errors are set against the total power, in the units of the sum.
      seen = exp(min(this%log_total - log_scale, 600.0_dp))
      lobe_error = truncation*((1 + this%depth)*exp(-min((1 - slowest)*this%depth, 600.0_dp)) &
                               *min(1.0_dp, (terms*this%beam)**2/8) + min(1.0_dp, this%beam**2/4))
      if (5*tolerance*seen < total%rounding) then
         if (lobe_error < total%rounding .or. change < 0.5_dp .and. .not. first_rung) this%outcome = below_rounding
      else if (first_rung) then
         if (lobe_error < 5*tolerance*seen .and. is_smooth(stand, terms, this)) this%outcome = converged
      else if (change < tolerance) then
         ! Two rungs can agree by chance, so something else must also point to convergence.
         if (lobe_error < 50*tolerance*seen .or. total%change < 10*tolerance) this%outcome = converged
      end if
      if (this%outcome == climbing .and. total%work > most_work .and. terms > 3*first_terms(stand)) then
         this%outcome = out_of_terms
      end if
      total%change = change
   end subroutine judge

   !> Whether the lobe is the only fine structure that a link can see, so that one rung may be trusted.
   pure logical function is_smooth(stand, terms, this)
      type(lit_stand), intent(in) :: stand
      integer, intent(in) :: terms
      type(link), intent(in) :: this
      real(dp), parameter :: boundary_layer = 0.5_dp
      real(dp), parameter :: coherent_lead = 2  ! In e-folds

      is_smooth = stand%incidence <= 0 .and. this%depth < terms**2/100.0_dp .and. &
                  (min(this%depth, stand%thickness - this%depth) > boundary_layer .or. &
                   this%log_coherent > this%log_diffuse + coherent_lead .and. this%beam < pi/8)
   end function is_smooth

   !> The coherent power, which settles a link that no diffuse power reaches.
   elemental subroutine start_link(stand, this)
      type(lit_stand), intent(in) :: stand
      type(link), intent(inout) :: this
      type(antenna) :: receiver
      real(dp) :: offset, log_bound

      this%log_coherent = -(this%angle/this%beam)**2 - this%depth/cos(stand%incidence)
      this%log_total = this%log_coherent
      if (stand%albedo <= 0 .or. stand%thickness <= 0) then
         this%outcome = converged
      else if (this%depth <= 0 .or. this%depth >= stand%thickness) then
         ! On a face and looking out, only the far tail of the gain takes in any.
         receiver = make_antenna(this%beam, stand%incidence + this%angle)
         offset = merge(1, -1, this%depth <= 0)*(pi/2 - receiver%polar_angle)/this%beam
         log_bound = log(stand%albedo) - (1 - stand%albedo)*this%depth - offset**2
         if (offset > reach) then
            this%outcome = merge(converged, below_rounding, log_bound < this%log_coherent + log(tolerance))
         end if
      end if
   end subroutine start_link
end module transport_steady
