!> The wave along a taut string, which may turn through any angle, eq. (D-12).
!>
!> The field is carried from corner to corner along heights t exp(i pi/4), where it is smooth and nothing cancels.
module wave_taut_string
   use constants, only: dp, pi
   use site_antenna, only: antenna, gain_towards
   use site_geometry, only: scene
   use site_profile, only: column_depth, profile
   use site_straight, only: depth_between
   use status_codes, only: status_no_memory
   use wave_diffraction, only: knife_edge, reflections
   use wave_march_grid, only: smooth_step, wave_options
   use wave_skyline, only: corner, place, skyline, slope, trace_skyline
   implicit none (type, external)
   private
   public :: taut_string, pull_string, string_amplitude

   integer, parameter :: nodes = 48
   complex(dp), parameter :: rotation = (0, 1)*sqrt((0.0_dp, 1.0_dp))

   !> What reaches a place along the string.
   type :: arrival
      complex(dp) :: field(nodes)
      real(dp) :: angle  !! Of the last leg
      real(dp) :: length, depth  !! Of all the legs, in metres and in foliage
   end type arrival

   type :: taut_string
      type(skyline) :: outline
      type(wave_options) :: options
      real(dp) :: heading(2)
      real(dp) :: t(0:nodes + 1), dt(nodes)
      type(arrival), allocatable :: at(:)  !! Each corner's, once a place behind it has needed it
      logical, allocatable :: is_solved(:)
   end type taut_string

   !> The ground at one end of a leg, as a plane through that end's foot.
   type :: mirror
      real(dp) :: angle = 0  !! At which it falls away from the leg
      real(dp) :: share = 0  !! 0 if it stays within a Fresnel zone of the leg
      integer :: corner = 1  !! Whose soil it has
   end type mirror

