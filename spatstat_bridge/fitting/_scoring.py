"""Fisher scoring over logarithms of parameters, with bounds and an optional penalty."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._support.checks import Array
from ..solvers._linear_algebra import SingularCovarianceError, cholesky_in_place

MOST_ITERATIONS = 200
_LONGEST_STEP = 2.0


class Penalty(Protocol):
    precision: Array

    def adapt(self, theta: Array, gradient: Array, information: Array) -> float:
        """Update `precision`, and say how much that gained."""


class Optimum(NamedTuple):
    theta: Array
    evaluation: Any
    information: Array
    converged: bool
    iterations: int


def damped(information: Array, gradient: Array) -> Array:
    """Curvature that keeps steps short where the likelihood is flat, and vanishes with the gradient."""
    return information + np.diag(np.abs(gradient) / _LONGEST_STEP + 1e-10 * information.diagonal() + 1e-12)


def maximize(
    evaluate: Callable[[Array], Any],
    differentiate: Callable[[Any], tuple[Array, Array]],
    start: Array,
    bounds: Array,
    tolerance: float,
    penalty: Penalty | None = None,
    iterations: Iterable[int] = range(MOST_ITERATIONS),
) -> Optimum:
    """Stop when a step promises less than `tolerance`. Evaluations have a `.value`; `bounds` is (2, K)."""
    from scipy.linalg import cho_solve

    theta, current = start, evaluate(start)
    converged = False
    for iteration in iterations:  # noqa: B007
        gradient, information = differentiate(current)
        unsettled = 0.0 if penalty is None else penalty.adapt(theta, gradient, information)
        precision = np.zeros(len(theta)) if penalty is None else penalty.precision
        gradient = gradient - precision * theta
        free = ~(((theta <= bounds[0]) & (gradient < 0)) | ((theta >= bounds[1]) & (gradient > 0)))
        step = np.zeros(len(theta))
        if free.any():
            curvature = damped(information + np.diag(precision), gradient)[np.ix_(free, free)]
            step[free] = cho_solve((cholesky_in_place(curvature), True), gradient[free])
        promised = float(gradient @ step)
        if promised + unsettled < tolerance:
            converged = True
            break
        found = _line_search(evaluate, theta, current.value, step, promised, bounds, precision)
        if found is None:
            # No step helps. That is convergence if what was promised is lost in rounding.
            converged = promised < max(100 * tolerance, 1e-10 * abs(current.value))
            break
        theta, current = found
    return Optimum(theta, current, information, converged, iteration + 1)


def _line_search(
    evaluate: Callable[[Array], Any],
    theta: Array,
    value: float,
    step: Array,
    slope: float,
    bounds: Array,
    precision: Array,
) -> tuple[Array, Any] | None:
    length = min(1.0, 2 * _LONGEST_STEP / np.abs(step).max(initial=1e-300))
    best, best_gain = None, 0.0
    for _ in range(12):
        trial = np.clip(theta + length * step, *bounds)
        try:
            evaluation = evaluate(trial)
        except SingularCovarianceError:
            length /= 4
            continue
        gain = evaluation.value - value - precision @ (trial**2 - theta**2) / 2
        settled = best is not None or gain > length * slope / 4
        if gain > best_gain:
            best, best_gain = (trial, evaluation), gain
        if settled:
            break
        # The top of the parabola through the two values and the slope.
        length *= max(0.1, slope * length / (2 * (slope * length - gain))) if np.isfinite(gain) else 0.1
    return best
