"""Vecchia's approximation: each observation is conditioned on its nearest earlier ones, in a random order."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._support.checks import Array, warn, whole
from .._support.memory import require_memory
from .._support.threads import serial_blas, spans, thread_each, thread_map
from .._support.workers import with_progress
from ..covariance._sites import Sites, correlation_and_slope, one_if_constant
from ..network._points import NetworkPoints
from ..network.distance._neighbors import NeighborIndex, along_the_tree
from ._linear_algebra import SingularCovarianceError

MOST_EXACT_OBSERVATIONS = 2500
DEFAULT_NEIGHBORS = 30
# Prediction needs no repeated factorizations, so it can afford more.
_PREDICTION_FACTOR = 2
_CHUNK_ENTRIES = 2**16


def choose_neighbors(neighbors: Any, count: int) -> int | None:
    """The number of neighbours, or None for the exact method."""
    if neighbors is not None:
        return None if neighbors == "all" else whole(neighbors, "neighbors, unless it is 'all',")
    if count <= MOST_EXACT_OBSERVATIONS:
        return None
    warn(
        f"with more than {MOST_EXACT_OBSERVATIONS:,} observations, Vecchia's approximation with {DEFAULT_NEIGHBORS} "
        "neighbours is used; set neighbors to a number to say so yourself, or to 'all' for the exact method"
    )
    return DEFAULT_NEIGHBORS


def _packed_covariance(sites: Sites, groups: Array, distances: Array, slope: bool = False) -> tuple[Array, Any]:
    """For each group, the correlations that go with its packed distances, and maybe their slopes."""
    row, column = np.tril_indices(groups.shape[1])
    a = one_if_constant(sites.a[groups].ravel())
    first, second = (a.reshape(groups.shape)[:, side] if np.ndim(a) else a for side in (row, column))
    correlation, slopes = correlation_and_slope(sites.family, distances, first, second, slope)
    if len(sites.coupling) > 1:
        variable = sites.variable[groups]
        correlation *= sites.coupling[variable[:, row], variable[:, column]]
    return np.ascontiguousarray(correlation), np.ascontiguousarray(slopes) if slope else None


class VecchiaLikelihood:
    """Row i of `groups` lists observation i's neighbours, padded with -1, and then i itself."""

    def __init__(self, points: NetworkPoints, neighbors: int) -> None:
        count = len(points)
        size = min(neighbors, count - 1) + 1
        require_memory(count * size * (size + 8) / 2, f"{size - 1:,} neighbours for {count:,} sites", "lower neighbors")
        order = np.random.default_rng(0).permutation(count)
        groups, stop = np.full((count, size), -1), count
        groups[:, -1] = np.arange(count)
        index = everything = NeighborIndex(points[order])
        # Each search is among twice as many points as precede it at most, so few candidates are too late.
        while stop > 1:
            start = stop // 2 if stop > 4 * size else 0
            rows = np.arange(start, stop)
            groups[rows, :-1] = index.query(points[order[rows]], size - 1, before=rows)[1]
            stop = start
            index = NeighborIndex(points[order[:stop]]) if stop else index
        groups = groups[np.argsort(order)]
        self.distances = everything.among(groups)
        self.groups = np.where(groups >= 0, order[groups], -1)
        self.chunks = spans(count, max(16, _CHUNK_ENTRIES // self.distances.shape[1]))

    def factor(self, sites: Sites) -> VecchiaFactor:
        return VecchiaFactor(sites, self)


class VecchiaFactor:
    """The sparse matrix U with UᵀU ≈ Σ⁻¹, whose rows turn each observation into its standardized innovation."""

    def __init__(self, sites: Sites, structure: VecchiaLikelihood) -> None:
        from . import _vecchia_loops as loops

        self._sites, self._structure = sites, structure
        groups = structure.groups
        rows = np.empty(groups.shape)

        def fill(span: slice) -> None:
            correlation, _ = _packed_covariance(sites, groups[span], structure.distances[span])
            work = np.empty((groups.shape[1], groups.shape[1]))
            if not loops.innovation_rows(correlation, groups[span], sites.sd, sites.nugget, rows[span], work):
                raise SingularCovarianceError

        thread_each(fill, structure.chunks)
        starts = np.arange(len(groups) + 1) * groups.shape[1]
        self._root = sparse.csr_array((rows.ravel(), groups.clip(0).ravel(), starts), (len(groups), len(groups)))
        self.log_determinant = -2 * float(np.log(rows[:, -1]).sum())

    def whiten(self, columns: Array) -> Array:
        return self._root @ columns

    @cached_property
    def precision(self) -> Any:
        return (self._root.T @ self._root).tocsr()

    def derivatives(self, residuals: Array, replicates: int, designs: dict[str, Array]) -> tuple[Array, Array]:
        """As for the dense factor.

        A conditional's information is a sum of squares over its neighbours. With many observations, one
        random combination of the neighbours stands for them all: that is unbiased, and errs by about 1/√N.
        """
        from . import _vecchia_loops as loops

        sites, structure = self._sites, self._structure
        size = structure.groups.shape[1]
        residuals = np.ascontiguousarray(residuals)
        in_full = len(sites) <= MOST_EXACT_OBSERVATIONS

        def part(span: slice) -> tuple[Array, Array]:
            groups = structure.groups[span]
            correlation, slope = _packed_covariance(sites, groups, structure.distances[span], slope=True)
            if in_full:
                probes = np.tile(np.eye(size - 1), (len(groups), 1, 1))
            else:
                probes = np.random.default_rng(span.start).choice([-1.0, 1.0], (len(groups), 1, size - 1))
            terms = np.empty((3, len(groups), probes.shape[1] + 2, size))
            parameters = sites.a, sites.sd, sites.nugget, sites.family._power
            work = np.empty((3, size, size)), np.empty((4, size))
            loops.score_terms(correlation, slope, groups, *parameters, residuals, replicates, probes, terms, *work)
            by_name = dict(zip(("a", "variance", "nugget"), terms, strict=True))
            projected = np.concatenate([by_name[name] @ design[groups] for name, design in designs.items()], axis=2)
            spread = projected[:, 1:].reshape(-1, projected.shape[2])
            return projected[:, 0].sum(axis=0), spread.T @ spread

        gradient: Any = 0.0
        information: Any = 0.0
        with serial_blas():
            for part_gradient, part_information in thread_map(part, structure.chunks):
                gradient, information = gradient + part_gradient, information + part_information
        return np.asarray(gradient), replicates * np.asarray(information)


class NeighborKriging:
    """Predict each target from its nearest observations of every variable."""

    def __init__(self, sites: Sites, neighbors: int) -> None:
        self._sites, self._index = sites, NeighborIndex(sites.points)
        members = [np.flatnonzero(sites.variable == variable) for variable in np.unique(sites.variable)]
        self._searches = [
            (rows, self._index if len(members) == 1 else NeighborIndex(sites.points[rows])) for rows in members
        ]
        self._count = _PREDICTION_FACTOR * neighbors

    def predict(self, targets: Sites, columns: Array, progress: bool | None) -> tuple[Array, Array]:
        """Simple kriging of each column, and the variance that it explains."""
        predicted, explained = np.empty((len(targets), columns.shape[1])), np.empty(len(targets))
        order, batches = along_the_tree(targets.points), spans(len(targets), 10_000)
        for batch in with_progress(batches, len(batches), "Kriging", progress):
            predicted[order[batch]], explained[order[batch]] = self._predict_batch(targets.take(order[batch]), columns)
        return predicted, explained

    def _predict_batch(self, targets: Sites, columns: Array) -> tuple[Array, Array]:
        from . import _vecchia_loops as loops

        found = [(rows, *index.query(targets.points, min(self._count, len(rows)))) for rows, index in self._searches]
        distance = np.hstack([each for _, each, _ in found])
        groups = np.hstack([np.where(index >= 0, rows[index], -1) for rows, _, index in found])
        sites, size = self._sites, groups.shape[1]
        predicted, explained = np.empty((len(targets), columns.shape[1])), np.empty(len(targets))

        def fill(span: slice) -> None:
            correlation, _ = _packed_covariance(sites, groups[span], self._index.among(groups[span]))
            cross = targets.between((span, None), sites, groups[span], distance[span])
            weights, work = cross.copy(), np.empty((size, size))
            if not loops.solve_groups(correlation, groups[span], sites.sd, sites.nugget, weights, work):
                raise SingularCovarianceError
            predicted[span] = np.einsum("tk,tkc->tc", weights, columns[groups[span]])
            explained[span] = (weights * cross).sum(axis=1)

        thread_each(fill, spans(len(targets), max(4, 4 * _CHUNK_ENTRIES // size**2)))
        return predicted, explained
