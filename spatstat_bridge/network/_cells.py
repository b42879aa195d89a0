"""The cells of the default grid, on each of which a parameter that acts along the network is constant."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from ._points import NetworkPoints


class ChainCells(NamedTuple):
    """The cells in their order along the network's chains."""

    cell: Array
    chain: Array
    start: Array  # along the chain


class Cells:
    """Each edge is cut into equal cells, which are numbered edge by edge from its first vertex."""

    def __init__(self, midpoints: NetworkPoints) -> None:
        self.midpoints, self.edge = midpoints, midpoints.edge
        self.per_edge = np.bincount(self.edge)
        self.first = np.cumsum(self.per_edge) - self.per_edge
        self.lengths = (midpoints.network.lengths / self.per_edge)[self.edge]

    def __len__(self) -> int:
        return len(self.edge)

    def containing(self, points: NetworkPoints) -> Array:
        count = self.per_edge[points.edge]
        return self.first[points.edge] + np.minimum((points.t * count).astype(np.int64), count - 1)

    def edge_integrals(self, values: Array) -> Array:
        """Along each edge, of values that have a row for each cell."""
        return np.add.reduceat((values.T * self.lengths).T, self.first)

    def integrals_to(self, points: NetworkPoints, values: Array) -> Array:
        """The same, from the first vertex of each point's edge to the point."""
        cell, first = self.containing(points), self.first[points.edge]
        parts = (values.T * self.lengths).T
        before = np.cumsum(parts, axis=0) - parts
        inside = points.t * self.per_edge[points.edge] - (cell - first)
        return before[cell] - before[first] + (parts[cell].T * inside).T

    @cached_property
    def along_chains(self) -> ChainCells:
        skeleton, rank = self.midpoints.network._skeleton, np.arange(len(self)) - self.first[self.edge]
        first, second = skeleton.edge_position[self.edge].T
        rank = np.where(first <= second, rank, self.per_edge[self.edge] - 1 - rank)
        chain, start = skeleton.edge_chain[self.edge], np.minimum(first, second) + rank * self.lengths
        order = np.lexsort((start, chain))
        return ChainCells(order, chain[order], start[order])

    def chain_integrals(self, points: NetworkPoints, position: Array, values: Array) -> Array:
        """From the start of each point's chain to the point, which is at that position."""
        cells, cell = self.along_chains, self.containing(points)
        parts = (values * self.lengths)[cells.cell]
        before, place = np.cumsum(parts) - parts, np.argsort(cells.cell)[cell]
        chain_start = before[np.searchsorted(cells.chain, cells.chain[place])]
        return before[place] - chain_start + values[cell] * (position - cells.start[place])
