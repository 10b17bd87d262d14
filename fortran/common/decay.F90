! Every build compiles this file. Infinity stands for a half-space and an isotropic antenna, and NaN marks a failure.
#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__
#error "pyforest needs IEEE infinities and NaN: build it without -ffast-math, -Ofast or -ffinite-math-only"
#endif

!> Exponential decays with real rates. They stop at `deepest`, so callers factor out their slowest.
module real_decay
   use constants, only: deepest, dp
   implicit none (type, external)
   private
   public :: damped, decay_rates, rise_all

contains

#define scalar real(dp)
#include "real_scalar.inc"
#include "decay.inc"
#undef scalar

   !> exp(-exponent)
   elemental real(dp) function damped(exponent)
      real(dp), intent(in) :: exponent

      damped = exp(-min(exponent, deepest))
   end function damped

   !> 1 - exp(-rate depth), with full precision however small the exponent.
   pure subroutine rise_all(count, rate, depth, risen)
      integer, intent(in) :: count
      real(dp), intent(in) :: rate(count), depth(count)
      real(dp), intent(out) :: risen(count)

      risen = convolved(1.0_dp, rate*depth, damped(rate*depth), 1.0_dp)
   end subroutine rise_all
end module real_decay

!> Exponential decays with complex rates.
module complex_decay
   use constants, only: deepest, dp
   implicit none (type, external)
   private
   public :: damped, decay_rates

contains

#define scalar complex(dp)
#include "complex_scalar.inc"
#include "decay.inc"
#undef scalar

   !> exp(-exponent)
   elemental complex(dp) function damped(exponent)
      complex(dp), intent(in) :: exponent

      damped = exp(-cmplx(min(real(exponent, dp), deepest), aimag(exponent), dp))
   end function damped
end module complex_decay
