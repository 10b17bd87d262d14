!> The median power that the troposphere scatters past the horizon, eq. (D-15).
module wave_troposphere
   use constants, only: db_per_e_fold, dp, earth_radius, pi
   use site_antenna, only: antenna, gain_towards
   use site_profile, only: foliage_top, piece_at, profile
   use site_straight, only: depth_between
   use wave_diffraction, only: knife_edge
   use wave_march_grid, only: smooth_step
   use wave_steep, only: street
   implicit none (type, external)
   private
   public :: troposcatter

   real(dp), parameter :: db_per_radian = 573

contains

   !> Relative to free space. `rx` stands at a range along the profile.
   pure real(dp) function troposcatter(cut, tx, rx, heading, range, wavenumber) result(power)
      type(profile), intent(in) :: cut
      type(antenna), intent(in) :: tx, rx
      real(dp), intent(in) :: heading(2), range, wavenumber
      ! The formula is made for long paths. Nearer, its path loss is held, and then it is faded out.
      real(dp), parameter :: held_within = 50.0e3_dp, faded_within = 10.0e3_dp
      real(dp), parameter :: refractivity = 325, ghz_per_wavenumber = 0.299792458_dp/(2*pi)
      real(dp) :: x(2), levels(2), chord, horizons(2), loss_db
      integer :: n

      power = smooth_step(2*range/faded_within - 1)
      if (power <= 0) return
      n = piece_at(cut, range*(1 - 1.0e-9_dp)) - 1
      x = [0.0_dp, range]
      levels = [tx%position(3), rx%position(3)] - x**2/(2*earth_radius)
      chord = (levels(2) - levels(1))/range
      associate (along => cut%pieces(1:n)%x, ground => cut%pieces(1:n)%ground - cut%pieces(1:n)%x**2/(2*earth_radius))
         horizons = [max(maxval((ground - levels(1))/along), chord), &
                     max(maxval((ground - levels(2))/(range - along)), -chord)]
      end associate
      associate (f => wavenumber*ghz_per_wavenumber)
         loss_db = 190.1_dp + 25*log10(f) - 2.5_dp*log10(f/2)**2 + 20*log10(max(range, held_within)/1000) &
                   + db_per_radian*sum(atan(horizons)) - 0.15_dp*refractivity
      end associate
      power = power*(2*wavenumber*range)**2*exp(-min(loss_db/db_per_e_fold, 200.0_dp))
      if (power < 1.0e-13_dp) return
      power = power*gain_towards(tx, tx%position + [heading, horizons(1)]) &
              *gain_towards(rx, rx%position + [-heading, horizons(2) - range/earth_radius])*passed(1)*passed(2)

   contains

      !> What the roofs and trees over one end's horizon let by: through them, round their edge, or by steeper scatter.
      pure real(dp) function passed(side)
         integer, intent(in) :: side
         real(dp) :: cover, distance, over, through, ray(2)
         integer :: i

         ray = levels(side) + horizons(side)*abs(x - x(side))
         through = -1
         passed = 1
         do i = merge(1, piece_at(cut, range/2), side == 1), merge(piece_at(cut, range/2), n + 1, side == 1)
            cover = max(cut%pieces(i)%roof, foliage_top(cut, i))
            if (cover <= 0) cycle
            associate (at => min(cut%pieces(i + side - 2)%x, range), ground => cut%pieces(i + side - 2)%ground)
               distance = max(abs(at - x(side)), street)
               over = ground + cover - at**2/(2*earth_radius) - levels(side) - horizons(side)*abs(at - x(side))
            end associate
            if (over <= 0) cycle
            if (through < 0) through = exp(-min(depth_between(cut, [x(side), range/2], [ray(side), sum(ray)/2]), &
                                                200.0_dp))
            if (knife_edge(over*sqrt(wavenumber/(pi*distance)))**2 >= passed) cycle
            passed = min(passed, max(knife_edge(over*sqrt(wavenumber/(pi*distance)))**2, &
                                     exp(-min(db_per_radian/db_per_e_fold*over/distance, 200.0_dp)), &
                                     merge(through, 0.0_dp, cut%pieces(i)%roof <= 0)))
         end do
      end function passed
   end function troposcatter
end module wave_troposphere
