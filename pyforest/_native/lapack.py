"""Finds SciPy's LAPACK for the kernels, so that no system library is needed."""

from __future__ import annotations

import ctypes

from scipy.linalg import cython_blas, cython_lapack

# In the order of `attach_lapack` in fortran/lapack/lapack.f90.
_ROUTINES = ("zgeev", "dgetrf", "dgetrs", "zgetrf", "zgetrs", "dgemm")


def lapack_addresses() -> list[int]:
    """The address of each routine that the kernels call."""
    signature_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    addresses = []
    for name in _ROUTINES:
        capsule = (cython_blas if name == "dgemm" else cython_lapack).__pyx_capi__[name]
        signature = signature_of(capsule)
        if not signature.endswith(b", int *)"):
            raise ImportError(
                f"pyforest needs a SciPy whose LAPACK takes 32-bit integers; {name} is {signature.decode()}"
            )
        addresses.append(address_of(capsule, signature))
    return addresses
