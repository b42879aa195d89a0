"""Open whatever the user has as a table, with or without geometry."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._support.checks import Array, listed, shown
from .._files import existing_file, geo_module
from ..tables._headers import GEOMETRIES, matching
from ..tables._reading import TABLE_SUFFIXES, TableOptions, read_table


class Layer(NamedTuple):
    """The table's index is what messages call a row by: its `noun` is "line" or "row"."""

    table: pd.DataFrame
    noun: str
    geometry: Array | None = None
    crs: Any = None

    def name_rows(self, mask: Array) -> str:
        return f"{self.noun}{'s' * int(mask.sum() != 1)} {listed(self.table.index[mask])}"

    def with_wkt(self) -> Layer:
        """Take the geometry from a column of well-known text, if there is one."""
        found = matching(self.table.columns, GEOMETRIES)
        if self.geometry is not None or not found:
            return self
        shapely, column = geo_module("shapely"), self.table[found[0][0]]
        geometry = column.to_numpy(object, na_value=None)
        text = np.array([isinstance(each, str) for each in geometry], dtype=bool)
        geometry = np.where(text, shapely.from_wkt(np.where(text, geometry, None), on_invalid="ignore"), geometry)
        if (bad := ~shapely.is_geometry(geometry) & column.notna().to_numpy()).any():
            raise ValueError(f"column {found[0][0]!r} is not well-known text in {self.name_rows(bad)}; correct it")
        return self._replace(table=self.table.drop(columns=list(found[0])), geometry=geometry)


def open_layer(
    source: Any, options: TableOptions, is_header: Callable[[list[str]], bool], wanted: str, shape: str
) -> Layer:
    """`wanted` describes the columns that a table needs; `shape` is the geometry to look for among layers."""
    if isinstance(source, np.ndarray | list):
        raise TypeError(f"an array has no column names; make it a DataFrame with {wanted}")
    if not isinstance(source, pd.DataFrame | pd.Series):
        file = existing_file(source)
        if file.suffix.lower() in TABLE_SUFFIXES:
            return Layer(read_table(file, options, is_header, wanted), "line")
        source = _read_gis(file, options, shape)
    table, geometry = pd.DataFrame(source), None
    if hasattr(source, "to_crs"):
        geometry = source.geometry
        table = table.drop(columns=geometry.name or 0)
    if all(name is not None and name not in table for name in table.index.names):
        table = table.reset_index()  # as with OSMnx's u, v and key
    table = table.set_axis(np.arange(len(table)) + shown(0))
    return Layer(table, "row") if geometry is None else Layer(table, "row", geometry.to_numpy(), geometry.crs)


def _read_gis(file: Path, options: TableOptions, shape: str) -> Any:
    pyogrio, geopandas = geo_module("pyogrio"), geo_module("geopandas")
    try:
        layer = options.layer
        # Listing the layers of a GeoJSON file would parse it twice.
        if layer is not None or file.suffix.lower() not in (".geojson", ".json", ".shp"):
            layers = dict(pyogrio.list_layers(file))
            fitting = [name for name, kind in layers.items() if kind and (shape in kind or kind == "Unknown")]
            if layer is None and len(fitting or layers) == 1:
                layer = next(iter(fitting or layers))
            if layer not in layers:
                raise ValueError(f"{file.name} has the layers {listed(layers, 12)}; choose one with layer=")
        encoding = {"encoding": options.encoding} if options.encoding else {}
        frame = geopandas.read_file(file, layer=layer, engine="pyogrio", **encoding)
    except UnicodeError:
        raise ValueError(
            f"the text in {file.name} is not UTF-8; save it as that, or give a Shapefile's encoding="
        ) from None
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise ValueError(
            f"{file.name} cannot be read as a GIS file ({str(error).split(';')[0]}); use a whole Shapefile, a "
            f"GeoPackage, UTF-8 GeoJSON, or a table ({', '.join(TABLE_SUFFIXES)})"
        ) from None
    return _with_exact_integers(frame, file, layer)


def _with_exact_integers(frame: Any, file: Path, layer: str | None) -> Any:
    """pyogrio reads an integer column with gaps as doubles, which round identifiers beyond 2^53."""
    suspects = [
        name
        for name, column in frame.items()
        if column.dtype == float and column.hasnans and column.abs().max() > 2**53
    ]
    if suspects:
        pyogrio = geo_module("pyogrio")
        every = pyogrio.read_dataframe(file, layer=layer, columns=[], read_geometry=False, fid_as_index=True).index
        for name in suspects:
            known = frame[name].notna().to_numpy()
            exact = pyogrio.read_dataframe(file, layer=layer, columns=[name], read_geometry=False, fids=every[known])[
                name
            ]
            if exact.dtype.kind == "i":
                frame[name] = pd.Series(exact.to_numpy(), frame.index[known], dtype="Int64")
    return frame
