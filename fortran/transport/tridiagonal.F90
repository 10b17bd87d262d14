!> All eigenvalues of a symmetric tridiagonal matrix, eq. (S-8), refined together across the vector lanes.
!>
!> LAPACK's QR and dqds are chains of dependent divisions, several times slower at these orders,
!> and it has no routine for the complex symmetric case.
!> Both routines expect eigenvalues that lie at least about 1/n**2 apart, relative to the larger of 1 and their size.
module transport_tridiagonal
   use constants, only: dp
   use status_codes, only: status_no_eigenvalues, status_ok
   implicit none (type, external)
   private
   public :: refine_spectrum, zero_pivot

   !> This share of its diagonal entry is added to each pivot, which is less than the pivot's rounding error.
   !> It stands in for an exact zero. Anything far smaller would swamp the sums of the pivots' slopes.
   real(dp), parameter :: zero_pivot = 3.0e-17_dp
   !> Convergence is cubic, so a step this small, as a share of the spacing, leaves only rounding.
   real(dp), parameter :: last_step = 1.0e-5_dp, last_real_step = 1.0e-4_dp
   !> The lanes of the widest vector; and a limit that ends a failed iteration, far past what bisection needs.
   integer, parameter :: vector = 8, most_sweeps = 400

   !> How many real trials go through the rows together. Their work space is on the stack.
   integer, parameter :: lanes = 64

   interface refine_spectrum
      module procedure real_spectrum, complex_spectrum
   end interface refine_spectrum

contains

