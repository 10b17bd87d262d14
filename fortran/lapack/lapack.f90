!> LAPACK, reached through the addresses of SciPy's copy. They are the only saved state in the kernels.
module lapack
   use, intrinsic :: iso_c_binding, only: c_char, c_f_procpointer, c_funptr, c_int, c_ptr
   use constants, only: dp
   implicit none (type, external)
   private
   public :: attach_lapack, zgeev, dgetrf, dgetrs, zgetrf, zgetrs, dgemm

   abstract interface
      subroutine zgeev_routine(jobvl, jobvr, n, a, lda, w, vl, ldvl, vr, ldvr, work, lwork, rwork, info) bind(c)
         import :: c_char, c_int, dp
         implicit none (type, external)
         character(kind=c_char), intent(in) :: jobvl, jobvr
         integer(c_int), intent(in) :: n, lda, ldvl, ldvr, lwork
         complex(dp), intent(inout) :: a(lda, n)
         complex(dp), intent(out) :: w(n), vl(ldvl), vr(ldvr), work(lwork)
         real(dp), intent(out) :: rwork(2*n)
         integer(c_int), intent(out) :: info
      end subroutine zgeev_routine

      ! The arrays of these three go by address, so that one interface serves real and complex.
      subroutine getrf_routine(m, n, a, lda, pivot, info) bind(c)
         import :: c_int, c_ptr
         implicit none (type, external)
         integer(c_int), intent(in) :: m, n, lda
         type(c_ptr), value, intent(in) :: a
         integer(c_int), intent(out) :: pivot(n), info
      end subroutine getrf_routine

      subroutine getrs_routine(trans, n, nrhs, a, lda, pivot, b, ldb, info) bind(c)
         import :: c_char, c_int, c_ptr
         implicit none (type, external)
         character(kind=c_char), intent(in) :: trans
         integer(c_int), intent(in) :: n, nrhs, lda, pivot(n), ldb
         type(c_ptr), value, intent(in) :: a, b
         integer(c_int), intent(out) :: info
      end subroutine getrs_routine

      subroutine dgemm_routine(transa, transb, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc) bind(c)
         import :: c_char, c_int, c_ptr, dp
         implicit none (type, external)
         character(kind=c_char), intent(in) :: transa, transb
         integer(c_int), intent(in) :: m, n, k, lda, ldb, ldc
         real(dp), intent(in) :: alpha, b(ldb, n), beta
         type(c_ptr), value, intent(in) :: a, c
      end subroutine dgemm_routine
   end interface

   procedure(zgeev_routine), pointer, protected :: zgeev => null()
   procedure(getrf_routine), pointer, protected :: dgetrf => null(), zgetrf => null()
   procedure(getrs_routine), pointer, protected :: dgetrs => null(), zgetrs => null()
   procedure(dgemm_routine), pointer, protected :: dgemm => null()

contains

   !> Take the routines' addresses, in the order of pyforest/_native/lapack.py.
   subroutine attach_lapack(address) bind(c)
      type(c_funptr), intent(in) :: address(6)

      call c_f_procpointer(address(1), zgeev)
      call c_f_procpointer(address(2), dgetrf)
      call c_f_procpointer(address(3), dgetrs)
      call c_f_procpointer(address(4), zgetrf)
      call c_f_procpointer(address(5), zgetrs)
      call c_f_procpointer(address(6), dgemm)
   end subroutine attach_lapack
end module lapack
