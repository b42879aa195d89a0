"""Maps of networks, points and fields."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.collections import Collection, LineCollection, PathCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter, MaxNLocator

from .._support.checks import Array
from ..network._field import Field
from ..network._graph import LinearNetwork
from ..network._points import NetworkPoints
from . import _contents as contents
from ._categories import LENGTH_OF_COLOUR_CYCLE, days_of, distinct_colours, is_timeline
from ._contents import Observations
from ._scales import exceeded_ends, scale_for
from ._side_by_side import SideBySideLines, keep_dots_apart

_BACKGROUND = {"color": "0.75", "linewidth": 0.6, "zorder": 1}
_THINNEST, _THICKEST = 0.3, 7.0
_CATEGORY = "category-"
_BESIDE, _BELOW = (1.03, 0, 0.04, 1), (0.2, -0.17, 0.6, 0.035)  # colour bars, in fractions of the axes
_ARROWS = {(False, False): "neither", (True, False): "min", (False, True): "max", (True, True): "both"}
_MISSING_COLOUR = "0.7"
_RING = 2  # the area of each further category at a place, in dots


def literal(text: Any) -> str:
    """Keep matplotlib from reading a user's dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (7.6, 5.8)) -> Axes:
    return plt.subplots(figsize=size, layout="compressed")[1] if ax is None else ax


def _with_defaults(style: dict[str, Any], kind: type[Collection], **defaults: Any) -> dict[str, Any]:
    return defaults | normalize_kwargs(style, kind)


def _take_observations(network: LinearNetwork, style: dict[str, Any]) -> Observations | None:
    """What is left of the style is for matplotlib."""
    return contents.observations_on(network, style.pop("observations", None))


def _add_lines(network: LinearNetwork, ax: Axes, lines: LineCollection) -> None:
    ax.add_collection(lines)
    ax.autoscale_view()
    ax.set_aspect("equal")
    unit = "" if network.unit is None else f" ({literal(network.unit.label)})"
    ax.set(xlabel=f"x{unit}", ylabel=f"y{unit}")
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.xaxis.set_major_locator(MaxNLocator(4 if np.abs(network.vertices).max() > 1e4 else 6))


def plot_network(network: LinearNetwork, ax: Axes | None, mark: Hashable = None, **style: Any) -> Axes:
    middles = None if mark is None else network.grid(per_edge=1)
    if middles is not None and _has_a_scale(middles.column(mark)):
        return _plot_on_a_scale(middles, ax, mark, "colour", style)
    observations = _take_observations(network, style)
    ax, segments = axes_or_new(ax), network.vertices[network.edges]
    if middles is None:
        style = _with_defaults(style, LineCollection, color="0.25", linewidth=0.8)
        _add_lines(network, ax, LineCollection(list(segments), **style))
    else:
        style = _with_defaults(style, LineCollection, linewidth=contents.line_width(network), capstyle="round")
        for rows, own_style in _categories(middles.column(mark), style, has_colour_cycle=False):
            _add_lines(network, ax, LineCollection(list(segments[rows]), **own_style))
        _add_legend(ax, literal(mark))
    _draw_observations(ax, observations)
    return ax


def _over_network(network: LinearNetwork, ax: Axes | None) -> Axes:
    """Draw the network, unless these axes already show one."""
    ax = axes_or_new(ax)
    if not any(isinstance(each, LineCollection) for each in ax.collections):
        plot_network(network, ax, **_BACKGROUND)
    return ax


def _add_colorbar(ax: Axes, drawn: Collection, label: str, arrows: str = "neither", below: bool = False) -> None:
    place, orientation = (_BELOW, "horizontal") if below else (_BESIDE, "vertical")
    bar = ax.figure.colorbar(drawn, ax.inset_axes(place), label=literal(label), orientation=orientation, extend=arrows)
    low, high = drawn.get_clim()
    if isinstance(drawn.norm, LogNorm) and low >= 0.01 and high < 1e5:
        axis = bar.ax.xaxis if below else bar.ax.yaxis
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(_PlainMinorTicks(minor_thresholds=(2, 0.5)))


