"""Ways to colour a layer, each with its legend.

A paint has a `palette`, and `codes` that give each shape its colour there: -1 for a missing value.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.colors import Colormap, LogNorm, Normalize, to_hex
from matplotlib.dates import AutoDateLocator, num2date
from matplotlib.ticker import LogLocator, MaxNLocator

from ..._support.checks import Array
from .._categories import colormap, days_of, distinct_colours, is_timeline
from .._contents import is_quantity
from .._scales import are_equal, exceeded_ends, scale_for
from ._texts import RESULT_DIGITS, coded, number_text, rounded

Paint = dict[str, Any]

_SHADES = 128
_MOST_KEYS = 100


def plain(label: str, colour: str) -> Paint:
    return {"label": label, "palette": [to_hex(colour)]}


def of_column(column: pd.Series, label: str, cmap: str | Colormap | None = None, **scale: Any) -> Paint:
    if is_quantity(column):
        return continuous(column.to_numpy(float, na_value=np.nan), label, cmap, **scale)
    if scale:
        raise ValueError(f"{column.name!r} holds categories, which have no scale; leave out {' and '.join(scale)}")
    return timeline(column, label, cmap) if is_timeline(column) else categorical(column, label, cmap)


def timeline(column: pd.Series, label: str, cmap: str | Colormap | None) -> Paint:
    days = days_of(column)
    scale = Normalize(np.nanmin(days), np.nanmax(days))
    ticks = np.asarray(AutoDateLocator(minticks=3, maxticks=7).tick_values(num2date(scale.vmin), num2date(scale.vmax)))
    ticks = ticks[(scale.vmin <= ticks) & (ticks <= scale.vmax)]
    texts = pd.DatetimeIndex(num2date(ticks)).tz_localize(None).astype(str)
    return continuous(days, label, cmap) | {"ticks": list(zip(scale(ticks).round(4).tolist(), texts, strict=True))}


def continuous(
    values: Array,
    label: str,
    cmap: str | Colormap | None = None,
    *,
    log: bool = False,
    vmin: float | None = None,
    vmax: float | None = None,
    sharing: Array | None = None,
) -> Paint:
    """The scale also spans the values that are `sharing` it."""
    spanned = values if sharing is None else np.append(values, sharing)
    scale = scale_for(spanned, log, vmin, vmax)
    shade = np.minimum(np.floor(_positions(values, scale) * _SHADES), _SHADES - 1)
    colours = colormap(cmap or rcParams["image.cmap"])((np.arange(_SHADES) + 0.5) / _SHADES)
    ticks = _ticks(scale) if np.isfinite(spanned).any() else np.zeros(0)
    texts = [number_text(each) for each in rounded(ticks, RESULT_DIGITS).tolist()]
    return {
        "label": label,
        "palette": [to_hex(each) for each in colours],
        "codes": np.nan_to_num(shade, nan=-1).astype(int).tolist(),
        "ticks": list(zip(_positions(ticks, scale).round(4).tolist(), texts, strict=True)),
        "log": bool(log),
        "beyond": _beyond(spanned, scale),
    }


def _beyond(values: Array, scale: Normalize) -> str:
    """How far the values go, if the scale does not hold them all."""
    is_exceeded = exceeded_ends(values, scale)
    if not any(is_exceeded):
        return ""
    least, greatest = map(number_text, rounded(np.array([np.nanmin(values), np.nanmax(values)]), RESULT_DIGITS))
    reaches = [text for text, said in zip((f"down to {least}", f"up to {greatest}"), is_exceeded, strict=True) if said]
    return f"values go {' and '.join(reaches)}"


def categorical(column: pd.Series, label: str, cmap: str | Colormap | None = None) -> Paint:
    codes, texts = coded(column)
    if len(texts) > _MOST_KEYS:
        raise ValueError(
            f"{column.name!r} has {len(texts):,} different values, too many for a legend; group them into "
            f"{_MOST_KEYS} or fewer, or leave mark out and read them in the tooltips"
        )
    order = _order_of_categories(column, codes, texts)
    rank = np.append(np.argsort(order), -1)
    palette = [to_hex(each) for each in distinct_colours(len(texts), cmap)]
    return {"label": label, "palette": palette, "codes": rank[codes].tolist(), "keys": [texts[each] for each in order]}


def commonest_by_place(paint: Paint, place: Array) -> tuple[list[int], Array]:
    """For each dot of a categorical paint, the code that its place has most often, and a text that counts them all."""
    keys, codes = [*paint["keys"], "missing"], np.array(paint["codes"])
    counts = pd.DataFrame({"place": place, "code": codes}).value_counts(sort=False).sort_index()
    # Known categories come first, so that a place is grey only if it has no other.
    table = counts.reset_index(name="count").assign(is_known=lambda rows: rows["code"] >= 0)
    table = table.sort_values(["is_known", "count"], ascending=False, kind="stable")
    table["text"] = [f"{keys[code]} ({count:,})" for code, count in zip(table["code"], table["count"], strict=True)]
    by_place = table.groupby("place")
    return by_place["code"].first().to_numpy()[place].tolist(), by_place["text"].agg(", ".join).to_numpy()[place]


def _order_of_categories(column: pd.Series, codes: Array, texts: list[str]) -> Array:
    """Their own order, or that of their texts if they cannot be compared."""
    known = np.flatnonzero(codes >= 0)
    one_of_each = column.iloc[known[np.unique(codes[known], return_index=True)[1]]]
    try:
        return one_of_each.argsort().to_numpy()
    except (TypeError, ValueError):
        return np.argsort(texts)


def _positions(values: Array, scale: Normalize) -> Array:
    """From 0 to 1 along the scale. A constant is in the middle."""
    low, high = np.array([scale.vmin, scale.vmax], dtype=float)
    if are_equal(low, high):
        return np.where(are_equal(values, low), 0.5, 0.5 + np.sign(values - low) / 2)
    values = values.clip(low, high)
    if isinstance(scale, LogNorm):
        values, low, high = np.log(values), np.log(low), np.log(high)
    return (values - low) / (high - low)


def _ticks(scale: Normalize) -> Array:
    """Round numbers inside the scale, or failing those its ends."""
    low, high = np.array([scale.vmin, scale.vmax], dtype=float)
    if are_equal(low, high):
        return np.array([low])
    if isinstance(scale, LogNorm) and high > 5 * low:
        multiples = (1.0,) if high > 300 * low else (1.0, 3.0) if high > 20 * low else (1.0, 2.0, 5.0)
        ticks = np.asarray(LogLocator(subs=multiples, numticks=7).tick_values(low, high))
    else:
        ticks = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
    ticks = ticks[(low <= ticks) & (ticks <= high)]
    return ticks if len(ticks) > 1 else np.array([low, high])
