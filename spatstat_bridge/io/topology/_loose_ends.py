"""Line ends that stop near another line, and joining them to it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._support.checks import Array
from ..._support.grouping import equal_rows, first_rows
from ._detours import SHORT_DETOUR, reached_already
from ._drawing import Contacts, Drawing

_PARALLEL, _GLANCING = math.cos(math.radians(3)), math.cos(math.radians(20))
# An end goes to a line that it meets squarely, unless that is this many times farther than something else.
_PREFERENCE = 3


class Approaches(NamedTuple):
    """Where loose ends come closest to other lines, the nearest first."""

    contacts: Contacts
    other_end: Array  # the loose end that it comes to; or -1 where it comes to a line that goes on
    beside: Array  # whether it runs alongside, as one carriageway does beside the other
    glancing: Array  # whether it meets the line at a narrow angle


def approaches(drawing: Drawing, reach: float) -> Approaches:
    found = drawing.contacts(np.flatnonzero(drawing.degree == 1), reach)
    # A bridge ends where the road goes on, so two ends may meet whatever their attribute says.
    found = found.take(drawing.on_one_level(found, _end_approached(drawing, found) >= 0))
    found = found.take(_locally_nearest(drawing, found))
    found = found.take(np.lexsort((found.piece, found.vertex, found.gap)))
    own = drawing.edges_at(found.vertex)[1]
    inner = drawing.other_end(own, found.vertex)
    found = found.take(~drawing.ends_at(found.piece, inner))
    found = found.take(~reached_already(drawing, found))

    other_end = _end_approached(drawing, found)
    heading = _heading(drawing, drawing.edges_at(found.vertex)[1], found.vertex)
    alignment = (heading * _heading(drawing, found.piece, other_end)).sum(axis=1)
    beside = np.where(other_end >= 0, alignment, np.abs(alignment)) > _PARALLEL
    return Approaches(found, other_end, beside, np.abs(alignment) > _GLANCING)


def _end_approached(drawing: Drawing, found: Contacts) -> Array:
    end = drawing.pieces[found.piece, (found.t > 0.5).astype(int)]
    from_end = np.minimum(found.t, 1 - found.t) * drawing.lengths[found.piece]
    # Two ends in line may overshoot each other, and one is then beside the other's last stretch.
    own = drawing.edges_at(found.vertex)[1]
    facing = (_heading(drawing, own, found.vertex) * _heading(drawing, found.piece, end)).sum(axis=1) < -_PARALLEL
    close = from_end <= np.where(facing, 2 * SHORT_DETOUR, 1) * found.gap
    return np.where((drawing.degree[end] == 1) & close, end, -1)


def _heading(drawing: Drawing, piece: Array, towards: Array) -> Array:
    """The direction of each piece, turned round if `towards` is its start."""
    sign = np.where(drawing.pieces[piece, 0] == towards, -1, 1)
    return drawing.steps[piece] * (sign / drawing.lengths[piece])[:, None]


def _locally_nearest(drawing: Drawing, found: Contacts) -> Array:
    """False where an edge is nearest at a vertex from which another edge leads nearer still."""
    corners = drawing.pieces[found.piece]
    corner = equal_rows(np.repeat(found.vertex, 2), corners.ravel())
    least = pd.Series(np.repeat(found.gap, 2)).groupby(corner).transform("min").to_numpy().reshape(-1, 2)
    at_corner = np.column_stack([found.t == 0, found.t == 1])
    return ~(at_corner & (least < found.gap[:, None] * (1 - 1e-9))).any(axis=1)


def join_loose_ends(drawing: Drawing, reach: float, slip: float) -> tuple[Drawing, Contacts]:
    """Move each loose end onto the line within reach. Also gives the ends that moved, and their pieces as they were.

    Ends that meet only each other come second, once it is known which of them are still loose. A line that is
    only a `slip` of the hand away is always meant.
    """
    found = approaches(drawing, reach)
    chosen = _to_lines(found, slip)
    joined = _move_onto_lines(drawing, chosen, reach)
    moved = chosen._replace(piece=drawing.origin[chosen.piece])
    if joined is not drawing:
        drawing, found = joined, approaches(joined, reach)
    chosen = _to_lines(found, slip)
    paired, leader = _pair_ends(drawing, found, chosen.vertex, reach)
    later = Contacts(*map(np.concatenate, zip(chosen, paired, strict=True)))
    later = later._replace(piece=drawing.origin[later.piece])
    drawing = _move_onto_lines(drawing.merged(leader), chosen, reach)
    return drawing, Contacts(*map(np.concatenate, zip(moved, later, strict=True)))


def _to_lines(found: Approaches, slip: float) -> Contacts:
    """For the ends that should go to a line, that line."""
    contacts = found.contacts
    nearest = pd.Series(np.where(found.beside, np.inf, contacts.gap)).groupby(contacts.vertex).transform("min")
    close_enough = contacts.gap <= np.maximum(_PREFERENCE * nearest.to_numpy(), slip)
    rows = np.flatnonzero((found.other_end < 0) & ~found.beside & close_enough)
    rows = rows[np.argsort(found.glancing[rows], kind="stable")]
    return contacts.take(rows[first_rows(contacts.vertex[rows])])


def _move_onto_lines(drawing: Drawing, chosen: Contacts, reach: float) -> Drawing:
    if not len(chosen.vertex):
        return drawing
    # A vertex of the line serves if it is about as near, which spares the line a sliver of an edge.
    target = drawing.pieces[chosen.piece, (chosen.t > 0.5).astype(int)]
    fresh = np.hypot(*(drawing.xy[target] - drawing.xy[chosen.vertex]).T) > np.minimum(1.5 * chosen.gap, reach)
    piece, t = chosen.piece[fresh], chosen.t[fresh]
    # Streets that end opposite each other make one crossroads.
    foot = equal_rows(piece, np.round(t * drawing.lengths[piece] / reach, 6))
    first = first_rows(foot)
    piece, t = piece[first], t[first]
    drawing, feet = drawing.with_vertices(drawing.place(piece, t), drawing.height_at(piece, t))
    target[fresh] = feet[foot]
    leader = np.arange(len(drawing.xy))
    leader[chosen.vertex] = target
    return drawing.cut(piece, feet).merged(leader[leader])


def _pair_ends(drawing: Drawing, found: Approaches, taken: Array, reach: float) -> tuple[Contacts, Array]:
    """Gather ends that meet each other, moving none beyond reach. Gives those that move, and each vertex's leader."""
    contacts = found.contacts
    usable = (
        (found.other_end >= 0) & ~found.beside & ~np.isin(contacts.vertex, taken) & ~np.isin(found.other_end, taken)
    )
    leader, groups, moved = np.arange(len(drawing.xy)), dict[int, list[int]](), []
    for row in np.flatnonzero(usable):
        ends = leader[[contacts.vertex[row], found.other_end[row]]].tolist()
        moving, staying = sorted(ends, key=lambda end: len(groups.get(end, [end])))
        group = groups.get(moving, [moving])
        if moving != staying and np.hypot(*(drawing.xy[group] - drawing.xy[staying]).T).max() <= reach:
            leader[group] = staying
            groups.setdefault(staying, [staying]).extend(group)
            moved.append(row)
    return contacts.take(np.array(moved, np.int64)), leader
