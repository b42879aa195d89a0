"""Split text into rows of cells."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

_END = "\uffff"


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed
    text: str = ""  # as in the file, with its quotes and spaces
    end: int = 0  # where the next row starts in the file's text


def text_rows(text: str, separator: str, start: int = 0) -> Iterator[Row]:
    """The rows from position `start` on, without the empty ones."""
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text) + 1, 2**31 - 1)))  # WKT cells are long
    end = start

    def lines() -> Iterator[str]:
        nonlocal end
        for match in re.compile(".*\n").finditer(text, end):
            end = match.end()
            yield match[0]

    # The parser ends an unclosed quote at the end of the file, so a last line of our own shows whether one was.
    reader = csv.reader(itertools.chain(lines(), [_END]), delimiter=separator, skipinitialspace=True)
    line = first_line = text.count("\n", 0, start) + 1
    for row in reader:
        if row == [_END]:
            return
        if row and row[-1].endswith(_END):
            raise ValueError(f"line {line} opens a quotation mark that is never closed; correct it")
        if any(cells := [cell.strip() for cell in row]):
            written = text[start : end - 1]
            if separator == " " and written.endswith(" "):
                cells.pop()  # spaces at the end of a line are not a cell
            yield Row(line, cells, written, end)
        line, start = first_line + reader.line_num, end
