"""Threads within one process. How work is cut up never depends on their number, so results do not."""

from __future__ import annotations

import functools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_inside = threading.local()
_blas_lock = threading.Lock()


def thread_count() -> int:
    """One inside a worker; otherwise the usable cores, capped by OMP_NUM_THREADS."""
    if getattr(_inside, "worker", False):
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores, int(limit))) if limit.isdigit() else cores


def spans(count: int, size: int) -> list[slice]:
    size = max(1, int(size))
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


@contextmanager
def as_worker() -> Iterator[None]:
    """Keep the enclosed work from starting threads of its own."""
    before = getattr(_inside, "worker", False)
    _inside.worker = True
    try:
        yield
    finally:
        _inside.worker = before


def thread_map(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """Results in order, with few tasks in flight, so that memory is bounded and Ctrl-C is prompt."""
    threads = min(thread_count(), len(items))
    if threads <= 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads, initializer=setattr, initargs=(_inside, "worker", True))
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > threads + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def thread_each(function: Callable[[Item], object], items: Sequence[Item]) -> None:
    deque(thread_map(function, items), maxlen=0)


@functools.cache
def _blas_controller() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Run BLAS on one thread, where its rounding is reproducible.

    The setting is global, so the thread that comes first makes it and restores it.
    """
    if not _blas_lock.acquire(blocking=False):
        yield
        return
    try:
        with _blas_controller().limit(limits=1, user_api="blas"):
            yield
    finally:
        _blas_lock.release()
