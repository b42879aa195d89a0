"""The coordinates of an interactive map: longitude and latitude if the network has them, or else its own."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._support.checks import Array
from ..._support.optional import optional_module
from ...network._graph import LinearNetwork
from .._carriageways import directions, gaps_beside

if TYPE_CHECKING:
    from pyproj import Transformer

_LAST_LATITUDE = 85  # of the web's maps
_STEPS = 2**24  # across the network, to which coordinates are rounded
_RULER_MARKS = 1000  # the gaps between lines are whole numbers of these


class Frame:
    """Puts the places of one network on the map, as whole numbers of steps from its corner."""

    def __init__(self, network: LinearNetwork) -> None:
        self.network = network
        self._to_degrees = _to_degrees(network)
        placed = self._placed(network.vertices)
        self.low, self.high = placed.min(axis=0), placed.max(axis=0)
        self._ruler = np.ptp(network.vertices, axis=0).max() / 1000
        self._step = float((self.high - self.low).max() / _STEPS)

    @property
    def is_on_earth(self) -> bool:
        return self._to_degrees is not None

    def description(self) -> dict[str, Any]:
        """The ruler is a line of known length, from which the viewer finds the size of the gaps."""
        middle = self.network.vertices.mean(axis=0)
        ends = self._placed(np.array([middle, middle + np.array([self._ruler, 0])]))
        return {
            "low": self.low.tolist(),
            "high": self.high.tolist(),
            "step": self._step,
            "ruler": {"ends": ends.tolist(), "length": _RULER_MARKS},
        }

    def encoded(self, xy: Array) -> list[int]:
        """Each place as the steps from the one before, which is short to write: 0, 0 where two pieces meet."""
        steps = np.round((self._placed(xy.reshape(-1, 2)) - self.low) / self._step).astype(np.int64)
        return np.diff(steps, axis=0, prepend=0).ravel().tolist()

    def crowded(self, edge: Array, t: Array) -> list[list[Any]]:
        """For each place with a line close beside it: its row, its edge's angle, and the gaps, -1 for none."""
        gaps = gaps_beside(self.network, edge, t)
        rows = np.flatnonzero(np.isfinite(gaps).any(axis=1))
        east, north = directions(self.network)[edge[rows]].T
        steps = np.where(np.isinf(gaps), -1, np.round(gaps / self._ruler * _RULER_MARKS))
        left, right = steps[rows].astype(int).T
        return [rows.tolist(), np.arctan2(north, east).round(2).tolist(), left.tolist(), right.tolist()]

    def _placed(self, xy: Array) -> Array:
        if self._to_degrees is None:
            return xy
        longitude, latitude = self._to_degrees.transform(*np.vstack([self.network.vertices[:1], xy]).T)
        # A network that crosses the 180th meridian stays in one piece.
        longitude -= 360 * np.round((longitude - longitude[0]) / 360)
        return np.column_stack([longitude, latitude])[1:]


def _to_degrees(network: LinearNetwork) -> Transformer | None:
    """None for a network that the web's maps do not show: one with no CRS, with a site's own, or at a pole."""
    if network.crs is None:
        return None
    pyproj = optional_module("pyproj", "maps")
    try:
        transformer = pyproj.Transformer.from_crs(network.crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        return None
    latitude = transformer.transform(*network.vertices.T)[1]
    if not np.isfinite(latitude).all():
        raise ValueError("the network lies outside the area of its crs, so it has no place on a map; check the crs")
    return transformer if np.abs(latitude).max() <= _LAST_LATITUDE else None
