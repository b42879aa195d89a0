"""Write networks, points, fields, fits and GeoDataFrames to files."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from .._support.checks import Array, warn
from .._support.grouping import equal_rows
from ..network._field import Field
from ..network._graph import LinearNetwork
from ..network._marks import side_by_side
from ..network._on_map import Spatial
from ..network._points import NetworkPoints
from ..network._roads import Roads
from ..network._source import SOURCE_ROW
from ..patterns.cox._result import CoxFit
from ..patterns.summaries._envelope import Envelope
from ..patterns.summaries._result import SummaryFunction
from ._files import geo_module
from .gis._crs import LON_LAT, as_crs, transform
from .gis._lines import VERTEX_COLUMNS
from .writing._csv import write_csv
from .writing._geojson import write_geojson
from .writing._geometry import check_transformed, transformed
from .writing._geopackage import check_geopackage, write_geopackage
from .writing._replacing import writable_file

SUFFIXES = (".gpkg", ".geojson", ".csv", ".rds")
_LIBRARIES = {".gpkg": ("geopandas", "shapely", "pyogrio"), ".geojson": ("geopandas", "shapely")}


def checked_output(path: str | PathLike[str], *, layer: str | None = None) -> Path:
    """The path, after trying all that can be tried without the result."""
    file = writable_file(path)
    suffix = file.suffix.lower()
    if suffix not in SUFFIXES:
        raise ValueError(f"cannot write {file.name}: end the name in one of {', '.join(SUFFIXES)}")
    for library in _LIBRARIES.get(suffix, ()):
        geo_module(library)
    if suffix == ".gpkg":
        check_geopackage(file, layer or file.stem)
    elif suffix == ".rds":
        from ..r._session import session

        session()
    return file


def check_output_crs(network: LinearNetwork, path: str | PathLike[str], crs: Any) -> None:
    """Refuse a system in which results on this network cannot be written to this file."""
    if crs is None:
        return
    target = _target_crs(network, crs)
    if Path(path).suffix.lower() == ".rds" and target != as_crs(network.crs):
        raise ValueError("an RDS file keeps the network's own CRS, since spatstat works in lengths; leave crs= out")
    _moved(network.vertices, network, target)


def write(
    item: Any, path: str | PathLike[str], *, crs: Any = None, layer: str | None = None, by_road: bool | str = False
) -> None:
    """Write a network, points, a field, a prediction, a fit or a GeoDataFrame.

    Either the new file is whole, or the old one is untouched and the error says why.

    Parameters
    ----------
    path
        Its ending picks the format: .gpkg, .geojson, .csv or .rds. The last needs R, and takes no GeoDataFrame.
    crs
        The system to write in; "source" means the one that the network was read in, or a GeoDataFrame's own.
        The default is the item's own, or lon/lat for GeoJSON, as that format asks.
    layer
        The GeoPackage layer to write, by default the file's stem. The file's other layers are kept, even while
        another program has it open.
    by_road
        Write a Field or a prediction as lines, as its ``by_road`` gives them. Text names the attribute to group by.
    """
    if by_road is not False:
        _write_roads(item, checked_output(path, layer=layer), crs, layer, SOURCE_ROW if by_road is True else by_road)
        return
    if isinstance(item, SummaryFunction | Envelope):
        _write_curves(item, path, crs, layer)
        return
    is_frame = _is_geodataframe(item)
    if is_frame and Path(path).suffix.lower() == ".rds":
        raise ValueError("spatstat has no object for a GeoDataFrame; write a .gpkg, which R reads with sf::st_read()")
    own_crs = _crs_of_frame(item) if is_frame else _network_of(item).crs
    file = checked_output(path, layer=layer)
    suffix = file.suffix.lower()
    if suffix == ".geojson" and crs is None and own_crs is not None:
        crs = LON_LAT
    if suffix == ".rds":
        _write_rds(item, file, crs)
        return
    if isinstance(item, LinearNetwork):
        item = _with_levels_told_apart(item)
    if suffix == ".csv" and not is_frame:
        write_csv(_table_with_coordinates(item, crs), file)
        return
    frame = _prepared_frame(item, crs) if is_frame else to_geodataframe(item, crs)
    if suffix == ".csv":
        write_csv(frame, file)
    elif suffix == ".gpkg":
        write_geopackage(frame, file, layer or file.stem)
    else:
        if own_crs is None:
            owner = "GeoDataFrame" if is_frame else "network"
            warn(f"the {owner} has no CRS, but readers take GeoJSON as lon/lat; a GeoPackage would be safer")
        write_geojson(frame, file, layer or file.stem)


def _with_levels_told_apart(network: LinearNetwork) -> LinearNetwork:
    if equal_rows(*network.vertices.T).max() + 1 == len(network.vertices):
        return network
    ends, attributes = pd.DataFrame(network.edges, columns=VERTEX_COLUMNS), network._edge_data
    if attributes is not None:
        ends = side_by_side(attributes.drop(columns=list(VERTEX_COLUMNS), errors="ignore"), ends)
    return network._with_edge_data(ends)


def _write_roads(item: Any, file: Path, crs: Any, layer: str | None, by: str) -> None:
    if not hasattr(item, "by_road"):
        raise TypeError(f"by_road applies to a Field or a prediction, not to a {type(item).__name__}")
    network, suffix = item.network, file.suffix.lower()
    check_output_crs(network, file, crs)
    if suffix == ".geojson" and network.crs is not None:
        crs = LON_LAT if crs is None else _target_crs(network, crs)
    if suffix != ".rds":
        write(item.by_road(by, crs=crs), file, crs="source", layer=layer)
        return
    # A linnet has no roads, so each segment carries the result of its own.
    roads = Roads(network, by)
    table = item._road_table(roads)
    if table.index.has_duplicates:
        raise ValueError("a linnet has one row of marks for each segment; choose one replicate, or write a .gpkg")
    write(network._with_edge_data(table.loc[roads.of_edge()]), file)


def to_geodataframe(item: Any, crs: Any = None) -> Any:
    shapely = geo_module("shapely")
    table, corners, crs = _placed(item, crs)
    geometry = shapely.linestrings(corners) if corners.shape[1] == 2 else shapely.points(corners[:, 0])
    return _with_geometry(table.iloc[:, 2 * corners.shape[1] :], geometry, crs)


def _with_geometry(attributes: pd.DataFrame, geometry: Array, crs: Any) -> Any:
    """The geometry comes last, and keeps its name against an attribute of the same."""
    geopandas = geo_module("geopandas")
    shapes = pd.DataFrame({"geometry": geopandas.GeoSeries(geometry, crs=crs)})
    table = side_by_side(shapes, attributes.rename(columns=str).reset_index(drop=True))
    return geopandas.GeoDataFrame(table.iloc[:, [*range(1, table.shape[1]), 0]], geometry="geometry")


def _is_geodataframe(item: Any) -> bool:
    return isinstance(item, pd.DataFrame) and hasattr(item, "to_crs")


def _crs_of_frame(frame: Any) -> Any:
    if frame.active_geometry_name not in frame.columns:
        raise ValueError("the GeoDataFrame has no active geometry; choose a column with set_geometry()")
    return frame.crs


def _prepared_frame(frame: Any, crs: Any) -> Any:
    """A user's GeoDataFrame in the wanted system, with an index that says something among its columns."""
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"the GeoDataFrame has two columns called {repeated!r}; rename one")
    attributes = pd.DataFrame(frame).drop(columns=frame.geometry.name).reset_index(drop=True)
    prepared = _with_geometry(
        side_by_side(attributes, _index_columns(frame.index, attributes)), frame.geometry.to_numpy(), frame.crs
    )
    if crs is None or _means_source(crs):
        return prepared
    if frame.crs is None:
        raise ValueError("the GeoDataFrame has no CRS to transform from; give it one with set_crs()")
    return transformed(prepared, as_crs(crs))


