"""What makes the first job of a new process quicker."""

from __future__ import annotations

import functools
import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .checks import Array

# The interpreter gets through this many entries in a small part of the time that loading numba takes.
_MOST_INTERPRETED = 3_000


class Allowance:
    """The work that a process does without compiled loops, before loading or compiling them would pay.

    Which way a job goes depends on the jobs before it, so both ways must give the same bits.
    """

    def __init__(self, work: float) -> None:
        self._left = work

    def covers(self, work: float) -> bool:
        """Spend that much. Once overdrawn, it covers nothing more."""
        self._left -= work
        return self._left >= 0


def compiled_when_needed(loop: Callable[..., Any]) -> Any:
    """For a loop over arrays that runs once for each network, and that no other loop calls."""
    allowance = Allowance(_MOST_INTERPRETED)

    @functools.cache
    def machine_code() -> Any:
        from .compiled import compiled

        return compiled(loop)

    @functools.wraps(loop)
    def run(*arrays: Array) -> Any:
        return (loop if allowance.covers(max(map(len, arrays))) else machine_code())(*arrays)

    return run


@contextmanager
def collector_paused() -> Iterator[None]:
    """For loading a large library. Its many lasting objects set off full collections, which find nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@functools.cache
def reuse_freed_matrices() -> None:
    """Spare a new process the page faults of fetching fresh memory for each temporary matrix of a few MB.

    glibc keeps freed blocks up to the largest size that it has seen freed, if that is under 32 MB. This one is never
    touched, so it costs nothing, there or elsewhere.
    """
    np.empty(30_000_000, np.uint8)
