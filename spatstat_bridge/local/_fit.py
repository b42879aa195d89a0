"""Local estimates of the covariance's parameters."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.audience import term
from .._support.checks import Array, culprits, positive, warn
from .._support.grouping import first_rows
from .._support.workers import with_progress, worker_map
from ..covariance._families import Family, require_family
from ..covariance._resistance import DEFAULT_FAMILY
from ..design._observations import Observations
from ..network._field import Field
from ..network._points import NetworkPoints, require_points
from ._bandwidth import choose_bandwidth, needs_bandwidth
from ._neighborhoods import Neighborhood, NeighborhoodFinder
from ._result import LocalFit
from ._search import LocalEstimates, LocalSearch
from ._weights import Weights, require_weights

_MOST_DEFAULT_TARGETS = 1000


def fit_local(
    data: Field,
    targets: NetworkPoints | None = None,
    weights: Weights | None = None,
    family: Family = DEFAULT_FAMILY,
    variance: float | None = None,
    nugget: float | None = 0.0,
    pool: bool = True,
    *,
    mean: Any = 0.0,
    covariates: Any = None,
    bounds: tuple[float, float] | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> LocalFit:
    """Estimate a, the variance and the nugget at each target, by maximizing the weighted local likelihood.

    Parameters
    ----------
    data
        The observations. Missing values are left out, with a warning.
    targets
        By default every edge's midpoint or, past 1,000 edges, up to 1,000 of the data's sites.
    weights
        `CompactWeights`, `GaussianWeights`, `NeighborWeights`, or a function from distances to weights.
        With no weights, or no bandwidth in them, the bandwidth is chosen by cross-validation.
    variance, nugget
        A number fixes it; None estimates it.
    pool
        Whether the replicates share one estimate. If not, the estimates have shape (replicates, targets).
    mean
        The known mean, as a number, function or Field; or None to estimate a constant near each target.
    covariates
        Terms of the mean, as for `fit`. Their coefficients and an intercept are estimated near each target.
    bounds
        The least and greatest a to consider. The default spans far beyond each neighbourhood's distances.
    n_jobs
        joblib workers for the targets.
    progress
        Whether to show a bar. By default long runs do, on a terminal or in a notebook.
    """
    observations = Observations(data, mean, covariates)
    variance = None if variance is None else positive(variance, "variance")
    nugget = None if nugget is None else positive(nugget, "nugget", or_zero=True)
    if bounds is not None and not (len(bounds) == 2 and positive(bounds[0], "bounds") < positive(bounds[1], "bounds")):
        raise ValueError(f"bounds must be the least and the greatest a, in that order, not {bounds}")
    unit_a = 3 / float(require_family(family).practical_range(level=0.5))
    bounds = None if bounds is None else (float(bounds[0]), float(bounds[1]))
    search = LocalSearch(family, variance, nugget, bool(pool), bounds, unit_a)
    targets = _default_targets(observations) if targets is None else require_points(targets, "targets", data.network)
    observations.require_enough(len(search.free))
    observations.residual_variance()
    if nugget == 0:
        observations.require_distinct(nugget)

    finder = NeighborhoodFinder(observations)
    if needs_bandwidth(weights):
        weights = choose_bandwidth(finder, search, weights, n_jobs, progress)
    weights = require_weights(weights)
    counts: list[tuple[int, float]] = []

    def counting(neighborhood: Neighborhood) -> Neighborhood:
        counts.append((len(neighborhood.weights), neighborhood.effective_count))
        return neighborhood

    results = worker_map(search, map(counting, finder.around(targets, weights)), n_jobs)
    estimates = list(with_progress(results, len(targets), "Local fits", progress))
    together = LocalEstimates.side_by_side(estimates, 1 if pool else observations.values.shape[1])
    used, effective = np.reshape(counts, (-1, 2)).T
    _warn_about(np.isnan(together.parameters[..., 0]).any(axis=0), effective, len(observations.points))
    parameters, errors = np.moveaxis(together.parameters, 2, 0), np.moveaxis(together.log_errors, 2, 0)
    columns: list[Any] = [*parameters, *errors, together.log_likelihood, together.converged, together.at_bound]
    columns = [each[0] if pool else each for each in columns] + [used.astype(int), effective]
    return LocalFit(targets, family, weights, *columns, *([] if pool else [data.labels]))


def _default_targets(observations: Observations) -> NetworkPoints:
    points = observations.points
    if len(points.network.edges) <= _MOST_DEFAULT_TARGETS:
        midpoints = points.network.grid(per_edge=1)
        return midpoints[np.isin(midpoints._component, points._component)]
    distinct = first_rows(points._site)
    return points[np.sort(np.random.default_rng(0).permutation(distinct)[:_MOST_DEFAULT_TARGETS])].with_marks(None)


def _warn_about(failed: Any, effective: Array, available: int) -> None:
    if failed.any():
        warn(
            f"too few observations carry weight at {culprits(failed, 'target')}, so the estimates there are "
            "missing; widen the weights"
        )
    if len(effective) and np.median(effective) > available / 2:
        warn(
            f"the weights are so wide that the fit is not local: a typical target uses, in effect, "
            f"{np.median(effective):,.0f} of the {available:,} sites, which pulls every estimate towards one "
            "value; narrow them, or use " + term("NeighborWeights")
        )
