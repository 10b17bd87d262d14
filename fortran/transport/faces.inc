! The conditions at the faces, for real_field and complex_field.

!> The system by which no diffuse power enters through a face, eq. (1-14a), in Marshak's sense, eq. (S-13).
!> Its factors serve every incidence.
subroutine factorise_faces(solved, status)
   type(field), intent(inout) :: solved
   integer, intent(out) :: status
   type(scalar), allocatable :: entering(:, :), free(:), crossing(:)
   real(dp), allocatable :: marshak(:, :)
   integer :: n, i

   n = size(solved%rate)
   allocate (marshak(n, n), entering(n, n), solved%pivot(merge(2*n, n, solved%finite)), stat=status)
   if (solved%finite .and. status == 0) allocate (solved%leaving(n, n), solved%factors(2*n, 2*n), stat=status)
   if (status /= 0) status = status_no_memory
   if (status /= status_ok) return
   call marshak_matrix(solved%basis, marshak)
   call multiply(n, solved%even, marshak, entering)
   do i = 1, n
      if (solved%finite) solved%leaving(:, i) = entering(:, i) - solved%rate*solved%odd(:, i)
      entering(:, i) = entering(:, i) + solved%rate*solved%odd(:, i)
   end do

   if (solved%finite) then
      ! The far face's equations and unknowns are scaled by exp(shift thickness), so none underflows.
      free = damped((solved%rate - solved%shift)*solved%thickness)
      crossing = damped((solved%rate + solved%shift)*solved%thickness)
      do i = 1, n
         solved%factors(:n, i) = entering(:, i)
         solved%factors(n + 1:, i) = solved%leaving(:, i)*crossing
         solved%factors(:n, n + i) = solved%leaving(:, i)*free
         solved%factors(n + 1:, n + i) = entering(:, i)
      end do
   else
      call move_alloc(entering, solved%factors)
   end if
   call factorise(size(solved%pivot), solved%factors, solved%pivot, status)
end subroutine factorise_faces

!> Solve that system for `near` and `far`, by its factors. At first `near` is the lit face's right side.
subroutine impose_faces(solved, status)
   type(field), intent(inout) :: solved
   integer, intent(out) :: status
   type(scalar) :: free(size(solved%rate)), driven(size(solved%rate)), unknown(2*size(solved%rate))
   integer :: n

   n = size(solved%rate)
   if (.not. solved%finite) then
      call substitute(n, solved%factors, solved%pivot, solved%near, status)
      return
   end if

   call decay_rates(n, solved%rate - solved%shift, solved%driver - solved%shift, solved%thickness, free, driven)
   call column_dots(n, n, solved%leaving, solved%driven*driven, unknown(n + 1:))
   unknown(:n) = solved%near
   unknown(n + 1:) = -solved%near*damped((solved%driver - solved%shift)*solved%thickness) - unknown(n + 1:)
   call substitute(2*n, solved%factors, solved%pivot, unknown, status)
   solved%near = unknown(:n)
   solved%far = unknown(n + 1:)
end subroutine impose_faces

!> The field at the lit face and, scaled by exp(shift thickness), at the far one: eq. (S-12).
pure subroutine find_faces(solved)
   type(field), intent(inout) :: solved
   integer :: n, side

   n = size(solved%rate)
   do side = 1, merge(2, 1, solved%finite)
      associate (values => solved%faces(side))
         if (.not. allocated(values%level)) allocate (values%level(n), values%slope(n), values%even(n), values%odd(n))
         ! At first `level` holds the part that decays with depth, and `slope` the part that grows.
         if (side == 1) then
            values%direct = 1
            values%level = solved%near
            values%slope = 0
            if (solved%finite) values%slope = solved%far*damped((solved%rate + solved%shift)*solved%thickness)
         else
            values%direct = damped((solved%driver - solved%shift)*solved%thickness)
            call decay_rates(n, solved%rate - solved%shift, solved%driver - solved%shift, solved%thickness, &
                             values%level, values%slope)
            values%level = solved%near*values%level + solved%driven*values%slope
            values%slope = solved%far
         end if
         values%even = values%level + values%slope
         values%slope = solved%rate*(values%slope - values%level) + solved%driven*values%direct
         values%level = values%even
         call column_dots(n, n, solved%even, values%level, values%even)
         call column_dots(n, n, solved%odd, values%slope, values%odd)
         values%odd = solved%odd_source*values%direct - values%odd
      end associate
   end do
end subroutine find_faces
