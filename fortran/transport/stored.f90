!> The steady field of a normal wave as one array, which the caller keeps to solve link after link from it.
module transport_stored
   use, intrinsic :: iso_c_binding, only: c_int
   use constants, only: dp
   use real_field, only: field, find_faces, illuminate_normally, power_at, response, solve_modes
   use status_codes, only: status_ok
   use transport_legendre, only: make_legendre
   use transport_link, only: link, refining, start_link, test_convergence
   use transport_orders, only: receive
   use transport_stand, only: is_finite, phase_moments, truncation, uniform_stand
   implicit none (type, external)
   private
   public :: exact_field, exact_link

   ! The array's columns: these, then the even and the odd parts of the modes. transport.pyf has their number.
   integer, parameter :: scalars = 1, rate = 2, odd_source = 3, near = 4, driven = 5, far = 6, vectors = 6

contains

   subroutine exact_field(terms, albedo, alpha, lobe, thickness, stored, status) bind(c)
      integer(c_int), value, intent(in) :: terms
      real(dp), value, intent(in) :: albedo, alpha, lobe, thickness
      real(dp), intent(out) :: stored(terms/2, vectors + terms)
      integer(c_int), intent(out) :: status
      type(uniform_stand) :: stand
      type(field) :: solved
      real(dp) :: moment(0:terms + 2)

      stand = uniform_stand(albedo, alpha, lobe, thickness)
      moment = phase_moments(stand, terms + 2)
      call solve_modes(stand, moment, 0, terms, 1.0_dp, solved, status)
      if (status == status_ok) call illuminate_normally(solved, status)
      if (status /= status_ok) return
      stored(:, :vectors) = 0
      stored(:3, scalars) = [solved%shift, solved%source_norm, truncation(moment, terms)]
      stored(:, rate) = solved%rate
      stored(:, odd_source) = solved%odd_source
      stored(:, near) = solved%near
      stored(:, driven) = solved%driven
      if (solved%finite) stored(:, far) = solved%far
      stored(:, vectors + 1:vectors + terms/2) = solved%even
      stored(:, vectors + terms/2 + 1:) = solved%odd
   end subroutine exact_field

   !> One round of `solve_links` for one link, with the same result. The caller carries its state to the next.
   pure subroutine exact_link(stored, albedo, alpha, lobe, thickness, depth, beam, angle, floor, terms, log_total, &
                              change, n, outcome) bind(c)
      integer(c_int), value, intent(in) :: n
      real(dp), intent(in) :: stored(n, vectors + 2*n)
      real(dp), value, intent(in) :: albedo, alpha, lobe, thickness, depth, beam, angle, floor
      integer(c_int), intent(inout) :: terms  !! Zero at first
      real(dp), intent(inout) :: log_total, change
      integer(c_int), intent(out) :: outcome
      type(uniform_stand) :: stand
      type(link) :: this
      type(field) :: solved
      type(response) :: received

      stand = uniform_stand(albedo, alpha, lobe, thickness)
      this = link(min(depth, thickness), beam, angle, floor, 0, change=change, terms=terms)
      call start_link(stand, this)
      if (terms == 0) log_total = this%log_total
      this%log_total = log_total
      outcome = this%outcome
      if (outcome /= refining) return

      solved%basis = make_legendre(0, 2*n)
      solved%eta = 1
      solved%driver = 1
      solved%thickness = thickness
      solved%finite = is_finite(stand)
      solved%shift = stored(1, scalars)
      solved%source_norm = stored(2, scalars)
      solved%rate = stored(:, rate)
      solved%odd_source = stored(:, odd_source)
      solved%near = stored(:, near)
      solved%driven = stored(:, driven)
      if (solved%finite) solved%far = stored(:, far)
      solved%even = stored(:, vectors + 1:vectors + n)
      solved%odd = stored(:, vectors + n + 1:)
      call find_faces(solved)

      call receive(stand, 2*n, solved, this, received)
      this%power = power_at(solved, received, this%depth)
      this%rounding = received%rounding
      call test_convergence(stand, 2*n, solved%shift, stored(3, scalars), this)
      terms = this%terms
      log_total = this%log_total
      change = this%change
      outcome = this%outcome
   end subroutine exact_link
end module transport_stored
