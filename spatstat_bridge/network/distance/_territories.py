"""Nearest neighbours by shortest path, from one search that starts at all the points at once."""

from __future__ import annotations

import numpy as np

from ..._support.checks import Array
from .._points import NetworkPoints
from ._skeleton import adjacency, locate


class Territories:
    """Each point's territory is the part of the network that is nearer to it than to any other.

    `to_sites` is the distance from each of the `sites` to the nearest point. `neighbors` are pairs of points whose
    territories meet, and `gaps` the lengths of the paths between them through those borders. The pairs include
    each point's nearest neighbour, and a minimum spanning tree of each component's points.
    """

    def __init__(self, points: NetworkPoints, sites: NetworkPoints | None = None) -> None:
        from scipy.sparse.csgraph import dijkstra

        self._count = len(points)
        links, lengths, nodes = _cut_chains([points] if sites is None else [points, sites])
        # A stored zero would count as no link.
        graph = adjacency(links, np.maximum(lengths, np.finfo(float).tiny), nodes)
        distance, _, owner = dijkstra(graph, indices=np.arange(len(points)), min_only=True, return_predecessors=True)
        self.to_sites = distance[len(points) : len(points) + (0 if sites is None else len(sites))]
        border = owner[links[:, 0]] != owner[links[:, 1]]
        self.neighbors = owner[links[border]]
        self.gaps = distance[links[border]].sum(axis=1) + lengths[border]

    def to_nearest_other(self) -> Array:
        """For each point; infinite if it is alone in its component."""
        distance = np.full(self._count, np.inf)
        np.minimum.at(distance, self.neighbors.ravel(), np.repeat(self.gaps, 2))
        return distance


def _cut_chains(groups: list[NetworkPoints]) -> tuple[Array, Array, int]:
    """The links, their lengths and the number of nodes, of a graph whose first nodes are the points.

    Every chain is also cut at its thirds, so that no two links join the same nodes.
    """
    skeleton, places = groups[0].network._skeleton, [locate(group) for group in groups]
    every_chain, length = np.arange(len(skeleton.chain_length)), skeleton.chain_length
    chain = np.concatenate([*(each.chain for each in places), every_chain, every_chain])
    position = np.concatenate([*(each.position for each in places), length / 3, 2 * length / 3])
    inner = len(chain)
    starts, ends = inner + skeleton.chain_ends.T
    node = np.concatenate([starts, np.arange(inner), ends])
    chain = np.concatenate([every_chain, chain, every_chain])
    position = np.concatenate([np.zeros(len(length)), position, length])
    order = np.lexsort((position, chain))  # which is stable, so that the junctions stay outermost
    node, continues = node[order], np.diff(chain[order]) == 0
    links = np.column_stack([node[:-1], node[1:]])
    return links[continues], np.diff(position[order])[continues], inner + len(skeleton.factor.parent)
