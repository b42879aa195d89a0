"""Choose the amount of smoothing by the marginal likelihood."""

from __future__ import annotations

import numpy as np

from .._support.checks import Array
from ..solvers._linear_algebra import cholesky_in_place, inverse_from_factor
from ._scoring import damped

_LEAST_VARIANCE = 1e-6
_START_VARIANCE = 0.05
_PRIOR_SD = 2.0  # the mean of an exponential prior on each level's standard deviation
_UPDATES = 3
_SWING = 0.05  # in the logarithm of a variance


class SmoothingPenalty:
    """The coefficients of each level of each smooth are independent normals, with a variance to estimate.

    Each scoring step maximizes Laplace's approximation to the marginal likelihood on the current quadratic
    model, by MacKay's fixed point. A level that the data do not support shrinks to nothing.
    """

    def __init__(self, level: Array, most_variances: Array, dispersion: float) -> None:
        """`level` labels the coefficients 0, 1, ..., with -1 for those not penalized.

        The likelihood counts for 1 / `dispersion` of its face value.
        """
        self._penalized, self._level, self.dispersion = level >= 0, level[level >= 0], dispersion
        self._most, self._least = most_variances, _LEAST_VARIANCE * np.minimum(1, most_variances)
        self.variances = np.minimum(_START_VARIANCE, most_variances)
        self._complexity = 0.0
        self.freedom: Array = np.zeros(len(most_variances))
        # An extra cost for each degree of freedom of a level, where Laplace's approximation is too kind.
        self.caution = np.zeros(len(most_variances))
        # The change of each level's information, relatively, with each coefficient.
        self.sensitivity = np.zeros((len(most_variances), len(level)))
        self.tilt = np.zeros(len(level))
        self._last_change, self._pace = np.zeros(len(most_variances)), np.ones(len(most_variances))

    @property
    def precision(self) -> Array:
        """To be set against the likelihood at its face value."""
        precision = np.zeros(len(self._penalized))
        precision[self._penalized] = self.dispersion / self.variances[self._level]
        return precision

    def evidence(self, theta: Array, gain: float) -> float:
        """The log marginal likelihood over that of no smooths, given the `gain` in log-likelihood."""
        return (gain - self.precision @ theta**2 / 2) / self.dispersion - self._complexity

    def adapt(self, theta: Array, gradient: Array, information: Array) -> float:
        penalized, level = self._penalized, self._level
        gradient, information = gradient / self.dispersion, information / self.dispersion
        # Integrate the unpenalized coefficients out.
        cross = information[np.ix_(penalized, ~penalized)]
        eliminated = np.linalg.solve(
            damped(information[np.ix_(~penalized, ~penalized)], gradient[~penalized]), cross.T
        ).T
        curvature = information[np.ix_(penalized, penalized)] - eliminated @ cross.T
        pull = gradient[penalized] - eliminated @ gradient[~penalized] + curvature @ theta[penalized]

        evidence, before = [], self.variances
        for _ in range(_UPDATES):
            sd = np.sqrt(self.variances[level])
            scaled = curvature * np.outer(sd, sd)
            scaled[np.diag_indices(len(sd))] += 1
            factor = cholesky_in_place(scaled)
            posterior = inverse_from_factor(factor)
            standardized = posterior @ (sd * pull)
            cost = np.sqrt(self.variances) / _PRIOR_SD
            self._complexity = float(np.log(factor.diagonal()).sum() + cost.sum())
            evidence.append(standardized @ (sd * pull) / 2 - self._complexity)
            freedom = np.bincount(level, 1 - posterior.diagonal())
            wanted = self.variances * np.bincount(level, standardized**2) / (freedom * (1 + self.caution) + cost)
            self.variances = wanted.clip(self._least, self._most)
        self.freedom = freedom
        self._complexity += float(self.caution @ freedom) / 2
        # The marginal likelihood charges for information gained that way; the joint mode alone would not.
        self.tilt = -self.dispersion * (freedom @ self.sensitivity) / 2
        self._calm(before)
        return float(abs(evidence[-1] - evidence[0]) * self._pace.min())

    def _calm(self, before: Array) -> None:
        """Halve the pace of a level whenever it turns back. The quadratic model can overshoot for ever."""
        change = np.log(self.variances / before)
        self._pace[change * self._last_change < -(_SWING**2)] /= 2
        self.variances, self._last_change = before * np.exp(self._pace * change), change
