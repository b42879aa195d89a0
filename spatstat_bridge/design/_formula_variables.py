"""Find a formula's variables, at the data or at new points."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Array, floats
from ._covariates import is_portable
from ._readings import Readings

# The kinds of variable. Stored fits hold these words.
COORDINATE, NUMBER, OTHER = "coordinate", "number", "other"
_LARGEST_EXACT_INTEGER = 2**53


def known_names(readings: Readings, supplied: pd.DataFrame) -> list[str]:
    return list(dict.fromkeys([*_column_names(readings, supplied), "x", "y"]))


def _column_names(readings: Readings, supplied: pd.DataFrame) -> list[str]:
    return [name for name in (*supplied, *readings.names) if isinstance(name, str)]


def kind_of(name: str, readings: Readings, supplied: pd.DataFrame) -> str:
    """The data settle what x and y mean, whatever marks new points have."""
    if name not in _column_names(readings, supplied):
        return COORDINATE
    column = _column(name, readings, supplied).dropna().infer_objects()
    if column.dtype.kind in "iu" and column.abs().max() > _LARGEST_EXACT_INTEGER:  # identifiers
        return OTHER
    return NUMBER if column.dtype.kind in "iuf" else OTHER


def variables_at(readings: Readings, supplied: pd.DataFrame, kinds: Mapping[str, str]) -> pd.DataFrame:
    """Numbers are all doubles, so that powers cannot overflow, and whole numbers act alike everywhere."""
    tables = []
    for name, kind in kinds.items():
        column = getattr(readings.points, name) if kind == COORDINATE else _column(name, readings, supplied)
        tables.append(pd.DataFrame({name: column if kind == OTHER else floats(column, f"covariate {name!r}")}))
    return readings.joined(tables)


def _column(name: str, readings: Readings, supplied: pd.DataFrame) -> pd.Series:
    if name in supplied:
        return supplied[name]
    if name not in readings.names:
        raise ValueError(
            f"the formula needs {name!r} at these points too; give it as a mark, or among their covariates"
        )
    return readings.column(name)


def supplied_at(readings: Readings, given: Any, at_data: Any, names: list[Any]) -> pd.DataFrame:
    """What is `given` for new points, and the rest of the data's covariates, called `names`, where they reach."""
    table = readings.table(given)
    lacking = [name for name in names if name not in table]
    if isinstance(at_data, Mapping):
        at_data = {name: at_data[name] for name in lacking if is_portable({name: at_data[name]})}
    if not lacking or not is_portable(at_data):
        return table
    rest = readings.table(at_data)
    return readings.joined([table, rest[[name for name in lacking if name in rest]]])


def rows_with_values(has_value: Array, table: pd.DataFrame) -> Array:
    """A mask of the table's rows, from one of (points, replicates)."""
    return np.any(has_value, axis=1) if len(table) == len(has_value) else has_value.T.ravel()
