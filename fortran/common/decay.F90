!> Exponential decays with real rates.
module real_decay
   use, intrinsic :: iso_fortran_env, only: int64
   use constants, only: dp
   implicit none (type, external)
   private
   public :: deepest, damped, decay_rates, damp_all, rise_all

   !> Decays stop at this many e-folds. Callers factor out their slowest, and underflow is slow.
   real(dp), parameter :: deepest = 300

contains

#define scalar real(dp)
#include "real_scalar.inc"
#include "decay.inc"
#undef scalar

   !> exp(-exponent)
   elemental function damped(exponent)
      real(dp), intent(in) :: exponent
      real(dp) :: damped, power_of_two, excess

      call split_exponential(-min(exponent, deepest), power_of_two, excess)
      damped = power_of_two + power_of_two*excess
   end function damped

   !> Replace each exponent by `damped` of it.
   pure subroutine damp_all(count, exponent)
      integer, intent(in) :: count
      real(dp), intent(inout) :: exponent(count)

      exponent = damped(exponent)
   end subroutine damp_all

   !> 1 - exp(-rate depth), with full precision however small the exponent.
   pure subroutine rise_all(count, rate, depth, risen)
      integer, intent(in) :: count
      real(dp), intent(in) :: rate(count), depth(count)
      real(dp), intent(out) :: risen(count)
      real(dp) :: power_of_two, excess
      integer :: i

      do i = 1, count
         call split_exponential(-min(rate(i)*depth(i), deepest), power_of_two, excess)
         risen(i) = (1 - power_of_two) - power_of_two*excess
      end do
   end subroutine rise_all

   !> exp(x) = power_of_two (1 + excess), to the precision of x, for |x| < 700. Inlined, this takes half the time
   !> of the C library's vector exponential, which only glibc has, and it gives exp(x) - 1 as well.
   elemental subroutine split_exponential(x, power_of_two, excess)
      real(dp), value, intent(in) :: x
      real(dp), intent(out) :: power_of_two, excess
      integer :: k
      real(dp), parameter :: c(2:12) = [(1/gamma(k + 1.0_dp), k=2, 12)]
      real(dp), parameter :: rounder = 1.5_dp*2.0_dp**52 + 1023  ! Leaves a biased exponent in the lowest bits
      real(dp) :: shifted, whole, r, r2

      shifted = x*(1/log(2.0_dp)) + rounder
      whole = shifted - rounder
      power_of_two = transfer(shiftl(transfer(shifted, 0_int64), 52), 1.0_dp)
      r = x - whole*log(2.0_dp)
      r2 = r*r
      excess = r + r2*((c(2) + r2*(c(4) + r2*(c(6) + r2*(c(8) + r2*(c(10) + r2*c(12)))))) &
                       + r*(c(3) + r2*(c(5) + r2*(c(7) + r2*(c(9) + r2*c(11))))))
   end subroutine split_exponential
end module real_decay

!> Exponential decays with complex rates.
module complex_decay
   use constants, only: dp
   use real_decay, only: deepest
   implicit none (type, external)
   private
   public :: damped, decay_rates

contains

#define scalar complex(dp)
#include "complex_scalar.inc"
#include "decay.inc"
#undef scalar

   !> exp(-exponent)
   elemental function damped(exponent)
      complex(dp), intent(in) :: exponent
      complex(dp) :: damped

      damped = exp(-cmplx(min(real(exponent, dp), deepest), aimag(exponent), dp))
   end function damped
end module complex_decay
