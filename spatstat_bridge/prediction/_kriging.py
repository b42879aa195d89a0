"""Simple, ordinary and universal kriging, and cokriging."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._stored import Record
from .._support.checks import Array, counted, warn
from ..covariance._multivariate import Model, MultivariateCovariance, require_model
from ..covariance._parameter import Parameter
from ..covariance._sites import Sites, stack
from ..design._observations import Observations, groups_by_pattern
from ..network._field import Field, long_frame
from ..network._graph import LinearNetwork
from ..network._on_map import Spatial
from ..network._points import NetworkPoints, require_points
from ..responses._gaussian import normal_quantile
from ..solvers._dense import DenseFactor
from ..solvers._gls import LeastSquares, factor_once
from ..solvers._vecchia import NeighborKriging, choose_neighbors

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# At the targets, for each variable: the known mean, and the design of the estimated one.
TargetMeans = list[tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Prediction(Record, Spatial):
    """Kriged values with their error.

    Attributes
    ----------
    mean, variance
        Fields. With replicates the mean has a row for each; so has the variance, if they miss different sites.
    neighbors
        The neighbours of Vecchia's approximation, or None if the prediction is exact.
    """

    mean: Field
    variance: Field
    neighbors: int | None = None

    @property
    def network(self) -> LinearNetwork:
        """The network."""
        return self.mean.network

    @property
    def sd(self) -> Field:
        """The standard error."""
        return Field(self.variance.points, np.sqrt(self.variance.values), name="sd")

    def interval(self, level: float = 0.95) -> tuple[Field, Field]:
        """The lower and upper ends of a prediction interval."""
        reach, points = normal_quantile(level) * self.sd.values, self.mean.points
        return Field(points, self.mean.values - reach, name="lower"), Field(
            points, self.mean.values + reach, name="upper"
        )

    def to_frame(self) -> pd.DataFrame:
        """The points' table with the mean, variance, standard error and a 95% interval."""
        lower, upper = self.interval()
        fields = {"mean": self.mean, "variance": self.variance, "sd": self.sd, "lower": lower, "upper": upper}
        return long_frame(self.mean.points, {name: field.values for name, field in fields.items()})

    def plot(self, **options: Any) -> Figure:
        """Map the mean beside its standard error. `options` are those of `Field.plot`."""
        from ..plotting._results import plot_prediction

        return plot_prediction(self, **options)


def krige(
    model: Model,
    data: Field | Sequence[Field | None],
    points: NetworkPoints,
    mean: Any = 0.0,
    *,
    covariates: Any = None,
    new_covariates: Any = None,
    include_nugget: bool = False,
    neighbors: int | str | None = None,
    progress: bool | None = None,
) -> Any:
    """Predict the field at `points` from data, under a known covariance.

    Parameters
    ----------
    data
        A Field. For a `MultivariateCovariance`, one for each variable, at any sites, or None if unobserved.
    mean
        A known mean, as a number, function or Field, gives simple kriging; None gives ordinary kriging.
    covariates, new_covariates
        Terms of the mean at the data and at `points`, as for `fit`: universal kriging, with an intercept.
        In cokriging these two and `mean` apply to every variable, unless given as tuples with one entry each.
    include_nugget
        Predict a new observation, rather than the field without noise.
    neighbors
        As for `fit`. The approximation predicts each point from twice that many nearest observations.
    progress
        Whether to show a bar. By default long runs do, on a terminal or in a notebook.

    Returns
    -------
    A `Prediction`; for a `MultivariateCovariance`, a tuple of them.
    """
    kriging, means = prepare(model, data, points, mean, covariates, new_covariates, neighbors)
    predictions = kriging.predictions(points, means, include_nugget, progress)
    return predictions if isinstance(model, MultivariateCovariance) else predictions[0]


def prepare(
    model: Model, data: Any, points: NetworkPoints, mean: Any, covariates: Any, new_covariates: Any, neighbors: Any
) -> tuple[Kriging, TargetMeans]:
    """Check the arguments that `krige` and `simulate_conditional` share."""
    require_points(points, "points")
    per_variable: Any = [(data, mean, covariates, new_covariates)]
    if isinstance(model := require_model(model), MultivariateCovariance):
        count = len(model.names)
        if isinstance(data, Field) or len(data) != count:
            raise ValueError(f"data must be a list of {count} Fields, one for each variable, with None if unobserved")
        mean = tuple(mean) if isinstance(mean, list | np.ndarray) else mean
        spread = [each if isinstance(each, tuple) else (each,) * count for each in (mean, covariates, new_covariates)]
        if any(len(each) != count for each in spread):
            raise ValueError(f"a tuple of means or covariates must have {count} entries, one for each variable")
        per_variable = zip(data, *spread, strict=True)
    observations: list[Observations | None] = []
    means = []
    for field, known, terms, new_terms in per_variable:
        if field is None and isinstance(model, MultivariateCovariance):
            if known is None or terms is not None:
                raise ValueError("the mean of a variable with no data cannot be estimated; give it a known mean")
            observations.append(None)
            means.append((Parameter(known, "mean", "finite")(points), np.zeros((len(points), 0))))
            continue
        observations.append(observed := Observations(field, known, terms))
        require_points(points, "points", field.network)
        means.append(observed.mean_at(points, observed.table_at(points, new_terms)))
    return Kriging(model, observations, neighbors), means


