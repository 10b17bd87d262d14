!> The joins between the transmitter's vertices and the receiver's, eq. (M-5).
!>
!> There are too many pairs to trace. A rough score of each, across the vector lanes, sets its chance of being
!> traced, eq. (M-10). Single precision is enough for that, since the chance is divided out again.
module walks_joins
   use, intrinsic :: iso_fortran_env, only: sp => real32
   use constants, only: dp, pi
   use walks_edges, only: edge_rule, ground_gain, long_share, open_share, ray_share
   use walks_lighting, only: lit_scene
   use walks_path_state, only: path_state, rows, set_vertex
   use walks_pool, only: pool, resample_lit
   use walks_random, only: draw, generator
   use walks_scattering, only: phase
   use walks_tally, only: add_paths, tally
   use site_directions, only: normalise
   use site_geometry, only: transmit
   implicit none (type, external)
   private
   public :: join_groups, join_by_wave

   integer, parameter :: lanes = 8
   integer, parameter :: group_size = 64  !! The most vertices of each pool that are all paired with each other

   type :: rough_group
      integer :: count
      real(sp), dimension(group_size) :: x, y, z, east, north, up, weight, earlier, last
      real(sp), dimension(group_size) :: uniform, peak, sharpness, extinction
   end type rough_group

contains

   !> Eq. (M-14), for every pair of a few vertices from each end, which are chosen as the wave lights them.
   subroutine join_by_wave(rule, vertices, random, total)
      type(edge_rule), intent(in) :: rule
      type(pool), intent(inout) :: vertices(:)  !! They are used up
      type(generator), intent(inout) :: random
      type(tally), intent(inout) :: total
      integer, parameter :: chosen = 16
      real(dp), parameter :: brightest = 4  ! A wave and its reflection in step
      real(dp) :: power(rows), distance(rows), arrival(rows, 3)
      integer :: i, j, n

      call resample_lit(vertices(1), chosen, random)
      call resample_lit(vertices(2), chosen, random)
      n = 0
      do j = 1, vertices(2)%count
         do i = 1, vertices(1)%count
            n = n + 1
            associate (a => vertices(1)%vertex(i), b => vertices(2)%vertex(j))
               distance(n) = sqrt(sum((a%position - b%position)**2) + tiny(pi))
               power(n) = a%weight*a%relit*b%weight*b%relit*min(brightest/(a%lit*b%lit), 1.0_dp) &
                          *rule%by_treetops*long_share(rule, distance(n))/distance(n)**2
               distance(n) = a%length + distance(n) + b%length
               arrival(n, :) = b%launched
            end associate
         end do
      end do
      call add_paths(total, n, power, distance, arrival)
   end subroutine join_by_wave

   !> Deal each pool into groups, and pair the groups off at random.
   subroutine join_groups(world, sent, received, random, total)
      type(lit_scene), intent(in) :: world
      type(pool), intent(in) :: sent, received
      type(generator), intent(inout) :: random
      type(tally), intent(inout) :: total
      type(rough_group) :: a, b
      real(sp) :: score(group_size**2)
      real(dp) :: chance(1), multiple(rows)
      integer :: groups, group, partner, n, pair(rows, 2)

      groups = (max(sent%count, received%count) + group_size - 1)/group_size
      call draw(random, 1, chance)
      do group = 1, min(groups, sent%count)
         partner = 1 + mod(group + int(groups*chance(1)), groups)
         if (partner > received%count) cycle
         call roughen(sent, group, groups, received%vertex(partner)%position, a)
         call roughen(received, partner, groups, received%vertex(partner)%position, b)
         call choose_pairs(a, b, random, score, n, pair, multiple)
         pair(:n, 1) = group + groups*(pair(:n, 1) - 1)
         pair(:n, 2) = partner + groups*(pair(:n, 2) - 1)
         multiple(:n) = groups*multiple(:n)
         call join(world, sent, received, n, pair, multiple, total)
      end do
   end subroutine join_groups

   !> Systematic sampling: lay the rough scores end to end, and take the pairs that evenly spaced marks fall on.
   pure subroutine choose_pairs(a, b, random, score, n, pair, multiple)
      type(rough_group), intent(in) :: a, b
      type(generator), intent(inout) :: random
      real(sp), intent(out) :: score(lanes, (a%count + lanes - 1)/lanes, b%count)
      integer, intent(out) :: n, pair(rows, 2)
      real(dp), intent(out) :: multiple(rows)  !! One over the chance that each pair had
      real(dp), parameter :: traced_share = 0.25_dp  ! Pairs for each vertex; more cost time and gain no precision
      real(sp) :: lane_sum(lanes, group_size)
      real(dp) :: row_sum(group_size), spacing, chance(1), ahead
      integer :: j, lane, k

      do j = 1, b%count
         call rough_scores(a, size(score, 2), b, j, score(:, :, j), lane_sum(:, j))
         row_sum(j) = sum(lane_sum(:, j))
      end do
      spacing = sum(row_sum(:b%count))/ceiling(traced_share*(a%count + b%count))
      call draw(random, 1, chance)
      ahead = chance(1)*spacing
      n = 0
      do j = 1, b%count
         if (ahead >= row_sum(j)) then
            ahead = ahead - row_sum(j)
            cycle
         end if
         do lane = 1, lanes
            if (ahead >= lane_sum(lane, j)) then
               ahead = ahead - lane_sum(lane, j)
               cycle
            end if
            do k = 1, size(score, 2)
               ahead = ahead - score(lane, k, j)
               if (ahead >= 0) cycle
               ahead = ahead - spacing*floor(ahead/spacing)
               if (lane + lanes*(k - 1) > a%count) cycle
               n = n + 1
               pair(n, :) = [lane + lanes*(k - 1), j]
               multiple(n) = max(spacing/score(lane, k, j), 1.0_dp)
            end do
         end do
      end do
   end subroutine choose_pairs

   subroutine join(world, sent, received, n, pair, multiple, total)
      type(lit_scene), intent(in) :: world
      type(pool), intent(in) :: sent, received
      integer, intent(in) :: n, pair(rows, 2)
      real(dp), intent(in) :: multiple(rows)
      type(tally), intent(inout) :: total
      type(path_state) :: a, b
      real(dp) :: across(rows, 3)
      real(dp), dimension(rows) :: distance, at_a, at_b, passed, power
      real(dp) :: share
      integer :: i

      do i = 1, n
         call set_vertex(a, i, sent%vertex(pair(i, 1)))
         call set_vertex(b, i, received%vertex(pair(i, 2)))
      end do
      across(:n, :) = a%position(:n, :) - b%position(:n, :)
      call normalise(n, across, distance)
      call phase(n, b, across, at_b)
      across(:n, :) = -across(:n, :)
      call phase(n, a, across, at_a)
      call transmit(world%scene, n, a%position, across, distance, passed)
      power(:n) = passed(:n)
      do i = 1, merge(n, 0, world%rule%by_wave > 0)
         share = open_share(world%rule, distance(i), passed(i), a%extinction(i))
         associate (none => a%unbroken(i)*b%unbroken(i), one => a%once(i)*b%unbroken(i) + a%unbroken(i)*b%once(i))
            power(i) = power(i)*ray_share(world%rule, a%first_open(i), b%first_open(i), &
                                          none*(1 - share), one + share*(none - one)) &
                       *(1 - share*(1 - ground_gain(world%rule, world%scene, [a%position(i, :)], [b%position(i, :)])))
         end associate
      end do
      power(:n) = multiple(:n)*a%weight(:n)*b%weight(:n)*power(:n)*at_a(:n)*at_b(:n) &
                  /(distance(:n)**2 + passed(:n)*(at_a(:n)*at_b(:n)*(a%earlier(:n) + b%earlier(:n)) &
                                                  + at_a(:n)*b%latest(:n) + at_b(:n)*a%latest(:n)))
      distance(:n) = a%length(:n) + distance(:n) + b%length(:n)
      call add_paths(total, n, power, distance, b%launched)
   end subroutine join

   !> Every `stride`th vertex of a pool, about an origin. The lanes left over in the last vector get no weight.
   pure subroutine roughen(vertices, first, stride, origin, rough)
      type(pool), intent(in) :: vertices
      integer, intent(in) :: first, stride
      real(dp), intent(in) :: origin(:)
      type(rough_group), intent(out) :: rough
      real(dp), parameter :: largest_sum = 1.0e17_dp, least_weight = 1.0e-10_dp  ! Within single precision's range
      real(dp), parameter :: rough_sharpness = 0.6_dp, rough_extinction = 0.25_dp  ! The factors in eq. (M-10)
      real(dp) :: scale
      integer :: i

      rough%count = (vertices%count - first)/stride + 1
      scale = 1/max(maxval(vertices%vertex(first:vertices%count:stride)%weight), tiny(scale))
      do i = 1, lanes*((rough%count + lanes - 1)/lanes)
         associate (v => vertices%vertex(first + stride*(min(i, rough%count) - 1)))
            rough%x(i) = real(v%position(1) - origin(1), sp)
            rough%y(i) = real(v%position(2) - origin(2), sp)
            rough%z(i) = real(v%position(3) - origin(3), sp)
            rough%east(i) = real(v%heading(1), sp)
            rough%north(i) = real(v%heading(2), sp)
            rough%up(i) = real(v%heading(3), sp)
            rough%weight(i) = real(merge(max(v%weight*scale, least_weight), 0.0_dp, i <= rough%count), sp)
            rough%earlier(i) = real(min(v%earlier, largest_sum), sp)
            rough%last(i) = real(min(v%latest, largest_sum), sp)
            rough%uniform(i) = real((1 - v%alpha)*(1/(4*pi)), sp)
            rough%peak(i) = real(v%alpha*v%peak, sp)
            rough%sharpness(i) = real(rough_sharpness*v%sharpness, sp)
            rough%extinction(i) = real(rough_extinction*v%extinction, sp)
         end associate
      end do
   end subroutine roughen

   !> Eq. (M-10) for vertex j of b with every vertex of a. Each exp(-x) is replaced by a power of 1/(1 + x/4),
   !> whose heavy tail keeps a chance for joins that cross open air.
   pure subroutine rough_scores(a, vectors, b, j, score, lane_sum)
      type(rough_group), intent(in) :: a, b
      integer, intent(in) :: vectors, j
      real(sp), intent(out) :: score(lanes*vectors), lane_sum(lanes)
      real(sp), parameter :: widest = 50, thickest = 300, nearest = 1.0e-12_sp  ! Keep the products within range
      real(sp), parameter :: least = 1.0e-30_sp  ! So that every pair has some chance
      real(sp) :: x, y, z, square, distance, inverse, fall_a, fall_b, top_a, top_b, loss
      integer :: i

      !$omp simd private(x, y, z, square, distance, inverse, fall_a, fall_b, top_a, top_b, loss)
      do i = 1, lanes*vectors
         x = b%x(j) - a%x(i)
         y = b%y(j) - a%y(i)
         z = b%z(j) - a%z(i)
         square = x*x + y*y + z*z + nearest
         distance = sqrt(square)
         inverse = 1/distance
         ! Each phase function is top/fall.
         fall_a = min(1 + a%sharpness(i)*abs(1 - (x*a%east(i) + y*a%north(i) + z*a%up(i))*inverse), widest)**4
         fall_b = min(1 + b%sharpness(j)*abs(1 + (x*b%east(j) + y*b%north(j) + z*b%up(j))*inverse), widest)**4
         top_a = a%uniform(i)*fall_a + a%peak(i)
         top_b = b%uniform(j)*fall_b + b%peak(j)
         loss = min(1 + (a%extinction(i) + b%extinction(j))*distance, thickest)**4
         score(i) = least + a%weight(i)*b%weight(j)*top_a*top_b &
                    /(top_b*((a%earlier(i) + b%earlier(j))*top_a + a%last(i)*fall_a) &
                      + fall_b*(b%last(j)*top_a + square*loss*fall_a))
      end do
      lane_sum = 0
      do i = 0, lanes*(vectors - 1), lanes
         lane_sum = lane_sum + score(i + 1:i + lanes)
      end do
   end subroutine rough_scores
end module walks_joins
