!> The steady background intensity of a block of forests, one to a vector lane. This is the fast route.
!>
!> The roots of eq. (1-52) interlace the nodes, so each is found as an offset from the node below it.
!> Eq. (1-65) is a Cauchy system. With r the residues of prod (y - mu)/(y - s), and
!> h(y) = prod (y + mu)/(y + s), its solution for a wave at any cosine p gives, at a node mu,
!>
!>    I = (rho/2) p h(p) [sum r/(s - mu) (exp(-tau/p) - exp(-tau/s))/(p - s) + h(-mu) exp(-tau/p)/(p - mu)].
!>
!> The last term vanishes at nodes that point into the forest. Nothing is singular when p is a node or a root.
module thesis_secular
   use constants, only: deepest, dp
   use real_decay, only: rise_all
   use thesis_basis, only: triangular_basis
   use thesis_eigenvalues, only: greatest_ratio, least_ratio
   use thesis_steady_roots, only: find_shifts, lanes, make_equation, secular_equation
   implicit none (type, external)
   private
   public :: lanes, block_modes, make_modes, solve_modes, light_modes, aim_modes, set_depth, node_intensities

   !> The arrays of rank two are (lane, mode).
   type :: block_modes
      real(dp) :: ratio(lanes)  !! rho
      real(dp), allocatable :: root(:, :)  !! s
      real(dp), allocatable :: offset(:, :)  !! s less the node below it
      real(dp), allocatable :: residue(:, :)  !! r over that offset
      real(dp), allocatable :: rate(:, :)  !! 1/s less the slowest rate
      real(dp) :: slowest(lanes)
      real(dp) :: driver(lanes)  !! 1/p less the slowest rate
      real(dp), allocatable :: gap(:, :)  !! The distance between `rate` and `driver`
      integer :: first_slow  !! The first mode that outlasts the direct beam in any lane
      real(dp) :: source(lanes)  !! (rho/2) h(p)
      real(dp), allocatable :: excited(:, :)  !! All of a mode's amplitude but 1/(s - mu)
      real(dp), allocatable :: seen(:, :, :)  !! Each mode's amplitude at the node on either side of the antenna
      real(dp) :: seen_direct(lanes, 2)  !! And that of the last term
      real(dp), allocatable :: driven(:, :)  !! The difference of each mode's decay and the direct beam's
      real(dp) :: direct(lanes)
      real(dp) :: exponent(lanes)  !! Logarithm of the factor left out of those two
      type(secular_equation) :: equation
   end type block_modes

