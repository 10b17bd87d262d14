!> The directions in which walks leave a cell. They learn from the walks so far where the power comes from, eq. (C-4).
module walks_guide
   use constants, only: dp, pi
   use walks_path_state, only: rows
   use walks_random, only: draw, generator
   implicit none (type, external)
   private
   public :: guide, set_off, learn, move_on

   integer, parameter :: rings = 10, sectors = 12, bins = rings*sectors
   !> The rings' edges, as squared chords from the way to the transmitter
   real(dp), parameter :: edge(0:rings) = 4*sin(pi/360*[0, 2, 6, 12, 20, 30, 42, 58, 80, 115, 180])**2
   real(dp), parameter :: solid_angle(bins) = &
                          reshape(spread(pi*(edge(1:) - edge(:rings - 1))/sectors, 1, sectors), [bins])

   type :: guide
      real(dp) :: squares(bins) = 0  !! Of what each bin gives, summed over the batches
      real(dp) :: batches = 0
      real(dp) :: chance(bins) = 0
      integer :: bin(rows) = 1  !! Of each walk in the batch
   end type guide

contains

   !> Headings for a batch of n walks. A weight is one over the density of them all.
   pure subroutine set_off(self, towards, n, random, direction, weight)
      type(guide), intent(inout) :: self
      real(dp), intent(in) :: towards(3)  !! A unit vector
      integer, intent(in) :: n
      type(generator), intent(inout) :: random
      real(dp), intent(out) :: direction(rows, 3), weight(rows)
      real(dp), parameter :: learnt_share = 0.75_dp
      real(dp) :: side(3), up(3), uniform(rows), square(rows), turn(rows), across(rows), below
      integer :: i, bin

      self%chance = (solid_angle/(4*pi) + 1.0_dp/bins)/2
      if (any(self%squares > 0)) then
         self%chance = (1 - learnt_share)*self%chance + learnt_share*sqrt(self%squares)/sum(sqrt(self%squares))
      end if
      call draw(random, 1, uniform)
      call draw(random, n, square)
      call draw(random, n, turn)
      bin = 1
      below = self%chance(1)
      do i = 1, n
         do while (below < (i - uniform(1))/n .and. bin < bins)
            bin = bin + 1
            below = below + self%chance(bin)
         end do
         self%bin(i) = bin
         weight(i) = solid_angle(bin)/(n*self%chance(bin))
         square(i) = edge((bin - 1)/sectors) + square(i)*solid_angle(bin)*(sectors/pi)
         turn(i) = (2*pi/sectors)*(mod(bin, sectors) + turn(i))
      end do

      side = [towards(2), -towards(1), 0.0_dp]
      side = merge(side/max(norm2(side), tiny(pi)), [1.0_dp, 0.0_dp, 0.0_dp], norm2(side) > 1.0e-9_dp)
      up = [side(2)*towards(3), -side(1)*towards(3), side(1)*towards(2) - side(2)*towards(1)]
      uniform(:n) = sqrt(max(square(:n)*(1 - square(:n)/4), 0.0_dp))
      across(:n) = uniform(:n)*cos(turn(:n))
      turn(:n) = uniform(:n)*sin(turn(:n))
      do i = 1, 3
         direction(:n, i) = (1 - square(:n)/2)*towards(i) + across(:n)*side(i) + turn(:n)*up(i)
      end do
   end subroutine set_off

   pure subroutine learn(self, scores)
      type(guide), intent(inout) :: self
      real(dp), intent(in) :: scores(:)  !! Of each walk in the last batch, as shares of the cell's power
      integer :: i

      do i = 1, size(scores)
         self%squares(self%bin(i)) = self%squares(self%bin(i)) + scores(i)**2*self%chance(self%bin(i))
      end do
      self%batches = self%batches + 1
   end subroutine learn

   !> Keep what one cell taught for the next, at the weight of a few batches.
   pure subroutine move_on(self)
      type(guide), intent(inout) :: self
      real(dp), parameter :: remembered = 40

      self%squares = self%squares*min(remembered/max(self%batches, 1.0_dp), 1.0_dp)
      self%batches = min(self%batches, remembered)
   end subroutine move_on
end module walks_guide
