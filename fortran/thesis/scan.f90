!> The steady received power, eq. (2-1) and Appendix C, on the fast route. Successor of INVERS.
module thesis_scan
   use, intrinsic :: ieee_arithmetic, only: ieee_quiet_nan, ieee_value
   use constants, only: db_per_e_fold, deepest, dp, pi
   use status_codes, only: status_negative_power, status_ok
   use thesis_basis, only: hat_functions, make_basis, triangular_basis
   use thesis_forward_lobe, only: first_order_sums, lobe_series, zero_order_block
   use thesis_secular, only: aim_modes, block_modes, lanes, light_modes, make_modes, node_intensities, set_depth, &
                             solve_modes
   implicit none (type, external)
   private
   public :: link_block, scanner, make_scanner, update_modes, block_powers, log_total, fill_lanes, scan_links

   integer, parameter :: coherent = 1, forward = 2, background = 3

   !> Normalised depth; angles and 1/e half-widths in radians.
   type :: link_block
      real(dp), dimension(lanes) :: depth, albedo, alpha, lobe, beam, angle, incidence
   end type link_block

   !> The work of one block, kept so that the next redoes only what its links change.
   type :: scanner
      type(triangular_basis) :: basis
      type(lobe_series) :: series
      type(block_modes) :: modes
      real(dp), dimension(lanes) :: depth = -1, albedo = -1, alpha = -1, angle = 0, incidence = -1  !! Of the last block
      real(dp), dimension(lanes) :: incidence_cosine, obliquity, off_axis
      real(dp), dimension(lanes, 2) :: node, hat, intensity  !! On either side of the antenna's direction
   end type scanner

