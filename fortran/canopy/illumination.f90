!> The power in a far column of trees, without a march: by a ray that feels hills, ground and shade, eq. (C-7).
module canopy_illumination
   use, intrinsic :: iso_c_binding, only: sp => c_float
   use constants, only: dp, earth_radius, pi
   use canopy_terminal, only: find_near_trees, make_terminal, most_steps, near_trees, respond, step_of, terminal
   use walks_launcher, only: mean_gain
   use walks_lighting, only: lit_scene
   use site_antenna, only: antenna, gain_towards
   use site_geometry, only: columns_at, forest_of, scene
   use wave_diffraction, only: knife_edge
   implicit none (type, external)
   private
   public :: lit_column, source_terminal, make_source, illuminate

   !> The power falls off exponentially from the treetops.
   type :: lit_column
      real(sp) :: integral = 0  !! Of the power over height, relative to free space
      real(sp) :: depth = 1  !! That it reaches
      real(sp) :: relayed = 0  !! The share of it that the trees about the source have scattered
   end type lit_column

   !> The end that lights the columns.
   type, extends(terminal) :: source_terminal
      type(antenna) :: antenna
      real(sp) :: distance(0:most_steps/2 - 2), length(0:most_steps/2 - 2)  !! Of a ray's samples, from either end
      real(sp) :: wavelength
   end type source_terminal

contains

   pure type(source_terminal) function make_source(world, source, table) result(self)
      type(lit_scene), intent(in) :: world
      type(antenna), intent(in) :: source
      real(sp), contiguous, intent(in) :: table(:)  !! Of a level wood like its own
      real(sp), parameter :: growth = 0.2, widest = 150, slowest_growth = 0.025  ! A ridge must not fall between two
      integer :: k

      self%terminal = make_terminal(world, source%position, table, mean_gain(source))
      self%antenna = source
      self%wavelength = real(2*pi/world%rule%wavenumber, sp)
      self%distance(:1) = step_of(world%scene)*[0.25, 1.0]
      self%length(0) = step_of(world%scene)/2
      do k = 1, ubound(self%distance, 1)
         associate (d => self%distance(k))
            self%length(k) = max(step_of(world%scene), min(growth*d, widest), slowest_growth*d)
            if (k < ubound(self%distance, 1)) self%distance(k + 1) = d + self%length(k)
         end associate
      end do
   end function make_source

   pure type(lit_column) function illuminate(world, from, point) result(lit)
      type(scene), intent(in) :: world
      type(source_terminal), intent(in) :: from
      real(dp), intent(in) :: point(2)
      integer, parameter :: shading = 4  ! The nearest trees upwind, which shade the column rather than diffract
      real(sp), parameter :: grazed = 0.076  ! Eq. (C-7)'s share at an edge that just touches the ray
      real(sp), dimension(most_steps) :: distance, east, north, ground, top, level
      real(sp) :: range, way(2), extinction, chord, horizons(2), clearance, nu, power, gain, slope, shade, taken(2)
      type(near_trees) :: near
      integer :: cell(most_steps), half, n, k, last

      way = real(point - from%position(:2), sp)
      range = max(norm2(way), from%distance(1))
      half = 1
      do while (from%distance(half + 1) < range/2 .and. half < ubound(from%distance, 1) - 1)
         half = half + 1
      end do
      n = 2*half + 2
      distance(:half + 1) = from%distance(:half)
      distance(half + 2:n - 1) = max(range - from%distance(half:1:-1), from%distance(0))
      distance(n) = range
      east(:n) = distance(:n)*(way(1)/range)
      north(:n) = distance(:n)*(way(2)/range)
      call columns_at(world, from%position(:2), n, east, north, ground, top, cell)
      extinction = real(world%media(forest_of(world, cell(n)))%extinction, sp)
      if (top(n) <= 0 .or. extinction <= 0) return
      call find_near_trees(from%terminal, world, half + 1, distance, from%length, ground, top, cell, near)
      ground(:n) = ground(:n) - distance(:n)**2*real(0.5_dp/earth_radius, sp)

      ! The wave skims through the treetops, so an edge stands a skin depth lower.
      level(:n) = ground(:n) + max(top(:n) - sqrt(from%wavelength/(real(4*pi, sp)*extinction)), 0.0_sp)
      level(:near%count) = ground(:near%count)
      chord = (ground(n) + top(n) - from%lookout)/range
      last = n - 1 - min(shading, half)
      horizons = -huge(range)
      clearance = huge(range)
      do k = 1, last
         associate (over => level(k) - from%lookout - chord*distance(k))
            horizons = max(horizons, over/[distance(k), max(range - distance(k), 1.0_sp)])
            clearance = min(clearance, over**2/(distance(k)*max(range - distance(k), 1.0_sp)))
         end associate
      end do
      nu = sqrt(2*range/from%wavelength)*merge(sqrt(max(product(horizons), 0.0_sp)), -sqrt(clearance), horizons(1) > 0)
      power = edge_share(nu)
      slope = chord + max(horizons(1), 0.0_sp)
      gain = 1
      do k = 1, half + 1
         if (distance(k) < from%ground_range) cycle
         gain = min(from%height_gain*max(slope - (ground(k) - from%foot)/distance(k), 0.0_sp), 1.0_sp)**2
         exit
      end do
      call respond(from%terminal, near, 1, [slope], [range], taken(1), taken(2))
      taken(1) = taken(1)*min(gain/max(power, grazed), 1.0_sp)*real(gain_towards( &
                 from%antenna, [point, from%position(3) + (slope + range*0.5_dp/earth_radius)*range]), sp)

      ! The shadow that the nearest trees throw on the column's face, with the fringe that diffracts into it.
      slope = max(horizons(2), 0.0_sp) - chord
      shade = ground(n) - max(slope, 0.0_sp)*from%distance(1)
      do k = last + 1, n - 1
         associate (foot => ground(k) - slope*(range - distance(k)))
            shade = max(shade, foot)
            shade = shade + max(foot + top(k) - shade, 0.0_sp)*(1 - exp(-extinction*from%distance(1)))
         end associate
      end do
      associate (exposed => ground(n) + top(n) - shade, depth => extinction*from%distance(1))
         lit%depth = (exposed + sqrt(exposed**2 + from%wavelength*from%distance(1)/real(pi**2, sp)))/2 &
                     *(1 - exp(-max(depth, 1.0e-3_sp)))/max(depth, 1.0e-3_sp)
      end associate
      lit%depth = min(lit%depth, top(n)*real(1 - world%raster%base_fraction, sp)) + 1.0e-6_sp
      lit%integral = power*sum(taken)*lit%depth
      lit%relayed = taken(2)/(sum(taken) + tiny(range))
   end function illuminate

   !> Bullington's loss, as ITU-R P.526 gives it for real terrain.
   pure real(sp) function edge_share(nu)
      real(sp), intent(in) :: nu
      real(sp) :: loss_db

      loss_db = -20*log10(real(knife_edge(real(nu, dp)), sp))
      edge_share = 0.1**((loss_db + 10*(1 - exp(-loss_db/6)))/10)
   end function edge_share
end module canopy_illumination