#include "../common/complex_scalar.inc"

   !> A positive definite matrix: Laguerre's method, eq. (S-9), kept to each eigenvalue's bracket by Sturm counts.
   pure subroutine real_spectrum(n, diagonal, off_squared, x, status)
      integer, intent(in) :: n
      real(dp), intent(in) :: diagonal(n), off_squared(0:n - 1)  !! off_squared(0) is zero
      real(dp), intent(inout) :: x(n)  !! Guesses in, eigenvalues out, ascending
      integer, intent(out) :: status
      real(dp), dimension(n + vector) :: trial, step, below
      real(dp) :: low(0:n), high(0:n)  ! Bounds on where the count of eigenvalues below x takes each value
      real(dp) :: shortest(0:n + 1)  ! The least step towards each eigenvalue in a sweep; negative if none is wanted
      integer :: active(n), remaining, kept, sweep, i, k, found

      active = [(k, k=1, n)]
      low = 0
      high = 2*sum(diagonal)
      shortest = -1
      remaining = n
      do sweep = 1, most_sweeps
         do i = 1, remaining
            trial(i) = x(active(i))
            shortest(active(i)) = huge(1.0_dp)
         end do
         trial(remaining + 1:remaining + 3) = trial(1)
         do i = 1, remaining, lanes
            call real_sweep(n, diagonal, off_squared, (min(remaining - i + 1, lanes) + 3)/4, trial(i:), step(i:), &
                            below(i:))
         end do
         do i = 1, remaining
            found = int(below(i))
            low(found) = max(low(found), trial(i))
            high(found) = min(high(found), trial(i))
            ! The step heads for the nearer neighbour, whichever eigenvalue the trial was meant for.
            k = found + merge(0, 1, step(i) < 0)
            if (abs(step(i)) < shortest(k)) then
               shortest(k) = abs(step(i))
               x(k) = trial(i) + step(i)
            end if
         end do
         if (any(shortest == huge(1.0_dp))) then
            do k = 1, n
               low(k) = max(low(k), low(k - 1))
               high(n - k) = min(high(n - k), high(n - k + 1))
            end do
         end if

         kept = 0
         do i = 1, remaining
            k = active(i)
            if (shortest(k) == huge(1.0_dp)) x(k) = inside(low(k - 1), high(k), k)
            active(kept + 1) = k
            kept = kept + merge(0, 1, shortest(k) <= last_real_step/n**2*max(x(k), 1.0_dp))
            shortest(k) = -1
         end do
         remaining = kept
         if (remaining == 0) exit
      end do
      status = merge(status_ok, status_no_eigenvalues, remaining == 0)
   end subroutine real_spectrum

   !> A point near the middle of a bracket. It varies with k, so that eigenvalues which share one divide it.
   pure function inside(low, high, k) result(x)
      real(dp), intent(in) :: low, high
      integer, intent(in) :: k
      real(dp), parameter :: shares(0:*) = [0.36_dp, 0.40_dp, 0.44_dp, 0.48_dp, 0.52_dp, 0.56_dp, 0.60_dp, 0.64_dp]
      real(dp), parameter :: wide = 8  ! A bracket whose ends are in a greater ratio is divided in the logarithm
      real(dp) :: x, share

      share = shares(mod(k, size(shares)))
      if (low > 0 .and. high > wide*low) then
         x = low*(high/low)**share
      else
         x = low + (high - low)*share
      end if
   end function inside

   !> At each trial, Laguerre's step and the count of eigenvalues below it, from the leading minors of the matrix
   !> less x. They obey a three-term recurrence with no division, as do their derivatives.
   pure subroutine real_sweep(n, diagonal, off_squared, fours, x, step, below)
      integer, intent(in) :: n, fours
      real(dp), intent(in) :: diagonal(n), off_squared(n), x(4*fours)
      real(dp), intent(out) :: step(4*fours), below(4*fours)
      real(dp), parameter :: least_distance = 1.0e-100_dp  ! Stands in for a trial that is exactly an eigenvalue
      real(dp), dimension(lanes, 0:2) :: minor, last  ! Each minor, its derivative, and half its second derivative
      real(dp) :: agreement(lanes), scale, first
      integer :: row, next, i

      do i = 1, 4*fours
         minor(i, :) = [1, 0, 0]
         last(i, :) = 0
         agreement(i) = 0
      end do
      do row = 1, mod(n, 4)
         do i = 1, 4*fours
            call advance(diagonal(row) - x(i), off_squared(row), i, minor, last, agreement(i))
         end do
      end do
      do row = mod(n, 4) + 1, n, 4
         do i = 1, 4*fours
            scale = 1/(abs(minor(i, 0)) + abs(last(i, 0)))
            !GCC$ unroll 4
            do next = 0, 3
               call advance(diagonal(row + next) - x(i), off_squared(row + next), i, minor, last, agreement(i))
            end do
            minor(i, :) = scale*minor(i, :)
            last(i, :) = scale*last(i, :)
         end do
      end do
      do i = 1, 4*fours
         below(i) = (n - agreement(i))/2
         scale = 1/sign(max(abs(minor(i, 0)), least_distance*abs(minor(i, 1))), minor(i, 0))
         first = scale*minor(i, 1)
         step(i) = -sign(n/(abs(first) + sqrt(max((n - 1)*((n - 1)*first**2 - 2*n*scale*minor(i, 2)), 0.0_dp))), first)
      end do
   end subroutine real_sweep

   !> One row of that recurrence, in one lane. Each change of sign is an eigenvalue below x.
   pure subroutine advance(entry, off_squared, i, minor, last, agreement)
      real(dp), value, intent(in) :: entry, off_squared
      integer, value, intent(in) :: i
      real(dp), intent(inout) :: minor(lanes, 0:2), last(lanes, 0:2), agreement
      real(dp) :: next(0:2)

      next(0) = entry*minor(i, 0) - off_squared*last(i, 0)
      next(1:) = entry*minor(i, 1:) - (off_squared*last(i, 1:) + minor(i, :1))
      last(i, :) = minor(i, :)
      minor(i, :) = next
      agreement = agreement + sign(1.0_dp, minor(i, 0))*sign(1.0_dp, last(i, 0))
   end subroutine advance

   !> A complex symmetric matrix: the Ehrlich-Aberth iteration, eq. (S-10).
   pure subroutine complex_spectrum(n, diagonal, off_squared, x, status)
      integer, intent(in) :: n
      complex(dp), intent(in) :: diagonal(n), off_squared(0:n - 1)  !! off_squared(0) is zero
      complex(dp), intent(inout) :: x(n)  !! Distinct guesses in, eigenvalues out
      integer, intent(out) :: status
      real(dp), parameter :: stalled_step = 1.0e-2_dp  ! Rounding can hold a sensitive eigenvalue above `last_step`.
      real(dp), dimension(n + vector) :: trial_re, trial_im, sum_re, sum_im
      real(dp), parameter :: nearly_real = 1.0e-6_dp  ! Below this phase the real parts give close guesses
      real(dp) :: previous(n), real_x(n), length
      complex(dp) :: step
      integer :: active(n), remaining, kept, sweep, i, k

      ! On the real axis estimates cannot pass round each other, and Sturm counts are the sure way.
      if (all(abs(aimag(diagonal)) < nearly_real*real(diagonal, dp))) then
         real_x = real(x, dp)
         call real_spectrum(n, real(diagonal, dp), real(off_squared, dp), real_x, status)
         x = real_x
      end if

      active = [(k, k=1, n)]
      remaining = n
      previous = huge(1.0_dp)
      do sweep = 1, most_sweeps
         trial_re = real(x(n), dp)
         trial_im = aimag(x(n))
         trial_re(:remaining) = real(x(active(:remaining)), dp)
         trial_im(:remaining) = aimag(x(active(:remaining)))
         call complex_sweep(n, diagonal, off_squared, x, vector*((remaining + vector - 1)/vector), &
                            trial_re, trial_im, sum_re, sum_im)
         kept = 0
         do i = 1, remaining
            k = active(i)
            step = inverse_of(cmplx(sum_re(i), sum_im(i), dp))
            x(k) = x(k) - step
            length = squared_magnitude(step)*real(n, dp)**4/max(trial_re(i)**2 + trial_im(i)**2, 1.0_dp)
            if (length <= last_step**2 .or. (length <= stalled_step**2 .and. length > previous(k))) cycle
            previous(k) = length
            kept = kept + 1
            active(kept) = k
         end do
         remaining = kept
         if (remaining == 0) exit
      end do
      status = merge(status_ok, status_no_eigenvalues, remaining == 0)
   end subroutine complex_spectrum

   !> The sum of 1/(x - eigenvalue) at each trial, less that over the other estimates.
   !> Real and imaginary parts are kept apart so that the loop vectorises without shuffles.
   pure subroutine complex_sweep(n, diagonal, off_squared, estimate, count, x_re, x_im, sum_re, sum_im)
      integer, intent(in) :: n, count
      complex(dp), intent(in) :: diagonal(n), off_squared(0:n - 1), estimate(n)
      real(dp), intent(in) :: x_re(count), x_im(count)
      real(dp), intent(out) :: sum_re(count), sum_im(count)
      real(dp), dimension(count) :: inverse_re, inverse_im, slope_re, slope_im
      complex(dp) :: x, carried, pivot, inverse, slope, apart
      integer :: row, i

      sum_re = 0
      sum_im = 0
      inverse_re = 0
      inverse_im = 0
      slope_re = 0
      slope_im = 0
      do row = 1, n
         !$omp simd private(x, carried, pivot, inverse, slope, apart)
         do i = 1, count
            x = cmplx(x_re(i), x_im(i), dp)
            carried = off_squared(row - 1)*cmplx(inverse_re(i), inverse_im(i), dp)
            pivot = ((diagonal(row) - x) - carried) + zero_pivot*diagonal(row)
            inverse = inverse_of(pivot)
            slope = (carried*cmplx(slope_re(i), slope_im(i), dp) - 1)*inverse
            apart = slope - inverse_of(x - estimate(row))
            inverse_re(i) = real(inverse, dp)
            inverse_im(i) = aimag(inverse)
            slope_re(i) = real(slope, dp)
            slope_im(i) = aimag(slope)
            sum_re(i) = sum_re(i) + real(apart, dp)
            sum_im(i) = sum_im(i) + aimag(apart)
         end do
      end do
   end subroutine complex_sweep
end module transport_tridiagonal
