"""Give back what spreading the events takes from the likelihood of a rough field.

A spread event reads the mean of the field around it. The real one reads the field at some one place there, and the
exponential of that is larger, on average by half the field's variance within the spread. Without this term the counts
look smoother than any Poisson pattern, and the fitted range about doubles.
"""

from __future__ import annotations

import numpy as np

from ..._support.checks import Array
from ...design._terms import OnCells
from ...fitting._problem import Problem
from ._far_from_vertices import covariance_along_a_line
from ._ties import lags_between_copies

_STEP = 1e-3  # in a parameter's logarithm


class LostRoughness:
    """A function of the coefficients, which takes each parameter at its mean logarithm over the spread events."""

    def __init__(self, problem: Problem, spread_counts: Array, cell_length: float, resolution: float) -> None:
        """`spread_counts` has one for each of the problem's rows."""
        self._problem, self._events, self._shares = problem, spread_counts.sum(), spread_counts / spread_counts.sum()
        self._lags, self._chances = lags_between_copies(cell_length, resolution)

    def __call__(self, theta: Array) -> float:
        return self._at(self._logarithms(theta))

    def gradient(self, theta: Array) -> Array:
        problem, logarithms, out = self._problem, self._logarithms(theta), np.zeros(len(theta))
        for name, term in problem.terms.items():
            below, above = (self._at(logarithms | {name: logarithms[name] + step}) for step in (-_STEP, _STEP))
            design = term.matrix(np.arange(len(self._shares)), 0, len(term.level))
            if isinstance(term, OnCells):
                design = design[term._data_cells]
            out[problem.spans[name]] = (above - below) / (2 * _STEP) * (self._shares @ design)
        return out

    def _logarithms(self, theta: Array) -> dict[str, float]:
        return {name: float(self._shares @ np.log(each[:, 0])) for name, each in self._problem.values(theta).items()}

    def _at(self, logarithms: dict[str, float]) -> float:
        parameters = {name: float(np.exp(each)) for name, each in logarithms.items()}
        covariances = covariance_along_a_line(self._problem.kernel, parameters, self._lags)
        within = max(self._chances @ (covariances[0] - covariances), 0.0)
        # The true gain grows ever more slowly with the variance. This form errs low, so that it cannot run away.
        return float(self._events * np.log1p(within) / 2)
