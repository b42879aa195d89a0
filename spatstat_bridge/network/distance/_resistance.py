"""Resistance distances: matrices and pairs."""

from __future__ import annotations

import numpy as np

from ..._support.audience import term
from ..._support.checks import Array
from ..._support.memory import require_memory
from ..._support.startup import Allowance
from ..._support.threads import spans, thread_each
from .._points import NetworkPoints, concatenate, require_points
from ._embedding import embed, embedding_loops, runs_of
from ._neighbors import NeighborIndex
from ._skeleton import Skeleton, locate

_BLOCK_ENTRIES = 2**19
_TILE_COLUMNS = 128
_PAIRS_AT_A_TIME = 10_000
# Of a small network: its junctions times the longest of their paths to a root.
_MOST_PATH_ENTRIES = 50_000
# In entries of a matrix. NumPy fills these in about half the time that loading numba takes.
_numpy_allowance = Allowance(6e6)


def _columns_of_matrix(points: NetworkPoints, others: NetworkPoints | None) -> NetworkPoints:
    """Check the arguments of a distance matrix, and that it fits in memory."""
    require_points(points, "points")
    others = points if others is None else require_points(others, "others", points.network)
    require_memory(
        1.1 * len(points) * len(others),
        f"a {len(points):,} x {len(others):,} matrix",
        "take blocks of rows, or find nearest neighbours with " + term("nearest()"),
    )
    return others


def empty_matrix(points: NetworkPoints, others: NetworkPoints | None) -> tuple[NetworkPoints, Array]:
    """The columns' points, and room for the distances."""
    others = _columns_of_matrix(points, others)
    return others, np.empty((len(points), len(others)))


def resistance_distance(points: NetworkPoints, others: NetworkPoints | None = None, *, paired: bool = False) -> Array:
    """Find the electrical resistance between points, when every edge is a wire of one unit per unit of length.

    This distance counts every route between two points, and not only the shortest. It equals the shortest path on a
    tree, is less where there are several routes, and is infinite between components. `Covariance` is built on it, and
    so is valid on any network. The result is exact.

    Parameters
    ----------
    points, others
        The rows and the columns. Without `others`, the columns are `points`.
    paired
        Give only the distance from each point to the one at the same index of `others`.

    Returns
    -------
    numpy.ndarray
        A matrix, or if `paired` a vector, in units of length.

    See Also
    --------
    geodesic_distance : The shortest path.
    nearest : Neighbours in this distance, without the whole matrix.

    References
    ----------
    - Klein and Randić (1993), "Resistance distance", *Journal of Mathematical Chemistry* 12, 81-95.
    - Anderes, Møller and Rasmussen (2020), "Isotropic covariance functions on graphs and their edges",
      arXiv:1710.01295.

    Examples
    --------
    >>> import spatstat_bridge as sb
    >>> triangle = sb.LinearNetwork([[0, 0], [3, 0], [0, 4]], [[0, 1], [1, 2], [2, 0]])
    >>> corners = triangle.vertex_points()
    >>> sb.resistance_distance(corners).round(2)
    array([[0.  , 2.25, 2.67],
           [2.25, 0.  , 2.92],
           [2.67, 2.92, 0.  ]])

    The first two corners are joined by routes of length 3 and 9, which in parallel give 1 / (1/3 + 1/9) = 2.25.
    """
    if paired:
        require_points(points, "points")
        return _paired_distances(points, require_points(others, "others", points.network))
    others, out = empty_matrix(points, others)
    _fill(points, others, out)
    return out


def fill_distances(points: NetworkPoints, others: NetworkPoints, out: Array) -> None:
    """Write the matrix into memory that the caller owns."""
    require_points(points, "points")
    require_points(others, "others", points.network)
    # The compiled loops do not check their bounds.
    if out.shape != (len(points), len(others)) or out.dtype != np.float64 or not out.flags.c_contiguous:
        raise ValueError(f"out must be a C-contiguous {len(points)} x {len(others)} array of doubles")
    _fill(points, others, out)


