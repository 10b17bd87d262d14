!> The roots of eq. (1-52) at any harmonic, by LAPACK. This is the reference route.
!>
!> With the scattering ratio rho = W(1 - alpha)/(eta - W), the equation reads
!> 1 = rho sum P mu**2/(s**2 - mu**2). Each root is kept as an offset from its nearest node,
!> which holds its precision as rho goes to zero and the roots close on the nodes.
module thesis_eigenvalues
   use constants, only: dp
   use lapack, only: zgeev
   use status_codes, only: status_no_eigenvalues, status_no_memory, status_ok
   use thesis_basis, only: triangular_basis
   implicit none (type, external)
   private
   public :: eigenvalue, least_ratio, greatest_ratio
   public :: scattering_ratio, solvable_ratio, find_eigenvalues, refine_eigenvalue, gap_to

   !> Outside these the background is at its limit to rounding: proportional to rho, or conservative.
   real(dp), parameter :: least_ratio = 1.0e-20_dp, greatest_ratio = 1.0e30_dp

   type :: eigenvalue
      complex(dp) :: s
      real(dp) :: node  !! Cosine of the nearest node
      complex(dp) :: offset  !! s - node
   end type eigenvalue

contains

   !> rho, which is W_nu/(1 - W_nu) in the terms of eq. (1-41a).
   elemental complex(dp) function scattering_ratio(albedo, alpha, frequency) result(ratio)
      real(dp), intent(in) :: albedo, alpha
      real(dp), intent(in) :: frequency  !! Angular, in normalised time
      complex(dp) :: loss
      real(dp) :: scattered

      scattered = albedo*(1 - alpha)
      loss = cmplx(1 - albedo, frequency, dp)
      if (scattered <= 0) then
         ratio = 0
      else if (abs(loss)*greatest_ratio <= scattered) then
         ratio = greatest_ratio
      else
         ratio = scattered/loss
      end if
   end function scattering_ratio

   !> rho, moved off zero, where the roots would sit on the poles.
   elemental complex(dp) function solvable_ratio(ratio)
      complex(dp), intent(in) :: ratio

      solvable_ratio = merge(ratio, cmplx(least_ratio, 0, dp), abs(ratio) > least_ratio)
   end function solvable_ratio

   !> All roots with a positive real part, in ascending order of it. Successor of EIGEN.
   subroutine find_eigenvalues(basis, ratio, roots, status)
      type(triangular_basis), intent(in) :: basis
      complex(dp), intent(in) :: ratio  !! From `solvable_ratio`
      type(eigenvalue), intent(out) :: roots(basis%count)
      integer, intent(out) :: status
      complex(dp) :: inverse_square(basis%count), work(4*basis%count), no_left(1), no_right(1)
      complex(dp), allocatable :: matrix(:, :)
      real(dp) :: real_work(2*basis%count)
      integer :: k, n, slowest, least, info

      ! 1/s**2 are the eigenvalues of a diagonal matrix plus a term of rank one, eq. (1-49).
      n = basis%count
      status = status_no_memory
      allocate (matrix(n, n), stat=info)
      if (info /= 0) return
      do k = 1, n
         matrix(:, k) = -ratio/(1 + ratio)*basis%weight(k)/basis%mu**2
         matrix(k, k) = matrix(k, k) + 1/basis%mu(k)**2
      end do
      call zgeev("N", "N", n, matrix, n, inverse_square, no_left, 1, no_right, 1, work, size(work), real_work, info)
      status = merge(status_ok, status_no_eigenvalues, info == 0)
      if (status /= status_ok) return

      ! The smallest vanishes with the absorption, and is lost in rounding. The determinant gives it.
      slowest = minloc(abs(inverse_square), 1)
      inverse_square(slowest) = 1
      inverse_square(slowest) = 1/((1 + ratio)*product(inverse_square*basis%mu**2))

      do k = 1, n
         roots(k) = refine_eigenvalue(basis, ratio, sqrt(1/inverse_square(k)))
      end do
      do k = 1, n - 1
         least = k - 1 + minloc(real(roots(k:)%s, dp), 1)
         if (least /= k) roots([k, least]) = roots([least, k])
      end do
   end subroutine find_eigenvalues

   !> Newton's method on eq. (1-52), cleared of its nearest pole. Successor of POL.
   pure type(eigenvalue) function refine_eigenvalue(basis, ratio, estimate) result(root)
      type(triangular_basis), intent(in) :: basis
      complex(dp), intent(in) :: ratio, estimate
      integer, parameter :: steps = 4
      real(dp) :: strength(basis%count), spacing(basis%count)
      complex(dp) :: shift, pole, others, slope
      integer :: near, step, j

      strength = basis%weight*basis%mu**2
      near = minloc(abs(estimate - basis%mu), 1)
      root%node = basis%mu(near)
      spacing = (root%node - basis%mu)*(root%node + basis%mu)
      shift = (estimate - root%node)*(estimate + root%node)
      do step = 1, steps
         others = 0
         slope = 0
         do j = 1, basis%count
            if (j == near) cycle
            pole = 1/(spacing(j) + shift)
            others = others + strength(j)*pole
            slope = slope + strength(j)*pole**2
         end do
         shift = ratio*(strength(near) + slope*shift**2)/(1 - ratio*(others - slope*shift))
      end do
      root%s = sqrt(root%node**2 + shift)
      root%offset = shift/(root%s + root%node)
   end function refine_eigenvalue

   !> s - mu, without cancellation where mu is the root's own node.
   elemental complex(dp) function gap_to(root, mu)
      type(eigenvalue), intent(in) :: root
      real(dp), intent(in) :: mu

      gap_to = root%offset + (root%node - mu)
   end function gap_to
end module thesis_eigenvalues
