"""Vecchia's approximation: each site is conditioned on its nearest earlier ones, in a random order."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._support.checks import Array, whole
from .._support.threads import serial_blas, thread_each, thread_map
from .._support.wording import warn
from ..covariance._grouped import GroupedSites
from ..covariance._sites import Sites
from ..network._points import NetworkPoints
from ._conditioning import Conditioning, sparse_rows
from ._linear_algebra import Matrix, SingularCovarianceError
from ._neighbor_kriging import NeighborKriging
from ._solver import NOISE, Factor, Solver, shape_parameters, with_exact_gradients

MOST_EXACT_SITES = 2500
DEFAULT_NEIGHBORS = 30


def choose_neighbors(neighbors: int | str | None, count: int) -> int | None:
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
        self._rows, self._root = rows, sparse_rows(rows, groups, len(groups))

    def whiten(self, columns: Array) -> Array:
        return self._root @ columns

    def solve(self, columns: Array) -> Array:
        return self._root.T @ (self._root @ columns)

    @cached_property
    def precision(self) -> Matrix:
        # The product has compressed columns. It is symmetric, so transposing it spares a conversion.
        return (self._root.T @ self._root).T

    @cached_property
    def precision_diagonal(self) -> Array:
        return np.bincount(self._root.indices, self._root.data**2, len(self._sites))

    def derivatives(
        self, columns: Array, replicates: int, designs: dict[str, Array], hidden: Matrix | None = None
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
            parameters = len(shapes) + 2  # with the scale and the noise
            terms = np.empty((parameters, len(groups), probes.shape[1] + 2, size))
            work = np.empty((parameters, size, size)), np.empty((parameters + 1, size))
            covariance = np.ascontiguousarray(correlation), np.ascontiguousarray(moves), groups, sites.sd, self._noise
            loops.score_terms(*covariance, pulls(span), replicates, probes, terms, partners[span], *work)
            by_name = dict(zip([*shapes, sites.scale, NOISE], terms, strict=True))
            projected = np.concatenate([by_name[name] @ design[groups] for name, design in designs.items()], axis=2)
            spread = projected[:, 1:].reshape(-1, projected.shape[2])
            return projected[:, 0].sum(axis=0), spread.T @ spread

        gradient: Any = 0.0
        information: Any = 0.0
        with serial_blas():
            for part_gradient, part_information in thread_map(part, conditioning.chunks):
                gradient, information = gradient + part_gradient, information + part_information

        def excess() -> Matrix:
            half = sparse_rows(partners, conditioning.groups, len(sites)).T @ self._root
            return (half + half.T).tocsr()

        return with_exact_gradients(gradient, sites, given, excess), replicates * np.asarray(information)

    def _pulls(self, columns: Array, hidden: Matrix | None) -> Callable[[slice], Array]:
        """For each group of a chunk, the data's outer products times its row of U."""
        innovations = self._root @ columns
        more = None if hidden is None else sparse.csr_array(hidden)

        def of_chunk(span: slice) -> Array:
            groups = self._conditioning.groups[span]
            pulls = np.einsum("gjc,gc->gj", columns[groups], innovations[span])
            if more is not None:
                from ._block_loops import add_group_products

                slots = np.full(len(self._sites), -1)
                add_group_products(more.indptr, more.indices, more.data, groups, self._rows[span], slots, pulls)
            return pulls

        return of_chunk
