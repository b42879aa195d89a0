"""Verbs about files and roads."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ..._support.audience import audience
from ...io._files import geo_module
from ...io.gis._read_network import read_network
from ...io.gis._read_points import read_points
from ...io.gis._report import NetworkReport
from ...io.rformat._objects_to_r import crs_text
from ...network._field import Field
from ...network._graph import LinearNetwork
from ...network._marks import side_by_side
from ...network._points import NetworkPoints
from ...network._source import SOURCE_ROW, SourceLines
from ...prediction._kriging import krige
from .. import _descriptions as described
from .._descriptions import Description
from ._registry import verb
from ._results import Reply


def _source(description: Any) -> Any:
    """An sf object comes as its table, its geometry as WKB in hexadecimal, and its CRS."""
    if not isinstance(description, dict):
        return description
    table = description["table"]
    shapes = geo_module("shapely").from_wkb(np.atleast_1d(np.asarray(description["shapes"], dtype=object)))
    table = None if table is None or table.columns.empty else table.reset_index(drop=True)
    return geo_module("geopandas").GeoDataFrame(table, geometry=shapes, crs=description["crs"])


def _as_hexadecimal(shapes: Any) -> list[str]:
    """sf has no missing geometry, so an empty line stands for one."""
    shapely = geo_module("shapely")
    present = np.where(shapely.is_missing(shapes), shapely.LineString(), shapes)
    return shapely.to_wkb(present, hex=True, flavor="iso").tolist()


def _described_rows(network: LinearNetwork) -> dict[str, Any] | None:
    """What a linnet has no place for. R keeps it in the linnet's notes, and brings it when it is needed."""
    if (source := network._source) is None:
        return None
    return {
        "network": network._fingerprint.hex(),
        "table": source.table,
        "stretches": source.stretches,
        "shapes": None if source.shapes is None else _as_hexadecimal(source.shapes),
        "removed": network._removed,
    }


def restore_rows(network: LinearNetwork, rows: dict[str, Any] | None) -> None:
    """Unless R has since clipped or moved the network."""
    if rows is not None and rows["network"] == network._fingerprint.hex():
        shapes = None if rows["shapes"] is None else np.atleast_1d(np.asarray(rows["shapes"], dtype=object))
        network._source, network._removed = SourceLines(rows["table"], rows["stretches"], shapes), rows["removed"]
    else:
        _number_as_segments(network)


def _number_as_segments(network: LinearNetwork) -> None:
    """Each segment is then a road, and keeps its number even if those of zero length have been taken out."""
    edges, numbering, table = np.arange(len(network.edges)), audience().edge_numbers, network._edge_data
    segments = edges if numbering is None else numbering(edges)
    if (segments != edges).any() and (table is None or SOURCE_ROW not in table):
        table = side_by_side(pd.DataFrame({SOURCE_ROW: segments + 1}), table)
        network._source = SourceLines.of_edges(table, network.lengths)


def _described_report(report: NetworkReport) -> Reply:
    network = report.network
    # Not to_frame(), in which the edge's source_row would take that name from the line at fault.
    places = side_by_side(pd.DataFrame(report.places.xy, columns=["x", "y"]), report.places.marks)
    components = network.to_frame().drop(columns="length")
    return {
        "text": str(report),
        "counts": pd.Series({name: count for name, count in asdict(report).items() if type(count) is int}),
        "places": places,
        "components": components.assign(component=components["component"] + 1),
        "crs": crs_text(network.crs),
        "unit": network.unit and network.unit.label,
    }


@verb
def _read_network(source: Any, vertices: Any, **options: Any) -> Reply:
    network = read_network(_source(source), vertices=_source(vertices), **options)
    report = network.report and _described_report(network.report)
    return {"network": network, "rows": _described_rows(network), "report": report}


@verb
def _read_points(
    source: Any, network: LinearNetwork, rows: Description | None, along: Any, **options: Any
) -> NetworkPoints:
    restore_rows(network, rows)
    along = along if along is None or isinstance(along, str) else tuple(along)
    return read_points(_source(source), network, along=along, **options)


@verb
def _road_middles(network: LinearNetwork, rows: Description | None) -> NetworkPoints:
    restore_rows(network, rows)
    return network.road_middles()


def _numbers_its_replicates(field: Field) -> bool:
    """Whether its table's column "replicate" counts from 0, rather than holding the user's own labels."""
    return field.values.ndim == 2 and (field.labels is None or field.labels.name != "replicate")


def road_table(result: Any, rows: Description | None, by: str, crs: str | None, **options: Any) -> Reply:
    restore_rows(result.network, rows)
    roads = result.by_road(by, crs=crs, **options)
    table = pd.DataFrame(roads.drop(columns="geometry"))
    field = result if isinstance(result, Field) else getattr(result, "mean", None)
    if field is not None and _numbers_its_replicates(field):
        table["replicate"] += 1
    shapes = _as_hexadecimal(roads.geometry.to_numpy())
    return {"table": table, "shapes": shapes, "crs": crs_text(roads.crs)}


@verb
def _field_by_road(field: Field | Description, grouping: Description) -> Reply:
    return road_table(field if isinstance(field, Field) else described.data(field), **grouping)


@verb
def _fit_by_road(fit: Description, grouping: Description, **options: Any) -> Reply:
    return road_table(described.fit(fit).predict(**options), **grouping)


@verb
def _krige_by_road(problem: Description, grouping: Description, **options: Any) -> Reply:
    return road_table(krige(**described.kriging_arguments(problem), **options), **grouping)
