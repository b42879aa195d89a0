"""Values at points of a network."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._stored import stored_as
from .._support.audience import term
from .._support.checks import Array, floats, frozen, is_number
from .._support.hints import Crs, Selection, Table
from .._support.immutable import Immutable
from .._support.wording import counted, culprits, listed, warn
from ._arithmetic import Arithmetic
from ._interpolation import Interpolator
from ._marks import as_table, copy_of, side_by_side
from ._on_map import Spatial
from ._points import NetworkPoints, require_points
from ._replicates import as_labels, flat_columns, long_frame
from ._roads import Roads
from ._shown import Explorable
from ._source import SOURCE_ROW

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes

    from ._graph import LinearNetwork


class Field(Immutable, Spatial, Arithmetic, Explorable):
    """Values at points of a network: data, a simulation, a prediction or a model's parameter.

    A Field is immutable. Calling it on other points interpolates it. Arithmetic and numpy's ufuncs work site by site,
    with numbers, arrays and Fields on the same sites, and give Fields; comparisons give masks.

    Parameters
    ----------
    points
        The N sites.
    values
        Of shape (N,) or (replicates, N), or the name of a mark or edge attribute. NaN means missing. Replicates are
        independent copies of the field, such as different years.
    name
        A label for figures and tables.
    method
        The simulation method that made the values, if any.
    labels
        What each replicate is called, such as its year.
    readings
        Columns that differ between a site's replicates, such as the weather at each visit: a table with a
        row for each value, replicate after replicate, or a dict of arrays shaped like `values`.

    See Also
    --------
    read_field : Read one from a file or a table.
    fit : Estimate a model from one.

    References
    ----------
    It plays the part of the classes ``linfun`` and ``linim`` of spatstat:
    Baddeley, Rubak and Turner (2015), *Spatial Point Patterns: Methodology and Applications with R*, Chapman and
    Hall/CRC.

    Examples
    --------
    >>> import spatstat_bridge as sb
    >>> road = sb.LinearNetwork([[0, 0], [100, 0]], [[0, 1]])
    >>> speed = sb.Field(road.points(0, [0.25, 0.75]), [30, 50], name="speed")
    >>> speed
    Field('speed', 2 sites, values 30 to 50)
    >>> (speed / 2).values.tolist()
    [15.0, 25.0]
    >>> (speed > 40).tolist()
    [False, True]
    """

    # Whether maps, by default, colour the edges that have no site.
    _fills_maps = True

    def __init__(
        self,
        points: NetworkPoints,
        values: ArrayLike | Field | str,
        *,
        name: str | None = None,
        method: str | None = None,
        labels: Iterable[Hashable] | None = None,
        readings: Table | None = None,
    ) -> None:
        self._points = require_points(points, "points")
        if isinstance(values, str):
            name, values = name or values, floats(points.column(values), f"the column {values!r}")
        values = floats(values, "values")
        if values.ndim not in (1, 2) or values.shape[-1] != len(points) or values.shape[:-1] == (0,):
            raise ValueError(
                f"values must have shape ({len(points)},) or (replicates, {len(points)}), "
                f"one for each point, not {values.shape}"
            )
        if np.isinf(values).any():
            bad = np.isinf(np.atleast_2d(values)).any(axis=0)
            raise ValueError(f"values are not finite at {culprits(bad, 'point')}; mark missing ones as {term('NaN')}")
        self._values, self._name, self._method = frozen(values), name, method
        if values.ndim == 1 and (labels is not None or readings is not None):
            raise ValueError("labels and readings describe replicates, but these values have none; use marks")
        self._labels = None if labels is None else as_labels(labels, len(values))
        self._readings = as_table(flat_columns(readings), values.size, "readings", "values")

    @property
    def points(self) -> NetworkPoints:
        """The sites."""
        return self._points

    @property
    def network(self) -> LinearNetwork:
        """The network of the sites."""
        return self._points.network

    @property
    def values(self) -> Array:
        """The values, as a read-only array of shape (N,) or (replicates, N)."""
        return self._values

    @property
    def name(self) -> str | None:
        """The label for figures and tables."""
        return self._name

    @property
    def method(self) -> str | None:
        """For a simulated field, "exact", "cholesky", "kernel" or "spectral". A sum joins its terms' by " + "."""
        return self._method

    @property
    def labels(self) -> pd.Index | None:
        """What each replicate is called, if that is known."""
        return None if self._labels is None else self._labels.copy(deep=True)

    @property
    def readings(self) -> pd.DataFrame | None:
        """A copy of the columns that differ between replicates, in the rows of `to_frame`."""
        return copy_of(self._readings)

    def replicate(self, index: Selection | None = None, *, label: Hashable = None) -> Field:
        """Take one replicate, or several, as a field of its own.

        Parameters
        ----------
        index
            The replicate's position, from 0; or a slice, list or mask for several.
        label
            In place of `index`, one of the `labels`.

        Returns
        -------
        Field
            On the same sites. The readings of a single replicate become its marks.

        Examples
        --------
        >>> import spatstat_bridge as sb
        >>> road = sb.LinearNetwork([[0, 0], [100, 0]], [[0, 1]])
        >>> speeds = sb.Field(road.grid(per_edge=2), [[30, 50], [28, 44]], labels=[2023, 2024])
        >>> speeds.replicate(label=2024).values.tolist()
        [28.0, 44.0]
        """
        if (index is None) == (label is None):
            raise ValueError("give the replicate's index or its label, and not both")
        chosen = self._position_of(label) if index is None else self._checked_position(index)
        values, points = np.atleast_2d(self._values)[chosen], self._points
        readings = None if self._readings is None else self._readings.iloc[self._long_rows[chosen].ravel()]
        if values.ndim == 2:
            labels = None if self._labels is None else self._labels[chosen]
            return self._changed(values=values, labels=labels, readings=readings)
        if readings is not None:
            own = readings.reset_index(drop=True)
            points = points.with_marks(own if points._marks is None else side_by_side(points._marks, own))
        return self._changed(points=points, values=values, labels=None, readings=None)

    def _position_of(self, label: Hashable) -> Any:
        """Part of a date, such as its year, may stand for several positions."""
        if self._labels is None or label not in self._labels:
            known = "none" if self._labels is None else listed(self._labels, 8)
            raise ValueError(f"no replicate has the label {label!r}; there are: {known}")
        return self._labels.get_loc(label)

    def _checked_position(self, index: Any) -> Any:
        count = len(np.atleast_2d(self._values))
        if is_number(index) and not -count <= index < count:
            raise IndexError(
                f"replicate {index} is not a position among {count:,}; for a label use replicate(label=...), "
                "or find its position in labels"
            )
        return index

    def __call__(self, points: NetworkPoints) -> Array:
        """Interpolate the field. Unlike `krige`, this needs no model, and gives no errors.

        It is linear between the sites of an edge, and constant from the outermost ones to the edge's ends. An edge
        with no site runs linearly between the values of the sites nearest to its ends by shortest path. Coincident
        sites count as their mean.

        Parameters
        ----------
        points
            M points on the same network, in components that have a site.

        Returns
        -------
        numpy.ndarray
            Of shape (M,) or (replicates, M). A missing value makes those that depend on it missing.

        Examples
        --------
        >>> import spatstat_bridge as sb
        >>> road = sb.LinearNetwork([[0, 0], [100, 0]], [[0, 1]])
        >>> speed = sb.Field(road.points(0, [0.25, 0.75]), [30, 50])
        >>> speed(road.points(0, [0, 0.5, 1])).tolist()
        [30.0, 40.0, 50.0]
        """
        require_points(points, "points", self.network)
        if points._same_places(self._points) and not self._points._has_repeats:
            return self._values.copy()
        return self._interpolator.at(self._values, points)

    def integral(self) -> np.float64 | Array:
        """Integrate the interpolated field over the network's length. No value may be missing.

        Returns
        -------
        float or numpy.ndarray
            A number, or one for each replicate. For an intensity, it is the expected number of events.

        Examples
        --------
        >>> import spatstat_bridge as sb
        >>> road = sb.LinearNetwork([[0, 0], [100, 0]], [[0, 1]])
        >>> crashes_per_metre = sb.Field(road.grid(per_edge=2), [0.01, 0.05])
        >>> round(float(crashes_per_metre.integral()), 2)
        3.0
        """
        missing = np.isnan(np.atleast_2d(self._values)).any(axis=0)
        if missing.any():
            raise ValueError(f"the field is missing at {culprits(missing, 'point')}; drop or fill those first")
        return self._values @ self._interpolator.quadrature_weights()

    def by_road(self, by: str = SOURCE_ROW, *, crs: Crs = None) -> GeoDataFrame:
        """Average the field along each of the lines that the network was read from. This needs the ``geo`` extra.

        Parameters
        ----------
        by
            An attribute of the edges, such as the road's name. Lines that share its value become one row, which
            keeps the attributes that are the same for them all.
        crs
            The system of the geometry. The default is the one that the lines came in, with any M values.

        Returns
        -------
        geopandas.GeoDataFrame
            A row for each road and replicate: its attributes, the mean weighted by length, its ``network_length`` and
            its lines.

        Examples
        --------
        >>> import spatstat_bridge as sb
        >>> names = {"name": ["High Street", "High Street", "Mill Lane"]}
        >>> town = sb.LinearNetwork([[0, 0], [3, 0], [4, 0], [3, 2]], [[0, 1], [1, 2], [1, 3]], edge_data=names)
        >>> speed = sb.Field(town.grid(per_edge=1), [40, 20, 25], name="speed")
        >>> speed.by_road("name")[["name", "speed", "network_length"]]
                  name  speed  network_length
        0  High Street   35.0             4.0
        1    Mill Lane   25.0             2.0
        """
        roads = Roads(self.network, by)
        return roads.to_geodataframe(self._road_table(roads), crs)

    def _road_table(self, roads: Roads) -> pd.DataFrame:
        averages = roads.averages(self._interpolator, borrow=True)
        return roads.table({self._name or "value": averages.of(self._values)}, self._labels)

    def to_frame(self) -> pd.DataFrame:
        """List the values with their sites.

        Returns
        -------
        pandas.DataFrame
            The points' table, with a column of values that has the field's name, or else "value". Replicates follow
            one another, with their index, label and readings.

        Examples
        --------
        >>> import spatstat_bridge as sb
        >>> road = sb.LinearNetwork([[0, 0], [100, 0]], [[0, 1]])
        >>> sb.Field(road.grid(per_edge=2), [30, 50], name="speed").to_frame()
              x    y  edge     t  speed
        0  25.0  0.0     0  0.25   30.0
        1  75.0  0.0     0  0.75   50.0
        """
        name, marks = self._name or "value", self._points._marks
        if marks is not None and name in marks and np.array_equal(marks[name], self._values):
            return self._points.to_frame()
        return long_frame(self._points, {name: self._values}, self._labels, self._readings)

    def plot(self, ax: Axes | None = None, *, style: str | None = None, **options: Any) -> Axes:
        """Draw the field on its network, with a colour bar that carries its name.

        Parameters
        ----------
        ax
            The axes to draw on. The default is those of a new figure.
        style
            "colour" or "width" of the lines, or "points" at the sites. The default is colour when most edges have a
            site, and points otherwise.
        **options
            ``label``, ``log``, ``vmin``, ``vmax`` and ``colorbar`` set the scale, and ``replicate`` says which one to
            draw. ``interpolate=False`` leaves edges with no site grey, which is the default for the Fields of a
            `Prediction`. ``observations`` draws another Field or `NetworkPoints` on top. The rest go to matplotlib.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the map.
        """
        from ..plotting._maps import plot_field

        return plot_field(self, ax, style, **options)

    def _with_values(self, values: Array, **changes: Any) -> Field:
        """Labels and readings carry over to values of the same shape."""
        if values.shape != self._values.shape:
            changes |= {"labels": None, "readings": None}
        return self._changed(**changes, values=values)

    def _changed(self, **changes: Any) -> Field:
        changed = Field(**self._arguments() | changes)
        changed._fills_maps = self._fills_maps
        return changed

    def _only_on_its_edges(self) -> Field:
        """The same field, which maps will not spread over other edges. Nothing is copied."""
        same = object.__new__(type(self))
        vars(same).update(vars(self), _fills_maps=False)
        return same

    @property
    def _long_rows(self) -> Array:
        """Each value's row in the readings, of shape (replicates, N)."""
        return np.arange(self._values.size).reshape(np.atleast_2d(self._values).shape)

    def _or_missing(self, points: NetworkPoints) -> Array:
        """The values at `points`, with NaN in the components that have no site."""
        require_points(points, "points", self.network)
        covered = self._interpolator.covered_edges[points.edge]
        values = np.full((*self._values.shape[:-1], len(points)), np.nan)
        values[..., covered] = self(points[covered])
        return values

    def _for_readings(self, points: NetworkPoints) -> Array:
        """Row for row if `points` are the sites, so that readings that share a site keep their own values."""
        if require_points(points, "points", self.network)._same_places(self._points):
            return self._values.copy()
        if self._points._has_repeats and len(points):
            self._warn_of_averaged_readings(points)
        return self._or_missing(points)

    def _warn_of_averaged_readings(self, points: NetworkPoints) -> None:
        own = self._points
        differing = ~np.isclose(self._values, self(own), rtol=1e-9, atol=0, equal_nan=True)
        shared = own[np.atleast_2d(differing).any(axis=0)]
        averaged = np.isin(points._keys, shared._keys)
        if averaged.any():
            warn(
                f"{self!r} has several values at {culprits(averaged, 'point')}, and their mean is used; to give "
                "each reading its own, put it on the same points as the data, or use a mark"
            )

    def _arguments(self) -> dict[str, Any]:
        names = ("points", "values", "name", "method", "labels", "readings")
        return {name: getattr(self, f"_{name}") for name in names}

    @cached_property
    def _interpolator(self) -> Interpolator:
        return Interpolator(self._points)

    def __reduce__(self) -> tuple[Any, ...]:
        return *stored_as(Field, **self._arguments()), None if self._fills_maps else {"_fills_maps": False}

    def __repr__(self) -> str:
        known = self._values[~np.isnan(self._values)]
        parts = [repr(self._name)] if self._name else []
        parts.append(counted(len(self._points), "site"))
        if self._values.ndim == 2:
            parts.append(counted(len(self._values), "replicate"))
        if known.size:
            parts.append(f"values {known.min():.4g} to {known.max():.4g}")
        if known.size < self._values.size:
            parts.append(f"{self._values.size - known.size:,} missing")
        if self._method:
            parts.append(f"method {self._method}")
        return f"{term('Field')}({', '.join(parts)})"
