!> How a scattered path is shared among rays, the wave and the bounce, by the lengths of its edges, eq. (M-12).
module walks_edges
   use, intrinsic :: iso_c_binding, only: c_bool
   use constants, only: dp, earth_radius
   use walks_path_state, only: path_state, rows
   use site_antenna, only: antenna, gain_towards
   use site_geometry, only: flight, fly, ground_at, scene
   use wave_march_grid, only: smooth_step
   implicit none (type, external)
   private
   public :: edge_rule, long_share, open_share, ray_share, wave_share, traced_wave_share, ground_gain, feel_ground

   !> The shares are from 0 to 1.
   type, bind(c) :: edge_rule
      real(dp) :: onset  !! An edge starts to be long at this length, and is wholly so at twice this
      real(dp) :: wavenumber
      real(dp) :: least_height  !! The soil's surface wave lets a low antenna act as if it were this high
      real(dp) :: by_wave  !! 0 where straight rays carry every edge
      real(dp) :: by_treetops  !! Of paths whose one long edge touches no antenna, the share that the wave carries
      real(dp) :: flown  !! Of paths with several long edges, the share that the walks follow. The sweep has the rest
      real(dp) :: short  !! Of paths with no long edge, the share that is kept. Far from the mast they add nothing
      real(dp) :: mast_trees  !! Of what the trees about a map's mast scatter, the share that has a march of its own
      logical(c_bool) :: seeks_treetops  !! A link's walks look for lit trees near by, and not for a far stand
   end type edge_rule

contains

   elemental real(dp) function long_share(self, length)
      type(edge_rule), intent(in) :: self
      real(dp), intent(in) :: length

      long_share = self%by_wave*smooth_step(length/self%onset - 1)
   end function long_share

   !> The same for the part of an edge that is in the open. Rays hold through any depth of wood.
   elemental real(dp) function open_share(self, length, passed, extinction)
      type(edge_rule), intent(in) :: self
      real(dp), intent(in) :: length, passed, extinction

      open_share = long_share(self, length + log(passed + tiny(passed))/extinction)
   end function open_share

   !> The share of a whole path that rays carry.
   elemental real(dp) function ray_share(self, first, last, unbroken, once)
      type(edge_rule), intent(in) :: self
      real(dp), intent(in) :: first, last  !! The `open_share` of the edge at each antenna
      real(dp), intent(in) :: unbroken, once  !! The shares of the path with no long edge between those, and with one

      ray_share = self%short*(1 - first)*(1 - last)*(unbroken + once*(1 - self%by_treetops)) &
                  + self%flown*max(1 - unbroken*(1 - first*last) - once*(1 - first)*(1 - last), 0.0_dp)
   end function ray_share

   !> The share that is kept of an antenna's wave at a point in the trees. Rays carry what comes through wood.
   elemental real(dp) function wave_share(self, length, passed, gain, extinction, power) result(share)
      type(edge_rule), intent(in) :: self
      real(dp), intent(in) :: length, passed, gain  !! Of the ray to the point
      real(dp), intent(in) :: extinction, power
      real(dp), parameter :: with_reflection = 2

      share = long_share(self, length)
      if (self%short*passed*power <= 0) return
      share = share - self%short*(share - open_share(self, length, passed, extinction)) &
              *min(with_reflection*passed*gain/power, 1.0_dp)
   end function wave_share

   !> The same, for a ray that has not been traced yet.
   pure real(dp) function traced_wave_share(self, world, source, point, extinction, power) result(share)
      type(edge_rule), intent(in) :: self
      type(scene), intent(in) :: world
      type(antenna), intent(in) :: source
      real(dp), intent(in) :: point(3), extinction, power
      real(dp), parameter :: faintest_ray = 0.01_dp  ! Of the wave's power
      type(flight) :: path
      real(dp) :: length, opaque

      length = norm2(source%position - point)
      share = long_share(self, length)
      if (share*self%short*power <= 0) return
      opaque = -log(faintest_ray*power)
      if (length > 2*self%onset + opaque/extinction) return
      path = fly(world, point, (source%position - point)/length, length, opaque)
      if (path%depth < opaque) share = wave_share(self, length, exp(-path%depth), gain_towards(source, point), &
                                                  extinction, power)
   end function traced_wave_share

   !> Eq. (M-15): what the round ground leaves of a low ray between two points.
   pure real(dp) function ground_gain(self, world, start, finish)
      type(edge_rule), intent(in) :: self
      type(scene), intent(in) :: world
      real(dp), intent(in) :: start(3), finish(3)
      real(dp) :: heights(2), length

      heights = sqrt([start(3) - ground_at(world, start(:2)), finish(3) - ground_at(world, finish(:2))]**2 &
                     + self%least_height**2)
      length = norm2(finish - start) + tiny(length)
      ! Both antennas stand lower over the plane that touches the earth between them, and on it at the horizon.
      heights = heights*max(1 - length**2/(2*earth_radius*sum(sqrt(heights))**2), 0.0_dp)
      ground_gain = min(2*self%wavenumber*product(heights)/length, 1.0_dp)**2
   end function ground_gain

   !> Find the `open_share` of the edge that each walk has just flown, and let that share feel the ground.
   pure subroutine feel_ground(self, world, n, paths, share)
      type(edge_rule), intent(in) :: self
      type(scene), intent(in) :: world
      integer, intent(in) :: n
      type(path_state), intent(inout) :: paths
      real(dp), intent(out) :: share(rows)
      real(dp) :: vertex(3)
      integer :: i

      share(:n) = 0
      do i = 1, n
         if (paths%edge(i) <= self%onset) cycle
         share(i) = open_share(self, paths%edge(i), paths%crossed(i), paths%extinction(i))
         vertex = paths%position(i, :)
         paths%weight(i) = paths%weight(i)*(1 - share(i) &
            *(1 - ground_gain(self, world, vertex - paths%edge(i)*paths%heading(i, :), vertex)))
      end do
   end subroutine feel_ground
end module walks_edges
