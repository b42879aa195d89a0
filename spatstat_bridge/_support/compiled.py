"""Decorators for the hot loops. Only the `_*_loops` modules import this, and they load on first use.

The loops release the GIL and are spread over plain threads. numba's own thread pools are avoided: they are
unsafe to enter from two threads or after a fork, and cannot be interrupted.
"""

from collections.abc import Callable
from typing import Any

import numba


def _jit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    options |= {"nogil": True, "error_model": "numpy"}

    def decorate(loop: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **options)(loop)
        except RuntimeError:  # numba has nowhere to keep a cache, as in a read-only install with no home folder
            return numba.njit(cache=False, **options)(loop)

    return decorate


compiled = _jit(_nrt=True, fastmath=False)
# For loops that allocate nothing. Counting references to shared arrays would make the threads queue.
compiled_inner = _jit(_nrt=False, fastmath=False)
# The same, for small steps of such a loop, which a call would slow.
compiled_inline = _jit(_nrt=False, fastmath=False, forceinline=True)
# The same, and sums may be reordered, so that they use vector instructions.
compiled_sum = _jit(_nrt=False, fastmath={"reassoc", "contract"})
