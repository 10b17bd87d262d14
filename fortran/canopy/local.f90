!> What the trees near a place scatter to it, from the level wood's table and the marched wave, eq. (C-5).
module canopy_local
   use, intrinsic :: iso_c_binding, only: sp => c_float
   use constants, only: dp
   use canopy_illumination, only: illuminate, lit_column, source_terminal
   use canopy_level_wood, only: table_offsets, table_reach
   use walks_edges, only: traced_wave_share
   use walks_lighting, only: lit_scene, look_up
   use site_geometry, only: columns_at, forest_of
   use wave_light, only: layer_foot, layers
   implicit none (type, external)
   private
   public :: local_power, layer_power

contains

   pure real(dp) function local_power(world, mast, place, table) result(power)
      type(lit_scene), intent(in) :: world
      type(source_terminal), intent(in) :: mast
      real(dp), intent(in) :: place(3)
      integer, parameter :: side = 2*table_reach + 1
      real(sp), intent(in) :: table(layers, side**2)
      integer :: i, j, cell(side**2)
      real(sp), parameter :: ahead(*) = [(table_offsets, j=1, side)]
      real(sp), parameter :: aside(*) = [((table_offsets(j), i=1, side), j=-table_reach, table_reach)]
      real(sp), dimension(side**2) :: east, north, ground, top
      real(sp) :: way(2)
      real(dp) :: point(3), square

      way = real(mast%position(:2) - place(:2), sp) + [1.0e-9_sp, 0.0_sp]
      way = way/norm2(way)
      east = ahead*way(1) + aside*way(2)
      north = ahead*way(2) - aside*way(1)
      call columns_at(world%scene, place(:2), side**2, east, north, ground, top, cell)
      power = 0
      do i = 1, side**2
         if (top(i) <= 0) cycle
         point = [place(1) + east(i), place(2) + north(i), real(ground(i) + top(i), dp)]
         square = sum((point - mast%position)**2)
         if (square <= world%rule%onset**2) cycle
         power = power + sum(table(:, i)*layer_power(world, mast, point, top(i), cell(i)))/square
      end do
      power = power*sum((place - mast%position)**2)
   end function local_power

   !> The wave's share of the power in each layer of a column. Where the march has none for it, it is a ray's.
   pure function layer_power(world, mast, treetop, height, cell) result(power)
      type(lit_scene), intent(in) :: world
      type(source_terminal), intent(in) :: mast
      real(dp), intent(in) :: treetop(3)
      real(sp), intent(in) :: height
      integer, intent(in) :: cell
      real(sp) :: power(layers)
      real(sp) :: trust, left(0:layers), crown
      type(lit_column) :: lit
      integer :: j

      call look_up(world%direct(1), treetop, power, trust, mast%antenna)
      crown = height*real(1 - world%raster%base_fraction, sp)
      if (trust < 1) then
         lit = illuminate(world%scene, mast, treetop(:2))
         left = exp(-min(layer_foot*crown/lit%depth, 40.0_sp))
         power = trust*power + (1 - trust)*lit%integral/crown*(left(:layers - 1) - left(1:)) &
                 /((1 - left(layers) + 1.0e-6_sp)*(layer_foot(1:) - layer_foot(:layers - 1)))
      end if
      do j = 1, merge(layers, 0, world%rule%short > 0)
         power(j) = power(j)*real(traced_wave_share(world%rule, world%scene, mast%antenna, &
                                  treetop - [0.0_sp, 0.0_sp, crown*(layer_foot(j - 1) + layer_foot(j))/2], &
                                  world%media(forest_of(world%scene, cell))%extinction, real(power(j), dp)), sp)
      end do
   end function layer_power
end module canopy_local
