!> The random numbers of the capturing technique. The caller holds the generator's state.
module thesis_random
   use, intrinsic :: iso_c_binding, only: int32 => c_int32_t, int64 => c_int64_t
   use constants, only: dp
   use status_codes, only: status_no_candidate, status_ok
   implicit none (type, external)
   private
   public :: next_uniform, draw_candidates

   integer(int64), parameter :: multiplier = 69069, modulus = 2_int64**32

contains

   !> Successor of VAX RAN: a 32-bit congruential generator that returns its top 24 bits.
   pure subroutine next_uniform(state, uniform) bind(c, name="random_uniform")
      integer(int64), intent(inout) :: state  !! 0 to 2**32 - 1
      real(dp), intent(out) :: uniform

      state = modulo(multiplier*state + 1, modulus)
      uniform = real(shiftr(state, 8), dp)/2**24
   end subroutine next_uniform

   !> The state k steps on is factor(k) state + increment(k), so that no step need wait for the one before.
   pure subroutine make_jumps(factor, increment)
      integer(int32), intent(out) :: factor(:), increment(:)
      integer :: k

      factor(1) = centred(multiplier)
      increment(1) = 1
      do k = 2, size(factor)
         factor(k) = centred(multiplier*factor(k - 1))
         increment(k) = centred(multiplier*increment(k - 1) + 1)
      end do
   end subroutine make_jumps

   !> The low 32 bits, as a signed number. The product of two fits in 64 bits.
   elemental integer(int32) function centred(number)
      integer(int64), intent(in) :: number

      centred = int(iand(number + modulus/2, modulus - 1) - modulus/2, int32)
   end function centred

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
      integer(int32) :: factor(uniforms), increment(uniforms), states(uniforms)
      real(dp) :: total, x
      integer :: i, try

      call make_jumps(factor, increment)
      status = status_no_candidate
      do i = 1, size(candidates)
         do try = 1, most_tries
            states = centred(int(factor, int64)*centred(state) + increment)
            state = modulo(int(states(uniforms), int64), modulus)
            total = real(sum(shiftr(states, 8)), dp)/2**24  ! Exactly the sum of as many calls of `next_uniform`
            x = centre + deviation/nominal_spread*(total/uniforms - 0.5_dp)
            if (abs(x - centre) < deviation .and. x > low .and. x < high) exit
         end do
         if (try > most_tries) return
         candidates(i) = x
      end do
      status = status_ok
   end subroutine draw_candidates
end module thesis_random
