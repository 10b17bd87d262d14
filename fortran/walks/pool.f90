!> The vertices of one antenna's batch of walks, kept to be joined to the other's.
module walks_pool
   use constants, only: dp
   use walks_path_state, only: path_state, rows, vertex, vertex_of
   use walks_random, only: draw, generator
   implicit none (type, external)
   private
   public :: pool, keep, keep_lit, resample_lit

   integer, parameter :: pool_size = 1032

   !> If they do not all fit, it holds one in every `stride`, each weighted to stand for the others.
   type :: pool
      type(vertex) :: vertex(pool_size)
      integer :: count = 0, stride = 1
      integer :: scatterings = 0  !! How many there have been, in all batches
      integer :: cut_short = 0  !! Walks that were ended for their length, in all batches
   end type pool

contains

   pure subroutine keep(self, n, paths, random)
      type(pool), intent(inout) :: self
      integer, intent(in) :: n
      type(path_state), intent(in) :: paths
      type(generator), intent(inout) :: random
      real(dp) :: chance(2)
      integer :: first, i

      self%scatterings = min(self%scatterings + n, huge(n) - rows)
      if (self%stride == 1 .and. self%count + n <= pool_size) then
         call append(self, paths, 1, n)
         return
      end if
      call draw(random, 2, chance)
      if (self%count + n/self%stride >= pool_size) then
         first = 1 + int(2*chance(1))
         self%count = (self%count - first + 2)/2
         do i = 1, self%count
            self%vertex(i) = self%vertex(first + 2*(i - 1))
         end do
         self%vertex(:self%count)%weight = 2*self%vertex(:self%count)%weight
         self%stride = 2*self%stride
      end if
      call append(self, paths, 1 + int(self%stride*chance(2)), n)
   end subroutine keep

   pure subroutine append(self, paths, first, last)
      type(pool), intent(inout) :: self
      type(path_state), intent(in) :: paths
      integer, intent(in) :: first, last
      integer :: i

      do i = first, last, self%stride
         self%count = self%count + 1
         self%vertex(self%count) = vertex_of(paths, i)
         self%vertex(self%count)%weight = self%stride*paths%weight(i)
      end do
   end subroutine append

   !> Keep the vertices for eq. (M-14). Few of them are well lit, so those are kept first.
   pure subroutine keep_lit(self, n, paths, random)
      type(pool), intent(inout) :: self
      integer, intent(in) :: n
      type(path_state), intent(in) :: paths
      type(generator), intent(inout) :: random

      if (self%count + n > pool_size) call resample_lit(self, pool_size/16, random)
      call append(self, paths, 1, n)
   end subroutine keep_lit

   !> Keep at most so many vertices, each with a chance that follows the power that it relays.
   pure subroutine resample_lit(self, most, random)
      type(pool), intent(inout) :: self
      integer, intent(in) :: most
      type(generator), intent(inout) :: random
      real(dp) :: score(self%count)
      real(dp) :: mark(1), spacing
      integer :: i

      score = self%vertex(:self%count)%weight*self%vertex(:self%count)%relit
      spacing = sum(score)/(most - 1)
      call draw(random, 1, mark)
      mark = mark*spacing
      self%count = 0
      do i = 1, size(score)
         mark = mark - score(i)
         if (mark(1) >= 0) cycle
         mark = modulo(mark, spacing)
         self%count = self%count + 1
         self%vertex(self%count) = self%vertex(i)
         self%vertex(self%count)%weight = self%vertex(i)%weight*max(spacing/score(i), 1.0_dp)
      end do
   end subroutine resample_lit
end module walks_pool
