!> The coherent power: at the far end of a link, or everywhere along a radial.
module wave_coherent
   use, intrinsic :: iso_c_binding, only: c_int, sp => c_float
   use constants, only: dp, pi
   use site_antenna, only: antenna, station
   use site_geometry, only: ground_at, scene, survey, survey_between
   use site_profile, only: column_depth, foliage_top, piece_at, profile
   use status_codes, only: status_cancelled, status_no_memory, status_ok
   use wave_march_grid, only: march_grid, match_soil, plan_grid, smooth_step, wave_options
   use wave_light, only: add_column, finish_columns, layer_foot, layers, light_layout, radial
   use wave_march, only: enter_node, field_at, forget_soil, leave_node, overlap, set_out, take_step, wavefront
   use wave_propagator, only: acceptance, accepted_slope
   use wave_steep, only: blend, pull_strings, steep_share, string_power, strings
   use wave_troposphere, only: troposcatter
   use wave_two_rays, only: two_rays
   implicit none (type, external)
   private
   public :: wave_workspace, solve_link, solve_radial

   !> What one march leaves for the next.
   type :: wave_workspace
      type(profile) :: cut, ray_cut
      type(march_grid) :: march
      type(wavefront) :: front
      type(strings) :: strings
   end type wave_workspace

contains

   !> To receivers that stand one above another, lowest first.
   subroutine solve_link(world, tx, rx, options, is_bare, workspace, cancel, power, scattered, status)
      type(scene), intent(in) :: world
      type(antenna), intent(in) :: tx, rx(:)
      type(wave_options), intent(in) :: options
      logical, intent(in) :: is_bare  !! Leave the trees out
      type(wave_workspace), intent(inout) :: workspace
      integer(c_int), volatile, intent(inout) :: cancel
      real(dp), intent(out) :: power(size(rx))
      real(dp), intent(out) :: scattered(size(rx))  !! By the troposphere
      integer, intent(out) :: status
      real(dp) :: length, heading(2), levels(2), clearance, weight, rise, grazing, heights(size(rx)), &
         steep(size(rx)), strung
      complex(dp) :: amplitude
      integer :: i

      call survey_between(world, tx%position, rx(1)%position, workspace%cut)
      if (is_bare) workspace%cut%pieces%last = 0
      if (is_bare) workspace%cut%boundary_count = 0
      length = workspace%cut%pieces(workspace%cut%count)%x
      heading = (rx(1)%position(:2) - tx%position(:2))/length
      levels = [tx%position(3), (rx(1)%position(3) + rx(size(rx))%position(3))/2]
      clearance = rx(size(rx))%position(3) - levels(2) + 4*max(tx%vertical, rx(1)%vertical)/options%wavenumber
      rise = levels(2) - levels(1) - workspace%cut%pieces(workspace%cut%count)%ground + workspace%cut%pieces(0)%ground
      weight = marched_share(options, length)*smooth_step(3 - 2*abs(rise)/length) &
               *smooth_step(4 - 2*abs(levels(2) - levels(1))/length)
      call pull_strings(workspace%cut, tx, heading, options, workspace%strings, status)
      if (status /= status_ok) return
      heights = rx%position(3) - workspace%cut%pieces(workspace%cut%count)%ground
      associate (march => workspace%march, front => workspace%front)
         if (weight > 0) then
            call plan_grid(workspace%cut, options, levels, .false., clearance, march, status)
            if (status /= status_ok) return
            weight = weight*smooth_step(3.5_dp - 2.5_dp*abs(march%chord - march%tilt)/accepted_slope(march%grid))
         end if
         steep = [(steep_share(workspace%strings, workspace%cut, march, length, heights(i), weight), i=1, size(rx))]
         if (all(steep >= 1)) weight = 0
         if (weight > 0) then
            grazing = (sum(levels) - march%ground(0) - workspace%cut%pieces(workspace%cut%count)%ground)/length
            call match_soil(options, world%soils(march%soil(1)), grazing, march)
            call set_out(front, march, tx, heading, .false., status)
            do while (status == status_ok)
               call enter_node(front, march, workspace%cut, options%wavenumber, front%node == march%steps - 1)
               call leave_node(front, march)
               if (march%soil(front%node + 1) /= march%soil(front%node)) then
                  call match_soil(options, world%soils(march%soil(front%node + 1)), grazing, march)
                  call forget_soil(front)
               end if
               if (front%node == march%steps - 1) exit
               call take_step(front, march)
               if (cancel /= 0) status = status_cancelled
               if (front%status /= 0) status = status_no_memory
            end do
            if (status /= status_ok) return
         end if
         do i = 1, size(rx)
            amplitude = 0
            if (weight > 0) call overlap(front, march, rx(i), heading, amplitude)
            call add_rays(world, tx, rx(i), options, is_bare, .false., weight, march%steps, workspace, amplitude, &
                          power(i))
            scattered(i) = troposcatter(workspace%cut, tx, rx(i), heading, length, options%wavenumber)
            if (steep(i) <= 0) cycle
            call string_power(workspace%strings, world, workspace%cut, tx, rx(i), length, heights(i), strung)
            power(i) = blend(power(i), strung, steep(i))
         end do
      end associate
   end subroutine solve_link

   !> At a receiver at each of some places, and in the trees on the way.
   subroutine solve_radial(world, tx, rx, heading, track, places, options, layout, workspace, cancel, power, &
                           scattered, &
                           steep, light, status)
      type(scene), intent(in) :: world
      type(antenna), intent(in) :: tx, rx
      real(dp), intent(in) :: heading(2)
      type(radial), intent(inout) :: track
      real(dp), intent(in) :: places(:, :)  !! The range and the height above the ground of each, nearest first
      type(wave_options), intent(in) :: options
      type(light_layout), intent(in) :: layout
      type(wave_workspace), intent(inout) :: workspace
      integer(c_int), volatile, intent(inout) :: cancel
      real(dp), intent(out) :: power(size(places, 2)), scattered(size(places, 2))
      real(dp), intent(out) :: steep(size(places, 2))  !! The strings' share of each level
      real(sp), contiguous, intent(out) :: light(0:, :)  !! By layer and column; none are filled if it has no column
      integer, intent(out) :: status
      real(dp) :: share, weight, x, at(2), at_node, height, matched_at, phase
      complex(dp) :: amplitude
      type(antenna) :: probe, receiver
      type(wave_options) :: stepped
      integer :: first, i

      call survey(world, tx%position(:2), heading, track%length, workspace%cut)
      power = 0
      light = 0
      probe = antenna(0)
      receiver = rx
      first = 1
      ! Places lie between nodes. On a grid that is cheap, closer nodes keep the fringes that curved ground focuses.
      stepped = options
      associate (wavelength => 2*pi/options%wavenumber, length => track%length)
         if (size(power) > 0 .and. options%longest_step < huge(x)) stepped%longest_step = min(options%longest_step, &
                                                         max(length/merge(250, 100, length < 1.0e4_dp*wavelength), &
                                                             wavelength))
      end associate
      associate (march => workspace%march, front => workspace%front, node => workspace%front%node)
         call plan_grid(workspace%cut, stepped, [tx%position(3), -huge(x)], .true., &
                          1.2_dp*max(maxval(places(2, :)), 0.0_dp) + 4*max(tx%vertical, rx%vertical) &
                             /options%wavenumber, march, status)
         if (status /= status_ok) return
         track = radial(track%bearing, track%length, march%slope(1), accepted_slope(march%grid))
         height = tx%position(3) - march%ground(0)
         matched_at = march%x(1)
         call match_soil(options, world%soils(march%soil(1)), height/matched_at, march)
         call set_out(front, march, tx, heading, .true., status)
         do while (status == status_ok)
            call enter_node(front, march, workspace%cut, options%wavenumber, .false.)
            x = march%x(node)
            do i = first, size(power)  ! Each place takes a share of the nodes on either side
               if (node < march%steps .and. places(1, i) >= march%x(min(node + 1, march%steps))) exit
               share = 1
               if (places(1, i) < x .and. node > 1) share = (places(1, i) - march%x(node - 1))/(x - march%x(node - 1))
               if (places(1, i) > x .and. node < march%steps) share = 1 - (places(1, i) - x)/(march%x(node + 1) - x)
               if (places(1, i) <= x) first = i + 1
               weight = merge(marched_share(options, x), 0.0_dp, &
                              places(1, i) >= max(march%x(1), min(abs(height - places(2, i)), 0.6_dp*height)*1.2_dp))
               ! The ground's fringes fan out from the mast's foot, so the height is scaled to stay on the same one.
               at = places(:, i)
               if (weight > 0) at = at*x/at(1)
               call station(receiver, rx, place_on(world, tx, heading, at))
               amplitude = field_at(front, march, receiver, heading, march%ground(node) - march%floor(node) + at(2))
               call add_rays(world, tx, receiver, options, .false., .true., weight, node, workspace, amplitude, at_node)
               power(i) = power(i) + share*at_node
            end do
            if (size(light) > 0 .and. front%trees%wooded > 0) then
               call add_column(front, march, layout, free_space(march, tx, probe, x, march%floor(node) &
                                                                - march%floor(0)), light)
            end if
            if (node == march%steps) exit
            call leave_node(front, march)
            ! The rays that reach the ground grow flatter with range.
            phase = options%wavenumber*max(world%soils(march%soil(node))%roughness, march%grid%cell/4)*height/matched_at
            if (x > matched_at*merge(1.1_dp, 4.0_dp, phase > 0.05_dp) .or. march%soil(node &
                                                                                      + 1) /= march%soil(node)) then
               matched_at = march%x(node + 1)
               call match_soil(options, world%soils(march%soil(node + 1)), height/matched_at, march)
               call forget_soil(front)
            end if
            call take_step(front, march)
            if (cancel /= 0) status = status_cancelled
            if (front%status /= 0) status = status_no_memory
         end do
      end associate
      call finish_columns(light)
      if (status == status_ok) call pull_strings(workspace%cut, tx, heading, options, workspace%strings, status)
      if (status /= status_ok) return
      call steepen_places(world, tx, rx, heading, places, options, workspace, power, scattered, steep)
      call steepen_light(world, tx, layout, workspace, light)
   end subroutine solve_radial

   pure function place_on(world, tx, heading, range_and_height) result(place)
      type(scene), intent(in) :: world
      type(antenna), intent(in) :: tx
      real(dp), intent(in) :: heading(2), range_and_height(2)
      real(dp) :: place(3)

      place(:2) = tx%position(:2) + range_and_height(1)*heading
      place(3) = ground_at(world, place(:2)) + range_and_height(2)
   end function place_on

   !> Give the strings their share of a radial's places, and find the troposphere's power at each.
   pure subroutine steepen_places(world, tx, rx, heading, places, options, workspace, power, scattered, steep)
      type(scene), intent(in) :: world
      type(antenna), intent(in) :: tx, rx
      real(dp), intent(in) :: heading(2), places(:, :)
      type(wave_options), intent(in) :: options
      type(wave_workspace), intent(inout) :: workspace
      real(dp), intent(inout) :: power(:)
      real(dp), intent(out) :: scattered(:), steep(:)
      type(antenna) :: probe
      real(dp) :: strung
      integer :: i

      probe = rx
      do i = 1, size(power)
         associate (x => max(places(1, i), 1.0e-6_dp), height => places(2, i), cut => workspace%cut)
            call station(probe, rx, place_on(world, tx, heading, [x, height]))
            scattered(i) = troposcatter(cut, tx, probe, heading, x, options%wavenumber)
            steep(i) = steep_share(workspace%strings, cut, workspace%march, x, height, marched_share(options, x))
            if (steep(i) <= 0) cycle
            call string_power(workspace%strings, world, cut, tx, probe, x, height, strung)
            power(i) = blend(power(i), strung, steep(i))
         end associate
      end do
   end subroutine steepen_places

   !> The same for its trees, where the wave at their top goes down as a plane wave.
   pure subroutine steepen_light(world, tx, layout, workspace, light)
      type(scene), intent(in) :: world
      type(antenna), intent(in) :: tx
      type(light_layout), intent(in) :: layout
      type(wave_workspace), intent(inout) :: workspace
      real(sp), contiguous, intent(inout) :: light(0:, :)
      real(dp), parameter :: spacing = 10  ! Columns nearer together than this share one string
      type(antenna) :: probe
      real(dp) :: x, solved_at, share, strung, sine, left(0:layers), by_layer(layers)
      integer :: j, i

      probe = antenna(0)
      solved_at = -spacing
      share = 0
      do j = 1, size(light, 2)
         x = min(layout%start + (j - 0.5_dp)*layout%column_length, workspace%cut%pieces(workspace%cut%count)%x)
         i = piece_at(workspace%cut, x)
         if (light(0, j) <= 0) cycle
         associate (cut => workspace%cut, top => foliage_top(workspace%cut, i))
            if (top > 0 .and. x >= solved_at + spacing) then
               solved_at = x
               share = steep_share(workspace%strings, cut, workspace%march, x, top, 1.0_dp)
               if (share <= 0) cycle
               call string_power(workspace%strings, world, cut, tx, probe, x, top, strung, sine)
               associate (depth => max(column_depth(cut, i, 0.0_dp)/sine, 1.0e-6_dp))
                  left = exp(-min(layer_foot*depth, 100.0_dp))
                  by_layer = strung*(left(:layers - 1) - left(1:))/(depth*(layer_foot(1:) - layer_foot(:layers - 1)))
               end associate
            end if
         end associate
         if (share > 0) light(1:, j) = real(blend(real(light(1:, j), dp), by_layer, share), sp)
      end do
   end subroutine steepen_light

   !> The march needs a few wavelengths.
   pure real(dp) function marched_share(options, length)
      type(wave_options), intent(in) :: options
      real(dp), intent(in) :: length

      marched_share = smooth_step((options%wavenumber*length - 30)/50)
   end function marched_share

   !> Eq. (D-10): the marched amplitude at a node, with the part of each ray that the march has left out.
   pure subroutine add_rays(world, tx, rx, options, is_bare, is_radial, weight, node, workspace, marched, power)
      type(scene), intent(in) :: world
      type(antenna), intent(in) :: tx, rx
      type(wave_options), intent(in) :: options
      logical, intent(in) :: is_bare, is_radial
      real(dp), intent(in) :: weight  !! Of the march, against rays alone
      integer, intent(in) :: node
      type(wave_workspace), intent(inout) :: workspace
      complex(dp), intent(in) :: marched
      real(dp), intent(out) :: power
      real(dp), parameter :: unseen = 1.0e-4_dp
      real(dp) :: missing(2), heights(2), slope, secant, phase, rise, direct, doubt
      complex(dp) :: rays(2), wave

      wave = 0
      missing = 1
      if (weight > 0) then
         associate (march => workspace%march, x => workspace%march%x(node), k => workspace%march%grid%wavenumber)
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
                          - secant**3/2*sum((march%slope(:node) - march%tilt) &
                                            **2*(march%x(1:node) - march%x(:node - 1)))) &
                       - atan2(k*x, tx%vertical**2 + rx%vertical**2)/2
               wave = wave*exp(cmplx(0, -phase, dp))
            end if
         end associate
      end if
      rays = 0
      if (weight < 1 .or. any(missing > 0)) then
         call two_rays(world, tx, rx, options, is_bare, workspace%ray_cut, rays)
      end if
      ! Where the direct wave is itself too steep, its marched phase is in doubt, so it takes the ray's.
      doubt = smooth_step(10*missing(1))
      direct = min(abs(wave), (1 - missing(1))*abs(rays(1)))
      power = (1 - doubt)*abs(wave + sum(missing*rays))**2 &
              + doubt*(abs(direct + sum(missing*rays))**2 + abs(wave)**2 - direct**2)
      power = weight*power + (1 - weight)*abs(sum(rays))**2
   end subroutine add_rays

   !> The power that the march would give in free space, between antennas that face each other.
   pure real(dp) function free_space(march, tx, rx, x, rise)
      type(march_grid), intent(in) :: march
      type(antenna), intent(in) :: tx, rx
      real(dp), intent(in) :: x, rise

      associate (k => march%grid%wavenumber)
         free_space = k**2/(2*pi*hypot(k*x, tx%vertical**2 + rx%vertical**2) &
                            *(1 + march%grid%wide*(rise/x - march%tilt)**2))
      end associate
   end function free_space
end module wave_coherent
