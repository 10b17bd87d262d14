!> The C entry points of the level wood's table and of the bounce, as scene.pyf describes them.
module canopy_binding
   use, intrinsic :: iso_c_binding, only: c_bool, c_int, sp => c_float
   use constants, only: dp, pi
   use canopy_bounce, only: bounce_path, make_sweeper, sweep, sweeper
   use canopy_level_wood, only: table_reach, tabulate
   use canopy_local, only: local_power
   use canopy_terminal, only: make_terminal, most_steps, side_terminal, sides, terminal
   use walks_edges, only: edge_rule
   use walks_path_state, only: rows
   use walks_launcher, only: launcher, make_launcher
   use walks_lighting, only: lighting, packed_lighting, unpack_lighting
   use walks_tally, only: add_paths, histograms, open_tally, tally
   use site_antenna, only: antenna, is_isotropic, station
   use site_geometry, only: packed_scene, scene, unpack_scene
   use site_profile, only: medium
   use status_codes, only: status_no_memory, status_ok
   use wave_light, only: layers
   implicit none (type, external)
   private
   public :: level_wood_table, canopy_cells, link_bounce

   integer, parameter :: table_size = layers*(2*table_reach + 1)**2
   real(dp), parameter :: negligible = 1.0e-3_dp  !! The share of a place's power, under which a bearing is passed over

