!> The wave's power inside the trees along a radial, kept for what they scatter, eq. (M-13).
!>
!> A column is a stretch of range. Its layers divide its own optical depth, and are thinnest at the top, where a
!> grazing wave dies. Layer 0 holds how much of the column is wooded.
module wave_light
   use, intrinsic :: iso_c_binding, only: c_int, sp => c_float
   use constants, only: dp
   use wave_march, only: wavefront
   implicit none (type, external)
   private
   public :: light_layout, radial, layers, layer_foot, layer_of, add_column

   integer, parameter :: layers = 8
   !> The share of a column's optical depth that lies over the foot of each layer
   real(sp), parameter :: layer_foot(0:layers) = [0.0_sp, 0.06_sp, 0.15_sp, 0.27_sp, 0.4_sp, 0.54_sp, 0.69_sp, &
                                                  0.84_sp, 1.0_sp]

   type, bind(c) :: light_layout
      real(dp) :: start  !! The range at which the first column begins
      real(dp) :: column_length
      integer(c_int) :: columns
   end type light_layout

   type, bind(c) :: radial
      real(dp) :: bearing  !! From its fan's centre, ascending
      real(dp) :: length
      real(dp) :: slope, accepted  !! The march carried the waves that left within this much of that slope
   end type radial

contains

   pure integer function layer_of(depth_share)
      real(dp), intent(in) :: depth_share

      layer_of = 1 + count(layer_foot(1:layers - 1) < depth_share)
   end function layer_of

   !> Add the power at a node, as each layer's mean, to the columns that the node's screen stands for.
   pure subroutine add_column(front, layout, free_space, light)
      type(wavefront), intent(in) :: front
      type(light_layout), intent(in) :: layout
      real(dp), intent(in) :: free_space
      real(sp), contiguous, intent(inout) :: light(0:, 0:)
      ! Scatter from deeper in a layer is likelier to stay in the wood: in proportion to its depth plus this (Milne).
      real(sp), parameter :: extrapolated = 0.5_sp
      real(sp) :: mean(0:layers), foot(0:layers), scale, depth, below, power
      real(dp) :: from, to
      integer :: j, layer, lowest

      associate (node => front%node, x => front%x, trees => front%trees)
         from = (max((x(node - 1) + x(node))/2, x(node) - trees%wooded) - layout%start)/layout%column_length
         to = (min((x(node) + x(min(node + 1, front%steps)))/2, x(node) + trees%wooded) - layout%start) &
              /layout%column_length
         lowest = int((front%ground(node) - front%floor(node))/front%grid%cell)
         scale = real(front%grid%cell/trees%wooded, sp)
         if (to <= 0) return
         foot = extrapolated + layer_foot*scale*sum(trees%depth(lowest:trees%cells - 1, 1))
         if (foot(1) <= foot(0)) return
         mean = 0
         layer = 1
         depth = extrapolated
         do j = trees%cells, lowest + 1, -1
            below = depth + scale*trees%depth(j - 1, 1)
            power = front%field(j)**2 + front%field(front%n + j)**2
            do while (below > foot(layer) .and. layer < layers)
               mean(layer) = mean(layer) + power*(foot(layer) - depth)*(foot(layer) + depth)
               depth = foot(layer)
               layer = layer + 1
            end do
            mean(layer) = mean(layer) + power*(below - depth)*(below + depth)
            depth = below
         end do
         mean(1:) = max(mean(1:), 0.0_sp)/((foot(1:) - foot(:layers - 1))*(foot(1:) + foot(:layers - 1)) &
                                           *real(free_space, sp))
         mean(0) = 1
         do j = max(int(from), 0), min(int(to), ubound(light, 2))
            light(:, j) = light(:, j) + mean*real((min(to, j + 1.0_dp) - max(from, real(j, dp)))/(to - from) &
                                                  *trees%wooded/layout%column_length, sp)
         end do
      end associate
   end subroutine add_column
end module wave_light