class _PlainMinorTicks(LogFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""


def _scatter(ax: Axes, points: NetworkPoints, **style: Any) -> PathCollection:
    dots = ax.scatter(points.x, points.y, **style)
    keep_dots_apart(dots, points, contents.line_width(points.network))
    return dots


def plot_points(points: NetworkPoints, ax: Axes | None, mark: Hashable, **style: Any) -> Axes:
    if mark is None and not {"c", "color"} & set(style):
        mark = contents.only_mark(points)
    column = None if mark is None else points.column(mark)
    if column is not None and _has_a_scale(column):
        return _plot_on_a_scale(points, ax, mark, "points", style)
    observations = _take_observations(points.network, style)
    ax = _over_network(points.network, ax)
    style = _with_defaults(style, PathCollection, s=16, zorder=3)
    if column is None or not len(points):
        _scatter(ax, points, **style)
    else:
        _draw_categories(ax, points, column, style)
        _add_legend(ax, None if mark == "marks" else literal(mark))
    _draw_observations(ax, observations)
    return ax


def _draw_categories(ax: Axes, points: NetworkPoints, column: pd.Series, style: dict[str, Any]) -> None:
    """A dot grows with the categories that will be drawn over it, and so stays in sight as a ring."""
    categories, later = list(_categories(column, style, has_colour_cycle=True)), np.zeros(points._site_count)
    for rows, _ in categories:
        later[points._site[rows]] += 1
    for rows, own_style in categories:
        for name in ("s", "alpha", "linewidth"):
            if np.shape(own_style.get(name, 0)) == (len(points),):
                own_style[name] = np.asarray(own_style[name])[rows]
        later[points._site[rows]] -= 1
        if (covering := later[points._site[rows]]).any():
            own_style["s"] = own_style["s"] * (1 + _RING * covering)
        _scatter(ax, points[rows], **own_style)


def _has_a_scale(column: pd.Series) -> bool:
    return contents.is_quantity(column) or is_timeline(column)


def _plot_on_a_scale(points: NetworkPoints, ax: Axes | None, mark: Hashable, how: str, style: dict[str, Any]) -> Axes:
    column = points.column(mark)
    if not is_timeline(column):
        return plot_field(Field(points, column, name=str(mark)), ax, how, **style)
    ax = axes_or_new(ax)
    earlier_bars = len(ax.child_axes)
    plot_field(Field(points, days_of(column), name=str(mark)), ax, how, **style)
    if style.get("colorbar", True):
        bar, locator = ax.child_axes[earlier_bars], AutoDateLocator()
        bar.yaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    return ax


def _categories(
    column: pd.Series, style: dict[str, Any], has_colour_cycle: bool
) -> Iterator[tuple[Array, dict[str, Any]]]:
    """The rows of each, and its style. Dots take the axes' own colours in turn, where those are enough."""
    groups = [rows for _, rows in column.groupby(column, observed=True, dropna=False)]
    cmap = style.pop("cmap", None)
    colours = distinct_colours(len(groups), cmap)
    is_cycled = has_colour_cycle and cmap is None and len(groups) <= LENGTH_OF_COLOUR_CYCLE
    for rows, colour in zip(groups, colours, strict=True):
        text, own = literal(rows.iloc[0]) or '""', {} if is_cycled else {"color": colour}
        if rows.isna().all():
            text, own = "missing", {"color": _MISSING_COLOUR}
        if {"c", "color", "facecolor"} & set(style):
            own = {}
        yield rows.index.to_numpy(), {"label": text, "gid": f"{_CATEGORY}{column.name}-{rows.index[0]}"} | own | style


def _add_legend(ax: Axes, title: str | None) -> None:
    """Of everything labelled. By itself, matplotlib leaves out a category whose name starts with an underscore."""
    labelled, _ = ax.get_legend_handles_labels()
    categories = [each for each in ax.collections if (each.get_gid() or "").startswith(_CATEGORY)]
    keys = [each for each in labelled if each not in categories] + categories
    corner = (1.25 if ax.child_axes else 1.01, 1)  # clear of any colour bar
    legend = ax.legend(keys, ["key"] * len(keys), title=title, loc="upper left", bbox_to_anchor=corner, frameon=False)
    for text, key in zip(legend.get_texts(), keys, strict=True):
        text.set_text(key.get_label())
    # A key shows a plain dot, though some of its category's have grown into rings.
    dots = [each for each in categories if isinstance(each, PathCollection)]
    plain_size = min((each.get_sizes().min() for each in dots), default=0)
    for key, handle in zip(keys, legend.legend_handles, strict=True):
        if key in dots and isinstance(handle, PathCollection):
            handle.set_sizes([plain_size])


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
    interpolate: bool | None = None,
    observations: Field | NetworkPoints | Observations | bool | None = None,
    **extra: Any,
) -> Axes:
    style = contents.style_of(field, style, ("colour", "width", "points"))
    interpolate = field._fills_maps if interpolate is None else interpolate
    chosen = {"observations": observations, "label": label, "replicate": replicate}
    observations = contents.observations_among(field.network, chosen, (field.name,), field)
    label = contents.label_of(field, replicate) if label is None else label
    field = field.replicate(replicate)
    averaged = contents.means_by_place if style == "points" else contents.means_along_lines
    field = field._with_values(averaged(field.points, field.values))

    spanned = field.values
    if observations is not None and observations.values is not None and observations.shares_scale and style != "width":
        observations = observations._replace(values=contents.on_scale(observations.values, log, field.values))
        spanned = np.append(spanned, np.asarray(observations.values))
    scale = scale_for(spanned, log, vmin, vmax)
    if (own_scale := extra.pop("norm", None)) is not None:
        if not isinstance(own_scale, Normalize):
            raise TypeError("norm must be one of matplotlib's Normalize objects; for a log scale, use log=True")
        scale = own_scale
        scale.autoscale_None(spanned[~np.isnan(spanned)])

    ax = _over_network(field.network, ax)
    if np.isnan(field.values).all():
        _draw_observations(ax, observations, None, colorbar)
        return ax
    coloured = None
    if style == "width":
        _draw_widths(field, ax, scale, label if colorbar else None, interpolate, extra)
    elif style == "colour":
        coloured = _draw_colours(field, ax, scale, interpolate, extra)
    else:
        # Larger dots still show around observations at the same sites.
        extra = _with_defaults(extra, PathCollection, s=22 if observations is None else 90, zorder=3)
        coloured = _scatter(ax, field.points, c=field.values, norm=scale, **extra)
    if coloured is not None and colorbar:
        _add_colorbar(ax, coloured, label, _ARROWS[exceeded_ends(spanned, scale)])
    _draw_observations(ax, observations, coloured, colorbar)
    return ax


