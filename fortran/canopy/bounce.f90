!> One bounce from the lit trees that an antenna sees, found by sweeping its horizon, eq. (C-9).
module canopy_bounce
   use, intrinsic :: iso_c_binding, only: sp => c_float
   use constants, only: dp, pi
   use canopy_horizon, only: lay_track, look_along, sightings, track
   use canopy_illumination, only: illuminate, lit_column, source_terminal
   use canopy_local, only: layer_power
   use canopy_terminal, only: most_steps, respond, step_of, terminal
   use walks_lighting, only: lit_scene
   use site_antenna, only: antenna, gain_towards, gains
   use site_directions, only: rows
   use wave_light, only: layer_foot, layers
   implicit none (type, external)
   private
   public :: sweeper, bounce_path, remembered, sweep

   real(sp), parameter :: margin = 5000  !! Trees further than this from the straight track are not seen
   integer, parameter :: remembered = 512  !! Cells each way whose light is kept

   !> A path by way of one column.
   type :: bounce_path
      real(dp) :: power, point(3)
      real(dp) :: relayed(2)  !! The shares of it that the trees about the viewer and about the source scatter too
   end type bounce_path

   type :: lit_cell
      integer :: cell = -1
      type(lit_column) :: light
   end type lit_cell

   !> What the sweeps from many places share.
   type :: sweeper
      !> Allocated only if no walks serve the places. A place in the open then takes its near trees from the sweep too,
      !> and each of the raster's cells is lit at its centre, and remembered.
      type(lit_cell), allocatable :: lit(:)
      type(track) :: tracks(3, 2)  !! Away from the source, and towards it. The first serve many places
      integer :: bearings = 0
      real(sp) :: reach = 0
      type(bounce_path), allocatable :: paths(:)  !! Of a link's last sweep. Only a link makes room for them
      integer :: count = 0
   end type sweeper

