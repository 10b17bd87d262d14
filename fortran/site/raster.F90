!> A canopy raster on hilly ground. Each cell is a column of one forest, and the ground is bilinear between corners.
module site_raster
   use, intrinsic :: iso_c_binding, only: c_int8_t, c_int16_t, sp => c_float
   use constants, only: dp
   use site_profile, only: add_boundary, begin_profile, end_piece, medium, profile, wave_constants
   use site_rays, only: box, cell_walk, far, flight, grazing, only_forest, rounding, sliver
   implicit none (type, external)
   private
   public :: raster, fly_raster, survey_raster, ground_under, share_in_raster, columns_in_raster

   !> Cells and corners count from 0, west to east and then south to north.
   type :: raster
      real(dp) :: base_fraction = 0
      type(box) :: blocks  !! Coarser cells
      real(sp), pointer, contiguous :: summit(:, :) => null()  !! The highest elevation in each block
      real(sp), pointer, contiguous :: canopy(:, :) => null()  !! 0 in the open, and negative where there is no data
      real(sp), pointer, contiguous :: ground(:, :) => null()  !! Absent if it is flat
      integer(c_int16_t), pointer, contiguous :: forest(:, :) => null()  !! Absent if there is one forest
      integer(c_int8_t), pointer, contiguous :: water(:, :) => null()  !! Each cell's soil, less 1; or absent
   end type raster

contains

