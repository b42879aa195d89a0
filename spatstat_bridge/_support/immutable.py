"""Objects that cannot be changed once they are made."""

from __future__ import annotations

from typing import Any


class Immutable:
    """Public attributes cannot be assigned or deleted, cached properties included."""

    def __setattr__(self, name: str, value: Any) -> None:
        self._require_private(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        self._require_private(name)
        super().__delattr__(name)

    def _require_private(self, name: str) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a {type(self).__name__} is immutable; make a new one to change {name}")
