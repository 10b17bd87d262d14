!> C entry points, for the tests alone, to routines that the extension keeps private.
module probe
   use, intrinsic :: iso_c_binding, only: c_int
   use complex_dense, only: factorise_complex => factorise, substitute_complex => substitute
   use constants, only: dp
   use real_decay, only: decay_rates, rise_all
   use real_dense, only: factorise, substitute
   use status_codes, only: status_ok
   use transport_tridiagonal, only: refine_spectrum
   implicit none (type, external)
   private
   public :: solve_real, solve_complex, spectrum_real, spectrum_complex, decays

contains

   integer(c_int) function solve_real(n, a, b) result(status) bind(c)
      integer(c_int), value, intent(in) :: n
      real(dp), intent(inout) :: a(n, n), b(n)
      integer :: pivot(n)

      call factorise(n, a, pivot, status)
      if (status == status_ok) call substitute(n, a, pivot, b, status)
   end function solve_real

   integer(c_int) function solve_complex(n, a, b) result(status) bind(c)
      integer(c_int), value, intent(in) :: n
      complex(dp), intent(inout) :: a(n, n), b(n)
      integer :: pivot(n)

      call factorise_complex(n, a, pivot, status)
      if (status == status_ok) call substitute_complex(n, a, pivot, b, status)
   end function solve_complex

   integer(c_int) function spectrum_real(n, diagonal, off_squared, x) result(status) bind(c)
      integer(c_int), value, intent(in) :: n
      real(dp), intent(in) :: diagonal(n), off_squared(n)
      real(dp), intent(inout) :: x(n)

      call refine_spectrum(n, diagonal, off_squared, x, status)
   end function spectrum_real

   integer(c_int) function spectrum_complex(n, diagonal, off_squared, x) result(status) bind(c)
      integer(c_int), value, intent(in) :: n
      complex(dp), intent(in) :: diagonal(n), off_squared(n)
      complex(dp), intent(inout) :: x(n)

      call refine_spectrum(n, diagonal, off_squared, x, status)
   end function spectrum_complex

   subroutine decays(n, rate, driver, depth, free, driven, risen) bind(c)
      integer(c_int), value, intent(in) :: n
      real(dp), intent(in) :: rate(n), driver, depth
      real(dp), intent(out) :: free(n), driven(n), risen(n)

      call decay_rates(n, rate, driver, depth, free, driven)
      call rise_all(n, rate, spread(depth, 1, n), risen)
   end subroutine decays
end module probe
