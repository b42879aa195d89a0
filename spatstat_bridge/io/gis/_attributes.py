"""Attributes in a form that every format, R and a fit can take."""

from __future__ import annotations

import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Array, instance, listed
from ..tables._headers import named

_CONTAINERS = (list, tuple, set, frozenset, dict, np.ndarray)


def plain_cell(cell: Any) -> Any:
    """A list becomes text, as in OSMnx's GraphML. One of a single value is that value, since GDAL wraps those."""
    if not isinstance(cell, _CONTAINERS):
        return cell
    if isinstance(cell, dict | tuple):
        return str(cell)
    items = sorted(cell, key=str) if isinstance(cell, set | frozenset) else list(cell)
    items = [each.item() if isinstance(each, np.generic) else each for each in items]
    return str(items) if len(items) > 1 else plain_cell(items[0]) if items else None


def without_lists(table: pd.DataFrame) -> pd.DataFrame:
    table = table.copy(deep=False)
    for position, (_, column) in enumerate(table.items()):
        could_hold_lists = column.dtype == object and pd.api.types.infer_dtype(column).startswith("mixed")
        if could_hold_lists and any(isinstance(cell, _CONTAINERS) for cell in column):
            cells = pd.Series([plain_cell(cell) for cell in column], column.index, dtype=object)
            if pd.api.types.infer_dtype(cells).startswith("mixed"):
                cells = cells.map(str, na_action="ignore")
            table.isetitem(position, cells.infer_objects())
    return table


def column_called(table: pd.DataFrame, name: str, option: str, owner: str) -> pd.Series:
    found = named(list(table.columns), instance(name, str, option))
    if found is None:
        raise ValueError(
            f"{owner} have no column {name!r} for {option}=; they have: {listed(table.columns, 20) or 'none'}"
        )
    return table[found]


def as_keys(column: pd.Series) -> Array:
    """Text that is equal for 7, 7.0 and " 7", since two files seldom agree on a type. None where missing."""

    def key(value: Any) -> str | None:
        is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
        text = unicodedata.normalize("NFC", str(int(value) if is_whole else value).strip())
        return (text.removesuffix(".0") if text.removesuffix(".0").isdigit() else text) or None

    codes, values = pd.factorize(column)
    return np.array([*map(key, values.tolist()), None], dtype=object)[codes]
