!> The field on the grid, and its way from node to node through the air, the trees and the absorber.
module wave_march
   use, intrinsic :: iso_c_binding, only: sp => c_float
   use constants, only: dp, pi
   use site_antenna, only: antenna, gains, is_isotropic
   use site_directions, only: rows
   use site_profile, only: profile, soil
   use status_codes, only: status_no_memory, status_ok
   use wave_march_grid, only: march_grid, most_halvings, most_stages, passband, soil_impedance, wave_options
   use wave_fourier, only: allocate_aligned, make_transform, phasors, transform
   use wave_propagator, only: cross_air, correction_cells, find_correction, make_air, make_correction, multiply, radiate
   use wave_screen, only: begin_screens, lay_screen, screen, table
   implicit none (type, external)
   private
   public :: wavefront, set_out, match_soil, enter_node, leave_node, take_step, overlap, field_at

   !> A grid with the field on it. One march leaves its transforms for the next.
   type, extends(march_grid) :: wavefront
      integer :: node, n
      integer :: status = 0  !! Not 0 once a table has found no room
      type(screen) :: trees
      real(dp) :: source_level, leaning  !! The transmitter's elevation; 1 if waves are absorbed along the ray from it
      real(sp), allocatable :: field(:), spare(:)  !! The first n are real parts, and the next n imaginary
      real(sp), allocatable :: absorber(:), added(:)
      type(transform) :: plans(most_stages)
      type(table) :: air(-1:most_halvings, most_stages), impedance_correction(0:most_halvings)
   end type wavefront

