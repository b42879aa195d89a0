"""Compiled loops that make embedding vectors and take distances between them.

`_embedding_arrays.py` repeats those that fill a matrix, bit for bit, so a change to one needs the same there.
"""

import numpy as np

from ..._support.checks import Array
from ..._support.compiled import compiled_inner, compiled_sum
from ._embedding import Anchors, Embedding
from ._skeleton import Factor, Places


@compiled_inner
def solve_paths(
    factor: Factor, ends: Array, fractions: Array, slots: Array, anchors: Anchors, resistance: Array, work: Array
) -> None:
    """Forward solves for both ends of each chain at once: one end is an ancestor of the other."""
    first, second = work[0], work[1]
    for chain in range(len(ends)):
        node = min(ends[chain, 0], ends[chain, 1])
        size = factor.depth[node] + 1
        for level in range(size):
            first[level] = level == factor.depth[ends[chain, 0]]
            second[level] = level == factor.depth[ends[chain, 1]]
        total = 0.0
        for level in range(size - 1, -1, -1):
            from_first, from_second = first[level], second[level]
            # Ancestors come in stretches of consecutive depths, and a stretch takes vector instructions.
            for stretch in range(factor.first_stretch[node], factor.first_stretch[node + 1]):
                entry, top = factor.stretch_entry[stretch], factor.stretch_depth[stretch]
                for k in range(factor.stretch_entry[stretch + 1] - entry):
                    first[top + k] += factor.weight[entry + k] * from_first
                    second[top + k] += factor.weight[entry + k] * from_second
            first[level], second[level] = from_first * factor.scale[node], from_second * factor.scale[node]
            total += (first[level] - second[level]) ** 2
            node = factor.parent[node]
        resistance[chain] = total
        for side in range(2):
            if slots[chain, side] >= 0:
                vector, fraction = anchors.coordinates[anchors.start[slots[chain, side]] :], fractions[chain, side]
                for level in range(size):
                    vector[level] = (1 - fraction) * first[level] + fraction * second[level]


@compiled_sum
def squared_norm(x: Array, start: int, stop: int) -> float:
    total = 0.0
    for k in range(np.uint64(start), np.uint64(stop)):
        total += x[k] * x[k]
    return total


@compiled_sum
def squared_gap(x: Array, x_start: int, y: Array, y_start: int, count: int) -> float:
    # Unsigned indexes spare the check for negative ones, which would block vector instructions.
    total = 0.0
    for k in range(np.uint64(count)):
        gap = x[np.uint64(x_start) + np.uint64(k)] - y[np.uint64(y_start) + np.uint64(k)]
        total += gap * gap
    return total


@compiled_inner
def squared_gap_in_order(x: Array, x_start: int, y: Array, y_start: int, count: int) -> float:
    total = 0.0
    for k in range(np.uint64(count)):
        total += (x[np.uint64(x_start) + np.uint64(k)] - y[np.uint64(y_start) + np.uint64(k)]) ** 2
    return total


@compiled_inner
def shared_levels(head: Array, parent: Array, depth: Array, first: int, second: int) -> int:
    """How many junctions two paths to the root have in common."""
    while head[first] != head[second]:
        if head[first] > head[second]:
            first, second = second, first
        first = parent[head[first]]
        if first < 0:
            return 0
    return min(depth[first], depth[second]) + 1


@compiled_inner
def within_chain(gap: float, length: float, resistance: float) -> float:
    """The resistance between two points `gap` apart on a chain whose ends are `resistance` apart."""
    fraction = gap / length
    return gap * (1 - fraction) + fraction * fraction * resistance


@compiled_inner
def chain_gap(places: Places, point: int, others: Places, other: int) -> float:
    if places.edge[point] == others.edge[other]:
        return abs(places.t[point] - others.t[other]) * places.edge_length[point]
    return abs(places.position[point] - others.position[other])


