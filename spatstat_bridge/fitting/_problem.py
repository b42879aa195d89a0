"""The likelihood of a whole-network model, as a function of its coefficients."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Array
from ..covariance._families import require_family
from ..covariance._sites import Sites
from ..design._observations import Observations, groups_by_pattern
from ..design._smooths import SmoothBasis
from ..design._terms import PARAMETERS, LogLinear, fixed_parameter, is_smooth, parse_varying
from ..network._marks import side_by_side
from ..network._points import NetworkPoints
from ..solvers._dense import DenseLikelihood
from ..solvers._gls import LeastSquares
from ..solvers._vecchia import VecchiaLikelihood


def with_covariates(points: NetworkPoints, table: Any) -> NetworkPoints:
    """The mean's covariates become marks, so that the parameters can name them too."""
    return points if table.columns.empty else points.with_marks(side_by_side(table, points.marks))


class Problem:
    """The arguments of `fit`, checked and turned into matrices. A stored fit brings its own `basis`."""

    def __init__(self, arguments: dict[str, Any], basis: SmoothBasis | None = None, report: bool = True) -> None:
        self.arguments, self.reml = arguments, bool(arguments["reml"])
        self.family = require_family(arguments["family"])
        self.observations = Observations(arguments["data"], arguments["mean"], arguments["covariates"], report)
        self.points = with_covariates(self.observations.points, self.observations.table)
        self.fixed = {
            name: fixed_parameter(name, arguments[name]) for name in PARAMETERS if arguments[name] is not None
        }
        self._fixed_values = {name: parameter(self.points) for name, parameter in self.fixed.items()}
        varying = parse_varying(arguments["varying"])
        if isinstance(arguments["varying"], dict) and (both := set(varying) & set(self.fixed)):
            raise ValueError(f"{both.pop()} is both fixed and given terms in varying; choose one")
        free = [name for name in PARAMETERS if name not in self.fixed]
        self.observations.require_enough(len(free))
        self.scale = self.observations.residual_variance()
        if "nugget" in self.fixed:
            self.observations.require_distinct(self._fixed_values["nugget"])

        if basis is None and any(is_smooth(term) for name in free for term in varying.get(name, [])):
            basis = SmoothBasis.spread_over(self.points, self.observations.count)
        self.basis, bumps = basis, None if basis is None else basis.matrix(self.points)
        self.terms = {name: LogLinear(name, varying.get(name, []), self.points, basis, bumps) for name in free}
        self.observations.require_enough(sum(term.fixed_count for term in self.terms.values()))
        edges = np.cumsum([0] + [len(term.level) for term in self.terms.values()])
        self.spans = {name: slice(edges[i], edges[i + 1]) for i, name in enumerate(free)}
        self.level = np.full(edges[-1], -1)
        for name, term in self.terms.items():
            self.level[self.spans[name]] = np.where(term.level < 0, -1, term.level + self.level.max() + 1)

    def sites(self, theta: Array) -> Sites:
        values = self._fixed_values | {
            name: np.exp((term.matrix @ theta[self.spans[name]]).clip(-300, 300)) for name, term in self.terms.items()
        }
        a, variance, nugget = (values[name] for name in PARAMETERS)
        variable = np.zeros(len(a), np.int64)
        return Sites(self.points.with_marks(None), a, np.sqrt(variance), nugget, variable, self.family, np.ones((1, 1)))


class Evaluation(NamedTuple):
    value: float
    least_squares: LeastSquares


class Likelihood:
    """With the mean's coefficients profiled out or, for REML, integrated out."""

    def __init__(self, problem: Problem, neighbors: int | None) -> None:
        self._problem, self._groups = problem, groups_by_pattern(problem.observations.values)
        places = [problem.points.with_marks(None)[rows] for rows, _ in self._groups]
        self.solvers = [
            DenseLikelihood(each) if neighbors is None else VecchiaLikelihood(each, neighbors) for each in places
        ]
        # The restricted likelihood depends on the design's scale; report it for the user's own covariates.
        self._restriction_shift = np.linalg.slogdet(problem.observations.design.to_original)[1]

    def evaluate(self, theta: Array) -> Evaluation:
        sites, observations = self._problem.sites(theta), self._problem.observations
        factors = [
            solver.factor(sites.take(rows)) for solver, (rows, _) in zip(self.solvers, self._groups, strict=True)
        ]
        fitted = LeastSquares(factors, self._groups, observations.values, observations.matrix)
        restriction = fitted.restriction + self._restriction_shift if self._problem.reml else 0.0
        return Evaluation(fitted.log_likelihood + restriction, fitted)

    def differentiate(self, at: Evaluation, fixed_only: bool = False) -> tuple[Array, Array]:
        """The gradient and the Fisher information, or their parts for the unpenalized coefficients."""
        problem, fitted = self._problem, at.least_squares
        gradient, information = 0.0, 0.0
        for factor, (rows, replicates) in zip(fitted.factors, self._groups, strict=True):
            residuals = fitted.residuals[np.ix_(rows, replicates)]
            if problem.reml and fitted.covariance.size:
                # The restriction's gradient is that of the quadratic forms of these columns.
                spread = problem.observations.matrix[rows] @ np.linalg.cholesky(len(replicates) * fitted.covariance)
                residuals = np.hstack([residuals, spread])
            designs = {
                name: term.matrix[:, : term.fixed_count if fixed_only else None] for name, term in problem.terms.items()
            }
            if len(rows) < len(problem.points):
                designs = {name: design[rows] for name, design in designs.items()}
            part_gradient, part_information = factor.derivatives(residuals, len(replicates), designs)
            gradient, information = gradient + part_gradient, information + part_information
        return np.asarray(gradient), np.asarray(information)
