!> A link through a stand, and the test of whether its steady power has converged.
module transport_link
   use constants, only: deepest, dp, pi
   use real_decay, only: damped
   use transport_antenna, only: antenna, make_antenna, reach
   use transport_stand, only: first_terms, uniform_stand
   implicit none (type, external)
   private
   public :: link, start_link, test_convergence, converged, below_rounding, out_of_terms, refining

   ! How a link's refinement ended, from best to worst.
   integer, parameter :: converged = 0
   integer, parameter :: below_rounding = 1  !! Too little power arrives to tell from rounding error
   integer, parameter :: out_of_terms = 2
   integer, parameter :: refining = 3

   real(dp), parameter :: tolerance = 2.0e-4_dp  ! On the total power, between resolutions: 0.001 dB
   real(dp), parameter :: no_power = -huge(1.0_dp)

   type :: link
      real(dp) :: depth  !! Optical, within the stand
      real(dp) :: beam, angle, floor
      real(dp) :: incidence  !! Radians from the normal
      real(dp) :: log_coherent = no_power, log_diffuse = no_power, log_total = no_power
      real(dp) :: change = huge(1.0_dp)  !! In `log_total`, at the last refinement
      integer :: terms = 0  !! The resolution of the result
      integer :: outcome = refining
      !> The sum over azimuthal orders at one resolution, per unit albedo and over exp(-slowest depth).
      real(dp) :: power = 0, rounding = 0
      real(dp) :: work = 0  !! The cubes of the sizes solved for that sum, added up
   end type link

contains

   !> Take a link's result at one resolution, and decide whether to refine it, by eqs. (S-19) to (S-21).
   elemental subroutine test_convergence(stand, terms, slowest, truncation, this)
      type(uniform_stand), intent(in) :: stand
      integer, intent(in) :: terms
      real(dp), intent(in) :: slowest
      real(dp), intent(in) :: truncation  !! The size of the first moments of the lobe that were left out
      type(link), intent(inout) :: this
      real(dp), parameter :: most_work = 2.0e10_dp  ! Ten seconds or so
      integer, parameter :: free_refinement = 3  ! `most_work` spares resolutions up to this multiple of the first
      real(dp), parameter :: allowed_error = 5*tolerance  ! 0.004 dB, under half the stated accuracy
      real(dp), parameter :: slack = 10  ! A second sign of convergence may miss its own limit by this factor
      real(dp), parameter :: settled_noise = 0.5_dp  ! In e-folds: a result this steady has reached the rounding floor
      real(dp) :: log_scale, previous, change, seen, lobe_error
      logical :: is_first

      if (this%outcome /= refining) return
      is_first = this%terms == 0
      this%terms = terms
      previous = this%log_total
      log_scale = log(stand%albedo) - slowest*this%depth
      this%log_diffuse = log_scale + log(max(this%power, this%rounding, tiny(1.0_dp)))
      this%log_total = max(this%log_coherent, this%log_diffuse) &
                       + log(1 + damped(abs(this%log_coherent - this%log_diffuse)))
      change = merge(huge(1.0_dp), abs(this%log_total - previous), is_first)

      ! The errors are set against the total power, in the units of the sum.
      seen = exp(min(this%log_total - log_scale, deepest))
      lobe_error = truncation*((1 + this%depth)*damped((1 - slowest)*this%depth) &
                               *min(1.0_dp, (terms*this%beam)**2/8 + terms**2*this%floor) &
                               + min(1.0_dp, this%beam**2/4 + this%floor))
      if (allowed_error*seen < this%rounding) then
         if (lobe_error < this%rounding .or. change < settled_noise) this%outcome = below_rounding
      else if (is_first) then
         if (lobe_error < allowed_error*seen .and. is_smooth(stand, terms, this)) this%outcome = converged
      else if (change < tolerance) then
         ! Two resolutions can agree by chance, so something else must also point to convergence.
         if (lobe_error < slack*allowed_error*seen .or. this%change < slack*tolerance) this%outcome = converged
      end if
      if (this%outcome == refining .and. this%work > most_work .and. terms > free_refinement*first_terms(stand)) then
         this%outcome = out_of_terms
      end if
      this%change = change
   end subroutine test_convergence

   !> Whether the lobe is the only fine structure that a link can see, so that one resolution is enough.
   !> The limits are empirical.
   pure logical function is_smooth(stand, terms, this)
      type(uniform_stand), intent(in) :: stand
      integer, intent(in) :: terms
      type(link), intent(in) :: this
      real(dp), parameter :: boundary_layer = 0.5_dp  ! Optical depth within which a face leaves a sharp edge in angle
      real(dp), parameter :: coherent_lead = 2  ! In e-folds: the exact coherent power then masks that edge
      real(dp), parameter :: narrow_beam = pi/8  ! On axis, this sees next to nothing along a face
      real(dp), parameter :: depth_per_terms_squared = 0.01_dp  ! The decay rates' error, about 1/terms**2, adds up

      is_smooth = this%incidence <= 0 .and. this%depth < depth_per_terms_squared*terms**2 .and. &
                  (min(this%depth, stand%thickness - this%depth) > boundary_layer .or. &
                   this%log_coherent > this%log_diffuse + coherent_lead .and. this%beam < narrow_beam &
                   .and. this%floor <= 0)
   end function is_smooth

   !> The coherent power, which settles a link that no diffuse power reaches.
   elemental subroutine start_link(stand, this)
      type(uniform_stand), intent(in) :: stand
      type(link), intent(inout) :: this
      type(antenna) :: receiver
      real(dp) :: offset, log_bound

      this%log_coherent = -(this%angle/this%beam)**2
      if (this%floor > 0) this%log_coherent = max(this%log_coherent, log(this%floor))
      this%log_coherent = this%log_coherent - this%depth/cos(this%incidence)
      this%log_total = this%log_coherent
      if (stand%albedo <= 0 .or. stand%thickness <= 0) then
         this%outcome = converged
      else if (this%floor <= 0 .and. (this%depth <= 0 .or. this%depth >= stand%thickness)) then
         ! On a face and looking out, only the far tail of the gain takes in any.
         receiver = make_antenna(this%beam, this%floor, this%incidence, this%angle)
         offset = merge(1, -1, this%depth <= 0)*(pi/2 - receiver%polar_angle)/this%beam
         log_bound = log(stand%albedo) - (1 - stand%albedo)*this%depth - offset**2
         if (offset > reach) then
            this%outcome = merge(converged, below_rounding, log_bound < this%log_coherent + log(tolerance))
         end if
      end if
   end subroutine start_link
end module transport_link
