"""Read observations and put them on a network."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Array, instance, positive
from ...network._field import Field
from ...network._graph import LinearNetwork
from ...network._points import NetworkPoints
from .._files import R_SUFFIXES, existing_file
from ..placing._by_coordinates import place_by_coordinates
from ..placing._mileposts import place_by_measure
from ..placing._names import column_pair
from ..rformat._rds import stored_object
from ..tables._headers import GEOMETRIES, matching, named, numeric_columns, only, point_axes
from ..tables._reading import TableOptions
from ._crs import LON_LAT
from ._layers import Layer, open_layer


def read_points(
    source: Any,
    network: LinearNetwork,
    x: str | None = None,
    y: str | None = None,
    crs: Any = None,
    *,
    match: str | Mapping[str, str] | None = None,
    route: str | Mapping[str, str] | None = None,
    measure: str | None = None,
    along: str | tuple[str, str] | None = None,
    max_distance: float | None = None,
    drop: bool = False,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> NetworkPoints:
    """Snap points to the nearest place on the network, or place them by milepost. Every column becomes a mark.

    The result's ``snap_distance`` says how far each point moved. Those that move far more than the rest, or lay
    on a component that was removed, get a warning.

    Parameters
    ----------
    source
        A GIS, R, CSV or Excel file, or a folder or zip file that holds one; a GeoDataFrame; or a DataFrame.
    x, y
        The coordinate columns of a table, if their names are not the usual ones.
    crs
        The system of the coordinates, if the source does not say or is wrong. Columns named like lon and lat
        are taken as degrees, and others as in the system that the network was read in.
    match
        A column that names each point's road, as the edges' attribute of that name does. The point goes to the
        nearest place on that road. If the names differ, give ``{"column": "attribute"}``.
    route, measure
        In place of coordinates: a column that names the road, as for `match`, and one with the milepost.
    along
        What the mileposts count: "M", the lines' M values; a pair of attributes with each line's first and last
        measure; or the "length" from the route's start, in the network's unit or in "m", "km", "feet" or "miles".
        The default is the first of these that the network has.
    max_distance
        The farthest that a point may lie from the network. The default is a quarter of the network's diagonal.
    drop
        Leave out points that cannot be placed, with a warning, instead of raising an error; and those that lay on
        a removed component.
    layer, encoding, decimal
        As for `read_network`.
    """
    placing: dict[str, Any] = {
        "match": match,
        "route": route,
        "measure": measure,
        "along": along,
        "max_distance": max_distance,
    }
    return _read(source, network, x, y, crs, **placing, drop=drop, layer=layer, encoding=encoding, decimal=decimal)[0]


def read_field(source: Any, network: LinearNetwork, value: str, replicate: str | None = None, **options: Any) -> Field:
    """Read measurements as a Field: `read_points`, which takes the `options`, then `NetworkPoints.to_field`.

    Parameters
    ----------
    value
        The column of measurements.
    replicate
        In a long table, the column that says which replicate each row belongs to.
    """
    points, rows = _read(source, network, **options)
    columns = list(rows.table.columns)
    value = named(columns, value) or value
    if value in columns:
        _require_numbers(rows, value)
    return points.to_field(value, replicate and (named(columns, replicate) or replicate))


def _require_numbers(rows: Layer, name: str) -> None:
    cells = rows.table[name]
    if cells.dtype.kind == "O":
        cells = cells.astype(object)
        stray = (cells.notna() & pd.to_numeric(cells, errors="coerce").isna()).to_numpy()
        if stray.any():
            # One word keeps a column as text, and then the others' decimal commas are not at fault.
            words = stray & pd.to_numeric(cells.astype(str).str.replace(",", "."), errors="coerce").isna().to_numpy()
            stray = words if words.any() else stray
            raise ValueError(
                f"the column {name!r} must hold real numbers, but has {cells[stray].iloc[0]!r} in "
                f"{rows.name_rows(stray)}; correct such cells, or leave them empty"
            )


def _read(
    source: Any,
    network: LinearNetwork,
    x: str | None = None,
    y: str | None = None,
    crs: Any = None,
    *,
    match: Any = None,
    route: Any = None,
    measure: str | None = None,
    along: Any = None,
    max_distance: float | None = None,
    drop: bool = False,
    **reading: Any,
) -> tuple[NetworkPoints, Layer]:
    """The points, and the rows that they came from."""
    instance(network, LinearNetwork, "network", "read one with read_network()")
    max_distance = None if max_distance is None else positive(max_distance, "max_distance", or_zero=True)
    naming = {"match": match, "route": route}
    codes = [column_pair(value, option)[0] for option, value in naming.items() if value is not None]
    options = TableOptions(**reading, codes=tuple(codes))
    by_measure = any(each is not None for each in (route, measure, along))
    if by_measure and (route is None or measure is None):
        raise ValueError("to place points by milepost, give both route= and measure=")
    if by_measure and any(each is not None for each in (x, y, crs, match, max_distance)):
        raise ValueError("route= and measure= need no coordinates; leave out x=, y=, crs=, match= and max_distance=")
    if isinstance(source, str | PathLike) and existing_file(source).suffix.lower() in R_SUFFIXES:
        source = stored_object(source, options.layer, wanted="points", option="layer", encoding=options.encoding)
        if not isinstance(source, pd.DataFrame):
            instance(source, NetworkPoints, "the stored object", "save an lpp or a data frame")

    if isinstance(source, NetworkPoints):
        table = pd.DataFrame(index=range(len(source))) if source.marks is None else source.marks
        found, xy = Layer(table, "point", crs=source.network.crs or network.crs), source.xy
        if source.network == network and match is None and not by_measure:
            return NetworkPoints(network, source.edge, source.t, table, snap_distance=np.zeros(len(source))), found
    elif by_measure:
        names = column_pair(route, "route")[0], str(measure)
        wanted = "columns {!r} and {!r}".format(*names)
        found = open_layer(source, options, lambda cells: all(named(cells, name) for name in names), wanted, "Point")
    else:
        found, xy = _coordinates(source, x, y, options)

    if measure is not None:
        return place_by_measure(found, network, route, measure, along, drop)
    return place_by_coordinates(found, xy, network, crs, match, max_distance, drop)


def _coordinates(source: Any, x: str | None, y: str | None, options: TableOptions) -> tuple[Layer, Array]:
    wanted = "columns x and y, or lon and lat (name others with x= and y=)" if x is None else f"columns {x!r} and {y!r}"

    def is_header(cells: list[str]) -> bool:
        return bool(point_axes(cells, x, y) or (x is None and matching(cells, GEOMETRIES)))

    layer = open_layer(source, options, is_header, wanted, "Point")
    columns = list(layer.table.columns)
    if x is None and layer.geometry is not None:
        return layer, layer.point_coordinates()
    axes = point_axes(columns, x, y)
    if x is None and not axes and (layer := layer.with_wkt()).geometry is not None:
        return layer, layer.point_coordinates()
    chosen = only(axes, columns, wanted)
    xy = numeric_columns(layer.table, chosen.columns, layer.noun)
    return layer._replace(crs=LON_LAT if chosen.in_degrees else None), xy
