"""Recognize the columns of a table by their many names."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._support.checks import Array, floats, listed

_PLANE = [("x", "y"), ("coordx", "coordy"), ("xcoord", "ycoord"), ("xcoordinate", "ycoordinate"), ("pointx", "pointy"),
          ("easting", "northing"), ("east", "north")]  # fmt: skip
_GLOBE = [(lon, lat) for lon in ("lon", "long", "lng", "longitude") for lat in ("lat", "latitude")]
_GLOBE.append(("decimallongitude", "decimallatitude"))
_ENDS = [("0", "1"), ("1", "2"), ("from", "to"), ("start", "end")]
LINKS = [("from", "to"), ("u", "v"), ("source", "target"), ("start", "end"), ("fromnode", "tonode"), ("i", "j")]
IDENTIFIERS = [("id",), ("vertex",), ("node",), ("osmid",), ("nodeid",), ("vertexid",), ("name",), ("row",)]
GEOMETRIES = [("geometry",), ("wkt",), ("geom",), ("thegeom",)]


def _simple(name: Any) -> str:
    """Without case, punctuation or a unit in brackets."""
    return re.sub(r"[\W_]", "", re.sub(r"[(\[].*[)\]]", "", str(name)).casefold())


def matching(columns: Iterable[Any], choices: Iterable[Sequence[str]]) -> list[tuple[Any, ...]]:
    """The sets of columns that spell one of `choices`. Of two alike, as x and X, the plainest is taken."""
    found: dict[str, Any] = {}
    for column in columns:
        if _simple(column) not in found or column == _simple(column):
            found[_simple(column)] = column
    return [tuple(found[name] for name in names) for names in choices if all(name in found for name in names)]


def named(columns: Sequence[Any], name: str) -> Any:
    """The column that the user means by `name`, or None."""
    return name if name in columns else next((each[0] for each in matching(columns, [[_simple(name)]])), None)


class Axes(NamedTuple):
    columns: tuple[Any, ...]
    in_degrees: bool


def point_axes(columns: Sequence[Any], x: str | None = None, y: str | None = None) -> list[Axes]:
    if (x is None) != (y is None):
        raise ValueError("give both x= and y=, or neither")
    if x is not None and y is not None:
        pair = named(columns, x), named(columns, y)
        return [] if None in pair else [Axes(pair, pair in matching(pair, _GLOBE))]
    return [Axes(pair, globe) for globe in (False, True) for pair in matching(columns, _GLOBE if globe else _PLANE)]


def segment_axes(columns: Sequence[Any]) -> list[Axes]:
    def spellings(pairs: list[tuple[str, str]]) -> Iterable[list[str]]:
        for x, y in pairs:
            for start, end in _ENDS:
                yield [x + start, y + start, x + end, y + end]
                yield [start + x, start + y, end + x, end + y]
            yield [x, y, x + "end", y + "end"]

    return [
        Axes(four, globe)
        for globe in (False, True)
        for four in matching(columns, spellings(_GLOBE if globe else _PLANE))
    ]


def only(found: list[Axes], columns: Sequence[Any], wanted: str) -> Axes:
    if not found:
        raise ValueError(f"the table has no {wanted}; its columns are: {listed(columns, 12)}")
    if len(found) > 1:
        sets = " and ".join(", ".join(map(str, each.columns)) for each in found)
        raise ValueError(f"the table has more than one set of coordinates ({sets}); choose with x= and y=, or drop one")
    return found[0]


def numeric_columns(table: pd.DataFrame, names: Sequence[Any], noun: str) -> Array:
    """`noun` is what the table's index counts."""
    for name in names:
        if not pd.api.types.is_numeric_dtype(table[name]):
            column = table[name].dropna().astype(str)
            bad = column[pd.to_numeric(column.str.replace(",", "."), errors="coerce").isna()]
            if len(bad):
                raise ValueError(
                    f"{noun} {bad.index[0]}, column {name!r}: {bad.iloc[0]!r} is not a number; correct or remove it"
                )
    return np.column_stack([floats(table[name], f"column {name!r}") for name in names])
