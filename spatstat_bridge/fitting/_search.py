"""Find a fit's coefficients: the stationary model first, then covariates, then smooths.

Each stage starts where the last ended, so no fit ends below the simpler one that it contains.
"""

from __future__ import annotations

import functools
import itertools
from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.workers import with_progress
from ..covariance._kernel import Ridge, Scale
from ..responses._choices import SIZE
from ..solvers._linear_algebra import SingularCovarianceError
from ..solvers._solver import NOISE
from ._count_likelihood import likelihood_of
from ._likelihood import Evaluation
from ._problem import Problem
from ._scoring import Optimum, maximize
from ._smoothing import SmoothingPenalty
from ._solution import Solution

_SMOOTH_TOLERANCE, _ROUGH_TOLERANCE = 1e-2, 0.05
_NO_FREEDOM = 0.05
_COEFFICIENT_LIMIT = 40.0
# With no more sites than this, the likelihood may have several peaks, and trying every start costs little.
_FEW_SITES, _MOST_CLIMBS = 200, 9
_MOST_STARTS = 27
# The field of counts is a logarithm, so this is more than any data need.
_MOST_VARIANCE_OF_COUNTS, _MOST_VARIANCE_OF_CELLS = 1e3, 30.0
# As shares of the gap between sites. Below these, the field of counts is as good as independent at each site.
_LEAST_REACHES = {"range": 0.05, "a": 1e-4}
# In log-likelihood: a loss that the data do not object to.
_AFFORDABLE = 0.5
_MOST_CAUTION = 2.0
# In standard errors of a logarithm: the likelihood is flat from here to a limit; and it is nearly so.
_FLAT, _POORLY_DETERMINED = 10.0, 0.7


def scales_of(problem: Problem) -> dict[str, Scale]:
    scales = problem.kernel._scales(problem.points, problem.scale)
    if problem.counts is None:
        return scales | {NOISE: Scale(problem.scale, (0.2,), 1e-10, 1e2)}
    gap = problem.typical_gap()
    most = _MOST_VARIANCE_OF_CELLS if problem.counts.response._is_of_cells else _MOST_VARIANCE_OF_COUNTS
    for name, scale in scales.items():
        if (kind := name.rpartition(".")[2]) == "variance":
            scales[name] = scale._replace(most=most / scale.typical)
        else:
            scales[name] = scale._replace(
                least=float(np.clip(_LEAST_REACHES[kind] * gap / scale.typical, scale.least, 0.1))
            )
    return scales | {SIZE: Scale(10.0, (1.0,), 1e-4, 1e5)}


def _advantage(smooth: Optimum, penalty: SmoothingPenalty, plain: Optimum) -> float:
    """Smooths must raise both the likelihood and the marginal likelihood."""
    if not smooth.theta[penalty.precision > 0].any():
        return 0.0
    evidence = penalty.evidence(smooth.theta, smooth.evaluation.value - plain.evaluation.value)
    return min(evidence, smooth.evaluation.log_likelihood - plain.evaluation.log_likelihood)


