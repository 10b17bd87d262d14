!> The random numbers of the capturing technique. The caller holds the generator's state.
module thesis_random
   use, intrinsic :: iso_fortran_env, only: int64
   use constants, only: dp
   use status_codes, only: status_no_candidate, status_ok
   implicit none (type, external)
   private
   public :: next_uniform, draw_candidates

contains

   !> Successor of VAX RAN: a 32-bit congruential generator that returns its top 24 bits.
   pure subroutine next_uniform(state, uniform)
      integer(int64), intent(inout) :: state  !! 0 to 2**32 - 1
      real(dp), intent(out) :: uniform
      integer(int64), parameter :: multiplier = 69069, low_32_bits = 2_int64**32 - 1

      state = iand(multiplier*state + 1, low_32_bits)
      uniform = real(shiftr(state, 8), dp)/2**24
   end subroutine next_uniform

   !> Near-Gaussian draws, kept within one deviation of the centre. Successor of GAUSSIAN.
   pure subroutine draw_candidates(state, centre, deviation, low, high, candidates, status)
      integer(int64), intent(inout) :: state
      real(dp), intent(in) :: centre, deviation
      real(dp), intent(in) :: low, high  !! Draws lie strictly between these
      real(dp), intent(out) :: candidates(:)
      integer, intent(out) :: status
      integer, parameter :: uniforms = 50
      integer, parameter :: most_tries = 10000  ! The listing retries for ever.
      real(dp), parameter :: nominal_spread = 0.04_dp  ! The listing's value for 1/sqrt(12*50)
      real(dp) :: total, uniform, x
      integer :: i, try, k

      status = status_no_candidate
      do i = 1, size(candidates)
         do try = 1, most_tries
            total = 0
            do k = 1, uniforms
               call next_uniform(state, uniform)
               total = total + uniform
            end do
            x = centre + deviation/nominal_spread*(total/uniforms - 0.5_dp)
            if (abs(x - centre) < deviation .and. x > low .and. x < high) exit
         end do
         if (try > most_tries) return
         candidates(i) = x
      end do
      status = status_ok
   end subroutine draw_candidates
end module thesis_random
