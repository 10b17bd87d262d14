!> Fourier transforms of a power of two points, from 64, in single precision.
!>
!> Two passes deal the points into 16 shorter transforms that lie side by side, so every pass fills the vector lanes.
!> A spectrum is left in the order that `harmonic` gives. Reversing that order turns harmonic m into n - 1 - m.
module wave_fourier
   use, intrinsic :: iso_c_binding, only: c_intptr_t, c_loc, sp => c_float
   use constants, only: dp, pi
   implicit none (type, external)
   private
   public :: transform, make_transform, to_spectrum, to_heights, phasors, allocate_aligned

   integer, parameter :: lanes = 16
   integer, parameter :: reverse(4) = [1, 4, 3, 2]  !! A butterfly's results in this order are the reverse transform

   type :: transform
      integer :: n = 0
      real(sp), allocatable :: twiddle(:)  !! Of each pass in turn, with the six for each vector together
      real(sp), allocatable :: twist(:)  !! exp(-i pi j/n), which moves every harmonic up by a half
      integer, allocatable :: harmonic(:)
   end type transform

contains

   !> Room for elements 1 to n, with the first at the start of a cache line, which is worth a fifth of a march's time.
   !> The second allocation usually gets the place of the first. Only the speed depends on that.
   pure subroutine allocate_aligned(array, n, status)
      real(sp), allocatable, target, intent(out) :: array(:)
      integer, intent(in) :: n
      integer, intent(out) :: status
      integer :: skipped, attempt

      skipped = 0
      do attempt = 1, 4
         if (allocated(array)) deallocate (array)
         allocate (array(1 - skipped:n + lanes - skipped), stat=status)
         if (status /= 0) return
         associate (past => int(modulo(transfer(c_loc(array(1)), 0_c_intptr_t)/4, int(lanes, c_intptr_t))))
            if (past == 0) return
            skipped = modulo(skipped - past, lanes)
         end associate
      end do
   end subroutine allocate_aligned

   !> The cosines and sines of angles of any size.
   pure subroutine phasors(angle, re, im)
      real(dp), contiguous, intent(in) :: angle(:)
      real(sp), intent(out) :: re(size(angle)), im(size(angle))

      im = real(angle - 2*pi*int(angle*(0.5_dp/pi) + sign(0.5_dp, angle)), sp)
      re = cos(im)
      im = sin(im)
   end subroutine phasors

   pure subroutine make_transform(n, self, status)
      integer, intent(in) :: n
      type(transform), intent(out) :: self
      integer, intent(out) :: status
      real(dp), allocatable :: angle(:)
      real(sp), allocatable :: legs(:, :, :)
      integer :: j, leg, used, pass, quarter, repeats, weight

      allocate (self%harmonic(0:n - 1), angle(0:n - 1), legs(n/4, 2, 3), stat=status)
      if (status == 0) call allocate_aligned(self%twiddle, 5*n, status)
      if (status == 0) call allocate_aligned(self%twist, 2*n, status)
      if (status /= 0) return
      self%n = n
      do concurrent(j=0:n - 1)
         angle(j) = -pi*j/n
      end do
      call phasors(angle, self%twist(1:), self%twist(n + 1:))
      self%harmonic = [(iand(j/4, 3) + 4*iand(j, 3), j=0, n - 1)]
      used = 0
      weight = lanes
      do pass = 1, bit_size(n)
         quarter = n/4**max(pass - 2, 1)
         repeats = min(4**(pass - 1), lanes)
         if (quarter < lanes) exit
         do leg = 1, 3
            do concurrent(j=0:quarter - 1)
               angle(j) = -leg*(j - iand(j, repeats - 1))*(pi/2/quarter)
            end do
            call phasors(angle(:quarter - 1), legs(:, 1, leg), legs(:, 2, leg))
         end do
         do j = 0, quarter - 1, lanes
            self%twiddle(used + 1:used + 6*lanes) = reshape(legs(j + 1:j + lanes, :, :), [6*lanes])
            used = used + 6*lanes
         end do
         if (pass <= 2) cycle
         self%harmonic = self%harmonic + weight*[(iand(shiftr(j, trailz(quarter)), 3), j=0, n - 1)]
         weight = 4*weight
      end do
      if (weight < n) self%harmonic = self%harmonic + weight*[(iand(j/lanes, 1), j=0, n - 1)]
   end subroutine make_transform

   !> The sum with exp(-2 pi i j m/n), in place. A field holds its real parts, then its imaginary ones.
   pure subroutine to_spectrum(self, field, spare)
      type(transform), intent(in) :: self
      real(sp), intent(inout) :: field(2*self%n), spare(2*self%n)
      integer :: quarter, used

      quarter = self%n/4
      call deal(quarter/lanes, self%twiddle(1:), field, spare)
      call deal(quarter/lanes, self%twiddle(6*quarter + 1:), spare, field)
      used = 12*quarter
      do while (quarter >= lanes)
         call split(quarter/lanes, self%n/(4*quarter), self%twiddle(used + 1:), field)
         used = used + 6*quarter
         quarter = quarter/4
      end do
      if (2*quarter == lanes) call pair_off(self%n/lanes, field)
   end subroutine to_spectrum

   !> The reverse, which is n times the inverse.
   pure subroutine to_heights(self, field, spare)
      type(transform), intent(in) :: self
      real(sp), intent(inout) :: field(2*self%n), spare(2*self%n)
      integer :: quarter

      quarter = lanes*(1 + mod(trailz(self%n), 2))
      if (quarter > lanes) call pair_off(self%n/lanes, field)
      do while (quarter < self%n)
         call join(quarter/lanes, self%n/(4*quarter), self%twiddle(5*self%n - 8*quarter + 1:), field)
         quarter = 4*quarter
      end do
      call collect(self%n/(4*lanes), self%twiddle(6*(self%n/4) + 1:), field, spare)
      call collect(self%n/(4*lanes), self%twiddle(1:), spare, field)
   end subroutine to_heights

   !> The transform of four points, in place.
   pure subroutine butterfly(z)
      complex(sp), intent(inout) :: z(4)
      complex(sp) :: even, odd, near, far

      even = z(1) + z(3)
      odd = z(2) + z(4)
      near = z(1) - z(3)
      far = cmplx(z(2)%im - z(4)%im, z(4)%re - z(2)%re, sp)
      z = [even + odd, near + far, even - odd, near - far]
   end subroutine butterfly

   pure subroutine deal(vectors, w, x, y)
      integer, intent(in) :: vectors
      real(sp), intent(in) :: w(lanes, 2, 3, vectors), x(lanes, vectors, 4, 2)
      real(sp), intent(out) :: y(4, lanes, vectors, 2)
      complex(sp) :: z(4)
      integer :: i, j

      do j = 1, vectors
         do concurrent(i=1:lanes)
            z = cmplx(x(i, j, :, 1), x(i, j, :, 2), sp)
            call butterfly(z)
            z(2:) = z(2:)*cmplx(w(i, 1, :, j), w(i, 2, :, j), sp)
            y(:, i, j, 1) = real(z)
            y(:, i, j, 2) = aimag(z)
         end do
      end do
   end subroutine deal

   pure subroutine collect(vectors, w, y, x)
      integer, intent(in) :: vectors
      real(sp), intent(in) :: w(lanes, 2, 3, vectors), y(4, lanes, vectors, 2)
      real(sp), intent(out) :: x(lanes, vectors, 4, 2)
      complex(sp) :: z(4)
      integer :: i, j

      do j = 1, vectors
         do concurrent(i=1:lanes)
            z = cmplx(y(:, i, j, 1), y(:, i, j, 2), sp)
            z(2:) = z(2:)*cmplx(w(i, 1, :, j), -w(i, 2, :, j), sp)
            call butterfly(z)
            x(i, j, :, 1) = real(z(reverse))
            x(i, j, :, 2) = aimag(z(reverse))
         end do
      end do
   end subroutine collect

   pure subroutine split(vectors, blocks, w, x)
      integer, intent(in) :: vectors, blocks
      real(sp), intent(in) :: w(lanes, 2, 3, vectors)
      real(sp), intent(inout) :: x(lanes, vectors, 4, blocks, 2)
      complex(sp) :: z(4)
      integer :: i, j, k

      do k = 1, blocks
         do j = 1, vectors
            do concurrent(i=1:lanes)
               z = cmplx(x(i, j, :, k, 1), x(i, j, :, k, 2), sp)
               call butterfly(z)
               z(2:) = z(2:)*cmplx(w(i, 1, :, j), w(i, 2, :, j), sp)
               x(i, j, :, k, 1) = real(z)
               x(i, j, :, k, 2) = aimag(z)
            end do
         end do
      end do
   end subroutine split

   pure subroutine join(vectors, blocks, w, x)
      integer, intent(in) :: vectors, blocks
      real(sp), intent(in) :: w(lanes, 2, 3, vectors)
      real(sp), intent(inout) :: x(lanes, vectors, 4, blocks, 2)
      complex(sp) :: z(4)
      integer :: i, j, k

      do k = 1, blocks
         do j = 1, vectors
            do concurrent(i=1:lanes)
               z = cmplx(x(i, j, :, k, 1), x(i, j, :, k, 2), sp)
               z(2:) = z(2:)*cmplx(w(i, 1, :, j), -w(i, 2, :, j), sp)
               call butterfly(z)
               x(i, j, :, k, 1) = real(z(reverse))
               x(i, j, :, k, 2) = aimag(z(reverse))
            end do
         end do
      end do
   end subroutine join

   !> The last pass of an odd power of two, which is its own reverse.
   pure subroutine pair_off(pairs, x)
      integer, intent(in) :: pairs
      real(sp), intent(inout) :: x(lanes, 2, pairs)
      real(sp) :: first(lanes)
      integer :: k

      do k = 1, pairs
         first = x(:, 1, k)
         x(:, 1, k) = first + x(:, 2, k)
         x(:, 2, k) = first - x(:, 2, k)
      end do
   end subroutine pair_off
end module wave_fourier