@compiled_inner
def write_tails(vector: Array, bridge: float, tails: Array) -> None:
    """tails[k] is the bridge plus the squared length of the vector from level k down."""
    tails[len(vector)] = bridge
    for level in range(len(vector) - 1, -1, -1):
        tails[level] = tails[level + 1] + vector[level] ** 2


@compiled_inner
def anchor_table(
    factor: Factor,
    rows: Anchors,
    chosen: Array,
    columns: Anchors,
    table: Array,
    in_order: bool,
    tails: Array,
    links: Array,
) -> None:
    """Distances from the chosen anchors to all of `columns`, as if on different chains of one component.

    Columns go in tiles that stay in the cache. `tails` has a row for each column of a tile, and one more;
    `links` an entry for each. Adding `in_order` is slower on long paths.
    """
    head, parent, depth = factor.head, factor.parent, factor.depth
    x, y, width = rows.coordinates, columns.coordinates, len(tails) - 1
    for first in range(0, len(columns.node), width):
        last = min(first + width, len(columns.node))
        for column in range(first, last):
            write_tails(
                y[columns.start[column] : columns.start[column + 1]], columns.bridge[column], tails[column - first]
            )
            previous = columns.node[max(column - 1, first)]
            links[column - first] = shared_levels(head, parent, depth, previous, columns.node[column])
        for slot in range(len(chosen)):
            row = chosen[slot]
            write_tails(x[rows.start[row] : rows.start[row + 1]], rows.bridge[row], tails[width])
            shared = links[0]
            for column in range(first, last):
                # Of three paths' overlaps, the two shortest are equal. That mostly spares climbing the tree.
                if shared == links[column - first]:
                    shared = shared_levels(head, parent, depth, rows.node[row], columns.node[column])
                else:
                    shared = min(shared, links[column - first])
                if in_order:
                    gaps = squared_gap_in_order(x, rows.start[row], y, columns.start[column], shared)
                else:
                    gaps = squared_gap(x, rows.start[row], y, columns.start[column], shared)
                table[slot, column] = gaps + (tails[width, shared] + tails[column - first, shared])


@compiled_inner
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
    work: Array,
    upper: bool,
) -> None:
    """Fill the rows `rows.order[first:last]` of `out`; with `upper`, from the diagonal on at least.

    `slots` are the table's rows for each run's anchors, and `twins` the columns' run on the same chain.
    """
    count = len(columns.run)
    low_low, low_high, high_low, high_high = work[0], work[1], work[2], work[3]
    bulge, share = work[4], columns.share
    for step in range(len(slots)):
        run = first_run + step
        component = places.component[rows.order[rows.run_start[run]]]
        low, high = table[slots[step, 0]], table[slots[step, 1]]
        for j in range(count):
            start, end = columns.run_anchors[columns.run[j], 0], columns.run_anchors[columns.run[j], 1]
            low_low[j], low_high[j], high_low[j], high_high[j] = low[start], low[end], high[start], high[end]
            bulge[j] = columns.bulge[j] if other_places.component[j] == component else np.inf
        twin = twins[run]
        for i in rows.order[max(first, rows.run_start[run]) : min(last, rows.run_start[run + 1])]:
            row, s, own_bulge = out[i], rows.share[i], rows.bulge[i]
            # An unsigned index needs no test for wrapping round, which would stop vector instructions.
            for j in range(np.uint64(i if upper else 0), np.uint64(count)):
                # Grouped so that swapping the two points rounds alike: the matrix is exactly symmetric.
                t = share[j]
                like = (1 - s) * (1 - t) * low_low[j] + s * t * high_high[j]
                unlike = (1 - s) * t * low_high[j] + s * (1 - t) * high_low[j]
                row[j] = (like + unlike) + (own_bulge + bulge[j])
            if twin >= 0:
                for j in columns.order[columns.run_start[twin] : columns.run_start[twin + 1]]:
                    gap = chain_gap(places, i, other_places, j)
                    row[j] = within_chain(gap, rows.run_length[run], rows.run_resistance[run])
