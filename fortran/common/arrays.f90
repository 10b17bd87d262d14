!> An array that Python lends inside a derived type, as pyforest/_native/layout.py describes it.
module arrays
   use, intrinsic :: iso_c_binding, only: c_int, c_ptr
   implicit none (type, external)
   private
   public :: array

   type, bind(c) :: array
      type(c_ptr) :: address  !! Null if the array is absent
      integer(c_int) :: extent(3)  !! In Fortran's order
   end type array
end module arrays
