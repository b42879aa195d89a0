"""Read CSV and Excel files as people really save them."""

from __future__ import annotations

import codecs
import contextlib
import csv
import functools
import io
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..._support.checks import listed, warn
from .._files import geo_module
from ._cells import typed_table

EXCEL_SUFFIXES = (".xlsx", ".xlsm", ".xls")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", *EXCEL_SUFFIXES)
_SEPARATORS = ",;\t| "
_MOST_TITLE_ROWS = 50
_END = "\uffff"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

Row = tuple[int, list[str]]  # a line number, and its trimmed cells


@dataclass(frozen=True)
class TableOptions:
    layer: str | None = None
    encoding: str | None = None
    decimal: str | None = None


def read_table(file: Path, options: TableOptions, is_header: Callable[[list[str]], bool], wanted: str) -> pd.DataFrame:
    """The table under the first row that passes `is_header`, indexed by line number."""
    sources: dict[str, Callable[[], Iterator[Row]]]
    if file.suffix.lower() in EXCEL_SUFFIXES:
        sheet = _sheet_rows(file, options.layer, is_header)
        sources = {",": lambda: iter(sheet)}
    else:
        text = _decoded(file, options.encoding)
        sources = {separator: functools.partial(_text_rows, text, separator) for separator in _SEPARATORS}

    seen: list[list[str]] = []
    for separator, rows in sources.items():
        top: list[list[str]] = []
        with contextlib.suppress(ValueError):  # raised again below, if this is the right separator
            top.extend(cells for _, cells in itertools.islice(rows(), _MOST_TITLE_ROWS))
        if (start := _header_position(top, is_header)) is not None:
            try:
                return typed_table(_cells(list(rows())[start:]), separator, options.decimal)
            except ValueError as error:
                raise ValueError(f"{file.name}: {error}") from None
        seen += top[:5] if separator != " " else []
    widest = max(seen, key=len, default=[])
    found = f"its columns seem to be: {listed(widest, 12)}" if seen else "it is empty, or not a table"
    raise ValueError(f"{file.name} has no header row with {wanted}; {found}")


def _header_position(top: list[list[str]], is_header: Callable[[list[str]], bool]) -> int | None:
    return next((position for position, cells in enumerate(top) if is_header(cells)), None)


def _decoded(file: Path, encoding: str | None) -> str:
    content = file.read_bytes()
    declared = encoding or next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if declared is None and content[:200].count(0) > len(content[:200]) / 4:
        declared = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(declared or "utf-8")
    except LookupError:
        raise ValueError(f"encoding = {encoding!r} is not known; give one such as 'cp1250'") from None
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        text = content.decode("cp1252", errors="replace")
        # Western text has its accents one or two at a time. Longer runs are another script, or damaged UTF-8.
        if declared or re.search("\ufffd|[^\0-\x7f]{4}|[ÂÃ][\xa0-\xbf]", text):
            raise ValueError(f"{file.name}, line {line}: not {declared or 'UTF-8'} text; give its encoding=") from None
        warn(
            f"{file.name} is not UTF-8 (see line {line}), so it was read as Windows-1252; if its text looks "
            "wrong, give encoding="
        )
    return text.lstrip("\ufeff").rstrip("\x1a")


def _text_rows(text: str, separator: str) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))  # WKT cells are long
    # The parser ends an unclosed quote at the end of the file, so a last line of our own shows whether one was.
    lines = itertools.chain(io.StringIO(text.rstrip() + "\n", newline=None), [_END])
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    for row in reader:
        if row == [_END]:
            return
        if row and row[-1].endswith(_END):
            raise ValueError(f"line {line} opens a quotation mark that is never closed; correct it")
        if any(cells := [cell.strip() for cell in row]):
            yield line, cells
        line = reader.line_num + 1


def _sheet_rows(file: Path, name: str | None, is_header: Callable[[list[str]], bool]) -> list[Row]:
    geo_module("xlrd" if file.suffix.lower() == ".xls" else "openpyxl")
    try:
        sheets = pd.read_excel(file, sheet_name=None, header=None, dtype=object, keep_default_na=False)
    except Exception as error:
        raise ValueError(f"{file.name} cannot be read as an Excel workbook ({error}); save it again") from None
    if name is not None and name not in sheets:
        raise ValueError(f"{file.name} has no sheet {name!r}; it has: {listed(sheets, 12)}")
    tables = {}
    for title in sheets if name is None else [name]:
        lines = ([_cell_text(cell) for cell in row] for row in sheets[title].itertuples(index=False))
        tables[title] = [(line, cells) for line, cells in enumerate(lines, 1) if any(cells)]
    fitting = [title for title, rows in tables.items() if any(is_header(cells) for _, cells in rows[:_MOST_TITLE_ROWS])]
    if len(fitting) > 1:
        raise ValueError(f"{file.name} has several sheets with coordinates ({listed(fitting)}); choose one with layer=")
    return tables[fitting[0] if fitting else next(iter(tables))]


def _cell_text(cell: Any) -> str:
    # An exponent keeps a number such as 1.234 from ever being taken for one with a thousands separator.
    return f"{cell:.17e}" if isinstance(cell, float) else str(cell).strip()


def _cells(rows: list[Row]) -> pd.DataFrame:
    (_, header), body = rows[0], rows[1:]
    body = [(line, cells) for line, cells in body if cells != header]
    # R's write.table() gives its row names no heading. Their being distinct tells them from a shifted row.
    if body and all(len(cells) == len(header) + 1 and cells[-1] for _, cells in body):
        first = [cells[0] for _, cells in body]
        if len(set(first)) == len(first):
            header = ["", *header]
    width = len(header)
    needed = max(position for position, name in enumerate(header, 1) if name)
    for line, cells in body:
        if any(cells[width:]) or len(cells) < min(needed, 2):
            raise ValueError(
                f"line {line} has {len(cells)} cells under a header of {width}: {listed(cells, 8)}; remove the "
                "line, or put quotes around cells that hold the separator"
            )
    padded = [(cells + [""] * width)[:width] for _, cells in body]
    table = pd.DataFrame(padded, [line for line, _ in body], range(width), dtype=str)
    kept = [position for position, name in enumerate(header) if name or table[position].ne("").any()]
    names = [
        re.sub("^'(?=[=+@-])", "", header[position]) or ("row" if position == 0 else f"column{position + 1}")
        for position in kept
    ]
    if len(set(names)) < len(names):
        raise ValueError(f"two columns are called {next(n for n in names if names.count(n) > 1)!r}; rename one")
    table = table[kept].set_axis(names, axis=1)
    # Row names that only count the rows say nothing. Any others stay, as the column "row".
    counts = ([str(base + row) for row in range(len(table))] for base in (0, 1))
    return table.drop(columns="row") if not header[0] and 0 in kept and table["row"].tolist() in counts else table
