!> The Gauss-Legendre panel from which the lobe's and the antenna's integrals are built.
module transport_quadrature
   use constants, only: dp
   implicit none (type, external)
   private
   public :: panel_size, panel_node, panel_weight

   integer, parameter :: panel_size = 16
   real(dp), parameter :: half_node(8) = [ &
      0.0950125098376374402_dp, 0.281603550779258913_dp, 0.458016777657227386_dp, 0.617876244402643748_dp, &
      0.755404408355003034_dp, 0.865631202387831744_dp, 0.944575023073232576_dp, 0.989400934991649933_dp]
   real(dp), parameter :: half_weight(8) = [ &
      0.189450610455068496_dp, 0.182603415044923589_dp, 0.169156519395002538_dp, 0.149595988816576732_dp, &
      0.124628971255533872_dp, 0.0951585116824927848_dp, 0.0622535239386478929_dp, 0.0271524594117540949_dp]

   !> On the interval from 0 to 1
   real(dp), parameter :: panel_node(panel_size) = [1 - half_node(8:1:-1), 1 + half_node]/2
   real(dp), parameter :: panel_weight(panel_size) = [half_weight(8:1:-1), half_weight]/2
end module transport_quadrature
