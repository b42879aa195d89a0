"""A quantity that may vary over the network: a number, a function of points, or a Field."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .._support.checks import Array, culprits, floats, is_number, positive
from ..network._field import Field
from ..network._points import NetworkPoints, require_points

Varying = float | Field | Callable[[NetworkPoints], Any]


@dataclass(frozen=True)
class Parameter:
    source: Any
    name: str
    sign: Literal["positive", "zero or more", "finite"] = "positive"

    def __post_init__(self) -> None:
        if isinstance(self.source, Field):
            if self.source.values.ndim != 1:
                raise ValueError(f"{self.name} is a Field with replicates; choose one with .replicate()")
            self._checked(self.source.values)
        elif is_number(self.source):
            if self.sign != "finite":
                positive(self.source, self.name, or_zero=self.sign != "positive")
            elif not np.isfinite(self.source):
                raise ValueError(f"{self.name} must be finite, not {self.source}")
        elif not callable(self.source):
            raise TypeError(
                f"{self.name} must be a number, a function of NetworkPoints or a Field, not "
                f"{type(self.source).__name__}; for values at sites use Field(points, values)"
            )

    def __call__(self, points: NetworkPoints) -> Array:
        require_points(points, "points")
        if is_number(self.source) or len(points) == 0:
            return np.full(len(points), float(self.source) if len(points) else 1.0)
        values = floats(self.source(points), f"the result of {self.name}")
        if values.shape not in ((), (len(points),), (len(points), 1)):
            raise ValueError(
                f"{self.name} must give one value for each of {len(points):,} points, not shape {values.shape}"
            )
        return self._checked(values.ravel() * np.ones(len(points)))

    def _checked(self, values: Array) -> Array:
        allowed = {"positive": values > 0, "zero or more": values >= 0, "finite": True}[self.sign]
        bad = ~(np.isfinite(values) & allowed)
        if bad.any():
            wanted = "finite" if self.sign == "finite" else f"{self.sign} and finite"
            raise ValueError(f"{self.name} must be {wanted}, but is {values[bad][0]:g} at {culprits(bad, 'point')}")
        return values

    def __str__(self) -> str:
        if is_number(self.source):
            return f"{self.source:g}"
        return "<Field>" if isinstance(self.source, Field) else "<function>"
