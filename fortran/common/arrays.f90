!> An array that Python lends inside a derived type, as pyforest/_native/layout.py describes it.
module arrays
   use, intrinsic :: iso_c_binding, only: c_associated, c_int, c_ptr
   implicit none (type, external)
   private
   public :: array, is_given

   type, bind(c) :: array
      type(c_ptr) :: address
      integer(c_int) :: extent(3)  !! In Fortran's order
   end type array

contains

   pure logical function is_given(self)
      type(array), intent(in) :: self

      is_given = c_associated(self%address)
   end function is_given
end module arrays
