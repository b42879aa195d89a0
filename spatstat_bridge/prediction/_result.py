"""The result of kriging."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._stored import Record
from .._support.checks import Array, warn
from ..network._field import Field
from ..network._graph import LinearNetwork
from ..network._on_map import Spatial
from ..network._replicates import long_frame
from ..network._roads import Roads
from ..network._source import SOURCE_ROW
from ..responses._gaussian import Gaussian

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Prediction(Record, Spatial):
    """Kriged values with their error.

    Attributes
    ----------
    mean, variance
        Fields. With replicates the mean has a row for each; so has the variance, if they differ in gaps, noise
        or covariates. Both are NaN where a covariate is missing.
    neighbors
        The neighbours of Vecchia's approximation, or None if the prediction is exact.
    """

    mean: Field
    variance: Field
    neighbors: int | None = None

    _attachments = ("_errors",)

    @property
    def network(self) -> LinearNetwork:
        """The network."""
        return self.mean.network

    @property
    def sd(self) -> Field:
        """The standard error."""
        return self.variance._with_values(np.sqrt(self.variance.values), name="sd")

    def interval(self, level: float = 0.95) -> tuple[Field, Field]:
        """The lower and upper ends of a prediction interval."""
        lower, upper = Gaussian().interval(self.mean.values, self.variance.values, level)
        return self.mean._with_values(lower, name="lower"), self.mean._with_values(upper, name="upper")

    def to_frame(self) -> pd.DataFrame:
        """The points' table with the mean, variance, standard error and a 95% interval."""
        return long_frame(self.mean.points, _columns(self.mean.values, self.variance.values), self.mean._labels)

    def by_road(self, by: str = SOURCE_ROW, *, crs: Any = None) -> Any:
        """The mean along each road, with its variance, standard error and a 95% interval: see `Field.by_road`.

        The error allows for the correlation between the points, which should cover the roads as a grid does.
        A road with none of them is NaN.
        """
        roads = Roads(self.network, by)
        return roads.to_geodataframe(self._road_table(roads), crs)

    def _road_table(self, roads: Roads) -> pd.DataFrame:
        averages = roads.averages(self.mean._interpolator, borrow=False)
        mean = averages.of(self.mean.values)
        if "_errors" in vars(self):
            variance = averages.for_every_road(vars(self)["_errors"].of_sums(averages.weights).T)
            variance = np.where(np.isnan(mean), np.nan, variance.reshape(mean.shape))
        else:
            warn("this prediction was stored without its correlations, so the roads have no errors; predict again")
            variance = np.full(mean.shape, np.nan)
        return roads.table(_columns(mean, variance), self.mean._labels)

    def plot(self, **options: Any) -> Figure:
        """Map the mean beside its standard error. `options` are those of `Field.plot`."""
        from ..plotting._results import plot_prediction

        return plot_prediction(self, **options)


def _columns(mean: Array, variance: Array) -> dict[str, Array]:
    lower, upper = Gaussian().interval(mean, variance, 0.95)
    return {"mean": mean, "variance": variance, "sd": np.sqrt(variance), "lower": lower, "upper": upper}
