"""Decide which coordinates are one vertex: those at one place, unless they are on different levels."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._support.checks import Array
from ..._support.grouping import equal_rows, first_rows, members
from ._drawing import CLEARANCE, Drawing, linked

_GROUND_WORDS = ("", "no", "n", "false", "f")


def levels_of(column: pd.Series) -> Array:
    """As numbers. No value means the ground, as in OpenStreetMap, and other words are levels far apart."""
    text = column.astype(object).where(column.notna(), "").map(str).str.strip().str.casefold()
    numbers = pd.to_numeric(text.where(~text.isin(_GROUND_WORDS), "0"), errors="coerce").to_numpy(float, copy=True)
    words = ~np.isfinite(numbers)
    numbers[words] = 1000.0 * (1 + pd.factorize(text[words], sort=True)[0])
    return numbers


def draw(xy: Array, segments: Array, node: Array | None, height: Array | None, level: Array | None) -> Drawing:
    """`node` and `height` belong to the coordinates, and `level` to the segments. Nodes overrule the other two."""
    # Hashing each axis alone is quicker than hashing pairs. Adding zero makes -0.0 and 0.0 one value.
    place = vertex = equal_rows(xy[:, 0] + 0.0, xy[:, 1] + 0.0)
    links = [segments[place[segments[:, 0]] == place[segments[:, 1]]]]  # a segment of no length joins its ends
    if node is not None:
        vertex = equal_rows(place, node)
    elif height is not None:
        vertex = equal_rows(place, _storeys(place, height))
    if node is None and level is not None:
        own_level = np.zeros(len(xy))
        own_level[segments] = level[:, None]
        spot, vertex = vertex, equal_rows(vertex, own_level)
        links.append(_ramps(spot, vertex, own_level, segments))
    if vertex is not place:
        vertex = pd.factorize(linked(vertex.max() + 1, vertex[np.vstack(links)])[vertex])[0]

    first = first_rows(vertex)
    heights = np.full(len(first), np.nan) if height is None else pd.Series(height).groupby(vertex).first().to_numpy()
    codes = np.zeros(len(segments), np.int64) if level is None else pd.factorize(level)[0]
    drawing = Drawing(xy[first], heights, np.zeros(len(first), bool), vertex[segments], np.arange(len(segments)), codes)
    if vertex is not place:
        through = drawing.degree > 1
        drawing.stacked[:] = through & (np.bincount(place[first], through)[place[first]] > 1)
    return drawing


def _storeys(place: Array, height: Array) -> Array:
    """Labels that differ where the heights at one place do. An unknown height goes with the lowest."""
    height = np.where(np.isnan(height), pd.Series(height).groupby(place).transform("min"), height)
    order = np.lexsort((height, place))
    storey = np.zeros(len(place), np.int64)
    storey[order[1:]] = np.cumsum(np.diff(height[order]) >= CLEARANCE)
    return storey


def _ramps(spot: Array, vertex: Array, level: Array, segments: Array) -> Array:
    """Pairs of coordinates to join: where a level ends, as a bridge does, it goes on as the nearest one there."""
    first = first_rows(vertex)
    ends = np.vstack([segments, segments[:, ::-1]])
    ends = ends[spot[ends[:, 0]] != spot[ends[:, 1]]]
    distinct = first_rows(equal_rows(vertex[ends[:, 0]], spot[ends[:, 1]]))
    passes = np.bincount(vertex[ends[distinct, 0]], minlength=len(first)) > 1
    shared = first[np.bincount(spot[first])[spot[first]] > 1]
    ramps = []
    for rows in members(spot[shared]):
        here = shared[rows].tolist()
        for end in (each for each in here if not passes[vertex[each]]):
            choices = [(abs(level[each] - level[end]), passes[vertex[each]], each) for each in here if each != end]
            ramps.append((end, min(choices)[-1]))
    return np.array(ramps, np.int64).reshape(-1, 2)
