"""Values at points of a network."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._stored import stored_as
from .._support.checks import Array, counted, culprits, floats, frozen
from .._support.immutable import Immutable
from ._interpolation import Interpolator
from ._marks import side_by_side
from ._on_map import Spatial
from ._points import NetworkPoints, require_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._graph import LinearNetwork


class Field(Immutable, Spatial):
    """Values at points: data, a simulation, a prediction or a model's parameter.

    Calling a field on other points interpolates it: linearly between the sites of an edge, and constantly
    from the outermost ones to the edge's ends. An edge with no site runs linearly between the values of the
    sites nearest to its ends by shortest path. Coincident sites count as their mean.

    Parameters
    ----------
    points
        The N sites.
    values
        Of shape (N,) or (replicates, N), or the name of a mark or edge attribute. NaN means missing.
    name
        A label for figures and tables.
    method
        The simulation method that made the values, if any.
    """

    def __init__(
        self, points: NetworkPoints, values: Any, *, name: str | None = None, method: str | None = None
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
            raise ValueError(f"values are not finite at {culprits(bad, 'point')}; mark missing ones as NaN")
        self._values, self._name, self._method = frozen(values), name, method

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
        """Of shape (N,) or (replicates, N)."""
        return self._values

    @property
    def name(self) -> str | None:
        """The label for figures and tables."""
        return self._name

    @property
    def method(self) -> str | None:
        """For a simulated field, "cholesky", "kernel" or "spectral"."""
        return self._method

    def replicate(self, index: int) -> Field:
        """One replicate, as a field of its own."""
        return self._with_values(np.atleast_2d(self._values)[index])

    def __call__(self, points: NetworkPoints) -> Array:
        """The values at `points`. A missing value makes those that depend on it missing."""
        require_points(points, "points", self.network)
        if points._same_places(self._points):
            return self._values.copy()
        return self._interpolator.at(self._values, points)

    def integral(self) -> Any:
        """The integral over the network's length: a number, or one for each replicate."""
        missing = np.isnan(np.atleast_2d(self._values)).any(axis=0)
        if missing.any():
            raise ValueError(f"the field is missing at {culprits(missing, 'point')}; drop or fill those first")
        return self._values @ self._interpolator.quadrature_weights()

    def to_frame(self) -> pd.DataFrame:
        """The points' table with a column of values; replicates follow one another, with their index."""
        name, marks = self._name or "value", self._points._marks
        if marks is not None and name in marks and np.array_equal(marks[name], self._values):
            return self._points.to_frame()
        return long_frame(self._points, {name: self._values})

    def plot(self, ax: Axes | None = None, *, style: str | None = None, **options: Any) -> Axes:
        """Draw the field by "colour", by line "width", or as "points" at its sites.

        The default is colour when most edges have a site, and points otherwise. The options are ``label``,
        ``log``, ``vmin``, ``vmax``, ``colorbar`` and ``replicate``; the rest go to matplotlib.
        """
        from ..plotting._maps import plot_field

        return plot_field(self, ax, style, **options)

    def _with_values(self, values: Array) -> Field:
        return Field(self._points, values, name=self._name, method=self._method)

    @cached_property
    def _interpolator(self) -> Interpolator:
        return Interpolator(self._points)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self._values, dtype=dtype, copy=copy)

    def __reduce__(self) -> tuple[Any, ...]:
        names = ("points", "values", "name", "method")
        return stored_as(Field, **{name: getattr(self, f"_{name}") for name in names})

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
        return f"Field({', '.join(parts)})"


def long_frame(points: NetworkPoints, columns: dict[str, Array]) -> pd.DataFrame:
    """A table of arrays that broadcast to (N,) or (replicates, N), with the points' own columns."""
    shape = np.broadcast_shapes(*(column.shape for column in columns.values()))
    table = pd.DataFrame({name: np.broadcast_to(column, shape).ravel() for name, column in columns.items()})
    if len(shape) == 2:
        table = side_by_side(pd.DataFrame({"replicate": np.repeat(np.arange(shape[0]), shape[1])}), table)
        points = points[np.tile(np.arange(shape[1]), shape[0])]
    return points._frame_with(table)


def from_long_table(points: NetworkPoints, value: str, replicate: str) -> Field:
    values = Field(points, value).values
    row = pd.factorize(points.column(replicate), sort=True)[0]
    if (row < 0).any():
        raise ValueError(f"the column {replicate!r} is missing at {culprits(row < 0, 'point')}; fill it in")
    # A site measured twice in one replicate gets a second column, so that no value is lost.
    repeat = pd.Series(row).groupby([points._site, row]).cumcount().to_numpy()
    column = pd.factorize(repeat * len(points) + points._site)[0]
    first = np.unique(column, return_index=True)[1]
    table = np.full((row.max(initial=0) + 1, len(first)), np.nan)
    table[row, column] = values
    sites, marks = points[first], points.marks
    if marks is not None:
        steady = (marks.groupby(column).nunique(dropna=False) <= 1).all()
        sites = sites.with_marks(
            marks.iloc[first][[name for name in marks if steady[name] and name not in (value, replicate)]]
        )
    return Field(sites, table, name=value)
