!> What an antenna in a level wood takes from the wave in each layer of each cell about it, eq. (C-5).
module canopy_level_wood
   use, intrinsic :: iso_c_binding, only: c_int, sp => c_float
   use constants, only: dp, pi
   use walks_edges, only: edge_rule, long_share
   use walks_flights, only: roulette
   use walks_launcher, only: launch, make_launcher
   use walks_path_state, only: enter_medium, path_state, rows, start_paths
   use walks_random, only: draw, generator
   use walks_scattering, only: phase, scatter
   use site_antenna, only: antenna, is_isotropic
   use site_directions, only: turn
   use site_profile, only: medium
   use wave_light, only: layer_of, layers
   implicit none (type, external)
   private
   public :: table_reach, table_offsets, level_wood_table

   integer, parameter :: table_reach = 4  !! Cells on each side of the antenna's. The outermost stand for all beyond
   !> Where each cell is sampled, in metres from the antenna. The nearest trees count most, so their cells are smallest
   real(sp), parameter :: table_offsets(-table_reach:table_reach) = [-110, -68, -37, -15, 0, 15, 37, 68, 110]
   real(sp), parameter :: walls(table_reach) = (table_offsets(0:table_reach - 1) + table_offsets(1:))/2

contains

   !> By walks from the antenna. The table's second axis runs east, towards the mast, and its third across.
   pure subroutine level_wood_table(trees, base, top, receiver, rule, walks, table) bind(c)
      type(medium), intent(in) :: trees
      real(dp), value, intent(in) :: base, top
      type(antenna), intent(in) :: receiver
      type(edge_rule), intent(in) :: rule
      integer(c_int), value, intent(in) :: walks
      real(sp), intent(out) :: table(layers, -table_reach:table_reach, -table_reach:table_reach)
      integer, parameter :: longest_walk = 10000
      real(dp), parameter :: lightest = 0.25_dp
      type(path_state) :: paths
      real(dp) :: uniform(rows, 3), towards(rows, 3), density(rows), is_forward(rows), way(2)
      type(generator) :: random
      integer :: done, n, i, step, bearing, bearings, layer(rows), cell(2)

      table = 0
      bearings = merge(8, 1, is_isotropic(receiver))  ! If it is the same on every bearing, each vertex serves several
      random%word = [362436069, 521288629, 88675123, 123456789]
      call draw(random, rows, density)
      do done = 0, walks - 1, rows
         n = min(rows, walks - done)
         call start_paths(receiver%position, done, n, paths)
         paths%heading(:, 3) = 1
         paths%weight = 4*pi/walks
         paths%usual = paths%weight
         paths%is_core = .false.
         do i = 1, n
            call enter_medium(paths, i, trees)
         end do
         call draw(random, n, uniform(:, 1))
         density(:n) = 4*([(i, i=1, n)] - uniform(:n, 1))/n
         call turn(n, density, uniform(:, 1), paths%heading)
         if (bearings == 1) then
            call draw(random, n, uniform(:, 2))
            call launch(make_launcher(receiver, receiver%position + [1, 0, 0], walks, .true.), done, n, &
                        uniform(:, :2), paths%heading, paths%weight, paths%usual, density)
         end if
         do step = 1, longest_walk
            call draw(random, n, uniform(:, 1))
            call cross_layer(base, top, rule, uniform(:, 1), n, paths)
            if (n == 0) exit
            layer(:n) = [(layer_of((top - paths%position(i, 3))/(top - base)), i=1, n)]
            do bearing = 1, bearings
               way = [cos(2*pi*bearing/bearings), sin(2*pi*bearing/bearings)]
               towards = spread([way, 0.0_dp], 1, rows)
               call phase(n, paths, towards, density)
               do i = 1, n
                  associate (ahead => paths%position(i, 1)*way(1) + paths%position(i, 2)*way(2), &
                             aside => paths%position(i, 1)*way(2) - paths%position(i, 2)*way(1))
                     cell = [count(walls < ahead) - count(walls < -ahead), count(walls < abs(aside))]
                  end associate
                  table(layer(i), cell(1), cell(2)) = table(layer(i), cell(1), cell(2)) &
                                                      + real(paths%weight(i)*density(i)/bearings, sp)
               end do
            end do
            do i = 1, 3
               call draw(random, n, uniform(:, i))
            end do
            is_forward(:n) = merge(1, 0, uniform(:n, 1) < paths%alpha(:n))
            call scatter(n, paths, is_forward, uniform(:, 2:3), towards, density)
            call roulette(n, paths, lightest*paths%usual(:n), random)
         end do
      end do
      table(:, :, 1:) = table(:, :, 1:)/2
      table(:, :, -1:-table_reach:-1) = table(:, :, 1:)
   end subroutine level_wood_table

   !> Fly each walk to its next collision between two levels, and close up the rows of those that leave.
   pure subroutine cross_layer(base, top, rule, transmittance, n, paths)
      real(dp), intent(in) :: base, top, transmittance(rows)
      type(edge_rule), intent(in) :: rule
      integer, intent(inout) :: n
      type(path_state), intent(inout) :: paths
      real(dp) :: gap, point(3)
      integer :: i, kept

      kept = 0
      do i = 1, n
         associate (z => paths%position(i, 3), rise => paths%heading(i, 3))
            gap = (min(max(z, base), top) - z)/sign(max(abs(rise), 1.0e-12_dp), rise)
         end associate
         point = paths%position(i, :) + (gap - log(transmittance(i))/paths%extinction(i))*paths%heading(i, :)
         if (paths%weight(i) <= 0 .or. gap < 0 .or. point(3) < base .or. point(3) > top) cycle
         kept = kept + 1
         paths%position(kept, :) = point
         paths%heading(kept, :) = paths%heading(i, :)
         paths%usual(kept) = paths%usual(i)
         paths%weight(kept) = paths%weight(i)*paths%albedo(i)*(1 - long_share(rule, gap))
      end do
      n = kept
   end subroutine cross_layer
end module canopy_level_wood
