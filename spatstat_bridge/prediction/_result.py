"""The result of kriging."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._stored import Record
from ..network._field import Field
from ..network._graph import LinearNetwork
from ..network._on_map import Spatial
from ..network._replicates import long_frame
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
        lower, upper = self.interval()
        fields = {"mean": self.mean, "variance": self.variance, "sd": self.sd, "lower": lower, "upper": upper}
        return long_frame(self.mean.points, {name: field.values for name, field in fields.items()}, self.mean._labels)

    def plot(self, **options: Any) -> Figure:
        """Map the mean beside its standard error. `options` are those of `Field.plot`."""
        from ..plotting._results import plot_prediction

        return plot_prediction(self, **options)
