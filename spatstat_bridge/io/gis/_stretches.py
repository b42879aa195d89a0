"""Where each piece of the source lies on the finished network: see `SourceLines`."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..topology._drawing import Drawing
from ._lines import Lines


def stretches_of(lines: Lines, as_drawn: Drawing, drawing: Drawing) -> pd.DataFrame:
    """Lengths and measures are those of the lines as they were drawn, before any vertex was moved."""
    ends, origin = drawing.pieces[drawing.edges], drawing.origin
    at_vertex = np.full(len(drawing.xy), -1)
    at_vertex[ends] = np.arange(len(ends))[:, None]
    is_empty = drawing.original < 0
    edge = np.where(is_empty, at_vertex[drawing.pieces[:, 0]], np.searchsorted(drawing.edges, drawing.original))
    on_edge = (drawing.pieces == ends[edge, 1:]).astype(float)

    # The share of its segment at which each piece starts and ends. Only the cuts lie in between.
    cuts = np.flatnonzero(origin[1:] == origin[:-1])
    share = np.tile([0.0, 1.0], (len(origin), 1))
    share[cuts, 1] = share[cuts + 1, 0] = as_drawn.fraction(origin[cuts], drawing.xy[drawing.pieces[cuts, 1]]).clip(
        0, 1
    )
    for side, is_tip in enumerate((share[:, 0] == 0, share[:, 1] == 1)):
        drawn = as_drawn.pieces[origin, side]
        moved = np.flatnonzero(is_tip & ~is_empty & (drawing.pieces[:, side] != drawn))
        shift = drawing.fraction(drawing.original[moved], as_drawn.xy[drawn[moved]]) - on_edge[moved, side]
        on_edge[moved, side] += shift.clip(-0.49, 0.49)

    columns = {"row": lines.row[origin], "edge": edge, "enters": on_edge[:, 0], "leaves": on_edge[:, 1]}
    columns["length"] = np.abs(share[:, 1] - share[:, 0]) * as_drawn.lengths[origin]
    if lines.m is not None:
        start, end = lines.m[lines.segments[origin].T]
        columns["m_enters"], columns["m_leaves"] = start + share.T * (end - start)
    return pd.DataFrame(columns)
