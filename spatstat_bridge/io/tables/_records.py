"""Check that a text is a plain grid, which any CSV parser splits alike, and sample its cells.

Cells have one *shape* if they differ only in their digits, and agree in which runs of digits start with a zero. A
million numbers have few shapes, and the rules for numbers say the same of all cells of one shape, so one example of
each speaks for its column.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._support.checks import Array

_MOST_NODES, _MOST_EXAMPLES = 2**14, 2**17


class Records(NamedTuple):
    content: bytes  # without the empty rows
    lines: Array  # the line on which each row starts, counted from 0
    examples: dict[int, set[str]]  # for each sampled column, a cell of each shape


def plain_records(content: bytes, separator: str, sampled: list[bool]) -> Records | None:
    """None unless every row that is not empty has a cell for each of `sampled`, and quotes enclose whole cells."""
    from ._scan_loops import BRANCHES, scan

    if b"\0" in content:
        return None
    data = np.frombuffer(content, np.uint8)
    branches, seen = np.zeros((_MOST_NODES, BRANCHES), np.uint16), np.zeros((_MOST_NODES, len(sampled)), bool)
    rows, spans = np.empty((np.count_nonzero(data == ord("\n")), 3), np.int64), np.empty((_MOST_EXAMPLES, 3), np.int64)
    row_count, example_count = scan(data, ord(separator), np.array(sampled), branches, seen, rows, spans)
    if not row_count:
        return None
    examples: dict[int, set[str]] = {}
    for column, start, end in spans[:example_count].tolist():
        cell = content[start:end].decode()
        examples.setdefault(column, set()).add(cell[1:-1].replace('""', '"') if cell[:1] == '"' else cell.lstrip(" "))
    lines, starts, ends = rows[:row_count].T
    breaks = starts[1:] != ends[:-1]
    stretches = zip(starts[np.append(True, breaks)], ends[np.append(breaks, True)], strict=True)
    return Records(b"".join(content[start:end] for start, end in stretches), lines, examples)
