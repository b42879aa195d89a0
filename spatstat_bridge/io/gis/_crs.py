"""Coordinate reference systems: never take degrees for lengths."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._support.checks import Array, warn
from ...network._geometry import Unit
from .._files import geo_module

LON_LAT = "EPSG:4326"
_WIDEST_UTM_DEGREES = 9
_UNITS = {
    "metre": Unit("metres", "metre"),
    "foot": Unit("feet", "foot"),
    "US survey foot": Unit("US survey feet", "US survey foot"),
}


def as_crs(crs: Any) -> Any:
    if crs is None:
        return None
    pyproj = geo_module("pyproj")
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise ValueError(f"crs = {crs!r} is not a known system; give one such as 'EPSG:4326'") from None


def transform(xy: Array, source: Any, target: Any) -> Array:
    if source == target:
        return xy
    transformer = geo_module("pyproj").Transformer.from_crs(source, target, always_xy=True)
    return np.column_stack(transformer.transform(xy[:, 0], xy[:, 1]))


def could_be_degrees(xy: Array) -> bool:
    return not ((np.abs(xy[:, 0]) > 360) | (np.abs(xy[:, 1]) > 90)).any()


def unit_of(crs: Any) -> Unit:
    name = crs.axis_info[0].unit_name
    return _UNITS.get(name) or Unit(name)


def check_unlabelled(xy: Array) -> None:
    """Coordinates with neither a CRS nor a unit."""
    if not could_be_degrees(xy) or (xy == np.round(xy)).all():
        return
    message = (
        "the coordinates have no CRS and could be longitude and latitude; give crs='EPSG:4326' if they are, or "
        "name their unit with unit= if they are lengths"
    )
    # A small patch far from the origin is how a town looks in degrees, and how no drawing looks.
    if np.abs(xy.mean(axis=0)).max() > 3 * np.ptp(xy, axis=0).max():
        raise ValueError(message)
    warn(message)


def metric_crs(xy: Array, crs: Any) -> Any:
    """The CRS itself if its lengths are true; else the data's UTM zone, or for wide data one centred on them."""
    method = getattr(crs.coordinate_operation, "method_name", "")
    stretched = "Mercator" in method and "Transverse" not in method and "Oblique" not in method
    if not crs.is_geographic and not stretched:
        return crs
    if crs.is_geographic and not could_be_degrees(xy):
        raise ValueError(
            f"the CRS is {crs.name}, in degrees, but the coordinates reach {np.abs(xy).max():,.6g}: longitude and "
            "latitude may be swapped, or the CRS is wrong; give the true one with crs="
        )
    lon, lat = transform(xy[:: max(1, len(xy) // 1000)], crs, as_crs(LON_LAT)).T
    offset = (lon - lon[0] + 180) % 360 - 180  # so that the date line does not split the data
    centre = (lon[0] + (offset.min() + offset.max()) / 2 + 180) % 360 - 180, (lat.min() + lat.max()) / 2
    if np.ptp(offset) <= _WIDEST_UTM_DEGREES and np.abs(lat).max() <= 80:
        return as_crs((32601 if centre[1] >= 0 else 32701) + int((centre[0] + 180) // 6))
    return as_crs("+proj=aeqd +lon_0={:.2f} +lat_0={:.2f} +datum=WGS84 +units=m".format(*centre))


def crs_label(crs: Any) -> str:
    return crs.srs if crs.name == "unknown" else crs.name
