!> The coherent power: at the far end of a link, or everywhere along a radial.
module wave_coherent
   use, intrinsic :: iso_c_binding, only: c_bool, c_int, sp => c_float
   use constants, only: dp, pi
   use site_antenna, only: antenna, station
   use site_geometry, only: ground_at, packed_scene, scene, survey, survey_between, unpack_scene
   use site_profile, only: column_depth, foliage_top, piece_at, profile
   use status_codes, only: status_cancelled, status_no_memory, status_ok
   use wave_march_grid, only: plan_grid, smooth_step, wave_options
   use wave_light, only: add_column, layer_foot, layers, light_layout, radial
   use wave_march, only: enter_node, field_at, leave_node, match_soil, overlap, set_out, take_step, wavefront
   use wave_propagator, only: acceptance
   use wave_steep, only: blend, pull_strings, steep_share, string_power, strings
   use wave_troposphere, only: troposcatter
   use wave_two_rays, only: two_rays
   implicit none (type, external)
   private
   public :: link_fields, radial_fields, string_fields

contains

   !> To receivers that stand one above another, lowest first.
   subroutine link_fields(site, tx, rx, options, is_bare, cancel, count, power, scattered, status) bind(c)
      integer(c_int), value, intent(in) :: count
      type(packed_scene), intent(in) :: site
      type(antenna), intent(in) :: tx, rx(count)
      type(wave_options), intent(in) :: options
      logical(c_bool), value, intent(in) :: is_bare  !! Leave the trees out
      integer(c_int), volatile, intent(inout) :: cancel
      real(dp), intent(out) :: power(count)
      real(dp), intent(out) :: scattered(count)  !! By the troposphere
      integer(c_int), intent(out) :: status
      type(scene) :: world
      type(profile) :: cut, ray_cut
      type(wavefront) :: march
      type(strings) :: pulled
      real(dp) :: length, heading(2), levels(2), clearance, weight, rise, grazing, heights(count), steep(count), strung
      complex(dp) :: amplitude
      integer :: i

      call unpack_scene(site, world)
      call survey_between(world, tx%position, rx(1)%position, cut)
      if (is_bare) cut%pieces%last = 0
      if (is_bare) cut%boundary_count = 0
      length = cut%pieces(cut%count)%x
      heading = (rx(1)%position(:2) - tx%position(:2))/length
      levels = [tx%position(3), (rx(1)%position(3) + rx(count)%position(3))/2]
      clearance = rx(count)%position(3) - levels(2) + 4*max(tx%vertical, rx(1)%vertical)/options%wavenumber
      rise = levels(2) - levels(1) - cut%pieces(cut%count)%ground + cut%pieces(0)%ground
      weight = marched_share(options, length)*smooth_step(3 - 2*abs(rise)/length) &
               *smooth_step(4 - 2*abs(levels(2) - levels(1))/length)
      call pull_strings(cut, tx, heading, options, pulled, status)
      if (status /= status_ok) return
      heights = rx%position(3) - cut%pieces(cut%count)%ground
      if (weight > 0) then
         call plan_grid(cut, options, levels, .false., clearance, march%march_grid, status)
         if (status /= status_ok) return
         weight = weight*smooth_step(3.5_dp - 2.5_dp*abs(march%chord - march%tilt)/march%grid%accepted_slope)
      end if
      steep = [(steep_share(pulled, cut, march%march_grid, length, heights(i), weight), i=1, count)]
      if (all(steep >= 1)) weight = 0
      if (weight > 0) then
         grazing = (sum(levels) - march%ground(0) - cut%pieces(cut%count)%ground)/length
         call match_soil(options, world%soils(march%soil(1)), grazing, march)
         call set_out(march, tx, heading, .false., status)
         do while (status == status_ok)
            call enter_node(march, cut, options%wavenumber, march%node == march%steps - 1)
            call leave_node(march)
            associate (soil => march%soil(march%node + 1))
               if (soil /= march%soil(march%node)) call match_soil(options, world%soils(soil), grazing, march)
            end associate
            if (march%node == march%steps - 1) exit
            call take_step(march)
            if (cancel /= 0) status = status_cancelled
            if (march%status /= 0) status = status_no_memory
         end do
         if (status /= status_ok) return
      end if
      do i = 1, count
         amplitude = 0
         if (weight > 0) call overlap(march, rx(i), heading, amplitude)
         call add_rays(world, tx, rx(i), options, logical(is_bare), .false., weight, march, march%steps, ray_cut, &
                       amplitude, power(i))
         scattered(i) = troposcatter(cut, tx, rx(i), heading, length, options%wavenumber)
         if (steep(i) <= 0) cycle
         call string_power(pulled, world, cut, tx, rx(i), length, heights(i), strung)
         power(i) = blend(power(i), strung, steep(i))
      end do
   end subroutine link_fields

   !> Along each of some radials: at a receiver at each of its places, and in the trees on the way.
   subroutine radial_fields(site, tx, rx, centre, tracks, first, places, options, layout, light, cancel, radials, &
                            count, power, scattered, steep, status) bind(c)
      integer(c_int), value, intent(in) :: radials, count
      type(packed_scene), intent(in) :: site
      type(antenna), intent(in) :: tx, rx
      real(dp), value, intent(in) :: centre
      type(radial), intent(inout) :: tracks(radials)
      integer(c_int), intent(in) :: first(radials + 1)  !! How many places come before each radial's
      real(dp), intent(in) :: places(2, count)  !! The range and the height above the ground of each, nearest first
      type(wave_options), intent(in) :: options
      type(light_layout), intent(in) :: layout
      real(sp), intent(out) :: light(0:layers, layout%columns, radials)
      integer(c_int), volatile, intent(inout) :: cancel
      real(dp), intent(out) :: power(count), scattered(count)
      real(dp), intent(out) :: steep(count)  !! The strings' share of each level
      integer(c_int), intent(out) :: status
      type(scene) :: world
      type(profile) :: cut, ray_cut
      type(wavefront) :: march
      type(strings) :: pulled
      type(antenna) :: probe, receiver
      real(dp) :: heading(2)
      integer :: r

      status = status_ok
      call unpack_scene(site, world)
      probe = antenna(0)
      receiver = rx
      do r = 1, radials
         heading = [sin(centre + tracks(r)%bearing), cos(centre + tracks(r)%bearing)]
         call survey(world, tx%position(:2), heading, tracks(r)%length, cut)
         call march_radial(tracks(r), first(r) + 1, first(r + 1), light(:, :, r))
         if (status == status_ok) call pull_strings(cut, tx, heading, options, pulled, status)
         if (status /= status_ok) return
         call steepen_places(first(r) + 1, first(r + 1))
         call steepen_light(light(:, :, r))
      end do

   contains

      subroutine march_radial(track, nearest, furthest, light)
         type(radial), intent(inout) :: track
         integer, intent(in) :: nearest, furthest  !! Of its places
         real(sp), contiguous, intent(out) :: light(0:, :)
         real(dp) :: share, weight, x, at(2), at_node, height, matched_at, phase, clearance
         complex(dp) :: amplitude
         type(wave_options) :: stepped
         integer :: next, node, i

         power(nearest:furthest) = 0
         light = 0
         next = nearest
         ! Places lie between nodes. On a grid that is cheap, closer nodes keep the fringes that curved ground focuses.
         stepped = options
         associate (wavelength => 2*pi/options%wavenumber, length => track%length)
            if (furthest >= nearest .and. options%longest_step < huge(x)) stepped%longest_step = &
               min(options%longest_step, max(length/merge(250, 100, length < 1.0e4_dp*wavelength), wavelength))
         end associate
         clearance = 1.2_dp*max(maxval(places(2, nearest:furthest)), 0.0_dp) &
                     + 4*max(tx%vertical, rx%vertical)/options%wavenumber
         call plan_grid(cut, stepped, [tx%position(3), -huge(x)], .true., clearance, march%march_grid, status)
         if (status /= status_ok) return
         track = radial(track%bearing, track%length, march%slope(1), march%grid%accepted_slope)
         height = tx%position(3) - march%ground(0)
         matched_at = march%x(1)
         call match_soil(options, world%soils(march%soil(1)), height/matched_at, march)
         call set_out(march, tx, heading, .true., status)
         do while (status == status_ok)
            call enter_node(march, cut, options%wavenumber, .false.)
            node = march%node
            x = march%x(node)
            do i = next, furthest  ! Each place takes a share of the nodes on either side
               at = places(:, i)
               if (node < march%steps .and. at(1) >= march%x(min(node + 1, march%steps))) exit
               share = 1
               if (at(1) < x .and. node > 1) share = (at(1) - march%x(node - 1))/(x - march%x(node - 1))
               if (at(1) > x .and. node < march%steps) share = 1 - (at(1) - x)/(march%x(node + 1) - x)
               if (at(1) <= x) next = i + 1
               weight = marched_share(options, x)
               if (at(1) < max(march%x(1), min(abs(height - at(2)), 0.6_dp*height)*1.2_dp)) weight = 0
               ! The ground's fringes fan out from the mast's foot, so the height is scaled to stay on the same one.
               if (weight > 0) at = at*x/at(1)
               call place_receiver(at(1), at(2))
               amplitude = field_at(march, receiver, heading, march%ground(node) - march%floor(node) + at(2))
               call add_rays(world, tx, receiver, options, .false., .true., weight, march, node, ray_cut, amplitude, &
                             at_node)
               power(i) = power(i) + share*at_node
            end do
            if (size(light) > 0 .and. march%trees%wooded > 0) call add_column( &
               march, layout, free_space(march, tx, probe, x, march%floor(node) - march%floor(0)), light)
            if (node == march%steps) exit
            call leave_node(march)
            ! The rays that reach the ground grow flatter with range.
            phase = options%wavenumber*max(world%soils(march%soil(node))%roughness, march%grid%cell/4)*height/matched_at
            if (x > matched_at*merge(1.1_dp, 4.0_dp, phase > 0.05_dp) &
                .or. march%soil(node + 1) /= march%soil(node)) then
               matched_at = march%x(node + 1)
               call match_soil(options, world%soils(march%soil(node + 1)), height/matched_at, march)
            end if
            call take_step(march)
            if (cancel /= 0) status = status_cancelled
            if (march%status /= 0) status = status_no_memory
         end do
      end subroutine march_radial

      subroutine place_receiver(range, height)
         real(dp), intent(in) :: range, height

         associate (point => tx%position(:2) + range*heading)
            call station(receiver, rx, [point, ground_at(world, point) + height])
         end associate
      end subroutine place_receiver

      !> Give the strings their share of a radial's places, and find the troposphere's power at each.
      subroutine steepen_places(nearest, furthest)
         integer, intent(in) :: nearest, furthest
         real(dp) :: x, strung
         integer :: i

         do i = nearest, furthest
            x = max(places(1, i), 1.0e-6_dp)
            call place_receiver(x, places(2, i))
            scattered(i) = troposcatter(cut, tx, receiver, heading, x, options%wavenumber)
            steep(i) = steep_share(pulled, cut, march%march_grid, x, places(2, i), marched_share(options, x))
            if (steep(i) <= 0) cycle
            call string_power(pulled, world, cut, tx, receiver, x, places(2, i), strung)
            power(i) = blend(power(i), strung, steep(i))
         end do
      end subroutine steepen_places

      !> The same for its trees, where the wave at their top goes down as a plane wave.
      subroutine steepen_light(light)
         real(sp), contiguous, intent(inout) :: light(0:, :)  !! The sums of `add_column` in, and each layer's mean out
         real(dp), parameter :: spacing = 10  ! Columns nearer together than this share one string
         real(dp) :: x, solved_at, share, strung, sine, depth, left(0:layers), by_layer(layers)
         integer :: j, i

         solved_at = -spacing
         share = 0
         do j = 1, size(light, 2)
            if (light(0, j) <= 0) cycle
            light(1:, j) = light(1:, j)/light(0, j)
            x = min(layout%start + (j - 0.5_dp)*layout%column_length, cut%pieces(cut%count)%x)
            i = piece_at(cut, x)
            if (foliage_top(cut, i) > 0 .and. x >= solved_at + spacing) then
               solved_at = x
               share = steep_share(pulled, cut, march%march_grid, x, foliage_top(cut, i), 1.0_dp)
               if (share <= 0) cycle
               call string_power(pulled, world, cut, tx, probe, x, foliage_top(cut, i), strung, sine)
               depth = max(column_depth(cut, i, 0.0_dp)/sine, 1.0e-6_dp)
               left = exp(-min(layer_foot*depth, 100.0_dp))
               by_layer = strung*(left(:layers - 1) - left(1:))/(depth*(layer_foot(1:) - layer_foot(:layers - 1)))
            end if
            if (share > 0) light(1:, j) = real(blend(real(light(1:, j), dp), by_layer, share), sp)
         end do
      end subroutine steepen_light
   end subroutine radial_fields

   !> Steep ground differs much between two radials, so each place takes its strings' share from its own profile.
   subroutine string_fields(site, tx, rx, places, steep, options, cancel, power, count, status) bind(c)
      integer(c_int), value, intent(in) :: count
      type(packed_scene), intent(in) :: site
      type(antenna), intent(in) :: tx, rx
      real(dp), intent(in) :: places(3, count), steep(count)
      type(wave_options), intent(in) :: options
      integer(c_int), volatile, intent(inout) :: cancel
      real(dp), intent(inout) :: power(count)
      integer(c_int), intent(out) :: status
      type(scene) :: world
      type(profile) :: cut
      type(strings) :: own
      type(antenna) :: receiver
      real(dp) :: strung
      integer :: i

      status = status_ok
      receiver = rx
      call unpack_scene(site, world)
      do i = 1, count
         if (steep(i) <= 0 .or. cancel /= 0) cycle
         call station(receiver, rx, places(:, i))
         call survey_between(world, tx%position, places(:, i), cut)
         associate (range => cut%pieces(cut%count)%x, height => places(3, i) - ground_at(world, places(:2, i)))
            call pull_strings(cut, tx, (places(:2, i) - tx%position(:2))/range, options, own, status)
            if (status /= status_ok) return
            call string_power(own, world, cut, tx, receiver, range, height, strung)
         end associate
         power(i) = blend(power(i), strung, steep(i))
      end do
   end subroutine string_fields

   !> The march needs a few wavelengths.
   pure real(dp) function marched_share(options, length)
      type(wave_options), intent(in) :: options
      real(dp), intent(in) :: length

      marched_share = smooth_step((options%wavenumber*length - 30)/50)
   end function marched_share

   !> Eq. (D-10): the marched amplitude at a node, with the part of each ray that the march has left out.
   pure subroutine add_rays(world, tx, rx, options, is_bare, is_radial, weight, march, node, cut, marched, power)
      type(scene), intent(in) :: world
      type(antenna), intent(in) :: tx, rx
      type(wave_options), intent(in) :: options
      logical, intent(in) :: is_bare, is_radial
      real(dp), intent(in) :: weight  !! Of the march, against rays alone
      type(wavefront), intent(in) :: march
      integer, intent(in) :: node
      type(profile), intent(inout) :: cut  !! Work space
      complex(dp), intent(in) :: marched
      real(dp), intent(out) :: power
      real(dp), parameter :: unseen = 1.0e-4_dp
      real(dp) :: missing(2), heights(2), slope, secant, phase, rise, direct, doubt
      complex(dp) :: rays(2), wave

      wave = 0
      missing = 1
      if (weight > 0) then
         associate (x => march%x(node), k => march%grid%wavenumber)
            heights = [tx%position(3) - march%ground(0), rx%position(3) - ground_at(world, rx%position(:2))]
            rise = (march%ground(node) - march%ground(0))/x
            slope = rise + (heights(2) - heights(1))/x
            missing = acceptance(march%grid, [slope, rise - sum(heights)/x] - march%slope(1))
            if (.not. is_radial) then
               missing = missing*acceptance(march%grid, [slope, rise + sum(heights)/x] - march%slope(node))
            end if
            missing = max(1 - missing/(1 - unseen), 0.0_dp)
            wave = marched/sqrt(free_space(march, tx, rx, x, slope*x))
            if (any(missing > 0)) then
               secant = sqrt(1 + march%grid%wide*(slope - march%tilt)**2)
               phase = k*(x*(slope - march%tilt)**2/(1 + secant) &
                          - (march%slope(node) - march%tilt)*(heights(2) + march%ground(node) - march%floor(node)) &
                          - secant**3/2*sum((march%slope(:node) - march%tilt)**2 &
                                            *(march%x(1:node) - march%x(:node - 1)))) &
                       - atan2(k*x, tx%vertical**2 + rx%vertical**2)/2
               wave = wave*exp(cmplx(0, -phase, dp))
            end if
         end associate
      end if
      rays = 0
      if (weight < 1 .or. any(missing > 0)) call two_rays(world, tx, rx, options, is_bare, cut, rays)
      ! Where the direct wave is itself too steep, its marched phase is in doubt, so it takes the ray's.
      doubt = smooth_step(10*missing(1))
      direct = min(abs(wave), (1 - missing(1))*abs(rays(1)))
      power = (1 - doubt)*abs(wave + sum(missing*rays))**2 &
              + doubt*(abs(direct + sum(missing*rays))**2 + abs(wave)**2 - direct**2)
      power = weight*power + (1 - weight)*abs(sum(rays))**2
   end subroutine add_rays

   !> The power that the march would give in free space, between antennas that face each other.
   pure real(dp) function free_space(march, tx, rx, x, rise)
      type(wavefront), intent(in) :: march
      type(antenna), intent(in) :: tx, rx
      real(dp), intent(in) :: x, rise

      associate (k => march%grid%wavenumber)
         free_space = k**2/(2*pi*hypot(k*x, tx%vertical**2 + rx%vertical**2) &
                            *(1 + march%grid%wide*(rise/x - march%tilt)**2))
      end associate
   end function free_space
end module wave_coherent
