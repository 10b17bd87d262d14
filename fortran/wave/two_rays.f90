!> The direct and the reflected ray, for what is too steep or too near to march, eq. (D-9).
module wave_two_rays
   use constants, only: dp, pi
   use site_antenna, only: antenna, gain_towards
   use site_geometry, only: ground_at, scene
   use site_profile, only: profile, soil
   use site_straight, only: straight_line, straight_ray
   use wave_diffraction, only: reflections
   use wave_march_grid, only: wave_options
   implicit none (type, external)
   private
   public :: two_rays

contains

   !> Both amplitudes are relative to free space, and have the direct ray's phase taken out.
   pure subroutine two_rays(world, tx, rx, options, is_bare, cut, amplitude)
      type(scene), intent(in) :: world
      type(antenna), intent(in) :: tx, rx
      type(wave_options), intent(in) :: options
      logical, intent(in) :: is_bare  !! Leave the trees out
      type(profile), intent(inout) :: cut
      complex(dp), intent(out) :: amplitude(2)
      real(dp), parameter :: up(3) = [0, 0, 1]
      real(dp) :: heights(2), along(3), normal(3), bounce(3), range, mirrored, sine, gap, passed(3)
      complex(dp) :: fresnel(1)
      type(soil) :: surface

      associate (a => tx%position, b => rx%position, k => options%wavenumber)
         ! The ground is taken as the plane through the antennas' feet.
         heights = max([a(3) - ground_at(world, a(:2)), b(3) - ground_at(world, b(:2))], 1.0e-6_dp)
         along = b - a - (heights(2) - heights(1))*up
         normal = up*sum(along(:2)**2) - along*(1 - up)*along(3)
         normal = merge(normal/max(norm2(normal), tiny(k)), up, norm2(along(:2)) > 1.0e-3_dp)
         heights = heights*normal(3)
         range = norm2(b - a)
         mirrored = sqrt(range**2 + 4*product(heights))
         bounce = a + (b - 2*heights(2)*normal - a)*(heights(1)/sum(heights))
         gap = bounce(3) - ground_at(world, bounce(:2))
         bounce(3) = bounce(3) - gap
         sine = sum(heights)/mirrored
         call trace(a, b, cut, passed(1))
         call trace(a, bounce, cut, passed(2))
         surface = world%soils(cut%pieces(cut%count)%soil)
         call trace(bounce, b, cut, passed(3))

         fresnel = reflections(options, surface, mirrored, sine, [0.0_dp])
         amplitude(1) = passed(1)*sqrt(gain_towards(tx, b)*gain_towards(rx, a))
         amplitude(2) = passed(2)*passed(3)*sqrt(gain_towards(tx, bounce)*gain_towards(rx, bounce))*fresnel(1) &
                        *range/mirrored*exp(cmplx(-min((gap/minval(heights))**2, 100.0_dp), k*(mirrored - range), dp))
      end associate

   contains

      !> The amplitude that is left. Ground above the ray acts as a knife edge does far into its shadow.
      pure subroutine trace(start, finish, cut, left)
         real(dp), intent(in) :: start(3), finish(3)
         type(profile), intent(inout) :: cut
         real(dp), intent(out) :: left
         type(straight_line) :: line

         call straight_ray(world, start, finish, cut, line)
         left = exp(-merge(0.0_dp, min(line%depth, 200.0_dp), is_bare)/2)/sqrt(1 + 2*pi*options%wavenumber*line%shade)
      end subroutine trace
   end subroutine two_rays
end module wave_two_rays
