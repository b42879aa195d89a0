"""Figures of simulations, fits, predictions and checks."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._support.checks import Array
from ..fitting._result import Fit
from ..local._result import LocalFit
from ..network._field import Field
from ..network._graph import LinearNetwork
from ..network._points import NetworkPoints
from ..prediction._result import Prediction
from ..prediction._validation import CrossValidation
from ..prediction._variogram import Variogram
from ..responses._gaussian import normal_quantile
from ..simulation._cox import CoxProcess
from . import _contents as contents
from ._contents import Panel
from ._maps import axes_or_new, literal
from ._scales import are_equal, at_least_twofold


def panels(count: int, compressed: bool = True) -> tuple[Figure, list[Axes]]:
    """The compressed layout keeps room for the labels of maps, but makes every panel as low as a flat map."""
    layout = "compressed" if compressed else "constrained"
    figure, axes = plt.subplots(
        1, count, figsize=(6.4 * count, 5.2), layout=layout, squeeze=False, gridspec_kw={"wspace": 0.06}
    )
    return figure, list(axes[0])


def parameter_label(name: str, network: LinearNetwork) -> str:
    is_length = name.rpartition(".")[2] in ("a", "range")
    return f"{name} ({network.unit.label})" if is_length and network.unit is not None else name


def plot_cox(process: CoxProcess, ax: Axes | None, **style: Any) -> Axes:
    total, options = contents.process_panel(process)
    options["label"] = options["label"].replace(" ", "\n", 1)  # a narrower legend
    ax = total.plot(ax, style="width", color="0.6", **options)
    is_multitype = isinstance(process.intensity, tuple)
    return process.points.plot(ax, **({} if is_multitype else {"color": contents.EVENT_COLOUR}) | style)


def plot_local_fit(local: LocalFit, ax: Axes | None, parameter: str, **options: Any) -> Axes:
    field = local.field(parameter)
    values = np.atleast_2d(field.values)
    defaults: dict[str, Any] = {"label": parameter_label(parameter, local.network), "log": not (values <= 0).any()}
    # An estimate at a bound would flatten the colours of all the others.
    inside = values[~np.atleast_2d(local.at_bound) & ~np.isnan(values)]
    if len(inside) > 1 and local.at_bound.any():
        defaults |= {"vmin": inside.min(), "vmax": inside.max()}
    if options.get("observations") is True:
        raise ValueError("a local fit does not keep its data; give them as observations")
    options["observations"] = contents.observations_among(local.network, options, mapped=field)
    return field.plot(ax, **contents.overridden(defaults, options))


def plot_fit(fit: Fit, points: NetworkPoints | None, **options: Any) -> Figure:
    if options.get("observations") is True:
        options["observations"] = fit.data
    varying = _varying_parameters(fit)
    if varying:
        maps = [_parameter_panel(fit, name, at_data, points) for name, at_data in varying.items()]
        options["observations"] = contents.observations_among(fit.network, options)
    elif fit._problem.counts is not None:
        rate = fit._at_data() if points is None else fit.predict(points)
        mean, defaults = contents.prediction_panels(rate, options.get("replicate", 0))[0]
        maps = [Panel(mean, defaults | {"label": defaults["label"].replace("predicted", "fitted", 1)})]
        options["observations"] = contents.observations_among(
            fit.network, options, contents.prediction_names(rate), rate.mean
        )
    else:
        return _plot_stationary_fit(fit, options)
    options.pop("replicate", None)
    figure, axes = panels(len(maps))
    for (field, defaults), ax in zip(maps, axes, strict=True):
        field.plot(ax, **contents.overridden(defaults, options))
    return figure


def _plot_stationary_fit(fit: Fit, options: dict[str, Any]) -> Figure:
    """It has nothing to map, so any observations get a panel of their own."""
    observations = contents.observations_among(fit.network, options)
    figure, axes = panels(1 if observations is None else 2, compressed=False)
    fit.variogram().plot(axes[0])
    if observations is not None:
        given = options.pop("observations")
        given.plot(axes[1], **({"style": "points"} if isinstance(given, Field) else {}) | options)
    return figure


def _varying_parameters(fit: Fit) -> dict[str, Array]:
    """Their values at the data, averaged over the replicates."""
    problem, theta = fit._problem, fit._solution.theta
    seen, varying = problem.observations.seen, {}
    for name, layers in problem.values(theta).items():
        values = np.average(np.broadcast_to(layers, seen.shape), axis=1, weights=seen)
        # A range that is only scaled down on short components is still one number.
        is_only_damped = name in problem.dampings and not theta[problem.spans[name]][1:].any()
        if not are_equal(values.min(), values.max()) and not is_only_damped:
            varying[name] = values
    return varying


def _parameter_panel(fit: Fit, name: str, at_data: Array, points: NetworkPoints | None) -> Panel:
    sites = fit.network.grid() if points is None else points
    try:
        field = Field(sites, fit.model.parameter(name, sites))
    except ValueError:
        if points is not None:
            raise
        field = Field(fit._problem.points, at_data)  # its covariates are known at the data only
    options = {"label": parameter_label(name, fit.network), "log": field.values.min() > 0}
    if options["log"]:
        options["vmin"], options["vmax"] = at_least_twofold(field.values)
    return Panel(field, options)


def plot_with_error(mean: Panel, error: Panel, options: dict[str, Any]) -> tuple[Figure, Axes]:
    """Side by side. The user's options are for the first, whose axes are returned, but both are drawn alike."""
    figure, (left, right) = panels(2)
    mean.field.plot(left, **contents.overridden(mean.options, options))
    shared = {name: options[name] for name in ("style", "linewidth") if name in options}
    error.field.plot(right, **error.options | shared)
    return figure, left


def plot_prediction(prediction: Prediction, **options: Any) -> Figure:
    options["observations"] = contents.observations_among(
        prediction.network, options, contents.prediction_names(prediction), prediction.mean
    )
    mean, error = contents.prediction_panels(prediction, options.pop("replicate", 0))
    return plot_with_error(mean, error, options)[0]


def plot_variogram(variogram: Variogram, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax, (6.2, 4.4))
    sizes = 8 + 70 * np.sqrt(variogram.pairs / variogram.pairs.max(initial=1))
    ax.scatter(variogram.distance, variogram.semivariance, sizes, label="data (larger with more pairs)", zorder=3)
    if variogram.model is not None:
        ax.plot(variogram.distance, variogram.model, color="crimson", label="model")
    ax.set(
        xlabel=f"resistance distance ({literal(variogram.unit)})", ylabel="semivariance", xlim=(0, None), ylim=(0, None)
    )
    ax.legend(frameon=False)
    return ax


def plot_residuals(result: CrossValidation) -> Figure:
    from scipy.special import ndtri

    figure, (scatter, quantiles, on_map) = panels(3, compressed=False)
    known = ~np.isnan(result.residuals.values)
    residuals, reach = result.residuals.values[known], normal_quantile(0.95)
    scatter.scatter(result.mean.values[known], residuals, 10)
    for level in (-reach, 0, reach):
        scatter.axhline(level, color="0.4", linestyle="--" if level else "-", linewidth=0.8)
    scatter.set(xlabel="prediction", ylabel="standardized residual")
    quantiles.scatter(ndtri((np.arange(len(residuals)) + 0.5) / len(residuals)), np.sort(residuals), 10)
    quantiles.axline((0, 0), slope=1, color="0.4", linewidth=0.8)
    quantiles.set(xlabel="normal quantile", ylabel="standardized residual")
    result.residuals.plot(on_map, style="points", cmap="coolwarm", vmin=-3, vmax=3)
    return figure