contains

   subroutine level_wood_table(trees, base, top, receiver, rule, walks, table) bind(c)
      type(medium), intent(in) :: trees
      real(dp), value, intent(in) :: base, top
      type(antenna), intent(in) :: receiver
      type(edge_rule), intent(in) :: rule
      integer(c_int), value, intent(in) :: walks
      real(sp), intent(out) :: table(table_size)

      call tabulate(trees, base, top, receiver, rule, walks, table)
   end subroutine level_wood_table

   !> At a receiver at each of some places: the bounce, and if `has_table` the near trees' power.
   subroutine canopy_cells(site, lit, tx, rx, places, known, shares, tables, chosen, has_table, cancel, count, woods, &
                           power, status) bind(c)
      logical(c_bool), value, intent(in) :: has_table
      integer(c_int), value, intent(in) :: count, woods
      type(packed_lighting), intent(in) :: lit
      type(packed_scene), intent(in) :: site
      type(antenna), intent(in) :: tx, rx
      real(dp), intent(in) :: places(3, count), known(count)  !! With the power that each is known to have already
      real(dp), intent(in) :: shares(2, count)  !! The rule's `flown` and `short` for each place
      real(sp), intent(in) :: tables(table_size, 0:woods - 1)
      integer(c_int), intent(in) :: chosen(2, 0:count)  !! The mast's tables, then each place's: isotropic, and its own
      integer(c_int), volatile, intent(inout) :: cancel
      real(dp), intent(out) :: power(count)
      integer(c_int), intent(out) :: status
      ! A place that leans on one bearing is swept again, more finely. That trades time against ripples in deep shade.
      integer, parameter :: bearings = 16, finer = 40
      real(dp), parameter :: lopsided = 0.2_dp
      real(dp) :: local, far, strongest, gain
      type(antenna), allocatable :: viewer  ! An isotropic one is absent
      type(scene) :: world
      type(lighting) :: lights
      type(sweeper) :: horizon
      type(terminal) :: mast, at
      integer :: i

      call unpack_scene(site, world)
      call unpack_lighting(lit, lights)
      call make_sweeper(world, lights%rule%wavenumber, logical(has_table), horizon, status)
      mast = make_terminal(world, lights%rule, tx%position, tables(:, chosen(1, 0)), mean_gain(tx))
      power = 0
      gain = merge(1.0_dp, mean_gain(rx), is_isotropic(rx))
      if (.not. is_isotropic(rx) .and. status == status_ok) allocate (viewer, source=rx, stat=status)
      if (status /= 0) status = status_no_memory
      do i = 1, count
         if (status /= status_ok .or. cancel /= 0) return
         lights%rule%short = shares(2, i)
         at = make_terminal(world, lights%rule, places(:, i), tables(:, chosen(1, i)), gain)
         if (allocated(viewer)) call station(viewer, rx, places(:, i))
         local = 0
         if (has_table .and. at%free_path > 0) then
            local = local_power(world, lights, horizon%steps, mast, tx, places(:, i), tables(:, chosen(2, i)))
         end if
         call sweep(horizon, world, lights, mast, tx, at, bearings, negligible*(known(i) + local), far, strongest, &
                    viewer)
         if (strongest > lopsided*(known(i) + local + far)) then
            call sweep(horizon, world, lights, mast, tx, at, finer, negligible*(known(i) + local), far, strongest, &
                       viewer)
         end if
         power(i) = (1 - shares(1, i))*(local + far)
      end do
   end subroutine canopy_cells

   !> A link's bounce, from a sweep about each end. It is binned as `link_batches` bins the walks.
   subroutine link_bounce(site, rule, tx, rx, tables, known, bins, moments, status) bind(c)
      type(packed_scene), intent(in) :: site
      type(edge_rule), intent(in) :: rule
      type(antenna), intent(in) :: tx, rx
      real(sp), intent(in) :: tables(table_size, 2)
      real(dp), value, intent(in) :: known
      type(histograms), intent(in) :: bins
      real(dp), intent(out) :: moments(0:2)
      integer(c_int), intent(out) :: status
      integer, parameter :: bearings = 48
      type(scene) :: world
      type(lighting) :: lights
      type(sweeper) :: horizon
      type(terminal) :: ends(2)
      type(tally) :: total

      call unpack_scene(site, world)
      lights%rule = rule
      call make_sweeper(world, rule%wavenumber, .false., horizon, status)
      if (status == 0) allocate (horizon%paths(2*bearings*most_steps), stat=status)
      if (status /= 0) status = status_no_memory
      if (status /= status_ok) return
      call open_tally(tx, rx, bins, total)
      ends(1) = make_terminal(world, rule, tx%position, tables(:, 1), mean_gain(tx))
      ends(2) = make_terminal(world, rule, rx%position, tables(:, 2), mean_gain(rx))
      call look_about(rx, tables(:, 2), tx, ends(1), [2, 1])
      call look_about(tx, tables(:, 1), rx, ends(2), [1, 2])
      moments = total%moments

   contains

      subroutine look_about(viewer, table, source, from, order)
         type(antenna), intent(in) :: viewer, source
         real(sp), intent(in) :: table(table_size)
         type(terminal), intent(in) :: from
         integer, intent(in) :: order(2)
         type(terminal) :: at
         real(dp) :: power, strongest
         integer :: side

         do side = 0, sides
            at = side_terminal(world, rule, viewer%position, table, mean_gain(viewer), side)
            call sweep(horizon, world, lights, from, source, at, merge(bearings, bearings/2, side == 0), &
                       negligible*known, power, strongest, viewer)
            call add_bounce_paths(horizon%paths(:horizon%count), order)
         end do
      end subroutine look_about

      !> What an end's own trees scatter comes a free path later, and to the receiver from anywhere above.
      subroutine add_bounce_paths(found, order)
         type(bounce_path), intent(in) :: found(:)
         integer, intent(in) :: order(2)  !! Of the transmitter and the receiver, among each path's `relayed`
         real(dp), parameter :: lattice(2) = [0.7548776662466927_dp, 0.5698402909980532_dp]
         real(dp) :: parts(rows), length(rows), arrival(rows, 3), uniform(2)
         integer :: i

         do i = 1, size(found)
            associate (relayed => found(i)%relayed(order), seen => found(i)%point - rx%position)
               parts(:2) = found(i)%power*[1 - relayed(2), relayed(2)]
               length(:2) = norm2(found(i)%point - tx%position) + norm2(seen) + relayed(1)*ends(1)%free_path &
                            + [0.0_sp, ends(2)%free_path]
               arrival(1, :) = seen/(norm2(seen) + tiny(pi))
            end associate
            uniform = modulo(i*lattice, 1.0_dp)
            arrival(2, :) = [sqrt(1 - uniform(1)**2)*[cos(2*pi*uniform(2)), sin(2*pi*uniform(2))], uniform(1)]
            call add_paths(total, 2, parts, length, arrival)
         end do
      end subroutine add_bounce_paths
   end subroutine link_bounce

   !> An antenna's own trees scatter what its beam lights.
   pure real(dp) function mean_gain(source)
      type(antenna), intent(in) :: source
      type(launcher) :: beam

      beam = make_launcher(source, source%position + 1, 4, .false.)
      mean_gain = beam%solid_angle/(4*pi)
   end function mean_gain
end module canopy_binding
