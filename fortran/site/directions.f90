!> Unit vectors, a row each, so that every operation runs across the vector lanes.
module site_directions
   use constants, only: dp, pi
   implicit none (type, external)
   private
   public :: rows, square_angles, turn, normalise, along, squared_chord

   integer, parameter :: rows = 264  !! Not a power of two, so that the columns do not share cache sets

contains

   !> Replace the squared distance between two unit vectors by their squared angle. The Taylor series is taken at
   !> half the angle, and is good to 1e-9 up to 120 degrees and to 1e-5 at 180. The arc sine does not vectorise.
   pure subroutine square_angles(n, square)
      integer, intent(in) :: n
      real(dp), intent(inout) :: square(n)
      integer :: i
      real(dp), parameter :: c(12) = [(8*gamma(real(i, dp))**2/gamma(2*i + 1.0_dp), i=1, 12)]
      real(dp) :: x, x2

      do i = 1, n
         x = 2 - sqrt(max(4 - square(i), 0.0_dp))
         x2 = x*x
         square(i) = x*(c(1) + x2*(c(3) + x2*(c(5) + x2*(c(7) + x2*(c(9) + x2*c(11)))))) &
                     + x2*(c(2) + x2*(c(4) + x2*(c(6) + x2*(c(8) + x2*(c(10) + x2*c(12))))))
      end do
   end subroutine square_angles

   !> Turn unit vectors, each by a given squared chord, towards a side that a uniform number chooses.
   pure subroutine turn(n, square, uniform, direction)
      integer, intent(in) :: n
      real(dp), intent(in) :: square(rows), uniform(rows)
      real(dp), intent(inout) :: direction(rows, 3)
      real(dp) :: half(rows), local(3), mirror(3), pole, sine
      integer :: i

      half(:n) = sin(pi*(uniform(:n) - 0.5_dp))
      do i = 1, n
         pole = sign(1.0_dp, direction(i, 3))
         sine = sqrt(max(square(i)*(1 - square(i)/4), 0.0_dp))
         local = [sine*(1 - 2*half(i)**2), sine*2*half(i)*sqrt(max(1 - half(i)**2, 0.0_dp)), pole*(square(i)/2 - 1)]
         ! The reflection that takes the further pole to the direction.
         mirror = [direction(i, 1), direction(i, 2), direction(i, 3) + pole]
         direction(i, :) = local - mirror*(2*dot_product(mirror, local)/dot_product(mirror, mirror))
      end do
   end subroutine turn

   !> Split vectors into directions and lengths.
   pure subroutine normalise(n, vector, size)
      integer, intent(in) :: n
      real(dp), intent(inout) :: vector(rows, 3)
      real(dp), intent(out) :: size(rows)
      integer :: i

      do i = 1, n
         size(i) = sqrt(sum(vector(i, :)**2) + tiny(size))
         vector(i, :) = vector(i, :)*(1/size(i))
      end do
   end subroutine normalise

   pure function along(n, direction, axis)
      integer, intent(in) :: n
      real(dp), intent(in) :: direction(rows, 3), axis(3)
      real(dp) :: along(n)

      along = direction(:n, 1)*axis(1) + direction(:n, 2)*axis(2) + direction(:n, 3)*axis(3)
   end function along

   pure function squared_chord(n, direction, axis)
      integer, intent(in) :: n
      real(dp), intent(in) :: direction(rows, 3), axis(3)
      real(dp) :: squared_chord(n)

      squared_chord = (direction(:n, 1) - axis(1))**2 + (direction(:n, 2) - axis(2))**2 &
                      + (direction(:n, 3) - axis(3))**2
   end function squared_chord
end module site_directions
