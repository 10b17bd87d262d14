!> Closed forms that several methods share: a knife edge, and a plane of soil.
module wave_diffraction
   use constants, only: dp
   use site_profile, only: soil
   use wave_march_grid, only: soil_impedance, wave_options
   implicit none (type, external)
   private
   public :: knife_edge, reflections

contains

   !> The amplitude behind one, by the approximation of ITU-R P.526.
   elemental real(dp) function knife_edge(nu)
      real(dp), intent(in) :: nu

      knife_edge = min(0.452_dp*(sqrt((nu - 0.1_dp)**2 + 1) - nu + 0.1_dp), 1.0_dp)
   end function knife_edge

   !> Eq. (D-9): Fresnel's coefficient with roughness and Norton's surface wave, for rays near one grazing angle.
   pure function reflections(options, surface, length, sine, offset) result(gamma)
      type(wave_options), intent(in) :: options
      type(soil), intent(in) :: surface
      real(dp), intent(in) :: length, sine
      real(dp), contiguous, intent(in) :: offset(:)  !! Of each ray's sine, along the complex heights of eq. (D-12)
      complex(dp) :: gamma(size(offset))
      complex(dp), parameter :: root_i = sqrt((0.0_dp, 1.0_dp))
      complex(dp) :: impedance

      impedance = soil_impedance(options, surface, sine)
      gamma = sine + impedance + root_i*offset
      gamma = (1 - 2*impedance/gamma*(1 - norton(sqrt(options%wavenumber*length/2)*conjg(root_i)*gamma))) &
              *exp(-min(2*(options%wavenumber*sine*surface%roughness)**2, 100.0_dp))
   end function reflections

   !> 1 - sqrt(pi) x exp(x**2) erfc(x), to 0.4% in the right half-plane. It is the Pade form that matches eight
   !> terms at 0 and three at infinity.
   elemental complex(dp) function norton(x)
      complex(dp), value, intent(in) :: x

      norton = (1 + x*(0.896544668_dp + x*(0.410278344_dp + x*(0.101511011_dp + x*0.01132036_dp)))) &
               /(1 + x*(2.668998519_dp + x*(3.140955047_dp + x*(2.103165693_dp + x*(0.854517767_dp &
               + x*(0.203022023_dp + x*0.02264072_dp))))))
   end function norton
end module wave_diffraction
