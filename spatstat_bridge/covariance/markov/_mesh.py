"""The network's chains, cut into pieces at some points."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..._support.checks import Array
from ...network._points import NetworkPoints
from ...network.distance._skeleton import locate

# As a share of their chain: points that are closer than this are one node.
_SAME_PLACE = 1e-11


class Mesh:
    """Nodes are the points inside chains, chain by chain, and then the junctions, in their order of elimination.

    `node` is that of each point. The pieces run along each chain in turn.
    """

    def __init__(self, points: NetworkPoints) -> None:
        self.network, skeleton, places = points.network, points.network._skeleton, locate(points)
        chains, tolerance = len(skeleton.chain_length), _SAME_PLACE * skeleton.chain_length[places.chain]
        at_end = skeleton.chain_length[places.chain] - places.position <= tolerance
        inner = np.flatnonzero((places.position > tolerance) & ~at_end)
        inner = inner[np.lexsort((places.position[inner], places.chain[inner]))]
        is_new = (np.diff(places.chain[inner], prepend=-1) > 0) | (
            np.diff(places.position[inner], prepend=0.0) > tolerance[inner]
        )
        chain, position = places.chain[inner[is_new]], places.position[inner[is_new]]
        self.node = len(chain) + skeleton.chain_ends[places.chain, at_end.astype(int)]
        self.node[inner] = np.cumsum(is_new) - 1
        self.node_count = len(chain) + len(skeleton.factor.parent)

        self.chain = np.repeat(np.arange(chains), np.bincount(chain, minlength=chains) + 1)
        self.ends = len(chain) + skeleton.chain_ends[self.chain]
        self._start, stop = np.zeros(len(self.chain)), skeleton.chain_length[self.chain]
        before = np.arange(len(chain)) + chain  # the piece that ends at each inner node
        self.ends[before, 1] = self.ends[before + 1, 0] = np.arange(len(chain))
        stop[before] = self._start[before + 1] = position
        self.lengths = stop - self._start

    @cached_property
    def cell_shares(self) -> Any:
        """A sparse matrix with the share of each piece that lies in each of the network's cells."""
        cells, pieces = self.network._cells.along_chains, len(self.chain)
        chain, start = np.append(self.chain, cells.chain), np.append(self._start, cells.start)
        order = np.lexsort((start, chain))
        chain, start = chain[order], start[order]
        piece = np.maximum.accumulate(np.where(order < pieces, order, 0))
        cell = cells.cell[np.maximum.accumulate(np.maximum(order - pieces, 0))]
        is_last = np.append(chain[1:] != chain[:-1], True)
        stop = np.where(is_last, self.network._skeleton.chain_length[chain], np.roll(start, -1))
        overlap = np.maximum(stop - start, 0)
        shares = overlap / np.bincount(piece, overlap)[piece]
        return sparse.csr_array((shares, (piece, cell)), (pieces, len(cells.cell)))

    def ports(self, alpha: int) -> tuple[Any, Array]:
        """A sparse matrix from the unknowns to each piece's ports, and the unknown that is each node's value.

        The ports are the values at the two ends and, for α = 2, the slopes there, into the piece. A node's slopes add
        up to zero, which is Kirchhoff's condition, so the last is no unknown.
        """
        node, ends = self.ends.ravel(), np.arange(self.ends.size)
        if alpha == 1:
            return sparse.csr_array((np.ones(len(ends)), (ends, node))), np.arange(self.node_count)
        degree = np.bincount(node)
        value, rank = np.cumsum(degree) - degree, np.empty(len(ends), np.int64)
        rank[np.argsort(node, kind="stable")] = ends
        rank -= value[node]
        value_port = 4 * (ends // 2) + ends % 2
        is_free, last_port = rank < degree[node] - 1, np.empty(self.node_count, np.int64)
        last_port[node[~is_free]] = value_port[~is_free] + 2
        slope = (value[node] + 1 + rank)[is_free]
        rows = np.concatenate([value_port, value_port[is_free] + 2, last_port[node[is_free]]])
        signs = np.repeat([1.0, -1.0], [len(ends) + len(slope), len(slope)])
        columns = np.concatenate([value[node], slope, slope])
        return sparse.csr_array((signs, (rows, columns)), (2 * len(ends), len(ends))), value
