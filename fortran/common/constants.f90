!> The working precision and the constants that every kernel shares.
module constants
   use, intrinsic :: iso_c_binding, only: c_double
   implicit none (type, external)
   private

   integer, parameter, public :: dp = c_double
   real(dp), parameter, public :: pi = acos(-1.0_dp)
   !> Decibels in one unit of the natural logarithm of a power
   real(dp), parameter, public :: db_per_e_fold = 10/log(10.0_dp)
   real(dp), parameter, public :: earth_radius = 4*6371.0e3_dp/3  !! With standard refraction
   real(dp), parameter, public :: deepest = 300  !! Decays stop at this many e-folds, since underflow is slow
end module constants
