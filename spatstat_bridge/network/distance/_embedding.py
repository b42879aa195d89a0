"""Points as sparse vectors whose squared distances are resistances.

For points on different chains, d(s, t) = |x(s) - x(t)|² + bridge(s) + bridge(t). The vector x(s) is the
forward solve of the factor, and lives on one path to the root of the elimination tree; bridge(s) is the
variance of the chain's Brownian bridge. Every term is positive, so nothing cancels.

Along a chain the distance to an outside point is a parabola, so two anchors on each chain serve all the
points between them.
"""

from __future__ import annotations

from types import ModuleType
from typing import NamedTuple

import numpy as np

from ..._support.checks import Array
from ..._support.grouping import starts
from ..._support.memory import require_memory
from ..._support.threads import spans, thread_each
from . import _embedding_arrays
from ._skeleton import Places, Skeleton


class Anchors(NamedTuple):
    start: Array  # of each anchor's coordinates, which run from the root down
    coordinates: Array
    node: Array  # the junction at the foot of its path
    bridge: Array


class Embedding(NamedTuple):
    """Points sorted along chains. A run is the points of one chain."""

    order: Array  # the points by chain, then position
    run_start: Array  # in `order`
    run_chain: Array
    run_anchors: Array  # (runs, 2)
    run_length: Array  # of the chain
    run_resistance: Array  # between the chain's ends
    run: Array  # of each point, as are the next three
    share: Array  # of the way from the run's first anchor to its second
    bulge: Array  # what the parabola adds to the straight line between the anchors
    bridge: Array


def embedding_loops(in_numpy: bool) -> ModuleType:
    if in_numpy:
        return _embedding_arrays
    from . import _embedding_loops

    return _embedding_loops


def embed(
    skeleton: Skeleton, places: Places, *, share_junctions: bool = False, in_numpy: bool = False
) -> tuple[Embedding, Anchors]:
    """Anchor each run at its outermost points or, if allowed and they are fewer, at the junctions."""
    order = places.along_chains()
    run_chain, run_start = np.unique(places.chain[order], return_index=True)
    run_start = np.append(run_start, len(order))
    run = np.searchsorted(run_chain, places.chain)
    length = skeleton.chain_length[run_chain]
    outermost = order[np.column_stack([run_start[:-1], run_start[1:] - 1])]
    positions = places.position[outermost]
    # Anchors with equal labels are one, as when all of a run's points coincide.
    labels = 2 * np.arange(len(length))[:, None] + (positions > positions[:, :1])
    junctions = skeleton.chain_ends[run_chain]
    if share_junctions and len(np.unique(junctions)) < len(np.unique(labels)):
        labels, positions = junctions, length[:, None] * [0.0, 1.0]
    _, owner, run_anchors = np.unique(labels, return_index=True, return_inverse=True)
    anchors, resistance = solve_anchors(skeleton, run_chain, positions, owner, in_numpy)

    low, high = positions[run].T
    beyond_low, short_of_high, chain_length = places.position - low, high - places.position, length[run]
    share = np.divide(beyond_low, high - low, out=np.zeros(len(run)), where=high > low)
    bypassed = np.maximum(1 - resistance / length, 0)  # the share of a current that takes other ways than the chain
    bulge = beyond_low * (short_of_high / chain_length) * bypassed[run]
    bridge = places.position * (1 - places.position / chain_length)
    run_anchors = run_anchors.reshape(-1, 2)
    embedding = Embedding(order, run_start, run_chain, run_anchors, length, resistance, run, share, bulge, bridge)
    return embedding, anchors


def solve_anchors(
    skeleton: Skeleton, chains: Array, positions: Array, owner: Array, in_numpy: bool = False
) -> tuple[Anchors, Array]:
    """The anchors, and the resistance between each chain's ends.

    `positions` has two on each chain, and `owner` picks from it, flattened, the one that stands for each anchor.
    """
    loops = embedding_loops(in_numpy)
    ends, length = skeleton.chain_ends[chains], skeleton.chain_length[chains, None]
    fractions = positions / length
    node = ends.min(axis=1)[owner // 2]
    start = starts(skeleton.factor.depth[node] + 1)
    require_memory(start[-1], f"placing {len(owner):,} points on this network", "use fewer at a time")
    anchors = Anchors(start, np.empty(start[-1]), node, (positions * (1 - fractions)).ravel()[owner])
    slots = np.full(positions.shape, -1)
    slots.ravel()[owner] = np.arange(len(owner))
    resistance = np.empty(len(chains))

    def solve(span: slice) -> None:
        work = np.empty((2, skeleton.factor.depth[ends[span]].max() + 1))
        loops.solve_paths(skeleton.factor, ends[span], fractions[span], slots[span], anchors, resistance[span], work)

    # A solve costs about the square of its path's length.
    mean_path = start[-1] / max(1, len(owner))
    thread_each(solve, spans(len(chains), 50 + int(1e7 / (1 + mean_path) ** 2)))
    return anchors, resistance


def runs_of(embedding: Embedding, chains: Array) -> Array:
    """The run on each chain, or -1."""
    run = np.searchsorted(embedding.run_chain, chains)
    return np.where(np.append(embedding.run_chain, -1)[run] == chains, run, -1)
