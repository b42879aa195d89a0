"""Conditional simulation: the kriged mean, plus the kriging error of an unconditional field."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.audience import term
from .._support.checks import Array, whole
from .._support.threads import serial_blas
from ..covariance._multivariate import Model
from ..network._field import Field
from ..network._points import NetworkPoints
from ..simulation._gaussian import as_fields, draw
from ..solvers._system import linear
from ._kriging import Kriging, prepare
from ._targets import Targets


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
    kriging, targets = prepare(model, data, points, mean, covariates, new_covariates, neighbors, include_nugget)
    options = {"method": method, "copies": copies, "n_jobs": n_jobs, "progress": progress}
    return condition(kriging, targets, size, rng, **options)


def condition(
    kriging: Kriging,
    targets: Targets,
    size: int | None,
    rng: Any,
    *,
    method: Any = "auto",
    copies: Any = None,
    n_jobs: Any = None,
    progress: Any = None,
) -> Any:
    system = kriging.system
    if system.values.shape[1] > 1:
        raise ValueError(
            "conditional simulation needs data with one replicate; "
            f"{term('use simulate_conditional() on data.replicate(0)')}, "
            "and give it the mean or covariates, since its default is a mean of zero"
        )
    count, rng = 1 if size is None else whole(size, "size"), np.random.default_rng(rng)
    kriging.warn_of_empty_components(targets.points)
    variables = len(kriging.model._noises)
    known = np.flatnonzero(targets.sites.known().reshape(-1, variables).all(axis=1).repeat(variables))
    wanted, design = targets.sites.take(known), targets.design[known, 0]
    # Every variable is drawn at every observed site, since the fast methods go site by site.
    at_data = [system.sites] if variables == 1 else [kriging.model._sites(each.points) for each in kriging.observed]
    fields, method = draw(
        wanted.stack([wanted, *at_data]), count, method, copies, rng, n_jobs=n_jobs, progress=progress
    )
    observed = fields[:, len(known) + variables * np.arange(len(system.sites)) + system.sites.variable]
    misfit = system.values - (observed + np.sqrt(system.noise.T) * rng.standard_normal(observed.shape)).T

    values = np.full((count, len(targets.sites)), np.nan)
    values[:, known] = fields[:, : len(known)] + targets.offset[known, 0]
    with serial_blas():
        (factor,), no_gaps = system.factors(), np.zeros(0, np.int64)
        if design.shape[1]:
            coefficients = np.linalg.lstsq(
                factor.whiten(system.design[:, 0], no_gaps)[0], factor.whiten(misfit, no_gaps)[0]
            )[0]
            misfit -= system.design[:, 0] @ coefficients
            values[:, known] += (design @ coefficients).T
        values[:, known] += factor.predict(wanted, misfit, no_gaps, progress)[0].T
    values = targets.draw(values, rng)
    return as_fields(kriging.model, targets.points, values[0] if size is None else values, method)


def simulate_afresh(targets: Targets, coefficients: Array, size: int | None, rng: Any) -> Field:
    """A new replicate of one variable, around the mean with those coefficients."""
    mean = targets.offset + linear(targets.design, coefficients)
    if mean.shape[1] > 1 or targets.noise.shape[1] > 1:
        raise ValueError("the mean or the nugget differs between replicates; give the points the covariates of one")
    count, rng = 1 if size is None else whole(size, "size"), np.random.default_rng(rng)
    values, known = np.full((count, len(targets.sites)), np.nan), np.flatnonzero(targets.sites.known())
    values[:, known], method = draw(targets.sites.take(known), count, "auto", None, rng)
    values = targets.draw(values + mean[:, 0], rng)
    return Field(targets.points, values[0] if size is None else values, method=method)
