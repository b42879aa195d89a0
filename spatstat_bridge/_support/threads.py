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
def _blas_libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set_blas_threads(library: Any, count: int) -> None:
    library.set_num_threads(count)
    # Newer threadpoolctl heeds only the thread that set OpenBLAS's count, until that thread gives it up.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


@functools.cache
def _count_is_shared(library: Any) -> bool:
    """Whether other threads see the count of one that was just set. With MKL or OpenMP they may not."""
    seen = []
    thread = threading.Thread(target=lambda: seen.append(library.get_num_threads()))
    thread.start()
    thread.join()
    return seen == [1]


class _BlasLimit:
    """Holds each BLAS at one thread. A count is restored when the last holder that depends on it leaves."""

    def __init__(self) -> None:
        # Re-entrant, since the garbage collector may close a generator that is a holder at any moment.
        self._lock = threading.RLock()
        self._holders: dict[object, int] = {}  # each one's thread
        self._former_counts: dict[tuple[Any, int | None], int] = {}  # by library, and thread unless it is shared
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(
                before=self._lock.acquire, after_in_parent=self._lock.release, after_in_child=self._after_fork
            )

    def hold(self, holder: object) -> None:
        libraries, thread = _blas_libraries(), threading.get_ident()  # outside the lock, since it imports
        with self._lock:
            self._holders[holder] = thread
            for library in libraries:
                count = library.get_num_threads()
                if count == 1:
                    continue
                _set_blas_threads(library, 1)
                if library.get_num_threads() == 1:  # or else the user's own limit, from another thread, prevails
                    self._former_counts.setdefault((library, None if _count_is_shared(library) else thread), count)

    def release(self, holder: object) -> None:
        thread = threading.get_ident()
        with self._lock:
            self._holders.pop(holder, None)
            if thread not in self._holders.values():
                self._restore(thread)
            if not self._holders:
                self._restore(None)

    def _restore(self, thread: int | None) -> None:
        for library in _blas_libraries():
            if count := self._former_counts.pop((library, thread), None):
                _set_blas_threads(library, count)

    def _after_fork(self) -> None:
        """Only the thread that forked lives on in the child, so the other holders would never leave."""
        self._lock.release()
        for holder, thread in self._holders.copy().items():
            if thread != threading.get_ident():
                self.release(holder)


_blas_limit = _BlasLimit()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Run BLAS on one thread, where its rounding is reproducible. Any number of threads may be inside."""
    holder = object()
    try:
        _blas_limit.hold(holder)
        yield
    finally:
        _blas_limit.release(holder)
