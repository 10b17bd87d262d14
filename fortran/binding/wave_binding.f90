!> The C entry points of the march, as scene.pyf describes them.
module wave_binding
   use, intrinsic :: iso_c_binding, only: c_bool, c_int, sp => c_float
   use constants, only: dp
   use site_antenna, only: antenna, station
   use site_geometry, only: ground_at, packed_scene, scene, survey_between, unpack_scene
   use site_profile, only: profile
   use status_codes, only: status_no_memory, status_ok
   use wave_coherent, only: solve_link, solve_radial, wave_workspace
   use wave_light, only: layers, light_layout, radial
   use wave_march_grid, only: wave_options
   use wave_steep, only: blend, pull_strings, string_power, strings
   implicit none (type, external)
   private
   public :: link_fields, radial_fields, string_fields

contains

   subroutine link_fields(site, tx, rx, options, is_bare, cancel, count, power, scattered, status) bind(c)
      logical(c_bool), value, intent(in) :: is_bare
      integer(c_int), value, intent(in) :: count
      type(packed_scene), intent(in) :: site
      type(antenna), intent(in) :: tx, rx(count)
      type(wave_options), intent(in) :: options
      integer(c_int), volatile, intent(inout) :: cancel
      real(dp), intent(out) :: power(count), scattered(count)
      integer(c_int), intent(out) :: status
      type(scene) :: world
      type(wave_workspace), allocatable :: workspace

      allocate (workspace, stat=status)
      if (status /= 0) status = status_no_memory
      if (status /= status_ok) return
      call unpack_scene(site, world)
      call solve_link(world, tx, rx, options, logical(is_bare), workspace, cancel, power, scattered, status)
   end subroutine link_fields

   subroutine radial_fields(site, tx, rx, centre, tracks, first, places, options, layout, light, cancel, radials, &
                            count, &
                            power, scattered, steep, status) bind(c)
      integer(c_int), value, intent(in) :: radials, count
      type(packed_scene), intent(in) :: site
      type(antenna), intent(in) :: tx, rx
      real(dp), value, intent(in) :: centre
      type(radial), intent(inout) :: tracks(radials)
      integer(c_int), intent(in) :: first(radials + 1)  !! How many places come before each radial's
      real(dp), intent(in) :: places(2, count)
      type(wave_options), intent(in) :: options
      type(light_layout), intent(in) :: layout
      real(sp), intent(out) :: light(0:layers, layout%columns, radials)
      integer(c_int), volatile, intent(inout) :: cancel
      real(dp), intent(out) :: power(count), scattered(count), steep(count)
      integer(c_int), intent(out) :: status
      type(scene) :: world
      type(wave_workspace), allocatable :: workspace
      integer :: i

      allocate (workspace, stat=status)
      if (status /= 0) status = status_no_memory
      call unpack_scene(site, world)
      do i = 1, radials
         if (status /= status_ok) return
         associate (bearing => centre + tracks(i)%bearing, from => first(i) + 1, to => first(i + 1))
            call solve_radial(world, tx, rx, [sin(bearing), cos(bearing)], tracks(i), places(:, from:to), options, &
                              layout, &
                              workspace, cancel, power(from:to), scattered(from:to), steep(from:to), light(:, :, i), &
                                 status)
         end associate
      end do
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
end module wave_binding
