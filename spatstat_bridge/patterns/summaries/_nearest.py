"""F, G and J: the distances to the nearest event."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._support.checks import Array
from ...network._points import NetworkPoints, require_points
from ...network.distance._neighbors import NeighborIndex
from ...network.distance._territories import Territories
from ._geometry import Geometry, spread_sites
from ._result import SummaryFunction, require_two

_EVENTS_IN_LAST_BALL = 2.5  # for the default distances; J is mostly noise beyond
_FEWEST_SITES = 8192
_SITES_PER_EVENT = 4


def f_function(points: NetworkPoints, r: ArrayLike | None = None, metric: str = "resistance") -> SummaryFunction:
    """The empty space function F: the share of the network's length that is within r of an event.

    It is measured at 8,192 sites spread along the network, or four for each event if that is more. For a Poisson
    process F(r) = 1 - mean of exp(-λ |B(u, r)|) over the places u, where |B(u, r)| is the length within r of u and
    λ the observed events per unit of length. Values below that mean clustering.

    Parameters
    ----------
    points
        The events.
    r
        Increasing distances. By default 201 of them, up to where the mean ball holds 2.5 events.
    metric
        "resistance", or "geodesic" for shortest paths.

    Returns
    -------
    A `SummaryFunction`.

    References
    ----------
    Cronie, Moradi and Mateu (2020), Inhomogeneous higher-order summary statistics for point processes on linear
    networks. They correct the estimate for the geometry; here the Poisson curve allows for it.
    """
    geometry, r = _prepare(points, r, metric)
    return _result("F", geometry, r, _empty_space(points, r, geometry), geometry.chance_of_an_event(r, len(points)))


def g_function(points: NetworkPoints, r: ArrayLike | None = None, metric: str = "resistance") -> SummaryFunction:
    """The nearest neighbour function G: the share of the events that have another within r.

    For a Poisson process G equals F, by Slivnyak's theorem. Values above that mean clustering. Tied events are at
    distance zero, and an event that is alone in its component never has a neighbour.

    Parameters
    ----------
    points, r, metric
        As for `f_function`.

    Returns
    -------
    A `SummaryFunction`.
    """
    require_two(require_points(points, "points"), "G")
    geometry, r = _prepare(points, r, metric)
    return _result("G", geometry, r, _with_neighbor(points, r, geometry), geometry.chance_of_an_event(r, len(points)))


def j_function(points: NetworkPoints, r: ArrayLike | None = None, metric: str = "resistance") -> SummaryFunction:
    """J = (1 - G)/(1 - F), which is 1 for a Poisson process on any network. Values below 1 mean clustering.

    It is NaN where F = 1.

    Parameters
    ----------
    points, r, metric
        As for `f_function`.

    Returns
    -------
    A `SummaryFunction`.

    References
    ----------
    van Lieshout and Baddeley (1996), A nonparametric measure of spatial interaction in point patterns.
    """
    require_two(require_points(points, "points"), "J")
    geometry, r = _prepare(points, r, metric)
    lonely, empty = 1 - _with_neighbor(points, r, geometry), 1 - _empty_space(points, r, geometry)
    estimate = np.divide(lonely, empty, out=np.full(len(r), np.nan), where=empty > 0)
    return _result("J", geometry, r, estimate, np.ones(len(r)))


def _prepare(points: NetworkPoints, r: ArrayLike | None, metric: str) -> tuple[Geometry, Array]:
    geometry = Geometry(require_points(points, "points").network, metric)
    return geometry, geometry.distances(r, len(points), _EVENTS_IN_LAST_BALL)


def _result(name: str, geometry: Geometry, r: Array, estimate: Array, theory: Array) -> SummaryFunction:
    return SummaryFunction(r, estimate, theory, name, geometry.metric, geometry.network._unit_label)


def _empty_space(points: NetworkPoints, r: Array, geometry: Geometry) -> Array:
    if len(points) == 0:
        return np.zeros(len(r))
    sites = spread_sites(points.network, max(_FEWEST_SITES, _SITES_PER_EVENT * len(points)))
    if geometry.metric == "geodesic":
        return _share_within(Territories(points, sites).to_sites, r)
    return _share_within(NeighborIndex(points).query(sites, 1)[0][:, 0], r)


def _with_neighbor(points: NetworkPoints, r: Array, geometry: Geometry) -> Array:
    if geometry.metric == "geodesic":
        distances = Territories(points).to_nearest_other()
    else:
        distances = NeighborIndex(points).query(points.with_marks(None), 2)[0][:, 1]
    return _share_within(distances, r + geometry.balls.rounding)


def _share_within(distances: Array, r: Array) -> Array:
    return np.searchsorted(np.sort(distances), r, side="right") / len(distances)