contains

   !> Take the first step, from the transmitter, once the soil is matched.
   pure subroutine set_out(self, source, heading, is_radial, status)
      type(wavefront), intent(inout) :: self
      type(antenna), intent(in) :: source
      real(dp), intent(in) :: heading(2)
      logical, intent(in) :: is_radial
      integer, intent(out) :: status
      integer :: most, cells, j

      self%air = table()
      most = cells_for(self, maxval(self%ceiling(:self%steps) - self%floor(:self%steps)))
      call allocate_aligned(self%field, 2*most, status)
      if (status == 0) call allocate_aligned(self%spare, 4*most, status)
      if (status == 0) call allocate_aligned(self%added, 4*most, status)
      if (status == 0) call begin_screens(self%trees, most, status)
      do j = 6, trailz(most) + 1
         if (status == 0 .and. self%plans(j)%n == 0) call make_transform(2**j, self%plans(j), status)
      end do
      if (status /= 0) status = status_no_memory
      if (status /= status_ok) return
      cells = int(self%headroom/self%grid%cell)
      self%absorber = exp(-exp([(real(2.8_dp + (j - cells)*self%grid%cell/self%softness, sp), j=1, cells)]))
      self%node = 0
      self%source_level = source%position(3)
      self%leaning = merge(1, 0, is_radial)
      self%n = cells_needed(self, 0)
      call antenna_field(self, source, heading, 1, merge(1.0_dp, 0.5_dp, is_radial), self%field(1:))
      self%node = 1
   end subroutine set_out

   !> Eq. (D-5): the impedance with which the grid reflects as the rough soil does, for a ray of one slope.
   pure subroutine match_soil(options, surface, slope, self)
      type(wave_options), intent(in) :: options
      type(soil), intent(in) :: surface
      real(dp), intent(in) :: slope
      type(wavefront), intent(inout) :: self
      real(dp) :: sine, half_turn
      complex(dp) :: reflection

      associate (grid => self%grid, k => options%wavenumber)
         sine = max(min(slope/sqrt(1 + grid%wide*slope**2), passband*grid%highest/grid%wavenumber), 1.0e-6_dp)
         reflection = (sine - soil_impedance(options, surface, sine))/(sine + soil_impedance(options, surface, sine)) &
                      *exp(-min(2*(k*sine*surface%roughness)**2, 40.0_dp))
         half_turn = grid%wavenumber*sine*grid%cell/2
         grid%impedance = k*sine*(1 - reflection)/(1 + reflection)/hypot(1.0_dp, self%tilt)*tan(half_turn)/half_turn
      end associate
      self%impedance_correction = table()
   end subroutine match_soil

   !> Pass through the first half of this node's screen.
   pure subroutine enter_node(self, cut, wavenumber, is_last)
      type(wavefront), intent(inout) :: self
      type(profile), intent(in) :: cut
      real(dp), intent(in) :: wavenumber
      logical, intent(in) :: is_last  !! The receiver's own step follows

      associate (x => self%x(self%node), rise => self%floor(self%node) - self%source_level)
         call lay_screen(self%trees, self%march_grid, cut, self%node, is_last, wavenumber, self%n, &
                         (1 - self%leaning)*self%chord + self%leaning*rise/x, self%leaning*self%grid%cell/x)
      end associate
      call multiply(self%trees%cells, self%trees%half(:, 1), self%trees%half(:, 2), self%field(1:), &
                    self%field(self%n + 1:))
   end subroutine enter_node

   !> The second half of the screen, and the turn to the next step's slope. A sharp turn is taken in parts, and
   !> between them the waves that it has made too steep for the grid are taken out.
   pure subroutine leave_node(self)
      type(wavefront), intent(inout) :: self
      real(dp), parameter :: sharpest = 0.25_dp
      real(dp) :: turn
      integer :: parts, part, first, last, n

      call multiply(self%trees%cells, self%trees%half(:, 1), self%trees%half(:, 2), self%field(1:), &
                    self%field(self%n + 1:))
      if (starts_stride(self, self%node)) then
         first = min(int((self%ceiling(self%node) - self%floor(self%node))/self%grid%cell), self%n)
         last = min(first + size(self%absorber), self%n)
         do part = 0, self%n, self%n
            self%field(part + first + 1:part + last) = self%field(part + first + 1:part + last) &
                                                       *self%absorber(:last - first)
            self%field(part + last + 1:part + self%n) = 0
         end do
         n = cells_needed(self, self%node)
         if (n /= self%n) then
            self%field(n + 1:n + min(n, self%n)) = self%field(self%n + 1:self%n + min(n, self%n))
            self%field(self%n + 1:n) = 0
            self%field(n + self%n + 1:2*n) = 0
            self%n = n
         end if
      end if
      turn = (self%slope(self%node) - self%slope(self%node + 1))*self%grid%wavenumber
      parts = ceiling(abs(turn)/(sharpest*self%grid%highest) - 1.0e-12_dp)
      do part = 1, parts
         if (part > 1) call through_air(self, -1)
         call tilt(self%n/64, turn*self%grid%cell/parts, self%field(1:))
      end do
   end subroutine leave_node

   pure subroutine take_step(self)
      type(wavefront), intent(inout) :: self
      integer :: cells, wide

      self%node = self%node + 1
      associate (halvings => self%halvings(self%node), n => self%n)
         cells = correction_cells(self%grid, self%stride/2**halvings)
         wide = 2**exponent(2.0*cells - 1)
         associate (correction => self%impedance_correction(halvings), plan => self%plans(trailz(wide)))
            if (.not. allocated(correction%values)) then
               if (self%status == 0) call allocate_aligned(correction%values, 2*wide, self%status)
               if (self%status /= 0) return
               call make_correction(self%grid, self%stride/2**halvings, plan, correction%values(1:), self%spare(1:))
            end if
            call find_correction(plan, correction%values(1:), cells, n, self%field(1:), self%added(1:), self%spare(1:))
         end associate
         call through_air(self, halvings)
         self%field(1:cells) = self%field(1:cells) + self%added(1:cells)
         self%field(n + 1:n + cells) = self%field(n + 1:n + cells) + self%added(wide + 1:wide + cells)
      end associate
   end subroutine take_step

   !> With -1 halvings, the step has no length.
   pure subroutine through_air(self, halvings)
      type(wavefront), intent(inout) :: self
      integer, intent(in) :: halvings

      associate (air => self%air(halvings, trailz(self%n)), plan => self%plans(trailz(self%n)))
         if (.not. allocated(air%values)) then
            if (self%status == 0) call allocate_aligned(air%values, 4*self%n, self%status)
            if (self%status /= 0) return
            call make_air(self%grid, merge(self%stride*0.5_dp**halvings, 0.0_dp, halvings >= 0), plan, air%values(1:))
         end if
         call cross_air(plan, air%values(1:), self%field(1:), self%spare(1:))
      end associate
   end subroutine through_air

   !> What a receiver takes from the field at the last node but one. By reciprocity, that is its own field there.
   pure subroutine overlap(self, receiver, heading, amplitude)
      type(wavefront), intent(inout) :: self
      type(antenna), intent(in) :: receiver
      real(dp), intent(in) :: heading(2)
      complex(dp), intent(out) :: amplitude

      associate (n => self%n, own => self%spare(1:2*self%n), field => self%field(1:2*self%n))
         call antenna_field(self, receiver, -heading, -1, 0.5_dp, own)
         amplitude = self%grid%cell*sum(cmplx(own(:n), own(n + 1:), dp)*cmplx(field(:n), field(n + 1:), dp))
      end associate
   end subroutine overlap

   pure subroutine antenna_field(self, source, heading, sense, share, field)
      type(wavefront), intent(in) :: self
      type(antenna), intent(in) :: source
      real(dp), intent(in) :: heading(2), share
      integer, intent(in) :: sense  !! 1 at the start, and -1 at the end
      real(sp), intent(out) :: field(self%n, 2)

      associate (step => merge(1, self%steps, sense > 0), node => merge(0, self%steps, sense > 0))
         call radiate(self%grid, source, heading, sense*self%slope(step), source%position(3) - self%floor(node), &
                      self%x(step) - self%x(step - 1), share, self%plans(trailz(self%n) + 1), field)
      end associate
   end subroutine antenna_field

   !> What a receiver takes at a height above the floor, by the polynomial through the eight nearest cells.
   pure complex(dp) function field_at(self, receiver, heading, height)
      type(wavefront), intent(in) :: self
      type(antenna), intent(in) :: receiver
      real(dp), intent(in) :: heading(2), height
      real(dp), parameter :: barycentric(8) = [1, -7, 21, -35, 35, -21, 7, -1]
      real(dp) :: weight(8)
      complex(dp) :: taken(8)
      integer :: first, j

      first = min(max(nint(height/self%grid%cell) - 4, 0), self%n - 8)
      weight = height/self%grid%cell - [(first + j - 0.5_dp, j=1, 8)]
      weight = barycentric/sign(max(abs(weight), 1.0e-9_dp), weight)
      taken = cmplx(self%field(first + 1:first + 8), self%field(self%n + first + 1:self%n + first + 8), dp)
      if (.not. is_isotropic(receiver)) taken = through_beam(self, receiver, heading, first)
      field_at = sum(weight*taken)/sum(weight)
   end function field_at

   !> Eight cells, with each plane wave in them weighted by the receiver's pattern. Under the floor lies their image.
   pure function through_beam(self, receiver, heading, first) result(taken)
      type(wavefront), intent(in) :: self
      type(antenna), intent(in) :: receiver
      real(dp), intent(in) :: heading(2)
      integer, intent(in) :: first
      complex(dp) :: taken(8)
      integer, parameter :: reach = 20, waves = 2*reach + 1  ! A beam narrower than one of these waves is widened
      integer :: i, j
      real(dp), parameter :: turn(waves) = [(2*pi*j/waves, j=-reach, reach)]
      ! Waves too steep for the grid are bent back, so that the pattern is smooth and the filter short.
      real(dp), parameter :: bent(waves) = 1.6_dp*sin(turn) - 0.4_dp*sin(2*turn) + 8*sin(3*turn)/105 - sin(4*turn)/140
      complex(dp), parameter :: phases(waves, waves) = reshape([(exp(cmplx(0, -i*turn, dp))/waves, i=-reach, reach)], &
                                                               [waves, waves])
      real(dp) :: rise(waves), direction(rows, 3), gain(rows)
      complex(dp) :: filter(waves), near(waves + 7)
      integer :: cell(waves + 7)

      rise = bent/(self%grid%cell*self%grid%wavenumber)
      rise = self%slope(self%node) + rise/sqrt(max(1 - self%grid%wide*rise**2, 0.01_dp))
      direction(:waves, :) = -reshape([spread(heading, 1, waves), rise], [waves, 3])/spread(sqrt(1 + rise**2), 2, 3)
      call gains(receiver, waves, direction, gain)
      filter = [(sum(sqrt(gain(:waves))*phases(:, i)), i=1, waves)]
      cell = [(first + j, j=1 - reach, 8 + reach)]
      associate (own => min(max(cell, 1 - cell), self%n))
         near = sign(1, cell - 1)*cmplx(self%field(own), self%field(self%n + own), dp)
      end associate
      taken = [(sum(filter*near(j:j + waves - 1)), j=1, 8)]
   end function through_beam

   !> Multiply by exp(i turn (j + 1/2)), as the product of a coarse and a fine table.
   pure subroutine tilt(groups, turn, field)
      integer, intent(in) :: groups
      real(dp), intent(in) :: turn
      real(sp), intent(inout) :: field(64, groups, 2)
      real(sp) :: fine(64, 2), re(64), im(64)
      complex(dp) :: coarse, ratio
      integer :: j

      call phasors(turn*[(j - 0.5_dp, j=1, 64)], fine(:, 1), fine(:, 2))
      ratio = exp(cmplx(0, 64*turn, dp))
      coarse = 1
      do j = 1, groups
         re = fine(:, 1)*real(coarse%re, sp) - fine(:, 2)*real(coarse%im, sp)
         im = fine(:, 2)*real(coarse%re, sp) + fine(:, 1)*real(coarse%im, sp)
         call multiply(64, re, im, field(:, j, 1), field(:, j, 2))
         coarse = coarse*ratio
      end do
   end subroutine tilt

   pure logical function starts_stride(self, node)
      type(wavefront), intent(in) :: self
      integer, intent(in) :: node

      starts_stride = abs(self%x(node)/self%stride - nint(self%x(node)/self%stride)) < 0.5_dp**(most_halvings + 1)
   end function starts_stride

   !> For the stride that starts at a node.
   pure integer function cells_needed(self, node)
      type(wavefront), intent(in) :: self
      integer, intent(in) :: node
      integer :: last

      do last = node + 1, self%steps - 1
         if (starts_stride(self, last)) exit
      end do
      last = min(last, self%steps)
      cells_needed = cells_for(self, maxval(self%ceiling(node:last) - self%floor(node:last)))
   end function cells_needed

   !> A wave that passes the absorber within a stride must not be back from the top of the grid by its end.
   pure integer function cells_for(self, height)
      type(wavefront), intent(in) :: self
      real(dp), intent(in) :: height

      cells_for = int((height + self%headroom + self%stride*self%grid%steepest_slope/2)/self%grid%cell)
      cells_for = 2**exponent(real(max(cells_for, correction_cells(self%grid, self%stride))))
   end function cells_for
end module wave_march
