"""What the R package can ask for. Each verb takes and gives plain data and our objects."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..covariance._multivariate import MultivariateCovariance
from ..fitting._compare import compare
from ..fitting._fit import fit
from ..io.rformat._raster import OnRaster
from ..local._fit import fit_local
from ..local._likelihood import local_log_likelihood
from ..local._result import PARAMETERS
from ..network._field import Field
from ..network._graph import LinearNetwork
from ..network._points import NetworkPoints
from ..network._source import SOURCE_ROW
from ..network.distance._neighbors import nearest
from ..network.distance._resistance import resistance_distance
from ..prediction._conditional import simulate_conditional
from ..prediction._kriging import krige
from ..prediction._result import Prediction
from ..prediction._validation import CrossValidation, cross_validate
from ..prediction._variogram import variogram
from ..simulation._auxiliary import simulate_auxiliary
from ..simulation._cox import simulate_lgcp
from ..simulation._gaussian import simulate
from ..simulation._squared_cox import simulate_interrupted, simulate_permanental
from . import _descriptions as described
from ._by_position import placed_on
from ._crossing import PlacedTable
from ._matrices import distances_for_r, matrix_for_r
from ._prediction_types import on_link_scale, trend

VERBS: dict[str, Callable[..., Any]] = {}
_PROCESSES: dict[str, Callable[..., Any]] = {
    "lgcp": simulate_lgcp,
    "interrupted": simulate_interrupted,
    "permanental": simulate_permanental,
}


def verb(function: Callable[..., Any]) -> Callable[..., Any]:
    VERBS[function.__name__.lstrip("_")] = function
    return function


def _as_image(field: Field, raster: Any) -> Any:
    """`raster` has the rows and columns. Earlier R packages say only True."""
    return field if raster is True else OnRaster(field, (int(raster[0]), int(raster[1])))


def _for_r(result: Any, image: Any) -> Any:
    """For each variable, for each replicate: a linim on the raster `image`, or if that is False the values."""
    fields = result if isinstance(result, tuple) else (result,)
    if image is False:
        return [list(np.atleast_2d(field.values)) for field in fields]
    return [_as_image(field, image) if field.values.ndim == 2 else [_as_image(field, image)] for field in fields]


def _in_r_columns(table: pd.DataFrame, network: LinearNetwork) -> PlacedTable:
    if "replicate" in table:
        table = table.assign(replicate=table["replicate"] + 1)
    return PlacedTable(table, network)


@verb
def _interpolate(field: Any, points: NetworkPoints) -> Any:
    return described.parameter(field)._or_missing(points)


@verb
def _place(points: NetworkPoints, network: LinearNetwork) -> dict[str, Any]:
    placed, is_on = placed_on(network, points)
    return {"points": placed.with_marks(None), "is_on": is_on}


@verb
def _grid(network: Any, per_edge: Any, spacing: Any) -> NetworkPoints:
    return network.grid(per_edge, spacing)


@verb
def _resistance_distance(points: NetworkPoints, others: Any, paired: bool, spill: str) -> Any:
    return resistance_distance(points, others, paired=True) if paired else distances_for_r(points, others, spill)


@verb
def _nearest(points: NetworkPoints, targets: NetworkPoints, k: int) -> dict[str, Any]:
    distance, index = nearest(points, targets, k)
    return {"distance": distance, "which": index + 1}


@verb
def _check(**descriptions: Any) -> None:
    for kind, description in descriptions.items():
        getattr(described, kind)(description)


@verb
def _covariance_matrix(model: Any, points: NetworkPoints, others: Any, spill: str) -> Any:
    model = described.model(model)
    variables = len(model.names) if isinstance(model, MultivariateCovariance) else 1
    return matrix_for_r(model, points, others, spill, variables)


@verb
def _parameter(model: Any, name: str, points: NetworkPoints, image: Any) -> Any:
    values = described.model(model).parameter(name, points)
    return values if image is False else _as_image(Field(points, values), image)


@verb
def _practical_range(model: Any, points: Any, level: float) -> Any:
    return described.model(model).practical_range(points, level)


@verb
def _local_correlation(model: Any, distance: Any, points: Any) -> Any:
    return described.model(model).local_correlation(np.atleast_1d(distance), points)


@verb
def _colocated_correlation(model: Any, points: NetworkPoints) -> Any:
    return described.model(model).colocated_correlation(points)


@verb
def _simulate(model: Any, points: NetworkPoints, image: Any, density: Any, **options: Any) -> Any:
    return _for_r(simulate(described.model(model), points, density=described.density(density), **options), image)


@verb
def _simulate_auxiliary(points: NetworkPoints, image: Any, **options: Any) -> Any:
    return _for_r(simulate_auxiliary(points, **options), image)


@verb
def _simulate_lgcp(
    model: Any,
    points: NetworkPoints,
    baseline: list[Any],
    keep_intensity: bool,
    image: Any = True,
    process: str = "lgcp",
    **options: Any,
) -> Any:
    rates = [described.parameter(each) for each in baseline]
    processes = _PROCESSES[process](described.model(model), points, rates if len(rates) > 1 else rates[0], **options)
    return _processes_for_r(processes, image if keep_intensity else False)


def _processes_for_r(processes: Any, image: Any) -> Any:
    """Without their intensities, if `image` is False."""

    def images(intensity: Any) -> Any:
        return _as_image(intensity, image) if isinstance(intensity, Field) else list(map(images, intensity))

    return [
        {"points": each.points, "intensity": None if image is False else images(each.intensity)} for each in processes
    ]


@verb
def _local_log_likelihood(data: Any, target: NetworkPoints, model: Any, weights: Any) -> float:
    return local_log_likelihood(described.data(data), target, described.model(model), described.weights(weights))


@verb
def _fit_local(data: Any, targets: Any, weights: Any, family: Any, mean: Any, bounds: Any, **options: Any) -> Any:
    bounds = None if bounds is None else tuple(np.atleast_1d(bounds))
    arguments = described.data(data), targets, described.weights(weights), described.family(family)
    local = fit_local(*arguments, mean=described.parameter(mean), bounds=bounds, **options)
    model = None
    if not np.isnan(local.a).all():
        parts = {name: local._everywhere(np.atleast_2d(getattr(local, name))) for name in PARAMETERS}
        model = {
            name: part.points.with_marks(part.values) if isinstance(part, Field) else part
            for name, part in parts.items()
        }
    table = _in_r_columns(local.to_frame(), local.targets.network)
    return {"table": table, "weights": described.described_weights(local.weights), "model": model}


@verb
def _fit(description: dict[str, Any], **options: Any) -> dict[str, Any]:
    fitted = fit(**described.fit_arguments(description), **options)
    problem, theta = fitted._problem, fitted._solution.theta
    spans = problem.spans.items()
    constant = {name: theta[span.start] for name, span in spans if problem.terms[name].is_constant(theta[span])}
    return {
        "state": fitted._state(),
        "coefficients": fitted.coefficients.to_numpy(),
        "vcov": fitted._mean_covariance,
        "df": fitted.degrees_of_freedom,
        "nobs": problem.observations.count,
        "at_bound": list(fitted.at_bound),
        "size": getattr(fitted.response, "size", None),
        "constant": {name: float(np.exp(level)) for name, level in constant.items()},
    }


def _fit_with_summary(description: dict[str, Any], **options: Any) -> dict[str, Any]:
    result = _fit(description, **options)
    summary = _summary(description | {"state": result["state"]})
    return result | {"table": summary["coefficients"], "text": summary["text"]}


@verb
def _summary(fit: Any) -> dict[str, Any]:
    fitted = described.fit(fit)
    summary = fitted.summary()
    shares = fitted.shares.to_dict()
    return {"coefficients": summary.table, "tests": summary.tests, "text": str(summary), "shares": shares}


@verb
def _compare(fits: list[Any], labels: list[str], **options: Any) -> pd.DataFrame:
    return compare(dict(zip(labels, map(described.fit, fits), strict=True)), **options).reset_index(drop=True)


@verb
def _confidence_intervals(fit: Any, level: float) -> Any:
    return described.fit(fit).confidence_intervals(level).to_numpy()


def _prediction(prediction: Prediction, image: Any, level: float | None = None, threshold: Any = None) -> Any:
    fields = {"estimate": prediction.mean, "SE": prediction.sd}
    if level is not None:
        fields["lower"], fields["upper"] = prediction.interval(level)
    if threshold is not None:
        fields["exceedance"] = prediction.exceedance(described.parameter(threshold))
    result = {name: _for_r(field, image)[0] for name, field in fields.items()}
    labels = prediction.mean.labels
    return result if labels is None else result | {"labels": labels.to_numpy()}


@verb
def _predict(
    fit: Any,
    image: Any,
    level: float | None = None,
    kind: str = "response",
    term: str | None = None,
    threshold: Any = None,
    **options: Any,
) -> Any:
    fitted = described.fit(fit)
    if kind == "response" or term is not None:
        prediction = fitted.predict(term=term, **options)
    else:
        prediction = {"trend": trend, "link": on_link_scale}[kind](fitted, **options)
    return _prediction(prediction, image, level, threshold)


# What an R package that speaks an earlier protocol expects instead.
FORMER_VERBS: dict[int, dict[str, Callable[..., Any]]] = {
    1: {"fit": _fit_with_summary},
    2: {"trend": partial(_predict, kind="trend")},
}


@verb
def _simulate_fit(fit: Any, points: NetworkPoints, image: Any, **options: Any) -> Any:
    return _for_r(described.fit(fit).simulate(points, **options), image)


def kriging_arguments(model: Any, data: list[Any], points: NetworkPoints, **per_variable: list[Any]) -> dict[str, Any]:
    model = described.model(model)
    per_variable["mean"] = [described.parameter(each) for each in per_variable["mean"]]
    per_variable["data"] = [each and described.data(each) for each in data]
    joint = isinstance(model, MultivariateCovariance)
    return {"model": model, "points": points} | {
        name: tuple(each) if joint else each[0] for name, each in per_variable.items()
    }


@verb
def _krige(problem: dict[str, Any], image: Any, **options: Any) -> Any:
    result = krige(**kriging_arguments(**problem), **options)
    return [_prediction(each, image) for each in (result if isinstance(result, tuple) else [result])]


@verb
def _simulate_conditional(problem: dict[str, Any], image: Any, **options: Any) -> Any:
    return _for_r(simulate_conditional(**kriging_arguments(**problem), **options), image)


def _scores(result: CrossValidation) -> dict[str, Any]:
    table = result.to_frame()
    scores = {name: getattr(result, name) for name in ("rmse", "crps", "log_score", "coverage", "refitted")}
    table = table[[*table.loc[:, :"residual"], *table.columns.intersection([SOURCE_ROW])]]
    return scores | {"table": _in_r_columns(table, result.network)}


@verb
def _cross_validate_fit(fit: Any, data: Any, **options: Any) -> Any:
    return _scores(described.fit(fit).cross_validate(data=data and described.data(data), **options))


@verb
def _cross_validate(model: Any, data: Any, mean: Any, **options: Any) -> Any:
    return _scores(
        cross_validate(described.model(model), described.data(data), mean=described.parameter(mean), **options)
    )


@verb
def _variogram(data: Any, model: Any, **options: Any) -> Any:
    return variogram(described.data(data), model=model and described.model(model), **options).to_frame()


@verb
def _variogram_of_fit(fit: Any, **options: Any) -> Any:
    return described.fit(fit).variogram(**options).to_frame()
