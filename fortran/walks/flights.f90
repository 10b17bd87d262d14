!> A walk's way from one scattering to the next, and the splitting and thinning that keep walks where they matter.
module walks_flights
   use constants, only: dp
   use walks_path_state, only: copy_paths, enter_medium, path_state, rows
   use walks_random, only: draw, generator
   use site_directions, only: normalise
   use site_geometry, only: far, flight, fly, scene
   implicit none (type, external)
   private
   public :: advance, split, roulette

contains

   !> Fly each walk to its next collision, and close up the rows of those that end.
   pure subroutine advance(world, n, paths, density, transmittance)
      type(scene), intent(in) :: world
      integer, intent(inout) :: n
      type(path_state), intent(inout) :: paths
      real(dp), intent(in) :: density(rows)  !! Of each heading
      real(dp), intent(in) :: transmittance(rows)  !! Uniform numbers
      type(flight) :: flown(rows)
      real(dp) :: depth(rows), from(3), way(3)
      integer :: i, kept, source(rows)

      depth(:n) = -log(transmittance(:n))
      do i = 1, n
         if (paths%weight(i) <= 0) cycle
         from = paths%position(i, :)
         way = paths%heading(i, :)
         flown(i) = fly(world, from, way, far, depth(i))
      end do
      kept = 0
      do i = 1, n
         if (flown(i)%forest == 0) cycle
         kept = kept + 1
         source(kept) = i
         paths%edge(kept) = flown(i)%distance
         paths%crossed(kept) = transmittance(i)
         paths%latest(kept) = transmittance(i)*density(i)
         call enter_medium(paths, kept, world%media(flown(i)%forest))
      end do
      n = kept
      if (n == 0) return
      call copy_paths(paths, source(:n), 0)
      do i = 1, 3
         paths%position(:n, i) = paths%position(:n, i) + paths%edge(:n)*paths%heading(:n, i)
      end do
      paths%length(:n) = paths%length(:n) + paths%edge(:n)
      paths%latest(:n) = paths%edge(:n)**2/paths%latest(:n)
      paths%weight(:n) = paths%weight(:n)*paths%albedo(:n)
   end subroutine advance

   !> Eq. (C-6): walks split as they get further from a buried mast, or nearer to it, and are thinned the other way.
   pure subroutine split(mast, rate, focus, n, paths)
      real(dp), intent(in) :: mast(3)
      real(dp), intent(in) :: rate(:)  !! For each unit of optical depth gained outwards
      real(dp), intent(in) :: focus  !! The power of the distance that a walk's usual weight also follows
      integer, intent(inout) :: n
      type(path_state), intent(inout) :: paths
      real(dp) :: way(rows, 3), distance(rows), outwards(rows), before(rows)
      integer :: i

      do i = 1, 3
         way(:n, i) = paths%position(:n, i) - mast(i)
      end do
      call normalise(n, way, distance)
      outwards(:n) = sum(way(:n, :)*paths%heading(:n, :), 2)
      before(:n) = distance(:n)**2 + paths%edge(:n)*(paths%edge(:n) - 2*distance(:n)*outwards(:n))
      paths%usual(:n) = paths%usual(:n)*paths%crossed(:n)**(rate(:n)*outwards(:n)) &
                         *((distance(:n)**2 + 1)/(before(:n) + 1))**(focus/2)
      do i = 1, n
         if (n == rows .or. paths%weight(i) < 2*paths%usual(i)) cycle
         paths%weight(i) = paths%weight(i)/2
         call copy_paths(paths, [i], n)
         n = n + 1
      end do
   end subroutine split

   !> A walk that is lighter than `least` either ends, with no weight, or goes on with that weight.
   pure subroutine roulette(n, paths, least, random)
      integer, intent(in) :: n
      type(path_state), intent(inout) :: paths
      real(dp), intent(in) :: least(n)
      type(generator), intent(inout) :: random
      real(dp) :: chance(rows)

      call draw(random, n, chance)
      paths%weight(:n) = merge(max(paths%weight(:n), least), 0.0_dp, paths%weight(:n) > chance(:n)*least)
   end subroutine roulette
end module walks_flights
