!> One step through the air over the ground: of a field on the grid, or of what an antenna sends.
!>
!> Cell j, from 0, is centred (j + 1/2) cells above the floor. A field holds its real parts, then its imaginary ones.
module wave_propagator
   use, intrinsic :: iso_c_binding, only: sp => c_float
   use constants, only: dp, pi
   use site_antenna, only: antenna, gains
   use site_directions, only: rows
   use wave_march_grid, only: accepted, vertical_grid
   use wave_fourier, only: phasors, to_heights, to_spectrum, transform
   implicit none (type, external)
   private
   public :: make_air, make_correction, correction_cells, cross_air, find_correction, multiply, radiate, acceptance

   real(dp), parameter :: cutoff = 0.92_dp  !! A share of the highest wavenumber

contains

   !> Eq. (D-2), as the two factors that take a sine transform's step with a complex transform of the same length.
   pure subroutine make_air(grid, length, plan, air)
      type(vertical_grid), intent(in) :: grid
      real(dp), intent(in) :: length
      type(transform), intent(in) :: plan
      real(sp), intent(out) :: air(plan%n, 2, 2)
      complex(sp), allocatable :: turn(:), wave(:)

      associate (angle => (plan%harmonic + 0.5_dp)*(pi/plan%n), n => plan%n)
         call plane_waves(grid, angle/grid%cell, length, 0.0_dp, wave)
         call phasors(angle, air(:, 1, 1), air(:, 2, 1))
         turn = cmplx(air(:, 1, 1), air(:, 2, 1), sp)*(wave(n:1:-1) - wave)/(2*n)
         wave = (wave(n:1:-1) + wave)/(2*n)
      end associate
      air(:, 1, 1) = real(wave)
      air(:, 2, 1) = aimag(wave)
      air(:, 1, 2) = real(turn)
      air(:, 2, 2) = aimag(turn)
      air(plan%n/2 + 1:, :, 2) = air(plan%n:plan%n/2 + 1:-1, :, 2)  ! In the order that `weigh` reads it
   end subroutine make_air

   !> A step over a perfect mirror, eq. (D-4).
   pure subroutine cross_air(plan, air, field, spare)
      type(transform), intent(in) :: plan
      real(sp), intent(in) :: air(plan%n, 2, 2)
      real(sp), intent(inout) :: field(plan%n, 2), spare(plan%n, 2)

      call fold(plan%n/2, plan%twist(1:), field, spare)
      call to_spectrum(plan, spare, field)
      call weigh(plan%n/2, air, spare)
      call to_heights(plan, spare, field)
      call unfold(plan%n/2, plan%twist(1:), spare, field)
   end subroutine cross_air

   !> The even cells going up, then the odd ones coming down.
   pure subroutine fold(half, w, field, folded)
      integer, intent(in) :: half
      real(sp), intent(in) :: w(half, 2, 2), field(2, half, 2)
      real(sp), intent(out) :: folded(half, 2, 2)
      integer :: j, m

      !$omp simd
      do j = 1, half
         m = half + 1 - j
         folded(j, 1, 1) = field(1, j, 1)*w(j, 1, 1) - field(1, j, 2)*w(j, 1, 2)
         folded(j, 1, 2) = field(1, j, 2)*w(j, 1, 1) + field(1, j, 1)*w(j, 1, 2)
         folded(m, 2, 1) = field(2, j, 1)*w(m, 2, 1) - field(2, j, 2)*w(m, 2, 2)
         folded(m, 2, 2) = field(2, j, 2)*w(m, 2, 1) + field(2, j, 1)*w(m, 2, 2)
      end do
   end subroutine fold

   pure subroutine unfold(half, w, folded, field)
      integer, intent(in) :: half
      real(sp), intent(in) :: w(half, 2, 2), folded(half, 2, 2)
      real(sp), intent(out) :: field(2, half, 2)
      integer :: j, m

      !$omp simd
      do j = 1, half
         m = half + 1 - j
         field(1, j, 1) = folded(j, 1, 1)*w(j, 1, 1) + folded(j, 1, 2)*w(j, 1, 2)
         field(1, j, 2) = folded(j, 1, 2)*w(j, 1, 1) - folded(j, 1, 1)*w(j, 1, 2)
         field(2, j, 1) = folded(m, 2, 1)*w(m, 2, 1) + folded(m, 2, 2)*w(m, 2, 2)
         field(2, j, 2) = folded(m, 2, 2)*w(m, 2, 1) - folded(m, 2, 1)*w(m, 2, 2)
      end do
   end subroutine unfold

   !> Each harmonic and its mirror image are mixed, in place.
   pure subroutine weigh(half, air, spectrum)
      integer, intent(in) :: half
      real(sp), intent(in) :: air(half, 2, 2, 2)
      real(sp), intent(inout) :: spectrum(half, 2, 2)
      complex(sp) :: low, high, z
      integer :: j, m

      !$omp simd
      do j = 1, half
         m = half + 1 - j
         low = cmplx(spectrum(j, 1, 1), spectrum(j, 1, 2), sp)
         high = cmplx(spectrum(m, 2, 1), spectrum(m, 2, 2), sp)
         z = cmplx(air(j, 1, 1, 1), air(j, 1, 2, 1), sp)*low + cmplx(air(j, 1, 1, 2), air(j, 1, 2, 2), sp)*high
         spectrum(j, 1, 1) = z%re
         spectrum(j, 1, 2) = z%im
         z = cmplx(air(j, 1, 1, 1), air(j, 1, 2, 1), sp)*high + cmplx(air(j, 2, 1, 2), air(j, 2, 2, 2), sp)*low
         spectrum(m, 2, 1) = z%re
         spectrum(m, 2, 2) = z%im
      end do
   end subroutine weigh

   pure subroutine multiply(n, by_re, by_im, re, im)
      integer, intent(in) :: n
      real(sp), intent(in) :: by_re(n), by_im(n)
      real(sp), intent(inout) :: re(n), im(n)
      real(sp) :: old
      integer :: j

      !$omp simd
      do j = 1, n
         old = re(j)
         re(j) = old*by_re(j) - im(j)*by_im(j)
         im(j) = im(j)*by_re(j) + old*by_im(j)
      end do
   end subroutine multiply

   !> How far up the impedance correction reaches in one step.
   pure integer function correction_cells(grid, length)
      type(vertical_grid), intent(in) :: grid
      real(dp), intent(in) :: length
      real(dp), parameter :: tail = 40*pi

      correction_cells = int((length*grid%steepest_slope + tail/grid%highest)/grid%cell)
   end function correction_cells

   !> The spectrum of K in eq. (D-5), times the cell. The transform is at least twice as long as the correction.
   pure subroutine make_correction(grid, length, plan, correction, spare)
      type(vertical_grid), intent(in) :: grid
      real(dp), intent(in) :: length
      type(transform), intent(in) :: plan
      real(sp), intent(out) :: correction(plan%n, 2), spare(plan%n, 2)
      complex(sp), allocatable :: wave(:)
      integer, parameter :: faded = 20
      integer :: cells, j

      cells = correction_cells(grid, length)
      associate (q => wavenumbers(grid, plan), scale => grid%cell/plan%n)
         call plane_waves(grid, q, length, grid%cell, wave)
         correction = 0
         call add_image(grid, length, grid%cell/2, plan, q, real(scale, sp)*wave, cmplx(scale, 0, dp), &
                        correction(:cells, :))
      end associate
      do j = 1, faded  ! A sharp end would leak the steepest waves into the flattest, at every step
         correction(cells + 1 - j, :) = correction(cells + 1 - j, :)*erfc(0.3_sp*(faded/2 + 0.5_sp - j))/2
      end do
      call to_spectrum(plan, correction, spare)
   end subroutine make_correction

   !> What the soil adds to a perfect mirror's reflection: the sum over j of K(i + j) times the field at j.
   pure subroutine find_correction(plan, correction, cells, n, field, added, spare)
      type(transform), intent(in) :: plan
      integer, intent(in) :: cells, n
      real(sp), intent(in) :: correction(plan%n, 2), field(n, 2)
      real(sp), intent(out) :: added(plan%n, 2), spare(plan%n, 2)

      added = 0
      added(1, :) = field(1, :)
      added(plan%n - cells + 2:, :) = field(cells:2:-1, :)
      call to_spectrum(plan, added, spare)
      call multiply(plan%n, correction(:, 1), correction(:, 2), added(:, 1), added(:, 2))
      call to_heights(plan, added, spare)
   end subroutine find_correction

   !> An antenna's field one step away, eq. (D-8). The transform is twice as long as the field.
   pure subroutine radiate(grid, source, heading, slope, height, length, share, plan, field)
      type(vertical_grid), intent(in) :: grid
      type(antenna), intent(in) :: source
      real(dp), intent(in) :: heading(2), slope, height, length  !! Of the step, and of the antenna above its floor
      real(dp), intent(in) :: share  !! Of the link's cosine factor, that this end takes
      type(transform), intent(in) :: plan
      real(sp), intent(out) :: field(:, :)
      complex(sp), allocatable :: direct(:), image(:)
      real(sp), allocatable :: pattern(:)
      complex(dp) :: pole, taper, at_pole(1)
      integer :: cells

      associate (q => wavenumbers(grid, plan))
         pattern = real(amplitudes(q), sp)
         call plane_waves(grid, q, length, grid%cell/2 - height, direct)
         call plane_waves(grid, q, length, grid%cell/2 + height, image)
         image = image*pattern(plan%n:1:-1)
         field = 0
         call add_heights(grid, plan, direct*pattern - image, field)
         cells = correction_cells(grid, length) + int(max(5*source%vertical/grid%wavenumber - height, -length*2) &
                                                      /grid%cell)
         ! The taper is steep, so it must be taken at the pole itself, off the real axis.
         pole = 2/grid%cell*atan(grid%impedance*grid%cell/2)
         taper = min(pole%re/(accepted*grid%highest), 1.25_dp)**16 - (pole/(accepted*grid%highest))**16
         at_pole = amplitudes([pole%re])*exp(cmplx(min(max(taper%re, -40.0_dp), 1.0_dp), taper%im, dp))
         if (cells > 0) call add_image(grid, length, height, plan, q, image, at_pole(1), &
                                       field(:min(cells, size(field, 1)), :))
      end associate

   contains

      pure function amplitudes(q)
         real(dp), intent(in) :: q(:)
         real(dp) :: amplitudes(size(q))
         real(dp), dimension(rows) :: cosine, rise, gain
         real(dp) :: direction(rows, 3)
         integer :: done, n

         do done = 0, size(q) - 1, rows
            n = min(rows, size(q) - done)
            cosine(:n) = sqrt(max(1 - grid%wide*(q(done + 1:done + n)/grid%wavenumber)**2, 0.01_dp))
            rise(:n) = slope + q(done + 1:done + n)/(grid%wavenumber*cosine(:n))
            gain(:n) = 1/sqrt(1 + rise(:n)**2)
            direction(:n, 1) = heading(1)*gain(:n)
            direction(:n, 2) = heading(2)*gain(:n)
            direction(:n, 3) = rise(:n)*gain(:n)
            call gains(source, n, direction, gain)
            amplitudes(done + 1:done + n) = sqrt(gain(:n))*exp(-share/2*log(cosine(:n)) - min( &
                                            (q(done + 1:done + n)*(1/(accepted*grid%highest)))**16, 40.0_dp))
         end do
      end function amplitudes
   end subroutine radiate

   !> W of eq. (D-8): the share of a wave's amplitude that an antenna gives to the march.
   elemental real(dp) function acceptance(grid, slope)
      type(vertical_grid), intent(in) :: grid
      real(dp), intent(in) :: slope  !! From the floor

      acceptance = grid%wavenumber*abs(slope)/sqrt(1 + grid%wide*slope**2)/(accepted*grid%highest)
      acceptance = exp(-min(acceptance, 1.3_dp)**16)
   end function acceptance

   !> Add the image of a source, weighted by 1 + R. The sum passes under R's pole, so its surface wave is put right.
   pure subroutine add_image(grid, length, height, plan, q, image, at_pole, field)
      type(vertical_grid), intent(in) :: grid
      real(dp), intent(in) :: length, height, q(:)
      type(transform), intent(in) :: plan
      complex(sp), intent(in) :: image(:)
      complex(dp), intent(in) :: at_pole  !! The source's amplitude for the wave that rises at Brewster's angle
      real(sp), intent(inout) :: field(:, :)
      complex(dp), parameter :: i = (0, 1)
      complex(dp) :: b, power, term, ratio
      real(dp) :: period, lead
      integer :: j

      period = plan%n*grid%cell
      b = grid%impedance*grid%cell/2
      b%im = sign(max(abs(b%im), 0.01_dp/plan%n), b%im)  ! Keeps the pole off the grid
      associate (tangent => tan(q*(grid%cell/2)))
         call add_heights(grid, plan, image*cmplx(2*tangent/(tangent + b), kind=sp), field)
      end associate
      term = 4*i*b/(grid%cell*(1 + b**2))*at_pole
      b = 2/grid%cell*atan(b)
      if (abs(b) > 1.1_dp*cutoff*grid%highest) return
      power = -(b/(cutoff*grid%highest))**32
      power%re = min(power%re, 0.0_dp)
      power = power - i*length*b**2/(grid%wavenumber + sqrt(grid%wavenumber**2 - grid%wide*b**2))
      lead = merge(period, 0.0_dp, b%im > 0)  ! Keeps the exponentials small
      term = term/(exp(i*b*lead) + exp(-i*b*(period - lead)))*exp(power - i*b*(height + grid%cell/2 - lead))
      ratio = exp(-i*b*grid%cell)
      do j = 1, size(field, 1)
         field(j, :) = field(j, :) + real([term%re, term%im], sp)
         term = term*ratio
      end do
   end subroutine add_image

   !> Add the integral of a spectrum over q/2 pi.
   pure subroutine add_heights(grid, plan, spectrum, field)
      type(vertical_grid), intent(in) :: grid
      type(transform), intent(in) :: plan
      complex(sp), intent(in) :: spectrum(:)
      real(sp), intent(inout) :: field(:, :)
      real(sp), allocatable :: sums(:, :), spare(:, :)

      allocate (sums(plan%n, 2), spare(plan%n, 2))
      sums(:, 1) = real(spectrum)*real(1/(plan%n*grid%cell), sp)
      sums(:, 2) = aimag(spectrum)*real(1/(plan%n*grid%cell), sp)
      call to_heights(plan, sums, spare)
      associate (n => size(field, 1), cosine => plan%twist(1:), sine => plan%twist(plan%n + 1:))
         field(:, 1) = field(:, 1) + sums(:n, 1)*cosine(:n) + sums(:n, 2)*sine(:n)
         field(:, 2) = field(:, 2) + sums(:n, 2)*cosine(:n) - sums(:n, 1)*sine(:n)
      end associate
   end subroutine add_heights

   !> The vertical wavenumbers, up and down, in a spectrum's order.
   pure function wavenumbers(grid, plan) result(q)
      type(vertical_grid), intent(in) :: grid
      type(transform), intent(in) :: plan
      real(dp), allocatable :: q(:)

      q = (plan%harmonic - merge(plan%n, 0, 2*plan%harmonic >= plan%n) + 0.5_dp)*(2*pi/(plan%n*grid%cell))
   end function wavenumbers

   !> Eq. (D-2): what a length and a rise do to plane waves. Those that the grid can barely hold are taken out.
   pure subroutine plane_waves(grid, q, length, rise, wave)
      type(vertical_grid), intent(in) :: grid
      real(dp), intent(in) :: q(:), length, rise
      complex(sp), allocatable, intent(out) :: wave(:)
      real(sp), allocatable :: re(:), im(:)

      allocate (re(size(q)), im(size(q)))
      call phasors(q*rise - length*q**2/(grid%wavenumber + sqrt(abs(grid%wavenumber**2 - grid%wide*q**2))), re, im)
      wave = cmplx(re, im, sp)*exp(-real(min((q*(1/(cutoff*grid%highest)))**32, 30.0_dp), sp))
   end subroutine plane_waves
end module wave_propagator
