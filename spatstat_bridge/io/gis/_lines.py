"""Get straight segments out of geometries, graphs and tables."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._support.checks import Array, listed
from .._files import geo_module
from ..tables._headers import GEOMETRIES, IDENTIFIERS, LINKS, matching, numeric_columns, only, point_axes, segment_axes
from ..tables._reading import TableOptions
from ._crs import LON_LAT
from ._layers import Layer, open_layer

_LINE_TYPES, _COLLECTION_TYPES = (1, 2), (4, 5, 6, 7)  # shapely's codes
_SEGMENT_COLUMNS = "columns x0, y0, x1, y1 or WKT geometry (for from and to, give vertices= too)"


class Lines(NamedTuple):
    """Segments as pairs of rows of `xy`, each with its row of the layer."""

    xy: Array
    segments: Array
    row: Array
    layer: Layer
    not_lines: int = 0
    had_z: bool = False
    unused_vertices: int = 0


def read_lines(source: Any, vertices: Any, options: TableOptions) -> Lines:
    if isinstance(source, tuple) and len(source) == 2 and vertices is None:
        vertices, source = source
    if vertices is not None:
        return _from_vertices_and_edges(vertices, source, options)
    if isinstance(source, Path) and source.suffix.lower() == ".graphml":
        return _from_graph(_read_graphml(source))
    if hasattr(source, "nodes") and hasattr(source, "adj"):
        return _from_graph(source)

    def is_header(cells: list[str]) -> bool:
        return bool(segment_axes(cells) or matching(cells, GEOMETRIES))

    layer = open_layer(source, options, is_header, _SEGMENT_COLUMNS, "LineString").with_wkt()
    if layer.geometry is not None:
        return _from_geometry(layer)
    columns = list(layer.table.columns)
    axes = only(segment_axes(columns), columns, _SEGMENT_COLUMNS)
    xy = numeric_columns(layer.table, axes.columns, layer.noun).reshape(-1, 2)
    layer = layer._replace(table=layer.table.drop(columns=list(axes.columns)), crs=LON_LAT if axes.in_degrees else None)
    return Lines(xy, np.arange(len(xy)).reshape(-1, 2), np.arange(len(layer.table)), layer)


def _from_geometry(layer: Layer) -> Lines:
    shapely = geo_module("shapely")
    parts, row = np.asarray(layer.geometry), np.arange(len(layer.table))
    absent = int((shapely.is_missing(parts) | shapely.is_empty(parts)).sum())
    while np.isin(shapely.get_type_id(parts), _COLLECTION_TYPES).any():
        parts, parent = shapely.get_parts(parts, return_index=True)
        row = row[parent]
    present = ~(shapely.is_missing(parts) | shapely.is_empty(parts))
    is_line = np.isin(shapely.get_type_id(parts), _LINE_TYPES) & present
    if not is_line.any():
        kinds = sorted({part.geom_type for part in parts[present]})
        raise ValueError(f"a network is made of lines, but this source has only: {listed(kinds) or 'no geometry'}")
    xy, line = shapely.get_coordinates(parts[is_line], return_index=True)
    start = np.flatnonzero(line[1:] == line[:-1])
    others, had_z = absent + int((present & ~is_line).sum()), bool(shapely.has_z(parts).any())
    return Lines(xy, np.column_stack([start, start + 1]), row[is_line][line[start]], layer, others, had_z)


def _read_graphml(file: Path) -> Any:
    networkx = geo_module("networkx")
    try:
        return networkx.read_graphml(file, force_multigraph=True)
    except (networkx.NetworkXError, SyntaxError, ValueError, KeyError) as error:
        raise ValueError(f"{file.name} cannot be read as GraphML ({error}); export it again") from None


def _from_graph(graph: Any) -> Lines:
    """Nodes have x and y (or lon and lat, or pos), or are coordinates themselves. Edges may have a geometry."""
    shapely = geo_module("shapely")
    nodes, in_degrees = {}, False
    spelled: dict[tuple[str, ...], Any] = {}
    for node, data in graph.nodes(data=True):
        if (keys := tuple(data)) not in spelled:
            spelled[keys] = next(iter(point_axes(keys)), None)
        axes = spelled[keys]
        in_degrees |= bool(axes and axes.in_degrees)
        place = [data[name] for name in axes.columns] if axes else data.get("pos", node)
        if np.ndim(place) != 1 or len(place) < 2:
            raise ValueError(f"node {node!r} has no coordinates; give every node the attributes x and y")
        nodes[node] = float(place[0]), float(place[1])
    links = list(graph.edges(data=True))
    if not links:
        raise ValueError("the graph has no edges")
    records = pd.DataFrame([{"u": u, "v": v} | data for u, v, data in links], dtype=object)
    layer = Layer(records, "edge", crs=graph.graph.get("crs", LON_LAT if in_degrees else None)).with_wkt()
    geometry = shapely.linestrings(np.array([(nodes[u], nodes[v]) for u, v, _ in links]))
    if layer.geometry is not None:
        geometry = np.where(shapely.is_missing(layer.geometry), geometry, layer.geometry)
    table = pd.DataFrame({name: _graph_attribute(column) for name, column in layer.table.items()})
    lines = _from_geometry(layer._replace(table=table, geometry=geometry))
    # A stored geometry may be rounded, or run backwards. The graph says which nodes it really joins.
    rows, first = np.unique(lines.row, return_index=True)
    tips = np.column_stack([lines.segments[first, 0], lines.segments[np.append(first[1:], 0) - 1, 1]])
    ends = np.array([(nodes[links[row][0]], nodes[links[row][1]]) for row in rows])
    gaps = [np.abs(lines.xy[tips] - each).sum(axis=(1, 2)) for each in (ends, ends[:, ::-1])]
    lines.xy[tips] = np.where((gaps[1] < gaps[0])[:, None, None], ends[:, ::-1], ends)
    return lines._replace(unused_vertices=sum(degree == 0 for _, degree in graph.degree))


def _graph_attribute(column: pd.Series) -> pd.Series:
    """OSMnx holds lists among single values, and its GraphML holds everything as text."""
    text = column.dropna().astype(str)
    if text.isin(["True", "False"]).all():
        return text.eq("True").astype("boolean" if column.hasnans else bool).reindex(column.index)
    if text.str.fullmatch(r"-?(0|[1-9]\d{0,17})").all():
        return text.astype("int64").astype("Int64" if column.hasnans else "int64").reindex(column.index)
    if not text.str.match(r"0\d").any() and pd.to_numeric(text, errors="coerce").notna().all():
        return text.astype(object).astype(float).reindex(column.index)
    return text.reindex(column.index)


def _from_vertices_and_edges(vertices: Any, edges: Any, options: TableOptions) -> Lines:
    def opened(source: Any, names: list[str], is_header: Any, wanted: str) -> Layer:
        table = pd.DataFrame(source, columns=names) if isinstance(source, np.ndarray | list) else source
        return open_layer(table, options, is_header, wanted, "Point")

    nodes = opened(vertices, ["x", "y"], lambda cells: bool(point_axes(cells)), "columns x and y")
    layer = opened(edges, ["from", "to"], lambda cells: bool(matching(cells, LINKS)), "columns from and to")
    if layer.geometry is not None:
        return _from_geometry(layer)
    if nodes.geometry is not None:
        xy, crs = geo_module("shapely").get_coordinates(nodes.geometry), nodes.crs
    else:
        axes = only(point_axes(list(nodes.table.columns)), list(nodes.table.columns), "columns x and y")
        xy, crs = numeric_columns(nodes.table, axes.columns, nodes.noun), LON_LAT if axes.in_degrees else None
    if not (found := matching(layer.table.columns, LINKS)):
        raise ValueError(f"the edges have no columns from and to; they have: {listed(layer.table.columns, 12)}")
    ends = layer.table[list(found[0])].to_numpy()
    segments = _vertex_labels(nodes, ends).get_indexer(ends.ravel()).reshape(-1, 2)
    if (unknown := segments < 0).any():
        raise ValueError(
            f"the edges' {layer.name_rows(unknown.any(axis=1))}: there is no vertex {ends[unknown][0]}; add it"
        )
    unused = len(xy) - len(np.unique(segments))
    return Lines(xy, segments, np.arange(len(segments)), layer._replace(crs=crs), unused_vertices=unused)


def _vertex_labels(nodes: Layer, ends: Array) -> pd.Index:
    """An id column, or else row numbers: from 0 or, as R writes them, from 1."""
    if found := matching(nodes.table.columns, IDENTIFIERS):
        labels = pd.Index(nodes.table[found[0][0]])
        if labels.has_duplicates:
            raise ValueError(f"the vertices' {nodes.name_rows(labels.duplicated())}: the id is not unique; correct it")
        return labels
    count = len(nodes.table)
    from_zero, from_one = (ends == 0).any(), (ends == count).any()
    if not from_zero and not from_one:
        raise ValueError("the edges could count vertices from 0 or from 1; give the vertices a column called id")
    return pd.RangeIndex(count) + (0 if from_zero else 1)
