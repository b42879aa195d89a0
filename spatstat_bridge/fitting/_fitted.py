"""A fit's covariance, as functions of points."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._stored import stored_as
from .._support.checks import Array
from .._support.immutable import Immutable
from ..design._readings import Readings
from ..network._points import NetworkPoints, require_points

if TYPE_CHECKING:
    from ._result import Fit


class FittedParameter(Immutable):
    """A varying parameter. It is NaN where one of its covariates is missing. Stored pickles name this class."""

    def __init__(self, fit: Fit, name: str) -> None:
        self._fit, self._name = fit, name

    def __call__(self, points: NetworkPoints) -> Array:
        return self._at_readings(Readings(require_points(points, "points")), np.arange(len(points)))[:, 0]

    def _at_readings(self, readings: Readings, rows: Array) -> Array:
        problem = self._fit._problem
        require_points(readings.points, "points", problem.points.network)
        return problem.terms[self._name].at(readings, rows, self._fit._solution.theta[problem.spans[self._name]])

    def __reduce__(self) -> tuple[Any, ...]:
        return stored_as(FittedParameter, fit=self._fit, name=self._name)
