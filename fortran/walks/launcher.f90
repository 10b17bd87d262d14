!> The directions in which walks leave an antenna.
module walks_launcher
   use constants, only: deepest, dp, pi
   use site_antenna, only: antenna, gains
   use site_directions, only: along, rows, square_angles, squared_chord, turn
   implicit none (type, external)
   private
   public :: launcher, make_launcher, mean_gain, launch, nominal_density

   !> A logistic distribution, cut to an interval. It is close to a Gaussian, and has heavier tails.
   type :: logistic
      real(dp) :: centre, scale, low, span  !! `low` and `span` are of its cumulative probability
   end type logistic

   !> How a batch's walks start, eq. (M-7): some over the beam, some towards the other end, and some anywhere.
   type :: launcher
      type(antenna) :: source
      integer :: walks, in_beam, aimed
      type(logistic) :: azimuth, height  !! `height` is the sine of the elevation
      real(dp) :: solid_angle  !! Roughly, the integral of the gain
      real(dp) :: towards(3), core, log_span
   end type launcher

contains

   pure type(launcher) function make_launcher(source, other_end, walks, seeks_treetops) result(self)
      type(antenna), intent(in) :: source
      real(dp), intent(in) :: other_end(3)
      integer, intent(in) :: walks  !! Four or more
      logical, intent(in) :: seeks_treetops  !! The power comes from the lit trees on that side, not from a far stand
      real(dp), parameter :: aimed_share = 0.25_dp  ! Finds a small stand on a long link, and costs other links little
      real(dp), parameter :: aimed_radius = 4  ! Metres at the other end, about a crown, within which the aim is even
      real(dp), parameter :: treetop_share = 0.5_dp, treetop_slope = 0.25_dp, treetop_chord = 0.3_dp
      real(dp) :: beam_angle, range

      self%source = source
      self%azimuth = make_logistic(0.0_dp, source%horizontal, pi)
      self%height = make_logistic(sin(source%tilt), source%vertical, 1.0_dp)
      beam_angle = 16*self%azimuth%scale*self%azimuth%span*self%height%scale*self%height%span
      self%solid_angle = min(beam_angle + 4*pi*source%floor, 4*pi)
      self%walks = walks
      self%aimed = ceiling(merge(treetop_share, aimed_share, seeks_treetops)*walks)
      ! At least one walk may go anywhere, for the parts of a pattern that the two logistics miss.
      self%in_beam = int((walks - self%aimed - 1)*beam_angle/(beam_angle + 4*pi*source%floor))
      range = norm2(other_end - source%position)
      self%towards = (other_end - source%position)/range
      self%core = (aimed_radius/range)**2
      if (seeks_treetops) then
         self%towards(3) = self%towards(3) + treetop_slope
         self%towards = self%towards/norm2(self%towards)
         self%core = treetop_chord**2
      end if
      self%log_span = log(1 + 4/self%core)
   end function make_launcher

   !> An antenna's own trees scatter what its beam lights.
   pure real(dp) function mean_gain(source)
      type(antenna), intent(in) :: source
      type(launcher) :: beam

      beam = make_launcher(source, source%position + 1, 4, .false.)
      mean_gain = beam%solid_angle/(4*pi)
   end function mean_gain

   !> The first directions of n walks, which follow `done` others. A weight is the gain over the density of all walks.
   pure subroutine launch(self, done, n, uniform, direction, weight, usual, nominal)
      type(launcher), intent(in) :: self
      integer, intent(in) :: done, n
      real(dp), intent(in) :: uniform(rows, 2)
      real(dp), intent(out) :: direction(rows, 3), weight(rows)
      real(dp), intent(out) :: usual(rows)  !! The weight of a walk in the beam, or less where walks are denser
      real(dp), intent(out) :: nominal(rows)  !! `nominal_density`
      real(dp), dimension(rows) :: square, azimuth, height, level
      integer :: aimed, turned, axis

      aimed = max(min(self%aimed - done, n), 0)
      turned = max(min(self%walks - self%in_beam - done, n), 0)
      square(:aimed) = self%core*(exp(uniform(:aimed, 1)*self%log_span) - 1)
      square(aimed + 1:turned) = 4*uniform(aimed + 1:turned, 1)
      do axis = 1, 3
         direction(:turned, axis) = self%towards(axis)
      end do
      call turn(turned, square, uniform(:, 2), direction)
      associate (source => self%source, first => turned + 1)
         height(:turned) = along(turned, direction, source%up)
         azimuth(:turned) = 2 - 2*along(turned, direction, source%axis)/sqrt(max(1 - height(:turned)**2, tiny(pi)))
         azimuth(:turned) = max(azimuth(:turned), 0.0_dp)
         call square_angles(turned, azimuth)
         azimuth(:turned) = sqrt(azimuth(:turned))

         azimuth(first:n) = quantile(self%azimuth, uniform(first:n, 1))
         height(first:n) = quantile(self%height, uniform(first:n, 2))
         level(first:n) = sqrt(max(1 - height(first:n)**2, 0.0_dp))
         square(first:n) = sin(azimuth(first:n)/2)
         do axis = 1, 3
            direction(first:n, axis) = height(first:n)*source%up(axis) + level(first:n)*(source%axis(axis) &
               + 2*square(first:n)*(sqrt(1 - square(first:n)**2)*source%side(axis) - square(first:n)*source%axis(axis)))
         end do
      end associate
      call gains(self%source, n, direction, level)
      usual(:n) = 1/(self%in_beam*density(self%azimuth, azimuth(:n))*density(self%height, height(:n)) &
                     + (self%walks - self%in_beam - self%aimed)/(4*pi) + aimed_density(self, n, direction))
      weight(:n) = level(:n)*usual(:n)
      usual(:n) = min(usual(:n), self%solid_angle/self%walks)
      call nominal_density(self, n, direction, level, nominal)
   end subroutine launch

   !> A cheap stand-in for one walk's density. It only shares a path among the ways to find it, so it adds no bias.
   pure subroutine nominal_density(self, n, direction, gain, nominal)
      type(launcher), intent(in) :: self
      integer, intent(in) :: n
      real(dp), intent(in) :: direction(rows, 3), gain(rows)
      real(dp), intent(out) :: nominal(rows)
      real(dp), parameter :: many_joins = 2  ! A vertex joins the antenna once but many vertices, which favours those

      nominal(:n) = many_joins/self%walks*((self%walks - self%aimed)/self%solid_angle*gain(:n) &
                                           + aimed_density(self, n, direction))
   end subroutine nominal_density

   pure function aimed_density(self, n, direction)
      type(launcher), intent(in) :: self
      integer, intent(in) :: n
      real(dp), intent(in) :: direction(rows, 3)
      real(dp) :: aimed_density(n)

      aimed_density = self%aimed/(pi*self%log_span)/(self%core + squared_chord(n, direction, self%towards))
   end function aimed_density

   pure type(logistic) function make_logistic(centre, sharpness, limit) result(self)
      real(dp), intent(in) :: centre
      real(dp), intent(in) :: sharpness  !! One over the half-width of the Gaussian that it stands for
      real(dp), intent(in) :: limit  !! It is cut to plus and minus this
      real(dp), parameter :: scale_per_width = 0.42_dp  ! Gives about the Gaussian's variance
      real(dp), parameter :: as_flat = 0.01_dp

      self%centre = centre
      self%scale = scale_per_width/max(sharpness, as_flat)
      self%low = (1 + tanh((-limit - centre)/(2*self%scale)))/2
      self%span = (1 + tanh((limit - centre)/(2*self%scale)))/2 - self%low
   end function make_logistic

   elemental function quantile(self, share) result(x)
      type(logistic), intent(in) :: self
      real(dp), intent(in) :: share
      real(dp) :: x, below

      below = min(self%low + share*self%span, 1 - epsilon(x))
      x = self%centre + self%scale*log(below/(1 - below))
   end function quantile

   elemental function density(self, x)
      type(logistic), intent(in) :: self
      real(dp), intent(in) :: x
      real(dp) :: density, tail

      tail = exp(-min(abs(x - self%centre)*(1/self%scale), deepest))
      density = tail/((1 + tail)**2*(self%scale*self%span))
   end function density
end module walks_launcher
