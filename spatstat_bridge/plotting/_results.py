"""Figures of simulations, fits, predictions and checks."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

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
from ._maps import axes_or_new, literal


def panels(count: int) -> tuple[Figure, list[Axes]]:
    spacing = {"wspace": 0.06}
    figure, axes = plt.subplots(
        1, count, figsize=(6.4 * count, 5.2), layout="constrained", squeeze=False, gridspec_kw=spacing
    )
    return figure, list(axes[0])


def parameter_label(name: str, network: LinearNetwork) -> str:
    is_length = name.rpartition(".")[2] in ("a", "range")
    return f"{name} ({network.unit.label})" if is_length and network.unit is not None else name


def plot_cox(process: CoxProcess, ax: Axes | None, **style: Any) -> Axes:
    multitype = isinstance(process.intensity, tuple)
    parts = process.intensity if multitype else (process.intensity,)
    total = Field(parts[0].points, sum(part.values for part in parts))
    unit = total.network.unit
    per = "unit" if unit is None or unit.multiplier != 1 else unit.singular
    ax = total.plot(ax, style="width", label=f"intensity\nper {per}", color="0.6", log=total.values.min() > 0)
    return process.points.plot(ax, **({} if multitype else {"color": "crimson"}) | style)


def plot_local_fit(local: LocalFit, ax: Axes | None, parameter: str, **options: Any) -> Axes:
    field = local.field(parameter)
    values = np.atleast_2d(field.values)
    defaults: dict[str, Any] = {"label": parameter_label(parameter, local.network), "log": not (values <= 0).any()}
    # An estimate at a bound would flatten the colours of all the others.
    inside = values[~np.atleast_2d(local.at_bound) & ~np.isnan(values)]
    if len(inside) > 1 and local.at_bound.any():
        defaults |= {"vmin": inside.min(), "vmax": inside.max()}
    return field.plot(ax, **defaults | options)


def plot_fit(fit: Fit, points: NetworkPoints | None, **options: Any) -> Figure:
    at_data = fit._problem.values(fit._solution.theta)
    seen = fit._problem.observations.seen
    at_data = {name: np.average(layers * np.ones(seen.shape), 1, seen) for name, layers in at_data.items()}
    varying = [name for name, values in at_data.items() if np.ptp(values) > 1e-12 * values.max()]
    spans, theta = fit._problem.spans, fit._solution.theta
    varying = [name for name in varying if name not in fit._problem.dampings or theta[spans[name]][1:].any()]
    figure, axes = panels(max(1, len(varying)))
    if not varying and fit._problem.counts is not None:
        rate = fit._at_data() if points is None else fit.predict(points)
        style: dict[str, Any] = {"label": f"fitted {fit.response._quantity}", "log": is_skewed(rate, rate.mean)}
        rate.mean.plot(axes[0], **style | options)
    elif not varying:
        fit.variogram().plot(axes[0])
    for name, ax in zip(varying, axes, strict=False):
        sites = fit.network.grid() if points is None else points
        try:
            field = Field(sites, fit.model.parameter(name, sites))
        except ValueError:
            if points is not None:
                raise
            field = Field(fit._problem.points, at_data[name])  # its covariates are known at the data only
        limits: dict[str, Any] = {"log": field.values.min() > 0}
        if limits["log"] and field.values.max() < 2 * field.values.min():
            # A narrower scale would paint a nearly constant function as if it varied.
            middle = np.sqrt(field.values.min() * field.values.max())
            limits |= {"vmin": middle / np.sqrt(2), "vmax": middle * np.sqrt(2)}
        field.plot(ax, **{"label": parameter_label(name, fit.network)} | limits | options)
    return figure


def is_skewed(prediction: Prediction, field: Field) -> bool:
    """Whether a few high rates would leave the rest of a map one colour."""
    values = field.values[~np.isnan(field.values)]
    return "_latent" in vars(prediction) and bool(len(values) and 0 < 10 * values.min() < values.max())


def plot_prediction(prediction: Prediction, **options: Any) -> Figure:
    figure, (left, right) = panels(2)
    replicate, mean, sd = options.get("replicate", 0), prediction.mean, prediction.sd
    of_mean: dict[str, Any] = {"label": "prediction", "log": is_skewed(prediction, mean)}
    if mean.values.ndim == 2:
        of_mean["label"] += f", replicate {replicate}" if mean.labels is None else f", {mean.labels[replicate]}"
    mean.plot(left, **of_mean | options)
    of_sd: dict[str, Any] = {name: options[name] for name in ("style", "linewidth") if name in options}
    of_sd |= {"replicate": replicate if sd.values.ndim == 2 else 0, "log": is_skewed(prediction, sd)}
    sd.plot(right, label="standard error", cmap="magma_r", **of_sd)
    return figure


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

    figure, (scatter, quantiles, on_map) = panels(3)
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
