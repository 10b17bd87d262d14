!> The plan of a march along a profile: its steps, the floor that its grid follows, its ceiling and its cell.
!>
!> Equations (D-n), here and in the rest of this folder, are those of docs/diffraction-method.md.
module wave_march_grid
   use, intrinsic :: iso_c_binding, only: c_bool
   use constants, only: dp, earth_radius, pi
   use status_codes, only: status_no_memory
   use site_profile, only: profile, soil
   implicit none (type, external)
   private
   public :: wave_options, vertical_grid, march_grid, plan_grid, piece_after, node_after, smooth_step
   public :: most_halvings, most_stages, soil_impedance, passband, accepted

   integer, parameter :: most_halvings = 10, most_stages = 22
   real(dp), parameter :: passband = 0.69_dp  !! Of the highest wavenumber, that a thousand steps leave whole
   real(dp), parameter :: accepted = 0.72_dp  !! The share of it at which an antenna's waves are tapered off

   type, bind(c) :: wave_options
      real(dp) :: wavenumber
      logical(c_bool) :: is_vertical
      real(dp) :: fineness  !! 1 for a link. Twice that halves every step
      real(dp) :: longest_step
   end type wave_options

   type :: vertical_grid
      real(dp) :: wavenumber  !! Scaled for the path's slope, eq. (D-3)
      real(dp) :: wide  !! w of eq. (D-2)
      real(dp) :: highest  !! Of the vertical wavenumbers that are carried
      real(dp) :: steepest_slope, accepted_slope  !! From the floor: of any wave, and of those at that taper
      real(dp) :: cell
      complex(dp) :: impedance  !! b of eq. (D-5)
   end type vertical_grid

   !> Nodes count from 0, at the transmitter. Step i ends at node i.
   type :: march_grid
      type(vertical_grid) :: grid
      integer :: steps
      real(dp) :: stride  !! The longest step. Every other is a stride halved some times
      real(dp) :: tilt, chord  !! The slopes between the ground's two ends, and between the antennas
      real(dp) :: softness, headroom  !! The absorber's scale, and the height that it takes, eq. (D-7)
      real(dp) :: bulge  !! The slope, at the transmitter, of the round earth on this grid
      real(dp), allocatable :: x(:), ground(:), floor(:), ceiling(:), slope(:)
      real(dp), allocatable :: roof(:)  !! The height of any building that a node's screen stands for
      real(dp), allocatable :: slopes(:, :)  !! The floor's least and greatest, up to each node
      integer, allocatable :: halvings(:), soil(:)
      integer, allocatable :: touched(:)  !! The nodes on which the ceiling rests
      integer, allocatable :: inside(:)  !! How many steps a wooded one is from the nearest that has no trees
   end type march_grid

