"""Verbs that make interactive maps. Each gives the text of a web page."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...io.gis._report import NetworkReport
from ...network._field import Field
from ...network._graph import LinearNetwork
from ...network._points import NetworkPoints
from ...network._shown import Explorable
from ...prediction._result import Prediction
from .. import _descriptions as described
from .._descriptions import Description
from ._cox import restored
from ._registry import verb


def _page(subject: Explorable, **options: Any) -> str:
    return subject.explore(**options).get_root().render()


def _as_measured(points: NetworkPoints | None, name: str | None) -> Field | NetworkPoints | None:
    """In R, points with one numeric mark measure what the map shows. In Python, that takes the same name."""
    if points is None or (marks := points.marks) is None or marks.shape[1] != 1:
        return points
    column = marks.iloc[:, 0]
    return Field(points, column.to_numpy(float), name=name) if column.dtype.kind in "iuf" else points


def _without_marks(prediction: Prediction) -> Prediction:
    """The grid's only marks are those that R added for the model, which tooltips should not show."""
    grid: dict[str, Any] = {"points": prediction.mean.points.with_marks(None)}
    mean, variance = (Field(**field._arguments() | grid) for field in (prediction.mean, prediction.variance))
    attached = {name: value for name, value in vars(prediction).items() if name in prediction._attachments}
    return Prediction(mean, variance, prediction.neighbors)._attach(**attached)


@verb
def _explore(
    subject: LinearNetwork | NetworkPoints | Field,
    observations: NetworkPoints | None,
    mark: str | None,
    options: Description,
) -> str:
    if not isinstance(subject, Field):
        return _page(subject, observations=observations, mark=mark, **options)
    name = options["label"] or "value"
    field = Field(subject.points, subject.values, name=name, method=subject.method)
    return _page(field, observations=_as_measured(observations, name), mark=mark, **options)


@verb
def _explore_fit(
    fit: Description,
    observations: Description | NetworkPoints | None,
    replicate: int,
    options: Description,
    **places: Any,
) -> str:
    shown = described.data(observations) if isinstance(observations, dict) else observations
    prediction = _without_marks(described.fit(fit).predict(**places))
    return _page(prediction, observations=shown, replicate=int(replicate), **options)


@verb
def _explore_cox(
    fit: Description, observations: NetworkPoints | bool | None, type: str | None, options: Description
) -> str:
    return _page(restored(fit), observations=False if observations is None else observations, type=type, **options)


@verb
def _explore_report(
    counts: dict[str, int],
    components: pd.DataFrame,
    places: pd.DataFrame,
    crs: str | None,
    unit: str | None,
    options: Description,
) -> str:
    """R keeps a report as tables, with loose segments in place of its network. Those are enough to draw it."""
    corners = ["x0", "y0", "x1", "y1"]
    ends = components[corners].to_numpy().reshape(-1, 2)
    attributes = components.drop(columns=corners)
    network = LinearNetwork(ends, np.arange(len(ends)).reshape(-1, 2), unit, crs, edge_data=attributes)
    marked = network.project(places[["x", "y"]].to_numpy(), places.drop(columns=["x", "y"]))
    entries: dict[str, Any] = {**counts, "z_dropped": False, "projected": None}
    return _page(NetworkReport(**entries)._attach(_places=marked), **options)
