"""A fitted model."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from .._stored import stored_as
from .._support.checks import Array, instance
from .._support.immutable import Immutable
from ..covariance._model import Covariance
from ..design._observations import Observations
from ..design._smooths import SmoothBasis
from ..design._terms import PARAMETERS
from ..network._field import Field, long_frame
from ..network._graph import LinearNetwork
from ..network._on_map import Spatial
from ..network._points import NetworkPoints, require_points
from ..prediction._conditional import condition
from ..prediction._kriging import Kriging, Prediction
from ..prediction._validation import CrossValidation, validate
from ..prediction._variogram import Variogram, variogram
from ..simulation._gaussian import simulate
from ._problem import Problem, with_covariates
from ._summary import Summary, summarize

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STATE_FORMAT = 1


class Solution(NamedTuple):
    """What the optimizer found. `theta` holds the coefficients of the standardized designs."""

    theta: Array
    standard_errors: Array
    freedom: Array  # the effective degrees of freedom of each coefficient
    mean_coefficients: Array
    mean_covariance: Array
    log_likelihood: float
    converged: bool
    iterations: int
    neighbors: int | None


class Fit(Immutable, Spatial):
    """The result of `fit`."""

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self._problem, self._solution = problem, solution

    @property
    def data(self) -> Field:
        """The observations."""
        return self._problem.observations.data

    @property
    def network(self) -> LinearNetwork:
        """The network."""
        return self.data.network

    @cached_property
    def model(self) -> Covariance:
        """The fitted covariance, valid on the whole network."""
        parts = {name: parameter.source for name, parameter in self._problem.fixed.items()}
        for name, term in self._problem.terms.items():
            intercept = self._solution.theta[self._problem.spans[name].start]
            parts[name] = FittedParameter(self, name) if term.varies else float(np.exp(intercept))
        return Covariance(family=self._problem.family, **parts)

    @property
    def coefficients(self) -> pd.Series:
        """The mean's coefficients. Those of the covariance are in `summary`."""
        design = self._problem.observations.design
        return pd.Series(design.to_original @ self._solution.mean_coefficients, design.names, name="estimate")

    @property
    def log_likelihood(self) -> float:
        """At the estimate, without the smoothing penalty; for REML, the restricted one."""
        return self._solution.log_likelihood

    @property
    def degrees_of_freedom(self) -> float:
        """The number of parameters, with each smooth counted at its effective number."""
        return float(self._solution.freedom.sum() + len(self._solution.mean_coefficients))

    @property
    def aic(self) -> float:
        """Akaike's criterion, with the effective degrees of freedom."""
        return 2 * self.degrees_of_freedom - 2 * self.log_likelihood

    @property
    def converged(self) -> bool:
        """Whether the optimizer converged."""
        return self._solution.converged

    @property
    def neighbors(self) -> int | None:
        """The neighbours of Vecchia's approximation, or None if the fit is exact."""
        return self._solution.neighbors

    def summary(self) -> Summary:
        """Estimates, standard errors and AIC, as text with a ``table``."""
        return summarize(self)

    def predict(
        self,
        points: NetworkPoints,
        covariates: Any = None,
        *,
        include_nugget: bool = False,
        progress: bool | None = None,
    ) -> Prediction:
        """Krige under the fitted model. The variance allows for the estimated mean, not the estimated covariance.

        Parameters
        ----------
        covariates
            At `points`. Needed only if the fit was given a table that the points' marks do not repeat.
        include_nugget
            Predict a new observation, rather than the field without noise.
        """
        kriging, targets = self._kriging_at(points, covariates)
        return kriging.predictions(*targets, include_nugget, progress)[0]

    def simulate(
        self,
        points: NetworkPoints,
        covariates: Any = None,
        size: int | None = None,
        rng: Any = None,
        *,
        conditional: bool = True,
        include_nugget: bool = False,
    ) -> Field:
        """Simulate from the fitted model, mean included: given the data, or afresh."""
        kriging, (points, means) = self._kriging_at(points, covariates)
        if conditional:
            return condition(kriging, points, means, size, rng, include_nugget=include_nugget)
        model = self.model
        noise = simulate(
            model if include_nugget else Covariance(model.a, model.variance, model.family), points, size, rng=rng
        )
        offset, design = means[0]
        return noise._with_values(noise.values + offset + design @ self._solution.mean_coefficients)

    def cross_validate(
        self,
        folds: Any = None,
        *,
        data: Field | None = None,
        rng: Any = 0,
        n_jobs: int | None = None,
    ) -> CrossValidation:
        """Predict observations from the others, with the covariance held at its estimate.

        `folds`, `rng` and `n_jobs` are as for `cross_validate`. `data` scores other replicates at the same sites.
        """
        observations = self._problem.observations
        if data is not None:
            require_points(instance(data, Field, "data").points, "data", self.data.network)
            if not data.points._same_places(self.data.points):
                raise ValueError(
                    "data must have the same sites as the fit; for other sites use cross_validate(model, data)"
                )
            arguments = self._problem.arguments
            observations = Observations(self.data._with_values(data.values), arguments["mean"], arguments["covariates"])
        return validate(self._kriging(observations), folds, rng, n_jobs)

    def variogram(self, bins: Any = 15, max_distance: float | None = None) -> Variogram:
        """The variogram of the data less the fitted mean, with the model's."""
        observations = self._problem.observations
        residuals = observations.values.T - observations.matrix @ self._solution.mean_coefficients
        return variogram(Field(self._problem.points, residuals), bins, max_distance, model=self.model)

    def to_frame(self) -> pd.DataFrame:
        """One row for each site with data: the fitted mean, a, variance and nugget there."""
        observations, points = self._problem.observations, self._problem.points
        columns = {"mean": observations.offset + observations.matrix @ self._solution.mean_coefficients}
        return long_frame(
            observations.points, columns | {name: getattr(self.model, name)(points) for name in PARAMETERS}
        )

    def plot(self, points: NetworkPoints | None = None, **options: Any) -> Figure:
        """Map each parameter that varies, or draw a stationary fit's variogram."""
        from ..plotting._results import plot_fit

        return plot_fit(self, points, **options)

    def _kriging(self, observations: Observations) -> Kriging:
        points = with_covariates(observations.points, observations.table)
        return Kriging(self.model, [observations], self.neighbors or "all", [points])

    def _kriging_at(self, points: NetworkPoints, covariates: Any) -> tuple[Kriging, tuple[NetworkPoints, list[Any]]]:
        observations = self._problem.observations
        table = observations.table_at(require_points(points, "points", self.data.network), covariates)
        return self._kriging(observations), (with_covariates(points, table), [observations.mean_at(points, table)])

    def _state(self) -> dict[str, Any]:
        """Plain numbers that, with the arguments, make the fit again. Pickles and R's fits store this."""
        state = {"format": STATE_FORMAT, **self._solution._asdict()}
        if (basis := self._problem.basis) is not None:
            state |= {
                "knot_edge": basis.knots.edge,
                "knot_t": basis.knots.t,
                "counts": basis.counts,
                "widths": basis.widths,
            }
        return state

    def __reduce__(self) -> tuple[Any, ...]:
        return stored_as(restore_fit, arguments=self._problem.arguments, state=self._state())

    def __repr__(self) -> str:
        return f"Fit({self.model!r}, log-likelihood {self.log_likelihood:.2f}, AIC {self.aic:.2f})"


def restore_fit(arguments: dict[str, Any], state: dict[str, Any]) -> Fit:
    """Stored pickles name this function."""
    if state["format"] > STATE_FORMAT:
        raise ValueError(f"this fit was stored in format {state['format']}, by a later release; upgrade the package")
    basis = None
    if "counts" in state:
        knots = arguments["data"].network.points(state["knot_edge"], state["knot_t"])
        basis = SmoothBasis(knots, state["counts"], state["widths"])
    return Fit(Problem(arguments, basis, report=False), Solution(*(state[name] for name in Solution._fields)))


class FittedParameter:
    """A varying parameter, as a function of points. Stored pickles name this class."""

    def __init__(self, fit: Fit, name: str) -> None:
        self._fit, self._name = fit, name

    def __call__(self, points: NetworkPoints) -> Array:
        problem = self._fit._problem
        require_points(points, "points", problem.points.network)
        return problem.terms[self._name].at(points, self._fit._solution.theta[problem.spans[self._name]])

    def __reduce__(self) -> tuple[Any, ...]:
        return stored_as(FittedParameter, fit=self._fit, name=self._name)
