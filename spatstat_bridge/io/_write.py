"""Write networks, points, fields and fits to files."""

from __future__ import annotations

import shutil
import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Array, warn
from ..network._field import Field
from ..network._graph import LinearNetwork
from ..network._on_map import Spatial
from ..network._points import NetworkPoints
from ._files import geo_module, replacing, writable_file
from .gis._crs import LON_LAT, as_crs, transform
from .tables._cells import FORMULA_START

SUFFIXES = (".gpkg", ".geojson", ".csv", ".rds")


def checked_output(path: str | PathLike[str]) -> Path:
    file = writable_file(path)
    if file.suffix.lower() not in SUFFIXES:
        raise ValueError(f"cannot write {file.name}: end the name in one of {', '.join(SUFFIXES)}")
    return file


def write(item: Any, path: str | PathLike[str], *, crs: Any = None, layer: str | None = None) -> None:
    """Write a network, points, a field, a prediction or a fit. If that fails, an old file is left whole.

    Parameters
    ----------
    path
        Its ending picks the format: .gpkg, .geojson, .csv or .rds. The last needs R.
    crs
        The system to write in; "source" means the one that the network was read in. The default is the
        network's own, or lon/lat for GeoJSON, as that format asks.
    layer
        The GeoPackage layer to write, by default the file's stem. The file's other layers are kept.
    """
    file = checked_output(path)
    suffix, network = file.suffix.lower(), _network_of(item)
    with replacing(file) as scratch:
        if suffix == ".rds":
            if crs is not None and _target_crs(network, crs) != as_crs(network.crs):
                raise ValueError(
                    "an RDS file keeps the network's own CRS, since spatstat works in lengths; leave crs out"
                )
            from ..r._calls import save_rds

            save_rds(
                item if isinstance(item, LinearNetwork | NetworkPoints | Field) else _as_marked_points(item), scratch
            )
        elif suffix == ".csv":
            _write_csv(item, scratch, crs)
        else:
            if suffix == ".geojson" and network.crs is None:
                warn("the network has no CRS, but readers take GeoJSON as lon/lat; a GeoPackage would be safer")
            elif suffix == ".geojson" and crs is None:
                crs = LON_LAT
            if suffix == ".gpkg" and file.exists():
                shutil.copyfile(file, scratch)
            _write_gis(to_geodataframe(item, crs), scratch, layer or file.stem)


def to_geodataframe(item: Any, crs: Any = None) -> Any:
    geopandas, shapely = geo_module("geopandas"), geo_module("shapely")
    table, corners, crs = _placed(item, crs)
    geometry = shapely.linestrings(corners) if corners.shape[1] == 2 else shapely.points(corners[:, 0])
    return geopandas.GeoDataFrame(
        _renamed(table.iloc[:, 2 * corners.shape[1] :], ["geometry"], str), geometry=geometry, crs=crs
    )


def _network_of(item: Any) -> LinearNetwork:
    if not isinstance(item, Spatial):
        raise TypeError(f"cannot write a {type(item).__name__}; give a network, points, a Field, a prediction or a fit")
    return item if isinstance(item, LinearNetwork) else item.network  # type: ignore[attr-defined]


def _as_marked_points(item: Any) -> NetworkPoints:
    table = item.to_frame()
    return item.network.points(table["edge"], table["t"], table.iloc[:, 4:])


def _target_crs(network: LinearNetwork, crs: Any) -> Any:
    if crs is None or (isinstance(crs, str) and crs == "source"):
        return as_crs(network.crs if crs is None else network.source_crs)
    if network.crs is None:
        raise ValueError("the network has no CRS to transform from; read it with crs=")
    return as_crs(crs)


def _placed(item: Any, crs: Any) -> tuple[pd.DataFrame, Array, Any]:
    """The table, whose first columns are coordinates; those as (rows, corners, 2) in the wanted CRS; the CRS."""
    network, table = _network_of(item), item.to_frame()
    corners = 2 if isinstance(item, LinearNetwork) else 1
    xy = table.iloc[:, : 2 * corners].to_numpy().reshape(-1, 2)
    if crs is None:
        return table, xy.reshape(-1, corners, 2), network.crs
    target = _target_crs(network, crs)
    return table, transform(xy, as_crs(network.crs), target).reshape(-1, corners, 2), target


def _renamed(table: pd.DataFrame, reserved: list[str], fold: Any) -> pd.DataFrame:
    """Add underscores to names that clash once folded."""
    taken, names = set(reserved), []
    for name in map(str, table.columns):
        while fold(name) in taken:
            name += "_"
        taken.add(fold(name))
        names.append(name)
    return table.set_axis(names, axis=1)


def _write_gis(frame: Any, file: Path, layer: str) -> None:
    pyogrio = geo_module("pyogrio")
    # A GeoPackage's column names ignore case, and it has two columns of its own.
    table = _renamed(pd.DataFrame(frame.drop(columns="geometry")), ["geometry", "geom", "fid"], str.casefold)
    frame = geo_module("geopandas").GeoDataFrame(table, geometry=frame.geometry)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            frame.to_file(
                file, layer=layer, engine="pyogrio", driver="GPKG" if file.suffix.lower() == ".gpkg" else "GeoJSON"
            )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, NotImplementedError) as error:
        raise OSError(f"could not write {file.name}: {error}") from None


def _as_text(cells: pd.Series) -> pd.Series:
    """Put an apostrophe before text that a spreadsheet would run. `read_points` takes it off again."""
    is_text = cells.astype(object).map(lambda cell: isinstance(cell, str)).astype(bool)
    guarded = cells[is_text].astype(str).str.replace(f"^({FORMULA_START})", r"'\1", regex=True)
    return cells.astype(object).where(~is_text, guarded)


def _write_csv(item: Any, file: Path, crs: Any) -> None:
    table, corners, target = _placed(item, crs)
    count = 2 * corners.shape[1]
    axes = list(table.columns[:count])
    if crs is not None and target is not None and target.is_geographic:
        axes = [name.replace("x", "lon").replace("y", "lat") for name in axes]
    table = pd.concat([pd.DataFrame(np.reshape(corners, (-1, count)), columns=axes), table.iloc[:, count:]], axis=1)
    table = _renamed(table, [], str)
    table = table.assign(**{name: _as_text(column) for name, column in table.items() if column.dtype.kind in "OTU"})
    table.set_axis(_as_text(pd.Series(table.columns)), axis=1).to_csv(file, index=False, encoding="utf-8")
