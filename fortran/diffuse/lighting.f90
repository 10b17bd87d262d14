!> The wave's power in the trees, from the fans of radials that pyforest/_scene/lighting.py packs.
module diffuse_lighting
   use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc, sp => c_float
   use constants, only: dp, pi
   use diffuse_edges, only: edge_rule, ground_gain
   use diffuse_front, only: columns, position, rows
   use site_antenna, only: antenna, gain_towards
   use site_directions, only: deepest
   use site_geometry, only: depth_share, flight, fly, scene
   use wave_course, only: smooth_step
   use wave_light, only: layer_of, layers, light_layout
   implicit none (type, external)
   private
   public :: lighting, fan, unpack_lighting, look_up, wave_power

   type, bind(c) :: radial
      real(dp) :: bearing  !! From the fan's centre, ascending
      real(dp) :: length
      real(dp) :: slope, accepted  !! The march carried the waves that left within this much of that slope
   end type radial

   type, bind(c) :: fan_header
      real(dp) :: origin(3)
      real(dp) :: centre(2)  !! A level unit vector
      type(light_layout) :: layout
      real(dp) :: radials, columns
   end type fan_header

   type :: fan
      type(fan_header) :: header
      type(radial), pointer, contiguous :: radials(:) => null()
      real(sp), pointer, contiguous :: light(:, :, :) => null()
   end type fan

   !> The transmitter is end 1, and the receiver end 2.
   type :: lighting
      type(edge_rule) :: rule
      real(dp) :: between  !! One over the root of the wave's power between the two treetops, eq. (M-14)
      type(fan) :: direct(2)  !! From each antenna
      type(fan) :: treetop(2)  !! From the treetops over each
   end type lighting

contains

   subroutine unpack_lighting(reals, light, self)
      real(dp), target, contiguous, intent(in) :: reals(:)
      real(sp), target, contiguous, intent(in) :: light(:)
      type(lighting), intent(out) :: self
      integer, parameter :: rule_size = 9, header_size = 9, radial_size = 4
      integer :: used, stored, side

      self%rule = transfer(reals(:rule_size), self%rule)
      used = rule_size + 1
      self%between = reals(used)
      stored = 0
      do side = 1, 2
         call next_fan(self%direct(side))
         call next_fan(self%treetop(side))
      end do

   contains

      subroutine next_fan(next)
         type(fan), intent(out) :: next
         integer :: counts(3)

         next%header = transfer(reals(used + 1:used + header_size), next%header)
         used = used + header_size
         counts = [layers + 1, nint(next%header%columns), nint(next%header%radials)]
         if (counts(3) == 0) return
         call c_f_pointer(c_loc(reals(used + 1)), next%radials, counts(3:))
         next%light(0:layers, 0:counts(2) - 1, 1:counts(3)) => light(stored + 1:)
         used = used + radial_size*counts(3)
         stored = stored + product(counts)
      end subroutine next_fan
   end subroutine unpack_lighting

   !> The power of a fan's wave at each vertex that wants it. Where the fan does not reach, it is a ray's.
   pure subroutine wave_power(self, rule, world, n, front, is_wanted, power, source)
      type(fan), intent(in) :: self
      type(edge_rule), intent(in) :: rule
      type(scene), intent(in) :: world
      integer, intent(in) :: n
      real(dp), intent(in) :: front(rows, columns)
      logical, intent(in) :: is_wanted(n)
      real(dp), intent(out) :: power(rows)
      type(antenna), intent(in), optional :: source  !! Isotropic if absent
      real(dp) :: point(3), way(3), ray
      real(sp) :: by_layer(layers), trust
      type(flight) :: path
      integer :: i

      power(:n) = 0
      if (self%header%layout%column_length <= 0) return  ! There is no such fan
      do i = 1, n
         if (.not. is_wanted(i)) cycle
         point = front(i, position:position + 2)
         call look_up(self, point, by_layer, trust, source)
         if (trust > 0) power(i) = trust*by_layer(layer_of(depth_share(world, point)))
         if (trust >= 1) cycle
         way = self%header%origin - point
         path = fly(world, point, way/norm2(way), norm2(way), deepest/10)
         if (path%depth >= deepest/10) cycle
         ray = exp(-path%depth)*ground_gain(rule, world, point, self%header%origin)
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
      offset = point - self%header%origin
      range = sqrt(offset(1)**2 + offset(2)**2 + tiny(pi))
      column = floor(min((range - self%header%layout%start)/self%header%layout%column_length, 1.0e9_dp))
      if (column < 0 .or. column >= size(self%light, 2)) return
      associate (centre => self%header%centre)
         bearing = atan2(offset(1)*centre(2) - offset(2)*centre(1), offset(1)*centre(1) + offset(2)*centre(2) &
                         + tiny(pi))
      end associate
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
end module diffuse_lighting
