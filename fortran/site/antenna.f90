!> An antenna in a scene: its gain, eq. (M-3).
module site_antenna
   use, intrinsic :: iso_c_binding, only: c_bool
   use constants, only: deepest, dp, pi
   use site_directions, only: along, rows, square_angles, squared_chord
   implicit none (type, external)
   private
   public :: antenna, gains, gain_towards, is_isotropic, station

   integer, parameter :: steps = 720  !! Of a cut, in half a turn

   !> With cuts, the widths, tilt and floor only outline the pattern.
   type, bind(c) :: antenna
      real(dp) :: position(3)
      real(dp) :: axis(3) = 0, side(3) = 0, up(3) = 0  !! Its own frame
      real(dp) :: horizontal = 0, vertical = 0  !! One over each 1/e half-width, in radians
      real(dp) :: tilt = 0  !! The elevation of an omnidirectional antenna's cone
      real(dp) :: floor = 0  !! The least gain
      logical(c_bool) :: is_dipole = .false.
      real(dp) :: cuts_floor = 0  !! The least gain of the cuts; 0 if there are none
      real(dp) :: by_azimuth(-1:2*steps + 1) = 0, by_elevation(-1:steps + 1) = 0  !! Fields, from behind and from below
      real(dp) :: target(3) = 0  !! What a map's receiver faces
      logical(c_bool) :: follows(2) = .false.  !! Whether it does so in azimuth, and in elevation
   end type antenna

contains

   pure logical function is_isotropic(source)
      type(antenna), intent(in) :: source

      is_isotropic = source%cuts_floor + source%horizontal + source%vertical <= 0 .and. .not. source%is_dipole
   end function is_isotropic

   !> Move a copy of a map's receiver to one place. As it is given, its target lies level and to the north.
   pure subroutine station(self, receiver, place)
      type(antenna), intent(inout) :: self
      type(antenna), intent(in) :: receiver
      real(dp), intent(in) :: place(3)
      real(dp) :: way(3), rotation(3, 3)

      self%position = place
      if (.not. receiver%follows(1)) return
      way = (receiver%target - place + [0.0_dp, 1.0e-9_dp, 0.0_dp]) &
            *merge(1, 0, [.true., .true., logical(receiver%follows(2))])
      way = way/norm2(way)
      rotation(:, 1) = [way(2), -way(1), 0.0_dp]/norm2(way(:2))
      rotation(:, 2) = way
      rotation(:, 3) = [-way(:2)*way(3), sum(way(:2)**2)]/norm2(way(:2))
      self%axis = matmul(rotation, receiver%axis)
      self%side = matmul(rotation, receiver%side)
      self%up = matmul(rotation, receiver%up)
   end subroutine station

   pure subroutine gains(source, n, direction, gain)
      type(antenna), intent(in) :: source
      integer, intent(in) :: n
      real(dp), intent(in) :: direction(rows, 3)  !! Unit vectors away from the antenna
      real(dp), intent(out) :: gain(rows)
      real(dp) :: height(rows), azimuth(rows), elevation(rows)
      integer :: i

      if (source%cuts_floor > 0) then  ! The losses of the two cuts add, down to their floor
         azimuth(:n) = atan2(along(n, direction, source%side), along(n, direction, source%axis) + tiny(pi))
         elevation(:n) = asin(max(min(along(n, direction, source%up), 1.0_dp), -1.0_dp))
         do i = 1, n
            gain(i) = field_at(source%by_azimuth, azimuth(i) + pi)*field_at(source%by_elevation, elevation(i) + pi/2)
         end do
         gain(:n) = min(max(gain(:n)**2, source%cuts_floor), 1.0_dp)
         return
      else if (source%is_dipole) then
         height(:n) = min(abs(along(n, direction, source%up)), 1.0_dp)
         gain(:n) = sin(pi/2*(1 - height(:n)))**2/max(1 - height(:n)**2, tiny(pi))
      else if (source%horizontal > 0 .or. source%vertical > 0) then
         gain(:n) = squared_chord(n, direction, source%axis)
         call square_angles(n, gain)
         gain(:n) = source%horizontal**2*gain(:n)
         if (source%horizontal /= source%vertical) then
            height(:n) = along(n, direction, source%up)
            elevation(:n) = 2 - 2*sqrt(max(1 - height(:n)**2, 0.0_dp))
            call square_angles(n, elevation)
            gain(:n) = max(gain(:n) - source%horizontal**2*elevation(:n), 0.0_dp) &
                       + source%vertical**2*(sign(sqrt(elevation(:n)), height(:n)) - source%tilt)**2
         end if
         gain(:n) = exp(-min(gain(:n), deepest))
      else
         gain(:n) = 1
      end if
      gain(:n) = max(gain(:n), source%floor)
   end subroutine gains

   !> Catmull and Rom's cubic. Its slope has no steps, which the march would take for a tall aperture.
   pure real(dp) function field_at(cut, angle)
      real(dp), contiguous, intent(in) :: cut(-1:)
      real(dp), intent(in) :: angle
      real(dp) :: t
      integer :: j

      j = max(min(int(angle*(steps/pi)), ubound(cut, 1) - 2), 0)
      t = angle*(steps/pi) - j
      associate (a => cut(j - 1), b => cut(j), c => cut(j + 1), d => cut(j + 2))
         field_at = b + t/2*(c - a + t*(2*a - 5*b + 4*c - d + t*(3*(b - c) + d - a)))
      end associate
   end function field_at

   pure real(dp) function gain_towards(source, point)
      type(antenna), intent(in) :: source
      real(dp), intent(in) :: point(3)
      real(dp) :: direction(rows, 3), gain(rows)

      direction(1, :) = (point - source%position)/(norm2(point - source%position) + tiny(pi))
      call gains(source, 1, direction, gain)
      gain_towards = gain(1)
   end function gain_towards
end module site_antenna
