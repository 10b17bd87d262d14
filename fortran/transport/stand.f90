!> A stand of forest under a plane wave, and the Legendre moments of its phase function.
module transport_stand
   use constants, only: dp, pi
   use transport_quadrature, only: panel_node, panel_size, panel_weight
   implicit none (type, external)
   private
   public :: lit_stand, is_finite, first_terms, phase_moments

   type :: lit_stand
      real(dp) :: albedo, alpha
      real(dp) :: lobe  !! 1/e half-width, in radians
      real(dp) :: thickness  !! Optical; infinite for a half-space
      real(dp) :: incidence  !! Radians from the normal
   end type lit_stand

contains

   pure logical function is_finite(stand)
      type(lit_stand), intent(in) :: stand

      is_finite = stand%thickness <= huge(1.0_dp)
   end function is_finite

   !> The coarsest resolution worth solving at: the lobe's moments have fallen to 1e-3 there.
   pure integer function first_terms(stand)
      type(lit_stand), intent(in) :: stand
      real(dp), parameter :: terms_per_inverse_width = 5.25_dp

      first_terms = 32
      if (stand%alpha > 0) first_terms = max(32, 8*ceiling(terms_per_inverse_width/stand%lobe/8))
   end function first_terms

   !> g_l of eq. (1-5a), with the Gaussian lobe normalised on the sphere.
   pure function phase_moments(stand, last) result(moment)
      type(lit_stand), intent(in) :: stand
      integer, intent(in) :: last
      real(dp) :: moment(0:last)
      real(dp), parameter :: reach = 6.2_dp  ! In half-widths; the lobe is below rounding beyond it.
      real(dp), allocatable, dimension(:) :: theta, versine, weighted, step
      real(dp) :: span, total, keep, turn
      integer :: degree, panels, l, i

      span = min(reach*stand%lobe, pi)
      degree = last
      if (span < pi) degree = min(last, ceiling(2*reach/stand%lobe))  ! Else a cusp at the back keeps them alive.
      panels = ceiling((degree*span + 40)/14)
      allocate (theta(panel_size*panels), weighted(panel_size*panels), step(panel_size*panels))
      do i = 1, panels
         theta((i - 1)*panel_size + 1:i*panel_size) = (i - 1 + panel_node)*(span/panels)
         weighted((i - 1)*panel_size + 1:i*panel_size) = panel_weight
      end do
      versine = 2*sin(theta/2)**2
      weighted = weighted*sin(theta)*exp(-(theta/stand%lobe)**2)
      weighted = weighted*(stand%alpha/sum(weighted))

      ! Legendre's recurrence in differences, which keeps its precision near the axis.
      moment = 0
      moment(0) = 1
      step = 0
      do l = 1, degree
         keep = real(l - 1, dp)/l
         turn = 1 + keep
         total = 0
         !$omp simd reduction(+:total)
         do i = 1, size(theta)
            step(i) = keep*step(i) - turn*versine(i)*weighted(i)
            weighted(i) = weighted(i) + step(i)
            total = total + weighted(i)
         end do
         moment(l) = total
      end do
   end function phase_moments
end module transport_stand
