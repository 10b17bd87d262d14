!> The wave's power in the trees, from the fans of radials.
module walks_lighting
   use, intrinsic :: iso_c_binding, only: c_associated, c_f_pointer, sp => c_float
   use arrays, only: array
   use constants, only: deepest, dp, pi
   use walks_edges, only: edge_rule, ground_gain
   use walks_path_state, only: path_state, rows
   use site_antenna, only: antenna, gain_towards
   use site_geometry, only: depth_share, flight, fly, packed_scene, scene, unpack_scene
   use wave_march_grid, only: smooth_step
   use wave_light, only: layer_of, layers, light_layout, radial
   implicit none (type, external)
   private
   public :: packed_lighting, lit_scene, unpack_lit_scene, look_up, wave_power

   type, bind(c) :: packed_fan
      real(dp) :: origin(3)
      real(dp) :: centre  !! A bearing
      type(light_layout) :: layout
      type(array) :: radials, light
   end type packed_fan

   type, bind(c) :: packed_lighting
      type(edge_rule) :: rule
      real(dp) :: between
      type(packed_fan) :: direct(2), treetop(2)
   end type packed_lighting

   type :: fan
      real(dp) :: origin(3)
      real(dp) :: centre(2)  !! A level unit vector
      type(light_layout) :: layout
      type(radial), pointer, contiguous :: radials(:) => null()
      real(sp), pointer, contiguous :: light(:, :, :) => null()
   end type fan

   !> A scene with the wave in its trees. The transmitter is end 1, and the receiver end 2.
   type, extends(scene) :: lit_scene
      type(edge_rule) :: rule
      real(dp) :: between  !! One over the root of the wave's power between the two treetops, eq. (M-14)
      type(fan) :: direct(2)  !! From each antenna
      type(fan) :: treetop(2)  !! From the treetops over each
   end type lit_scene

contains

   subroutine unpack_lit_scene(site, given, self)
      type(packed_scene), intent(in) :: site
      type(packed_lighting), intent(in) :: given
      type(lit_scene), intent(out) :: self

      call unpack_scene(site, self%scene)
      self%rule = given%rule
      self%between = given%between
      call unpack_fan(given%direct, self%direct)
      call unpack_fan(given%treetop, self%treetop)
   end subroutine unpack_lit_scene

   impure elemental subroutine unpack_fan(given, self)
      type(packed_fan), intent(in) :: given
      type(fan), intent(out) :: self
      real(sp), pointer, contiguous :: light(:, :, :)

      self = fan(given%origin, [sin(given%centre), cos(given%centre)], given%layout)
      if (.not. c_associated(given%radials%address) .or. given%radials%extent(1) == 0) return
      call c_f_pointer(given%radials%address, self%radials, given%radials%extent(:1))
      call c_f_pointer(given%light%address, light, given%light%extent)
      self%light(0:, 0:, 1:) => light
   end subroutine unpack_fan

   !> The power of a fan's wave at each vertex that wants it. Where the fan does not reach, it is a ray's.
   pure subroutine wave_power(self, world, n, paths, is_wanted, power, source)
      type(fan), intent(in) :: self
      type(lit_scene), intent(in) :: world
      integer, intent(in) :: n
      type(path_state), intent(in) :: paths
      logical, intent(in) :: is_wanted(n)
      real(dp), intent(out) :: power(rows)
      type(antenna), intent(in), optional :: source  !! Isotropic if absent
      real(dp) :: point(3), way(3), ray
      real(sp) :: by_layer(layers), trust
      type(flight) :: path
      integer :: i

      power(:n) = 0
      if (self%layout%column_length <= 0) return  ! There is no such fan
      do i = 1, n
         if (.not. is_wanted(i)) cycle
         point = paths%position(i, :)
         call look_up(self, point, by_layer, trust, source)
         if (trust > 0) power(i) = trust*by_layer(layer_of(depth_share(world%scene, point)))
         if (trust >= 1) cycle
         way = self%origin - point
         path = fly(world%scene, point, way/norm2(way), norm2(way), deepest/10)
         if (path%depth >= deepest/10) cycle
         ray = exp(-path%depth)*ground_gain(world%rule, world%scene, point, self%origin)
         if (present(source)) ray = ray*gain_towards(source, point)
         power(i) = power(i) + (1 - trust)*ray
      end do
   end subroutine wave_power

   !> Eq. (M-13): the power in each layer at a point, between the radials on either side that have trees at its range.
   pure subroutine look_up(self, point, power, trust, source)
      type(fan), intent(in) :: self
      real(dp), intent(in) :: point(3)
      real(sp), intent(out) :: power(layers)
      real(sp), intent(out) :: trust  !! 0 where the fan does not reach, or its march was too flat for the point
      type(antenna), intent(in), optional :: source
      real(dp), parameter :: reach = 60  ! Metres to its side that a radial's power holds. It fades over as far again
      real(dp) :: offset(3), range, bearing, gap, weight, total
      integer :: j, low, span, column, sense

      power = 0
      trust = 0
      if (.not. associated(self%radials)) return
      offset = point - self%origin
      range = sqrt(offset(1)**2 + offset(2)**2 + tiny(pi))
      column = floor(min((range - self%layout%start)/self%layout%column_length, 1.0e9_dp))
      if (column < 0 .or. column >= size(self%light, 2)) return
      bearing = atan2(offset(1)*self%centre(2) - offset(2)*self%centre(1), sum(offset(:2)*self%centre) + tiny(pi))
      low = 1
      span = size(self%radials)
      do while (span > 1)
         low = merge(low + span/2, low, self%radials(low + span/2)%bearing <= bearing)
         span = span - span/2
      end do
      if (self%radials(low)%bearing > bearing) low = 0
      total = 0
      do sense = -1, 1, 2
         do j = low + max(sense, 0), merge(1, size(self%radials), sense < 0), sense
            associate (one => self%radials(j))
               gap = abs(one%bearing - bearing)*range
               if (gap >= 2*reach) exit
               if (one%length < range) cycle
               weight = self%light(0, column, j)/(gap + 1.0e-3_dp)
               if (weight == 0) exit
               total = total + weight
               if (present(source)) weight = weight*gain_over_radial(source, one%bearing - bearing, offset)
               power = power + real(weight, sp)*self%light(1:, column, j)
               if (trust < 1) trust = max(trust, real(smooth_step(2 - gap/reach) &
                  *smooth_step(3.4_dp - 4/one%accepted*abs(offset(3)/range - one%slope)), sp))
            end associate
            exit
         end do
      end do
      if (total > 0) power = power*real(1/total, sp)
   end subroutine look_up

   !> An antenna's gain towards an offset, over that along a radial which is turned from it.
   pure real(dp) function gain_over_radial(source, turn, offset) result(ratio)
      type(antenna), intent(in) :: source
      real(dp), intent(in) :: turn, offset(3)
      real(dp), parameter :: least_gain = 1.0e-8_dp
      real(dp) :: along(3)

      ratio = 1
      if (max(source%horizontal, source%cuts_floor) <= 0) return
      along = [offset(1)*cos(turn) + offset(2)*sin(turn), offset(2)*cos(turn) - offset(1)*sin(turn), offset(3)]
      ratio = max(gain_towards(source, source%position + offset), least_gain) &
              /max(gain_towards(source, source%position + along), least_gain)
   end function gain_over_radial
end module walks_lighting
