!> The C entry points of a map's two passes, as scene.pyf describes them.
module map_binding
   use, intrinsic :: iso_c_binding, only: c_int, c_int64_t, sp => c_float
   use constants, only: dp
   use diffuse_edges, only: edge_rule
   use diffuse_gather, only: effort, gather, gathered, memory, passes
   use diffuse_glow, only: shine, voxels, weigh_voxels
   use diffuse_lighting, only: lighting, unpack_lighting
   use diffuse_random, only: generator
   use site_antenna, only: antenna
   use site_geometry, only: scene, unpack_scene
   implicit none (type, external)
   private
   public :: voxel_row, first_pass, gather_cells

contains

   subroutine voxel_row(reals, integers, grid, row, layers, across, n1, n2, cross_section) bind(c)
      integer(c_int), value, intent(in) :: row, layers, across, n1, n2
      real(dp), target, intent(in) :: reals(n1)
      integer(c_int), target, intent(in) :: integers(n2)
      type(voxels), intent(in) :: grid
      real(sp), intent(out) :: cross_section(layers, across)
      type(scene) :: world

      call unpack_scene(reals, integers, world)
      call weigh_voxels(world, grid, row, cross_section)
   end subroutine voxel_row

   subroutine first_pass(reals, integers, grid, origin, is_buried, rule, starts, state, glow, n1, n2, count, &
                         stored) bind(c)
      integer(c_int), value, intent(in) :: is_buried, n1, n2, count, stored
      real(dp), target, intent(in) :: reals(n1)
      integer(c_int), target, intent(in) :: integers(n2)
      type(voxels), intent(in) :: grid
      type(edge_rule), intent(in) :: rule
      real(dp), intent(in) :: origin(3), starts(4, count)
      integer(c_int64_t), intent(in) :: state(4)
      real(sp), intent(inout) :: glow(stored)
      type(scene) :: world
      type(generator) :: random

      call unpack_scene(reals, integers, world)
      random = generator(state)
      call shine(world, grid, origin, is_buried /= 0, rule, starts, random, glow)
   end subroutine first_pass

   !> The diffuse power at an isotropic antenna at each of some places. Each has its own random numbers.
   subroutine gather_cells(reals, integers, fans, light, grid, glow, tx, places, coherent, shares, states, wanted, &
                           cancel, n1, n2, n3, n4, count, stored, found) bind(c)
      integer(c_int), value, intent(in) :: n1, n2, n3, n4, count, stored
      real(dp), target, intent(in) :: reals(n1), fans(n3)
      real(sp), target, intent(in) :: light(n4)
      integer(c_int), target, intent(in) :: integers(n2)
      type(voxels), intent(in) :: grid
      real(sp), intent(in) :: glow(passes, stored)
      type(antenna), intent(in) :: tx
      real(dp), intent(in) :: places(3, count), coherent(count)
      real(dp), intent(in) :: shares(2, count)  !! The rule's `flown` and `short` for each place
      integer(c_int64_t), intent(in) :: states(4, count)
      type(effort), intent(in) :: wanted
      integer(c_int), volatile, intent(inout) :: cancel
      type(gathered), intent(out) :: found(count)
      type(scene) :: world
      type(generator) :: random
      type(memory) :: kept
      type(lighting) :: lights
      integer :: i

      call unpack_lighting(fans, light, lights)
      call unpack_scene(reals, integers, world)
      do i = 1, count
         lights%rule%flown = shares(1, i)
         lights%rule%short = shares(2, i)
         random = generator(states(:, i))
         call gather(world, lights, grid, glow, tx, places(:, i), coherent(i), wanted, kept, random, cancel, found(i))
         if (cancel /= 0) return
      end do
   end subroutine gather_cells
end module map_binding
