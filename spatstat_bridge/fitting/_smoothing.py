"""Choose the amount of smoothing by the marginal likelihood."""

from __future__ import annotations

import numpy as np

from .._support.checks import Array
from ..solvers._linear_algebra import cholesky_in_place, inverse_from_factor
from ._scoring import damped

_LEAST_VARIANCE = 1e-6
# From the broadest level to the finest. Unlimited, bumps cancel each other to follow single sensors, and
# swing wildly between them.
_MOST_VARIANCES = np.array([4.0, 1.0, 0.25, 0.1])
_START_VARIANCE = 0.05
_PRIOR_SD = 1.0  # the mean of an exponential prior on each level's standard deviation
_UPDATES = 3


class SmoothingPenalty:
    """The coefficients of each level of each smooth are independent normals, with a variance to estimate.

    Each scoring step maximizes Laplace's approximation to the marginal likelihood on the current quadratic
    model, by MacKay's fixed point. A level that the data do not support shrinks to nothing.
    """

    def __init__(self, level: Array, levels_per_smooth: int) -> None:
        """`level` labels the coefficients 0, 1, ..., smooth after smooth, with -1 for those not penalized."""
        self._penalized, self._level = level >= 0, level[level >= 0]
        self.variances = np.full(level.max() + 1, _START_VARIANCE)
        self._most = np.resize(_MOST_VARIANCES[:levels_per_smooth], len(self.variances))
        self.precision = np.zeros(len(level))
        self.precision[self._penalized] = 1 / _START_VARIANCE

    def adapt(self, theta: Array, gradient: Array, information: Array) -> float:
        penalized, level = self._penalized, self._level
        # Integrate the unpenalized coefficients out.
        cross = information[np.ix_(penalized, ~penalized)]
        eliminated = np.linalg.solve(
            damped(information[np.ix_(~penalized, ~penalized)], gradient[~penalized]), cross.T
        ).T
        curvature = information[np.ix_(penalized, penalized)] - eliminated @ cross.T
        pull = gradient[penalized] - eliminated @ gradient[~penalized] + curvature @ theta[penalized]

        evidence = []
        for _ in range(_UPDATES):
            sd = np.sqrt(self.variances[level])
            scaled = curvature * np.outer(sd, sd)
            scaled[np.diag_indices(len(sd))] += 1
            factor = cholesky_in_place(scaled)
            posterior = inverse_from_factor(factor)
            standardized = posterior @ (sd * pull)
            cost = np.sqrt(self.variances) / _PRIOR_SD
            evidence.append(standardized @ (sd * pull) / 2 - np.log(factor.diagonal()).sum() - cost.sum())
            freedom = np.bincount(level, 1 - posterior.diagonal())
            wanted = self.variances * np.bincount(level, standardized**2) / (freedom + cost)
            self.variances = wanted.clip(_LEAST_VARIANCE, self._most)
        self.precision[penalized] = 1 / self.variances[level]
        return float(abs(evidence[-1] - evidence[0]))
