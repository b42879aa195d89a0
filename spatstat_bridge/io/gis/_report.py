"""The report on reading a network."""

from __future__ import annotations

from dataclasses import dataclass

from ..._stored import Record
from ..._support.checks import counted


@dataclass(frozen=True, repr=False)
class NetworkReport(Record):
    """What `read_network` did. Print it, or read its counts.

    Attributes
    ----------
    rows, segments
        In the source.
    merged, snapped
        Coordinates that equalled another, and vertices moved onto another within the tolerance.
    splits
        Extra edges from cutting lines where they cross or touch.
    zero_length, repeated, not_lines, unused_vertices, z_dropped
        What was dropped.
    components, edges_outside_largest
        The components found, and the edges dropped to keep only the largest.
    projected
        The change of CRS, in words, if any.
    """

    rows: int
    segments: int
    merged: int
    snapped: int
    splits: int
    zero_length: int
    repeated: int
    not_lines: int
    unused_vertices: int
    z_dropped: bool
    components: int
    edges_outside_largest: int
    projected: str | None

    @property
    def dropped(self) -> str:
        """What was dropped without being asked, in words; empty if nothing."""
        counts = (
            (self.repeated, "repeated or two-way segment", None),
            (self.zero_length, "segment of zero length", "segments of zero length"),
            (self.not_lines, "geometry that is empty or not a line", "geometries that are empty or not lines"),
            (self.unused_vertices, "vertex with no edge", "vertices with no edge"),
        )
        return ", ".join([counted(*each) for each in counts if each[0]] + ["Z values"] * self.z_dropped)

    def __repr__(self) -> str:
        lines = (
            (True, f"Read {counted(self.rows, 'row')} as {counted(self.segments, 'straight segment')}"),
            (self.projected, f"Projected {self.projected}"),
            (self.merged, f"Merged {counted(self.merged, 'equal coordinate')}"),
            (self.snapped, f"Snapped {counted(self.snapped, 'vertex', 'vertices')} onto others"),
            (self.splits, f"Made {counted(self.splits, 'cut')} where lines cross or touch"),
            (self.dropped, f"Dropped {self.dropped}"),
            (True, f"Found {counted(self.components, 'connected component')}"),
            (
                self.edges_outside_largest,
                f"Kept the largest, leaving out {counted(self.edges_outside_largest, 'edge')}",
            ),
        )
        return "\n".join(line for applies, line in lines if applies)
