!> The C entry points of the march, as scene.pyf describes them.
module wave_binding
   use, intrinsic :: iso_c_binding, only: c_bool, c_int, sp => c_float
   use constants, only: dp
   use site_antenna, only: antenna
   use site_geometry, only: packed_scene, scene, unpack_scene
   use status_codes, only: status_no_memory, status_ok
   use wave_coherent, only: solve_link, solve_radial, wave_workspace
   use wave_light, only: layers, light_layout, radial
   use wave_march_grid, only: wave_options
   implicit none (type, external)
   private
   public :: link_fields, radial_fields

contains

   subroutine link_fields(site, tx, rx, options, is_bare, cancel, count, power, is_coarse, status) bind(c)
      logical(c_bool), value, intent(in) :: is_bare
      integer(c_int), value, intent(in) :: count
      type(packed_scene), intent(in) :: site
      type(antenna), intent(in) :: tx, rx(count)
      type(wave_options), intent(in) :: options
      integer(c_int), volatile, intent(inout) :: cancel
      real(dp), intent(out) :: power(count)
      logical(c_bool), intent(out) :: is_coarse
      integer(c_int), intent(out) :: status
      type(scene) :: world
      type(wave_workspace), allocatable :: workspace
      logical :: was_coarse

      allocate (workspace, stat=status)
      if (status /= 0) status = status_no_memory
      if (status /= status_ok) return
      call unpack_scene(site, world)
      call solve_link(world, tx, rx, options, logical(is_bare), workspace, cancel, power, was_coarse, status)
      is_coarse = was_coarse
   end subroutine link_fields

   subroutine radial_fields(site, tx, centre, tracks, first, places, options, layout, light, cancel, radials, count, &
                            power, status) bind(c)
      integer(c_int), value, intent(in) :: radials, count
      type(packed_scene), intent(in) :: site
      type(antenna), intent(in) :: tx
      real(dp), value, intent(in) :: centre
      type(radial), intent(inout) :: tracks(radials)
      integer(c_int), intent(in) :: first(radials + 1)  !! How many places come before each radial's
      real(dp), intent(in) :: places(2, count)
      type(wave_options), intent(in) :: options
      type(light_layout), intent(in) :: layout
      real(sp), intent(out) :: light(0:layers, layout%columns, radials)
      integer(c_int), volatile, intent(inout) :: cancel
      real(dp), intent(out) :: power(count)
      integer(c_int), intent(out) :: status
      type(scene) :: world
      type(wave_workspace), allocatable :: workspace
      integer :: i

      allocate (workspace, stat=status)
      if (status /= 0) status = status_no_memory
      call unpack_scene(site, world)
      do i = 1, radials
         if (status /= status_ok) return
         call solve_radial(world, tx, [sin(centre + tracks(i)%bearing), cos(centre + tracks(i)%bearing)], tracks(i), &
                           places(:, first(i) + 1:first(i + 1)), options, layout, workspace, cancel, &
                           power(first(i) + 1:first(i + 1)), light(:, :, i), status)
      end do
   end subroutine radial_fields
end module wave_binding
