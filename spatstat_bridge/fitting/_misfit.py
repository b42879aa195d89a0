"""Signs that the data are not as Gaussian as the likelihood takes them to be."""

from __future__ import annotations

import numpy as np

from .._support.checks import Array
from .._support.grouping import first_rows
from ..network._points import NetworkPoints
from ..network.distance._neighbors import NeighborIndex
from ..network.distance._resistance import resistance_distance

# The chance that data from the model show any outlier.
_FALSE_ALARMS = 0.001
# Up to here a matrix takes milliseconds, while a search for neighbours loads numba, and at first compiles.
_MOST_SITES_BY_MATRIX = 1_000


def _nearest_other(sites: NetworkPoints) -> Array:
    """The index of each site's nearest neighbour, or -1 if it is alone in its component."""
    if len(sites) <= _MOST_SITES_BY_MATRIX:
        distances = resistance_distance(sites)
        np.fill_diagonal(distances, np.inf)
        return np.where(np.isfinite(distances).any(axis=1), distances.argmin(axis=1), -1)
    nearest = NeighborIndex(sites).query(sites, 2)[1]
    return np.where(nearest[:, 1] == np.arange(len(sites)), nearest[:, 0], nearest[:, 1])


class Dispersion:
    """How much more the sizes of errors differ between neighbouring sites than the model says they should.

    Outliers raise it, and so do sensors with a noise of their own, however often they are read. No smooth
    function can follow either, and the likelihood overstates its evidence on variances by this factor.
    """

    def __init__(self, points: NetworkPoints) -> None:
        self._site, sites = points._site, points[first_rows(points._site)]
        other = _nearest_other(sites)
        self._first, self._second = np.flatnonzero(other >= 0), other[other >= 0]

    def __call__(self, errors: Array, variances: Array) -> float:
        """From leave-one-out errors. It is 1 unless there is clearly more."""
        residuals = errors / np.sqrt(variances)
        if not len(self._first):
            return 1.0
        counts = np.bincount(self._site, (~np.isnan(residuals)).sum(axis=1))
        squares = np.bincount(self._site, np.nansum(residuals**2, axis=1)) / counts / np.nanmean(residuals**2)
        expected = 2 / counts[self._first] + 2 / counts[self._second]
        ratio = np.mean((squares[self._first] - squares[self._second]) ** 2 / expected)
        return max(1.0, float(ratio) - 2 / np.sqrt(len(self._first)))


def outliers(errors: Array, variances: Array, values: Array) -> Array:
    """The rows with an error too large for the model, and for rounding. Their own size does not set the scale."""
    from scipy.special import ndtri, stdtrit

    seen = ~np.isnan(errors)
    sizes = np.where(seen, np.abs(errors) / np.sqrt(variances), 0.0)
    scale = max(np.quantile(sizes[seen], 0.8) / ndtri(0.9), 1e-12)
    limit = -stdtrit(seen.sum() / 2, _FALSE_ALARMS / 2 / seen.sum()) * scale
    rounding = min(np.diff(np.unique(values[~np.isnan(values)])), default=0.0)
    return np.flatnonzero(((sizes > limit) & (np.abs(errors) > 2 * rounding)).any(axis=1))