contains

   !> `levels` are the elevations of the two ends. A radial has no far end: it serves places up to `clearance` high.
   pure subroutine plan_grid(cut, options, levels, is_radial, clearance, self, status)
      type(profile), intent(in) :: cut
      type(wave_options), intent(in) :: options
      real(dp), intent(in) :: levels(2), clearance
      logical, intent(in) :: is_radial
      type(march_grid), intent(inout) :: self
      integer, intent(out) :: status
      real(dp), parameter :: steepest_floor = 0.5_dp, widest_band = 1.25_dp, usual_work = 2.0e7_dp, most_work = 2.0e9_dp
      real(dp) :: length, k, densest, margin, least_margin, band, needed, spread, height, stride, work, low, high
      real(dp) :: sines(2)
      integer :: n, i

      k = options%wavenumber
      length = cut%pieces(cut%count)%x
      densest = maxval([(density(cut, i, k), i=1, cut%count)])
      self%tilt = (cut%pieces(cut%count)%ground - cut%pieces(0)%ground)/length
      self%chord = merge(self%tilt, (levels(2) - levels(1))/length, is_radial)
      self%softness = merge(0.15_dp, 0.2_dp, options%fineness < 1)*sqrt(2*pi/k*length)*max(options%fineness, 1.0_dp)
      stride = min(length/8, options%longest_step)
      call lay_steps(cut, options, stride, densest, is_radial, self, status)
      if (status /= 0) return
      call lay_ceiling(cut, levels, clearance, self)
      n = self%steps
      height = sum(self%ceiling(:n) - self%ground(:n))/(n + 1) + 14*self%softness
      call lay_floor(self%tilt - steepest_floor, self%tilt + steepest_floor, self)
      self%grid%wide = 1/(1 + (k/4*sum((self%slope(1:n) - self%tilt)**2*(self%x(1:n) - self%x(:n - 1))))**2)
      spread = maxval(abs(self%slope(1:n) - self%chord))
      needed = maxval(abs(self%slope([1, merge(1, n, is_radial)]) - self%chord))

      ! Eq. (D-6): the angles beyond the path's own, which carry what edges diffract, are cut first.
      least_margin = 4*sqrt(densest/k) + 10/sqrt(k*length) + 0.02_dp
      margin = max(merge(0.25_dp, 0.6_dp, options%fineness < 1), least_margin)
      do
         band = min(max((spread + margin)/passband, (needed + margin/2)/0.43_dp), widest_band, &
                    0.9_dp/sqrt(self%grid%wide + tiny(k)))
         self%grid%wavenumber = k*((1 + self%grid%wide*(self%chord - self%tilt)**2)/(1 + self%chord**2))**1.5_dp
         self%grid%highest = band*self%grid%wavenumber
         self%grid%cell = pi/self%grid%highest
         sines = [0.98_dp, accepted]*self%grid%highest/self%grid%wavenumber
         self%grid%steepest_slope = sines(1)/sqrt(1 - self%grid%wide*sines(1)**2)
         self%grid%accepted_slope = sines(2)/sqrt(1 - self%grid%wide*sines(2)**2)
         stride = min(length/8, options%longest_step, sqrt(height*length/(n*self%grid%steepest_slope)))
         work = (height + stride*self%grid%steepest_slope)/self%grid%cell*(n + length/stride)
         if (work > usual_work*min(options%fineness, 1.0_dp) .and. margin > least_margin) then
            margin = max(0.8_dp*margin, least_margin)
         else if (work > 5*usual_work*min(options%fineness, 1.0_dp) .and. spread > margin) then
            spread = 0.8_dp*spread  ! The floor then follows less of the ground, and the strings serve more of it
            needed = 0.8_dp*needed
         else if (work > most_work .or. maxval(self%ceiling(:n) - self%floor(:n)) + height &
                  + stride*self%grid%steepest_slope > self%grid%cell*2.0_dp**(most_stages - 2)) then
            spread = 0.8_dp*spread
            needed = 0.8_dp*needed
            margin = 0.8_dp*margin
            least_margin = margin
         else
            exit
         end if
      end do

      self%grid%cell = self%grid%cell/max(options%fineness, 1.0_dp)
      stride = stride/max(options%fineness, 1.0_dp)
      if (stride < self%stride) then
         call lay_steps(cut, options, stride, densest, is_radial, self, status)
         if (status /= 0) return
         call lay_ceiling(cut, levels, clearance, self)
      end if
      low = min(max(self%tilt - steepest_floor, self%chord - passband*band + least_margin/2), self%tilt)
      high = max(min(self%tilt + steepest_floor, self%chord + passband*band - least_margin/2), self%tilt)
      call lay_floor(low - length/earth_radius, high + length/earth_radius, self)
      self%bulge = merge(0.0_dp, length/(2*earth_radius), is_radial)
      self%softness = max(self%softness, 3*self%grid%cell)
      self%headroom = self%softness*(log(length/self%stride) + 9)
   end subroutine plan_grid

   !> Halve each stride until its trees are thin, its ground is nearly straight, and shores and walls are placed.
   pure subroutine lay_steps(cut, options, longest, densest, is_radial, self, status)
      type(profile), intent(in) :: cut
      type(wave_options), intent(in) :: options
      real(dp), intent(in) :: longest, densest
      logical, intent(in) :: is_radial
      type(march_grid), intent(inout) :: self
      integer, intent(out) :: status
      integer, parameter :: ticks = 2**most_halvings, fewest_wooded = 100
      real(dp) :: length, wavelength, thickest, shortest, from, to, rise, thickness, stray, to_end, summit, summit_x
      real(dp) :: left, right
      logical :: has_edge
      integer :: strides, stride, tick, halvings, first, i, n

      length = cut%pieces(cut%count)%x
      wavelength = 2*pi/options%wavenumber
      thickest = 0.25_dp/options%fineness
      shortest = max(min(wavelength, length/16), length/4.0e4_dp, 0.1_dp)/options%fineness
      self%stride = longest
      if (densest*longest > thickest) self%stride = longest*fraction(thickest/(densest*longest))
      strides = ceiling(length/self%stride)
      self%stride = length/strides
      n = strides*2**min(max(exponent(self%stride/shortest), 0), most_halvings)
      if (allocated(self%x)) deallocate (self%x, self%ground, self%floor, self%ceiling, self%slope, self%halvings, &
                                         self%soil, self%inside, self%roof, self%slopes, self%touched)
      allocate (self%x(0:n), self%ground(0:n), self%floor(0:n), self%ceiling(0:n), self%slope(n), self%halvings(n), &
                self%soil(n), self%inside(n), self%roof(0:n), self%slopes(2, n), self%touched(0:n), stat=status)
      if (status /= 0) status = status_no_memory
      if (status /= 0) return
      self%roof(0) = 0
      self%x(0) = 0
      self%ground(0) = cut%pieces(0)%ground
      left = self%ground(0)
      n = 0
      first = 1
      do stride = 0, strides - 1
         tick = 0
         do while (tick < ticks)
            from = self%x(n)
            first = piece_after(cut, first, from)
            do halvings = max(most_halvings - trailz(tick), 0), most_halvings
               to = self%stride*(stride + real(tick + shiftr(ticks, halvings), dp)/ticks)
               i = piece_after(cut, first, to - 1.0e-9_dp*length)
               associate (a => cut%pieces(i - 1), b => cut%pieces(i), corners => cut%pieces(first:i - 1))
                  right = a%ground + (b%ground - a%ground)*(to - a%x)/(b%x - a%x)
                  rise = (right - left)/(to - from)
                  stray = maxval(abs(corners%ground - left - rise*(corners%x - from)))
                  has_edge = any(corners%soil /= b%soil .or. corners%roof /= b%roof)
                  summit = maxval(corners%ground)
                  if (i > first) summit_x = corners(maxloc(corners%ground, 1))%x
               end associate
               thickness = 0
               do i = first, i
                  thickness = max(thickness, density(cut, i, options%wavenumber)*(to - from))
               end do
               if (to - from < 2*shortest .or. halvings == most_halvings) exit
               to_end = merge(from, min(from, length - to), is_radial)
               if (to - from > 0.45_dp*to_end) thickness = 4*thickness
               if (is_radial .and. to - from > max(from/6, 1.0_dp)) cycle
               if (has_edge .and. to - from > to_end/(16*options%fineness)) cycle
               if (thickness > 0 .and. to - from > length/(fewest_wooded*options%fineness)) cycle
               if (thickness <= thickest*1.001_dp .and. stray*options%fineness**2 &
                   <= 0.01_dp*sqrt(wavelength*min(to_end + to - from, 300.0_dp))*merge(2, 1, options%fineness < 1)) exit
            end do
            n = n + 1
            tick = tick + shiftr(ticks, halvings)
            self%x(n) = to
            self%halvings(n) = halvings
            i = piece_after(cut, first, (from + to)/2)
            self%soil(n) = cut%pieces(i)%soil
            self%roof(n - 1) = max(self%roof(n - 1), maxval(cut%pieces(first:i)%roof))
            self%roof(n) = maxval(cut%pieces(i:piece_after(cut, i, to))%roof)
            self%inside(n) = merge(merge(self%inside(max(n - 1, 1)) + 1, ticks, n > 1), 0, thickness > 0)
            self%ground(n) = right
            if (summit > max(left, right)) then  ! A peak between two nodes moves to the nearer
               i = merge(n, n - 1, summit_x > (from + to)/2)
               if (i > 0 .and. to < length*(1 - 1.0e-9_dp)) self%ground(i) = max(self%ground(i), summit)
            end if
            left = right
         end do
      end do
      self%steps = n
      do i = n - 1, 1, -1
         self%inside(i) = min(self%inside(i), self%inside(i + 1) + 1)
      end do
      self%ground(:n) = self%ground(:n) + self%x(:n)*(merge(0.0_dp, length, is_radial) - self%x(:n))/(2*earth_radius)
   end subroutine lay_steps

   !> The highest line under the ground whose slope is within limits. Any ground above it is a screen to the wave.
   pure subroutine lay_floor(low, high, self)
      real(dp), intent(in) :: low, high
      type(march_grid), intent(inout) :: self
      integer :: i, n

      n = self%steps
      self%floor(0) = self%ground(0)
      do i = 1, n
         self%floor(i) = min(self%ground(i), self%floor(i - 1) + high*(self%x(i) - self%x(i - 1)))
      end do
      do i = n, 1, -1
         self%floor(i - 1) = min(self%floor(i - 1), self%floor(i) - low*(self%x(i) - self%x(i - 1)))
      end do
      self%slope(:n) = (self%floor(1:n) - self%floor(:n - 1))/(self%x(1:n) - self%x(:n - 1))
      self%slopes(:, 1) = self%slope(1)
      do i = 2, n
         self%slopes(:, i) = [min(self%slopes(1, i - 1), self%slope(i)), max(self%slopes(2, i - 1), self%slope(i))]
      end do
   end subroutine lay_floor

   !> A string pulled taut over the antennas and the tallest trees and roofs.
   pure subroutine lay_ceiling(cut, levels, clearance, self)
      type(profile), intent(in) :: cut
      real(dp), intent(in) :: levels(2), clearance
      type(march_grid), intent(inout) :: self
      integer :: i, n, legs

      n = self%steps
      associate (top => self%ceiling, x => self%x, touched => self%touched)
         top(:n) = self%ground(:n) + max(maxval(cut%boundaries(:cut%boundary_count)%height), maxval(self%roof(:n)))
         top([0, n]) = max(top([0, n]), levels)
         top(:n) = top(:n) + clearance
         touched(0) = 0
         legs = 0
         do i = 1, n
            do while (legs > 0)
               if (slope(touched(legs - 1), touched(legs)) > slope(touched(legs), i)) exit
               legs = legs - 1
            end do
            legs = legs + 1
            touched(legs) = i
         end do
         do i = 1, legs
            associate (from => touched(i - 1), to => touched(i))
               top(from + 1:to - 1) = top(from) + slope(from, to)*(x(from + 1:to - 1) - x(from))
            end associate
         end do
      end associate

   contains

      pure real(dp) function slope(from, to)
         integer, intent(in) :: from, to

         slope = (self%ceiling(to) - self%ceiling(from))/(self%x(to) - self%x(from))
      end function slope
   end subroutine lay_ceiling

   !> The first piece, from a given one, that ends past x; or the last.
   pure integer function piece_after(cut, start, x) result(i)
      type(profile), intent(in) :: cut
      integer, intent(in) :: start
      real(dp), intent(in) :: x

      do i = start, cut%count - 1
         if (cut%pieces(i)%x > x) return
      end do
      i = cut%count
   end function piece_after

   !> The first node, from 1, that is at or past x; or the last.
   pure integer function node_after(self, x) result(node)
      type(march_grid), intent(in) :: self
      real(dp), intent(in) :: x
      integer :: span

      node = 1
      span = self%steps
      do while (span > 1)
         node = merge(node + span/2, node, self%x(node + span/2 - 1) < x)
         span = span - span/2
      end do
   end function node_after

   !> The most that a metre of one piece's trees does to the wave, as an extinction.
   pure real(dp) function density(cut, i, wavenumber)
      type(profile), intent(in) :: cut
      integer, intent(in) :: i
      real(dp), intent(in) :: wavenumber
      complex(dp) :: medium
      integer :: j

      medium = 0
      density = 0
      do j = cut%pieces(i)%last, cut%pieces(i)%first, -1
         medium = medium - cut%boundaries(j)%change
         density = max(density, medium%re, wavenumber*abs(medium%im))
      end do
   end function density

   !> The sine of the grazing angle at which the soil would reflect nothing, for a wave that has the given one.
   pure complex(dp) function soil_impedance(options, surface, sine)
      type(wave_options), intent(in) :: options
      type(soil), intent(in) :: surface
      real(dp), intent(in) :: sine
      real(dp), parameter :: free_space_ohms = 376.7303_dp

      associate (relative => cmplx(surface%permittivity, free_space_ohms*surface%conductivity/options%wavenumber, dp))
         soil_impedance = sqrt(relative - 1 + sine**2)/merge(relative, (1.0_dp, 0.0_dp), logical(options%is_vertical))
      end associate
   end function soil_impedance

   !> 0 up to 0, and 1 from 1.
   elemental real(dp) function smooth_step(x)
      real(dp), intent(in) :: x

      smooth_step = min(max(x, 0.0_dp), 1.0_dp)
      smooth_step = smooth_step**2*(3 - 2*smooth_step)
   end function smooth_step
end module wave_march_grid
