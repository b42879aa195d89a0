"""Extend values at sites to the whole network."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from .._support.checks import Array, culprits
from ._points import NetworkPoints
from .distance._skeleton import adjacency


class Interpolator:
    """The piecewise linear extension that `Field` describes.

    Knots are places with a known value, keyed by the complex number edge + it, which sorts by edge, then t.
    """

    def __init__(self, sites: NetworkPoints) -> None:
        if len(sites) == 0:
            raise ValueError("this field has no sites, so it has no value anywhere")
        self._sites, self._network = sites, sites.network
        keys, source = self._with_vertex_sites_shared(sites.edge + 1j * sites.t)
        bare = np.setdiff1d(np.arange(len(self._network.edges)), keys.real.astype(np.int64))
        self.bare_edges = bare  # those with no site of their own
        if len(bare):
            nearest = self._nearest_sites()[self._network.edges[bare]]
            bare, nearest = bare[nearest[:, 0] >= 0], nearest[nearest[:, 0] >= 0]
            together = sparse.csr_array((np.ones(len(sites)), (sites._site, np.arange(len(sites)))))
            end, coincident = together[sites._site[nearest.ravel()]].nonzero()
            keys, source = np.append(keys, bare[end // 2] + 1j * (end % 2)), np.append(source, coincident)
        self._keys, knot, repeats = np.unique(keys, return_inverse=True, return_counts=True)
        self._to_knots = sparse.csr_array((1 / repeats[knot], (knot, source)), (len(self._keys), len(sites)))

    def _with_vertex_sites_shared(self, keys: Array) -> tuple[Array, Array]:
        """A site on a vertex also serves the other edges there, unless they have their own."""
        sites, ends = self._sites, self._network.edges.ravel()
        on_vertex = np.flatnonzero((sites.t == 0) | (sites.t == 1))
        own_end = 2 * sites.edge[on_vertex] + sites.t[on_vertex].astype(np.int64)
        at_vertex = sparse.csr_array(
            (np.ones(len(on_vertex)), (ends[own_end], on_vertex)), (len(self._network.vertices), len(sites))
        )
        free_end = np.setdiff1d(np.flatnonzero(np.isin(ends, ends[own_end])), own_end)
        row, source = at_vertex[ends[free_end]].nonzero()
        shared = free_end[row] // 2 + 1j * (free_end[row] % 2)
        return np.concatenate([keys, shared]), np.concatenate([np.arange(len(sites)), source])

    def _nearest_sites(self) -> Array:
        """For each vertex, the nearest site by shortest path; negative where none can be reached."""
        from scipy.sparse.csgraph import dijkstra

        network, sites = self._network, self._sites
        count = len(network.vertices)
        nodes = count + np.arange(len(sites))
        start, end = network.edges[sites.edge].T
        links = np.vstack([network.edges, np.column_stack([nodes, start]), np.column_stack([nodes, end])])
        length = network.lengths[sites.edge]
        lengths = np.concatenate([network.lengths, sites.t * length, (1 - sites.t) * length])
        graph = adjacency(links, np.maximum(lengths, np.finfo(float).tiny), count + len(sites))
        return dijkstra(graph, indices=nodes, min_only=True, return_predecessors=True)[2][:count] - count

    @cached_property
    def covered_edges(self) -> Array:
        """Whether each edge lies in a component that has a site."""
        return np.bincount(self._keys.real.astype(np.int64), minlength=len(self._network.edges)) > 0

    def _require_covered(self, edge: Array, noun: str) -> None:
        uncovered = ~self.covered_edges[edge]
        if uncovered.any():
            raise ValueError(
                f"the field has no site in the component of the network that holds "
                f"{culprits(uncovered, noun)}; give it a value there, or keep the largest component only"
            )

    def at(self, values: Array, points: NetworkPoints) -> Array:
        self._require_covered(points.edge, "point")
        keys, wanted = self._keys, points.edge + 1j * points.t
        before = np.maximum(np.searchsorted(keys, wanted, side="right") - 1, 0)
        after = np.minimum(np.searchsorted(keys, wanted, side="left"), len(keys) - 1)
        before = np.where(keys.real[before] == points.edge, before, after)
        after = np.where(keys.real[after] == points.edge, after, before)
        gap = keys.imag[after] - keys.imag[before]
        share = np.divide(points.t - keys.imag[before], gap, out=np.zeros(len(gap)), where=gap > 0)
        knots = (self._to_knots @ values.T).T
        return knots[..., before] + share * (knots[..., after] - knots[..., before])

    def cells(self) -> tuple[Array, Array, Array]:
        """The edge, first t and last t of the stretch that is nearest to each knot."""
        edge, t = self._keys.real.astype(np.int64), self._keys.imag
        continues, middle = edge[1:] == edge[:-1], (t[1:] + t[:-1]) / 2
        low = np.append(0.0, np.where(continues, middle, 0.0))
        return edge, low, np.append(np.where(continues, middle, 1.0), 1.0)

    def knot_values(self, values: Array) -> Array:
        return self._to_knots @ values

    def edge_weights(self) -> sparse.csr_array:
        """For each edge, weights on the sites that integrate the interpolant along it exactly."""
        edge, low, high = self.cells()
        entries = (high - low) * self._network.lengths[edge], (edge, np.arange(len(edge)))
        return sparse.csr_array(entries, (len(self._network.edges), len(edge))) @ self._to_knots

    def quadrature_weights(self) -> Array:
        """The same for the whole network."""
        self._require_covered(np.arange(len(self._network.edges)), "edge")
        return self.edge_weights().sum(axis=0)
