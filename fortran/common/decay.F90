!> Exponential decays driven by the direct beam, with real rates.
module real_decay
   use constants, only: dp
   implicit none (type, external)
   private
   public :: damped, decay_rates, decay_lanes

contains

#define scalar real(dp)
#include "real_scalar.inc"
#include "decay.inc"
#undef scalar

   !> The driven decays of a block of unrelated forests, each with its own rates and depth.
   pure subroutine decay_lanes(lanes, count, rate, driver, depth, forced, driven)
      integer, intent(in) :: lanes, count
      real(dp), intent(in) :: rate(lanes, count), driver(lanes), depth(lanes)
      real(dp), intent(out) :: forced(lanes)  !! exp(-driver depth)
      real(dp), intent(out) :: driven(lanes, count)  !! See `convolved`
      integer :: k

      forced = damped(driver*depth)
      do k = 1, count
         driven(:, k) = damped(rate(:, k)*depth)
      end do
      do k = 1, count
         driven(:, k) = convolved(rate(:, k) - driver, depth, driven(:, k), forced)
      end do
   end subroutine decay_lanes
end module real_decay

!> Exponential decays driven by the direct beam, with complex rates.
module complex_decay
   use constants, only: dp
   implicit none (type, external)
   private
   public :: damped, decay_rates

contains

#define scalar complex(dp)
#include "complex_scalar.inc"
#include "decay.inc"
#undef scalar
end module complex_decay
