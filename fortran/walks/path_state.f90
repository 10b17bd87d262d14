!> The state of many walks that advance together: a row a walk, so that each step runs across the vector lanes.
!>
!> Equations (M-n), here and in the rest of this folder, are those of docs/scene-method.md.
module walks_path_state
   use constants, only: dp
   use site_directions, only: rows
   use site_profile, only: medium
   implicit none (type, external)
   private
   public :: rows, path_state, vertex, start_paths, copy_paths, enter_medium, vertex_of, set_vertex

   type :: path_state
      real(dp), dimension(rows, 3) :: position, heading
      real(dp) :: launched(rows, 3)  !! The walk's first heading
      real(dp), dimension(rows) :: weight, length
      real(dp) :: usual(rows)  !! The weight that the walk's own is judged against
      real(dp), dimension(rows) :: first_edge, first_open  !! The first edge's length and open share, eq. (M-12)
      real(dp), dimension(rows) :: unbroken, once  !! The shares with no long edge since then, and with one
      !> The factor of eq. (M-14) at the vertex, and that times the share that it scatters towards the other end
      real(dp), dimension(rows) :: lit, relit
      !> The sum of 1/c over the edges so far is `earlier` + `latest`/p, where p is the phase function at this vertex
      real(dp), dimension(rows) :: earlier, latest
      real(dp), dimension(rows) :: extinction, albedo, alpha, sharpness, peak, spread, span  !! Of the vertex's medium
      real(dp), dimension(rows) :: edge, crossed  !! The last edge's length and transmittance
      integer :: number(rows)  !! In its batch
      logical :: is_core(rows)  !! It has only scattered forwards
   end type path_state

   !> As much of one row as a join needs.
   type :: vertex
      real(dp) :: position(3), heading(3), launched(3), weight, length, first_open, unbroken, once, lit, relit
      real(dp) :: earlier, latest, extinction, alpha, sharpness, peak
   end type vertex

contains

   !> Walks that follow `done` others. The caller gives them their headings and weights.
   pure subroutine start_paths(origin, done, n, paths)
      real(dp), intent(in) :: origin(3)
      integer, intent(in) :: done, n
      type(path_state), intent(out) :: paths
      integer :: i

      do i = 1, n
         call set_vertex(paths, i, vertex(origin, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0))
         paths%first_edge(i) = 0
         paths%number(i) = done + i
         paths%is_core(i) = .true.
      end do
   end subroutine start_paths

   !> Copy what some walks carry from one vertex to the next into the rows after `before`.
   pure subroutine copy_paths(paths, chosen, before)
      type(path_state), intent(inout) :: paths
      integer, contiguous, intent(in) :: chosen(:)  !! Each is at or past its new row, or all are short of theirs
      integer, intent(in) :: before
      integer :: i

      do i = 1, size(chosen)
         associate (to => before + i, from => chosen(i))
            paths%position(to, :) = paths%position(from, :)
            paths%heading(to, :) = paths%heading(from, :)
            paths%launched(to, :) = paths%launched(from, :)
            paths%weight(to) = paths%weight(from)
            paths%length(to) = paths%length(from)
            paths%usual(to) = paths%usual(from)
            paths%first_edge(to) = paths%first_edge(from)
            paths%first_open(to) = paths%first_open(from)
            paths%unbroken(to) = paths%unbroken(from)
            paths%once(to) = paths%once(from)
            paths%earlier(to) = paths%earlier(from)
            paths%number(to) = paths%number(from)
            paths%is_core(to) = paths%is_core(from)
            if (before == 0) cycle  ! These are on their way to a new vertex. A branch stays at its parent's
            paths%latest(to) = paths%latest(from)
            call enter_medium(paths, to, medium(paths%extinction(from), paths%albedo(from), paths%alpha(from), &
                                                paths%sharpness(from), paths%peak(from), paths%spread(from), &
                                                paths%span(from), 0, .false.))
         end associate
      end do
   end subroutine copy_paths

   pure subroutine enter_medium(paths, i, trees)
      type(path_state), intent(inout) :: paths
      integer, intent(in) :: i
      type(medium), intent(in) :: trees

      paths%extinction(i) = trees%extinction
      paths%albedo(i) = trees%albedo
      paths%alpha(i) = trees%alpha
      paths%sharpness(i) = trees%sharpness
      paths%peak(i) = trees%peak
      paths%spread(i) = trees%spread
      paths%span(i) = trees%span
   end subroutine enter_medium

   pure type(vertex) function vertex_of(p, i)
      type(path_state), intent(in) :: p
      integer, intent(in) :: i

      vertex_of = vertex(p%position(i, :), p%heading(i, :), p%launched(i, :), p%weight(i), p%length(i), &
                         p%first_open(i), p%unbroken(i), p%once(i), p%lit(i), p%relit(i), p%earlier(i), p%latest(i), &
                         p%extinction(i), p%alpha(i), p%sharpness(i), p%peak(i))
   end function vertex_of

   pure subroutine set_vertex(paths, i, given)
      type(path_state), intent(inout) :: paths
      integer, intent(in) :: i
      type(vertex), intent(in) :: given

      paths%position(i, :) = given%position
      paths%heading(i, :) = given%heading
      paths%launched(i, :) = given%launched
      paths%weight(i) = given%weight
      paths%length(i) = given%length
      paths%first_open(i) = given%first_open
      paths%unbroken(i) = given%unbroken
      paths%once(i) = given%once
      paths%lit(i) = given%lit
      paths%relit(i) = given%relit
      paths%earlier(i) = given%earlier
      paths%latest(i) = given%latest
      paths%extinction(i) = given%extinction
      paths%alpha(i) = given%alpha
      paths%sharpness(i) = given%sharpness
      paths%peak(i) = given%peak
   end subroutine set_vertex
end module walks_path_state
