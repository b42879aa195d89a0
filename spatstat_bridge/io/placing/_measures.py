"""The measure at both ends of every stretch of a route."""

from __future__ import annotations

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Array, listed, warn
from ...network._graph import LinearNetwork
from ..gis._attributes import column_called
from ..gis._crs import METRES, metres_in
from ..tables._headers import numeric_columns
from ._names import NamedRoads

_FIRST_AND_LAST = (("from", "to"), ("start", "end"), ("begin", "end"), ("beg", "end"), ("f", "t"), ("b", "e"))
_MEASURE_WORDS = [
    "m",
    "mp",
    "meas",
    "measure",
    "milepost",
    "milepoint",
    "milept",
    "mile",
    "km",
    "pk",
    "point",
    "chainage",
    "station",
]


def measured(network: LinearNetwork, roads: NamedRoads, along: Any, measure: str) -> pd.DataFrame:
    """The roads' stretches, with `m_enters` and `m_leaves`."""
    stretches, table = roads.stretches, network._roads.table
    has_m = "m_enters" in stretches and network._roads.stretches["m_enters"].nunique() > 0
    if along is None:
        along = "M" if has_m else _usual_columns(table, measure)
    if along is None:
        warn(
            f"the lines have no M values, so {measure!r} is taken as {network._unit_label} from the start of each "
            "route; confirm that with along='length', or give along= another unit or the lines' two columns of measures"
        )
        along = "length"
    if isinstance(along, tuple | list) and len(along) == 2:
        names = [column_called(table, name, "along", "the edges").name for name in along]
        return _between_columns(network, stretches, numeric_columns(table, names, "source_row"))
    if isinstance(along, str) and along == "M":
        if not has_m:
            raise ValueError("the lines have no M values; give along= two columns of measures, or 'length'")
        return stretches
    return _by_length(network, roads, _length_of_one(along, network))


def _usual_columns(table: pd.DataFrame, measure: str) -> tuple[Any, Any] | None:
    """Such as from_measure and to_measure, or BMP and EMP."""

    def plain(name: Any) -> str:
        return re.sub(r"[\W_]", "", str(name).casefold())

    columns = {plain(name): name for name in table}
    spellings = {
        spelled
        for word in (*_MEASURE_WORDS, plain(measure))
        for first, last in _FIRST_AND_LAST
        for spelled in ((first + word, last + word), (word + first, word + last))
    }
    found = sorted((columns[first], columns[last]) for first, last in spellings if {first, last} <= set(columns))
    if len(found) > 1:
        raise ValueError(f"the lines have several pairs of measures, {listed(found)}; choose one with along=")
    return found[0] if found else None


def _length_of_one(along: Any, network: LinearNetwork) -> float:
    """Of the measure's unit, in the network's."""
    if not isinstance(along, str) or (along != "length" and along not in METRES):
        raise ValueError(f"along= must be 'M', two columns, 'length', 'm', 'km', 'feet' or 'miles', not {along!r}")
    if along == "length":
        return 1.0
    if (metres := metres_in(network.crs, network.unit)) is None:
        raise ValueError(f"the network's unit is not known, so {along} cannot be converted; use along='length'")
    return METRES[along] / metres


def _ends(network: LinearNetwork, stretches: pd.DataFrame) -> Array:
    sides = stretches[["enters", "leaves"]].to_numpy().round().astype(int)
    return network.edges[stretches[["edge"]].to_numpy(), sides]


def _between_columns(network: LinearNetwork, stretches: pd.DataFrame, measures: Array) -> pd.DataFrame:
    stretches = stretches.sort_values("road", kind="stable", ignore_index=True)
    ends, (first, last) = _ends(network, stretches), measures[stretches["row"]].T
    follows = np.append(False, ends[1:, 0] == ends[:-1, 1])
    # Rows that follow one another with the same measures are one line, as in a network that we wrote.
    alike = ~np.diff(np.column_stack([stretches["road"], first, last]), axis=0, prepend=np.nan).any(axis=1)
    same_line = alike & (follows | (stretches["row"].diff() == 0).to_numpy())
    line, order = np.cumsum(~same_line), np.arange(len(ends))
    for each in np.unique(line[same_line & ~follows]):
        # The parts of one line may be stored in any order.
        rows = np.flatnonzero(line == each)
        edge, length = (stretches[name].to_numpy()[rows] for name in ("edge", "length"))
        walk = None if (edge < 0).any() else _walk(ends[rows], edge, length)
        if walk is not None and len(walk[0]) == len(rows) and not walk[1].any():
            order[rows] = rows[walk[0]]
    stretches = stretches.iloc[order]
    length = stretches["length"].groupby(line)
    after = length.cumsum() / length.transform("sum")
    before = after - stretches["length"] / length.transform("sum")
    return stretches.assign(m_enters=first + before * (last - first), m_leaves=first + after * (last - first))


def _by_length(network: LinearNetwork, roads: NamedRoads, unit: float) -> pd.DataFrame:
    routes = []
    for road, own in roads.stretches[roads.stretches["length"] > 0].groupby("road"):
        walk = None if (own["edge"] < 0).any() else _walk(_ends(network, own), *own[["edge", "length"]].to_numpy().T)
        if walk is None:
            raise ValueError(
                f"route {roads.names[road]!r} has gaps or branches, so the length along it is not defined; close gaps "
                "with the network's join_ends=, or give along= two columns with each line's first and last measure"
            )
        own, backwards = own.iloc[walk[0]], walk[1]
        after = own["length"].cumsum() / unit
        before = after.shift(fill_value=0.0)
        routes.append(own.assign(m_enters=before.where(~backwards, after), m_leaves=after.where(~backwards, before)))
    return pd.concat(routes) if routes else roads.stretches.assign(m_enters=np.nan, m_leaves=np.nan)


def _walk(ends: Array, edge: Array, lengths: Array) -> tuple[Array, Array] | None:
    """The stretches from the route's start, and which are drawn backwards. It runs as most of its length is drawn."""
    if (ends[1:, 0] == ends[:-1, 1]).all():
        return np.arange(len(ends)), np.zeros(len(ends), bool)
    proper = np.flatnonzero(ends[:, 0] != ends[:, 1])
    if not len(proper):
        return None
    rows = np.sort(proper[np.unique(edge[proper], return_index=True)[1]])
    at_vertex = defaultdict(list)
    for row in rows.tolist():
        for vertex in ends[row].tolist():
            at_vertex[vertex].append(row)
    if max(map(len, at_vertex.values())) > 2:
        return None
    tips = [vertex for vertex, found in at_vertex.items() if len(found) == 1]
    vertex, row = (tips[0], at_vertex[tips[0]][0]) if tips else (ends[rows[0], 0], rows[0])
    backwards: dict[int, bool] = {}
    while row not in backwards:
        backwards[row] = ends[row, 0] != vertex
        vertex = ends[row, 0 if backwards[row] else 1]
        row = next((each for each in at_vertex[vertex] if each != row), row)
    if len(backwards) < len(rows):
        return None
    order, against = np.array(list(backwards)), np.array(list(backwards.values()))
    turned = lengths[order] @ against > lengths[order].sum() / 2
    return (order[::-1], ~against[::-1]) if turned else (order, against)
