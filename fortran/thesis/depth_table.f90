!> The loss at very many depths in one forest, from a piecewise polynomial that is made for the call.
!>
!> Each piece is checked against the full formula at both ends, where its error is largest.
!> Depths in a piece that fails get the full formula.
module thesis_depth_table
   use constants, only: dp, pi
   use thesis_forward_lobe, only: lobe_series
   use thesis_scan, only: scan_links
   implicit none (type, external)
   private
   public :: worth_a_table, tabulated_loss

   integer, parameter :: pieces = 128, nodes = 8
   real(dp), parameter :: tolerance = 1.0e-13_dp  ! Relative to the loss, or to 10 dB

contains

   pure logical function worth_a_table(series, depths, others)
      type(lobe_series), intent(in) :: series
      integer, intent(in) :: depths  !! How many there are
      integer, intent(in) :: others  !! The most values that any other argument has

      worth_a_table = series%order == 0 .and. others == 1 .and. depths >= 4*pieces*nodes
   end function worth_a_table

   pure subroutine tabulated_loss(n, series, depth, link, loss_db, status)
      integer, intent(in) :: n
      type(lobe_series), intent(in) :: series
      real(dp), contiguous, intent(in) :: depth(:)
      real(dp), intent(in) :: link(6)  !! Albedo, alpha, lobe, beam, angle and incidence
      real(dp), intent(out) :: loss_db(size(depth))
      integer, intent(out) :: status
      integer :: i, k, piece, missed
      real(dp), parameter :: node(nodes) = [((1 - cos((k - 0.5_dp)*pi/nodes))/2, k=1, nodes)]  ! Chebyshev's
      real(dp) :: coefficient(nodes, 0:pieces - 1), edge(0:pieces), width, position, density
      real(dp), allocatable :: sample(:), direct(:)
      logical :: trusted(0:pieces - 1)
      integer, allocatable :: left_over(:)

      width = 1.0e-6_dp
      !$omp simd reduction(max:width)
      do i = 1, size(depth)
         width = max(width, depth(i))
      end do
      width = width/pieces*(1 + 1.0e-12_dp)
      edge = [(piece*width, piece=0, pieces)]
      call full_formula([(edge(piece) + node*width, piece=0, pieces - 1), edge], sample, status)
      coefficient = reshape(sample, shape(coefficient))
      edge = sample(size(coefficient) + 1:)
      ! Newton's divided differences, then the powers of x that they stand for.
      do k = 2, nodes
         do i = nodes, k, -1
            coefficient(i, :) = (coefficient(i, :) - coefficient(i - 1, :))/(node(i) - node(i - k + 1))
         end do
      end do
      do k = nodes - 1, 1, -1
         do i = k, nodes - 1
            coefficient(i, :) = coefficient(i, :) - node(k)*coefficient(i + 1, :)
         end do
      end do
      do piece = 0, pieces - 1
         trusted(piece) = max(abs(polynomial(coefficient(:, piece), 0.0_dp) - edge(piece)), &
                              abs(polynomial(coefficient(:, piece), 1.0_dp) - edge(piece + 1))) &
                          <= tolerance*max(abs(edge(piece + 1)), 10.0_dp)
      end do
      trusted(0) = .false.  ! So that no depth gives exactly no loss

      allocate (left_over(size(depth)))
      missed = 0
      density = 1/width
      do i = 1, size(depth)
         position = depth(i)*density
         piece = int(position)
         loss_db(i) = polynomial(coefficient(:, piece), position - piece)
         if (trusted(piece)) cycle
         missed = missed + 1
         left_over(missed) = i
      end do
      if (missed == 0) return
      call full_formula(depth(left_over(:missed)), direct, status)
      loss_db(left_over(:missed)) = direct

   contains

      pure subroutine full_formula(at, loss, status)
         real(dp), contiguous, intent(in) :: at(:)
         real(dp), allocatable, intent(out) :: loss(:)
         integer, intent(out) :: status

         allocate (loss(size(at)))
         call scan_links(n, series, at, link(1:1), link(2:2), link(3:3), link(4:4), link(5:5), link(6:6), status, loss)
      end subroutine full_formula

      pure real(dp) function polynomial(c, x) result(y)
         real(dp), intent(in) :: c(nodes), x

         y = c(1) + x*(c(2) + x*(c(3) + x*(c(4) + x*(c(5) + x*(c(6) + x*(c(7) + x*c(8)))))))
      end function polynomial
   end subroutine tabulated_loss
end module thesis_depth_table
