"""Maximize the local likelihood of one neighbourhood."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._support.checks import Array
from ..covariance._families import Family
from ..fitting._scoring import maximize
from ..solvers._linear_algebra import SingularCovarianceError
from ._likelihood import Block, LocalEvaluation, blocks_of
from ._neighborhoods import Neighborhood

_COARSE_STEP = 2.5
_NODES = chebyshev.chebpts1(14)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_FINE = np.linspace(-1, 1, 2001)
_FINE_VALUES = chebyshev.chebvander(_FINE, len(_NODES) - 1) @ _TO_SERIES


class LocalEstimates(NamedTuple):
    """One row for each separate fit. `parameters` and `log_errors` have columns a, variance, nugget."""

    parameters: Array
    log_errors: Array
    log_likelihood: Array
    converged: Array
    at_bound: Array

    @classmethod
    def unknown(cls, count: int) -> LocalEstimates:
        triple, flags = np.full((count, 3), np.nan), np.zeros(count, bool)
        return cls(triple, triple.copy(), np.full(count, np.nan), flags, flags.copy())

    @classmethod
    def side_by_side(cls, targets: list[LocalEstimates], count: int) -> LocalEstimates:
        """With a second axis, for the targets."""
        if not targets:
            return cls(*(column[:, None][:, :0] for column in cls.unknown(count)))
        return cls(*(np.stack(column, axis=1) for column in zip(*targets, strict=True)))


@dataclass(frozen=True)
class LocalSearch:
    """A variance or nugget of None is estimated. `unit_a` is the a whose correlation halves at distance 3."""

    family: Family
    variance: float | None
    nugget: float | None
    pool: bool
    bounds: tuple[float, float] | None
    unit_a: float
    standard_errors: bool = True

    @property
    def free(self) -> list[int]:
        return [0] + [1] * (self.variance is None) + [2] * (self.nugget is None)

    def __call__(self, neighborhood: Neighborhood) -> LocalEstimates:
        out = LocalEstimates.unknown(1 if self.pool else neighborhood.values.shape[1])
        blocks = blocks_of(neighborhood) if len(neighborhood.weights) else []
        one_dimensional = self.nugget == 0 or len(self.free) == 1
        if self.pool:
            tasks = [(blocks, np.array([0]))]
        elif one_dimensional:
            tasks = [([block], block.replicates) for block in blocks]
        else:
            tasks = [
                ([_replicate(block, i)], block.replicates[[i]])
                for block in blocks
                for i in range(len(block.replicates))
            ]
        for task, rows in tasks:
            if self._has_enough(task):
                estimates = self._search_a(task) if one_dimensional else self._search_all(task)
                for column, part in zip(out, estimates, strict=True):
                    column[rows] = part
        out.log_likelihood[:] *= neighborhood.weights.max(initial=0)
        return out

    def _has_enough(self, blocks: list[Block]) -> bool:
        count = sum(block.values.size if self.pool else len(block.values) for block in blocks)
        spread = any(block.distances.any() for block in blocks)
        return spread and count > len(self.free) + blocks[0].design.shape[1]

    def _log_bounds(self, blocks: list[Block]) -> Array:
        """From no correlation between nearest neighbours to all but perfect correlation across the whole."""
        if self.bounds is not None:
            return np.log(self.bounds)
        distances = max(blocks, key=lambda block: block.distances.max()).distances
        gap = np.median(np.where(distances > 0, distances, np.inf).min(axis=1))
        return np.log(self.unit_a * np.array([1e-4 * gap, 1e6 * distances.max()]))

    def _search_a(self, blocks: list[Block]) -> LocalEstimates:
        """A coarse scan in log a, then a Chebyshev interpolant around each peak.

        The nodes do not depend on the data, so all the replicates share their factorizations.
        """
        count = 1 if self.pool else len(blocks[0].replicates)
        variance, nugget = self.variance or 1.0, self.nugget or 0.0

        def profile(log_a: float) -> Array:
            """Rows: the likelihood, and the log of the variance that goes with it."""
            try:
                at = LocalEvaluation(blocks, self.family, np.exp(log_a), variance, nugget, self.pool)
            except SingularCovarianceError:
                return np.full((2, count), -np.inf)
            if self.variance is not None:
                return np.stack([at.values, np.full(count, np.log(variance))])
            return np.stack([at.profiled_values, np.log(np.maximum(at.squares / at.total_weight, 1e-300))])

        low, high = self._log_bounds(blocks)
        grid = np.linspace(low, high, max(3, int(np.ceil((high - low) / _COARSE_STEP)) + 1))
        scan = np.array([profile(log_a) for log_a in grid])
        usable = np.isfinite(scan[:, 0, 0])
        if usable.sum() < 3:
            raise SingularCovarianceError
        grid, scan = grid[usable], scan[usable]
        peak = scan[:, 0].argmax(axis=0)
        log_a, (value, log_variance) = grid[peak], scan[peak, :, np.arange(count)].T
        converged, centres = np.ones(count, bool), peak.clip(1, len(grid) - 2)
        for centre in np.unique(centres):
            rows = np.flatnonzero(centres == centre)
            middle, half = (grid[centre + 1] + grid[centre - 1]) / 2, (grid[centre + 1] - grid[centre - 1]) / 2
            panel = np.array([profile(middle + half * node) for node in _NODES])[:, :, rows]
            if not np.isfinite(panel).all():
                converged[rows] = False
                continue
            x = _peak_position(panel[:, 0])
            top, top_variance = chebyshev.chebval(x, np.tensordot(_TO_SERIES, panel, 1), tensor=False)
            at_end = (peak[rows] != centre) & (top < value[rows] + 1e-4)
            rows, inside = rows[~at_end], ~at_end
            log_a[rows], value[rows], log_variance[rows] = middle + half * x[inside], top[inside], top_variance[inside]

        if count == 1:  # one more factorization makes the reported values exact rather than interpolated
            value, log_variance = profile(log_a[0])
        fitted_variance = np.exp(log_variance) if self.variance is None else np.full(count, variance)
        parameters = np.column_stack([np.exp(log_a), fitted_variance, np.full(count, nugget)])
        at_bound = (log_a < grid[0] + 1e-3) | (log_a > grid[-1] - 1e-3)
        return LocalEstimates(parameters, self._errors_along_a(blocks, log_a), value, converged, at_bound)

    def _errors_along_a(self, blocks: list[Block], log_a: Array) -> Array:
        """The errors depend on a alone, and slowly, so many replicates interpolate between a few values."""
        if not self.standard_errors:
            return np.full((len(log_a), 3), np.nan)
        nodes = np.union1d(np.floor(log_a * 2), np.ceil(log_a * 2)) / 2
        nodes = np.unique(log_a) if len(log_a) <= len(nodes) else nodes.clip(log_a.min(), log_a.max())
        single = blocks if self.pool else [_replicate(blocks[0], 0)]
        fixed = self.variance or 1.0, self.nugget or 0.0
        errors = np.array([self._errors(LocalEvaluation(single, self.family, np.exp(x), *fixed, True)) for x in nodes])
        return np.column_stack([np.interp(log_a, nodes, column) for column in errors.T])

    def _errors(self, at: LocalEvaluation) -> Array:
        """The sandwich H⁻¹JH⁻¹: weighted increments are uncorrelated, but not a likelihood."""
        errors = np.zeros(3)
        _, curvature, spread = at.derivatives(self.free)
        try:
            inverse = np.linalg.inv(curvature)
        except np.linalg.LinAlgError:
            errors[self.free] = np.inf
            return errors
        variances = np.diag(inverse @ spread @ inverse)
        errors[self.free] = np.sqrt(np.where(variances > 0, variances, np.inf))
        return errors

    def _search_all(self, blocks: list[Block]) -> LocalEstimates:
        """Fisher scoring from the best of a few starts."""
        free, a_bounds = self.free, self._log_bounds(blocks)
        values = np.concatenate([block.values.ravel() for block in blocks])
        size = max(values.var() if blocks[0].design.size else np.mean(values**2), 1e-200)
        typical = np.array([1.0, self.variance or size, self.nugget or size / 10])
        bounds = np.column_stack([a_bounds, np.log(size) + np.log([1e-6, 1e8]), np.log(size) + np.log([1e-8, 1e2])])

        def parameters_at(theta: Array) -> Array:
            parameters = typical.copy()
            parameters[free] = np.exp(theta)
            return parameters

        def evaluate(theta: Array) -> LocalEvaluation:
            a, variance, nugget = parameters_at(theta)
            return LocalEvaluation(blocks, self.family, a, variance, nugget, pool=True)

        starts = [np.log([np.exp(x), *typical[1:]])[free] for x in np.linspace(a_bounds[0], a_bounds[1], 9)[1:-1]]
        start = max(starts, key=lambda theta: evaluate(theta).value)
        best = maximize(evaluate, lambda at: at.derivatives(free)[:2], start, bounds[:, free], 1e-6)
        errors = self._errors(best.evaluation) if self.standard_errors else np.full(3, np.nan)
        # Scoring stops short of a bound once the likelihood is flat, as when the nugget tends to zero.
        at_bound = (np.abs(best.theta - bounds[:, free]) < 1e-3).any() or (errors > 100).any()
        outcome = parameters_at(best.theta), errors, best.evaluation.value, best.converged, at_bound
        return LocalEstimates(*(np.array([part]) for part in outcome))


def _replicate(block: Block, index: int) -> Block:
    return block._replace(values=block.values[:, [index]], replicates=block.replicates[[index]])


def _peak_position(values: Array) -> Array:
    """Where in [-1, 1] each column's interpolant is highest: a fine scan, then a parabola."""
    fine, columns = _FINE_VALUES @ (values - values.max(axis=0)), np.arange(values.shape[1])
    top = fine.argmax(axis=0).clip(1, len(_FINE) - 2)
    left, middle, right = fine[top - 1, columns], fine[top, columns], fine[top + 1, columns]
    shift = (right - left) / (2 * np.maximum(2 * middle - left - right, 1e-300))
    return _FINE[top] + shift.clip(-1, 1) * (_FINE[1] - _FINE[0])
