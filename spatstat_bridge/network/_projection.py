"""A spatial index that finds the nearest segment."""

from __future__ import annotations

import numpy as np

from .._support.checks import Array
from .._support.threads import spans, thread_each

_LEAF_SEGMENTS = 4


class SegmentIndex:
    """A complete binary tree of bounding boxes over segments (x0, y0, x1, y1), in k-d tree order."""

    def __init__(self, segments: Array) -> None:
        from . import _projection_loops as loops

        self._leaves = 1 << int(np.ceil(np.log2(max(1, len(segments) / _LEAF_SEGMENTS))))
        self._order = _median_split_order((segments[:, :2] + segments[:, 2:]) / 2, self._leaves)
        self._segments = segments[self._order]
        self._boxes = loops.bounding_boxes(self._segments, self._leaves)

    def nearest(self, xy: Array) -> tuple[Array, Array, Array]:
        """The segment, the fraction along it and the distance. Ties go to the lowest segment."""
        from . import _projection_loops as loops

        edge, t, distance = np.empty(len(xy), np.int64), np.empty(len(xy)), np.empty(len(xy))

        # Taken tile by tile, points meet boxes that are still in the cache.
        span_of_xy = np.ptp(xy, axis=0).max() if len(xy) else 0.0
        tile = ((xy - xy.min(axis=0, initial=np.inf)) * (255 / (span_of_xy or 1.0))).astype(np.uint16)
        order = np.argsort(tile[:, 0] * 256 + tile[:, 1], kind="stable")

        def search(span: slice) -> None:
            rows = order[span]
            edge[rows], t[rows], distance[rows] = loops.nearest_segments(
                self._boxes, self._segments, self._order, xy[rows]
            )

        thread_each(search, spans(len(xy), 10_000))
        return edge, t, distance


def _median_split_order(centres: Array, leaves: int) -> Array:
    """Halve the centres again and again, each part across its longer side."""
    count, order, parts = len(centres), np.arange(len(centres)), 1
    ranks = np.argsort(np.argsort(centres, axis=0), axis=0)
    while parts < leaves:
        starts = np.arange(parts + 1) * count // parts
        sorted_centres = centres[order]
        extent = np.maximum.reduceat(sorted_centres, starts[:-1])
        extent -= np.minimum.reduceat(sorted_centres, starts[:-1])
        part = np.repeat(np.arange(parts), np.diff(starts))
        order = order[np.argsort(part * count + ranks[order, extent.argmax(axis=1)[part]])]
        parts *= 2
    return order
