"""Fisher scoring over logarithms of parameters, with bounds and an optional penalty."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._support.checks import Array
from ..solvers._linear_algebra import SingularCovarianceError, cholesky_in_place

MOST_ITERATIONS = 200
_LONGEST_STEP = 2.0
_REMEMBERED_STEPS = 2


class Penalty(Protocol):
    dispersion: float
    tilt: Array  # added to the gradient

    @property
    def precision(self) -> Array: ...

    def adapt(self, theta: Array, gradient: Array, information: Array) -> float:
        """Update `precision`, and say how much that gained."""


class Optimum(NamedTuple):
    theta: Array
    evaluation: Any
    information: Array
    converged: bool
    iterations: int


def damped(curvature: Array, gradient: Array, plain: Array | None = None) -> Array:
    """Curvature that keeps steps short where the likelihood is flat, and vanishes with the gradient.

    The `plain` coefficients are damped along their own axes, so that a step along a ridge stays on it.
    """
    plain = np.ones(len(gradient), bool) if plain is None else plain
    out = curvature + np.diag(~plain * np.abs(gradient) / _LONGEST_STEP + 1e-12 * curvature.diagonal() + 1e-12)
    values, axes = np.linalg.eigh(curvature[np.ix_(plain, plain)])
    added = np.abs(gradient[plain] @ axes) / _LONGEST_STEP + np.maximum(-values, 0)
    out[np.ix_(plain, plain)] += (axes * added) @ axes.T
    return out


def _corrected(information: Array, history: list[tuple[Array, Array]]) -> Array:
    """Make the curvature agree with how the gradient changed over the last steps, by the BFGS update.

    The information is only what the model expects. It is far off for heavy tails, and for REML along a ridge.
    """
    for (start, first), (end, second) in itertools.pairwise(history):
        step, change = end - start, first - second
        expected = information @ step
        if step @ change > 1e-8 * (step @ expected) > 0:
            information = information + np.outer(change, change) / (step @ change)
            information -= np.outer(expected, expected) / (step @ expected)
    return information


def _step(curvature: Array, gradient: Array, plain: Array, at_least: Array, at_most: Array) -> Array:
    """Coefficients on a bound stay there if the gradient, or the step of the others, would take them past it."""
    from scipy.linalg import cho_solve

    held = (at_least & (gradient < 0)) | (at_most & (gradient > 0))
    while True:
        step, free = np.zeros(len(gradient)), ~held
        if free.any():
            factor = cholesky_in_place(damped(curvature[np.ix_(free, free)], gradient[free], plain[free]))
            step[free] = cho_solve((factor, True), gradient[free], check_finite=False)
        leaving = (at_least & (step < 0)) | (at_most & (step > 0))
        if not leaving.any():
            return step
        held |= leaving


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
    theta, current = start, evaluate(start)
    converged = False
    history: list[tuple[Array, Array]] = []
    for iteration in iterations:  # noqa: B007
        gradient, information = differentiate(current)
        history = [*history[-_REMEMBERED_STEPS:], (theta, gradient)]
        unsettled = 0.0 if penalty is None else penalty.adapt(theta, gradient, information)
        precision = np.zeros(len(theta)) if penalty is None else penalty.precision
        tilt = np.zeros(len(theta)) if penalty is None else penalty.tilt
        gradient = gradient + tilt - precision * theta
        on_bounds = theta <= bounds[0] + 1e-9, theta >= bounds[1] - 1e-9
        step = _step(_corrected(information, history) + np.diag(precision), gradient, precision == 0, *on_bounds)
        promised = float(gradient @ step)
        if promised / (1.0 if penalty is None else penalty.dispersion) + unsettled < tolerance:
            converged = True
            break
        found = _line_search(evaluate, theta, current.value, step, promised, bounds, precision, tilt)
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
    tilt: Array,
) -> tuple[Array, Any] | None:
    length = min(1.0, 2 * _LONGEST_STEP / np.abs(step).max(initial=1e-300))
    # Stop at the first bound: sliding along it would leave the ridge.
    moving = step != 0
    length = min(length, ((np.where(step > 0, bounds[1], bounds[0]) - theta)[moving] / step[moving]).min(initial=1.0))
    best, best_gain = None, 0.0
    for _ in range(12):
        trial = np.clip(theta + length * step, *bounds)
        try:
            evaluation = evaluate(trial)
        except SingularCovarianceError:
            length /= 4
            continue
        gain = evaluation.value - value + tilt @ (trial - theta) - precision @ (trial**2 - theta**2) / 2
        settled = best is not None or gain > length * slope / 4
        if gain > best_gain:
            best, best_gain = (trial, evaluation), gain
        if settled:
            break
        # The top of the parabola through the two values and the slope.
        length *= max(0.1, slope * length / (2 * (slope * length - gain))) if np.isfinite(gain) else 0.1
    return best
