!> Uniform numbers for the walks. The caller owns all the state.
module walks_random
   use, intrinsic :: iso_fortran_env, only: int64
   use constants, only: dp
   implicit none (type, external)
   private
   public :: generator, draw, lattice_size, lattice_points

   !> Blackman and Vigna's xoshiro256+.
   type :: generator
      integer(int64) :: word(4)  !! Not all zero
   end type generator

   integer, parameter :: lattice_size = 12

contains

   !> Numbers strictly between 0 and 1. Only the top bits of two words are added, since Fortran may not overflow.
   pure subroutine draw(random, count, uniform)
      type(generator), intent(inout) :: random
      integer, intent(in) :: count
      real(dp), intent(out) :: uniform(count)
      integer, parameter :: bits = 52
      integer(int64) :: s(4), shifted
      integer :: i

      s = random%word
      do i = 1, count
         uniform(i) = (ibits(shiftr(s(1), 64 - bits) + shiftr(s(4), 64 - bits), 0, bits) + 0.5_dp)*0.5_dp**bits
         shifted = shiftl(s(2), 17)
         s(3) = ieor(s(3), s(1))
         s(4) = ieor(s(4), s(2))
         s(2) = ieor(s(2), s(3))
         s(1) = ieor(s(1), s(4))
         s(3) = ieor(s(3), shifted)
         s(4) = ishftc(s(4), 45)
      end do
      random%word = s
   end subroutine draw

   !> One coordinate of points that fill a cube more evenly than random ones: multiples of an irrational step,
   !> from a random start. Each point is uniform, so a mean over them has no bias.
   pure subroutine lattice_points(start, axis, count, number, is_wanted, uniform)
      real(dp), intent(in) :: start(lattice_size)
      integer, intent(in) :: axis, count
      integer, intent(in) :: number(count)  !! Of each point
      logical, intent(in) :: is_wanted(count)  !! Elsewhere `uniform` is left as it is
      real(dp), intent(inout) :: uniform(count)
      real(dp), parameter :: step(lattice_size) = sqrt([real(dp) :: 2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37])
      real(dp) :: point
      integer :: i

      do i = 1, count
         point = start(axis) + number(i)*step(axis)
         uniform(i) = merge(max(point - int(point), epsilon(point)), uniform(i), is_wanted(i))
      end do
   end subroutine lattice_points
end module walks_random