def _index_columns(index: pd.Index, attributes: pd.DataFrame) -> pd.DataFrame | None:
    if index.names == [None] and pd.api.types.is_integer_dtype(index):  # mere row numbers
        return None
    levels = pd.DataFrame(index=index).reset_index()
    repeats = [name for name in levels if name in attributes and levels[name].equals(attributes[name])]
    return levels.drop(columns=repeats)


def _network_of(item: Any) -> LinearNetwork:
    if not isinstance(item, Spatial):
        raise TypeError(
            f"cannot write a {type(item).__name__}; give a network, points, a Field, a prediction, a fit or a "
            "GeoDataFrame"
        )
    return item if isinstance(item, LinearNetwork) else item.network  # type: ignore[attr-defined]


def _write_rds(item: Any, file: Path, crs: Any) -> None:
    from ..r._calls import save_rds

    check_output_crs(_network_of(item), file, crs)
    is_spatstats = isinstance(item, LinearNetwork | NetworkPoints | Field | CoxFit)
    save_rds(item if is_spatstats else _as_marked_points(item), file)


def _write_curves(item: SummaryFunction | Envelope, path: str | PathLike[str], crs: Any, layer: str | None) -> None:
    from ..r._calls import save_rds

    if Path(path).suffix.lower() != ".rds" or crs is not None or layer is not None:
        raise ValueError("a curve is not on a map; write it to .rds with no crs or layer, or use to_frame().to_csv()")
    save_rds(item, checked_output(path))


def _as_marked_points(item: Any) -> NetworkPoints:
    table = item.to_frame()
    return item.network.points(table["edge"], table["t"], table.iloc[:, 4:])


def _means_source(crs: Any) -> bool:
    return isinstance(crs, str) and crs == "source"


def _target_crs(network: LinearNetwork, crs: Any) -> Any:
    if _means_source(crs):
        return as_crs(network.source_crs)
    if network.crs is None:
        raise ValueError("the network has no CRS to transform from; give it one when reading it")
    return as_crs(crs)


def _moved(xy: Array, network: LinearNetwork, target: Any) -> Array:
    moved = transform(xy, as_crs(network.crs), target)
    check_transformed(moved, target)
    return moved


def _placed(item: Any, crs: Any) -> tuple[pd.DataFrame, Array, Any]:
    """The table, whose first columns are coordinates; those as (rows, corners, 2) in the wanted CRS; the CRS."""
    network, table = _network_of(item), item.to_frame()
    corners = 2 if isinstance(item, LinearNetwork) else 1
    xy = table.iloc[:, : 2 * corners].to_numpy().reshape(-1, 2)
    if crs is None:
        return table, xy.reshape(-1, corners, 2), network.crs
    target = _target_crs(network, crs)
    return table, _moved(xy, network, target).reshape(-1, corners, 2), target


def _table_with_coordinates(item: Any, crs: Any) -> pd.DataFrame:
    table, corners, target = _placed(item, crs)
    count = 2 * corners.shape[1]
    axes = list(table.columns[:count])
    if crs is not None and target is not None and target.is_geographic:
        axes = [name.replace("x", "lon").replace("y", "lat") for name in axes]
    coordinates = pd.DataFrame(corners.reshape(-1, count), columns=axes)
    return side_by_side(coordinates, table.iloc[:, count:].rename(columns=str))
