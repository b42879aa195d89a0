"""Exact algebra, from a dense Cholesky factor."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._support.checks import Array
from .._support.memory import require_memory
from .._support.progress import with_progress
from .._support.startup import reuse_freed_matrices
from .._support.threads import spans
from ..covariance._sites import Pairs, Sites
from ..network._points import NetworkPoints
from ..network.distance._resistance import resistance_distance
from ._linear_algebra import Matrix, cholesky_in_place, inverse_from_factor, solve_lower
from ._solver import NOISE, Factor, OfWeights, Predictor, Solver, shape_parameters, with_exact_gradients
from ._sums import variances_of_sums

_REMEDY = "give a number of neighbors, for Vecchia's approximation"


class DenseSolver(Solver):
    def __init__(self, points: NetworkPoints, fitting: bool, keep_distances: bool) -> None:
        work = "an exact fit to" if fitting else "exact kriging from"
        require_memory((16 if fitting else 3) * len(points) ** 2, f"{work} {len(points):,} sites", _REMEDY)
        reuse_freed_matrices()
        self._distances = resistance_distance(points) if keep_distances else None

    def factor(self, sites: Sites, noise: Array) -> DenseFactor:
        return DenseFactor(sites, noise, self._distances)

    def predictor(self, sites: Sites, noise: Array, factor: Callable[[], Any]) -> DenseFactor:
        return factor()


class DenseFactor(Factor, Predictor):
    def __init__(self, sites: Sites, noise: Array, distances: Array | None) -> None:
        self._sites, self._noise, self._distances = sites, noise, distances
        self._lower = cholesky_in_place(sites.upper_triangle(noise, distances))
        self.log_determinant = 2 * float(np.log(self._lower.diagonal()).sum())

    def whiten(self, columns: Array) -> Array:
        return solve_lower(self._lower, columns)

    def solve(self, columns: Array) -> Array:
        return solve_lower(self._lower, self.whiten(columns), transposed=True)

    @cached_property
    def precision(self) -> Array:
        return inverse_from_factor(self._lower)

    @property
    def precision_diagonal(self) -> Array:
        return self.precision.diagonal()

    def predict(
        self, targets: Sites, columns: Array, progress: bool | None, lost: OfWeights | None = None
    ) -> tuple[Array, Array]:
        whitened, predicted, explained = self.whiten(columns), np.empty((len(targets), columns.shape[1])), []
        blocks = spans(len(targets), 2**22 // len(self._sites))
        for span in with_progress(blocks, len(blocks), "Kriging", progress):
            cross = self.whiten(targets.take(span).matrix(self._sites).T)
            predicted[span] = cross.T @ whitened
            explained.append(np.einsum("ij,ij->j", cross, cross)[:, None] - self._lost(cross, lost))
        return predicted, np.vstack(explained)

    def predict_sums(
        self, targets: Sites, weights: sparse.csr_array, columns: Array, lost: OfWeights | None = None
    ) -> tuple[Array, Array]:
        whitened, predicted, errors = self.whiten(columns), [], []
        prior, block = variances_of_sums(targets, weights), 2**22 // len(self._sites)
        for span in spans(weights.shape[0], block):
            by_site, summed = weights[span].tocsc(), np.zeros((len(prior[span]), len(self._sites)))
            used = np.flatnonzero(np.diff(by_site.indptr))
            for part in spans(len(used), block):
                summed += by_site[:, used[part]] @ targets.take(used[part]).matrix(self._sites)
            cross = self.whiten(summed.T)
            predicted.append(cross.T @ whitened)
            error = (prior[span] - np.einsum("ij,ij->j", cross, cross))[:, None]
            errors.append(error + self._lost(cross, lost))
        return np.vstack(predicted), np.vstack(errors)

    def _lost(self, cross: Array, lost: OfWeights | None) -> Array | float:
        """`cross` has the targets' whitened covariances with the sites, from which the kriging weights follow."""
        return 0.0 if lost is None else lost(solve_lower(self._lower, cross, transposed=True).T)

    def derivatives(
        self, columns: Array, replicates: int, designs: dict[str, Array], hidden: Matrix | None = None
    ) -> tuple[Array, Array]:
        """A parameter at site s moves Σ by e_s m_sᵀ + m_s e_sᵀ, where m_s is row s of that parameter's move."""
        given, designs = designs, self._sites.at_rows(designs)
        moves, symmetric = self._moves(designs)
        precision, products = self.precision, self._products(designs, moves)
        solved = precision @ columns
        excess = solved @ solved.T - replicates * precision
        by_site = {name: np.einsum("st,st->s", excess, move) for name, move in moves.items()}
        by_site[NOISE] = self._noise / 2 * excess.diagonal()
        if hidden is not None:
            # This adds Σ⁻¹ H Σ⁻¹ to the excess. The products already hold the second Σ⁻¹.
            weighted = precision @ hidden
            for name in designs:
                by_site[name] += np.einsum("st,st->s", weighted, products[name])
        gradient = np.concatenate([design.T @ by_site[name] for name, design in designs.items()])
        gradient = with_exact_gradients(
            gradient, self._sites, given, lambda: excess if hidden is None else excess + weighted @ precision
        )
        return gradient, replicates * self._information(designs, moves, products, symmetric)

    def _products(self, designs: dict[str, Array], moves: dict[str, Array]) -> dict[str, Array]:
        """Each move times Σ⁻¹. That takes no product for the scale and the noise, whose moves add up to Σ/2."""
        precision, half_noise, scale = self.precision, self._noise / 2, self._sites.scale
        products = {name: moves[name] @ precision for name in shape_parameters(self._sites, designs)}
        products[NOISE] = half_noise[:, None] * precision
        if scale is not None:
            products[scale] = -products[NOISE]
            products[scale][np.diag_indices(len(precision))] += 0.5
        return products

    def _information(
        self, designs: dict[str, Array], moves: dict[str, Array], products: dict[str, Array], symmetric: bool
    ) -> Array:
        """Of one replicate."""
        names = list(designs)
        is_stationary = all(each.shape[1] == 1 and np.allclose(each, 1) for each in designs.values())
        if symmetric and is_stationary:
            traces = [[np.einsum("st,ts->", products[first], products[second]) for first in names] for second in names]
            return 2 * np.array(traces)
        blocks: list[list[Any]] = [[None] * len(names) for _ in names]
        for i, first in enumerate(names):
            for j, between in enumerate(self._site_information(first, names[i:], moves, products), i):
                blocks[i][j] = designs[first].T @ between @ designs[names[j]]
                blocks[j][i] = blocks[i][j].T
        return np.block(blocks)

    def _moves(self, designs: dict[str, Array]) -> tuple[dict[str, Array], bool]:
        """Those of the kernel's parameters, and whether they are all symmetric."""
        sites, names = self._sites, shape_parameters(self._sites, designs)
        distances = resistance_distance(sites.points) if self._distances is None else self._distances
        correlation, by_end = sites.derivatives(Pairs.block(distances), names)
        scale = np.outer(sites.sd, sites.sd)
        moves = {name: by_row * scale for name, (by_row, _) in zip(names, by_end, strict=True)}
        if sites.scale is not None:
            moves[sites.scale] = correlation * (scale / 2)
        return moves, all(by_row is by_column for by_row, by_column in by_end)

    def _site_information(
        self, first: str, others: list[str], moves: dict[str, Array], products: dict[str, Array]
    ) -> Iterator[Array]:
        """Between the first parameter at each site and each of the others, which are no earlier, at each."""
        with_noise = products[first] * self.precision
        with_noise *= self._noise
        for second in others:
            if second == NOISE:
                yield with_noise
            elif second == self._sites.scale:
                between = moves[first] * self.precision
                between[np.diag_indices(len(between))] += products[first].diagonal()
                between /= 2
                yield np.subtract(between, with_noise, out=between)
            else:
                between = products[first] @ moves[second].T
                between *= self.precision
                yield np.add(between, products[first] * products[second].T, out=between)
