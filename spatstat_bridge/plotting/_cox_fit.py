"""The figure of a Cox fit."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..network._field import Field
from ..patterns.cox._result import CoxFit
from ._results import panels

_LARGEST_DOT = 160


def plot_cox_fit(cox: CoxFit, type: Hashable, **options: Any) -> Figure:
    figure, (left, right) = panels(2)
    prediction, unit = cox.predict(type=type), cox.network.unit
    per = "unit of length" if unit is None or unit.multiplier != 1 else unit.singular
    # Where nothing can happen the network stays grey, which leaves a log scale for the rest.
    mean = np.where(prediction.mean.values > 0, prediction.mean.values, np.nan)
    label = f"events per {per}" if type is None else f"{type}, events per {per}"
    _map(Field(prediction.mean.points, mean), left, {"label": label, "cmap": "viridis"} | options)
    shared = {name: options[name] for name in ("style", "linewidth") if name in options}
    error = Field(prediction.mean.points, prediction.sd.values / mean)
    _map(error, right, {"label": "standard error, over the intensity", "cmap": "magma_r", "log": False} | shared)
    if cox._model.radius is None:
        events = cox.points[np.isin(cox._model.type_codes, cox._codes(type))]
        size = float(np.clip(2000 / len(events), 1, 12))
        left.scatter(events.x, events.y, size, "crimson", linewidths=0, zorder=3)
    else:
        table = cox.junction_counts(type=type)
        scale = _LARGEST_DOT / table.expected.max()
        dots = left.scatter(table.x, table.y, scale * table.expected, "crimson", alpha=0.6, linewidths=0, zorder=3)
        keys = dots.legend_elements("sizes", 3, "{x:.2g}", lambda area: np.divide(area, scale), color="crimson")
        left.legend(
            *keys, title="expected at a junction", loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False
        )
    return figure


def _map(field: Field, ax: Axes, options: dict[str, Any]) -> None:
    """A scale of at least a factor of two, so that a constant looks constant."""
    low, high = np.nanmin(field.values), np.nanmax(field.values)
    widening = np.sqrt(max(2 * low / high, 1))
    field.plot(ax, **{"log": True, "vmin": low / widening, "vmax": high * widening} | options)
