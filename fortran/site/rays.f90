!> What every kind of geometry knows of a straight ray. rays.inc has the steps along one.
module site_rays
   use, intrinsic :: iso_c_binding, only: c_int
   use constants, only: dp
   implicit none (type, external)
   private
   public :: flight, box, cell_walk, far, grazing, rounding, only_forest, sliver

   real(dp), parameter :: far = 1.0e30_dp  !! Beyond any scene
   real(dp), parameter :: grazing = 1.0e-3_dp  !! A ray this far under the ground still passes
   real(dp), parameter :: rounding = 1.0e-5_dp  !! A place this far outside a scene is still in it
   integer, parameter :: only_forest = 2  !! Its place among the media, of which the first is open air

   !> How a straight flight ended.
   type :: flight
      real(dp) :: distance = 0  !! To the collision
      real(dp) :: depth = 0  !! The optical depth crossed
      integer :: forest = 0  !! Where it collided, or 0 if it did not
   end type flight

   !> A box round all the forest and the hills, on a grid of upright square cells.
   type, bind(c) :: box
      real(dp) :: low(3), high(3), cell
      integer(c_int) :: cells(2)
   end type box

   !> Where a ray is among the cells.
   type :: cell_walk
      integer :: place(2), step(2)  !! `place` counts from 0
      real(dp) :: next(2), stride(2)  !! The distance to the next wall each way, and between walls
   end type cell_walk

contains

   !> A piece of a track that is shorter than this is only the rounding of its ends.
   pure real(dp) function sliver(length)
      real(dp), intent(in) :: length

      sliver = min(1.0e-6_dp, length/4)
   end function sliver
end module site_rays
