"""Cut a network into cells. They follow the chains, whatever vertices those were drawn with.

The chains are laid end to end on one line, and positions here are along that.
"""

from __future__ import annotations

import numpy as np

from ..._support.checks import Array
from ..._support.memory import require_memory
from ...network._graph import LinearNetwork
from ...network._points import NetworkPoints
from ...network.distance._skeleton import locate
from ._cells import Cells

_DOUBLES_PER_CELL = 150
_NO_ZONE = -1


class Cutting:
    """Cells end at the `breaks` too. With a `radius`, each junction of three edges or more has a zone."""

    def __init__(self, network: LinearNetwork, spacing: float, breaks: NetworkPoints, radius: float | None) -> None:
        self._network, skeleton = network, network._skeleton
        self._chain_start = np.append(0, np.cumsum(skeleton.chain_length))
        self._edge_ends = self._chain_start[skeleton.edge_chain, None] + skeleton.edge_position
        self._slack = 8 * np.finfo(float).eps * self._chain_start[-1] + 1e-9 * network.lengths.min()
        self._vertex_of_node = np.zeros(len(skeleton.factor.parent), np.int64)
        for side, position in enumerate((0.0, skeleton.chain_length[skeleton.edge_chain, None])):
            edge, end = np.nonzero(skeleton.edge_position == position)
            self._vertex_of_node[skeleton.chain_ends[skeleton.edge_chain[edge], side]] = network.edges[edge, end]

        starts, zone = self._runs(breaks, radius)
        widths = np.diff(starts, append=self._chain_start[-1])
        # The slack keeps rounding from adding a cell to a run that the spacing divides.
        counts = np.where(zone == _NO_ZONE, np.ceil(widths / spacing * (1 - 1e-9)), 1)
        require_memory(_DOUBLES_PER_CELL * counts.sum(), f"a fit on {counts.sum():,.0f} cells", "raise the spacing")
        run, rank = _repeated(counts.astype(np.int64))
        self._borders = np.append(starts[run] + rank * (widths / counts)[run], self._chain_start[-1])
        self._zone = zone[run]  # of each interval between borders
        self._middles = (self._borders[1:] + self._borders[:-1]) / 2

    def _runs(self, breaks: NetworkPoints, radius: float | None) -> tuple[Array, Array]:
        """Where each run starts, and the skeleton's node in whose zone it is."""
        skeleton, first, last = self._network._skeleton, self._chain_start[:-1], self._chain_start[1:]
        has_zone = np.bincount(skeleton.chain_ends.ravel())[skeleton.chain_ends] >= 3
        reach = np.minimum(radius or 0.0, skeleton.chain_length / has_zone.sum(axis=1).clip(1))[:, None] * has_zone
        free_start, free_stop, places = first + reach[:, 0], last - reach[:, 1], locate(breaks)
        cuts = first[places.chain] + places.position
        cuts = cuts[(cuts > free_start[places.chain]) & (cuts < free_stop[places.chain])]
        starts = np.sort(np.concatenate([first, free_start, free_stop, cuts]))
        starts = starts[np.diff(starts, append=last[-1]) > self._slack]
        middles = starts + np.diff(starts, append=last[-1]) / 2
        chain = np.searchsorted(first, middles, side="right") - 1
        zone = np.where(middles > free_stop[chain], skeleton.chain_ends[chain, 1], _NO_ZONE)
        return starts, np.where(middles < free_start[chain], skeleton.chain_ends[chain, 0], zone)

    def cells(self) -> Cells:
        is_arm = self._zone != _NO_ZONE
        order = np.argsort(is_arm, kind="stable")
        junctions, zone = np.unique(self._vertex_of_node[self._zone[is_arm]], return_inverse=True)
        place_of_part = np.append(np.arange((~is_arm).sum()), (~is_arm).sum() + zone)
        edge, low, high, interval = self._stretches()
        return Cells(
            self._points(self._middles[order]), place_of_part, junctions, edge, low, high, np.argsort(order)[interval]
        )

    def _points(self, positions: Array) -> NetworkPoints:
        starts = self._edge_ends.min(axis=1)
        order = np.argsort(starts, kind="stable")
        edge = order[np.searchsorted(starts[order], positions, side="right") - 1]
        return self._network.points(edge, self._fractions(edge, positions))

    def _fractions(self, edge: Array, positions: Array) -> Array:
        first, second = self._edge_ends[edge].T
        return np.divide(positions - first, second - first, out=np.full(len(edge), 0.5), where=first != second).clip(
            0, 1
        )

    def _stretches(self) -> tuple[Array, Array, Array, Array]:
        """The edge, the two ends and the interval of each."""
        last_interval, (start, stop) = len(self._zone) - 1, np.sort(self._edge_ends, axis=1).T
        first = (np.searchsorted(self._borders, start + self._slack, side="right") - 1).clip(0, last_interval)
        last = (np.searchsorted(self._borders, stop - self._slack) - 1).clip(first, last_interval)
        edge, rank = _repeated(last - first + 1)
        is_forward = (self._edge_ends[:, 0] < self._edge_ends[:, 1])[edge]
        interval = np.where(is_forward, first[edge] + rank, last[edge] - rank)
        low = np.where(rank == 0, 0.0, self._fractions(edge, self._borders[interval + ~is_forward]))
        return edge, low, np.where(rank == (last - first)[edge], 1.0, np.roll(low, -1)), interval

    def cell_ends(self) -> Array:
        """Labels for the two ends of each cell, which are equal where cells meet, or border on one zone."""
        skeleton, count = self._network._skeleton, len(self._zone)
        chain = np.searchsorted(self._chain_start, self._middles, side="right") - 1
        ends = len(self._vertex_of_node) + np.arange(count)[:, None] + [0, 1]
        is_cell = self._zone == _NO_ZONE
        for side, step in enumerate((1, -1)):
            is_outer = ~np.roll(is_cell, step) | (np.roll(chain, step) != chain)
            is_outer[0 if side == 0 else -1] = True
            ends[is_outer, side] = skeleton.chain_ends[chain[is_outer], side]
        return np.unique(ends[is_cell], return_inverse=True)[1].reshape(-1, 2)


def _repeated(counts: Array) -> tuple[Array, Array]:
    """Each index as often as its count, and 0, 1, ... within each."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]
