"""Check with array operations that a text is a plain grid, which any CSV parser splits alike."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._support.checks import Array

_LINE_FEED, _QUOTE, _SPACE = b'\n" '


class Records(NamedTuple):
    content: bytes  # without the empty rows
    lines: Array  # the line on which each row starts, counted from 0


def plain_records(content: bytes, separator: str, width: int) -> Records | None:
    """None unless every row that is not empty has `width` cells, and quotes only stand around whole cells."""
    if b"\0" in content:
        return None
    data = np.frombuffer(content, np.uint8)
    is_separator = data == ord(separator)
    line_ends = np.flatnonzero(data == _LINE_FEED)
    last_lines = np.arange(len(line_ends))
    if b'"' in content:
        is_quote = data == _QUOTE
        if not _quotes_enclose_cells(data, np.flatnonzero(is_quote), ord(separator)):
            return None
        outside = ~np.logical_xor.accumulate(is_quote)
        is_separator &= outside
        last_lines = last_lines[outside[line_ends]]
    ends, separators = line_ends[last_lines], np.flatnonzero(is_separator)
    if separator == " " and _has_idle_spaces(data, separators):
        return None
    counts = np.diff(np.searchsorted(separators, ends), prepend=0)
    lengths = np.diff(ends, prepend=-1)
    filled = lengths > counts + 1
    if not filled.any() or (counts[filled] != width - 1).any():
        return None
    if not filled.all():
        content = data[np.repeat(filled, lengths)].tobytes()
    return Records(content, np.append(0, last_lines[:-1] + 1)[filled])


def _quotes_enclose_cells(data: Array, quotes: Array, separator: int) -> bool:
    # A doubled quote closes and opens again. Position -1 is the last line feed, which suits the first cell.
    neighbors = np.append(data[quotes[::2] - 1], data[quotes[1::2] + 1])
    return len(quotes) % 2 == 0 and bool(np.isin(neighbors, [separator, _LINE_FEED, _QUOTE]).all())


def _has_idle_spaces(data: Array, spaces: Array) -> bool:
    return bool(np.isin(data[spaces - 1], [_SPACE, _LINE_FEED]).any() or (data[spaces + 1] == _LINE_FEED).any())
