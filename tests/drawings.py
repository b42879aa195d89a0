"""Small made-up roads for the tests of reading."""

import geopandas
import numpy as np
from shapely import LineString

import spatstat_bridge as sb


def lines(parts, crs=32632, **columns):
    return geopandas.GeoDataFrame(columns, geometry=[LineString(part) for part in parts], crs=crs)


def path(network, start, end):
    return sb.geodesic_distance(network.project(np.array([start, end], float)))[0, 1]


def kinds(network):
    return network.report.places.column("kind").value_counts().to_dict()
