"""Vecchia's approximation: each site is conditioned on its nearest earlier ones, in a random order."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._support.checks import Array, warn, whole
from .._support.grouping import members
from .._support.memory import require_memory
from .._support.threads import serial_blas, spans, thread_each, thread_map
from .._support.workers import with_progress
from ..covariance._grouped import GroupedSites
from ..covariance._sites import Pairs, Sites
from ..network._points import NetworkPoints, concatenate
from ..network.distance._neighbors import NeighborIndex, along_the_tree
from ._linear_algebra import SingularCovarianceError
from ._shortcuts import nearest_by_turns
from ._solver import NOISE, Factor, OfWeights, Predictor, Solver, shape_parameters, with_exact_gradients
from ._sums import variances_of_sums

MOST_EXACT_SITES = 2500
DEFAULT_NEIGHBORS = 30
# Prediction needs no repeated factorizations, so it can afford more.
_PREDICTION_FACTOR = 2
_CHUNK_ENTRIES = 2**16


def choose_neighbors(neighbors: Any, count: int) -> int | None:
    """The number of neighbours, or None for the exact method."""
    if neighbors is not None:
        return None if neighbors == "all" else whole(neighbors, "neighbors, unless it is 'all',")
    if count <= MOST_EXACT_SITES:
        return None
    warn(
        f"with more than {MOST_EXACT_SITES:,} sites, Vecchia's approximation with {DEFAULT_NEIGHBORS} "
        "neighbours is used; set neighbors to a number to say so yourself, or to 'all' for the exact method"
    )
    return DEFAULT_NEIGHBORS


def _rows_of(entries: Array, groups: Array, count: int) -> Any:
    """A sparse matrix with each row's entries in its group's columns. Those of the padding are zero."""
    starts = np.arange(len(groups) + 1) * groups.shape[1]
    return sparse.csr_array((entries.ravel(), groups.clip(0).ravel(), starts), (len(groups), count))


class VecchiaSolver(Solver):
    def __init__(self, points: NetworkPoints, neighbors: int) -> None:
        self._points, self._neighbors = points, neighbors
        self._conditioning: Conditioning | None = None

    def conditioning(self, sites: Sites) -> Conditioning:
        """It does not depend on the kernel's parameters."""
        if self._conditioning is None:
            self._warn_of_groups(sites)
            self._conditioning = Conditioning(self._points, self._neighbors, sites.shortcuts())
        return self._conditioning

    def factor(self, sites: Sites, noise: Array) -> VecchiaFactor:
        return VecchiaFactor(sites, noise, self.conditioning(sites))

    def predictor(self, sites: Sites, noise: Array, factor: Callable[[], Factor]) -> NeighborKriging:
        if self._conditioning is None:
            self._warn_of_groups(sites)
        return NeighborKriging(sites, noise, self._neighbors)

    def _warn_of_groups(self, sites: Sites) -> None:
        """Each neighbour brings an effect of its own, which a few neighbours cannot tell from the field."""
        has_groups = len(sites.terms) > 1 and any(isinstance(each, GroupedSites) for each in sites.terms)
        if has_groups and self._neighbors < len(sites) - 1:
            warn(
                "Vecchia's approximation is poor for large groups that are scattered among one another; put such "
                "groups in the mean as a category, or set neighbors to 'all'"
            )


