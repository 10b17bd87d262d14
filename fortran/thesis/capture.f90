!> The capturing technique: a random search for the depth, albedo and alpha behind an angle scan.
module thesis_capture
   use, intrinsic :: iso_c_binding, only: c_int, c_int64_t
   use constants, only: db_per_e_fold, dp
   use status_codes, only: status_no_memory, status_ok
   use thesis_angle_scan, only: angle_table, log_powers, make_angle_table
   use thesis_forward_lobe, only: make_series
   use thesis_random, only: draw_candidates
   use thesis_scan, only: fill_lanes, link_block, make_scanner, scanner
   use thesis_secular, only: lanes
   implicit none (type, external)
   private
   public :: trial_costs, capture_pass

contains

   !> One pass: draw about the best triple so far, and keep any trial that costs no more.
   pure subroutine capture_pass(angle, power_db, lobe, beam, n, terms, linear_cost, candidates, whole_triples, &
                                deviation, low, high, state, best, best_cost, points, status) &
      bind(c, name="capture_step")
      integer(c_int), value, intent(in) :: n, terms, linear_cost, candidates, points
      integer(c_int), value, intent(in) :: whole_triples  !! As in the text. The listing varies one parameter at a time
      real(dp), intent(in) :: angle(points), power_db(points), deviation(3), low(3), high(3)
      real(dp), value, intent(in) :: lobe, beam
      integer(c_int64_t), intent(inout) :: state
      real(dp), intent(inout) :: best(3)  !! Depth, albedo, alpha
      real(dp), intent(inout) :: best_cost
      integer(c_int), intent(out) :: status
      real(dp), allocatable :: drawn(:, :), trial(:, :), cost(:)
      integer :: parameter, sweep, winner

      allocate (drawn(candidates, 3), trial(candidates, 3), cost(candidates), stat=status)
      if (status /= 0) status = status_no_memory
      do parameter = 1, 3
         if (status == status_ok) call draw_candidates(state, best(parameter), deviation(parameter), low(parameter), &
                                                       high(parameter), drawn(:, parameter), status)
      end do
      if (status /= status_ok) return

      ! An accepted trial changes only what its sweep varies, so a sweep's trials form one batch.
      do sweep = 1, merge(1, 3, whole_triples /= 0)
         do parameter = 1, 3
            trial(:, parameter) = merge(drawn(:, parameter), best(parameter), &
                                        whole_triples /= 0 .or. parameter == sweep)
         end do
         call trial_costs(angle, power_db, lobe, beam, n, terms, linear_cost, trial, points, candidates, cost)
         winner = minloc(cost, 1, back=.true.)
         if (cost(winner) > best_cost) cycle
         best = trial(winner, :)
         best_cost = cost(winner)
      end do
   end subroutine capture_pass

   !> How far each trial's scan is from the measured one. Successor of COST_FUNC and ERROR_VALUE.
   pure subroutine trial_costs(angle, power_db, lobe, beam, n, terms, linear_cost, trial, points, trials, cost) &
      bind(c, name="capture_cost")
      integer(c_int), value, intent(in) :: n, terms, points, trials
      integer(c_int), value, intent(in) :: linear_cost  !! Eq. (2-4), in place of the listing's squared decibels
      real(dp), intent(in) :: angle(points)  !! 0 to pi. Equal neighbours share one evaluation of the model
      real(dp), intent(in) :: power_db(points), trial(trials, 3)
      real(dp), value, intent(in) :: lobe, beam
      real(dp), intent(out) :: cost(trials)
      type(scanner) :: work
      type(angle_table) :: table
      type(link_block) :: links
      real(dp), allocatable :: model(:, :)
      real(dp) :: total(lanes)
      logical :: distinct(points)
      integer :: first, last, point, column

      distinct = angle /= eoshift(angle, -1, boundary=-1.0_dp)
      call make_scanner(work, n, make_series(0, terms, .true.))
      table = make_angle_table(work, pack(angle, distinct), lobe, beam, maxval(trial(:, 1)*trial(:, 2)*trial(:, 3)))
      allocate (model(lanes, count(distinct)))
      links%lobe = lobe
      links%beam = beam
      links%incidence = 0
      do first = 1, trials, lanes
         call fill_lanes(trial(:, 1), first, links%depth)
         call fill_lanes(trial(:, 2), first, links%albedo)
         call fill_lanes(trial(:, 3), first, links%alpha)
         call log_powers(work, table, links, model)
         total = 0
         column = 0
         do point = 1, points
            if (distinct(point)) column = column + 1
            if (linear_cost /= 0) then
               total = total + abs(exp(power_db(point)/db_per_e_fold) - exp(model(:, column)))
            else
               total = total + (power_db(point) - db_per_e_fold*model(:, column))**2
            end if
         end do
         last = min(first + lanes - 1, trials)
         cost(first:last) = total(:last - first + 1)
      end do
   end subroutine trial_costs
end module thesis_capture
