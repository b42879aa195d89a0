"""Turn a table's cells from text into numbers, truth values and dates."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from ..._support.checks import one_of

_MISSING = {"", "na", "n/a", "nan", "null", "#n/a", "<na>"}
_TRUTH = {"true": True, "false": False}
# Spreadsheets run text that starts like this as a formula, unless an apostrophe comes first.
FORMULA_START = r"'*(?:\s*[=+\-@]|[\t\r])"
_GAPS = " \u00a0\u202f'’"
_ISO_DATE = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?"


def _number_pattern(decimal: str) -> str:
    mark, grouping = re.escape(decimal), re.escape(_GAPS + ("," if decimal == "." else "."))
    whole = rf"(?:0|[1-9]\d*|[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+)"
    return rf"[+\-−]?(?:(?:{whole}(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?|[Ii]nf)"


def _numbers(cells: pd.Series, decimal: str) -> pd.Series:
    """Whole numbers stay exact, since identifiers may need all 64 bits."""
    plain = cells.str.translate(
        str.maketrans({"−": "-", decimal: ".", ".,".replace(decimal, ""): None} | dict.fromkeys(_GAPS))
    )
    if not plain.str.fullmatch(r"[+-]?\d+").all():
        return plain.astype(object).astype(float)
    try:
        return pd.Series(pd.array([int(cell) for cell in plain], dtype="Int64"), cells.index)
    except (OverflowError, TypeError):
        return cells


def _settle_decimal(marks: dict[str, set[str]], columns: dict[str, pd.Series], name: str, separator: str) -> str:
    """For a column such as 1.234 or 1,234, go by the file's other columns, then by its separator."""
    certain = {next(iter(each)) for each in marks.values() if len(each) == 1}
    if len(certain) == 1:
        return certain.pop()
    used = "," if columns[name].str.contains(",", regex=False).any() else "."
    if not certain and (used == ",") == (separator == ";"):
        return used
    line = columns[name].str.contains(used, regex=False).idxmax()
    raise ValueError(
        f"line {line}, column {name!r}: {columns[name][line]!r} could have a decimal mark or a thousands "
        "separator; say which with decimal='.' or decimal=','"
    )


def typed_table(cells: pd.DataFrame, separator: str, decimal: str | None) -> pd.DataFrame:
    """`cells` holds trimmed text. Codes with a leading zero, such as 007, stay text."""
    allowed = ".," if decimal is None else one_of(decimal, ".,", "decimal")
    columns = {name: column[~column.str.lower().isin(_MISSING)] for name, column in cells.items()}
    marks = {
        name: {mark for mark in allowed if _all_match(column, _number_pattern(mark))}
        for name, column in columns.items()
    }
    typed: dict[str, Any] = {}
    for name, column in columns.items():
        if column.empty:
            typed[name] = column.astype(float)
        elif len(marks[name]) == 2 and column.str.contains("[.,]").any():
            typed[name] = _numbers(column, _settle_decimal(marks, columns, name, separator))
        elif marks[name]:
            typed[name] = _numbers(column, min(marks[name]))
        elif column.str.lower().isin(_TRUTH).all():
            typed[name] = column.str.lower().map(_TRUTH).astype("boolean")
        elif _all_match(column, _ISO_DATE) and pd.to_datetime(column, format="ISO8601", errors="coerce").notna().all():
            typed[name] = pd.to_datetime(column, format="ISO8601")
        else:
            typed[name] = column.str.replace(f"^'({FORMULA_START})", r"\1", regex=True)
    table = pd.DataFrame({name: column.reindex(cells.index) for name, column in typed.items()})
    complete = [name for name, column in table.items() if column.dtype in ("Int64", "boolean") and not column.hasnans]
    return table.astype({name: table[name].dtype.numpy_dtype for name in complete})


def _all_match(column: pd.Series, pattern: str) -> bool:
    return bool(column[:20].str.fullmatch(pattern).all() and column.str.fullmatch(pattern).all())