class Kriging:
    """All the variables' observations in one column. `points` may replace their sites with marked ones."""

    def __init__(
        self, model: Model, observations: Sequence[Observations | None], neighbors: Any, points: Any = None
    ) -> None:
        from scipy.linalg import block_diag

        self.model = model
        self.observed = {variable: each for variable, each in enumerate(observations) if each is not None}
        if len({each.data.values.shape[:-1] for each in self.observed.values()}) != 1:
            raise ValueError("at least one variable needs data, and all must have the same number of replicates")
        self.observed_points = points or [each.points for each in self.observed.values()]
        parts = []
        for (variable, each), places in zip(self.observed.items(), self.observed_points, strict=True):
            parts.append(model._variable_sites(variable, places))
            each.require_distinct(parts[-1].nugget)
        self.sites = stack(parts)
        self.values = np.vstack([each.values for each in self.observed.values()])
        self.design = block_diag(*(each.matrix for each in self.observed.values()))
        self.groups = groups_by_pattern(self.values)
        self.replicate_shape = next(iter(self.observed.values())).data.values.shape[:-1]
        self.neighbors = choose_neighbors(neighbors, len(self.sites))

    @cached_property
    def factors(self) -> list[Any]:
        return [factor_once(self.sites.take(rows), self.neighbors) for rows, _ in self.groups]

    @cached_property
    def least_squares(self) -> LeastSquares:
        return LeastSquares(self.factors, self.groups, self.values, self.design)

    def predictor(self, group: int) -> DenseFactor | NeighborKriging:
        if self.neighbors is None:
            return self.factors[group]
        return NeighborKriging(self.sites.take(self.groups[group][0]), self.neighbors)

    def targets(self, points: NetworkPoints, means: TargetMeans) -> tuple[Sites, Array, Array]:
        """The targets site by site, with their known mean and their design."""
        from scipy.linalg import block_diag

        cut_off = ~np.isin(points._component, self.sites.points._component)
        if cut_off.any():
            warn(
                f"{counted(int(cut_off.sum()), 'point')} in components of the network with no data: "
                "they get the mean, and the model's full variance"
            )
        order = np.arange(len(means) * len(points)).reshape(len(means), -1).T.ravel()
        offsets, designs = zip(*means, strict=True)
        return self.model._sites(points), np.concatenate(offsets)[order], block_diag(*designs)[order]

    def predictions(
        self, points: NetworkPoints, means: TargetMeans, include_nugget: bool, progress: bool | None
    ) -> tuple[Prediction, ...]:
        targets, offset, design = self.targets(points, means)
        terms = design.shape[1]
        if terms:
            fitted = self.least_squares
            residuals, spread, offset = fitted.residuals, fitted.covariance, offset + design @ fitted.coefficients
        else:
            residuals, spread = self.values, np.zeros((0, 0))

        def error_variance(explained: Any, unexplained_design: Array) -> Array:
            of_mean = ((unexplained_design @ spread) * unexplained_design).sum(axis=1)
            return np.maximum(targets.sd**2 - explained, 0) + of_mean + include_nugget * targets.nugget

        # A replicate with no values at all is in no group, and keeps these.
        mean = np.tile(offset, (self.values.shape[1], 1))
        variance = np.tile(error_variance(0.0, design), (len(mean), 1))
        for group, (rows, replicates) in enumerate(self.groups):
            columns = np.hstack([self.design[rows], residuals[np.ix_(rows, replicates)]])
            predicted, explained = self.predictor(group).predict(targets, columns, progress)
            mean[replicates] += predicted[:, terms:].T
            variance[replicates] = error_variance(explained, design - predicted[:, :terms])
        mean = mean if self.replicate_shape else mean[0]
        variance = variance if np.isnan(self.values).any() else variance[0]
        step = len(means)
        return tuple(
            Prediction(
                Field(points, mean[..., variable::step], name="mean"),
                Field(points, variance[..., variable::step], name="variance"),
                self.neighbors,
            )
            for variable in range(step)
        )
