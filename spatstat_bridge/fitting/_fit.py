"""Fit a model to the whole network by maximum likelihood."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from .._support.checks import Array, warn, whole
from .._support.threads import serial_blas
from .._support.workers import with_progress
from ..covariance._families import Family
from ..covariance._model import DEFAULT_FAMILY
from ..design._terms import PARAMETERS
from ..network._field import Field
from ..network.distance._resistance import resistance_distance
from ..solvers._linear_algebra import SingularCovarianceError
from ..solvers._vecchia import choose_neighbors
from ._problem import Likelihood, Problem
from ._result import Fit, Solution
from ._scoring import MOST_ITERATIONS, Optimum, damped, maximize
from ._smoothing import SmoothingPenalty

_RANGES = {"a": (1e-8, 1e6), "variance": (1e-8, 1e8), "nugget": (1e-10, 1e2)}
# As a and the variance grow together the field tends to a limit, which this is close to. Farther out, a
# minute change in a smooth moves the covariance so much that the penalty no longer holds it.
_MOST_A_BESIDE_SMOOTHS = 30.0


def fit(
    data: Field,
    covariates: Any = None,
    varying: Any = PARAMETERS,
    family: Family = DEFAULT_FAMILY,
    variance: Any = None,
    nugget: Any = None,
    *,
    a: Any = None,
    mean: Any = None,
    reml: bool = False,
    neighbors: int | str | None = None,
    max_iterations: int = MOST_ITERATIONS,
    progress: bool | None = None,
) -> Fit:
    """Fit a mean and a covariance whose parameters may vary over the network.

    Parameters
    ----------
    data
        The observations. Replicates are independent and share the mean. Missing values are left out, with
        a warning.
    covariates
        Terms of the mean: a DataFrame or matrix with a row for each site; names of marks or edge
        attributes; a function of points or a Field; or a dict of these. An intercept is added.
    varying
        The parameters whose logarithms vary smoothly, with the smoothing chosen from the data; () is
        stationary. Or a dict from parameters to their terms, each "smooth" or a covariate, as in
        ``{"a": "smooth", "variance": ["road_class", "smooth"]}``.
    variance, nugget, a
        A number, function or Field fixes it; None estimates it.
    mean
        None estimates a constant. A number, function or Field is a known mean, to which any covariates add.
    reml
        Maximize the restricted likelihood, which allows for the mean being estimated.
    neighbors
        The conditioning set of Vecchia's approximation, or "all" for the exact likelihood. By default
        exact up to 2,500 sites, and 30 beyond, with a warning.
    max_iterations
        The most steps of Fisher scoring. A fit that has not converged warns.
    progress
        Whether to show a bar. By default long runs do, on a terminal or in a notebook.
    """
    arguments = {"data": data, "covariates": covariates, "varying": varying, "family": family, "reml": reml}
    problem = Problem(arguments | {"a": a, "variance": variance, "nugget": nugget, "mean": mean})
    max_iterations = whole(max_iterations, "max_iterations")
    neighbors = choose_neighbors(neighbors, len(problem.points))
    likelihood = Likelihood(problem, neighbors)
    # numpy and scipy each bring a BLAS. Called in turn, their idle threads spin and slow each other down.
    with serial_blas():
        best, penalty = _optimize(problem, likelihood, max_iterations, progress)
    if not best.converged:
        warn(
            f"the fit did not converge in {best.iterations} iterations; let fewer parameters vary, fix one, or "
            "raise max_iterations"
        )
    precision = np.zeros(len(best.theta)) if penalty is None else penalty.precision
    covariance = np.linalg.inv(damped(best.information + np.diag(precision), np.zeros(len(precision))))
    mean_fit = best.evaluation.least_squares
    solution = Solution(
        theta=best.theta,
        standard_errors=_original_errors(problem, covariance),
        freedom=1 - precision * covariance.diagonal(),
        mean_coefficients=mean_fit.coefficients,
        mean_covariance=mean_fit.covariance,
        log_likelihood=best.evaluation.value,
        converged=bool(best.converged),
        iterations=best.iterations,
        neighbors=neighbors,
    )
    return Fit(problem, solution)


def _original_errors(problem: Problem, covariance: Array) -> Array:
    """Standard errors of the unpenalized coefficients, on the covariates' own scale."""
    errors = [np.zeros(0)]
    for name, term in problem.terms.items():
        rows, back = (
            slice(problem.spans[name].start, problem.spans[name].start + term.fixed_count),
            term.design.to_original,
        )
        errors.append(np.sqrt(np.abs(np.diag(back @ covariance[rows, rows] @ back.T))))
    return np.concatenate(errors)


def _optimize(
    problem: Problem, likelihood: Likelihood, max_iterations: int, progress: bool | None
) -> tuple[Optimum, SmoothingPenalty | None]:
    """First without the smooths, whose coefficients then start from zero."""
    start, bounds = _start(problem, likelihood)
    if not len(start):
        return Optimum(start, likelihood.evaluate(start), np.zeros((0, 0)), True, 0), None
    plain = problem.level < 0

    def widened(theta: Array) -> Array:
        full = np.zeros(len(plain))
        full[plain] = theta
        return full

    best = maximize(
        lambda theta: likelihood.evaluate(widened(theta)),
        functools.partial(likelihood.differentiate, fixed_only=True),
        start[plain],
        bounds[:, plain],
        tolerance=1e-5 if plain.all() else 0.1,
        iterations=with_progress(range(max_iterations), None, "Fitting", progress),
    )
    if problem.basis is None:
        return best, None
    penalty = SmoothingPenalty(problem.level, len(problem.basis.counts))
    steps = with_progress(range(max_iterations), None, "Fitting the smooths", progress)
    return maximize(
        likelihood.evaluate, likelihood.differentiate, widened(best.theta), bounds, 1e-2, penalty, steps
    ), penalty


def _start(problem: Problem, likelihood: Likelihood) -> tuple[Array, Array]:
    """The best of a few stationary models, scaled to the data's own distances and spread, and the bounds."""
    sample = problem.points[np.random.default_rng(0).permutation(len(problem.points))[:200]]
    distances = resistance_distance(sample)
    distances = distances[np.isfinite(distances) & (distances > 0)]
    reach = np.median(distances) if len(distances) else problem.points.network.lengths.mean()
    typical = {
        "a": 3 * reach / problem.family.practical_range(level=0.5),
        "variance": problem.scale,
        "nugget": problem.scale,
    }
    bounds = np.full((2, len(problem.level)), 40.0) * [[-1], [1]]
    for name, span in problem.spans.items():
        bounds[:, span.start] = np.log(typical[name]) + np.log(_RANGES[name])
    if problem.basis is not None and {"a", "variance"} <= set(problem.spans):
        bounds[1, problem.spans["a"].start] = np.log(typical["a"] * _MOST_A_BESIDE_SMOOTHS)

    def candidate(a_factor: float) -> Array:
        theta, factors = np.zeros(len(problem.level)), {"a": a_factor, "variance": 0.8, "nugget": 0.2}
        for name, span in problem.spans.items():
            theta[span.start] = np.log(typical[name] * factors[name])
        return theta

    def value(theta: Array) -> float:
        try:
            return likelihood.evaluate(theta).value
        except SingularCovarianceError:
            return -np.inf

    return max(map(candidate, (0.002, 0.03, 0.5) if "a" in problem.spans else (1.0,)), key=value), bounds
