"""Maps of networks, points and fields."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.collections import Collection, LineCollection, PathCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter, MaxNLocator

from .._support.checks import Array, one_of
from ..network._field import Field
from ..network._graph import LinearNetwork
from ..network._points import NetworkPoints

_BACKGROUND = {"color": "0.75", "linewidth": 0.6, "zorder": 1}
_THINNEST, _THICKEST = 0.3, 7.0
_MOST_CATEGORIES = 20
_CATEGORY = "category-"


def literal(text: Any) -> str:
    """Keep matplotlib from reading a user's dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (7.6, 5.8)) -> Axes:
    return plt.subplots(figsize=size, layout="compressed")[1] if ax is None else ax


def _with_defaults(style: dict[str, Any], kind: type[Collection], **defaults: Any) -> dict[str, Any]:
    return defaults | normalize_kwargs(style, kind)


def _add_lines(network: LinearNetwork, ax: Axes, lines: LineCollection) -> None:
    ax.add_collection(lines)
    ax.autoscale_view()
    ax.set_aspect("equal")
    unit = "" if network.unit is None else f" ({literal(network.unit.label)})"
    ax.set(xlabel=f"x{unit}", ylabel=f"y{unit}")
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.xaxis.set_major_locator(MaxNLocator(4 if np.abs(network.vertices).max() > 1e4 else 6))


def plot_network(network: LinearNetwork, ax: Axes | None, **style: Any) -> Axes:
    ax = axes_or_new(ax)
    style = _with_defaults(style, LineCollection, color="0.25", linewidth=0.8)
    _add_lines(network, ax, LineCollection(network.vertices[network.edges], **style))  # type: ignore[arg-type]
    return ax


def _over_network(network: LinearNetwork, ax: Axes | None) -> Axes:
    """Draw the network, unless these axes already show one."""
    ax = axes_or_new(ax)
    return (
        ax
        if any(isinstance(each, LineCollection) for each in ax.collections)
        else plot_network(network, ax, **_BACKGROUND)
    )


def _add_colorbar(ax: Axes, drawn: Any, label: str) -> None:
    bar = ax.figure.colorbar(drawn, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=literal(label))
    if isinstance(drawn.norm, LogNorm) and drawn.norm.vmin >= 0.01 and drawn.norm.vmax < 1e5:  # type: ignore[operator]
        bar.ax.yaxis.set_major_formatter("{x:g}")
        bar.ax.yaxis.set_minor_formatter(_PlainMinorTicks(minor_thresholds=(2, 0.5)))


class _PlainMinorTicks(LogFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""


def plot_points(points: NetworkPoints, ax: Axes | None, mark: str | None, **style: Any) -> Axes:
    marks, chosen = points._marks, mark is not None
    if not chosen and marks is not None and marks.shape[1] == 1 and not {"c", "color"} & set(style):
        mark = marks.columns[0]
    column = None if mark is None else points.column(mark)
    if column is not None and pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        return plot_field(Field(points, column, name=mark), ax, "points", **style)
    ax = _over_network(points.network, ax)
    style = _with_defaults(style, PathCollection, s=16, zorder=3)
    if column is None or (column.nunique() > _MOST_CATEGORIES and not chosen) or not len(points):
        ax.scatter(points.x, points.y, **style)
        return ax
    for label, rows in column.groupby(column, observed=True, dropna=False):
        dots = ax.scatter(*points.xy[rows.index].T, label=literal(label), **style)
        dots.set_gid(f"{_CATEGORY}{len(ax.collections)}")
    _add_legend(ax, None if mark == "marks" else literal(mark))
    return ax


def _add_legend(ax: Axes, title: str | None) -> None:
    """Of everything labelled. By itself, matplotlib leaves out a category whose name starts with an underscore."""
    labelled, _ = ax.get_legend_handles_labels()
    categories = [each for each in ax.collections if (each.get_gid() or "").startswith(_CATEGORY)]
    keys = [each for each in labelled if each not in categories] + categories
    legend = ax.legend(
        keys, ["key"] * len(keys), title=title, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False
    )
    for text, key in zip(legend.get_texts(), keys, strict=True):
        text.set_text(key.get_label())


def _pieces(field: Field) -> tuple[Array, Array]:
    """Line segments, and a value for each."""
    network = field.network
    if len(np.unique(field.points.edge)) < len(network.edges):
        grid = network.grid()
        grid = grid[field._interpolator.covered_edges[grid.edge]]
        field = Field(grid, field(grid))
    edge, low, high = field._interpolator.cells()
    ends = np.stack([network.points(edge, t).xy for t in (low, high)], axis=1)
    return ends, field._interpolator.knot_values(field.values)


def plot_field(
    field: Field,
    ax: Axes | None,
    style: str | None,
    *,
    label: str | None = None,
    log: bool = False,
    vmin: float | None = None,
    vmax: float | None = None,
    colorbar: bool = True,
    replicate: int = 0,
    **extra: Any,
) -> Axes:
    network = field.network
    if style is None:
        style = "colour" if 2 * len(np.unique(field.points.edge)) >= len(network.edges) else "points"
    style = one_of("colour" if style == "color" else style, ("colour", "width", "points"), "style")
    if label is None:
        label = (field.name or "value") + (f", replicate {replicate}" if field.values.ndim == 2 else "")
    field = field.replicate(replicate)
    known = field.values[~np.isnan(field.values)]
    if log and (known <= 0).any():
        raise ValueError("a log scale needs positive values; leave log out")
    ax = _over_network(network, ax)
    if not len(known):
        return ax
    norm = extra.pop("norm", None) or (LogNorm if log else Normalize)(vmin, vmax)
    norm.autoscale_None(known)
    if style == "width":
        _draw_widths(field, ax, norm, label if colorbar else None, extra)
        return ax
    drawn: Any
    if style == "points":
        extra = _with_defaults(extra, PathCollection, s=22, zorder=3)
        drawn = ax.scatter(field.points.x, field.points.y, c=field.values, norm=norm, **extra)
    else:
        segments, values = _pieces(field)
        width = float(np.clip(60 / np.sqrt(len(network.edges)), 0.9, 3))
        extra = _with_defaults(extra, LineCollection, linewidth=width, capstyle="round", zorder=2)
        drawn = LineCollection(segments, array=values, norm=norm, **extra)  # type: ignore[arg-type]
        _add_lines(network, ax, drawn)
    if colorbar:
        _add_colorbar(ax, drawn, label)
    return ax


def _draw_widths(field: Field, ax: Axes, norm: Normalize, label: str | None, extra: dict[str, Any]) -> None:
    def width_of(values: Array) -> Array:
        return _THINNEST + (_THICKEST - _THINNEST) * np.ma.filled(norm(values), 0).clip(0, 1)

    segments, values = _pieces(field)
    known = ~np.isnan(values)
    extra = _with_defaults(extra, LineCollection, color="0.35", capstyle="round", zorder=2)
    _add_lines(field.network, ax, LineCollection(segments[known], linewidths=width_of(values[known]), **extra))  # type: ignore[arg-type]
    if label is not None:
        samples = np.asarray(norm.inverse(np.linspace(1, 0, 4)))
        keys = [Line2D([], [], color=extra["color"], linewidth=width) for width in width_of(samples)]
        texts = [f"{value:.2g}" for value in samples]
        legend = ax.legend(keys, texts, title=literal(label), loc="lower left", bbox_to_anchor=(1.01, 0), frameon=False)
        ax.add_artist(legend).set_clip_on(False)  # so that a legend of points does not replace it
