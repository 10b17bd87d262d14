!> What independent estimates say of their mean.
module walks_spread
   use, intrinsic :: iso_c_binding, only: c_bool, c_int
   use constants, only: dp
   implicit none (type, external)
   private
   public :: batch_spread

contains

   pure subroutine batch_spread(samples, count, mean, error, is_steady) bind(c)
      integer(c_int), value, intent(in) :: count  !! Two or more
      real(dp), intent(in) :: samples(count)
      real(dp), intent(out) :: mean, error
      logical(c_bool), intent(out) :: is_steady  !! Enough samples share the variance to believe `error`, eq. (M-11)
      real(dp), parameter :: steady_variance = 0.1_dp
      real(dp) :: scale, total

      scale = max(maxval(abs(samples)), tiny(scale))
      mean = sum(samples)/count
      total = sum(((samples - mean)/scale)**2)
      error = scale*sqrt(total/(count*(count - 1.0_dp)))
      is_steady = any(samples /= 0) .and. sum(((samples - mean)/scale)**4) <= (steady_variance + 1.0_dp/count)*total**2
   end subroutine batch_spread
end module walks_spread
