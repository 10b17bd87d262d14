!> The antenna of eq. (1-71) as a quadrature over directions, for the integral of eq. (1-69).
module transport_antenna
   use constants, only: dp, pi
   use transport_quadrature, only: hermite_node, hermite_weight, panel_node, panel_size, panel_weight
   implicit none (type, external)
   private
   public :: antenna, make_antenna, beam_quadrature, steady_quadrature, reach

   !> The gain is cut off at this many half-widths, where it is 2e-16.
   real(dp), parameter :: reach = 6
   !> Enough for the gain alone, to 1e-6, when the intensity is the same all round a ring.
   integer, parameter :: fewest_azimuths = 12

   type :: antenna
      real(dp) :: beam  !! 1/e half-width; infinite if isotropic
      real(dp) :: floor  !! The least gain, which stands for the sidelobes
      real(dp) :: extent  !! The angle from the axis at which the beam meets that floor, or is cut off
      real(dp) :: polar_angle  !! From the inward normal, 0 to pi
      logical :: reversed  !! It leans to the other side of the normal from the wave
      logical :: slanted  !! So is the wave, and the intensity varies with azimuth
   end type antenna

   type(antenna), parameter :: isotropic = antenna(1/epsilon(pi), 0, 2*pi, 0, .false., .false.)

