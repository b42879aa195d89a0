"""The exact Gaussian likelihood and kriging, from a dense Cholesky factor."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.memory import require_memory
from .._support.threads import spans
from .._support.workers import with_progress
from ..covariance._sites import Sites, correlation_and_slope, one_if_constant
from ..network._points import NetworkPoints
from ..network.distance._resistance import resistance_distance
from ._linear_algebra import cholesky_in_place, inverse_from_factor, solve_lower

_REMEDY = "give a number of neighbors, for Vecchia's approximation"


class DenseLikelihood:
    """Factors the covariance of fixed points again and again."""

    def __init__(self, points: NetworkPoints) -> None:
        require_memory(16 * len(points) ** 2, f"an exact fit to {len(points):,} sites", _REMEDY)
        self._distances = resistance_distance(points)

    def factor(self, sites: Sites) -> DenseFactor:
        return DifferentiableFactor(sites, self._distances)


class DenseFactor:
    def __init__(self, sites: Sites, matrix: Array | None = None) -> None:
        if matrix is None:
            require_memory(3 * len(sites) ** 2, f"exact kriging from {len(sites):,} sites", _REMEDY)
        self._sites = sites
        self._factor = cholesky_in_place(sites.matrix() if matrix is None else matrix)
        self.log_determinant = 2 * float(np.log(self._factor.diagonal()).sum())

    def whiten(self, columns: Array) -> Array:
        return solve_lower(self._factor, columns)

    @cached_property
    def precision(self) -> Array:
        return inverse_from_factor(self._factor)

    def predict(self, targets: Sites, columns: Array, progress: bool | None) -> tuple[Array, Array]:
        """Simple kriging of each column, and the variance that it explains."""
        whitened = self.whiten(columns)
        predicted, explained = np.empty((len(targets), columns.shape[1])), np.empty(len(targets))
        blocks = spans(len(targets), 2**22 // len(self._sites))
        for span in with_progress(blocks, len(blocks), "Kriging", progress):
            weights = self.whiten(targets.take(span).matrix(self._sites).T)
            predicted[span], explained[span] = weights.T @ whitened, np.einsum("ij,ij->j", weights, weights)
        return predicted, explained


class DifferentiableFactor(DenseFactor):
    """A parameter p at site s moves Σ by e_s m_sᵀ + m_s e_sᵀ, where m_s is row s of a matrix M_p."""

    def __init__(self, sites: Sites, distances: Array) -> None:
        a = one_if_constant(sites.a)
        self._a_pair = (a[:, None] if np.ndim(a) else a), a
        self._covariance, self._slope = correlation_and_slope(sites.family, distances, *self._a_pair, slope=True)
        self._scale = np.outer(sites.sd, sites.sd)
        self._covariance *= self._scale
        matrix = self._covariance.copy()
        np.fill_diagonal(matrix, sites.sd**2 + sites.nugget)
        super().__init__(sites, matrix)

    def _by_log_a(self) -> Array:
        share = self._a_pair[0] / (self._a_pair[0] + self._a_pair[1])
        return self._slope * self._scale * share + self._covariance * (self._sites.family._power * (0.5 - share))

    def derivatives(self, residuals: Array, replicates: int, designs: dict[str, Array]) -> tuple[Array, Array]:
        """Gradient and Fisher information in the coefficients of log a, log variance and log nugget.

        Each column of `residuals` adds a quadratic form; only `replicates` of them add a log determinant.
        """
        precision, half_nugget = self.precision, self._sites.nugget / 2
        solved = precision @ residuals
        excess = solved @ solved.T - replicates * precision
        moves: dict[str, Any] = {"variance": self._covariance / 2, "nugget": np.diag(half_nugget)}
        # M_p Σ⁻¹ needs a product only for a, since the variance's and the nugget's matrices add up to Σ/2.
        products = {"nugget": half_nugget[:, None] * precision}
        products["variance"] = np.eye(len(precision)) / 2 - products["nugget"]
        if "a" in designs:
            moves["a"] = self._by_log_a()
            products["a"] = moves["a"] @ precision

        def site_information(first: str, second: str) -> Array:
            if second == "a":
                sandwich = products[first] @ moves["a"].T
            else:
                sandwich = products[first] * half_nugget
                sandwich = sandwich if second == "nugget" else moves[first] / 2 - sandwich
            sandwich *= precision
            sandwich += products[first] * products[second].T
            return sandwich

        names = list(designs)
        gradient = [designs[name].T @ np.einsum("st,st->s", excess, moves[name]) for name in names]
        blocks: list[list[Any]] = [[None] * len(names) for _ in names]
        for i, first in enumerate(names):
            for j, second in enumerate(names[i:], i):
                blocks[i][j] = designs[first].T @ site_information(first, second) @ designs[second]
                blocks[j][i] = blocks[i][j].T
        return np.concatenate(gradient), replicates * np.block(blocks)
