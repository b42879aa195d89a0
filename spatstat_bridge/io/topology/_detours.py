"""Tell a line that a vertex has yet to reach from one that it is already part of."""

from __future__ import annotations

import heapq

import numpy as np

from ..._support.checks import Array
from ..._support.grouping import members
from ._drawing import Contacts, Drawing

# A vertex has reached a line if the way there along the network is at most this many times the gap.
SHORT_DETOUR = 4


def reached_already(drawing: Drawing, found: Contacts, least_gap: float = 0.0) -> Array:
    reached, longest = np.zeros(len(found.gap), bool), SHORT_DETOUR * np.maximum(found.gap, least_gap)
    to_ends = np.column_stack([found.t, 1 - found.t]) * drawing.lengths[found.piece, None]
    for rows in members(found.vertex):
        path = _paths_from(drawing, int(found.vertex[rows[0]]), longest[rows].max())
        for row in rows:
            ways = [path.get(end, np.inf) for end in drawing.pieces[found.piece[row]].tolist()]
            reached[row] = (ways + to_ends[row]).min() <= longest[row]
    return reached


def _paths_from(drawing: Drawing, start: int, limit: float) -> dict[int, float]:
    """The shortest path to each vertex within the limit. scipy's search would visit every vertex for each end."""
    settled: dict[int, float] = {}
    queue = [(0.0, start)]
    while queue:
        distance, vertex = heapq.heappop(queue)
        if vertex not in settled:
            settled[vertex] = distance
            for neighbor, length in drawing.neighbors(vertex):
                if distance + length <= limit:
                    heapq.heappush(queue, (distance + length, neighbor))
    return settled
