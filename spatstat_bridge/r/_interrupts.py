"""Keep Ctrl-C out of the frames that lie between R and a Python function that it calls."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Interrupts:
    """Python notices a signal at its next line, which while R runs is in one of rpy2's callbacks.

    An exception there is lost, and hands R a null pointer. So it waits until our own code can raise it.
    """

    def __init__(self) -> None:
        self._pending = self._allowed = False

    def _handle(self, *_: Any) -> None:
        if self._allowed:
            raise KeyboardInterrupt
        self._pending = True

    def keep(self) -> None:
        """Raise one when R returns, even if R code catches it first."""
        self._pending = True

    @contextmanager
    def held_back(self) -> Iterator[None]:
        is_main = threading.current_thread() is threading.main_thread()
        replaces = is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        allowed, self._allowed = self._allowed, False
        if replaces:
            signal.signal(signal.SIGINT, self._handle)
        try:
            yield
        finally:
            if replaces:
                signal.signal(signal.SIGINT, signal.default_int_handler)
            pending, self._pending, self._allowed = self._pending, False, allowed
            if pending:
                raise KeyboardInterrupt

    @contextmanager
    def allowed(self) -> Iterator[None]:
        if self._pending:
            self._pending = False
            raise KeyboardInterrupt
        try:
            self._allowed = True
            yield
        finally:
            self._allowed = False
