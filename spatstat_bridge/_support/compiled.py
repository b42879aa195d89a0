"""Decorators for the hot loops. Only the `_*_loops` modules import this, and they load on first use.

The loops release the GIL and are spread over plain threads. numba's own thread pools are avoided: they are
unsafe to enter from two threads or after a fork, and cannot be interrupted.
"""

import functools

import numba

_jit = functools.partial(numba.njit, cache=True, nogil=True, error_model="numpy")

compiled = _jit(_nrt=True, fastmath=False)
# For loops that allocate nothing. Counting references to shared arrays would make the threads queue.
compiled_inner = _jit(_nrt=False, fastmath=False)
# The same, and sums may be reordered, so that they use vector instructions.
compiled_sum = _jit(_nrt=False, fastmath={"reassoc", "contract"})
