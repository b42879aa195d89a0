"""Behaviour shared by networks, points, fields and results."""

from __future__ import annotations

from typing import Any


class Immutable:
    """Public attributes cannot be assigned, cached properties included."""

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a {type(self).__name__} is immutable; make a new one to change {name}")
        super().__setattr__(name, value)


class Spatial:
    """Something with a place on the map: it has a `network`, and a `to_frame()` that starts with coordinates."""

    def to_geodataframe(self, crs: Any = None) -> Any:
        """The rows of ``to_frame()`` with their geometry, in `crs` if given. "source" means the CRS read."""
        from ..io._write import to_geodataframe

        return to_geodataframe(self, crs)


def restore(kind: type, arguments: dict[str, Any]) -> Any:
    """Unpickle through the constructor, which leaves caches out. Stored pickles name this function."""
    return kind(**arguments)
