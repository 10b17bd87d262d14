!> The phase function's value and samples, across the vector lanes.
module walks_scattering
   use constants, only: deepest, dp, pi
   use walks_path_state, only: path_state, rows
   use site_directions, only: normalise, square_angles, turn
   implicit none (type, external)
   private
   public :: phase, scatter

contains

   !> Eq. (M-2): the density, per steradian, with which each vertex scatters into a direction.
   pure subroutine phase(n, paths, direction, density, lobe)
      integer, intent(in) :: n
      type(path_state), intent(in) :: paths
      real(dp), intent(in) :: direction(rows, 3)
      real(dp), intent(out) :: density(rows)
      real(dp), intent(out), optional :: lobe(rows)  !! That of the lobe alone

      density(:n) = (direction(:n, 1) - paths%heading(:n, 1))**2 + (direction(:n, 2) - paths%heading(:n, 2))**2 &
                    + (direction(:n, 3) - paths%heading(:n, 3))**2
      call square_angles(n, density)
      density(:n) = paths%peak(:n)*exp(-min(density(:n)*paths%sharpness(:n), deepest))
      if (present(lobe)) lobe(:n) = density(:n)
      density(:n) = paths%alpha(:n)*density(:n) + (1 - paths%alpha(:n))*(1/(4*pi))
   end subroutine phase

   !> Give each walk a new heading, eq. (M-8), and add its last edge to `earlier`.
   pure subroutine scatter(n, paths, is_forward, uniform, goal, density)
      integer, intent(in) :: n
      type(path_state), intent(inout) :: paths
      real(dp), intent(in) :: is_forward(rows)  !! 1 for a sample of the lobe, and 0 for one of the uniform part
      real(dp), intent(in) :: uniform(rows, 2)
      real(dp), intent(in) :: goal(rows, 3)  !! The way to the other antenna
      real(dp), intent(out) :: density(rows)  !! The phase function for the turn that was made
      ! A walk that has only scattered forwards leans towards the goal: by this share of the way, or of a half-width.
      ! One that goes the other way gains weight, and stops leaning once it is heavy, or that would grow without bound.
      real(dp), parameter :: lean_share = 0.3_dp, lean_half_widths = 0.5_dp, heavy = 2
      real(dp) :: direction(rows, 3), level(rows), chord(rows), lobe(rows), lean
      integer :: i

      do i = 1, n
         direction(i, :) = goal(i, :) - paths%heading(i, :)
         lean = min(lean_share, lean_half_widths/sqrt(sum(direction(i, :)**2)*paths%sharpness(i) + tiny(lean)))
         lean = merge(lean, 0.0_dp, paths%is_core(i) .and. paths%weight(i) < heavy*paths%usual(i))
         direction(i, :) = paths%heading(i, :) + lean*direction(i, :)
      end do
      call normalise(n, direction, chord)
      level(:n) = 1 - paths%span(:n)*uniform(:n, 1)
      chord(:n) = -is_forward(:n)*paths%spread(:n)*log(level(:n)) + (1 - is_forward(:n))*4*uniform(:n, 1)
      call turn(n, chord, uniform(:, 2), direction)
      call phase(n, paths, direction, density, lobe)
      level(:n) = level(:n)/(pi*paths%spread(:n)*paths%span(:n))  ! The density of the sample
      paths%weight(:n) = paths%weight(:n)*(is_forward(:n)*lobe(:n)/level(:n) + (1 - is_forward(:n)))
      paths%earlier(:n) = paths%earlier(:n) + paths%latest(:n)/density(:n)
      paths%heading(:n, :) = direction(:n, :)
   end subroutine scatter
end module walks_scattering
