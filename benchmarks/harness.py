"""Timing, memory, and the rows that benchmarks report."""

from __future__ import annotations

import os
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

import numpy as np
from scipy.linalg.lapack import dpotrf
from threadpoolctl import threadpool_limits

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_missed: list[str] = []


def report(what: str, value: float, detail: str = "", *, most: float | None = None, least: float | None = None) -> None:
    limits = [f"{sign} {limit:,g}" for sign, limit in (("≥", least), ("≤", most)) if limit is not None]
    missed = (most is not None and not value <= most) or (least is not None and not value >= least)
    if missed:
        _missed.append(what)
    shown = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    print(f"| {what} | {shown}{' (MISSED)' * missed} | {', '.join(limits)} | {detail} |", flush=True)


def run_and_exit(benchmark: Callable[[], None]) -> None:
    """Exit with a failure if a row missed its target, even if the benchmark then skipped the rest."""
    try:
        benchmark()
    except SystemExit as stop:
        if stop.code:
            raise
    sys.exit(1 if _missed else 0)


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold the package, BLAS and child processes to one thread, for a fair race. Also a decorator."""
    with mock.patch.dict(os.environ, dict.fromkeys(_THREAD_VARIABLES, "1")), threadpool_limits(1):
        yield


class BareCholesky:
    """LAPACK's factorization and nothing else. It times itself, to leave out refilling the matrix."""

    def __init__(self, size: int, repeats: int = 1) -> None:
        self._matrix, self._repeats = np.empty((size, size), order="F"), repeats

    def __call__(self) -> float:
        total = 0.0
        for _ in range(self._repeats):
            self._matrix.fill(0.5)
            np.fill_diagonal(self._matrix, 1.5)
            start = time.perf_counter()
            factor, failure = dpotrf(self._matrix, lower=True, clean=False, overwrite_a=True)
            total += time.perf_counter() - start
            assert not failure and factor is self._matrix
        return total


def bare_cholesky(size: int, repeats: int = 1) -> BareCholesky:
    return BareCholesky(size, repeats)


def seconds(work: Callable[[], Any]) -> float:
    if isinstance(work, BareCholesky):
        return work()
    return timed(work)[0]


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The seconds taken, and the result."""
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def race(*works: Callable[[], Any], rounds: int = 5) -> list[float]:
    """Median seconds of each, taken in turns after one warm-up, so that both see the same machine."""
    times = []
    for _ in range(rounds + 1):
        times.append([])
        for work in works:
            time.sleep(0.2)  # BLAS's threads spin for a while after a call, and would slow the next runner
            times[-1].append(seconds(work))
    return [statistics.median(column) for column in zip(*times[1:], strict=True)]


def against(ours: float, theirs: float) -> str:
    return f"{ours:.3g} s against {theirs:.3g} s"


def peak_gb() -> float:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
