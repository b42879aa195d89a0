"""The scale of a map's colours."""

from __future__ import annotations

import numpy as np
from matplotlib.colors import LogNorm, Normalize

from .._support.audience import literal
from .._support.checks import Array, is_number


def are_equal(one: Array | float, other: Array | float) -> Array:
    """Apart from rounding, which must not be painted or printed as variation."""
    return np.isclose(one, other, rtol=1e-10, atol=0)


def scale_for(values: Array, log: bool, vmin: float | None, vmax: float | None) -> Normalize:
    """From the least finite value to the greatest, where no limit is given."""
    known = values[np.isfinite(values)]
    if log and (known <= 0).any():
        raise ValueError("a log scale needs positive values; leave log out")
    for name, limit in (("vmin", vmin), ("vmax", vmax)):
        if limit is not None and not (is_number(limit) and np.isfinite(limit) and (limit > 0 or not log)):
            wanted = "a positive number, on a log scale" if log else "a finite number"
            raise ValueError(f"{name} must be {wanted}, not {literal(limit)}")
    if vmin is not None and vmax is not None and vmin > vmax:
        raise ValueError(f"vmin = {vmin:g} is above vmax = {vmax:g}; swap them")
    least, greatest = (known.min(), known.max()) if len(known) else (1.0, 1.0)
    if are_equal(least, greatest):
        least = greatest
    low = vmin if vmin is not None else min(least, np.inf if vmax is None else vmax)
    high = vmax if vmax is not None else max(greatest, low)
    # A lone limit at or beyond the far end of the values is still an end of the bar, and not its middle.
    if low == high and (vmin is None) != (vmax is None):
        width = (greatest - least) or abs(low) or 1.0
        low, high = (low, low + width) if vmax is None else (high / 2 if log else high - width, high)
    return (LogNorm if log else Normalize)(low, high)


def exceeded_ends(values: Array, scale: Normalize) -> tuple[bool, bool]:
    """Whether any values lie below the scale, and above it. They take the colours of its ends."""
    low, high = np.array([scale.vmin, scale.vmax], dtype=float)
    below, above = (values < low) & ~are_equal(values, low), (values > high) & ~are_equal(values, high)
    return bool(below.any()), bool(above.any())


def at_least_twofold(values: Array) -> tuple[float, float]:
    """Limits for a log scale. Narrower ones would paint a nearly constant function as if it varied."""
    low, high = np.nanmin(values), np.nanmax(values)
    widening = np.sqrt(max(2 * low / high, 1))
    return low / widening, high * widening


def spans_a_decade(values: Array) -> bool:
    """Whether the values are positive, and the highest few would leave the rest one colour on a linear scale."""
    known = values[~np.isnan(values)]
    return bool(len(known) and 0 < 10 * known.min() < known.max())
