!> A map's first pass: the isotropic source, which is the power that the forest scatters evenly, eq. (C-2).
!>
!> Equations (C-n) are those of docs/map-method.md.
module walks_isotropic_source
   use, intrinsic :: iso_c_binding, only: c_bool, c_int, c_int64_t, sp => c_float
   use constants, only: dp
   use walks_edges, only: edge_rule, open_share
   use walks_flights, only: advance, roulette, split
   use walks_path_state, only: path_state, rows, start_paths
   use walks_random, only: draw, generator
   use walks_scattering, only: scatter
   use site_geometry, only: ground_at, packed_scene, scene, survey, unpack_scene
   use site_profile, only: profile
   implicit none (type, external)
   private
   public :: voxels, voxel_of, voxel_row, first_pass, longest_walk

   !> Boxes that follow the ground. They are numbered upwards, then eastwards, then northwards.
   type, bind(c) :: voxels
      real(dp) :: corner(2), width, height
      integer(c_int) :: counts(3)  !! East, north and up
   end type voxels

   integer, parameter :: longest_walk = 10000

contains

   !> 0 for a point that is in none.
   pure integer function voxel_of(world, grid, point)
      type(scene), intent(in) :: world
      type(voxels), intent(in) :: grid
      real(dp), intent(in) :: point(3)
      real(dp) :: place(3)

      voxel_of = 0
      place(:2) = (point(:2) - grid%corner)/grid%width
      if (any(place(:2) < 0 .or. place(:2) >= grid%counts(:2))) return
      place(3) = min(max(point(3) - ground_at(world, point(:2)), 0.0_dp)/grid%height, grid%counts(3) - 1.0_dp)
      voxel_of = 1 + int(place(3)) + grid%counts(3)*(int(place(1)) + grid%counts(1)*int(place(2)))
   end function voxel_of

   !> The integral of the extinction over each voxel of one row, by a Fibonacci lattice of upright lines.
   subroutine voxel_row(site, grid, row, layers, across, cross_section) bind(c)
      type(packed_scene), intent(in) :: site
      type(voxels), intent(in) :: grid
      integer(c_int), value, intent(in) :: row, layers, across  !! The row counts from 0
      real(sp), intent(out) :: cross_section(layers, across)
      integer, parameter :: lines = 21, stride = 13
      real(dp) :: tops(layers), depth(layers), share(2)
      type(scene) :: world
      type(profile) :: cut
      integer :: column, line, j

      call unpack_scene(site, world)
      tops = [(j*grid%height, j=1, layers)]
      do column = 1, across
         depth = 0
         do line = 0, lines - 1
            share = ([line, mod(stride*line, lines)] + 0.5_dp)/lines
            call survey(world, grid%corner + grid%width*([column - 1, row] + share), [1.0_dp, 0.0_dp], 1.0e-4_dp, cut)
            depth = depth + cut%pieces(1)%lowest*grid%height
            do j = cut%pieces(1)%first, cut%pieces(1)%last
               depth = depth + cut%boundaries(j)%change%re &
                       *min(max(tops - cut%boundaries(j)%height, 0.0_dp), grid%height)
            end do
         end do
         cross_section(:, column) = real(merge(depth*grid%width**2/lines, 0.0_dp, depth > 1.0e-9_dp), sp)
      end do
   end subroutine voxel_row

   !> Follow walks from the transmitter, and add what each scattering sends out evenly.
   subroutine first_pass(site, grid, origin, is_buried, rule, starts, state, emitted, count, stored) bind(c)
      integer(c_int), value, intent(in) :: count, stored
      type(packed_scene), intent(in) :: site
      type(voxels), intent(in) :: grid
      real(dp), intent(in) :: origin(3)
      logical(c_bool), value, intent(in) :: is_buried  !! The origin is among the trees
      type(edge_rule), intent(in) :: rule  !! Long edges are left to the wave
      real(dp), intent(in) :: starts(4, count)  !! A column a walk: its heading and its weight
      integer(c_int64_t), intent(in) :: state(4)
      real(sp), intent(inout) :: emitted(stored)
      real(dp), parameter :: lightest = 0.25_dp
      type(scene) :: world
      type(generator) :: random
      type(path_state) :: paths
      real(dp) :: uniform(rows, 3), density(rows), is_forward(rows), rate(rows)
      integer :: done, together, n, step, i, voxel

      call unpack_scene(site, world)
      random = generator(state)
      density = 1
      together = merge(rows/4, rows, logical(is_buried))
      do done = 0, count - 1, together
         n = min(together, count - done)
         call start_paths(origin, done, n, paths)
         paths%is_core = .false.
         paths%heading(:n, :) = transpose(starts(:3, done + 1:done + n))
         paths%weight(:n) = starts(4, done + 1:done + n)
         paths%usual(:n) = paths%weight(:n)
         do step = 1, longest_walk
            call draw(random, n, uniform(:, 1))
            call advance(world, n, paths, density, uniform(:, 1))
            if (n == 0) exit
            if (rule%by_wave > 0) paths%weight(:n) = paths%weight(:n) &
               *(1 - open_share(rule, paths%edge(:n), paths%crossed(:n), paths%extinction(:n)))
            do i = 1, n
               voxel = voxel_of(world, grid, [paths%position(i, :)])
               if (voxel > 0) emitted(voxel) = emitted(voxel) + real(paths%weight(i)*(1 - paths%alpha(i)), sp)
               rate(i) = merge(2.5_dp*(1 - paths%albedo(i))*(1 - paths%albedo(i)*paths%alpha(i)), 0.0_dp, voxel > 0)
            end do
            if (is_buried) then
               rate(:n) = min(sqrt(rate(:n)), 0.8_dp)  ! A little less than that at which the isotropic source fades
               call split(origin, rate, 0.0_dp, n, paths)
            end if
            do i = 1, 3
               call draw(random, n, uniform(:, i))
            end do
            is_forward(:n) = merge(1, 0, uniform(:n, 1) < paths%alpha(:n))
            call scatter(n, paths, is_forward, uniform(:, 2:3), (paths%heading), density)
            call roulette(n, paths, lightest*paths%usual(:n), random)
         end do
      end do
   end subroutine first_pass
end module walks_isotropic_source
