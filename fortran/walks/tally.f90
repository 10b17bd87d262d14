!> What the paths of a link add up to: power, and on request its spread over delay and direction.
module walks_tally
   use, intrinsic :: iso_c_binding, only: c_f_pointer
   use arrays, only: array
   use constants, only: dp
   use walks_path_state, only: rows
   use site_antenna, only: antenna
   implicit none (type, external)
   private
   public :: histograms, tally, open_tally, add_paths

   !> Sums of power, which paths are added to. One with a single bin is not filled.
   type, bind(c) :: histograms
      real(dp) :: shortest, bins_per_e_fold  !! The first bin of length ends at `shortest`, and the rest are logarithmic
      real(dp) :: half_span(2)  !! Of azimuth and elevation, in the receiver's frame
      type(array) :: by_length, by_direction
   end type histograms

   type :: tally
      real(dp) :: range
      type(histograms) :: bins
      real(dp) :: frame(3, 3)
      real(dp) :: moments(0:2) = 0  !! Of the excess length, weighted by power
      real(dp), pointer, contiguous :: by_length(:) => null(), by_direction(:, :) => null()
   end type tally

contains

   subroutine open_tally(tx, rx, bins, self)
      type(antenna), intent(in) :: tx, rx
      type(histograms), intent(in) :: bins
      type(tally), intent(out) :: self

      self = tally(norm2(rx%position - tx%position), bins, reshape([rx%axis, rx%side, rx%up], [3, 3]))
      call c_f_pointer(bins%by_length%address, self%by_length, bins%by_length%extent(:1))
      call c_f_pointer(bins%by_direction%address, self%by_direction, bins%by_direction%extent(:2))
   end subroutine open_tally

   subroutine add_paths(self, n, power, length, arrival)
      type(tally), intent(inout) :: self
      integer, intent(in) :: n
      real(dp), intent(in) :: power(rows), length(rows)
      real(dp), intent(in) :: arrival(rows, 3)  !! The way that the receiver looks to see each
      real(dp) :: excess(rows), local(3), bearing(2)
      integer :: i, bin, place(2)

      excess(:n) = max(length(:n) - self%range, 0.0_dp)
      do i = 1, n
         self%moments = self%moments + power(i)*[1.0_dp, excess(i), excess(i)**2]
      end do
      if (size(self%by_length) > 1) then
         excess(:n) = 2 + log(max(excess(:n)/self%bins%shortest, tiny(excess)))*self%bins%bins_per_e_fold
         do i = 1, n
            bin = min(max(int(excess(i)), 1), size(self%by_length))
            self%by_length(bin) = self%by_length(bin) + power(i)
         end do
      end if
      if (size(self%by_direction) == 1) return
      do i = 1, n
         local = matmul(arrival(i, :), self%frame)
         bearing = [atan2(local(2), local(1)), asin(max(min(local(3), 1.0_dp), -1.0_dp))]
         place = 1 + floor((1 + bearing/self%bins%half_span)/2*shape(self%by_direction))
         if (any(place < 1 .or. place > shape(self%by_direction))) cycle
         self%by_direction(place(1), place(2)) = self%by_direction(place(1), place(2)) + power(i)
      end do
   end subroutine add_paths
end module walks_tally