def _draw_colours(field: Field, ax: Axes, scale: Normalize, interpolate: bool, extra: dict[str, Any]) -> Collection:
    network, (pieces, values) = field.network, contents.pieces_of(field, interpolate)
    extra = _with_defaults(extra, LineCollection, linewidth=contents.line_width(network), capstyle="round", zorder=2)
    lines = SideBySideLines(network, pieces, array=values, norm=scale, **extra)
    _add_lines(network, ax, lines)
    return lines


def _draw_widths(
    field: Field, ax: Axes, scale: Normalize, label: str | None, interpolate: bool, extra: dict[str, Any]
) -> None:
    def width_of(values: Array) -> Array:
        return _THINNEST + (_THICKEST - _THINNEST) * np.ma.filled(scale(values), 0).clip(0, 1)

    pieces, values = contents.pieces_of(field, interpolate)
    known = ~np.isnan(values)
    pieces = contents.Pieces(*(part[known] for part in pieces))
    extra = _with_defaults(extra, LineCollection, color="0.35", capstyle="round", zorder=2)
    lines = SideBySideLines(field.network, pieces, clearance=2, linewidths=width_of(values[known]), **extra)
    _add_lines(field.network, ax, lines)
    if label is not None:
        samples = np.unique(np.asarray(scale.inverse(np.linspace(0, 1, 4))))[::-1]
        keys = [Line2D([], [], color=extra["color"], linewidth=width) for width in width_of(samples)]
        texts = [f"{value:.2g}" for value in samples]
        legend = ax.legend(keys, texts, title=literal(label), loc="lower left", bbox_to_anchor=(1.01, 0), frameon=False)
        ax.add_artist(legend).set_clip_on(False)  # so that a legend of points does not replace it


def _draw_observations(
    ax: Axes, observations: Observations | None, coloured: Collection | None = None, colorbar: bool = True
) -> None:
    """They take the colours of what is `coloured` below them if they share its scale, or else get their own."""
    if observations is None:
        return
    points, values = observations.points, observations.values
    if values is None:
        area = float(np.clip(2000 / max(len(points), 1), 1, 12))
        _scatter(ax, points, s=area, c=contents.EVENT_COLOUR, linewidths=0, zorder=4)
        return
    known = ~np.isnan(values)
    if not known.any():
        return
    area = float(np.clip(6000 / known.sum(), 4, 30))
    style = {"c": values[known], "s": area, "edgecolors": "0.1", "linewidths": np.sqrt(area) / 10, "zorder": 4}
    if observations.shares_scale and coloured is not None:
        _scatter(ax, points[known], norm=coloured.norm, cmap=coloured.get_cmap(), **style)
        return
    dots = _scatter(ax, points[known], cmap=contents.OBSERVATION_COLOURS, **style)
    if colorbar:
        _add_colorbar(ax, dots, observations.label, below=True)
