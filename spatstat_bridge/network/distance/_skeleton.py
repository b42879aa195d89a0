"""The network with its degree-2 vertices removed, and the sparse factor of that graph's Laplacian.

Junctions are the vertices that remain. A chain is the path between two of them; chains may be parallel, or
loops. Junctions are numbered in elimination order.

The factor is kept in its probabilistic form. The auxiliary field at junction k is a weighted mean of later
junctions plus `scale[k]` times a standard normal. Those later junctions are ancestors of k in the
elimination tree, whose roots, one for each component, are grounded.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from ..._support.checks import Array
from ..._support.grouping import starts
from ..._support.memory import require_memory
from . import _skeleton_loops as loops

if TYPE_CHECKING:
    from .._points import NetworkPoints


class Factor(NamedTuple):
    start: Array  # of each junction's entries in the next two, which run from the root down
    ancestor: Array
    weight: Array
    first_stretch: Array  # of each junction; a stretch is a run of entries at consecutive depths
    stretch_entry: Array
    stretch_depth: Array
    scale: Array
    parent: Array  # -1 at a root
    depth: Array
    head: Array  # the top of the junction's strand: see _skeleton_loops.tree_shape


class Skeleton(NamedTuple):
    edge_chain: Array
    edge_position: Array  # (E, 2): how far along its chain each edge's first and second vertex lie
    chain_ends: Array
    chain_length: Array
    chain_component: Array
    factor: Factor


class Places(NamedTuple):
    """Points as positions along chains. Edge and t stay, since they keep more digits of short distances."""

    chain: Array
    position: Array
    edge: Array
    t: Array
    edge_length: Array
    component: Array

    def take(self, index: Array | slice) -> Places:
        return Places(*(column[index] for column in self))

    def along_chains(self) -> Array:
        """The order by chain, and then by position."""
        return np.lexsort((self.position, self.chain))


def locate(points: NetworkPoints) -> Places:
    network, edge, t = points.network, points.edge.copy(), points.t.copy()
    skeleton = network._skeleton
    chain = skeleton.edge_chain[edge]
    start, end = skeleton.edge_position[edge].T
    position = np.where(t == 1, end, start + t * (end - start)).clip(0, skeleton.chain_length[chain])
    return Places(chain, position, edge, t, network.lengths[edge], skeleton.chain_component[chain])


def adjacency(links: Array, weights: Array, count: int) -> sparse.csr_array:
    """The symmetric matrix of a graph. Parallel links add up and loops are left out."""
    proper = links[:, 0] != links[:, 1]
    first, second = links[proper].T.astype(np.int32)
    rows, columns = np.concatenate([first, second]), np.concatenate([second, first])
    return sparse.csr_array((np.tile(weights[proper], 2), (rows, columns)), shape=(count, count))


def build_skeleton(edges: Array, lengths: Array, components: Array) -> Skeleton:
    ends = edges.ravel().copy()
    first_end = starts(np.bincount(ends, minlength=len(components)))
    edge_chain, edge_position, chain_vertices, chain_length = loops.trace_chains(
        ends, np.argsort(ends, kind="stable"), first_end, lengths.copy()
    )
    junctions, chain_ends = np.unique(chain_vertices, return_inverse=True)
    chain_ends, count = chain_ends.reshape(-1, 2), len(junctions)
    order = _elimination_order(adjacency(chain_ends, np.ones(len(chain_ends)), count))
    chain_ends = np.argsort(order)[chain_ends]
    factor, rank = _factorize(adjacency(chain_ends, 1 / chain_length, count))
    # Numbered along the tree, chains that follow one another share most of their path, which the cache likes.
    by_rank = np.argsort(rank[chain_ends.min(axis=1)], kind="stable")
    return Skeleton(
        edge_chain=np.argsort(by_rank)[edge_chain],
        edge_position=edge_position,
        chain_ends=chain_ends[by_rank],
        chain_length=chain_length[by_rank],
        chain_component=components[chain_vertices[by_rank, 0]],
        factor=factor,
    )


def _elimination_order(graph: sparse.csr_array) -> Array:
    """Peel off independent junctions of degree up to 2 in rounds, then order the core by minimum degree.

    Minimum degree alone eats a river from its ends, which makes the elimination tree as deep as the river is
    long. The rounds keep the depth logarithmic.
    """
    remaining, order = np.arange(graph.shape[0]), []
    shuffle = np.random.default_rng(0)
    while len(remaining):
        degree = np.diff(graph.indptr)
        priority = np.where(degree <= 2, 3 - degree + shuffle.random(len(degree)), 0.0)
        # A junction goes if it outranks all its neighbours, so no two neighbours go in one round.
        rival = np.zeros(len(degree))
        np.maximum.at(rival, graph.indices, np.repeat(priority, degree))
        peeled = priority > rival
        if peeled.sum() < 0.005 * len(remaining):
            order.append(remaining[_minimum_degree_order(graph)])
            break
        order.append(remaining[peeled])
        remaining, graph = remaining[~peeled], _without(graph, peeled)
    return np.concatenate(order)


def _minimum_degree_order(graph: sparse.csr_array) -> Array:
    """qdldl gives its ordering only with a factorization, so it gets a definite matrix with the graph's pattern."""
    import qdldl

    degree = np.diff(graph.indptr)
    matrix = sparse.diags_array(degree + 1.0) - (graph != 0).astype(float)
    _, _, order = qdldl.Solver(sparse.csc_matrix(matrix)).factors()
    return order


def _without(graph: sparse.csr_array, peeled: Array) -> sparse.csr_array:
    """The graph of the other junctions, in which the neighbours of a peeled one are linked."""
    rows = graph[~peeled]
    through = rows[:, peeled]
    upper = sparse.triu(rows[:, ~peeled] + through @ through.T, k=1, format="coo")
    return adjacency(np.column_stack([upper.row, upper.col]), np.ones(upper.nnz), rows.shape[0])


def _factorize(conductance: sparse.csr_array) -> tuple[Factor, Array]:
    indptr, indices = conductance.indptr.astype(np.int64), conductance.indices.astype(np.int64)
    parent, start = loops.elimination_tree(indptr, indices)
    require_memory(2 * start[-1], "the network's sparse factor", "use a part of the network")
    ancestor, weight, scale = loops.eliminate(indptr, indices, conductance.data, parent, start)
    depth, head, rank = loops.tree_shape(parent)
    first_stretch, stretch_entry, stretch_depth = _stretches(depth.astype(np.int32)[ancestor], start)
    factor = Factor(start, ancestor, weight, first_stretch, stretch_entry, stretch_depth, scale, parent, depth, head)
    return factor, rank


def _stretches(levels: Array, start: Array) -> tuple[Array, Array, Array]:
    """Cut each junction's entries wherever their depths, the `levels`, are not consecutive."""
    opens = np.ones(len(levels) + 1, bool)
    opens[1:-1] = levels[1:] != levels[:-1] + 1
    opens[start] = True
    entry = np.flatnonzero(opens)
    return np.searchsorted(entry, start), entry.astype(np.uint64), levels[entry[:-1]].astype(np.uint64)
