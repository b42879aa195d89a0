"""Read a large, regular text table with pandas' parser, to exactly the table that `typed_table` gives.

pandas would take 007 for 7, so it may parse a column as numbers only once every cell is known to be one. That is told
from the cells' *shapes*, in which every digit is 1 except a leading zero. A million numbers have few shapes, and the
rules for cells say the same of a shape as of its cell.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._support.workers import with_progress
from ._cells import MISSING, Column, could_be_number, find_notation, typed_cells
from ._layout import Layout
from ._records import Records, plain_records

_CHUNK_ROWS = 2**16
_BLOCK_BYTES = 2**18
_INT64_DIGITS, _DOUBLE_DIGITS = 18, 15  # whole numbers of so many digits always fit
# Older releases may be off in the last bit unless asked, and newer ones have dropped the option.
_EXACT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}


def quick_table(text: str, layout: Layout, decimal: str | None) -> pd.DataFrame | None:
    """None if anything is irregular, which includes whatever must be refused."""
    width = len(layout.first_rows[0].cells) if layout.first_rows else 0
    if width < max(len(layout.headings), 2) or any(len(row.cells) != width for row in layout.first_rows):
        return None
    body = text[layout.header.end :]
    records = None if body.startswith("\ufeff") else plain_records(body.encode(), layout.separator, width)
    if records is None:
        return None
    index = pd.Index(records.lines + text.count("\n", 0, layout.header.end) + 1)
    try:
        return _typed(records, index, layout, width, decimal)
    except ValueError:  # the careful reading names the line
        return None


def _typed(records: Records, index: pd.Index, layout: Layout, width: int, decimal: str | None) -> pd.DataFrame | None:
    shapes = _shapes_of_numbers(records, layout, width)
    blank = [position for position, each in shapes.items() if _trimmed(each).eq("").all()]
    if any(position not in blank for position in range(len(layout.headings), width)):
        return None
    kept = layout.kept(blank)
    trimmed = {name: _trimmed(shapes[position]) for name, position in kept.items() if position in shapes}
    notation = find_notation(trimmed, layout.separator, decimal)
    has_commas = any(mark == "," and trimmed[name].str.contains(",").any() for name, mark in notation.marks.items())
    mark = "," if has_commas and layout.separator != "," else "."

    kinds = {name: _number_kind(shapes[kept[name]], own, mark) for name, own in notation.marks.items()}
    parsed = {kept[name]: kind for name, kind in kinds.items() if kind}
    chunks = _chunks(
        records.content,
        len(index),
        layout.separator,
        "Reading rows",
        dtype=dict.fromkeys(kept.values(), object)
        | {position: "int64" if kind == "int64" else "float64" for position, kind in parsed.items()},
        na_values={position: sorted(shapes[position] & MISSING) for position in parsed},
        decimal=mark,
        **_EXACT,
    )
    cells = pd.concat(chunks).set_axis(index)
    columns = {position: Column.of(cells[position]) for position in kept.values() if position not in parsed}
    if _has_idle_rows(cells, columns, shapes, layout):
        return None
    typed = {}
    for name, position in kept.items():
        if position in parsed:
            typed[name] = cells[position].astype(parsed[position])
        else:
            column = columns[position]
            typed[name] = column.spread(typed_cells(name, column.distinct, notation), index)
    return pd.DataFrame(typed, index)


def _has_idle_rows(
    cells: pd.DataFrame, columns: dict[int, Column], shapes: dict[int, set[str]], layout: Layout
) -> bool:
    """Whether a row may be empty, or repeat the header. `columns` are those of `cells` that are still text."""

    def some_row_may_be(wanted: list[str]) -> bool:
        rows = np.ones(len(cells), dtype=bool)
        for position, cell in enumerate(wanted):
            if position in columns:
                rows &= (columns[position].distinct.to_numpy() == cell)[columns[position].codes]
            elif position in cells:
                if _shape(cell.encode()).decode() not in shapes[position]:
                    return False
                if not cell:
                    rows &= cells[position].isna().to_numpy()
        return bool(rows.any())

    return some_row_may_be([""] * len(layout.headings)) or some_row_may_be(layout.header.cells)


def _chunks(content: bytes, rows: int, separator: str, label: str, **options: Any) -> Iterator[pd.DataFrame]:
    with pd.read_csv(
        io.BytesIO(content),
        sep=separator,
        header=None,
        usecols=sorted(options["dtype"]),
        skipinitialspace=separator != " ",
        skip_blank_lines=False,
        keep_default_na=False,
        low_memory=False,
        chunksize=_CHUNK_ROWS,
        **options,
    ) as reader:
        yield from with_progress(reader, -(-rows // _CHUNK_ROWS), label)


def _trimmed(shapes: set[str]) -> pd.Series:
    return pd.Series(sorted({shape.strip() for shape in shapes}), dtype=object)


def _shape(content: bytes) -> bytes:
    data = np.frombuffer(b"\n" + content, np.uint8)
    blocks = []
    for start in range(0, len(content), _BLOCK_BYTES):  # blocks stay in the processor's cache
        block = data[start : start + _BLOCK_BYTES + 1]
        value = block - np.uint8(ord("0"))
        is_digit = value < 10
        becomes_one = is_digit[1:] & (is_digit[:-1] | (value[1:] != 0))
        blocks.append((block[1:] - becomes_one * (value[1:] - np.uint8(1))).tobytes())
    return b"".join(blocks)


def _shapes_of_numbers(records: Records, layout: Layout, width: int) -> dict[int, set[str]]:
    """The shapes in each column whose first rows could be numbers."""
    shapes: dict[int, set[str]] = {
        position: set()
        for position in range(width)
        if all(could_be_number(row.cells[position]) for row in layout.first_rows)
    }
    if shapes:
        content, dtype = _shape(records.content), dict.fromkeys(shapes, object)
        for chunk in _chunks(content, len(records.lines), layout.separator, "Checking", dtype=dtype, na_filter=False):
            for position, found in shapes.items():
                found.update(chunk[position].to_numpy())
    return shapes


def _number_kind(shapes: set[str], own_mark: str, parser_mark: str) -> str | None:
    """The type of a column of numbers, if pandas is sure to parse them exactly."""
    filled = shapes - MISSING
    if all(re.fullmatch("-?[01]+", shape) for shape in filled):
        digits = max(len(shape.lstrip("-")) for shape in filled)
        if filled == shapes:
            return "int64" if digits <= _INT64_DIGITS else None
        return "Int64" if digits <= _DOUBLE_DIGITS else None
    fraction = f"(?:{re.escape(own_mark)}[01]{{1,40}})?" if own_mark == parser_mark else ""
    plain = f"-?[01]{{1,40}}{fraction}(?:[eE][+-]?[01]{{1,2}})?"
    return "float64" if all(re.fullmatch(plain, shape) for shape in filled) else None