contains

   !> For an isotropic cell, `viewer` is absent. In a link, each end takes the trees that are nearer to it.
   pure subroutine sweep(self, world, from, at, bearings, faint, power, strongest, viewer)
      type(sweeper), intent(inout) :: self
      type(lit_scene), intent(in) :: world
      type(source_terminal), intent(in) :: from
      type(terminal), intent(in) :: at
      integer, intent(in) :: bearings  !! On each side of the way to the source, where they are closest together
      real(dp), intent(in) :: faint  !! A bearing that could add no more than this is passed over
      real(dp), intent(out) :: power, strongest  !! In all, and from one bearing
      type(antenna), intent(in), optional :: viewer
      real(sp), parameter :: even_share = 0.1, focused_within = 0.2
      ! A step's share of the distance, times the bearings. Neighbours differ, so a lit crest is not missed by all.
      real(sp), parameter :: growths(3) = [1.7, 1.9, 2.1]
      type(sightings) :: seen
      real(dp) :: part
      real(sp) :: range, way(2), heading(2), share, turn, width, aside, reach
      integer :: j, sense

      way = real(from%position(:2) - at%position(:2), sp) + [1.0e-9_sp, 0.0_sp]
      range = norm2(way)
      way = way/range
      power = 0
      strongest = 0
      self%count = 0
      if (at%own + at%free_path*sum(at%weights) <= 0) return
      do j = 1, size(growths)
         if (self%bearings /= bearings .or. self%reach < range + margin) then
            call lay_track(step_of(world%scene), growths(j)/bearings, 1.0e9_sp, range + 2*margin, self%tracks(j, 1))
         end if
         call lay_track(step_of(world%scene), growths(j)/bearings, range, range + margin, self%tracks(j, 2))
      end do
      if (self%bearings /= bearings .or. self%reach < range + margin) self%reach = range + 2*margin
      self%bearings = bearings
      do j = 1, bearings
         share = (j - 0.5_sp)/bearings
         turn = real(pi, sp)*share*(even_share + (1 - even_share)*share)
         width = real(pi, sp)*(even_share + 2*(1 - even_share)*share)/bearings
         aside = merge(range*sin(turn), 0.0_sp, cos(turn) > 0)
         reach = merge(range*max(cos(turn), 0.0_sp) + sqrt(max(margin**2 - aside**2, 0.0_sp)), margin/sin(turn), &
                       aside < margin)
         do sense = -1, 1, 2
            heading = cos(turn)*way + sense*sin(turn)*[way(2), -way(1)]
            associate (line => self%tracks(1 + modulo(sense*j + (1 - sense)/2, size(growths)), &
                                      merge(2, 1, turn < focused_within .and. .not. allocated(self%paths))))
               call look_along(world%scene, at, line, heading, reach, real(4*world%rule%onset, sp), seen)
            end associate
            call add_sightings(self, world, from, at, seen, heading, width, faint, part, viewer)
            power = power + part
            strongest = max(strongest, part)
         end do
      end do
   end subroutine sweep

   !> Those of one bearing, across the vector lanes.
   pure subroutine add_sightings(self, world, from, at, seen, heading, width, faint, power, viewer)
      type(sweeper), intent(inout) :: self
      type(lit_scene), intent(in) :: world
      type(source_terminal), intent(in) :: from
      type(terminal), intent(in) :: at
      type(sightings), intent(in) :: seen
      real(sp), intent(in) :: heading(2), width
      real(dp), intent(in) :: faint
      real(dp), intent(out) :: power
      type(antenna), intent(in), optional :: viewer
      real(sp), dimension(most_steps) :: scale, slope, cosine, squares, integral, depth, relayed, direct, scattered
      real(sp), dimension(most_steps) :: extinction, albedo, alpha, sharpness, peak
      real(sp) :: offset(3), onset, x, y, z, square, crown
      real(dp) :: point(3)
      type(lit_column) :: lit
      integer :: k, n

      power = 0
      n = seen%count
      offset = real(at%position - from%position, sp)
      onset = real(world%rule%onset, sp)
      do k = 1, n
         call light_of(self, world, from, at, seen, k, heading, fade(seen%open_length(k)/onset - 1), lit)
         integral(k) = lit%integral
         depth(k) = lit%depth
         relayed(k) = lit%relayed
         associate (trees => world%media(seen%forest(k)))
            extinction(k) = real(trees%extinction, sp)
            albedo(k) = real(trees%albedo, sp)
            alpha(k) = real(trees%alpha, sp)
            sharpness(k) = real(trees%sharpness, sp)
            peak(k) = real(trees%peak, sp)
         end associate
      end do
      crown = real(1 - world%raster%base_fraction, sp)
      !$omp simd private(x, y, z, square)
      do k = 1, n
         slope(k) = (seen%low(k) + seen%high(k))/2
         x = offset(1) + heading(1)*seen%distance(k)
         y = offset(2) + heading(2)*seen%distance(k)
         z = seen%ground(k) + seen%top(k) - from%levels(1)
         square = x*x + y*y + z*z + 1.0e-3_sp
         cosine(k) = -(x*heading(1) + y*heading(2) + z*slope(k))/sqrt(square*(1 + slope(k)**2))
         square = square + seen%length(k)**2/4
         scale(k) = width*seen%opacity(k)*(seen%high(k)/sqrt(1 + seen%high(k)**2) &
                                           - seen%low(k)/sqrt(1 + seen%low(k)**2)) &
                    *(1 - real(world%rule%mast_trees, sp)*(1 - fade(sqrt(square)/onset - 1))) &
                    *sum(offset**2)*albedo(k)*integral(k)/(square*min(depth(k) + seen%depth(k), crown*seen%top(k)))
         squares(k) = square
      end do
      if (allocated(self%paths)) scale(:n) = scale(:n)/(1 + (seen%distance(:n)**2/squares(:n))**2)
      if (sum(scale(:n)) <= faint) return
      call respond(at, seen%near, n, slope, seen%distance, direct, scattered)
      !$omp simd private(x)
      do k = 1, n
         ! Eq. (M-15), if the ground that reflects to the viewer lies well short of the column.
         x = at%height_gain*max(slope(k) + (at%lookout - at%foot)/seen%distance(k) - seen%ground_slope, 0.0_sp)
         direct(k) = direct(k)*merge(min(x, 1.0_sp)**2, 1.0_sp, seen%distance(k) > 2*seen%ground_range)
         ! The phase function, and what further scatterings add by Hapke's law.
         x = 2 - 2*cosine(k)
         scale(k) = scale(k)*(alpha(k)*peak(k)*exp(-min(sharpness(k)*x*(1 + x*(1/12.0 + x/60)), 40.0_sp)) &
                              + (h_function(albedo(k), extinction(k)*depth(k)) &
                                 *h_function(albedo(k), extinction(k)*min(seen%depth(k), seen%top(k))) - alpha(k)) &
                              *real(1/(4*pi), sp))
      end do
      if (.not. allocated(self%paths)) then
         if (present(viewer)) direct(:n) = direct(:n)*[(gain_over(k), k=1, n)]
         power = sum(scale(:n)*(direct(:n) + scattered(:n)))
         return
      end if
      do k = 1, n
         point = [at%position(:2) + heading*seen%distance(k), real(at%lookout + slope(k)*seen%distance(k), dp)]
         associate (taken => direct(k)*gain_towards(viewer, point) + scattered(k))
            if (scale(k)*taken <= 0) cycle
            self%count = self%count + 1
            self%paths(self%count) = bounce_path(scale(k)*taken, point, [scattered(k)/taken, real(relayed(k), dp)])
         end associate
      end do

   contains

      !> The mean over the slopes between which a column is seen. A near one can fill the beam many times.
      pure real(sp) function gain_over(k)
         integer, intent(in) :: k
         real(dp) :: angles(2), direction(rows, 3), gain(rows)
         integer :: i, parts

         angles = atan([seen%low(k), seen%high(k)] + (at%lookout - at%levels(1))/seen%distance(k))
         parts = min(int(2*(angles(2) - angles(1))*viewer%vertical) + 1, rows)
         gain(:parts) = angles(1) + [(i - 0.5_dp, i=1, parts)]*(angles(2) - angles(1))/parts
         direction(:parts, 1) = heading(1)*cos(gain(:parts))
         direction(:parts, 2) = heading(2)*cos(gain(:parts))
         direction(:parts, 3) = sin(gain(:parts))
         call gains(viewer, parts, direction, gain)
         gain_over = real(sum(gain(:parts))/parts, sp)
      end function gain_over
   end subroutine add_sightings

   !> A column at the end of a long edge is lit by a ray, and a nearer one by the marched wave, eq. (M-12).
   pure subroutine light_of(self, world, from, at, seen, k, heading, long, lit)
      type(sweeper), intent(inout) :: self
      type(lit_scene), intent(in) :: world
      type(source_terminal), intent(in) :: from
      type(terminal), intent(in) :: at
      type(sightings), intent(in) :: seen
      integer, intent(in) :: k
      real(sp), intent(in) :: heading(2), long
      type(lit_column), intent(out) :: lit
      real(sp) :: by_layer(layers), marched
      integer :: place(2)

      associate (cell => seen%cell(k), point => at%position(:2) + heading*seen%distance(k), bounds => world%bounds)
         if (long > 0 .and. allocated(self%lit)) then
            place = [mod(cell, bounds%cells(1)), cell/bounds%cells(1)]
            associate (kept => self%lit(mod(place(1), remembered) + remembered*mod(place(2), remembered)))
               if (kept%cell /= cell) kept = &
                  lit_cell(cell, illuminate(world%scene, from, bounds%low(:2) + (place + 0.5_dp)*bounds%cell))
               lit = kept%light
            end associate
         else if (long > 0) then
            lit = illuminate(world%scene, from, point)
         end if
         lit%integral = long*lit%integral
         if (long >= 1 .or. .not. allocated(self%lit) .or. at%free_path > 0) return
         by_layer = layer_power(world, from, [point, real(seen%ground(k) + seen%top(k), dp)], seen%top(k), cell)
      end associate
      marched = sum(by_layer*(layer_foot(1:) - layer_foot(:layers - 1)))*seen%top(k) &
                *real(1 - world%raster%base_fraction, sp)
      lit%depth = long*lit%depth + (1 - long)*marched/(maxval(by_layer) + tiny(long))
      lit%integral = lit%integral + (1 - long)*marched
   end subroutine light_of

   !> Hapke's approximation to Chandrasekhar's. A ray that reaches some optical depth has that cosine.
   elemental real(sp) function h_function(albedo, depth)
      real(sp), value, intent(in) :: albedo, depth

      h_function = (1 + 2*min(depth, 1.0_sp))/(1 + 2*min(depth, 1.0_sp)*sqrt(1 - albedo))
   end function h_function

   !> `smooth_step`, in single precision.
   elemental real(sp) function fade(x)
      real(sp), value, intent(in) :: x

      fade = min(max(x, 0.0_sp), 1.0_sp)
      fade = fade**2*(3 - 2*fade)
   end function fade
end module canopy_bounce
