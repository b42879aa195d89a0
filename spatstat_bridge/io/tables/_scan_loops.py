"""One compiled pass over the bytes of a text table."""

from __future__ import annotations

import numpy as np

from ..._support.checks import Array
from ..._support.compiled import compiled_inner

_LINE_FEED, _QUOTE, _SPACE, _ZERO, _NINE = b'\n" 09'
_LONGEST_RUN = 63  # of digits; longer ones all have one shape
BRANCHES = 256 + 2 * (_LONGEST_RUN + 1)  # of a node: one for each byte, and for each kind of run of digits


@compiled_inner
def _cell_end(data: Array, start: int, separator: int) -> tuple[int, int]:
    """Where the cell ends, or -1 if parsers might differ on that; and how many line feeds it holds."""
    place, line_feeds = start, 0
    while data[place] == _QUOTE:  # a doubled quote closes and opens again
        place += 1
        while place < len(data) and data[place] != _QUOTE:
            line_feeds += data[place] == _LINE_FEED
            place += 1
        if place == len(data):
            return -1, 0
        place += 1
    if place == start:
        while data[place] != separator and data[place] != _LINE_FEED and data[place] != _QUOTE:
            place += 1
    return (place if data[place] == separator or data[place] == _LINE_FEED else -1), line_feeds


@compiled_inner
def _follow_shape(
    data: Array, place: int, end: int, separator: int, branches: Array, nodes: int
) -> tuple[int, int, int]:
    """The cell's node, the new number of nodes, and the cell's end or -1. `end` is -1 for a cell without quotes."""
    node = 0
    while place != end:
        first, branch = place, np.int64(data[place])
        if end < 0 and branch in (separator, _LINE_FEED):
            break
        if (end < 0 and branch == _QUOTE) or nodes == len(branches):
            return 0, nodes, -1
        place += 1
        if _ZERO <= branch <= _NINE:
            while _ZERO <= data[np.uint64(place)] <= _NINE:  # an unsigned index needs no check of its sign
                place += 1
            branch = 256 + 2 * min(place - first, _LONGEST_RUN) + (branch == _ZERO)
        if branches[node, branch] == 0:
            branches[node, branch] = nodes
            nodes += 1
        node = branches[node, branch]
    return node, nodes, place


@compiled_inner
def scan(
    data: Array, separator: int, sampled: Array, branches: Array, seen: Array, rows: Array, examples: Array
) -> tuple[int, int]:
    """How many `rows` and `examples` it filled; none unless every row is empty or has a cell for each of `sampled`.

    A row is its line from 0, its start and its end. An example is the column, start and end of a cell of a new shape.
    The shapes are the paths of the tree `branches`, and `seen` tells which nodes have ended a cell of each column.
    `data` ends with a line feed.
    """
    width, nodes, row_count, example_count = len(sampled), 1, 0, 0
    start, line = 0, 0
    while start < len(data):
        end = start
        while data[end] == separator:
            end += 1
        if data[end] == _LINE_FEED:
            start, line = end + 1, line + 1
            continue
        rows[row_count, 0], rows[row_count, 1] = line, start
        for column in range(width):
            node, end, line_feeds = 0, start, 0
            is_quoted = data[start] == _QUOTE
            if is_quoted or not sampled[column]:
                end, line_feeds = _cell_end(data, start, separator)
            if sampled[column] and end >= 0:
                node, nodes, end = _follow_shape(data, start, end if is_quoted else -1, separator, branches, nodes)
            if end < 0 or (data[end] == _LINE_FEED) != (column == width - 1) or example_count == len(examples):
                return 0, 0
            if separator == _SPACE and end == start:  # a run of spaces is one separator to the careful reading
                return 0, 0
            if sampled[column] and not seen[node, column]:
                seen[node, column] = True
                examples[example_count, 0], examples[example_count, 1], examples[example_count, 2] = column, start, end
                example_count += 1
            start, line = end + 1, line + line_feeds
        rows[row_count, 2] = start
        row_count, line = row_count + 1, line + 1
    return row_count, example_count
