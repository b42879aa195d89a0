"""Values as the text of tooltips and legends."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Array
from .._scales import are_equal

_LONGEST = 300
MARK_DIGITS, RESULT_DIGITS = 7, 4


def text_column(name: Hashable, values: pd.Series | Array, digits: int = MARK_DIGITS) -> dict[str, Any]:
    """Each distinct text once, and for each row its number, or -1 if it is missing."""
    codes, texts = coded(pd.Series(values), digits)
    return {"name": str(name), "codes": codes.tolist(), "texts": texts}


def coded(column: pd.Series, digits: int = MARK_DIGITS) -> tuple[Array, list[str]]:
    if column.dtype.kind == "f":
        numbers = column.to_numpy(float, na_value=np.nan)
        digits = min(digits, 6) if getattr(column.dtype, "itemsize", 8) < 8 else digits
        codes, distinct = pd.factorize(rounded(numbers, digits))
        return codes, [number_text(each) for each in distinct.tolist()]
    try:
        codes, values = pd.factorize(column)
    except TypeError:  # lists, as in the attributes of OpenStreetMap's roads
        codes, values = pd.factorize(column.map(str, na_action="ignore"))
    # pandas leaves out the time of day if all are midnight.
    texts = values.astype(str) if column.dtype.kind == "M" else values
    return codes, [_shortened(str(each)) for each in texts]


def rounded(values: Array, digits: int) -> Array:
    """To these significant digits, or more if the values differ only beyond them. Whole parts stay whole."""
    is_plain = np.isfinite(values) & (np.abs(values) > 1e-280)
    plain = values[is_plain]
    # A user's marks are shown as they are, but a result may vary by rounding alone.
    is_noise = digits == RESULT_DIGITS and len(plain) and are_equal(plain.min(), plain.max())
    if len(plain) and plain.min() < plain.max() and not is_noise:
        half_spread = plain.max() / 2 - plain.min() / 2
        digits += int(np.clip(np.log10(np.abs(plain).max() / half_spread), 0, 12 - digits))
    decimals = digits - 1 - np.floor(np.log10(np.abs(plain)))
    step = 10.0 ** -np.where(np.abs(plain) < 1e15, np.maximum(decimals, 0), decimals)
    result = values.copy()
    result[is_plain] = np.round(plain / step) * step
    return result


def number_text(value: float) -> str:
    """Of a number that is already rounded."""
    return f"{value + 0.0:.15g}" if 1e12 <= abs(value) < 1e15 else f"{value + 0.0:.13g}"


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}..."
