"""Read a network from GIS files, graphs and tables."""

from __future__ import annotations

from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Array, positive, warn
from ...network._graph import LinearNetwork
from ...network._marks import side_by_side
from .._files import R_SUFFIXES, existing_file
from ..rformat._rds import read_rds
from ..tables._reading import TableOptions
from ._cleaning import merge_equal, proper_edges, snap_together, split_at_crossings
from ._crs import as_crs, check_unlabelled, crs_label, metric_crs, transform, unit_of
from ._lines import Lines, read_lines
from ._report import NetworkReport


def read_network(
    source: Any,
    *,
    layer: str | None = None,
    vertices: Any = None,
    crs: Any = None,
    to_crs: Any = None,
    unit: str | None = None,
    snap: float = 0.0,
    join_crossings: bool = False,
    largest: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    quiet: bool = False,
) -> LinearNetwork:
    """Build a network from lines. Its ``report`` says what was merged or dropped.

    Polylines are split at every coordinate, and equal coordinates merge. Each edge's ``edge_data`` holds the
    attributes of its source row, and that row's position as "source_row".

    Parameters
    ----------
    source
        A Shapefile, GeoPackage, GeoJSON, GraphML, RDS, CSV or Excel file; a GeoDataFrame; a networkx or OSMnx
        graph; or a DataFrame. A table has columns x0, y0, x1, y1, or WKT geometry, or from and to.
    layer
        The layer, sheet or R object, where the file has several that fit.
    vertices
        For a table with from and to: a table with x and y, and perhaps id.
    crs
        The system of the source's coordinates, if it does not say or is wrong.
    to_crs
        The projected system to work in. By default lon/lat and Mercator go to the UTM zone, and others stay.
    unit
        The unit of length of coordinates that have no CRS.
    snap
        Merge vertices this close, in the network's unit.
    join_crossings
        Make a junction wherever lines cross, or one ends within `snap` of another. By default they stay
        apart, as at a bridge.
    largest
        Keep only the longest connected component.
    encoding, decimal
        For a text table that is ambiguous.
    quiet
        Do not warn about what was dropped.
    """
    snap = positive(snap, "snap", or_zero=True)
    if isinstance(source, str | PathLike):
        source = existing_file(source)
        if source.suffix.lower() in R_SUFFIXES:
            if snap or join_crossings or any(each is not None for each in (vertices, crs, to_crs, unit)):
                raise ValueError("an R network is read as it is, so only layer= and largest= apply")
            return _from_r_file(source, layer, largest)
    lines = read_lines(source, vertices, TableOptions(layer, encoding, decimal))
    if not len(lines.segments):
        raise ValueError("the source has no rows, so there is no network")
    _require_finite(lines, lines.xy, lines.segments, "are missing or not finite; correct or remove them")
    used, segments = _compacted(lines.segments, len(lines.xy))
    xy, label = merge_equal(lines.xy[used])
    segments, merged = label[segments], len(label) - len(xy)

    source_crs = as_crs(lines.layer.crs if crs is None else crs)
    target_crs = _working_crs(xy, source_crs, to_crs, unit)
    xy = transform(xy, source_crs, target_crs)
    _require_finite(lines, xy, segments, "cannot be projected; check the crs")

    snapped = splits = 0
    if snap:
        leader = snap_together(xy, segments, snap)
        segments, snapped = leader[segments], int((leader != np.arange(len(xy))).sum())
    empty, repeated = proper_edges(segments)
    segments, row, repeats = segments[~(empty | repeated)], lines.row[~(empty | repeated)], int(repeated.sum())
    if not len(segments):
        raise ValueError("every segment has zero length" + ("; lower snap" if snap else ""))
    if join_crossings:
        xy, pieces, parent = split_at_crossings(xy, segments, max(snap, 1e-12 * np.abs(xy).max()))
        _, overlapping = proper_edges(pieces)
        splits, repeats = len(pieces) - len(segments), repeats + int(overlapping.sum())
        segments, row = pieces[~overlapping], row[parent[~overlapping]]

    used, edges = _compacted(segments, len(xy))
    attributes = side_by_side(pd.DataFrame({"source_row": row}), lines.layer.table.take(row).reset_index(drop=True))
    moved = target_crs != source_crs
    whole = LinearNetwork(
        xy[used],
        edges,
        unit if target_crs is None else unit_of(target_crs),
        target_crs,
        edge_data=attributes,
        source_crs=source_crs if moved else None,
    )
    report = NetworkReport(
        *(len(lines.layer.table), len(lines.segments), merged, snapped, splits, int(empty.sum()), repeats),
        *(lines.not_lines, lines.unused_vertices, lines.had_z, whole.n_components, 0),
        f"from {crs_label(source_crs)} to {crs_label(target_crs)}" if moved else None,
    )
    if report.dropped and not quiet:
        warn(f"dropped {report.dropped}; the network's report has the details")
    network = whole.largest_component() if largest else whole
    network._report = replace(report, edges_outside_largest=len(whole.edges) - len(network.edges))
    return network


def _from_r_file(file: Any, name: str | None, largest: bool) -> LinearNetwork:
    stored = read_rds(file, name)
    network = getattr(stored, "network", stored)
    if not isinstance(network, LinearNetwork):
        raise ValueError(f"{file.name} holds a list of objects; read it with read_rds() and choose one")
    return network.largest_component() if largest else network


def _compacted(segments: Array, count: int) -> tuple[Array, Array]:
    """The vertices that the segments use, and the segments numbered among those."""
    used = np.zeros(count, bool)
    used[segments] = True
    return used, (np.cumsum(used) - 1)[segments]


def _require_finite(lines: Lines, xy: Array, segments: Array, problem: str) -> None:
    if not np.isfinite(xy).all():
        rows = lines.row[~np.isfinite(xy[segments]).all(axis=(1, 2))]
        if len(rows):
            bad = np.isin(np.arange(len(lines.layer.table)), rows)
            raise ValueError(f"the coordinates in {lines.layer.name_rows(bad)} {problem}")


def _working_crs(xy: Array, source_crs: Any, to_crs: Any, unit: str | None) -> Any:
    if source_crs is None:
        if to_crs is not None:
            raise ValueError("to_crs needs to know the source's own system; give crs= too")
        if unit is None:
            check_unlabelled(xy)
        return None
    if unit is not None:
        raise ValueError(
            f"the unit comes from the CRS, {crs_label(source_crs)}; leave unit= out, or choose with to_crs="
        )
    suitable = metric_crs(xy, source_crs)
    return suitable if to_crs is None else as_crs(to_crs)
