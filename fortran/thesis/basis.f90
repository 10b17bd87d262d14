!> The triangular basis in which the background intensity is expanded, eq. (1-43).
module thesis_basis
   use constants, only: dp, pi
   implicit none (type, external)
   private
   public :: triangular_basis, make_basis, hat_functions

   !> The nodes that point into the forest. The others are their mirror images.
   type :: triangular_basis
      integer :: count  !! (N + 1)/2
      real(dp), allocatable :: mu(:)  !! Direction cosines, ascending to 1
      real(dp), allocatable :: weight(:)  !! They sum to 1
   end type triangular_basis

contains

   !> Nodes, eq. (1-43c), and weights, eq. (1-44a).
   pure type(triangular_basis) function make_basis(n) result(basis)
      integer, intent(in) :: n  !! N, odd
      real(dp) :: mu(0:(n + 1)/2)
      integer :: k, last

      last = (n + 1)/2
      mu = [(sin((k - 0.5_dp)*pi/n), k=0, last)]
      mu(last) = 1
      basis%count = last
      basis%mu = mu(1:)
      basis%weight = [(mu(2:last) - mu(0:last - 2))/2, (1 - mu(last - 1))/2]
   end function make_basis

   !> The two hat functions that are not zero in a direction, eq. (1-43a). Successor of FN.
   pure subroutine hat_functions(basis, polar_angle, node, hat)
      type(triangular_basis), intent(in) :: basis
      real(dp), intent(in) :: polar_angle  !! From the inward normal, 0 to pi
      real(dp), intent(out) :: node(2)  !! Cosines of the nodes on either side
      real(dp), intent(out) :: hat(2)
      integer :: n, above, side, k

      n = 2*basis%count - 1
      above = basis%count - min(int(polar_angle*n/pi), n - 1)
      do side = 1, 2
         k = above + side - 2
         node(side) = merge(1, -1, k > 0)*basis%mu(max(k, 1 - k))
      end do
      hat(2) = min(max((cos(polar_angle) - node(1))/(node(2) - node(1)), 0.0_dp), 1.0_dp)
      hat(1) = 1 - hat(2)
   end subroutine hat_functions
end module thesis_basis
