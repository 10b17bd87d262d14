!> What independent estimates say of their mean.
module walks_spread
   use constants, only: dp
   implicit none (type, external)
   private
   public :: sample_spread, spread_of

   type :: sample_spread
      real(dp) :: mean = 0, error = 0
      logical :: is_steady = .false.  !! Enough samples share the variance for `error` to be believed, eq. (M-11)
   end type sample_spread

contains

   pure function spread_of(samples) result(found)
      real(dp), intent(in) :: samples(:)  !! Two or more
      type(sample_spread) :: found
      real(dp), parameter :: steady_variance = 0.1_dp
      real(dp) :: scale, count, total

      found = sample_spread()
      scale = maxval(abs(samples))
      if (.not. scale > 0) return
      count = size(samples)
      found%mean = sum(samples)/count
      total = sum(((samples - found%mean)/scale)**2)
      found%error = scale*sqrt(total/(count*(count - 1)))
      found%is_steady = sum(((samples - found%mean)/scale)**4) <= (steady_variance + 1/count)*total**2
   end function spread_of
end module walks_spread
