"""Build our objects from the parts that the shared R code takes spatstat's objects into.

A part is an R list with an attribute "part" that names its kind. Networks travel once, in a list of their
own, and other parts refer to them by position. R counts from 1, and this module and its twin do the shift.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import culprits
from ...network._field import Field
from ...network._geometry import Unit, Window
from ...network._graph import LinearNetwork
from ...network._points import NetworkPoints, concatenate
from ._columns_from_r import column_from_r, doubles_from_r
from ._rvalue import RValue

R_ATTRIBUTES = "r_attributes"


def _scalar(value: RValue | None) -> Any:
    return None if value is None else value.data[0]


class FromR:
    """A subclass handles what stays in R: functions, and the objects that ours were made from."""

    def __init__(self, networks: list[RValue]) -> None:
        self.networks = [self.value(network) for network in networks]

    def value(self, value: RValue | None) -> Any:
        if value is None:
            return None
        if "part" in value.attributes:
            return self._part(value.texts("part")[0], value)
        names = value.texts("names")
        if value.type == "list":
            items = [self.value(item) for item in value.data]
            if len(set(names)) < len(names):
                return list(zip(names, items, strict=True))
            return dict(zip(names, items, strict=True)) if names else items
        if value.type == "raw":
            return value.data.tobytes()
        column = column_from_r(value)
        if "dim" in value.attributes:
            return self._array(np.asarray(column).reshape(value.attributes["dim"].data, order="F"), value)
        if names:
            return pd.Series(column, index=names)
        return pd.Series(column).tolist()[0] if len(column) == 1 else column

    def _array(self, array: Any, value: RValue) -> Any:
        labels = value.attributes.get("dimnames")
        if labels is None or array.ndim > 2:
            return array
        axes = [None if each is None else each.data for each in labels.data]
        return pd.Series(array, *axes) if array.ndim == 1 else pd.DataFrame(array, *axes)

    def _part(self, kind: str, part: RValue) -> Any:
        return getattr(self, f"_{kind}")(part)

    def _network(self, part: RValue) -> LinearNetwork:
        return self.networks[int(_scalar(part["index"])) - 1]

    def _linnet(self, part: RValue) -> LinearNetwork:
        singular, plural = part["unit"].data
        unit = Unit(plural, singular, _scalar(part["multiplier"]))
        rings = [np.column_stack([ring["x"].data, ring["y"].data]) for ring in part["rings"].data]
        return LinearNetwork(
            np.column_stack([part["x"].data, part["y"].data]),
            np.column_stack([part["from"].data, part["to"].data]) - 1,
            None if (singular, plural, unit.multiplier) == ("unit", "units", 1) else unit,
            _crs(part["crs"]),
            window=Window(part["xrange"].data, part["yrange"].data, rings),
            edge_data=self.value(part["edge_data"]),
            vertex_data=self.value(part["vertex_data"]),
            source_crs=_crs(part["source_crs"]),
        )

    def _lpp(self, part: RValue) -> NetworkPoints:
        network = self.value(part["network"])
        snapped = None if part["snap_distance"] is None else part["snap_distance"].data
        edge, t = part["seg"].data - 1, doubles_from_r(part["tp"].data.astype(float))
        points = NetworkPoints(network, edge, t, self.value(part["marks"]), snap_distance=snapped)
        if part["x"] is not None:
            gap = np.hypot(points.x - part["x"].data, points.y - part["y"].data)
            astray = ~(gap <= 1e-5 * np.ptp(network.vertices, axis=0).max())
            if astray.any():
                raise ValueError(
                    f"in this lpp, x and y disagree with seg and tp at {culprits(astray, 'point')}, by up to "
                    f"{gap.max():.3g}; make it again from one pair or the other"
                )
        return points

    def _linim(self, part: RValue) -> Field:
        points, values = self.value(part["sites"]), doubles_from_r(part["values"].data)
        if part["unsampled"] is not None:
            # A component smaller than a pixel may have no sample. spatstat then reads the pixel, as we do.
            extra, network = part["unsampled"], points.network
            midpoints = network.points(extra["seg"].data - 1, 0.5)
            needed = ~np.isin(midpoints._component, points._component)
            points = concatenate([points, midpoints[needed]])
            values = np.append(values, doubles_from_r(extra["values"].data)[needed])
        return Field(points, values, name=_scalar(part["name"]), method=_scalar(part["method"]))

    def _table(self, part: RValue) -> pd.DataFrame:
        columns = {}
        for name, column, note in zip(part["names"].data, part["columns"].data, part["notes"].data, strict=True):
            try:
                if len(column.attributes.get("dim", RValue("integer", [])).data) > 1 or name in columns:
                    raise TypeError("it is a matrix, or shares its name; give each column a name of its own")
                columns[name] = column_from_r(column, note)
            except (TypeError, ValueError) as error:
                raise type(error)(f"column {name!r}: {error}") from None
        table = pd.DataFrame(columns, index=None if part["rows"] is None else part["rows"].data)
        if part["attributes"] is not None:
            table.attrs[R_ATTRIBUTES] = part["attributes"].data.tobytes()
        return table


def _crs(text: RValue | None) -> Any:
    """A pyproj CRS travels as its WKT, which stays text where pyproj is not installed."""
    crs = _scalar(text)
    if crs is None or "[" not in crs:
        return crs
    try:
        import pyproj
    except ImportError:
        return crs
    return pyproj.CRS(crs)
