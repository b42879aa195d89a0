"""The lifetime of joblib's worker processes. They end with their parent, however it ends."""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import threading
import time
from typing import Any

_SECONDS_BETWEEN_LOOKS = 0.2
_owner_of_workers: int | None = None


def own_backend() -> Any:
    """joblib's usual backend, with workers that watch this process. None if the user has chosen another kind."""
    from joblib.parallel import LokyBackend, get_active_backend

    active, _ = get_active_backend()
    if type(active) is not LokyBackend:
        return None
    backend = _watching_backend_class()()
    vars(backend).update(vars(active))
    return backend


@functools.cache
def _watching_backend_class() -> Any:
    from joblib.parallel import LokyBackend

    class WatchingBackend(LokyBackend):
        def configure(self, *arguments: Any, **options: Any) -> int:
            global _owner_of_workers
            _owner_of_workers = os.getpid()
            _start_quiet_tracker()
            settings = getattr(self, "backend_kwargs", {}) | options
            users_setup = settings.get("initializer"), settings.get("initargs", ())
            options |= {"initializer": _start_worker, "initargs": (os.getpid(), *users_setup)}
            return super().configure(*arguments, **options)

    return WatchingBackend


def _start_quiet_tracker() -> None:
    """joblib's tracker frees the semaphores of a parent that never shut Python down. It need not warn of that."""
    from joblib.externals.loky.backend import resource_tracker

    quiet = "ignore:resource_tracker:UserWarning"
    sys.warnoptions.append(quiet)  # the tracker's process is started with these
    try:
        resource_tracker.ensure_running()
    finally:
        sys.warnoptions.remove(quiet)


def _start_worker(parent_id: int, users_initializer: Any, arguments: tuple[Any, ...]) -> None:
    end_with_parent(parent_id)
    if users_initializer is not None:
        users_initializer(*arguments)


def end_with_parent(parent_id: int) -> None:
    threading.Thread(target=_watch, args=(parent_id,), daemon=True).start()


def _watch(parent_id: int) -> None:
    import psutil

    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(1)


def workers_are_inherited() -> bool:
    """Whether this is a fork of a process with joblib's workers. It lacks the threads that would talk to them."""
    return _owner_of_workers not in (None, os.getpid())
