"""Conditional simulation: the kriged mean, plus the kriging error of an unconditional field."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.checks import whole
from .._support.threads import serial_blas
from ..covariance._multivariate import Model
from ..covariance._sites import stack
from ..network._field import Field
from ..network._points import NetworkPoints
from ..simulation._gaussian import as_fields, draw
from ._kriging import Kriging, TargetMeans, prepare


def simulate_conditional(
    model: Model,
    data: Field | Sequence[Field | None],
    points: NetworkPoints,
    mean: Any = 0.0,
    size: int | None = None,
    rng: Any = None,
    *,
    covariates: Any = None,
    new_covariates: Any = None,
    include_nugget: bool = False,
    neighbors: int | str | None = None,
    method: str = "auto",
    copies: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Simulate the field at `points` given the data. The draws have `krige`'s mean and variance.

    The arguments are those of `krige` and `simulate`, and so is the result. The data have one replicate.
    """
    kriging, means = prepare(model, data, points, mean, covariates, new_covariates, neighbors)
    options = {"method": method, "copies": copies, "n_jobs": n_jobs, "progress": progress}
    return condition(kriging, points, means, size, rng, include_nugget=include_nugget, **options)


def condition(
    kriging: Kriging,
    points: NetworkPoints,
    means: TargetMeans,
    size: int | None,
    rng: Any,
    *,
    include_nugget: Any,
    method: Any = "auto",
    copies: Any = None,
    n_jobs: Any = None,
    progress: Any = None,
) -> Any:
    if kriging.values.shape[1] > 1:
        raise ValueError(
            "conditional simulation needs data with one replicate; use simulate_conditional(model, "
            "data.replicate(0), points)"
        )
    count, rng = 1 if size is None else whole(size, "size"), np.random.default_rng(rng)
    observed, variables = kriging.sites, len(means)
    targets, offset, design = kriging.targets(points, means)
    # Every variable is drawn at every observed site, since the fast methods go site by site.
    everywhere = stack([targets, *(kriging.model._sites(each) for each in kriging.observed_points)])
    fields, method = draw(everywhere.without_nugget(), count, method, copies, rng, n_jobs=n_jobs, progress=progress)
    at_data = fields[:, len(targets) + variables * np.arange(len(observed)) + observed.variable]
    misfit = kriging.values - (at_data + np.sqrt(observed.nugget) * rng.standard_normal(at_data.shape)).T

    values = fields[:, : len(targets)] + offset
    with serial_blas():
        if design.shape[1]:
            whiten = kriging.factors[0].whiten
            coefficients = np.linalg.lstsq(whiten(kriging.design), whiten(misfit))[0]
            misfit -= kriging.design @ coefficients
            values += (design @ coefficients).T
        values += kriging.predictor(0).predict(targets, misfit, progress)[0].T
    if include_nugget:
        values += np.sqrt(targets.nugget) * rng.standard_normal(values.shape)
    return as_fields(kriging.model, points, values[0] if size is None else values, method)
