!> The steady diffuse intensity. The two modules here are one body, compiled for each kind of scalar.
module real_field
   use constants, only: dp, pi
   use real_decay, only: damped, decay_rates
   use real_dense, only: add_columns, column_dots, factorise, multiply, substitute
   use status_codes, only: status_no_memory, status_ok
   use transport_legendre, only: legendre_at, legendre_basis, legendre_panel, make_legendre, marshak_matrix
   use transport_quadrature, only: panel_size
   use transport_stand, only: is_finite, uniform_stand
   use transport_tridiagonal, only: refine_spectrum, zero_pivot
   implicit none (type, external)
   private
   public :: field, response, solve_modes, illuminate, illuminate_normally, find_faces, respond, power_at

#define scalar real(dp)
#include "field_types.inc"

contains

#include "../common/real_scalar.inc"
#include "solve_field.inc"
#include "faces.inc"
#include "receive_field.inc"
#undef scalar

   !> `illuminate` for a normal wave. No other wave would share the faces' factors, so a half-space does without.
   subroutine illuminate_normally(solved, status)
      type(field), intent(inout) :: solved
      integer, intent(out) :: status
      logical :: is_solved

      status = status_ok
      is_solved = .false.
      if (.not. solved%finite) then
         call add_beam(solved, 1.0_dp)
         call iterate_face(solved, is_solved)
      end if
      if (is_solved) then
         call find_faces(solved)
      else
         call illuminate(solved, 1.0_dp, status)
      end if
   end subroutine illuminate_normally

   !> A half-space's system by conjugate gradients, in the symmetric form of eq. (S-26).
   !> If they converge, `near` changes from the right side to the solution.
   pure subroutine iterate_face(solved, is_solved)
      type(field), intent(inout) :: solved
      logical, intent(out) :: is_solved
      integer, parameter :: most_steps = 30  ! Most stands take under ten
      real(dp), dimension(size(solved%rate)) :: found, residual, direction, over_diagonal, projected, even, odd
      real(dp), allocatable :: marshak(:, :)
      real(dp) :: agreement, last_agreement, length, enough
      integer :: n, step, status

      n = size(solved%rate)
      is_solved = .false.
      allocate (marshak(n, n), stat=status)
      if (status /= 0) return
      call marshak_matrix(solved%basis, marshak)
      ! A mode's two terms are about equal, unless it hardly decays. Then its mean intensity makes the second.
      over_diagonal = solved%rate/solved%over_norm
      over_diagonal = 1/(over_diagonal + max(over_diagonal, solved%even(:, 1)**2/2))
      found = 0
      direction = 0
      last_agreement = 1
      residual = solved%near  ! That of eq. (S-13) itself, so the modes' loss of orthogonality leaves no error
      enough = epsilon(enough)**2*dot(n, residual, residual)
      do step = 1, most_steps
         is_solved = dot(n, residual, residual) <= enough
         if (is_solved) exit
         even = 0
         call add_b_times(solved%basis, 1.0_dp, residual, even)
         projected = 0
         call add_columns(n, n, solved%even, even, projected)
         even = projected*over_diagonal
         agreement = dot(n, projected, even)
         direction = even + (agreement/last_agreement)*direction
         last_agreement = agreement

         even = solved%rate*direction
         call column_dots(n, n, solved%odd, even, projected)
         call column_dots(n, n, solved%even, direction, even)
         call column_dots(n, n, marshak, even, odd)
         odd = odd + projected
         projected = 0
         call add_b_times(solved%basis, 1.0_dp, odd, projected)
         length = agreement/dot(n, even, projected)
         found = found + length*direction
         residual = residual - length*odd
      end do
      if (is_solved) solved%near = found
   end subroutine iterate_face
end module real_field

!> One harmonic of the diffuse intensity.
module complex_field
   use complex_decay, only: damped, decay_rates
   use complex_dense, only: add_columns, column_dots, factorise, multiply, substitute
   use constants, only: dp, pi
   use status_codes, only: status_no_memory, status_ok
   use transport_legendre, only: legendre_at, legendre_basis, legendre_panel, make_legendre, marshak_matrix
   use transport_quadrature, only: panel_size
   use transport_stand, only: is_finite, uniform_stand
   use transport_tridiagonal, only: refine_spectrum, zero_pivot
   implicit none (type, external)
   private
   public :: field, response, solve_modes, illuminate, find_faces, respond, power_at

#define scalar complex(dp)
#include "field_types.inc"

contains

#include "../common/complex_scalar.inc"
#include "solve_field.inc"
#include "faces.inc"
#include "receive_field.inc"
#undef scalar
end module complex_field
