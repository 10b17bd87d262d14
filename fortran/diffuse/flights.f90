!> A walk's way from one scattering to the next, and the splitting and thinning that keep walks where they matter.
module diffuse_flights
   use constants, only: dp
   use diffuse_front, only: albedo, columns, crossed, edge, extinction, heading, latest, length, position, rows, span, &
                            usual, weight
   use diffuse_random, only: draw, generator
   use site_directions, only: normalise
   use site_geometry, only: far, flight, fly, scene
   implicit none (type, external)
   private
   public :: advance, split, roulette

contains

   !> Fly each walk to its next collision, and close up the rows of those that end.
   pure subroutine advance(world, n, front, density, transmittance)
      type(scene), intent(in) :: world
      integer, intent(inout) :: n
      real(dp), intent(inout) :: front(rows, columns)
      real(dp), intent(in) :: density(rows)  !! Of each heading
      real(dp), intent(in) :: transmittance(rows)  !! Uniform numbers
      type(flight) :: paths(rows)
      real(dp) :: depth(rows), from(3), way(3)
      integer :: i, kept, column, source(rows)

      depth(:n) = -log(transmittance(:n))
      do i = 1, n
         if (front(i, weight) <= 0) cycle
         from = front(i, position:position + 2)
         way = front(i, heading:heading + 2)
         paths(i) = fly(world, from, way, far, depth(i))
      end do
      kept = 0
      do i = 1, n
         if (paths(i)%forest == 0) cycle
         kept = kept + 1
         source(kept) = i
         front(kept, edge) = paths(i)%distance
         front(kept, crossed) = transmittance(i)
         front(kept, latest) = transmittance(i)*density(i)
         front(kept, extinction:span) = world%media(:span - extinction + 1, paths(i)%forest)
      end do
      n = kept
      if (n == 0) return
      do column = position, columns
         if (column >= latest .and. column <= crossed) cycle
         do i = 1, n
            front(i, column) = front(source(i), column)
         end do
      end do
      do i = 0, 2
         front(:n, position + i) = front(:n, position + i) + front(:n, edge)*front(:n, heading + i)
      end do
      front(:n, length) = front(:n, length) + front(:n, edge)
      front(:n, latest) = front(:n, edge)**2/front(:n, latest)
      front(:n, weight) = front(:n, weight)*front(:n, albedo)
   end subroutine advance

   !> Eq. (C-6): walks split as they get further from a buried mast, or nearer to it, and are thinned the other way.
   pure subroutine split(mast, rate, focus, n, front)
      real(dp), intent(in) :: mast(3)
      real(dp), intent(in) :: rate(:)  !! For each unit of optical depth gained outwards
      real(dp), intent(in) :: focus  !! The power of the distance that a walk's usual weight also follows
      integer, intent(inout) :: n
      real(dp), intent(inout) :: front(rows, columns)
      real(dp) :: way(rows, 3), distance(rows), outwards(rows), before(rows)
      integer :: i

      do i = 1, 3
         way(:n, i) = front(:n, position + i - 1) - mast(i)
      end do
      call normalise(n, way, distance)
      outwards(:n) = sum(way(:n, :)*front(:n, heading:heading + 2), 2)
      before(:n) = distance(:n)**2 + front(:n, edge)*(front(:n, edge) - 2*distance(:n)*outwards(:n))
      front(:n, usual) = front(:n, usual)*front(:n, crossed)**(rate(:n)*outwards(:n)) &
                         *((distance(:n)**2 + 1)/(before(:n) + 1))**(focus/2)
      do i = 1, n
         if (n == rows .or. front(i, weight) < 2*front(i, usual)) cycle
         front(i, weight) = front(i, weight)/2
         n = n + 1
         front(n, :) = front(i, :)
      end do
   end subroutine split

   !> A walk that has less than a share of its usual weight either ends, or goes on with that share.
   pure subroutine roulette(n, front, share, random)
      integer, intent(in) :: n
      real(dp), intent(inout) :: front(rows, columns)
      real(dp), intent(in) :: share
      type(generator), intent(inout) :: random
      real(dp) :: chance(rows)

      call draw(random, n, chance)
      front(:n, weight) = merge(max(front(:n, weight), share*front(:n, usual)), 0.0_dp, &
                                front(:n, weight) > chance(:n)*share*front(:n, usual))
   end subroutine roulette
end module diffuse_flights
