!> What the trees about one node do to the wave, cell by cell, eq. (D-11).
module wave_screen
   use, intrinsic :: iso_c_binding, only: sp => c_float
   use constants, only: dp, pi
   use site_profile, only: profile
   use wave_march_grid, only: march_grid, most_halvings, piece_after, smooth_step
   implicit none (type, external)
   private
   public :: table, screen, begin_screens, lay_screen

   type :: table
      real(sp), allocatable :: values(:)
   end type table

   type :: screen
      integer :: cells  !! That it covers
      integer :: piece  !! Of the profile, in which it starts
      real(dp) :: wooded  !! The length of trees that it stands for
      real(sp), allocatable :: depth(:, :)  !! By cell: the integrals of the extinction and of k (n - 1)
      real(sp), allocatable :: half(:, :)  !! The real and the imaginary part of what half of it passes
      type(table) :: soft(0:most_halvings)  !! What is added to a unit step, from below it to as far above
   end type screen

contains

   pure subroutine begin_screens(self, most_cells, status)
      type(screen), intent(out) :: self
      integer, intent(in) :: most_cells
      integer, intent(out) :: status

      allocate (self%depth(0:most_cells - 1, 2), self%half(0:most_cells - 1, 2), stat=status)
      if (status == 0) self%piece = 1
   end subroutine begin_screens

   !> It stands for the trees from mid-step to mid-step, and for any ground or building above the floor.
   pure subroutine lay_screen(self, march, cut, node, is_last, wavenumber, most_cells, slope, pace)
      type(screen), intent(inout) :: self
      type(march_grid), intent(in) :: march
      type(profile), intent(in) :: cut
      integer, intent(in) :: node, most_cells
      logical, intent(in) :: is_last  !! The receiver's own step follows
      real(dp), intent(in) :: wavenumber
      real(dp), intent(in) :: slope, pace  !! Of the waves at the floor, and what each cell of height adds to it
      real(dp) :: from, to, part, buried, opaque, top
      real(sp) :: change(2), softened, share
      integer :: i, j, k, cell, n, reach, low, high

      associate (x => march%x, dz => march%grid%cell, depth => self%depth, ripple => self%half, &
                 next => min(node + 1, march%steps))
         from = merge(0.0_dp, (x(node - 1) + x(node))/2, node == 1)
         to = (x(next) + x(merge(next, node, is_last)))/2
         buried = (march%ground(node) - march%floor(node))/dz
         opaque = buried + march%roof(node)/dz
         n = merge(ceiling(opaque), 0, opaque > 1.0e-6_dp)
         depth(:n - 1, :) = 0
         ripple(:n - 1, :) = 0
         self%wooded = 0
         self%piece = piece_after(cut, self%piece, from)
         ! A wood's two ends stay sharp, for the steep waves that they diffract.
         softened = real(smooth_step((min(march%inside(node), march%inside(next)) - 1)/6.0_dp), sp)
         associate (soft => self%soft(minval(march%halvings(node:next))))
            if (.not. allocated(soft%values) .and. softened > 0) then
               soft%values = soft_step(march, march%stride/2**minval(march%halvings(node:next)))
            end if
            reach = 0
            if (softened > 0) reach = size(soft%values)/2
            do i = self%piece, piece_after(cut, self%piece, to)
               part = min(cut%pieces(i)%x, to) - max(cut%pieces(i - 1)%x, from)
               if (part <= 0 .or. cut%pieces(i)%first > cut%pieces(i)%last) cycle
               self%wooded = self%wooded + part
               do j = cut%pieces(i)%first, cut%pieces(i)%last
                  top = buried + cut%boundaries(j)%height/dz
                  cell = int(top)
                  share = real(top - cell, sp)
                  high = min(cell + reach, most_cells - 1)
                  depth(n:high, :) = 0
                  ripple(n:high, :) = 0
                  n = max(n, high + 1)
                  change = real(part*[cut%boundaries(j)%change%re, wavenumber*cut%boundaries(j)%change%im], sp)
                  low = max(cell - reach + 1, 0)
                  do k = 1, 2
                     depth(:cell - 1, k) = depth(:cell - 1, k) - change(k)
                     depth(cell, k) = depth(cell, k) - change(k)*share
                     if (reach == 0 .or. cut%boundaries(j)%height <= 0) cycle
                     associate (at => soft%values(low - cell + reach:high - cell + reach))
                        ripple(low:high - 1, k) = ripple(low:high - 1, k) - softened*change(k) &
                                                  *((1 - share)*at(2:) + share*at(:size(at) - 1))
                     end associate
                  end do
               end do
            end do
         end associate
         self%cells = n
         call pass_half(n, depth(:, 1), depth(:, 2), real(slope, sp), real(pace, sp), self%half(:, 1), self%half(:, 2))
         do j = 0, merge(ceiling(opaque), 0, opaque > 1.0e-6_dp) - 1
            self%half(j, :) = self%half(j, :)*real(sqrt(max(j + 1 - opaque, 0.0_dp)), sp)
         end do
      end associate
   end subroutine lay_screen

   !> Screens a length apart are a grating, which would throw a grazing wave steeply down through the trees. So the
   !> wavenumbers that could do that are taken out of the treetops' edge.
   pure function soft_step(march, length) result(added)
      type(march_grid), intent(in) :: march
      real(dp), intent(in) :: length
      real(sp), allocatable :: added(:)
      real(sp), allocatable :: turn(:), lost(:)
      real(dp) :: cutoff
      integer :: reach, j

      associate (sine => min(2*pi/(march%grid%wavenumber*length), 1.0_dp))
         cutoff = 0.62_dp*march%grid%wavenumber*march%grid%cell*sqrt(sine*(2 - march%grid%wide*sine))
      end associate
      reach = 3 + ceiling(14/cutoff)
      turn = [((j - 0.5_sp)*real(pi/(2*reach), sp), j=1, 2*reach)]
      lost = (1 - exp(-min((turn/real(cutoff, sp))**6, 30.0_sp)))/(4*reach*sin(turn/2))
      added = [(sum(lost*sin(turn*(j - 0.5_sp))), j=1, reach)]
      added = [-added(reach:1:-1), added]
   end function soft_step

   pure subroutine pass_half(n, depth, delay, slope, pace, re, im)
      integer, intent(in) :: n
      real(sp), intent(in) :: depth(n), delay(n), slope, pace
      real(sp), intent(inout) :: re(n), im(n)  !! On entry, what the softening adds to the depth and the delay
      real(sp) :: secant, passed, turn
      integer :: j

      !$omp simd
      do j = 1, n
         secant = sqrt(1 + min((slope + j*pace)**2, 3.0_sp))
         passed = exp(-min((depth(j) + re(j))*secant/4, 20.0_sp))
         turn = (delay(j) + im(j))*secant/2
         re(j) = passed*sin(turn + real(pi/2, sp))
         im(j) = passed*sin(turn)
      end do
   end subroutine pass_half
end module wave_screen
