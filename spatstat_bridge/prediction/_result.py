"""The result of kriging."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._stored import Record
from .._support.audience import term
from .._support.checks import Array
from .._support.hints import Crs
from .._support.wording import warn
from ..covariance._parameter import Parameter, Varying
from ..network._field import Field
from ..network._graph import LinearNetwork
from ..network._on_map import Spatial
from ..network._replicates import long_frame
from ..network._roads import Roads
from ..network._shown import Explorable, ShownAsTable
from ..network._source import SOURCE_ROW
from ..responses._counts import Counts
from ..responses._gaussian import Gaussian
from ..responses._latent import Latent
from ..responses._links import Curve
from ..responses._response import Law

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Prediction(Record, Spatial, Explorable, ShownAsTable):
    """Predicted values with their errors, from `krige`, `Fit.predict` or `CoxFit.predict`.

    Those of a fit with a response are on the response's scale: a rate, a probability, or the mean of log-normal data.
    The errors allow for an estimated mean, but take the covariance as known.

    Attributes
    ----------
    mean : Field
        The predictions. With replicates it has a row for each. It is NaN where a covariate is missing.
    variance : Field
        The expected squared error of each. It has a row for each replicate only if they differ in gaps, noise or
        covariates.
    neighbors : int or None
        The neighbours of Vecchia's approximation, or None if the prediction is exact.

    References
    ----------
    - Cressie, N. (1993). *Statistics for Spatial Data*. Wiley.

    Examples
    --------
    >>> import spatstat_bridge as sb
    >>> road = sb.LinearNetwork([[0, 0], [100, 0]], [[0, 1]])
    >>> data = sb.Field(road.points([0, 0], [0.2, 0.4]), [3.0, 1.0])
    >>> model = sb.WhittleMatern(range=20, variance=1)
    >>> points = road.points([0, 0, 0], [0.2, 0.3, 0.9])
    >>> prediction = sb.krige(model, data, points)
    >>> print(prediction.to_frame()[["x", "mean", "sd", "lower", "upper"]].round(2))
          x  mean    sd  lower  upper
    0  20.0  3.00  0.00   3.00   3.00
    1  30.0  1.77  0.68   0.44   3.11
    2  90.0  0.11  1.16  -2.17   2.39
    """

    mean: Field
    variance: Field
    neighbors: int | None = None

    _attachments = ("_errors", "_latent", "_quantity")

    def __post_init__(self) -> None:
        # An edge with no point was not predicted, and an error borrowed from far away would be much too small.
        vars(self).update(mean=self.mean._only_on_its_edges(), variance=self.variance._only_on_its_edges())

    @property
    def _quantity(self) -> str | None:
        """The name of what is predicted, for the labels of maps. Earlier releases stored none."""
        return vars(self).get("_quantity")

    @property
    def _law(self) -> Latent[Law]:
        return vars(self).get("_latent") or Latent(Gaussian(), self.mean.values, self.variance.values)

    def _through(self, law: Law) -> Prediction:
        """From the field's scale to that of the law."""
        latent = Latent(law, self.mean.values, self.variance.values)
        mean, variance = latent.moments()
        fields = self.mean._with_values(mean), self.mean._with_values(variance, name="variance")
        return Prediction(*fields, self.neighbors)._attach(_errors=vars(self)["_errors"], _latent=latent)

    @property
    def network(self) -> LinearNetwork:
        """The network."""
        return self.mean.network

    @property
    def sd(self) -> Field:
        """The standard error: the square root of `variance`."""
        return self.variance._with_values(np.sqrt(self.variance.values), name="sd")

    def interval(self, level: float = 0.95) -> tuple[Field, Field]:
        """The ends of a central prediction interval at each point.

        With a response they are not symmetric around the mean. Those of new counts are whole numbers, and so cover more
        than `level`.

        Parameters
        ----------
        level
            The probability that the interval holds the true value.

        Returns
        -------
        lower, upper : Field
            Laid out like `mean`.

        Examples
        --------
        >>> import spatstat_bridge as sb
        >>> road = sb.LinearNetwork([[0, 0], [100, 0]], [[0, 1]])
        >>> data = sb.Field(road.points([0, 0], [0.2, 0.4]), [3.0, 1.0])
        >>> model = sb.WhittleMatern(range=20, variance=1)
        >>> points = road.points([0, 0, 0], [0.2, 0.3, 0.9])
        >>> prediction = sb.krige(model, data, points)
        >>> lower, upper = prediction.interval(0.9)
        >>> lower.values.round(1).tolist(), upper.values.round(1).tolist()
        ([3.0, 0.7, -1.8], [3.0, 2.9, 2.0])
        """
        lower, upper = self._law.interval(level)
        return self.mean._with_values(lower, name="lower"), self.mean._with_values(upper, name="upper")

    def exceedance(self, threshold: Varying) -> Field:
        """The probability that the true value is above a threshold, at each point.

        Parameters
        ----------
        threshold
            A number, a function of points or a `Field`, on the scale of `mean`.

        Returns
        -------
        Field
            Probabilities, laid out like `mean`.

        Examples
        --------
        >>> import spatstat_bridge as sb
        >>> road = sb.LinearNetwork([[0, 0], [100, 0]], [[0, 1]])
        >>> data = sb.Field(road.points([0, 0], [0.2, 0.4]), [3.0, 1.0])
        >>> model = sb.WhittleMatern(range=20, variance=1)
        >>> points = road.points([0, 0, 0], [0.2, 0.3, 0.9])
        >>> prediction = sb.krige(model, data, points)
        >>> prediction.exceedance(2).values.round(2).tolist()
        [1.0, 0.37, 0.05]
        """
        latent, limits = self._law, Parameter(threshold, "threshold", "finite")(self.mean.points)
        return self.mean._with_values(latent.law.exceedance(limits, latent.mean, latent.variance), name="exceedance")

    def to_frame(self) -> pd.DataFrame:
        """The predictions as a table.

        Returns
        -------
        pandas.DataFrame
            The points' table with ``mean``, ``variance``, ``sd``, and the ``lower`` and ``upper`` end of a 95%
            interval. Replicates follow one another.
        """
        return long_frame(
            self.mean.points, _columns(self.mean.values, self.variance.values, self._law), self.mean._labels
        )

    def by_road(self, by: str = SOURCE_ROW, *, crs: Crs = None) -> GeoDataFrame:
        """The mean along each road, with its error.

        The error allows for the correlation between the points, which should cover the roads as a grid does.
        A road with none of them is NaN. At `LinearNetwork.road_middles`, each point stands for its own road.

        Parameters
        ----------
        by
            An attribute of the edges, such as the road's name. Lines that share its value become one row. By default
            each line that the network was read from is a road.
        crs
            The system of the geometry. The default is the one that the lines came in.

        Returns
        -------
        geopandas.GeoDataFrame
            The roads with ``mean``, ``variance``, ``sd``, and the ``lower`` and ``upper`` end of a 95% interval.

        See Also
        --------
        Field.by_road : The same for values that have no error.

        Examples
        --------
        Errors partly cancel along a road, so its mean is known better than a typical point on it.

        >>> import spatstat_bridge as sb
        >>> road = sb.LinearNetwork([[0, 0], [100, 0]], [[0, 1]])
        >>> data = sb.Field(road.points([0, 0], [0.2, 0.4]), [3.0, 1.0])
        >>> model = sb.WhittleMatern(range=20, variance=1)
        >>> prediction = sb.krige(model, data, road.grid(per_edge=50))
        >>> prediction.by_road()["sd"].round(2).tolist(), round(float(prediction.sd.values.mean()), 2)
        ([0.43], 0.86)
        """
        roads = Roads(self.network, by)
        return roads.to_geodataframe(self._road_table(roads), crs)

    def _road_table(self, roads: Roads) -> pd.DataFrame:
        latent, averages = self._law, roads.averages(self.mean._interpolator, borrow=False)
        if (np.diff(averages.weights.indptr) == 1).all():  # each road has the value at one point
            columns = _columns(self.mean.values, np.broadcast_to(self.variance.values, self.mean.values.shape), latent)
            return roads.table({name: averages.of(each) for name, each in columns.items()}, self.mean._labels)
        if isinstance(latent.law, Counts):
            raise ValueError(
                f"new counts have no mean along a road; predict them at {term('road_middles()')}, or else predict "
                f"the rate, without {term('include_nugget')}"
            )
        mean = averages.of(self.mean.values)
        variance = averages.for_every_road(self._errors_of_sums(averages.weights).T)
        variance = np.where(np.isnan(mean), np.nan, variance.reshape(mean.shape))
        # A road's mean rate is taken to have the law that a point's has, with its own two moments.
        moments = latent.law.matching(mean, variance) if isinstance(latent.law, Curve) else (mean, variance)
        return roads.table(_columns(mean, variance, Latent(latent.law, *moments)), self.mean._labels)

    def _errors_of_sums(self, weights: csr_array) -> Array:
        errors, latent = vars(self).get("_errors"), self._law
        if errors is None:
            warn("this prediction was stored without its correlations, so the roads have no errors; predict again")
            return np.full((weights.shape[0], len(np.atleast_2d(latent.mean))), np.nan)
        if isinstance(latent.law, Curve):
            return errors.of_curved_sums(latent.law, latent.mean, latent.variance, weights)
        return errors.of_sums(weights)

    def plot(self, **options: Any) -> Figure:
        """Map the mean beside its standard error.

        Parameters
        ----------
        **options
            Those of `Field.plot`. ``observations`` takes a `Field` or `NetworkPoints` to draw on top.

        Returns
        -------
        matplotlib.figure.Figure
            The two maps. The colour bars carry the name of what is predicted.
        """
        from ..plotting._results import plot_prediction

        return plot_prediction(self, **options)


def _columns(mean: Array, variance: Array, latent: Latent[Law]) -> dict[str, Array]:
    lower, upper = latent.interval(0.95)
    return {"mean": mean, "variance": variance, "sd": np.sqrt(variance), "lower": lower, "upper": upper}