class Conditioning:
    """Row i of `groups` lists site i's neighbours, padded with -1, and then i itself."""

    def __init__(self, points: NetworkPoints, neighbors: int, shortcuts: Sequence[Array] = ()) -> None:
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
            if shortcuts:
                spaces = [(each[order[:stop]], each[order[rows]]) for each in shortcuts]
                groups[rows, :-1] = nearest_by_turns(groups[rows, :-1], spaces, before=rows)
            stop = start
            index = NeighborIndex(points[order[:stop]]) if stop else index
        groups = groups[np.argsort(order)]
        self._distances = everything.among(groups)
        self.groups = np.where(groups >= 0, order[groups], -1)
        self.chunks = spans(count, max(16, _CHUNK_ENTRIES // self._distances.shape[1]))

    def pairs(self, chunk: slice) -> Pairs:
        return Pairs.within(self.groups[chunk], self._distances[chunk])


class VecchiaFactor(Factor):
    """The sparse matrix U with UᵀU ≈ Σ⁻¹, whose rows turn each value into its standardized innovation."""

    def __init__(self, sites: Sites, noise: Array, conditioning: Conditioning) -> None:
        from . import _vecchia_loops as loops

        self._sites, self._noise, self._conditioning = sites, noise, conditioning
        groups = conditioning.groups
        rows = np.empty(groups.shape)

        def fill(span: slice) -> None:
            correlation = np.ascontiguousarray(sites.correlation(sites, conditioning.pairs(span)))
            work = np.empty((groups.shape[1], groups.shape[1]))
            if not loops.innovation_rows(correlation, groups[span], sites.sd, noise, rows[span], work):
                raise SingularCovarianceError

        thread_each(fill, conditioning.chunks)
        self.log_determinant = -2 * float(np.log(rows[:, -1]).sum())
        self._root = _rows_of(rows, groups, len(groups))

    def whiten(self, columns: Array) -> Array:
        return self._root @ columns

    def solve(self, columns: Array) -> Array:
        return self._root.T @ (self._root @ columns)

    @cached_property
    def precision(self) -> Any:
        return (self._root.T @ self._root).tocsr()

    @cached_property
    def precision_diagonal(self) -> Array:
        return np.bincount(self._root.indices, self._root.data**2, len(self._sites))

    def derivatives(
        self, columns: Array, replicates: int, designs: dict[str, Array], hidden: Any = None
    ) -> tuple[Array, Array]:
        """A conditional's information is a sum of squares over its neighbours. With many sites, one random
        combination of the neighbours stands for them all: that is unbiased, and errs by about 1/√N.
        """
        from . import _vecchia_loops as loops

        sites, conditioning = self._sites, self._conditioning
        size, shapes = conditioning.groups.shape[1], shape_parameters(sites, designs)
        pulls, given, designs = self._pulls(columns, hidden), designs, sites.at_rows(designs)
        partners = np.empty(conditioning.groups.shape)

        def part(span: slice) -> tuple[Array, Array]:
            groups = conditioning.groups[span]
            correlation, by_end = sites.derivatives(conditioning.pairs(span), shapes)
            moves: Array = np.reshape(by_end, (len(shapes), 2, *correlation.shape))
            if len(sites) <= MOST_EXACT_SITES:
                probes = np.tile(np.eye(size - 1), (len(groups), 1, 1))
            else:
                probes = np.random.default_rng(span.start).choice([-1.0, 1.0], (len(groups), 1, size - 1))
            terms = np.empty((len(shapes) + 2, len(groups), probes.shape[1] + 2, size))
            work = np.empty((len(shapes) + 2, size, size)), np.empty((len(shapes) + 3, size))
            known = np.ascontiguousarray(correlation), np.ascontiguousarray(moves), groups, sites.sd, self._noise
            loops.score_terms(*known, pulls(span), replicates, probes, terms, partners[span], *work)
            by_name = dict(zip([*shapes, sites.scale, NOISE], terms, strict=True))
            projected = np.concatenate([by_name[name] @ design[groups] for name, design in designs.items()], axis=2)
            spread = projected[:, 1:].reshape(-1, projected.shape[2])
            return projected[:, 0].sum(axis=0), spread.T @ spread

        gradient: Any = 0.0
        information: Any = 0.0
        with serial_blas():
            for part_gradient, part_information in thread_map(part, conditioning.chunks):
                gradient, information = gradient + part_gradient, information + part_information

        def excess() -> Any:
            half = _rows_of(partners, conditioning.groups, len(sites)).T @ self._root
            return (half + half.T).tocsr()

        return with_exact_gradients(gradient, sites, given, excess), replicates * np.asarray(information)

    def _pulls(self, columns: Array, hidden: Any) -> Callable[[slice], Array]:
        """For each group of a chunk, the data's outer products times its row of U."""
        innovations = self._root @ columns
        from_hidden = None if hidden is None else self._root @ hidden

        def of_chunk(span: slice) -> Array:
            groups = self._conditioning.groups[span]
            pulls = np.einsum("gjc,gc->gj", columns[groups], innovations[span])
            if from_hidden is not None:
                own = np.repeat(np.arange(len(groups)), groups.shape[1])
                pulls += from_hidden[span][own, groups.clip(0).ravel()].reshape(groups.shape)
            return pulls

        return of_chunk


class NeighborKriging(Predictor):
    """Predict each target from its nearest sites of every variable."""

    def __init__(self, sites: Sites, noise: Array, neighbors: int) -> None:
        self._sites, self._noise, self._index = sites, noise, NeighborIndex(sites.points)
        by_variable = members(sites.variable)
        self._searches = [
            (rows, self._index if len(by_variable) == 1 else NeighborIndex(sites.points[rows])) for rows in by_variable
        ]
        self._count = _PREDICTION_FACTOR * neighbors

    def predict(
        self, targets: Sites, columns: Array, progress: bool | None, lost: OfWeights | None = None
    ) -> tuple[Array, Array]:
        predicted, explained = np.empty((len(targets), columns.shape[1])), []
        order, batches = along_the_tree(targets.points), spans(len(targets), 10_000)
        for batch in with_progress(batches, len(batches), "Kriging", progress):
            weights, variance = self._weights(targets.take(order[batch]))
            predicted[order[batch]] = weights @ columns
            explained.append(variance[:, None] - lost(weights) if lost else variance[:, None])
        return predicted, np.vstack(explained)[np.argsort(order)]

    def predict_sums(
        self, targets: Sites, weights: Any, columns: Array, lost: OfWeights | None = None
    ) -> tuple[Array, Array]:
        """The targets have different neighbours, so the error is that of the sum of their own predictions."""
        on_data = sparse.csr_array((weights.shape[0], len(self._sites)))
        order, by_site = along_the_tree(targets.points), weights.tocsc()
        for batch in spans(len(targets), 10_000):
            on_data += by_site[:, order[batch]] @ self._weights(targets.take(order[batch]))[0]
        both = sparse.hstack([weights, -on_data], format="csr")
        error = (variances_of_sums(targets.stack([targets, self._sites]), both) + on_data**2 @ self._noise)[:, None]
        return on_data @ columns, error + lost(on_data) if lost else error

    def _weights(self, targets: Sites) -> tuple[Any, Array]:
        from . import _vecchia_loops as loops

        found = [(rows, *index.query(targets.points, min(self._count, len(rows)))) for rows, index in self._searches]
        distance = np.hstack([each for _, each, _ in found])
        groups = np.hstack([np.where(index >= 0, rows[index], -1) for rows, _, index in found])
        sites, size = self._sites, groups.shape[1]
        if shortcuts := sites.shortcuts():
            groups = nearest_by_turns(groups, list(zip(shortcuts, targets.shortcuts(), strict=True)))
            pairs = np.column_stack([groups.ravel(), len(sites) + np.arange(len(targets)).repeat(size)])
            distance = NeighborIndex(concatenate([sites.points, targets.points])).among(pairs)[:, 1].reshape(-1, size)
        weights, explained = np.empty(groups.shape), np.empty(len(targets))

        def fill(span: slice) -> None:
            among = Pairs.within(groups[span], self._index.among(groups[span]))
            correlation = np.ascontiguousarray(sites.correlation(sites, among))
            weights[span] = cross = targets.covariance(sites, Pairs(distance[span], (span, None), groups[span]))
            work = np.empty((size, size))
            if not loops.solve_groups(correlation, groups[span], sites.sd, self._noise, weights[span], work):
                raise SingularCovarianceError
            explained[span] = (weights[span] * cross).sum(axis=1)

        thread_each(fill, spans(len(targets), max(4, 4 * _CHUNK_ENTRIES // size**2)))
        return _rows_of(weights, groups, len(sites)), explained
