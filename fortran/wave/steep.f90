!> Where the ground is too steep for the march, the wave follows a taut string, eq. (D-14).
module wave_steep
   use constants, only: dp, pi
   use site_antenna, only: antenna
   use site_geometry, only: scene
   use site_profile, only: column_depth, foliage_top, profile
   use wave_diffraction, only: knife_edge
   use wave_march_grid, only: march_grid, node_after, smooth_step, wave_options
   use wave_skyline, only: place, place_at, slope
   use wave_taut_string, only: pull_string, string_amplitude, taut_string
   implicit none (type, external)
   private
   public :: strings, pull_strings, steep_share, string_power, blend, street

   real(dp), parameter :: street = 15  !! In a patch of town or wood, an antenna stands this far from the nearest edge

   type :: strings
      type(taut_string) :: bare, wooded  !! Over the ground and the roofs; and over the treetops too
   end type strings

contains

   pure subroutine pull_strings(cut, tx, heading, options, self, status)
      type(profile), intent(in) :: cut
      type(antenna), intent(in) :: tx
      real(dp), intent(in) :: heading(2)
      type(wave_options), intent(in) :: options
      type(strings), intent(inout) :: self
      integer, intent(out) :: status

      call pull_string(cut, tx, heading, options, .false., self%bare, status)
      if (status /= 0 .or. cut%boundary_count == 0) return
      call pull_string(cut, tx, heading, options, .true., self%wooded, status)
   end subroutine pull_strings

   !> The string's share of the level at a place.
   pure real(dp) function steep_share(self, cut, march, x, height, weight) result(share)
      type(strings), intent(in) :: self
      type(profile), intent(in) :: cut
      type(march_grid), intent(in) :: march
      real(dp), intent(in) :: x, height
      real(dp), intent(in) :: weight  !! Of the march, against rays alone. With 0 there is no march
      real(dp), parameter :: turns(2) = [0.3_dp, 0.5_dp]  ! Radians over which the march's shadows turn to noise
      real(dp), parameter :: grazing = 0.02_dp  ! A screen that turns the wave less is as good as a crest
      real(dp), parameter :: uneven = 0.1_dp  ! Slopes closer together than this are a plane, which two rays serve
      type(place) :: finish
      real(dp) :: legs(2), turn, widest, carried
      integer :: node, crests(2)

      finish = place_at(self%bare%outline, cut, x, height)
      associate (start => self%bare%outline%source, first => self%bare%outline%corners(finish%at%first), &
                 last => self%bare%outline%corners(finish%at%before))
         legs = slope(start%at, finish%at)
         if (finish%at%before > 0) legs = [slope(start%at, first), slope(last, finish%at)]
         turn = atan(legs(1)) - atan(legs(2))
         share = merge(1.0_dp, smooth_step((turn - turns(1))/(turns(2) - turns(1))), start%buried + finish%buried > 0)
         if (share >= 1) return
         carried = 0
         if (weight > 0) then
            node = node_after(march, finish%at%x)
            legs = legs + march%bulge
            widest = max(march%slopes(2, node) - legs(2), legs(1) - march%slopes(1, node))
            carried = weight*on_floor([0, node - 1, node])
            if (finish%at%before > 0) then
               crests = [node_after(march, first%x), node_after(march, last%x)]
               if (widest > 0.9_dp*march%grid%accepted_slope) widest = &
                  max(maxval(abs(march%slope(:crests(1)) - legs(1))), &
                      maxval(abs(march%slope(crests(2):node) - legs(2))))
               carried = carried*(1 - smooth_step(turn/grazing)*(1 - on_floor([crests - 1, crests])))
            end if
            carried = carried*smooth_step(8 - 7.5_dp*widest/march%grid%accepted_slope)
         end if
      end associate
      share = max(share, (1 - carried)*smooth_step((finish%at%slopes(2) - finish%at%slopes(1))/uneven - 0.5_dp))

   contains

      !> 0 where the ground or a building at some nodes is a screen to the march, which reflects nothing.
      pure real(dp) function on_floor(nodes)
         integer, intent(in) :: nodes(:)

         on_floor = smooth_step(1.5_dp - maxval(march%ground(nodes) + march%roof(nodes) - march%floor(nodes)) &
                                /march%grid%cell)
      end function on_floor
   end function steep_share

   !> Through the trees or over them, whichever brings more. `rx` stands at a range and a height over the ground.
   pure subroutine string_power(self, world, cut, tx, rx, x, height, power, sine)
      type(strings), intent(inout) :: self
      type(scene), intent(in) :: world
      type(profile), intent(in) :: cut
      type(antenna), intent(in) :: tx, rx
      real(dp), intent(in) :: x, height
      real(dp), intent(out) :: power
      real(dp), intent(out), optional :: sine  !! At which the wave goes down into the trees there
      type(place) :: finish
      real(dp) :: through, over, depth, passed, sines(2)

      finish = place_at(self%bare%outline, cut, x, height)
      call string_amplitude(self%bare, world, cut, tx, rx, finish, through, depth)
      passed = exp(-min(depth, 400.0_dp)/2)
      power = (outdoors(self%bare%outline%source%buried)*outdoors(finish%buried))**2
      over = 0
      if (cut%boundary_count > 0) then
         associate (outline => self%wooded%outline, start => self%wooded%outline%source)
            finish = place_at(outline, cut, x, height)
            call string_amplitude(self%wooded, world, cut, tx, rx, finish, over, depth)
            sines(1) = entering(start, slope(start%at, merge(outline%corners(finish%at%first), finish%at, &
                                                             finish%at%first > 0)), 1)
            sines(2) = entering(finish, slope(merge(outline%corners(finish%at%before), start%at, &
                                                    finish%at%before > 0), finish%at), -1)
            depth = column_depth(cut, 1, tx%position(3) - cut%pieces(0)%ground)/sines(1) &
                    + column_depth(cut, finish%at%piece, height)/sines(2)
            over = over*exp(-min(depth, 400.0_dp)/2)
            if (present(sine)) sine = sines(2)
         end associate
      end if
      power = power*max(passed*through, (1 - passed)*over)**2

   contains

      !> On a coarse raster a built cell is a patch of town, with streets. Elsewhere a building is shut.
      pure real(dp) function outdoors(buried)
         real(dp), intent(in) :: buried

         outdoors = merge(1, 0, buried <= 0)
         if (buried > 0 .and. world%is_coarse) outdoors = &
            min(2*knife_edge(sqrt(2/pi*self%bare%options%wavenumber*(hypot(street, buried) - street))), 1.0_dp)
      end function outdoors

      !> Even a grazing wave is refracted down into trees.
      pure real(dp) function entering(antenna_end, rise, sense)
         type(place), intent(in) :: antenna_end
         real(dp), intent(in) :: rise
         integer, intent(in) :: sense

         associate (i => antenna_end%at%piece, from => cut%pieces(antenna_end%at%piece - 1), &
                    to => cut%pieces(antenna_end%at%piece))
            entering = max(sense*(rise - (to%ground - from%ground)/(to%x - from%x)), 0.0_dp)/hypot(1.0_dp, rise)
            entering = sqrt(entering**2 + column_depth(cut, i, 0.0_dp) &
                            /(2*self%bare%options%wavenumber*foliage_top(cut, i) + tiny(rise)) + 1.0e-12_dp)
         end associate
      end function entering
   end subroutine string_power

   !> Levels are blended, and not powers, since the march's noise can be far the stronger.
   elemental real(dp) function blend(marched, strung, share)
      real(dp), intent(in) :: marched, strung, share
      real(dp), parameter :: faintest = 1.0e-14_dp

      blend = max(marched, faintest)**(1 - share)*max(strung, faintest)**share
   end function blend
end module wave_steep
