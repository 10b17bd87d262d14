!> The C entry points of the bounce, as scene.pyf describes them.
module canopy_binding
   use, intrinsic :: iso_c_binding, only: c_bool, c_int, sp => c_float
   use constants, only: dp, pi
   use canopy_bounce, only: bounce_path, remembered, sweep, sweeper
   use canopy_illumination, only: make_source, source_terminal
   use canopy_level_wood, only: table_reach
   use canopy_local, only: local_power
   use canopy_terminal, only: make_terminal, most_steps, side_terminal, sides, terminal
   use walks_edges, only: edge_rule
   use walks_path_state, only: rows
   use walks_launcher, only: mean_gain
   use walks_lighting, only: lit_scene, packed_lighting, unpack_lit_scene
   use walks_tally, only: add_paths, histograms, open_tally, tally
   use site_antenna, only: antenna, is_isotropic, station
   use site_geometry, only: packed_scene, unpack_scene
   use status_codes, only: status_no_memory, status_ok
   use wave_light, only: layers
   implicit none (type, external)
   private
   public :: canopy_cells, link_bounce

   integer, parameter :: table_size = layers*(2*table_reach + 1)**2
   real(dp), parameter :: negligible = 1.0e-3_dp  !! The share of a place's power, under which a bearing is passed over

contains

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
      type(lit_scene) :: world
      type(sweeper) :: horizon
      type(source_terminal) :: mast
      type(terminal) :: at
      integer :: i

      call unpack_lit_scene(site, lit, world)
      mast = make_source(world, tx, tables(:, chosen(1, 0)))
      power = 0
      gain = merge(1.0_dp, mean_gain(rx), is_isotropic(rx))
      status = status_ok
      if (has_table) allocate (horizon%lit(0:remembered**2 - 1), stat=status)
      if (.not. is_isotropic(rx) .and. status == 0) allocate (viewer, source=rx, stat=status)
      if (status /= 0) status = status_no_memory
      do i = 1, count
         if (status /= status_ok .or. cancel /= 0) return
         world%rule%short = shares(2, i)
         at = make_terminal(world, places(:, i), tables(:, chosen(1, i)), gain)
         if (allocated(viewer)) call station(viewer, rx, places(:, i))
         local = 0
         if (has_table .and. at%free_path > 0) local = local_power(world, mast, places(:, i), tables(:, chosen(2, i)))
         call sweep(horizon, world, mast, at, bearings, negligible*(known(i) + local), far, strongest, viewer)
         if (strongest > lopsided*(known(i) + local + far)) then
            call sweep(horizon, world, mast, at, finer, negligible*(known(i) + local), far, strongest, viewer)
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
      type(lit_scene) :: world
      type(sweeper) :: horizon
      type(source_terminal) :: ends(2)
      type(terminal) :: at
      type(tally) :: total
      real(dp) :: power, strongest
      integer :: own, side

      allocate (horizon%paths(2*bearings*most_steps), stat=status)
      if (status /= 0) status = status_no_memory
      if (status /= status_ok) return
      call unpack_scene(site, world%scene)
      world%rule = rule
      call open_tally(tx, rx, bins, total)
      ends = [make_source(world, tx, tables(:, 1)), make_source(world, rx, tables(:, 2))]
      do own = 2, 1, -1
         do side = 0, sides
            at = side_terminal(world, ends(own)%position, tables(:, own), mean_gain(ends(own)%antenna), side)
            call sweep(horizon, world, ends(3 - own), at, merge(bearings, bearings/2, side == 0), negligible*known, &
                       power, strongest, ends(own)%antenna)
            call add_bounce_paths(horizon%paths(:horizon%count), [own, 3 - own])
         end do
      end do
      moments = total%moments

   contains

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
end module canopy_binding
