!> The trees that an antenna sees along one bearing, for eq. (C-9).
module canopy_horizon
   use, intrinsic :: iso_c_binding, only: sp => c_float
   use constants, only: dp, earth_radius
   use canopy_terminal, only: find_near_trees, most_steps, near_trees, terminal
   use site_geometry, only: columns_at, forest_of, scene
   implicit none (type, external)
   private
   public :: track, sightings, lay_track, look_along

   !> The samples along a bearing.
   type :: track
      integer :: count
      real(sp), dimension(most_steps) :: distance, length
      real(sp), dimension(most_steps) :: drop  !! Of the round earth
      real(sp), dimension(most_steps) :: inverse, to_face, to_back  !! One over the range of a column and its edges
   end type track

   !> The columns that rise above the horizon before them, nearest first.
   type :: sightings
      integer :: count
      type(near_trees) :: near
      integer, dimension(most_steps) :: cell, forest
      real(sp), dimension(most_steps) :: distance, length, ground, top
      real(sp), dimension(most_steps) :: low, high  !! The slopes between which each is seen
      real(sp), dimension(most_steps) :: opacity
      real(sp), dimension(most_steps) :: depth  !! Under its top, that the view reaches
      real(sp), dimension(most_steps) :: open_length  !! Of the ray to it
      real(sp) :: ground_slope, ground_range  !! From the antenna's foot to the ground that reflects to it
   end type sightings

contains

   !> Steps grow with the distance from the viewer, and shrink again about a bright place at `focus`.
   pure subroutine lay_track(step, growth, focus, reach, self)
      real(sp), intent(in) :: step, growth, focus, reach
      type(track), intent(out) :: self
      real(sp) :: start
      integer :: n

      start = 0
      do n = 1, most_steps
         self%length(n) = max(merge(step/2, step, n == 1), growth*min(start, abs(focus - start) + focus/30))
         self%distance(n) = start + self%length(n)/2
         start = start + self%length(n)
         if (start > reach) exit
      end do
      self%count = min(n, most_steps)
      associate (n => self%count, d => self%distance(:self%count), length => self%length(:self%count))
         self%drop(:n) = d**2*real(0.5_dp/earth_radius, sp)
         self%inverse(:n) = 1/d
         self%to_face(:n) = 1/max(d - min(length, step)/2, step/4)
         self%to_back(:n) = 1/(d + min(length, step)/2)
      end associate
   end subroutine lay_track

   pure subroutine look_along(world, at, line, heading, reach, wooded_reach, seen)
      type(scene), intent(in) :: world
      type(terminal), intent(in) :: at
      type(track), intent(in) :: line
      real(sp), intent(in) :: heading(2), reach
      real(sp), intent(in) :: wooded_reach  !! Past this, a ray is taken to be in the open
      type(sightings), intent(out) :: seen
      real(sp), dimension(most_steps) :: east, north, ground, top, floor_slope, top_slope
      real(sp) :: rise, hard, soft, thickness, opacity, depth
      integer :: cell(most_steps), n, m, k

      n = max(count(line%distance(:line%count) <= reach), 1)
      east(:n) = heading(1)*line%distance(:n)
      north(:n) = heading(2)*line%distance(:n)
      call columns_at(world, at%position(:2), n, east, north, ground, top, cell)
      !$omp simd private(rise)
      do k = 1, n
         rise = ground(k) - line%drop(k) - at%lookout
         floor_slope(k) = rise*line%inverse(k)
         top_slope(k) = max((rise + top(k))*line%to_face(k), (rise + top(k))*line%to_back(k))
         top_slope(k) = merge(top_slope(k), -huge(rise), top(k) > 0)
      end do
      call find_near_trees(at, world, n, line%distance, line%length, ground, top, cell, seen%near)

      hard = -1.0e3  ! The highest slope so far
      soft = max(hard, maxval(floor_slope(:seen%near%count)))  ! The same, if thin trees hide only their share
      depth = 0
      m = 0
      do k = seen%near%count + 1, n
         soft = max(soft, floor_slope(k))
         if (top_slope(k) <= soft) cycle
         m = m + 1
         seen%forest(m) = forest_of(world, cell(k))
         thickness = max(real(world%media(seen%forest(m))%extinction, sp)*line%length(k), 1.0e-6_sp)
         opacity = thickness*(1 + thickness*(0.5 + thickness*(0.17 + 0.06*thickness)))
         opacity = opacity/(1 + opacity)  ! Nearly 1 - exp(-thickness)
         ! A wood's face is seen to its foot, and on through thin trees. Its top is seen only as deep as a ray goes.
         depth = max((top_slope(k) - soft)*line%distance(k)*merge(opacity/thickness, 1.0_sp, top(max(k - 1, 1)) > 0), &
                     depth*min(max(hard - soft, 0.0_sp)/(top_slope(k) - soft), 1.0_sp))
         seen%cell(m) = cell(k)
         seen%distance(m) = line%distance(k)
         seen%length(m) = line%length(k)
         seen%ground(m) = ground(k)
         seen%top(m) = top(k)
         seen%low(m) = soft
         seen%high(m) = top_slope(k)
         seen%opacity(m) = opacity
         seen%depth(m) = depth
         hard = max(hard, top_slope(k))
         soft = soft + opacity*(top_slope(k) - soft)
      end do
      seen%count = m

      seen%open_length(:m) = seen%distance(:m)
      do k = 1, n
         if (line%distance(k) > wooded_reach) exit
         if (top(k) > 0) seen%open_length(:m) = seen%open_length(:m) - merge(line%length(k), 0.0_sp, &
            2*top_slope(k) >= seen%low(:m) + seen%high(:m) .and. line%distance(k) < seen%distance(:m))
      end do
      k = min(1 + count(line%distance(:n) < at%ground_range), n)
      seen%ground_range = max(line%distance(k), at%ground_range)
      seen%ground_slope = (ground(k) - line%drop(k) - at%foot)*line%inverse(k)
   end subroutine look_along
end module canopy_horizon
