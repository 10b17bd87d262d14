!> What an antenna in a level wood takes from the wave in each layer of each cell about it, eq. (C-5).
module canopy_level_wood
   use, intrinsic :: iso_c_binding, only: sp => c_float
   use constants, only: dp, pi
   use diffuse_edges, only: edge_rule, long_share
   use diffuse_flights, only: roulette
   use diffuse_front, only: albedo, alpha, columns, extinction, heading, position, rows, span, usual, weight
   use diffuse_random, only: draw, generator
   use diffuse_scattering, only: phase, scatter
   use site_directions, only: turn
   use site_profile, only: medium_size
   use wave_light, only: layer_of, layers
   implicit none (type, external)
   private
   public :: table_reach, table_offsets, tabulate

   integer, parameter :: table_reach = 4  !! Cells on each side of the antenna's. The outermost stand for all beyond
   !> Where each cell is sampled, in metres from the antenna. The nearest trees count most, so their cells are smallest
   real(sp), parameter :: table_offsets(-table_reach:table_reach) = [-110, -68, -37, -15, 0, 15, 37, 68, 110]
   real(sp), parameter :: walls(table_reach) = (table_offsets(0:table_reach - 1) + table_offsets(1:))/2

contains

   !> By walks from the antenna. The table's second axis runs towards the mast, and its third across.
   pure subroutine tabulate(medium, base, top, height, rule, walks, table)
      real(dp), intent(in) :: medium(medium_size), base, top, height
      type(edge_rule), intent(in) :: rule
      integer, intent(in) :: walks
      real(sp), intent(out) :: table(layers, -table_reach:table_reach, -table_reach:table_reach)
      integer, parameter :: bearings = 8, longest_walk = 10000
      real(dp), parameter :: lightest = 0.25_dp
      real(dp) :: front(rows, columns), uniform(rows, 3), towards(rows, 3), density(rows), is_forward(rows), way(2)
      type(generator) :: random
      integer :: done, n, i, step, bearing, layer(rows), cell(2)

      table = 0
      random%word = [362436069, 521288629, 88675123, 123456789]
      call draw(random, rows, density)
      do done = 0, walks - 1, rows
         n = min(rows, walks - done)
         front = 0
         front(:, position + 2) = height
         front(:, heading + 2) = 1
         front(:, [weight, usual]) = 4*pi/walks
         front(:, extinction:span) = spread(medium(:span - extinction + 1), 1, rows)
         call draw(random, n, uniform(:, 1))
         density(:n) = 4*([(i, i=1, n)] - uniform(:n, 1))/n
         call turn(n, density, uniform(:, 1), front(:, heading:heading + 2))
         do step = 1, longest_walk
            call draw(random, n, uniform(:, 1))
            call cross_layer(base, top, rule, uniform(:, 1), n, front)
            if (n == 0) exit
            layer(:n) = [(layer_of((top - front(i, position + 2))/(top - base)), i=1, n)]
            do bearing = 1, bearings  ! A level wood is the same on every bearing, so each vertex serves several
               way = [cos(2*pi*bearing/bearings), sin(2*pi*bearing/bearings)]
               towards = spread([way, 0.0_dp], 1, rows)
               call phase(n, front, towards, density)
               do i = 1, n
                  associate (ahead => front(i, position)*way(1) + front(i, position + 1)*way(2), &
                             aside => front(i, position)*way(2) - front(i, position + 1)*way(1))
                     cell = [count(walls < ahead) - count(walls < -ahead), count(walls < abs(aside))]
                  end associate
                  table(layer(i), cell(1), cell(2)) = table(layer(i), cell(1), cell(2)) &
                                                      + real(front(i, weight)*density(i)/bearings, sp)
               end do
            end do
            do i = 1, 3
               call draw(random, n, uniform(:, i))
            end do
            is_forward(:n) = merge(1, 0, uniform(:n, 1) < front(:n, alpha))
            call scatter(n, front, is_forward, uniform(:, 2:3), towards, density)
            call roulette(n, front, lightest, random)
         end do
      end do
      table(:, :, 1:) = table(:, :, 1:)/2
      table(:, :, -1:-table_reach:-1) = table(:, :, 1:)
   end subroutine tabulate

   !> Fly each walk to its next collision between two levels, and close up the rows of those that leave.
   pure subroutine cross_layer(base, top, rule, transmittance, n, front)
      real(dp), intent(in) :: base, top, transmittance(rows)
      type(edge_rule), intent(in) :: rule
      integer, intent(inout) :: n
      real(dp), intent(inout) :: front(rows, columns)
      real(dp) :: gap, point(3)
      integer :: i, kept

      kept = 0
      do i = 1, n
         associate (z => front(i, position + 2), rise => front(i, heading + 2))
            gap = (min(max(z, base), top) - z)/sign(max(abs(rise), 1.0e-12_dp), rise)
         end associate
         point = front(i, position:position + 2) &
                 + (gap - log(transmittance(i))/front(i, extinction))*front(i, heading:heading + 2)
         if (front(i, weight) <= 0 .or. gap < 0 .or. point(3) < base .or. point(3) > top) cycle
         kept = kept + 1
         front(kept, position:position + 2) = point
         front(kept, heading:heading + 2) = front(i, heading:heading + 2)
         front(kept, weight) = front(i, weight)*front(i, albedo)*(1 - long_share(rule, gap))
      end do
      n = kept
   end subroutine cross_layer
end module canopy_level_wood
