!> The C entry points of a map's two passes, as scene.pyf describes them.
module map_binding
   use, intrinsic :: iso_c_binding, only: c_bool, c_int, c_int64_t, sp => c_float
   use constants, only: dp
   use walks_edges, only: edge_rule
   use walks_gather, only: effort, fewest_batches, gather, gathered, neighbours, passes
   use walks_isotropic_source, only: trace_first_pass, voxels, weigh_voxels
   use walks_lighting, only: lighting, packed_lighting, unpack_lighting
   use walks_random, only: generator
   use status_codes, only: status_no_memory, status_ok
   use site_antenna, only: antenna, station
   use site_geometry, only: packed_scene, scene, unpack_scene
   implicit none (type, external)
   private
   public :: voxel_row, first_pass, gather_cells

contains

   subroutine voxel_row(site, grid, row, layers, across, cross_section) bind(c)
      integer(c_int), value, intent(in) :: row, layers, across
      type(packed_scene), intent(in) :: site
      type(voxels), intent(in) :: grid
      real(sp), intent(out) :: cross_section(layers, across)
      type(scene) :: world

      call unpack_scene(site, world)
      call weigh_voxels(world, grid, row, cross_section)
   end subroutine voxel_row

   subroutine first_pass(site, grid, origin, is_buried, rule, starts, state, emitted, count, stored) bind(c)
      logical(c_bool), value, intent(in) :: is_buried
      integer(c_int), value, intent(in) :: count, stored
      type(packed_scene), intent(in) :: site
      type(voxels), intent(in) :: grid
      type(edge_rule), intent(in) :: rule
      real(dp), intent(in) :: origin(3), starts(4, count)
      integer(c_int64_t), intent(in) :: state(4)
      real(sp), intent(inout) :: emitted(stored)
      type(scene) :: world
      type(generator) :: random

      call unpack_scene(site, world)
      random = generator(state)
      call trace_first_pass(world, grid, origin, logical(is_buried), rule, starts, random, emitted)
   end subroutine first_pass

   !> The diffuse power at a receiver at each of some places. Each has its own random numbers.
   subroutine gather_cells(site, lit, grid, emitted, tx, rx, places, coherent, shares, states, tolerance, &
                           most_batches, &
                           cancel, count, stored, power, error, largest_share, status) bind(c)
      integer(c_int), value, intent(in) :: count, stored
      type(packed_lighting), intent(in) :: lit
      type(packed_scene), intent(in) :: site
      type(voxels), intent(in) :: grid
      real(sp), intent(in) :: emitted(passes, stored)
      type(antenna), intent(in) :: tx, rx
      real(dp), intent(in) :: places(3, count), coherent(count)
      real(dp), intent(in) :: shares(2, count)  !! The rule's `flown` and `short` for each place
      integer(c_int64_t), intent(in) :: states(4, count)
      real(dp), value, intent(in) :: tolerance
      integer(c_int), value, intent(in) :: most_batches
      integer(c_int), volatile, intent(inout) :: cancel
      real(dp), dimension(count), intent(out) :: power, error, largest_share
      integer(c_int), intent(out) :: status
      type(effort) :: wanted
      type(gathered) :: found
      type(antenna) :: receiver
      type(scene) :: world
      type(generator) :: random
      type(neighbours) :: kept
      type(lighting) :: lights
      integer :: i

      receiver = rx
      wanted%tolerance = tolerance
      allocate (wanted%powers(max(most_batches, fewest_batches)), stat=status)
      if (status /= 0) status = status_no_memory
      call unpack_lighting(lit, lights)
      call unpack_scene(site, world)
      do i = 1, count
         if (status /= status_ok .or. cancel /= 0) return
         lights%rule%flown = shares(1, i)
         lights%rule%short = shares(2, i)
         random = generator(states(:, i))
         call station(receiver, rx, places(:, i))
         call gather(world, lights, grid, emitted, tx, receiver, coherent(i), wanted, kept, &
                     random, cancel, found)
         power(i) = found%power
         error(i) = found%error
         largest_share(i) = found%largest_share
      end do
   end subroutine gather_cells
end module map_binding
