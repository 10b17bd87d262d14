!> A stand of forest, and the Legendre moments of its phase function.
module transport_stand
   use constants, only: dp, pi
   use transport_quadrature, only: laguerre_node, laguerre_weight, panel_node, panel_weight
   implicit none (type, external)
   private
   public :: uniform_stand, is_finite, first_terms, phase_moments, truncation, terms_multiple

   integer, parameter :: terms_multiple = 8  !! The solver's loops rely on there being a multiple of four modes

   type :: uniform_stand
      real(dp) :: albedo, alpha
      real(dp) :: lobe  !! 1/e half-width, in radians
      real(dp) :: thickness  !! Optical; infinite for a half-space
   end type uniform_stand

contains

   pure logical function is_finite(stand)
      type(uniform_stand), intent(in) :: stand

      is_finite = stand%thickness <= huge(1.0_dp)
   end function is_finite

   !> The coarsest resolution worth solving at, eq. (S-18).
   pure integer function first_terms(stand)
      type(uniform_stand), intent(in) :: stand
      real(dp), parameter :: terms_per_inverse_width = 5.25_dp  ! The lobe's moments have fallen to 1e-3 there
      integer, parameter :: fewest = 32  ! For the faces, which need terms however wide the lobe is

      first_terms = 0
      if (stand%alpha > 0) first_terms = terms_multiple*ceiling(terms_per_inverse_width/stand%lobe/terms_multiple)
      first_terms = max(first_terms, fewest)
   end function first_terms

   !> g_l of eq. (S-2): eq. (1-5a), with the Gaussian lobe normalised on the sphere.
   pure function phase_moments(stand, last) result(moment)
      type(uniform_stand), intent(in) :: stand
      integer, intent(in) :: last
      real(dp) :: moment(0:last)
      real(dp), parameter :: reach = 6.5_dp  ! In half-widths; the lobe is below rounding beyond it.
      real(dp), parameter :: last_phase = 12.4_dp  ! So are its moments, past this degree times its half-width.
      real(dp), parameter :: panel_phase = 14  ! Radians of a polynomial's phase that a panel integrates to rounding
      real(dp), parameter :: lobe_phase = 40  ! The lobe's own shape counts as this much more
      real(dp), allocatable, dimension(:) :: theta, weight
      integer :: degree, panels, i

      moment = 0
      if (reach*stand%lobe < pi) then
         theta = stand%lobe*sqrt(laguerre_node)
         degree = min(last, ceiling(last_phase/stand%lobe))
         call project_lobe(stand%alpha, theta, laguerre_weight/theta, moment(:degree))
      else
         ! The lobe reaches the back, where its cusp keeps every moment alive.
         panels = ceiling((last*pi + lobe_phase)/panel_phase)
         theta = [((i + panel_node)*(pi/panels), i=0, panels - 1)]
         weight = [(panel_weight, i=1, panels)]
         call project_lobe(stand%alpha, theta, weight*exp(-(theta/stand%lobe)**2), moment)
      end if
   end function phase_moments

   !> Legendre's recurrence in differences, which keeps its precision near the axis.
   pure subroutine project_lobe(alpha, theta, weight, moment)
      real(dp), intent(in) :: alpha
      real(dp), contiguous, intent(in) :: theta(:), weight(:)  !! A rule for the lobe times a function of theta
      real(dp), intent(out) :: moment(0:)
      real(dp), dimension(size(theta)) :: versine, weighted, step
      real(dp) :: total, keep
      integer :: l, i

      versine = 2*sin(theta/2)**2
      weighted = weight*sin(theta)
      weighted = weighted*(alpha/sum(weighted))
      moment(0) = 1
      step = 0
      do l = 1, ubound(moment, 1)
         keep = real(l - 1, dp)/l
         total = 0
         !$omp simd reduction(+:total)
         do i = 1, 8*(size(theta)/8)
            step(i) = keep*step(i) - (1 + keep)*versine(i)*weighted(i)
            weighted(i) = weighted(i) + step(i)
            total = total + weighted(i)
         end do
         moment(l) = total
      end do
   end subroutine project_lobe

   !> The size of the first moments that a resolution leaves out: g of eq. (S-20).
   pure real(dp) function truncation(moment, terms)
      integer, intent(in) :: terms
      real(dp), intent(in) :: moment(0:terms + 1)

      truncation = max(abs(moment(terms)), abs(moment(terms + 1)))
   end function truncation
end module transport_stand
