!> The table in which many walks advance together: a row a walk, so that each step runs across the vector lanes.
!>
!> Equations (M-n), here and in the rest of this folder, are those of docs/scene-method.md.
module diffuse_front
   use site_directions, only: rows
   implicit none (type, external)
   private
   public :: rows

   ! The columns. A vector takes three.
   integer, parameter, public :: position = 1, heading = 4
   integer, parameter, public :: launched = 7  !! The walk's first heading
   integer, parameter, public :: weight = 10, length = 11
   integer, parameter, public :: first_edge = 12, first_open = 13  !! The first edge's length and open share, eq. (M-12)
   integer, parameter, public :: unbroken = 14, once = 15  !! The shares with no long edge since then, and with one
   !> The factor of eq. (M-14) at the vertex, and that times the share that it scatters towards the other end
   integer, parameter, public :: lit = 16, relit = 17
   !> The sum of 1/c over the edges so far is `earlier` + `latest`/p, where p is the phase function at this vertex
   integer, parameter, public :: earlier = 18, latest = 19
   !> The forest at the vertex, in the order of its row in the table of media
   integer, parameter, public :: extinction = 20, albedo = 21, alpha = 22
   integer, parameter, public :: sharpness = 23  !! One over the square of the lobe's 1/e half-width
   integer, parameter, public :: peak = 24  !! The lobe's density on its axis
   integer, parameter, public :: spread = 25, span = 26  !! Of the distribution that it is sampled by, eq. (M-8)
   integer, parameter, public :: edge = 27, crossed = 28  !! The last edge's length and transmittance
   integer, parameter, public :: number = 29  !! In the lattice, while the walk has only scattered forwards; then 0
   integer, parameter, public :: usual = 30  !! The weight that the walk's own is judged against
   integer, parameter, public :: columns = usual
end module diffuse_front