class Search:
    def __init__(self, problem: Problem, neighbors: Any, max_iterations: int, progress: bool | None) -> None:
        self._problem, self._likelihood = problem, likelihood_of(problem, neighbors)
        self._max_iterations, self._progress = max_iterations, progress
        self._scales = scales_of(problem)
        self._plain = problem.level < 0
        self._bounds = np.outer([-1, 1], np.full(len(problem.level), _COEFFICIENT_LIMIT))
        for name, index in problem.intercepts.items():
            scale = self._scales[name]
            self._bounds[:, index] = np.log(scale.typical) + np.log([scale.least, scale.most])
        ridge = problem.kernel._ridge
        self._ridge = ridge if ridge is not None and {ridge.reach, ridge.height} <= set(problem.terms) else None

    @property
    def neighbors(self) -> int | None:
        return self._likelihood.plan.neighbors

    def keep_above(self, name: str, least: float) -> None:
        index = self._problem.intercepts[name]
        self._bounds[0, index] = min(np.log(least), self._bounds[1, index] - 1)

    def rough(self, start: dict[str, float] | None = None) -> Optimum:
        """The stationary model, roughly."""
        return self._stationary(_ROUGH_TOLERANCE, start)

    def run(self, start: dict[str, float] | None = None) -> Solution:
        """`start` has the `levels` of an earlier fit."""
        has_smooths = self._problem.basis is not None
        tolerance = _ROUGH_TOLERANCE if has_smooths else self._likelihood.tolerance
        plain = self._stationary(tolerance, start)
        if self._plain.sum() > len(self._problem.terms):
            plain = self._climb(plain.theta, self._plain, self._bounds, tolerance)
        if has_smooths:
            smooth, penalty, bounds = self._with_smooths(plain)
            if _advantage(smooth, penalty, plain) < 1:  # too close to call against a rough optimum
                plain = self._climb(plain.theta, self._plain, self._bounds, self._likelihood.tolerance)
            if _advantage(smooth, penalty, plain) > 0:
                return self._solution(smooth, bounds, penalty)
            plain = plain._replace(converged=plain.converged and smooth.converged)
        return self._solution(plain, self._bounds, None)

    def _steps(self, label: str) -> Any:
        return with_progress(range(self._max_iterations), None, label, self._progress)

    def _climb(self, start: Array, active: Array, bounds: Array, tolerance: float) -> Optimum:
        """In the `active` coefficients. The others are zero."""

        def widened(theta: Array) -> Array:
            full = np.zeros(len(active))
            full[active] = theta
            return full

        best = maximize(
            lambda theta: self._likelihood.evaluate(widened(theta)),
            functools.partial(self._likelihood.differentiate, active=active),
            start[active],
            bounds[:, active],
            tolerance,
            iterations=self._steps("Fitting"),
        )
        return best._replace(theta=widened(best.theta))

    def _stationary(self, tolerance: float, start: dict[str, float] | None) -> Optimum:
        """By default from the best of a few starts, scaled to the data's own distances and spread."""
        intercepts, size = self._problem.intercepts, len(self._plain)
        if not intercepts:
            return Optimum(np.zeros(0), self._likelihood.evaluate(np.zeros(0)), np.zeros((0, 0)), True, 0)
        active, starts = np.isin(np.arange(size), list(intercepts.values())), []
        if start is not None:
            theta = np.zeros(size)
            theta[active] = [start[name] for name in intercepts]
            return self._climb(theta.clip(*self._bounds), active, self._bounds, tolerance)
        for factors in itertools.product(*(self._scales[name].starts for name in intercepts)):
            starts.append(np.zeros(size))
            starts[-1][active] = np.log([self._scales[name].typical for name in intercepts]) + np.log(factors)
            starts[-1] = starts[-1].clip(*self._bounds)
        if len(starts) > _MOST_STARTS:  # of a sum with many ranges
            starts = [starts[index] for index in np.random.default_rng(0).permutation(len(starts))[:_MOST_STARTS]]
        values = np.array([self._value(theta) for theta in starts])
        tried: Any = np.flatnonzero(np.isfinite(values)) if self._likelihood.plan.largest <= _FEW_SITES else []
        if len(tried) > 1:
            tried = np.sort(tried[np.argsort(-values[tried], kind="stable")[:_MOST_CLIMBS]])
            peaks = [self._climb(starts[index], active, self._bounds, _ROUGH_TOLERANCE) for index in tried]
            starts, values = [peak.theta for peak in peaks], np.array([peak.evaluation.value for peak in peaks])
        elif self._problem.counts is not None or len(self._problem.kernel.terms) > 1:
            return self._climb(self._past_a_collapse(starts, values, active), active, self._bounds, tolerance)
        return self._climb(starts[values.argmax()], active, self._bounds, tolerance)

    def _past_a_collapse(self, starts: list[Array], values: Array, active: Array) -> Array:
        """A field can pass for noise by giving up its range, and so hide a better peak at which it keeps one."""
        peak = self._climb(starts[values.argmax()], active, self._bounds, _ROUGH_TOLERANCE)
        tried = np.array(starts)
        collapsed = (np.ptp(tried, axis=0) > 0) & (peak.theta < tried.min(axis=0) + 0.5)
        if not collapsed.any():
            return peak.theta
        farther = np.flatnonzero((tried > tried.min(axis=0))[:, collapsed].all(axis=1) & np.isfinite(values))
        if not len(farther):
            return peak.theta
        other = self._climb(starts[farther[values[farther].argmax()]], active, self._bounds, _ROUGH_TOLERANCE)
        return max(peak, other, key=lambda each: each.evaluation.value).theta

    def _value(self, theta: Array) -> float:
        try:
            return self._likelihood.rough_value(theta)
        except SingularCovarianceError:
            return -np.inf

    def _with_smooths(self, plain: Optimum) -> tuple[Optimum, SmoothingPenalty, Array]:
        dispersion = self._likelihood.dispersion(plain.evaluation)
        problem, start, bounds = self._problem, plain.theta, self._bounds
        smooths = [name for name, term in problem.terms.items() if term.basis is not None]
        on_ridge, room = np.zeros(len(smooths), bool), 1.0
        if (ridge := self._ridge) is not None and (on_ridge := np.isin(smooths, [ridge.reach, ridge.height])).any():
            start, bounds, excess = self._off_the_ridge(plain, ridge, dispersion)
            room = np.exp(-ridge.power * excess)
        assert problem.basis is not None
        limits = np.outer(np.where(on_ridge, room, 1.0), problem.basis.most_variances(problem.points._site_count))
        penalty = SmoothingPenalty(problem.level, limits.ravel(), dispersion)
        everything = np.ones(len(start), bool)

        def differentiate(at: Evaluation) -> tuple[Array, Array]:
            # It only falls, as the smooths explain more, and so it settles.
            if penalty.dispersion > 1:
                penalty.dispersion = min(penalty.dispersion, self._likelihood.dispersion(at))
            if ridge is not None:
                reach, levels = problem.intercepts[ridge.reach], np.repeat(on_ridge, limits.shape[1])
                relative = np.exp(at.theta[reach]) / self._scales[ridge.reach].typical
                # Out there a smooth can copy the one field that was seen, which Fisher's information does not show.
                caution = _MOST_CAUTION / (1 + (ridge.steady_until / 6 / relative) ** 2)
                penalty.caution = np.maximum(penalty.caution, levels * caution)
                penalty.sensitivity[:, reach] = levels * ridge.power * relative / (1 + relative)
            return self._likelihood.differentiate(at, everything)

        steps = self._steps("Fitting the smooths")
        best = maximize(self._likelihood.evaluate, differentiate, start, bounds, _SMOOTH_TOLERANCE, penalty, steps)
        # A smooth that has shrunk to nothing leaves its parameter constant.
        theta = best.theta.copy()
        for name, freedom in zip(smooths, penalty.freedom.reshape(limits.shape).sum(axis=1), strict=True):
            if freedom < _NO_FREEDOM:
                theta[problem.spans[name]][problem.terms[name].fixed_count :] = 0
        if (theta != best.theta).any():
            best = best._replace(theta=theta, evaluation=self._likelihood.evaluate(theta))
        return best, penalty, bounds

    def _off_the_ridge(self, plain: Optimum, ridge: Ridge, dispersion: float) -> tuple[Array, Array, float]:
        """A start and bounds that go no farther out than the data demand, and how far past steady that is.

        Far out, the field is mostly one large level, and a minute smooth turns that into any pattern at all.
        """
        reach, height = self._problem.intercepts[ridge.reach], self._problem.intercepts[ridge.height]
        steady, bounds = np.log(self._scales[ridge.reach].typical * ridge.steady_until), self._bounds.copy()
        for cap in np.arange(steady, plain.theta[reach], np.log(10)):
            bounds[1, reach], start = cap, plain.theta.copy()
            start[[reach, height]] = cap, start[height] - ridge.power * (start[reach] - cap)
            capped = self._climb(start.clip(*bounds), self._plain, bounds, _ROUGH_TOLERANCE)
            if plain.evaluation.value - capped.evaluation.value < _AFFORDABLE * dispersion:
                return capped.theta, bounds, cap - steady
        excess = max(0.0, plain.theta[reach] - steady)
        bounds[1, reach] = min(steady + excess + (excess > 0) * np.log(10), self._bounds[1, reach])
        return plain.theta, bounds, excess

    def _solution(self, best: Optimum, bounds: Array, penalty: SmoothingPenalty | None) -> Solution:
        problem, size = self._problem, len(best.theta)
        dispersion, outliers = self._likelihood.misfit(best.evaluation)
        active = self._plain if penalty is None else np.ones(size, bool)
        dispersion = dispersion if penalty is None else penalty.dispersion
        precision = np.zeros(size) if penalty is None else penalty.precision
        covariance = np.zeros((size, size))
        if size:
            curvature = self._likelihood.refined(best.evaluation, active, best.information) + np.diag(precision[active])
            covariance[np.ix_(active, active)] = np.linalg.inv(
                curvature + np.diag(1e-10 * curvature.diagonal() + 1e-12)
            )
        freedom = (self._plain | (best.theta != 0)) * (1 - precision * covariance.diagonal())
        covariance *= dispersion

        on_limit = (np.abs(best.theta - bounds) < 1e-3).any(axis=0)
        flat = self._plain & (np.abs(covariance.diagonal()) > _FLAT**2)
        at_bound = [name for name, span in problem.spans.items() if (on_limit | flat)[span].any()]
        mean, propagated = best.evaluation.system.least_squares, best.evaluation.propagated
        return Solution(
            theta=best.theta,
            standard_errors=self._original_errors(covariance),
            freedom=freedom,
            mean_coefficients=mean.coefficients,
            mean_covariance=mean.covariance,
            log_likelihood=best.evaluation.log_likelihood,
            converged=bool(best.converged) and (propagated is None or propagated.settled),
            iterations=best.iterations,
            neighbors=self.neighbors,
            at_bound=np.array([problem.names.index(name) for name in at_bound], np.int64),
            dispersion=dispersion,
            outliers=outliers,
            ratio_error=self._ratio_error(covariance),
            stand_ins=self._likelihood.stand_ins(best.evaluation),
        )

    def _original_errors(self, covariance: Array) -> Array:
        errors = [np.zeros(0)]
        for name, term in self._problem.terms.items():
            first, back = self._problem.intercepts[name], term.design.to_original
            own = slice(first, first + term.fixed_count)
            errors.append(np.sqrt(np.abs(np.diag(back @ covariance[own, own] @ back.T))))
        return np.concatenate(errors)

    def _ratio_error(self, covariance: Array) -> float:
        if self._ridge is None:
            return -1.0
        pair = [self._problem.intercepts[name] for name in (self._ridge.reach, self._ridge.height)]
        block, across = covariance[np.ix_(pair, pair)], np.array([-self._ridge.power, 1])
        apart, ratio = np.sqrt(np.abs(block.diagonal()).min()), np.sqrt(abs(across @ block @ across))
        return float(ratio) if apart > _POORLY_DETERMINED and ratio < min(apart / 2, 2) else -1.0