def upper_distances(points: NetworkPoints) -> Array:
    """The matrix among the points, right in its upper triangle. The rest is finite, and of no use."""
    _columns_of_matrix(points, None)
    out = np.zeros((len(points), len(points)))
    _fill(points, points, out, upper=True)
    return out


def _numpy_work(skeleton: Skeleton, rows: int, columns: int) -> float:
    """Roughly what NumPy spends on a matrix, in entries. Wide ones count for more, since its blocks would be large."""
    junctions, levels = len(skeleton.factor.depth), skeleton.factor.depth.max() + 1
    anchor_pairs = min(2 * rows, junctions) * min(2 * columns, junctions)
    return max(rows, 100) * columns + levels * (anchor_pairs / 10 + 2_000)


def _fill(points: NetworkPoints, others: NetworkPoints, out: Array, upper: bool = False) -> None:
    if out.size == 0:
        return
    skeleton = points.network._skeleton
    path_entries = len(skeleton.factor.depth) * (skeleton.factor.depth.max() + 1)
    # On a small network the compiled loops add in order, so that NumPy can stand in for them.
    in_order = bool(path_entries <= _MOST_PATH_ENTRIES)
    in_numpy = in_order and _numpy_allowance.covers(_numpy_work(skeleton, len(points), len(others)))
    loops = embedding_loops(in_numpy)

    places = other_places = locate(points)
    rows, row_anchors = columns, column_anchors = embed(skeleton, places, share_junctions=True, in_numpy=in_numpy)
    if others is not points:
        other_places = locate(others)
        columns, column_anchors = embed(skeleton, other_places, share_junctions=True, in_numpy=in_numpy)

    longest_path = max(np.diff(anchors.start).max() for anchors in (row_anchors, column_anchors))

    def table_for(chosen: Array) -> Array:
        table = np.empty((len(chosen), len(column_anchors.node)))

        def fill(span: slice) -> None:
            scratch = np.empty((_TILE_COLUMNS + 1, longest_path + 1)), np.empty(_TILE_COLUMNS, np.int64)
            loops.anchor_table(
                skeleton.factor, row_anchors, chosen[span], column_anchors, table[span], in_order, *scratch
            )

        thread_each(fill, spans(len(chosen), 2**16 // table.shape[1] + 64))
        return table

    # With few anchors, one table serves every block of rows.
    anchor_count = len(row_anchors.node)
    small = anchor_count * len(column_anchors.node) <= max(out.size // 10, _BLOCK_ENTRIES // 2)
    whole_table = table_for(np.arange(anchor_count)) if small else None
    both_sides = places, rows, other_places, columns, runs_of(columns, rows.run_chain)

    def fill_block(span: slice) -> None:
        first_run, last_run = rows.run[rows.order[[span.start, span.stop - 1]]]
        table, slots = whole_table, rows.run_anchors[first_run : last_run + 1]
        if table is None:
            chosen, slots = np.unique(slots, return_inverse=True)
            table, slots = table_for(chosen), slots.reshape(-1, 2)
        work = np.empty((5, len(others)))
        loops.expand_table(table, slots, first_run, span.start, span.stop, *both_sides, out, work, upper)

    thread_each(fill_block, spans(len(points), max(8, _BLOCK_ENTRIES // len(others))))


def _paired_distances(points: NetworkPoints, others: NetworkPoints) -> Array:
    if len(points) != len(others):
        raise ValueError(f"paired distances need equally many points, not {len(points)} and {len(others)}")
    out = np.empty(len(points))
    for span in spans(len(points), _PAIRS_AT_A_TIME):
        index = NeighborIndex(concatenate([points[span], others[span]]))
        pairs = np.arange(2 * len(out[span])).reshape(2, -1).T
        out[span] = index.among(pairs)[:, 1]  # a pair's packed triangle is 0, its distance, 0
    return out