contains

   pure subroutine pull_string(cut, tx, heading, options, has_trees, self, status)
      type(profile), intent(in) :: cut
      type(antenna), intent(in) :: tx
      real(dp), intent(in) :: heading(2)
      type(wave_options), intent(in) :: options
      logical, intent(in) :: has_trees
      type(taut_string), intent(out) :: self
      integer, intent(out) :: status
      real(dp), parameter :: finest = 0.7_dp, widest = 4  ! In radians of the wave, and in widths of its Fresnel zone
      real(dp) :: growth
      integer :: i

      call trace_skyline(cut, tx%position(3), has_trees, self%outline, status)
      if (status == 0) allocate (self%at(self%outline%count), self%is_solved(self%outline%count), stat=status)
      if (status /= 0) status = status_no_memory
      if (status /= 0) return
      self%is_solved = .false.
      self%options = options
      self%heading = heading
      growth = asinh(widest/finest*sqrt(options%wavenumber*cut%pieces(cut%count)%x + 100))/nodes
      self%t = finest/options%wavenumber*sinh(growth*[(i - 0.5_dp, i=0, nodes + 1)])
      self%dt = growth*hypot(self%t(1:nodes), finest/options%wavenumber)
   end subroutine pull_string

   !> The amplitude at an antenna, relative to free space, and the optical depth of the foliage along the string.
   pure subroutine string_amplitude(self, world, cut, tx, rx, finish, amplitude, depth)
      type(taut_string), intent(inout) :: self
      type(scene), intent(in) :: world
      type(profile), intent(in) :: cut
      type(antenna), intent(in) :: tx, rx
      type(place), intent(in) :: finish
      real(dp), intent(out) :: amplitude, depth
      type(arrival) :: found
      integer :: next

      do while (finish%at%before > 0)
         next = finish%at%before
         if (self%is_solved(next)) exit
         do while (self%outline%corners(next)%before > 0)
            if (self%is_solved(self%outline%corners(next)%before)) exit
            next = self%outline%corners(next)%before
         end do
         self%at(next) = cross_leg(self, world, cut, tx, place(self%outline%corners(next), last=next - 1))
         self%is_solved(next) = .true.
      end do
      found = cross_leg(self, world, cut, tx, finish, rx)
      associate (start => self%outline%source%at)
         amplitude = abs(found%field(1))*hypot(finish%at%x, finish%at%z - start%z)/sqrt(found%length)
      end associate
      depth = found%depth
   end subroutine string_amplitude

   !> To a corner; or to an antenna, whose amplitude is then the field's first element.
   pure type(arrival) function cross_leg(self, world, cut, tx, to, rx) result(found)
      type(taut_string), intent(in) :: self
      type(scene), intent(in) :: world
      type(profile), intent(in) :: cut
      type(antenna), intent(in) :: tx
      type(place), intent(in) :: to
      type(antenna), intent(in), optional :: rx
      type(place) :: from
      type(mirror) :: ends(2), flat
      complex(dp), dimension(nodes) :: sent, near, far, level
      real(dp), dimension(nodes) :: t, spread
      real(dp) :: length, zone, clear(2), target
      integer :: i, n

      associate (k => self%options%wavenumber, before => to%at%before, corners => self%outline%corners)
         from = self%outline%source
         if (before > 0) from = place(corners(before), last=before)
         length = max(hypot(to%at%x - from%at%x, to%at%z - from%at%z), 1.0e-6_dp)
         found = arrival(0, atan(slope(from%at, to%at)), length, depth_between(cut, [from%at%x, to%at%x], &
                                                                              [from%at%z, to%at%z]))
         n = merge(nodes, 1, before > 0)
         t = merge(self%t(1:nodes), 0.0_dp, before > 0)
         zone = sqrt(length/k)
         if (before > 0) then
            sent = self%at(before)%field*exp(rotation*k*(self%at(before)%angle - found%angle)*t)
            found%length = length + self%at(before)%length
            found%depth = found%depth + self%at(before)%depth
         else
            sent = field_pattern(self, tx, 1, found%angle)/sqrt(length)
         end if
         call face_ground(self, from, to, 1, ends(1), clear(1))
         call face_ground(self, from, to, -1, ends(2), clear(2))
         flat = mirror(abs(found%angle - atan((to%at%z - to%height - from%at%z + from%height) &
                                              /max(to%at%x - from%at%x, 1.0e-9_dp))), &
                       product(1 - ends%share)*max(2*product(clear) - 1, 0.0_dp), (from%last + to%last)/2 + 1)
         do i = 1, merge(1, nodes, present(rx))
            target = merge(0.0_dp, self%t(i), present(rx))
            spread(:n) = exp(-min(((t(:n) - target)/zone)**2/2, 200.0_dp))
            if (before > 0) spread = spread*self%dt/(sqrt(2*pi)*zone)
            if (before > 0 .and. .not. present(rx)) then
               if (zone < 0.7_dp*self%dt(i)) spread = narrow_spread(self%t(i - 1:i + 1), zone, i)
            end if
            near(:n) = image(ends(1), from, 1)
            far(:n) = image(ends(2), to, -1)
            if (from%height <= to%height) level(:n) = image(flat, from, 1)
            if (from%height > to%height) level(:n) = image(flat, to, -1)
            found%field(i) = product(clear)*sum(sent(:n)*spread(:n)*((1 + near(:n))*(1 + far(:n)) + level(:n)))
         end do
         if (present(rx)) found%field(1) = found%field(1)*field_pattern(self, rx, -1, -found%angle)
      end associate

   contains

      !> Eq. (D-13): what a mirror at one end adds to the leg, from each height at its start to `target` at its end.
      pure function image(ground, own, sense)
         type(mirror), intent(in) :: ground
         type(place), intent(in) :: own
         integer, intent(in) :: sense
         complex(dp) :: image(n)
         real(dp), parameter :: known_behind = 5
         real(dp) :: heights(2), mirrored, sine, strength, tilt

         image = 0
         associate (k => self%options%wavenumber, at => self%outline%corners(ground%corner))
            if (ground%share <= 0 .or. .not. at%is_soil) return
            tilt = sense*found%angle - ground%angle
            heights = own%height*cos(tilt) + [0.0_dp, length*sin(ground%angle)]
            mirrored = sqrt(length**2 + 4*product(heights))
            sine = max(sum(heights)/mirrored, 1.0e-9_dp)
            strength = ground%share*length/mirrored*exp(-min((column_depth(cut, at%piece, 0.0_dp) &
                                                           - column_depth(cut, at%piece, own%height))/sine, 100.0_dp))
            ! The ground behind a mast is unknown, so the point of reflection must not lie far behind its foot.
            strength = strength*smooth_step(1 + (heights(1)*sqrt(max(1/sine**2 - 1, 0.0_dp)) + own%height*sin(tilt)) &
                                            /known_behind)
            if (sense > 0 .and. own%at%x == 0) strength = strength*turned(tx, sense, tilt - asin(min(sine, 1.0_dp)))
            if (sense < 0 .and. present(rx)) strength = strength*turned(rx, sense, tilt - asin(min(sine, 1.0_dp)))
            heights(2) = heights(1) + length*ground%angle
            if (sense < 0) heights = heights([2, 1])
            image = strength*reflections(self%options, world%soils(cut%pieces(at%piece)%soil), mirrored, sine, &
                                         (t(:n) + target)/length) &
                    *exp(cmplx(0, k*(mirrored - length), dp) &
                         + 2*k/length*(rotation*(t(:n)*heights(2) + target*heights(1)) - t(:n)*target))
         end associate
      end function image

      !> An antenna's field at an elevation, over that along the leg.
      pure real(dp) function turned(source, sense, elevation)
         type(antenna), intent(in) :: source
         integer, intent(in) :: sense
         real(dp), intent(in) :: elevation

         turned = field_pattern(self, source, sense, elevation)/field_pattern(self, source, sense, sense*found%angle)
      end function turned
   end function cross_leg

   !> Where a leg spreads the field by less than the nodes' spacing, three of them hold its mean and its variance.
   pure function narrow_spread(t, zone, i) result(spread)
      real(dp), intent(in) :: t(3), zone
      integer, intent(in) :: i
      real(dp) :: spread(nodes)

      spread = 0
      if (i > 1) spread(i - 1) = zone**2/((t(2) - t(1))*(t(3) - t(1)))
      if (i < nodes) spread(i + 1) = zone**2/((t(3) - t(2))*(t(3) - t(1)))
      spread(i) = 1 - sum(spread)
   end function narrow_spread

   !> Go along a leg from one end to where the ground lies deepest. The mirror is the chord to where it has passed
   !> the point of reflection, and dropped clear of the Fresnel zone.
   !> `clear` is what the worst edge on the way lets by.
   pure subroutine face_ground(self, from, to, sense, ground, clear)
      type(taut_string), intent(in) :: self
      type(place), intent(in) :: from, to
      integer, intent(in) :: sense
      type(mirror), intent(out) :: ground
      real(dp), intent(out) :: clear
      real(dp), parameter :: zones = 0.7_dp  ! The drop that frees the wave. It is set by round crests
      type(place) :: own, other
      real(dp) :: rise, cosine, length, drop, along, deepest, share, zone
      integer :: j, last

      own = merge(from, to, sense > 0)
      other = merge(to, from, sense > 0)
      rise = slope(from%at, to%at)
      cosine = 1/hypot(1.0_dp, rise)
      length = (to%at%x - from%at%x)/cosine
      clear = 1
      deepest = own%height
      associate (k => self%options%wavenumber, corners => self%outline%corners(from%last + 1:to%last))
         last = maxloc([from%height, from%at%z + rise*(corners%x - from%at%x) - corners%z, to%height], 1) - 1
         do j = merge(1, size(corners), sense > 0), last, sense
            drop = other%height
            along = length
            if (j >= 1 .and. j <= size(corners)) then
               drop = from%at%z + rise*(corners(j)%x - from%at%x) - corners(j)%z
               along = abs(corners(j)%x - own%at%x)/cosine
            end if
            if (drop < deepest) then
               zone = sqrt(along*max(length - along, 0.0_dp)/(k*length)) + tiny(k)
               if (drop*cosine < 1.4_dp*zone) clear = min(clear, 1 - smooth_step((deepest - drop)*cosine/zone) &
                                                          *(1 - knife_edge(-drop*cosine/(sqrt(pi)*zone))))
               cycle
            end if
            deepest = drop
            if (ground%share >= 1) cycle
            drop = (drop - own%height)*cosine
            along = along - sense*rise*drop
            share = smooth_step(drop/(own%height*max(1 - 2*along/length, 0.0_dp) + zones*sqrt(hypot(along, drop)/k) &
                                      + tiny(k)) - 0.5_dp)
            if (share <= ground%share) cycle
            if (ground%share < 0.5_dp) ground%corner = from%last + j + (1 - sense)/2
            ground%angle = ground%angle + (share - ground%share)/share*(atan2(drop, along) - ground%angle)
            ground%share = share
         end do
      end associate
   end subroutine face_ground

   pure real(dp) function field_pattern(self, source, sense, elevation)
      type(taut_string), intent(in) :: self
      type(antenna), intent(in) :: source
      integer, intent(in) :: sense
      real(dp), intent(in) :: elevation

      field_pattern = sqrt(gain_towards(source, source%position + [sense*cos(elevation)*self%heading, sin(elevation)]))
   end function field_pattern
end module wave_taut_string
