"""Take our objects into the parts from which the shared R code builds spatstat's objects."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Array
from ..._support.hints import Crs
from ...network._field import Field
from ...network._geometry import Unit
from ...network._graph import LinearNetwork
from ...network._points import NetworkPoints
from ...patterns.summaries._envelope import Envelope
from ...patterns.summaries._result import SummaryFunction
from ._columns_to_r import column_to_r, doubles_to_r
from ._objects_from_r import R_ATTRIBUTES
from ._patterns_to_r import as_map, curve_items, envelope_items
from ._raster import DEFAULT_DIMYX, OnRaster, Raster, square_dimyx
from ._rvalue import RValue, character, named_list

# spatstat keeps a dense matrix of path lengths unless told not to. It is quick to make up to about here.
MOST_DENSE_VERTICES = 1000
_VECTORS = (list, tuple, range, np.ndarray, pd.Series, pd.api.extensions.ExtensionArray)


class ToR:
    """`sparse` and `pixels` override the defaults for networks and images."""

    def __init__(self, sparse: bool | None = None, pixels: int | None = None) -> None:
        self.networks: list[LinearNetwork] = []
        self._sparse, self._pixels = sparse, pixels

    def message(self, value: Any) -> RValue:
        body = self.value(value)
        return named_list({"value": body, "networks": RValue("list", [self.linnet(each) for each in self.networks])})

    def part(self, kind: str, **items: Any) -> RValue:
        return named_list({name: self.value(item) for name, item in items.items()}, part=character(kind))

    def value(self, value: Any) -> RValue | None:
        if value is None or isinstance(value, RValue):
            return value
        value = as_map(value)
        if isinstance(value, SummaryFunction):
            return self.part("fv", **curve_items(value))
        if isinstance(value, Envelope):
            return self.part("envelope", **envelope_items(value))
        if isinstance(value, LinearNetwork):
            return self.part("network", index=self._position(value) + 1)
        if isinstance(value, NetworkPoints):
            return self._lpp(value)
        if isinstance(value, Field):
            return self._linim(value)
        if isinstance(value, OnRaster):
            return self._on_raster(*value)
        if isinstance(value, pd.DataFrame):
            return self._table(value)
        if isinstance(value, Mapping):
            return named_list({str(name): self.value(item) for name, item in value.items()})
        if isinstance(value, bytes):
            return RValue("raw", np.frombuffer(value, np.uint8))
        if isinstance(value, list | tuple) and not (value and all(map(np.isscalar, value))):
            return RValue("list", [self.value(item) for item in value])
        if np.isscalar(value) or isinstance(value, _VECTORS):
            return _vector(value)
        raise TypeError(f"a {type(value).__name__} has no counterpart in R; for a result, pass its to_frame()")

    def _position(self, network: LinearNetwork) -> int:
        """Among those that travel. Equal networks may differ in their marks, so only the same one is shared."""
        for position, each in enumerate(self.networks):
            if each is network:
                return position
        self.networks.append(network)
        return len(self.networks) - 1

    def linnet(self, network: LinearNetwork) -> RValue:
        unit, window = network.unit or Unit("units", "unit"), network.window
        return self.part(
            "linnet",
            x=network.vertices[:, 0],
            y=network.vertices[:, 1],
            edges=network.edges + 1,
            xrange=window.xrange,
            yrange=window.yrange,
            rings=[{"x": ring[:, 0], "y": ring[:, 1]} for ring in window.rings],
            unit=(unit.singular, str(unit)),
            multiplier=unit.multiplier,
            sparse=len(network.vertices) > MOST_DENSE_VERTICES if self._sparse is None else bool(self._sparse),
            edge_data=network._edge_data,
            vertex_data=network._vertex_data,
            crs=crs_text(network.crs),
            source_crs=crs_text(network._source_crs),
        )

    def places(self, network: LinearNetwork, edge: Array, t: Array) -> tuple[Array, Array]:
        """seg and tp on the linnet that the network becomes."""
        return edge + 1, t

    def _lpp(self, points: NetworkPoints) -> RValue:
        seg, tp = self.places(points.network, points.edge, points.t)
        places = {"x": points.x, "y": points.y, "seg": seg, "tp": tp}
        return self.part(
            "lpp", network=points.network, marks=points._marks, snap_distance=points.snap_distance, **places
        )

    def _dimyx(self, network: LinearNetwork) -> tuple[int, int]:
        return DEFAULT_DIMYX if self._pixels is None else square_dimyx(network, self._pixels)

    def _linim(self, field: Field) -> RValue:
        return self._on_raster(field, self._dimyx(field.network))

    def _on_raster(self, field: Field, dimyx: tuple[int, int]) -> RValue:
        """A list of them, if the field has replicates. These share the raster, the samples and the interpolator."""
        count = len(np.atleast_2d(field.values))
        raster = Raster(field.network, dimyx, count)
        samples = raster.even_samples(field.points)
        samples_part = self._lpp(samples.with_marks(None))
        sampled = np.atleast_2d(field._or_missing(samples))
        parts = []
        for row, image in enumerate(raster.images(field)):
            replicate = field.replicate(row)
            # What R's image cannot hold rides along, to come back if the image is left unchanged.
            sites = replicate.points
            is_held = samples is field.points and sites._marks is None and sites.snap_distance is None
            part = self.part(
                "linim",
                image=image,
                samples=samples_part,
                values=sampled[row],
                sites=None if is_held else sites,
                site_values=replicate.values,
                name=field.name,
                method=field.method,
            )
            parts.append(part)
        return parts[0] if field.values.ndim == 1 else RValue("list", parts)

    def _table(self, table: pd.DataFrame) -> RValue:
        columns, notes = [], []
        for name, column in table.items():
            try:
                if not isinstance(name, str):
                    raise TypeError("R's column names are text; rename it")
                value, note = column_to_r(column)
            except (TypeError, ValueError) as error:
                raise type(error)(f"column {name!r}: {error}") from None
            columns.append(value)
            notes.append(note)
        return self.part(
            "table",
            names=character(*table.columns),
            columns=RValue("list", columns),
            notes=character(*notes),
            count=len(table),
            rows=character(*table.index) if len(table) and table.index.inferred_type == "string" else None,
            attributes=table.attrs.get(R_ATTRIBUTES),
        )


def _vector(value: Any) -> RValue:
    if isinstance(value, np.ndarray):
        flat = value.ravel(order="F")
        vector = doubles_to_r(flat) if flat.dtype.kind == "f" else _bare_vector(flat)
        if value.ndim > 1:
            vector.attributes["dim"] = RValue("integer", np.array(value.shape))
        return vector
    vector = _bare_vector([value] if np.isscalar(value) else value)
    if isinstance(value, pd.Series) and value.index.inferred_type == "string":
        vector.attributes["names"] = character(*value.index)
    return vector


def _bare_vector(values: Any) -> RValue:
    """With no table to carry a note, numbers that became text would be taken for text."""
    vector, note = column_to_r(values)
    if note == "integer" and vector.type == "character":
        raise ValueError(
            "R's numbers cannot hold whole numbers beyond 2**53 exactly; "
            "convert them to text or floats, or pass them as a column of a DataFrame"
        )
    return vector


def crs_text(crs: Crs) -> str | None:
    if crs is None:
        return None
    return crs.to_wkt() if hasattr(crs, "to_wkt") else str(crs)