#include "rays.inc"

   !> The elevation at shares of the way east and north across a cell, from those of its corners.
   pure real(dp) function bilinear(south_west, south_east, north_west, north_east, east, north) result(level)
      real(sp), value, intent(in) :: south_west, south_east, north_west, north_east
      real(dp), value, intent(in) :: east, north

      level = south_west + east*(south_east - south_west)
      level = level + north*(north_west + east*(north_east - north_west) - level)
   end function bilinear

   !> The elevation at a point, by the surface of one cell.
   pure real(dp) function ground_in(self, bounds, place, point) result(level)
      type(raster), intent(in) :: self
      type(box), intent(in) :: bounds
      integer, intent(in) :: place(2)
      real(dp), intent(in) :: point(2)
      real(dp) :: share(2)

      level = 0
      if (.not. associated(self%ground)) return
      share = (point - bounds%low(:2))/bounds%cell - place
      associate (i => place(1), j => place(2), g => self%ground)
         level = bilinear(g(i, j), g(i + 1, j), g(i, j + 1), g(i + 1, j + 1), share(1), share(2))
      end associate
   end function ground_in

   !> Off the raster, this is the elevation at its nearest edge.
   pure real(dp) function ground_under(self, bounds, point) result(level)
      type(raster), intent(in) :: self
      type(box), intent(in) :: bounds
      real(dp), intent(in) :: point(2)
      real(dp) :: inside(2)

      inside = min(max(point, bounds%low(:2)), bounds%high(:2))
      level = ground_in(self, bounds, min(int((inside - bounds%low(:2))/bounds%cell), bounds%cells - 1), inside)
   end function ground_under

   pure integer function forest_in(self, place)
      type(raster), intent(in) :: self
      integer, intent(in) :: place(2)

      forest_in = only_forest
      if (associated(self%forest)) forest_in = self%forest(place(1), place(2))
   end function forest_in

   !> The share of its tree's crown that lies over a point in the foliage.
   pure real(dp) function share_in_raster(self, bounds, point) result(share)
      type(raster), intent(in) :: self
      type(box), intent(in) :: bounds
      real(dp), intent(in) :: point(3)
      integer :: place(2)

      place = max(min(int((point(:2) - bounds%low(:2))/bounds%cell), bounds%cells - 1), 0)
      share = (point(3) - ground_in(self, bounds, place, point(:2)))/max(self%canopy(place(1), place(2)), 1.0e-6_sp)
      share = (1 - share)/(1 - self%base_fraction)
   end function share_in_raster

   !> The ground, the trees' height and the cell's number at some offsets from a point, across the vector lanes.
   pure subroutine columns_in_raster(self, bounds, origin, n, east, north, ground, top, cell)
      type(raster), intent(in) :: self
      type(box), intent(in) :: bounds
      real(dp), intent(in) :: origin(2)
      integer, intent(in) :: n
      real(sp), intent(in) :: east(n), north(n)
      real(sp), intent(out) :: ground(n), top(n)
      integer, intent(out) :: cell(n)

      if (associated(self%ground)) then
         call sample(self%canopy, self%ground, 1, ground, top, cell)
      else
         call sample(self%canopy, [0.0_sp, 0.0_sp], 0, ground, top, cell)
      end if

   contains

      pure subroutine sample(canopy, corners, is_hilly, ground, top, cell)
         integer, value, intent(in) :: is_hilly
         real(sp), intent(in) :: canopy(0:product(bounds%cells) - 1)
         real(sp), intent(in) :: corners(0:max(is_hilly*product(bounds%cells + 1) - 1, 1))
         real(sp), intent(out) :: ground(n), top(n)
         integer, intent(out) :: cell(n)
         real(sp) :: shift(2), last(2), scale, x, y, u, v, south
         integer :: first(2), across, row, k, i, j, corner

         ! Single precision holds only the offset from the origin's own cell.
         first = floor((origin - bounds%low(:2))/bounds%cell)
         shift = real((origin - bounds%low(:2))/bounds%cell - first, sp)
         last = (bounds%cells - first) - max(1.0e-3_sp, 4*spacing(real(bounds%cells - first, sp)))
         scale = real(1/bounds%cell, sp)
         across = bounds%cells(1)
         row = is_hilly*(across + 1)
         !$omp simd private(x, y, u, v, south, i, j, corner)
         do k = 1, n
            x = shift(1) + scale*east(k)
            y = shift(2) + scale*north(k)
            u = min(max(x, real(-first(1), sp)), last(1))
            v = min(max(y, real(-first(2), sp)), last(2))
            i = floor(u)
            j = floor(v)
            cell(k) = i + first(1) + (j + first(2))*across
            top(k) = max(canopy(cell(k)), 0.0_sp)*merge(1.0_sp, 0.0_sp, abs(u - x) + abs(v - y) < 0.01_sp)
            corner = is_hilly*(cell(k) + j + first(2))
            u = u - i
            south = corners(corner) + u*(corners(corner + 1) - corners(corner))
            ground(k) = south + (v - j)*(corners(corner + row) + u*(corners(corner + row + 1) &
                                                                    - corners(corner + row)) - south)
         end do
      end subroutine sample
   end subroutine columns_in_raster

   !> A ray that meets the ground has the depth `far`. It looks at the cells only in the blocks that it does not clear.
   pure type(flight) function fly_raster(self, bounds, media, origin, heading, reach, most_depth) result(path)
      type(raster), intent(in) :: self
      type(box), intent(in) :: bounds
      type(medium), contiguous, intent(in) :: media(:)
      real(dp), intent(in) :: origin(3), heading(3), reach, most_depth
      type(cell_walk) :: walk
      real(dp) :: inverse(3), t, last, leave
      real(dp) :: from(2), pace(2)  ! The ray, in cells
      integer :: axis

      inverse = inverse_of(heading)
      call clip_to_box(bounds, 3, origin, inverse, reach, t, last)
      if (t >= last) return
      from = (origin(:2) - bounds%low(:2))/bounds%cell
      pace = heading(:2)/bounds%cell
      walk = enter_grid(self%blocks, origin, heading, inverse, t)
      do
         axis = merge(1, 2, walk%next(1) < walk%next(2))
         leave = min(walk%next(axis), last)
         if (origin(3) + heading(3)*merge(t, leave, heading(3) > 0) <= self%summit(walk%place(1), walk%place(2))) then
            call cross_block(t, leave, real(self%summit(walk%place(1), walk%place(2)), dp), path)
         end if
         t = leave
         walk%place(axis) = walk%place(axis) + walk%step(axis)
         if (path%forest > 0 .or. path%depth >= far .or. t >= last) return
         if (walk%place(axis) < 0 .or. walk%place(axis) >= self%blocks%cells(axis)) return
         walk%next(axis) = walk%next(axis) + walk%stride(axis)
      end do

   contains

      pure subroutine cross_block(start, finish, summit, path)
         real(dp), intent(in) :: start, finish, summit
         type(flight), intent(inout) :: path
         type(cell_walk) :: cells
         real(dp) :: t, leave, before, after, top, base, enter, until, east, north
         integer :: i, j, forest, is_east

         cells = enter_grid(bounds, origin, heading, inverse, start)
         i = cells%place(1)
         j = cells%place(2)
         east = cells%next(1)
         north = cells%next(2)
         t = start
         after = origin(3) + t*heading(3) - ground_in(self, bounds, [i, j], origin(:2) + t*heading(:2))
         do
            leave = max(min(east, north, finish), t)
            before = after  ! Heights above the ground
            after = origin(3) + leave*heading(3)
            if (associated(self%ground)) then
               associate (g => self%ground)
                  after = after - bilinear(g(i, j), g(i + 1, j), g(i, j + 1), g(i + 1, j + 1), &
                                           from(1) + leave*pace(1) - i, from(2) + leave*pace(2) - j)
               end associate
            end if
            top = self%canopy(i, j)
            if (min(before, after) < top .and. top > 0) then
               forest = forest_in(self, [i, j])
               base = merge(-far, self%base_fraction*top, logical(media(forest)%is_solid))
               enter = 0
               until = 1
               if (max(before, after) >= top .or. min(before, after) < base) then
                  call clip(base - before, top - before, inverse_of(after - before), enter, until)
               end if
               if (enter < until) call cross_forest(forest, media(forest)%extinction, t + enter*(leave - t), &
                                                    (until - enter)*(leave - t), most_depth, path)
               if (path%forest > 0) return
            end if
            if (after < -grazing .and. leave < reach .and. after < before) path%depth = far
            if (leave >= finish .or. path%depth >= far) return
            if (heading(3) > 0 .and. origin(3) + leave*heading(3) > summit) return
            t = leave
            is_east = merge(1, 0, east < north)  ! A branch here could not be predicted
            i = i + is_east*cells%step(1)
            j = j + (1 - is_east)*cells%step(2)
            east = east + is_east*cells%stride(1)
            north = north + (1 - is_east)*cells%stride(2)
            if (min(i, j) < 0 .or. i >= bounds%cells(1) .or. j >= bounds%cells(2)) return
         end do
      end subroutine cross_block
   end function fly_raster

   !> A cell with no data is open, and off the raster the ground is bare and level.
   pure subroutine survey_raster(self, bounds, media, origin, heading, length, cut)
      type(raster), intent(in) :: self
      type(box), intent(in) :: bounds
      type(medium), contiguous, intent(in) :: media(:)
      real(dp), intent(in) :: origin(2), heading(2), length
      type(profile), intent(inout) :: cut
      type(cell_walk) :: walk
      real(dp) :: t, leave, top, finish(2)
      complex(dp) :: foliage
      integer :: axis, soil

      call begin_profile(cut, ground_under(self, bounds, origin))
      finish = origin + length*heading
      cut%is_known = all(min(origin, finish) > bounds%low(:2) - rounding) &
                     .and. all(max(origin, finish) < bounds%high(:2) + rounding)
      t = merge(0.0_dp, length, all(origin > bounds%low(:2) - rounding .and. origin < bounds%high(:2) + rounding))
      walk = enter_grid(bounds, origin, heading, inverse_of(heading), 0.0_dp)
      soil = 1
      do while (t < length)
         axis = merge(1, 2, walk%next(1) < walk%next(2))
         leave = walk%next(axis)
         if (leave + sliver(length) >= length) leave = length
         if (leave > t + sliver(length)) then
            t = leave
            top = self%canopy(walk%place(1), walk%place(2))
            cut%is_known = cut%is_known .and. top >= 0
            if (associated(self%water)) soil = 1 + self%water(walk%place(1), walk%place(2))
            associate (cover => media(merge(forest_in(self, walk%place), 1, top > 0)))
               foliage = wave_constants(cover)
               if (self%base_fraction > 0) call add_boundary(cut, self%base_fraction*top, foliage)
               call add_boundary(cut, top, -foliage)
               call end_piece(cut, t, ground_in(self, bounds, walk%place, origin + t*heading), &
                              merge(0.0_dp, foliage%re, self%base_fraction > 0), soil, &
                              merge(top, 0.0_dp, logical(cover%is_solid)))
            end associate
         end if
         walk%place(axis) = walk%place(axis) + walk%step(axis)
         if ((walk%place(axis) < 0 .or. walk%place(axis) >= bounds%cells(axis)) .and. .not. cut%is_known) exit
         walk%place(axis) = min(max(walk%place(axis), 0), bounds%cells(axis) - 1)
         walk%next(axis) = walk%next(axis) + walk%stride(axis)
      end do
      call end_piece(cut, length, (cut%pieces(cut%count)%ground), 0.0_dp, soil, 0.0_dp)
   end subroutine survey_raster
end module site_raster
