"""Timing, memory, and the rows that benchmarks report."""

from __future__ import annotations

import resource
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg


def report(what: str, value: float, detail: str = "", *, most: float | None = None, least: float | None = None) -> None:
    limits = [f"{sign} {limit:,g}" for sign, limit in (("≥", least), ("≤", most)) if limit is not None]
    missed = (most is not None and not value <= most) or (least is not None and not value >= least)
    shown = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    print(f"| {what} | {shown}{' (MISSED)' * missed} | {', '.join(limits)} | {detail} |", flush=True)


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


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


def bare_cholesky(size: int, repeats: int = 1) -> Callable[[], None]:
    matrix = np.eye(size) + 0.5

    def factor() -> None:
        for _ in range(repeats):
            scipy.linalg.cholesky(matrix)

    return factor


def peak_gb() -> float:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
