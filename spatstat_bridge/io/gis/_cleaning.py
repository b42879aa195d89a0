"""Make segments into a graph: merge their ends, split their crossings, and drop those that are no edge."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._support.checks import Array
from .._files import geo_module


def merge_equal(xy: Array) -> tuple[Array, Array]:
    """The distinct places in order of first appearance, and each row's place."""
    # Hashing each axis alone is quicker than hashing pairs. Adding zero makes -0.0 and 0.0 one value.
    x, y = (pd.factorize(xy[:, axis] + 0.0)[0] for axis in (0, 1))
    label, distinct = pd.factorize(x * len(xy) + y)
    places = np.empty((len(distinct), 2))
    places[label] = xy
    return places, label


def snap_together(xy: Array, segments: Array, tolerance: float) -> Array:
    """For each vertex, the one that it joins.

    Busier vertices stay put and take in those within reach. Nothing moves twice, so a densely drawn line does
    not collapse into one point.
    """
    from scipy.spatial import cKDTree

    pairs = cKDTree(xy).query_pairs(tolerance, output_type="ndarray")
    rank = np.argsort(np.argsort(-np.bincount(segments.ravel(), minlength=len(xy)), kind="stable"))
    pairs = np.take_along_axis(pairs, rank[pairs].argsort(axis=1), axis=1)
    leader = list(range(len(xy)))
    for first, second in pairs[np.argsort(rank[pairs[:, 0]], kind="stable")].tolist():
        if leader[first] == first and leader[second] == second:
            leader[second] = first
    return np.array(leader)


def split_at_crossings(xy: Array, segments: Array, reach: float) -> tuple[Array, Array, Array]:
    """Cut segments where another crosses them, or ends within `reach` of them.

    Gives the vertices, the pieces, and the segment of each piece.
    """
    shapely = geo_module("shapely")
    lines = shapely.linestrings(xy[segments])
    tree = shapely.STRtree(lines)
    first, second = tree.query(lines, predicate="crosses")
    first, second = first[first < second], second[first < second]
    crossings, pair = shapely.get_coordinates(shapely.intersection(lines[first], lines[second]), return_index=True)
    used = np.unique(segments)
    touching, touched = tree.query(shapely.points(xy[used]), predicate="dwithin", distance=reach)
    fresh = len(xy) + np.arange(len(crossings))
    xy = np.vstack([xy, crossings])
    segment, vertex = (
        np.concatenate([first[pair], second[pair], touched]),
        np.concatenate([fresh, fresh, used[touching]]),
    )

    start, step = xy[segments[segment, 0]], np.diff(xy[segments[segment]], axis=1)[:, 0]
    along = ((xy[vertex] - start) * step).sum(axis=1) / (step**2).sum(axis=1)
    inside = (along > 0) & (along < 1) & (vertex[:, None] != segments[segment]).all(axis=1)
    every = np.arange(len(segments))
    segment = np.concatenate([every, segment[inside], every])
    vertex = np.concatenate([segments[:, 0], vertex[inside], segments[:, 1]])
    order = np.lexsort((np.concatenate([np.zeros(len(every)), along[inside], np.ones(len(every))]), segment))
    segment = segment[order]
    # Three lines through one place give crossings that differ by rounding.
    vertex = snap_together(xy, segments, 1e-12 * np.abs(xy).max())[vertex[order]]
    piece = np.flatnonzero((segment[1:] == segment[:-1]) & (vertex[1:] != vertex[:-1]))
    return xy, np.column_stack([vertex[piece], vertex[piece + 1]]), segment[piece]


def proper_edges(segments: Array) -> tuple[Array, Array]:
    """Masks of the segments of zero length, and of those that repeat an earlier one in either direction."""
    low, high = np.minimum(*segments.T), np.maximum(*segments.T)
    empty = low == high
    return empty, pd.Index(low * (high.max(initial=0) + 1) + high).duplicated() & ~empty
