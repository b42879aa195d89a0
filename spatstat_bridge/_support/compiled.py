"""Decorators for the hot loops. This imports numba, so it and the `_*_loops` modules load on first use.

The loops release the GIL and are spread over plain threads. numba's own thread pools are avoided: they are
unsafe to enter from two threads or after a fork, and cannot be interrupted.
"""

from collections.abc import Callable
from typing import Any

from .startup import collector_paused

with collector_paused():
    import numba


def _jit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    # No loop is called from C, and the wrapper for that takes time to compile.
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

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


@compiled
def _nothing() -> None:
    pass


# numba loads the rest of itself at the first call of any loop.
with collector_paused():
    _nothing()
