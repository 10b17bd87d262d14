!> An antenna with the trees about it, as one end of a long, low ray, eq. (C-8).
module canopy_terminal
   use, intrinsic :: iso_c_binding, only: sp => c_float
   use constants, only: dp, pi
   use canopy_level_wood, only: table_reach
   use walks_lighting, only: lit_scene
   use site_geometry, only: columns_at, forest_of, ground_at, scene
   use wave_light, only: layers
   implicit none (type, external)
   private
   public :: terminal, near_trees, make_terminal, side_terminal, find_near_trees, respond, step_of, most_steps, sides

   integer, parameter :: most_steps = 512  !! Along one bearing
   real(sp), parameter :: near_range = 105  !! About an antenna in a wood, trees this near only attenuate
   integer, parameter :: most_near = 12, sides = 4

   type :: terminal
      real(dp) :: position(3)
      real(sp) :: foot  !! The ground's elevation
      real(sp) :: lookout  !! The elevation from which its horizon is found: the antenna's, or its treetops' if higher
      real(sp) :: levels(4)  !! The antenna's elevation, and those of the top, middle and foot of its trees
      real(sp) :: weights(3)  !! What it takes from a unit of the wave's power at those three
      real(sp) :: own = 1  !! 0 for a lookout that stands only for some of the trees about an antenna
      real(sp) :: free_path  !! Of its trees, or 0 in the open
      real(sp) :: height_gain  !! 2 k h, eq. (M-15)
      real(sp) :: ground_range  !! How far out the ground that gives that gain lies
   end type terminal

   !> Those on one bearing, as upright slabs.
   type :: near_trees
      integer :: count
      real(sp), dimension(most_near) :: distance, length, ground, base, top, depth
   end type near_trees

contains

   !> The shortest step of a sweep: a raster's cell, within limits.
   pure real(sp) function step_of(world)
      type(scene), intent(in) :: world

      step_of = min(max(real(world%bounds%cell, sp), 10.0_sp), 30.0_sp)
   end function step_of

   pure type(terminal) function make_terminal(world, position, table, mean_gain) result(self)
      type(lit_scene), intent(in) :: world
      real(dp), intent(in) :: position(3), mean_gain
      real(sp), intent(in) :: table(layers, (2*table_reach + 1)**2)  !! Of a level wood like its own
      real(sp), parameter :: depth_shares(3) = [0.06, 0.33, 0.75]
      real(sp) :: ground(1), top(1), by_layer(layers), height
      integer :: cell(1)

      call columns_at(world%scene, position(:2), 1, [0.0_sp], [0.0_sp], ground, top, cell)
      self%position = position
      self%foot = ground(1)
      self%levels = [real(position(3), sp), ground(1) + top(1) &
                     *(1 - depth_shares*real(1 - world%raster%base_fraction, sp))]
      self%lookout = maxval(self%levels)
      by_layer = real(mean_gain, sp)*sum(table, 2)
      self%weights = [sum(by_layer(:2)), sum(by_layer(3:5)), sum(by_layer(6:))]
      self%free_path = real(1/max(world%media(forest_of(world%scene, cell(1)))%extinction, 1.0e-9_dp), sp)
      if (top(1) <= 0) self%free_path = 0
      height = hypot(self%levels(1) - self%foot, real(world%rule%least_height, sp))
      self%height_gain = real(2*world%rule%wavenumber, sp)*height
      self%ground_range = max(self%height_gain*height/real(pi, sp), 90.0_sp)
   end function make_terminal

   !> The trees about an antenna do not all see the same. Side 0 is the antenna with the nearest of them, and each
   !> other side is a part of the rest, with a lookout of its own.
   pure type(terminal) function side_terminal(world, position, table, mean_gain, side) result(self)
      type(lit_scene), intent(in) :: world
      real(dp), intent(in) :: position(3), mean_gain
      real(sp), intent(in) :: table(layers, -table_reach:table_reach, -table_reach:table_reach)
      integer, intent(in) :: side
      real(dp), parameter :: distance = 45, ways(2, sides) = reshape([1, 0, 0, 1, -1, 0, 0, -1], [2, sides])
      real(sp) :: part(layers, -table_reach:table_reach, -table_reach:table_reach)
      real(dp) :: point(2)

      part = 0
      part(:, -1:1, -1:1) = table(:, -1:1, -1:1)
      if (side == 0) then
         self = make_terminal(world, position, part, mean_gain)
      else
         point = position(:2) + distance*ways(:, side)
         self = make_terminal(world, [point, ground_at(world%scene, point) + 1], (table - part)/sides, mean_gain)
         self%own = 0
      end if
   end function side_terminal

   !> From the first samples of a bearing. An antenna in the open has none: its neighbours are part of its horizon.
   pure subroutine find_near_trees(self, world, n, distance, length, ground, top, cell, near)
      type(terminal), intent(in) :: self
      type(scene), intent(in) :: world
      integer, intent(in) :: n, cell(n)
      real(sp), dimension(n), intent(in) :: distance, length, ground, top
      type(near_trees), intent(out) :: near
      integer :: k

      near%count = 0
      do k = 1, merge(min(n, most_near), 0, self%free_path > 0)
         if (distance(k) > near_range) exit
         near%count = k
         near%distance(k) = distance(k)
         near%length(k) = length(k)
         near%ground(k) = ground(k)
         near%base(k) = ground(k) + merge(top(k)*real(world%raster%base_fraction, sp), -length(k), &
                                          world%raster%base_fraction > 0)
         near%top(k) = ground(k) + top(k)
         near%depth(k) = merge(length(k)*real(world%media(forest_of(world, cell(k)))%extinction, sp), 0.0_sp, &
                               top(k) > 0)
      end do
   end subroutine find_near_trees

   !> What it takes of rays that its lookout sees at some slopes and ranges: directly, and by way of its own trees.
   pure subroutine respond(self, near, n, slope, range, direct, scattered)
      type(terminal), intent(in) :: self
      type(near_trees), intent(in) :: near
      integer, intent(in) :: n
      real(sp), intent(in) :: slope(n), range(n)
      real(sp), intent(out) :: direct(n), scattered(n)
      real(sp), parameter :: opaque = 40
      real(sp), dimension(most_steps) :: rise, sharpness
      real(sp) :: level
      integer :: i, j, k

      direct = 1
      scattered = 0
      do j = merge(4, 0, near%count > 0), 1, -1
         rise(:n) = slope + (self%lookout - self%levels(j))/range
         sharpness(:n) = 1/(abs(rise(:n))*near%length(near%count) + 1)
         direct = 0
         do k = 1, near%count
            !$omp simd private(level)
            do i = 1, n
               level = self%levels(j) + rise(i)*near%distance(k)
               direct(i) = direct(i) + merge(opaque, 0.0_sp, level < near%ground(k)) + near%depth(k) &
                           *(min(max((near%top(k) - level)*sharpness(i), -0.5_sp), 0.5_sp) &
                             - min(max((near%base(k) - level)*sharpness(i), -0.5_sp), 0.5_sp))
            end do
         end do
         direct = exp(-min(direct, opaque))
         if (j > 1) scattered = scattered + self%weights(j - 1)*direct
      end do
      direct = self%own*direct
   end subroutine respond
end module canopy_terminal
