"""Geometry on its way to a file: transformed or spelled out, with nothing dropped."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._support.checks import Array
from .._files import geo_module


def has_measures(frame: Any) -> bool:
    shapely = geo_module("shapely")
    # Older versions cannot hold M values at all.
    if shapely.geos_version < (3, 12):
        return False
    return bool(shapely.has_m(frame.geometry.to_numpy()).any())


def check_transformed(xy: Array, crs: Any) -> None:
    if not np.isfinite(xy).all():
        raise ValueError(f"some coordinates have no place in the system {crs.name}; write in another")


def transformed(frame: Any, crs: Any) -> Any:
    if frame.crs == crs:
        return frame
    if has_measures(frame):
        raise ValueError(
            "the geometry has M values, which a change of system would drop; write a .gpkg or .csv in its own "
            "system, or drop them first with force_2d()"
        )
    moved = frame.to_crs(crs)
    check_transformed(geo_module("shapely").get_coordinates(moved.geometry.to_numpy()), crs)
    return moved


def exact_wkt(geometry: Array) -> Array:
    # shapely's "full precision", -1, stops at 16 decimals. This many give the shortest text that reads back exactly.
    return geo_module("shapely").to_wkt(geometry, rounding_precision=25, trim=True)
