"""Figures of summary functions and their envelopes."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from ..patterns.summaries._envelope import Envelope
from ..patterns.summaries._result import SummaryFunction
from ._maps import axes_or_new, literal

_SIZE = (6.4, 4.6)
_REFERENCE: dict[str, Any] = {"color": "0.3", "linestyle": "--", "linewidth": 1}


def _line_style(style: dict[str, Any], count: int, **defaults: Any) -> dict[str, Any]:
    """A line through a single distance would not show."""
    return defaults | {"marker": "o" if count == 1 else None, "zorder": 3} | normalize_kwargs(style, Line2D)


def _finish(ax: Axes, summary: SummaryFunction, label: str) -> Axes:
    ax.set(xlabel=literal(f"r, {summary._distance_label}"), ylabel=literal(label))
    ax.margins(x=0)
    ax.legend(fontsize="small", edgecolor="none")
    return ax


def plot_summary(summary: SummaryFunction, ax: Axes | None, **style: Any) -> Axes:
    ax = axes_or_new(ax, _SIZE)
    has_reference = any(line.get_label() == "Poisson" for line in ax.lines)
    ax.plot(summary.r, summary.estimate, **_line_style(style, len(summary.r), label="data"))
    ax.plot(summary.r, summary.theory, label="_nolegend_" if has_reference else "Poisson", **_REFERENCE)
    return _finish(ax, summary, summary._label)


def plot_envelope(envelope: Envelope, ax: Axes | None, centered: bool, **style: Any) -> Axes:
    ax, r = axes_or_new(ax, _SIZE), envelope.r
    origin = envelope.mean if centered else np.zeros(len(r))
    band = envelope.lower - origin, envelope.upper - origin
    width, marker = (12, "_") if len(r) == 1 else (1, None)
    ax.fill_between(r, *band, color="0.85", linewidth=width, label=f"{100 * envelope.level:.3g}% global envelope")
    pointwise = f"{100 * envelope.pointwise_level:.3g}% pointwise envelope"
    for bound, label in ((envelope.pointwise_lower, pointwise), (envelope.pointwise_upper, "_nolegend_")):
        ax.plot(r, bound - origin, color="steelblue", linewidth=0.8, marker=marker, label=label)
    ax.plot(r, envelope.mean - origin, label="mean of the simulations", **_REFERENCE)
    curve = envelope.estimate - origin
    ax.plot(r, curve, **_line_style(style, len(r), label="data", color="black"))
    if envelope.outside.any():
        ax.scatter(
            r[envelope.outside], curve[envelope.outside], 9, "crimson", label="outside the global envelope", zorder=4
        )
    ax.set_title(f"Against {envelope.null}: p = {envelope.p_value:.3g}")
    return _finish(ax, envelope.observed, envelope.observed._label + " - mean" * centered)