contains

   pure subroutine make_scanner(work, n, series)
      type(scanner), intent(out) :: work
      integer, intent(in) :: n  !! N of eq. (1-43)
      type(lobe_series), intent(in) :: series

      work%basis = make_basis(n)
      work%series = series
      call make_modes(work%modes, work%basis)
   end subroutine make_scanner

   !> The loss or the three powers of a batch. Each argument has one value a link, or one for all.
   pure subroutine scan_links(n, series, depth, albedo, alpha, lobe, beam, angle, incidence, status, loss_db, powers)
      integer, intent(in) :: n
      type(lobe_series), intent(in) :: series
      real(dp), contiguous, intent(in) :: depth(:), albedo(:), alpha(:), lobe(:), beam(:), angle(:), incidence(:)
      integer, intent(out) :: status
      real(dp), contiguous, intent(out), optional :: loss_db(:)  !! NaN where the status is negative power
      real(dp), contiguous, intent(out), optional :: powers(:, :)  !! (link, coherent : background)
      type(scanner) :: work
      type(link_block) :: links
      real(dp) :: scaled(lanes, 3), exponent(lanes, 3), logarithm(lanes)
      logical :: negative(lanes)
      integer :: first, last, used, total

      status = status_ok
      call make_scanner(work, n, series)
      total = max(size(depth), size(albedo), size(alpha), size(lobe), size(beam), size(angle), size(incidence))
      do first = 1, total, lanes
         last = min(first + lanes - 1, total)
         used = last - first + 1
         call fill_lanes(depth, first, links%depth)
         call fill_lanes(albedo, first, links%albedo)
         call fill_lanes(alpha, first, links%alpha)
         call fill_lanes(lobe, first, links%lobe)
         call fill_lanes(beam, first, links%beam)
         call fill_lanes(angle, first, links%angle)
         call fill_lanes(incidence, first, links%incidence)
         call block_powers(work, links, scaled, exponent)
         if (present(powers)) powers(first:last, :) = unscaled(scaled(:used, :), exponent(:used, :))
         if (.not. present(loss_db)) cycle
         call log_total(scaled, exponent, logarithm, negative)
         loss_db(first:last) = 0 - db_per_e_fold*logarithm(:used)
         if (series%order == 0) cycle
         if (any(negative)) status = status_negative_power
         where (negative(:used)) loss_db(first:last) = ieee_value(1.0_dp, ieee_quiet_nan)
      end do
   end subroutine scan_links

   !> Load one argument for the block that starts at link `first`. The last link fills any spare lanes.
   pure subroutine fill_lanes(values, first, block)
      real(dp), contiguous, intent(in) :: values(:)
      integer, intent(in) :: first
      real(dp), intent(inout) :: block(lanes)
      integer :: used

      if (size(values) == 1 .and. first > 1) return
      used = size(values) - first + 1
      if (used >= lanes) then
         block = values(first:first + lanes - 1)
      else
         block(:used) = values(first:)
         block(used + 1:) = values(size(values))
      end if
   end subroutine fill_lanes

   !> The coherent, forward and background powers of a block, each as scaled exp(exponent).
   pure subroutine block_powers(work, links, scaled, exponent)
      type(scanner), intent(inout) :: work
      type(link_block), intent(in) :: links
      real(dp), intent(out) :: scaled(lanes, 3), exponent(lanes, 3)
      real(dp) :: path(lanes), scatterings(lanes), slope
      integer :: lane

      call update_modes(work, links)
      path = links%depth*work%obliquity
      scatterings = links%albedo*links%alpha*path

      scaled(:, coherent) = 1
      exponent(:, coherent) = -(work%off_axis/links%beam)**2 - path  ! Eq. (2-1a)

      if (work%series%order == 0) then
         call zero_order_block(work%series, scatterings, work%off_axis, links%lobe, links%beam, &
                               scaled(:, forward), exponent(:, forward))
      else
         do lane = 1, lanes
            call first_order_sums(work%series, scatterings(lane), path(lane), links%lobe(lane), &
                                  links%beam(lane), scaled(lane, forward), slope, exponent(lane, forward))
            scaled(lane, forward) = scaled(lane, forward) - slope
         end do
      end if
      exponent(:, forward) = exponent(:, forward) - path

      scaled(:, background) = links%beam**2/2*max(work%hat(:, 1)*work%intensity(:, 1) &  ! Eq. (2-1c)
                                                  + work%hat(:, 2)*work%intensity(:, 2), 0.0_dp)
      exponent(:, background) = work%modes%exponent
   end subroutine block_powers

   !> Bring the background intensity up to date with a block of links.
   pure subroutine update_modes(work, links)
      type(scanner), intent(inout) :: work
      type(link_block), intent(in) :: links
      real(dp) :: tau(lanes)
      logical :: new_forest, new_wave, new_angle, new_depth

      new_forest = differ(links%albedo, work%albedo) .or. differ(links%alpha, work%alpha)
      new_wave = differ(links%incidence, work%incidence)
      new_angle = new_wave .or. differ(links%angle, work%angle)
      new_depth = new_wave .or. differ(links%depth, work%depth)
      if (new_wave) then
         work%incidence = links%incidence
         work%incidence_cosine = cos(links%incidence)
         work%obliquity = 1/work%incidence_cosine
      end if
      if (new_angle) then
         work%angle = links%angle
         work%off_axis = folded(links%angle)
         call point_antenna(work, folded(links%incidence + links%angle))
      end if
      if (new_forest) then
         work%albedo = links%albedo
         work%alpha = links%alpha
         call solve_modes(work%modes, work%basis, links%albedo, links%alpha)
      end if
      if (new_forest .or. new_wave) call light_modes(work%modes, work%basis, work%incidence_cosine)
      if (new_forest .or. new_angle) call aim_modes(work%modes, work%basis, work%incidence_cosine, work%node)
      if (new_forest .or. new_depth) then
         work%depth = links%depth
         tau = (1 - links%albedo*links%alpha)*links%depth
         call set_depth(work%modes, tau)
      end if
      if (new_forest .or. new_angle .or. new_depth) work%intensity = node_intensities(work%modes)
   end subroutine update_modes

   !> Find the nodes that each antenna points between, and their hat functions.
   pure subroutine point_antenna(work, polar_angle)
      type(scanner), intent(inout) :: work
      real(dp), intent(in) :: polar_angle(lanes)  !! From the inward normal
      real(dp) :: node(2), hat(2)
      integer :: lane, side

      if (count(polar_angle /= polar_angle(1)) == 0) then
         call hat_functions(work%basis, polar_angle(1), node, hat)
         do side = 1, 2
            work%node(:, side) = node(side)
            work%hat(:, side) = hat(side)
         end do
      else
         do lane = 1, lanes
            call hat_functions(work%basis, polar_angle(lane), node, hat)
            work%node(lane, :) = node
            work%hat(lane, :) = hat
         end do
      end if
   end subroutine point_antenna

   !> The natural logarithm of the sum of the three powers, however small they are.
   pure subroutine log_total(scaled, exponent, logarithm, negative)
      real(dp), intent(in) :: scaled(lanes, 3), exponent(lanes, 3)
      real(dp), intent(out) :: logarithm(lanes)
      logical, intent(out) :: negative(lanes)  !! Where there is no logarithm
      real(dp), parameter :: negligible = 1.0e-100_dp
      real(dp) :: largest(lanes), total(lanes), weight(lanes, 3)
      integer :: part

      largest = exponent(:, coherent)
      do part = forward, background
         largest = max(largest, merge(exponent(:, part), largest, abs(scaled(:, part)) > negligible))
      end do
      do part = coherent, background
         weight(:, part) = exp(-min(max(largest - exponent(:, part), 0.0_dp), deepest))
      end do
      total = scaled(:, coherent)*weight(:, coherent) + scaled(:, forward)*weight(:, forward) &
              + scaled(:, background)*weight(:, background)
      negative = total <= 0
      logarithm = largest + log(max(total, tiny(total)))
   end subroutine log_total

   !> In two halves, since a large `scaled` can rescue an exponential that would underflow.
   elemental function unscaled(scaled, exponent)
      real(dp), intent(in) :: scaled, exponent
      real(dp) :: unscaled, half

      half = exp(max(exponent/2, -700.0_dp))
      unscaled = (scaled*half)*half
   end function unscaled

   !> The size of an angle between -2 pi and 2 pi, the short way round.
   elemental real(dp) function folded(angle)
      real(dp), intent(in) :: angle

      folded = min(abs(angle), abs(2*pi - abs(angle)))
   end function folded

   pure logical function differ(a, b)
      real(dp), intent(in) :: a(lanes), b(lanes)

      differ = count(a /= b) > 0
   end function differ
end module thesis_scan
