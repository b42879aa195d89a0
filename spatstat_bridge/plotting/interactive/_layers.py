"""The layers of an interactive map, as the plain data that `viewer.js` reads."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Array
from ..._support.wording import counted, listed, shown
from ...network._graph import LinearNetwork
from ...network._points import NetworkPoints
from .._contents import Pieces, line_width
from ._frame import Frame
from ._paints import Paint
from ._texts import RESULT_DIGITS, text_column

Layer = dict[str, Any]
Results = Sequence[tuple[str, Array]]  # named values for a tooltip

MOST_SHAPES = 500_000
_MOST_CELLS = 8_000_000
_MOST_COLUMNS = 12
_PIXELS_IN_A_POINT = 1.7


def require_room(count: int, noun: str, remedy: str) -> None:
    if count > MOST_SHAPES:
        raise ValueError(
            f"{counted(count, noun)} are too many for a browser, which is given {MOST_SHAPES:,} at most; {remedy}, "
            "or use plot(), or write a GeoPackage for a GIS"
        )


class Layers:
    """Gathers layers on one network, from the bottom up. `tooltip` names the marks and attributes to show."""

    def __init__(self, network: LinearNetwork, tooltip: Sequence[Hashable] | None) -> None:
        require_room(len(network.edges), "edge", "read a part of the network")
        self.network, self.frame = network, Frame(network)
        self._layers: list[Layer] = []
        self._wanted = [tooltip] if isinstance(tooltip, str) else None if tooltip is None else list(tooltip)
        self._known = list(() if network._edge_data is None else network._edge_data)
        self._attributes = self._table(network._edge_data)
        self.line_width = round(_PIXELS_IN_A_POINT * line_width(network), 2)

    def add_edges(self, paint: Paint, width: float) -> Layer:
        count = len(self.network.edges)
        whole = Pieces(np.arange(count), np.zeros(count), np.ones(count))
        lengths = f"length ({self.network._unit_label})", self.network.lengths
        return self.add_lines(whole, [paint], [lengths], width)

    def add_lines(self, pieces: Pieces, paints: list[Paint], results: Results, width: float | None = None) -> Layer:
        """The viewer shows one of the paints at a time, and all the `results` in the tooltip."""
        columns = [text_column(name, values, RESULT_DIGITS) for name, values in results]
        pieces = _merged(pieces, [each for each in [*paints, *columns] if "codes" in each])
        layer = {
            "kind": "lines",
            "xy": self.frame.encoded(pieces.ends(self.network)),
            "size": width or self.line_width,
            "table": {"columns": columns, "more": 0},
        }
        return self._add(layer, paints, pieces.edge, (pieces.low + pieces.high) / 2)

    def add_dots(self, points: NetworkPoints, paints: list[Paint], results: Results = (), largest: float = 11) -> Layer:
        require_room(len(points), "point", "map some of them")
        table = self._table(points._marks)
        if points._has_repeats:
            for column in table["columns"]:
                column["name"] += ", last point"
            results = [*results, ("points at this place", np.bincount(points._site)[points._site])]
        table["columns"][:0] = [text_column(name, values, RESULT_DIGITS) for name, values in results]
        layer = {
            "kind": "dots",
            "xy": self.frame.encoded(points.xy),
            "size": float(np.clip(250 / np.sqrt(max(len(points), 1)), 4, largest)),
            "table": table,
        }
        return self._add(layer, paints, points.edge, points.t)

    def description(self) -> dict[str, Any]:
        if unknown := [repr(name) for name in self._wanted or () if name not in self._known]:
            raise ValueError(
                f"tooltip: {listed(unknown)} is neither a mark of the points nor an attribute of the edges; "
                f"there are: {listed(dict.fromkeys(map(repr, self._known)), 20) or 'none'}"
            )
        shared = {"attributes": self._attributes, "lineWidth": self.line_width, "firstIndex": shown(0)}
        return self.frame.description() | shared | {"layers": self._layers}

    def _add(self, layer: Layer, paints: list[Paint], edge: Array, t: Array) -> Layer:
        layer |= {"paints": paints, "edges": np.diff(edge, prepend=0).tolist(), "crowded": self.frame.crowded(edge, t)}
        self._layers.append(layer)
        return layer

    def _table(self, table: pd.DataFrame | None) -> dict[str, Any]:
        """The columns for a tooltip, and how many `more` there are than it has room for."""
        if table is None:
            return {"columns": [], "more": 0}
        self._known += list(table)
        if self._wanted is None:
            names, more = list(table)[:_MOST_COLUMNS], max(table.shape[1] - _MOST_COLUMNS, 0)
        else:
            names, more = [name for name in self._wanted if name in table], 0
        if len(table) * len(names) > _MOST_CELLS:
            raise ValueError(
                f"tooltips with {len(names)} columns for {len(table):,} rows are too much for a browser; "
                "name fewer columns in tooltip"
            )
        return {"columns": [text_column(name, table[name]) for name in names], "more": more}


def _merged(pieces: Pieces, coded: list[dict[str, Any]]) -> Pieces:
    """Join neighbours on an edge that look and read the same. The `coded` lose their codes for the pieces that go."""
    codes = np.array([pieces.edge, *(each["codes"] for each in coded)])
    first = np.flatnonzero(np.diff(codes, axis=1, prepend=-2).any(axis=0))
    last = np.append(first[1:], len(pieces.edge)) - 1
    for each, kept in zip(coded, codes[1:, first], strict=True):
        each["codes"] = kept.tolist()
    return Pieces(pieces.edge[first], pieces.low[first], pieces.high[last])
