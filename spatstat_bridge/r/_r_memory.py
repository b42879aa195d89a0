"""A matrix in the memory of the R that called us, made through R's C interface.

R's own functions write to every page of a new vector, which takes twice as long as computing distances does.
Here the pages are untouched, so they can be huge ones, as NumPy's are. No address comes in a message: the only
memory written is what R's allocator has just given.
"""

from __future__ import annotations

import ctypes
import functools
import mmap
import sys
import threading
from collections.abc import Callable

import numpy as np

from .._support.checks import Array

_REALSXP = 14
_SEXP = ctypes.c_void_p
_SIGNATURES: dict[str, tuple[type | None, list[type]]] = {
    "Rf_install": (_SEXP, [ctypes.c_char_p]),
    "Rf_GetOption1": (_SEXP, [_SEXP]),
    "Rf_isEnvironment": (ctypes.c_bool, [_SEXP]),
    "Rf_allocMatrix": (_SEXP, [ctypes.c_uint, ctypes.c_int, ctypes.c_int]),
    "Rf_defineVar": (None, [_SEXP, _SEXP, _SEXP]),
    "Rf_xlength": (ctypes.c_ssize_t, [_SEXP]),
    "TYPEOF": (ctypes.c_int, [_SEXP]),
    "REAL": (ctypes.c_void_p, [_SEXP]),
    "R_PreserveObject": (None, [_SEXP]),
}


@functools.cache
def _r_library() -> ctypes.PyDLL | None:
    """The R of this process, if it has all that is needed."""
    # R's truth values are read by their first byte, which is right whether they are C's int or its bool.
    if sys.platform != "linux" or sys.maxsize < 2**32 or sys.byteorder != "little":
        return None
    library = ctypes.PyDLL(None)
    if not all(hasattr(library, name) for name in (*_SIGNATURES, "R_interrupts_suspended")):
        return None
    for name, (result, arguments) in _SIGNATURES.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


class MatrixRoom:
    """The environment in which the R package expects a matrix, as the variable `entries`."""

    def __init__(self, r: ctypes.PyDLL, environment: int) -> None:
        self._r, self._environment = r, environment

    @classmethod
    def offered(cls) -> MatrixRoom | None:
        """The room of the call under way. Earlier releases of the R package offer none."""
        r = _r_library()
        if r is None or threading.current_thread() is not threading.main_thread():
            return None
        environment = r.Rf_GetOption1(r.Rf_install(b"spatstatbridge_matrix_room"))
        return cls(r, environment) if r.Rf_isEnvironment(environment) else None

    def fill(self, rows: int, columns: int, write: Callable[[Array], object]) -> None:
        """Make the matrix. `write` must set every entry of its transpose, and keep no reference to it."""
        r, threads_before = self._r, set(threading.enumerate())
        matrix = self._allocate(rows, columns)
        try:
            if r.TYPEOF(matrix) != _REALSXP or r.Rf_xlength(matrix) != rows * columns:
                raise RuntimeError("R did not make the matrix that was asked for")
            memory = (ctypes.c_double * (rows * columns)).from_address(r.REAL(matrix))
            _ask_for_huge_pages(ctypes.addressof(memory), ctypes.sizeof(memory))
            write(np.frombuffer(memoryview(memory)).reshape(columns, rows))
        finally:
            # A second Ctrl-C can leave threads still writing, and then R must never reuse the memory.
            if not threads_before.issuperset(threading.enumerate()):
                r.R_PreserveObject(matrix)

    def _allocate(self, rows: int, columns: int) -> int:
        """R would jump through Python's frames if memory ran out, or on Ctrl-C while it collects garbage."""
        r = self._r
        if max(rows, columns) >= 2**31:
            raise ValueError(f"R cannot hold a {rows:,} x {columns:,} matrix")
        np.empty(rows * columns + 2**20)  # raises MemoryError where R would fail, and touches no page
        suspended = ctypes.c_bool.in_dll(r, "R_interrupts_suspended")
        was_suspended = suspended.value
        try:
            suspended.value = True
            name = r.Rf_install(b"entries")
            matrix = r.Rf_allocMatrix(_REALSXP, rows, columns)
            r.Rf_defineVar(name, matrix, self._environment)  # which keeps it from the garbage collector
        finally:
            suspended.value = was_suspended
        return matrix


def _ask_for_huge_pages(address: int, size: int) -> None:
    """Only advice, which the kernel is free to refuse."""
    if advice := getattr(mmap, "MADV_HUGEPAGE", None):
        to_next_page = -address % mmap.PAGESIZE
        whole_pages = (size - to_next_page) // mmap.PAGESIZE * mmap.PAGESIZE
        ctypes.CDLL(None).madvise(ctypes.c_void_p(address + to_next_page), ctypes.c_size_t(whole_pages), advice)
