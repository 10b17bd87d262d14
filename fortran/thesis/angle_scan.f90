!> Eq. (2-1) for many forests over one set of angles, at normal incidence, as the capturing technique needs it.
!>
!> What depends on the angle alone is worked out once, and what depends on the forest alone once a block.
!> The three powers are added as they stand. Where that would lose accuracy, `block_powers` takes over.
module thesis_angle_scan
   use constants, only: deepest, dp
   use thesis_basis, only: hat_functions
   use thesis_forward_lobe, only: horner_length, horner_sum, horner_terms, horner_tolerance, lobe_gain, &
                                  most_scatterings, omitted_weight
   use thesis_scan, only: block_powers, link_block, log_total, scanner, update_modes
   use thesis_secular, only: lanes
   implicit none (type, external)
   private
   public :: angle_table, make_angle_table, log_powers

   type :: angle_table
      real(dp), allocatable :: angle(:)  !! 0 to pi
      real(dp), allocatable :: coherent_gain(:)
      real(dp), allocatable :: term(:, :)  !! Of the narrow-lobe series: (term, angle)
      real(dp) :: omitted  !! A bound on the terms that those leave out
      real(dp), allocatable :: node(:, :), hat(:, :)  !! (side, angle)
   end type angle_table

contains

   pure type(angle_table) function make_angle_table(work, angle, lobe, beam, scatterings) result(table)
      type(scanner), intent(in) :: work
      real(dp), intent(in) :: angle(:), lobe, beam
      real(dp), intent(in) :: scatterings  !! The greatest W alpha z of the forests to come
      real(dp) :: most
      integer :: last, i

      most = min(scatterings, most_scatterings)
      last = horner_length(work%series, most)
      table%angle = angle
      table%coherent_gain = exp(-min((angle/beam)**2, deepest))
      table%omitted = omitted_weight(most, last)*lobe_gain(min(last, work%series%held_from), 0.0_dp, lobe, beam, 0.0_dp)
      allocate (table%term(last, size(angle)), table%node(2, size(angle)), table%hat(2, size(angle)))
      do i = 1, size(angle)
         call horner_terms(work%series, angle(i), lobe, beam, table%term(:, i))
         call hat_functions(work%basis, angle(i), table%node(:, i), table%hat(:, i))
      end do
   end function make_angle_table

   !> The natural logarithm of each forest's total power at each angle.
   pure subroutine log_powers(work, table, links, logarithm)
      type(scanner), intent(inout) :: work
      type(angle_table), intent(in) :: table
      type(link_block), intent(inout) :: links  !! Its angle is set here
      real(dp), intent(out) :: logarithm(lanes, size(table%angle))
      real(dp), parameter :: least_power = 1.0e-60_dp  ! Stopping the decays at `deepest` adds under 1e-78.
      real(dp), dimension(lanes) :: scatterings, direct, diffuse, least, power
      real(dp) :: scaled(lanes, 3), exponent(lanes, 3)
      logical :: negative(lanes)
      integer :: i

      links%angle = table%angle(1)
      call update_modes(work, links)
      scatterings = links%albedo*links%alpha*links%depth
      direct = exp(-min(links%depth, deepest))
      diffuse = links%beam**2/2*exp(max(work%modes%exponent, -deepest))
      ! Below `least`, the clamped decays or the omitted terms would show.
      least = max(least_power, direct*table%omitted/horner_tolerance)
      least = merge(least, huge(least), scatterings <= most_scatterings)
      scatterings = min(scatterings, most_scatterings)

      do i = 1, size(table%angle)
         if (table%node(1, i) /= work%node(1, 1)) then  ! The antenna has turned past a node.
            links%angle = table%angle(i)
            call update_modes(work, links)
         end if
         power = direct*(table%coherent_gain(i) + horner_sum(table%term(:, i), scatterings)) &
                 + diffuse*max(table%hat(1, i)*work%intensity(:, 1) + table%hat(2, i)*work%intensity(:, 2), 0.0_dp)
         if (count(power < least) == 0) then
            logarithm(:, i) = log(power)
         else
            links%angle = table%angle(i)
            call block_powers(work, links, scaled, exponent)
            call log_total(scaled, exponent, logarithm(:, i), negative)
         end if
      end do
   end subroutine log_powers
end module thesis_angle_scan
