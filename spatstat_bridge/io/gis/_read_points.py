"""Read observations and put them on a network."""

from __future__ import annotations

from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Array, counted, instance, positive, warn
from ...network._field import Field
from ...network._graph import LinearNetwork
from ...network._points import NetworkPoints
from .._files import R_SUFFIXES, existing_file, geo_module
from ..rformat._rds import read_rds
from ..tables._headers import GEOMETRIES, matching, named, numeric_columns, only, point_axes
from ..tables._reading import TableOptions
from ._crs import LON_LAT, as_crs, could_be_degrees, transform
from ._layers import Layer, open_layer

# With no max_distance, a point is plainly far off beyond this share of the network's diagonal.
_FAR_OFF = 0.25


def read_points(
    source: Any,
    network: LinearNetwork,
    x: str | None = None,
    y: str | None = None,
    crs: Any = None,
    *,
    max_distance: float | None = None,
    drop: bool = False,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> NetworkPoints:
    """Snap points to the nearest place on the network. Every column becomes a mark.

    The result's ``snap_distance`` says how far each point moved.

    Parameters
    ----------
    source
        A Shapefile, GeoPackage, GeoJSON, RDS, CSV or Excel file, a GeoDataFrame or a DataFrame.
    x, y
        The coordinate columns of a table, if their names are not the usual ones.
    crs
        The system of the coordinates, if the source does not say or is wrong. Columns named like lon and lat
        are taken as degrees, and others as in the system that the network was read in.
    max_distance
        The farthest that a point may lie from the network. The default is a quarter of the network's diagonal.
    drop
        Leave out points that are too far or have no coordinates, with a warning, instead of raising an error.
    layer, encoding, decimal
        As for `read_network`.
    """
    instance(network, LinearNetwork, "network", "read one with read_network()")
    limit = _FAR_OFF * np.hypot(*np.ptp(network.vertices, axis=0))
    limit = limit if max_distance is None else positive(max_distance, "max_distance", or_zero=True)
    if isinstance(source, str | PathLike) and existing_file(source).suffix.lower() in R_SUFFIXES:
        stored = instance(read_rds(source, layer), NetworkPoints, "the stored object", "save an lpp")
        table = pd.DataFrame(index=range(len(stored))) if stored.marks is None else stored.marks
        if stored.network == network:
            return NetworkPoints(network, stored.edge, stored.t, table, snap_distance=np.zeros(len(stored)))
        found, xy = Layer(table, "point", crs=stored.network.crs or network.crs), stored.xy
    else:
        found, xy = _coordinates(source, x, y, TableOptions(layer, encoding, decimal))

    crs = as_crs(crs if crs is not None else found.crs if found.crs is not None else _assumed_crs(xy, network))
    if crs is not None and network.crs is None and crs.is_geographic:
        raise ValueError("the points are in degrees, but the network has no CRS to project them to; read it with crs=")
    placed = _in_network_crs(xy, crs, network)
    blank, usable = ~np.isfinite(xy.sum(axis=1)), np.isfinite(placed).all(axis=1)
    points = network.project(placed[usable], found.table[usable])
    distance = np.full(len(xy), np.inf)
    distance[usable] = points.snap_distance
    far = (distance > limit) & ~blank

    problems = [f"{found.name_rows(blank)}: no coordinates"] if blank.any() else []
    if far.any():
        problems.append(
            f"{found.name_rows(far)}: up to {distance[far].max():,.6g} {network._unit_label} from the network, "
            f"beyond {limit:,.6g}{_likely_cause(xy[far], crs, network, limit)}"
        )
    if problems and (not drop or (blank | far).all()):
        remedy = "correct the coordinates or crs=" + (
            "" if drop else ", raise max_distance, or leave them out with drop=True"
        )
        raise ValueError(f"{'; '.join(problems)}; {remedy}")
    if problems:
        warn(f"dropped {counted(int((blank | far).sum()), 'point')}: {'; '.join(problems)}")
    return points[~far[usable]]


def read_field(source: Any, network: LinearNetwork, value: str, replicate: str | None = None, **options: Any) -> Field:
    """Read measurements as a Field: `read_points`, which takes the `options`, then `NetworkPoints.to_field`.

    Parameters
    ----------
    value
        The column of measurements.
    replicate
        In a long table, the column that says which replicate each row belongs to.
    """
    points = read_points(source, network, **options)
    columns = [] if points._marks is None else list(points._marks.columns)
    return points.to_field(named(columns, value) or value, replicate and (named(columns, replicate) or replicate))


def _coordinates(source: Any, x: str | None, y: str | None, options: TableOptions) -> tuple[Layer, Array]:
    wanted = "columns x and y, or lon and lat (name others with x= and y=)" if x is None else f"columns {x!r} and {y!r}"

    def is_header(cells: list[str]) -> bool:
        return bool(point_axes(cells, x, y) or (x is None and matching(cells, GEOMETRIES)))

    layer = open_layer(source, options, is_header, wanted, "Point")
    columns = list(layer.table.columns)
    axes = point_axes(columns, x, y)
    if x is None and not axes:
        layer = layer.with_wkt()
    if x is not None or layer.geometry is None:
        chosen = only(axes, columns, wanted)
        return layer._replace(crs=LON_LAT if chosen.in_degrees else None), numeric_columns(
            layer.table, chosen.columns, layer.noun
        )
    shapely = geo_module("shapely")
    if (several := shapely.get_num_coordinates(layer.geometry) > 1).any():
        raise ValueError(
            f"{layer.name_rows(several)}: a {layer.geometry[several][0].geom_type} is not one point; take its "
            "centroid, or explode it"
        )
    xy, (known, row) = (
        np.full((len(layer.table), 2), np.nan),
        shapely.get_coordinates(layer.geometry, return_index=True),
    )
    xy[row] = known
    return layer, xy


def _assumed_crs(xy: Array, network: LinearNetwork) -> Any:
    """The system that the network was read in or the one that it has now, whichever brings the points nearer."""
    sample = xy[np.isfinite(xy).all(axis=1)][:1000]
    if network._source_crs is None or not len(sample):
        return network.crs
    if as_crs(network.source_crs).is_geographic and np.abs(np.median(sample, axis=0)).max() <= 360:
        return network.source_crs
    return min((network.source_crs, network.crs), key=lambda crs: _typical_distance(sample, as_crs(crs), network))


def _in_network_crs(xy: Array, crs: Any, network: LinearNetwork) -> Array:
    return xy if crs is None or network.crs is None else transform(xy, crs, as_crs(network.crs))


def _typical_distance(xy: Array, crs: Any, network: LinearNetwork) -> float:
    placed = _in_network_crs(xy[:1000], crs, network)
    placed = placed[np.isfinite(placed).all(axis=1)]
    return float(np.median(np.asarray(network.project(placed).snap_distance))) if len(placed) else np.inf


def _likely_cause(xy: Array, crs: Any, network: LinearNetwork, limit: float) -> str:
    if _typical_distance(xy[:, ::-1], crs, network) <= limit:
        return " (x and y seem to be swapped)"
    if network.crs is not None and could_be_degrees(xy) and _typical_distance(xy, as_crs(LON_LAT), network) <= limit:
        return f" (they seem to be longitude and latitude: give crs='{LON_LAT}')"
    return ""
