!> The vertices of one antenna's batch of walks, kept to be joined to the other's.
module diffuse_pool
   use constants, only: dp
   use diffuse_front, only: columns, peak, relit, rows, weight
   use diffuse_random, only: draw, generator
   implicit none (type, external)
   private
   public :: pool, pool_size, keep, keep_lit, resample_lit

   integer, parameter :: pool_size = 1032

   !> If they do not all fit, it holds one in every `stride`, each weighted to stand for the others.
   type :: pool
      real(dp) :: vertex(pool_size, peak)  !! The front's columns, as far as a join needs them
      integer :: count = 0, stride = 1
      integer :: scatterings = 0  !! How many there have been, in all batches
      integer :: cut_short = 0  !! Walks that were ended for their length, in all batches
   end type pool

contains

   pure subroutine keep(self, n, front, random)
      type(pool), intent(inout) :: self
      integer, intent(in) :: n
      real(dp), intent(in) :: front(rows, columns)
      type(generator), intent(inout) :: random
      real(dp) :: chance(2)
      integer :: first, added, i

      self%scatterings = min(self%scatterings + n, huge(n) - rows)
      if (self%stride == 1 .and. self%count + n <= pool_size) then
         self%vertex(self%count + 1:self%count + n, :) = front(:n, :peak)
         self%count = self%count + n
         return
      end if
      call draw(random, 2, chance)
      if (self%count + n/self%stride >= pool_size) then
         first = 1 + int(2*chance(1))
         self%count = (self%count - first + 2)/2
         do i = 1, self%count
            self%vertex(i, :) = self%vertex(first + 2*(i - 1), :)
         end do
         self%vertex(:self%count, weight) = 2*self%vertex(:self%count, weight)
         self%stride = 2*self%stride
      end if
      first = 1 + int(self%stride*chance(2))
      added = (n - first + self%stride)/self%stride
      self%vertex(self%count + 1:self%count + added, :) = front(first:n:self%stride, :peak)
      self%vertex(self%count + 1:self%count + added, weight) = self%stride*front(first:n:self%stride, weight)
      self%count = self%count + added
   end subroutine keep

   !> Keep the vertices for eq. (M-14). Few of them are well lit, so those are kept first.
   pure subroutine keep_lit(self, n, front, random)
      type(pool), intent(inout) :: self
      integer, intent(in) :: n
      real(dp), intent(in) :: front(rows, columns)
      type(generator), intent(inout) :: random

      if (self%count + n > pool_size) call resample_lit(self, pool_size/16, random)
      self%vertex(self%count + 1:self%count + n, :) = front(:n, :peak)
      self%count = self%count + n
   end subroutine keep_lit

   !> Keep at most so many vertices, each with a chance that follows the power that it relays.
   pure subroutine resample_lit(self, most, random)
      type(pool), intent(inout) :: self
      integer, intent(in) :: most
      type(generator), intent(inout) :: random
      real(dp) :: score(self%count)
      real(dp) :: mark(1), spacing
      integer :: i

      score = self%vertex(:self%count, weight)*self%vertex(:self%count, relit)
      spacing = sum(score)/(most - 1)
      call draw(random, 1, mark)
      mark = mark*spacing
      self%count = 0
      do i = 1, size(score)
         mark = mark - score(i)
         if (mark(1) >= 0) cycle
         mark = modulo(mark, spacing)
         self%count = self%count + 1
         self%vertex(self%count, :) = self%vertex(i, :)
         self%vertex(self%count, weight) = self%vertex(i, weight)*max(spacing/score(i), 1.0_dp)
      end do
   end subroutine resample_lit
end module diffuse_pool