contains

   pure subroutine make_modes(modes, basis)
      type(block_modes), intent(out) :: modes
      type(triangular_basis), intent(in) :: basis
      integer :: n

      n = basis%count
      allocate (modes%root(lanes, n), modes%offset(lanes, n), modes%residue(lanes, n), modes%rate(lanes, n), &
                modes%seen(lanes, n, 2), modes%gap(lanes, n), modes%excited(lanes, n), modes%driven(lanes, n))
      call make_equation(modes%equation, basis)
   end subroutine make_modes

   !> Roots of eq. (1-52) and amplitudes of eq. (1-65) at zero frequency.
   pure subroutine solve_modes(modes, basis, albedo, alpha)
      type(block_modes), intent(inout) :: modes
      type(triangular_basis), intent(in) :: basis
      real(dp), intent(in) :: albedo(lanes), alpha(lanes)
      real(dp), dimension(lanes) :: shift, above, below
      integer :: j, k, n

      n = basis%count
      modes%ratio = albedo*(1 - alpha)
      modes%ratio = modes%ratio/max(1 - albedo, modes%ratio/greatest_ratio, tiny(1.0_dp))
      call find_shifts(modes%equation, 1/max(modes%ratio, least_ratio), modes%offset)
      do k = 1, n  ! Each shift in s**2 gives way to the offset in s.
         shift = modes%offset(:, k)
         modes%root(:, k) = sqrt(basis%mu(k)**2 + shift)
         modes%offset(:, k) = shift/(modes%root(:, k) + basis%mu(k))
      end do

      modes%slowest = 1/modes%root(:, n)
      do k = 1, n
         modes%rate(:, k) = 1/modes%root(:, k) - modes%slowest
         if (k == n) exit
         above = 1
         below = 1
         do j = 1, n
            if (j == k) cycle
            above = above*(modes%root(:, k) - basis%mu(j))
            below = below*(modes%root(:, k) - modes%root(:, j))
         end do
         modes%residue(:, k) = above/below
      end do
      ! The last root grows without bound, so its product is taken ratio by ratio.
      above = 1
      do j = 1, n - 1
         above = above*(modes%root(:, n) - basis%mu(j))/(modes%root(:, n) - modes%root(:, j))
      end do
      modes%residue(:, n) = above
   end subroutine solve_modes

   !> Excite the modes with a wave.
   pure subroutine light_modes(modes, basis, incidence_cosine)
      type(block_modes), intent(inout) :: modes
      type(triangular_basis), intent(in) :: basis
      real(dp), intent(in) :: incidence_cosine(lanes)
      real(dp), parameter :: least_gap = 1.0e-30_dp  ! Gives the limit where two rates meet.
      integer :: k

      modes%source = modes%ratio/2*h_function(modes, basis, incidence_cosine)
      modes%driver = 1/incidence_cosine - modes%slowest
      modes%first_slow = basis%count
      do k = basis%count, 1, -1
         if (count(modes%rate(:, k) < modes%driver) > 0) modes%first_slow = k
         modes%gap(:, k) = max(abs(modes%rate(:, k) - modes%driver), least_gap)
         modes%excited(:, k) = modes%source*modes%residue(:, k)*modes%offset(:, k)/(modes%root(:, k)*modes%gap(:, k))
      end do
   end subroutine light_modes

   !> Evaluate the lit modes at the two nodes that an antenna points between.
   pure subroutine aim_modes(modes, basis, incidence_cosine, node)
      type(block_modes), intent(inout) :: modes
      type(triangular_basis), intent(in) :: basis
      real(dp), intent(in) :: incidence_cosine(lanes)
      real(dp), intent(in) :: node(lanes, 2)  !! Their cosines
      real(dp), dimension(lanes) :: below, above, shared, mu
      integer :: k, side

      do k = 1, basis%count
         below = modes%offset(:, k) + (basis%mu(k) - node(:, 1))
         above = modes%offset(:, k) + (basis%mu(k) - node(:, 2))
         shared = modes%excited(:, k)/(below*above)  ! One division serves both.
         modes%seen(:, k, 1) = shared*above
         modes%seen(:, k, 2) = shared*below
      end do
      modes%seen_direct = 0
      do side = 1, 2
         if (count(node(:, side) < 0) == 0) cycle
         mu = abs(node(:, side))
         modes%seen_direct(:, side) = merge(modes%source, 0.0_dp, node(:, side) < 0) &
                                      *incidence_cosine*h_function(modes, basis, mu)/(incidence_cosine + mu)
      end do
   end subroutine aim_modes

   !> Chandrasekhar's H-function for this basis, times sqrt(1 - W_nu).
   pure function h_function(modes, basis, mu) result(h)
      type(block_modes), intent(in) :: modes
      type(triangular_basis), intent(in) :: basis
      real(dp), intent(in) :: mu(lanes)
      real(dp) :: h(lanes), below(lanes)
      integer :: k

      h = 1
      below = 1
      do k = 1, basis%count
         h = h*(mu + basis%mu(k))
         below = below*(mu + modes%root(:, k))
      end do
      h = h/below
   end function h_function

   !> Take the lit modes to a depth.
   pure subroutine set_depth(modes, tau)
      type(block_modes), intent(inout) :: modes
      real(dp), intent(in) :: tau(lanes)  !! Reduced depth, eq. (1-41a)
      real(dp) :: slower(lanes)
      integer :: k, n

      n = size(modes%driven, 2)
      modes%exponent = -modes%slowest*tau
      modes%direct = exp(-min(modes%driver*tau, deepest))
      ! A difference of two decays is the slower of them times 1 - exp(-gap tau).
      slower = modes%direct
      do k = 1, n
         call rise_all(lanes, modes%gap(:, k), tau, modes%driven(:, k))
         if (k == n) exit
         if (k >= modes%first_slow) slower = exp(-min(min(modes%rate(:, k), modes%driver)*tau, deepest))
         modes%driven(:, k) = modes%driven(:, k)*slower
      end do
   end subroutine set_depth

   !> I at the two nodes, over exp(modes%exponent), once the modes have an aim and a depth.
   pure function node_intensities(modes) result(intensity)
      type(block_modes), intent(in) :: modes
      real(dp) :: intensity(lanes, 2), total(lanes)
      integer :: k, side

      do side = 1, 2
         total = modes%seen_direct(:, side)*modes%direct
         do k = 1, size(modes%driven, 2)
            total = total + modes%seen(:, k, side)*modes%driven(:, k)
         end do
         intensity(:, side) = total
      end do
   end function node_intensities
end module thesis_secular
