"""The loops of `_embedding_loops.py` that fill a matrix, in NumPy, so that a small job never loads numba.

Each makes the same operations in the same order as its namesake, and so gives the same bits, which a test holds them
to. They take the same arguments, and have no use for the scratch space.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._support.checks import Array
from ._skeleton import Factor, Places

if TYPE_CHECKING:
    from ._embedding import Anchors, Embedding


def _paths(factor: Factor, nodes: Array) -> Array:
    """For each level, the junction that each node's path has there, or -1 below the node."""
    paths, owners = np.full((factor.depth.max() + 1, len(nodes)), -1), np.arange(len(nodes))
    while len(nodes):
        paths[factor.depth[nodes], owners] = nodes
        climbing = factor.parent[nodes] >= 0
        nodes, owners = factor.parent[nodes[climbing]], owners[climbing]
    return paths


def solve_paths(
    factor: Factor, ends: Array, fractions: Array, slots: Array, anchors: Anchors, resistance: Array, _work: Array
) -> None:
    paths = _paths(factor, ends.min(axis=1))
    levels = np.arange(len(paths))
    weights = np.zeros((len(factor.depth), len(levels)))
    junction_of_entry = np.repeat(np.arange(len(factor.depth)), np.diff(factor.start))
    weights[junction_of_entry, factor.depth[factor.ancestor]] = factor.weight

    # By end, chain and level. Below a chain's path the entries are zero, so junction -1 adds nothing.
    solved = (factor.depth[ends].T[:, :, None] == levels).astype(float)
    resistance[:] = 0.0
    for level in levels[::-1]:
        solved[:, :, :level] += weights[paths[level], :level] * solved[:, :, level, None]
        solved[:, :, level] *= factor.scale[paths[level]]
        resistance += (solved[0, :, level] - solved[1, :, level]) ** 2

    chain, side = np.nonzero(slots >= 0)
    fraction, on_path = fractions[chain, side, None], paths.T[chain] >= 0
    vectors = (1 - fraction) * solved[0, chain] + fraction * solved[1, chain]
    entries = anchors.start[slots[chain, side], None] + levels
    anchors.coordinates[entries[on_path]] = vectors[on_path]


def _by_level(factor: Factor, anchors: Anchors, chosen: Array) -> tuple[Array, Array, Array]:
    """The anchors' paths, their coordinates, and the tails of `write_tails`, with a row for each level."""
    paths = _paths(factor, anchors.node[chosen])
    entries = anchors.start[chosen] + np.arange(len(paths))[:, None]
    coordinates = np.where(paths >= 0, anchors.coordinates.take(entries, mode="clip"), 0.0)
    tails = np.cumsum(np.vstack([anchors.bridge[chosen], coordinates[::-1] ** 2]), axis=0)[::-1]
    return paths, coordinates, tails


def anchor_table(
    factor: Factor, rows: Anchors, chosen: Array, columns: Anchors, table: Array, in_order: bool, *_scratch: Array
) -> None:
    assert in_order, "NumPy cannot imitate the order in which vector instructions add"
    row_paths, x, row_tails = _by_level(factor, rows, chosen)
    column_paths, y, column_tails = _by_level(factor, columns, np.arange(len(columns.node)))
    shared, gaps = np.zeros(table.shape, np.int32), np.zeros(table.shape)
    for level, junctions in enumerate(row_paths):
        together = (junctions[:, None] == column_paths[level]) & (junctions[:, None] >= 0)
        shared += together
        gaps += (x[level, :, None] - y[level]) ** 2 * together
    row, column = np.arange(len(chosen))[:, None], np.arange(len(columns.node))
    table[:] = gaps + (row_tails[shared, row] + column_tails[shared, column])


def expand_table(
    table: Array,
    slots: Array,
    first_run: int,
    first: int,
    last: int,
    places: Places,
    rows: Embedding,
    other_places: Places,
    columns: Embedding,
    twins: Array,
    out: Array,
    _work: Array,
    upper: bool,
) -> None:
    points = rows.order[first:last]
    runs, own = rows.run[points], places.take(points)
    low, high = slots[runs - first_run].T
    to_start, to_end = (table.take(anchors, axis=1) for anchors in columns.run_anchors[columns.run].T)
    s, t = rows.share[points, None], columns.share
    like = (1 - s) * (1 - t) * to_start[low] + s * t * to_end[high]
    unlike = (1 - s) * t * to_end[low] + s * (1 - t) * to_start[high]
    bulge = np.where(own.component[:, None] == other_places.component, columns.bulge, np.inf)
    block = (like + unlike) + (rows.bulge[points, None] + bulge)
    if upper:
        block = np.where(points[:, None] <= np.arange(len(t)), block, out[points])

    i, j = np.nonzero(twins[runs, None] == columns.run)
    on_one_edge = np.abs(own.t[i] - other_places.t[j]) * own.edge_length[i]
    gap = np.where(own.edge[i] == other_places.edge[j], on_one_edge, np.abs(own.position[i] - other_places.position[j]))
    fraction = gap / rows.run_length[runs[i]]
    block[i, j] = gap * (1 - fraction) + fraction * fraction * rows.run_resistance[runs[i]]
    out[points] = block