contains

   pure type(antenna) function make_antenna(beam, floor, incidence, angle) result(receiver)
      real(dp), intent(in) :: beam, floor, incidence
      real(dp), intent(in) :: angle  !! From the source, in the plane of incidence
      real(dp) :: pointing

      pointing = incidence + angle
      receiver = antenna(beam, floor, reach*beam, min(abs(pointing), 2*pi - abs(pointing)), &
                         pointing < 0 .neqv. abs(pointing) > pi, incidence > 0)
      if (beam > huge(beam)) then
         receiver%polar_angle = 0
         receiver%floor = 0
      else if (floor > 0) then
         receiver%extent = beam*min(reach, sqrt(-log(floor)))
      end if
   end function make_antenna

   !> Nodes in mu, and weights that hold the gain's Fourier coefficient of one azimuthal order, eq. (S-15).
   !> Each panel lies within one hemisphere, since the intensity jumps between them at a face.
   !> A gain with a floor is the sum of two: the beam above the floor, and the floor in every direction.
   pure recursive subroutine beam_quadrature(receiver, order, terms, refinement, mu, weight)
      type(antenna), intent(in) :: receiver
      integer, intent(in) :: order
      integer, intent(in) :: terms  !! The resolution of the intensity
      real(dp), intent(in) :: refinement  !! That resolution over the first one tried
      real(dp), allocatable, intent(out) :: mu(:, :), weight(:, :)  !! (node, panel)
      real(dp), parameter :: panel_phase = 24  ! Radians of the last term's phase in a panel: four nodes a period
      real(dp), allocatable :: edge(:), all_mu(:, :), all_weight(:, :)
      real(dp) :: width
      integer :: panel

      call panel_edges(receiver, min(reach*receiver%beam/refinement, panel_phase/terms), edge)
      allocate (mu(panel_size, size(edge) - 1), weight(panel_size, size(edge) - 1))
      do panel = 1, size(edge) - 1
         width = edge(panel + 1) - edge(panel)
         call weigh_rings(receiver, order, azimuth_count(receiver, terms), edge(panel) + width*panel_node, &
                          mu(:, panel), weight(:, panel))
         weight(:, panel) = width*panel_weight*weight(:, panel)
      end do
      if (receiver%floor <= 0 .or. order > 0) return
      call beam_quadrature(isotropic, order, terms, refinement, all_mu, all_weight)
      mu = reshape([mu, all_mu], [panel_size, size(mu, 2) + size(all_mu, 2)])
      weight = reshape([weight, receiver%floor*all_weight], shape(mu))
   end subroutine beam_quadrature

   !> The same, but in one Gauss-Hermite panel where the steady intensity is smooth across the beam.
   !> The beam must then be clear of the normal, where the rings close up, and of the faces' plane.
   pure subroutine steady_quadrature(receiver, order, terms, refinement, mu, weight)
      type(antenna), intent(in) :: receiver
      integer, intent(in) :: order, terms
      real(dp), intent(in) :: refinement
      real(dp), allocatable, intent(out) :: mu(:, :), weight(:, :)
      real(dp), parameter :: most_phase = 3  ! Of the last term over a half-width. That term is then good to 2e-12

      if (receiver%floor <= 0 .and. terms*receiver%beam <= most_phase .and. &
          abs(abs(receiver%polar_angle - pi/2) - pi/4) < pi/4 - receiver%extent) then
         allocate (mu(panel_size, 1), weight(panel_size, 1))
         call weigh_rings(receiver, order, merge(16, fewest_azimuths, receiver%slanted), &
                          receiver%polar_angle + receiver%beam*hermite_node, mu, weight)
         weight(:, 1) = receiver%beam*hermite_weight*weight(:, 1)
      else
         call beam_quadrature(receiver, order, terms, refinement, mu, weight)
      end if
   end subroutine steady_quadrature

   !> How many azimuths sample half of each ring.
   pure integer function azimuth_count(receiver, terms) result(count)
      type(antenna), intent(in) :: receiver
      integer, intent(in) :: terms

      count = 32  ! Five to a half-width of the gain
      if (receiver%extent > pi) then
         ! A beam that reaches its own antipode has a cusp there, and takes about one azimuth for two terms.
         count = max(count, count/2*(terms/count))
      else if (receiver%floor <= 0 .and. .not. receiver%slanted .and. receiver%extent < pi/4) then
         count = fewest_azimuths
      end if
   end function azimuth_count

   pure subroutine panel_edges(receiver, longest, edge)
      type(antenna), intent(in) :: receiver
      real(dp), intent(in) :: longest
      real(dp), allocatable, intent(out) :: edge(:)
      real(dp), parameter :: grading(2) = [0.1_dp, 0.01_dp]  ! Towards grazing, where exp(-z/mu) is steep
      real(dp), allocatable :: before(:), after(:)
      real(dp) :: low, high

      low = max(receiver%polar_angle - receiver%extent, 0.0_dp)
      high = min(receiver%polar_angle + receiver%extent, pi)
      if (low >= pi/2 .or. high <= pi/2) then
         edge = evenly(low, high)
      else
         before = evenly(low, pi/2)
         after = evenly(pi/2, high)
         edge = [before(:size(before) - 1), pi/2 - (before(2) - low)*grading, pi/2, &
                 pi/2 + (after(2) - pi/2)*grading(2:1:-1), after(2:)]
      end if

   contains

      pure function evenly(first, last) result(points)
         real(dp), intent(in) :: first, last
         real(dp), allocatable :: points(:)
         real(dp), parameter :: overrun = 1.0e-6_dp  ! So that rounding cannot add a panel to an exact fit
         integer :: count, i

         count = max(ceiling((last - first)/longest - overrun), 1)
         points = [(first + (last - first)*i/count, i=0, count)]
      end function evenly
   end subroutine panel_edges

   !> For each ring of constant polar angle: mu, and the integral round it of the gain above its floor times
   !> cos(order phi), per unit of polar angle.
   !> Here `omp simd` keeps a short loop from being unrolled, which would cost it the vector forms of sin and exp.
   pure subroutine weigh_rings(receiver, order, azimuths, theta, mu, gain)
      type(antenna), intent(in) :: receiver
      integer, intent(in) :: order, azimuths
      real(dp), intent(in) :: theta(panel_size)
      real(dp), intent(out) :: mu(panel_size), gain(panel_size)
      real(dp) :: sine(panel_size)
      integer :: q

      !$omp simd
      do q = 1, panel_size
         sine(q) = sin(theta(q))
         mu(q) = sin(pi/2 - theta(q))
      end do
      if (receiver%polar_angle > 0 .and. receiver%polar_angle < pi) then
         gain = sine*ring_gain(receiver, order, azimuths, theta, sine)
      else if (order == 0) then
         !$omp simd
         do q = 1, panel_size
            gain(q) = 2*pi*sine(q)*(exp(-((theta(q) - receiver%polar_angle)/receiver%beam)**2) - receiver%floor)
         end do
      else
         gain = 0
      end if
   end subroutine weigh_rings

   !> That integral over phi, by the midpoint rule, for an antenna that is off the normal.
   pure function ring_gain(receiver, order, azimuths, theta, sine) result(gain)
      type(antenna), intent(in) :: receiver
      integer, intent(in) :: order, azimuths
      real(dp), intent(in) :: theta(panel_size), sine(panel_size)
      real(dp) :: gain(panel_size)
      real(dp), dimension(panel_size) :: nearest, spread, step, squared_offset
      real(dp), dimension(panel_size) :: half_sine, half_sine_step, half_sine_turn, wave, wave_step, wave_turn
      real(dp) :: edge, pointing_sine, sharpness
      integer :: i, q

      ! Eq. (1-68a) in haversines: hav(offset) = nearest + spread hav(phi).
      edge = merge(sin(min(receiver%extent, pi)/2)**2, 2.0_dp, receiver%extent < pi)
      pointing_sine = sin(receiver%polar_angle)
      !$omp simd
      do q = 1, panel_size
         nearest(q) = sin((theta(q) - receiver%polar_angle)/2)**2
         spread(q) = max(sine(q)*pointing_sine, tiny(1.0_dp))
         step(q) = asin(sqrt(min(max(edge - nearest(q), 0.0_dp), spread(q))/spread(q)))*(2.0_dp/azimuths)
         half_sine(q) = sin(step(q)/4)
      end do

      ! sin(phi/2) and cos(order phi) go from one azimuth to the next by their second differences.
      half_sine_step = 2*half_sine
      half_sine_turn = half_sine_step**2
      wave = 0
      if (order > 0) then
         !$omp simd
         do q = 1, panel_size
            wave(q) = sin(order*step(q)/4)**2
         end do
      end if
      wave_turn = 16*wave*(1 - wave)
      wave = 1 - 2*wave
      wave_step = 0

      gain = 0
      sharpness = 1/receiver%beam**2
      do i = 1, azimuths
         call square_angles(receiver, nearest + spread*half_sine**2, squared_offset)
         !$omp simd
         do q = 1, panel_size
            squared_offset(q) = exp(-sharpness*squared_offset(q))
         end do
         gain = gain + (squared_offset - receiver%floor)*wave
         half_sine_step = half_sine_step - half_sine_turn*half_sine
         half_sine = half_sine + half_sine_step
         wave_step = wave_step - wave_turn*wave
         wave = wave + wave_step
      end do
      gain = merge(2*step*gain, 0.0_dp, order*step < pi)  ! Past the sampling limit only aliases are left.
      if (receiver%reversed .and. mod(order, 2) == 1) gain = -gain
   end function ring_gain

   !> The squares of angles within the beam, from their haversines.
   pure subroutine square_angles(receiver, haversine, squared)
      type(antenna), intent(in) :: receiver
      real(dp), intent(in) :: haversine(panel_size)
      real(dp), intent(out) :: squared(panel_size)
      real(dp), parameter :: series_beam = 0.125_dp  ! Up to this half-width, the gain is still good to rounding
      integer :: k, q
      real(dp), parameter :: taylor(8) = [(2*4.0_dp**k*gamma(k + 0.0_dp)**2/gamma(2*k + 1.0_dp), k=1, 8)]
      real(dp) :: h

      if (receiver%beam <= series_beam) then
         !$omp simd private(h)
         do q = 1, panel_size
            h = haversine(q)
            squared(q) = h*(taylor(1) + h*(taylor(2) + h*(taylor(3) + h*(taylor(4) &
                         + h*(taylor(5) + h*(taylor(6) + h*(taylor(7) + h*taylor(8))))))))
         end do
      else
         !$omp simd
         do q = 1, panel_size
            squared(q) = 4*asin(sqrt(min(haversine(q), 1.0_dp)))**2
         end do
      end if
   end subroutine square_angles
end module transport_antenna
