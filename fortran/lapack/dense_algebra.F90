!> The converged solver's dense operations. The two modules are one body, compiled for each kind of scalar.
module real_dense
   use, intrinsic :: iso_c_binding, only: c_loc
   use constants, only: dp
   use lapack, only: dgemm, getrf => dgetrf, getrs => dgetrs
   use status_codes, only: status_ok, status_singular
   implicit none (type, external)
   private
   public :: add_columns, column_dots, factorise, multiply, substitute

contains

#define scalar real(dp)
#include "../common/real_scalar.inc"
#include "eliminate.inc"
#undef scalar
end module real_dense

module complex_dense
   use, intrinsic :: iso_c_binding, only: c_loc
   use constants, only: dp
   use lapack, only: dgemm, getrf => zgetrf, getrs => zgetrs
   use status_codes, only: status_ok, status_singular
   implicit none (type, external)
   private
   public :: add_columns, column_dots, factorise, multiply, substitute

contains

#define scalar complex(dp)
#include "../common/complex_scalar.inc"
#include "eliminate.inc"
#undef scalar
end module complex_dense
