"""A model evaluated at sites. The one place where the covariance formula is written."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.threads import spans, thread_each
from ..network._points import NetworkPoints, concatenate
from ..network.distance._resistance import resistance_distance
from ._families import Family


def correlation_and_slope(
    family: Family, distance: Array, first_a: Any, second_a: Any, slope: bool = False
) -> tuple[Array, Any]:
    """(√(a₁a₂)/α)^ν ρ(d/α) and, if asked, (√(a₁a₂)/α)^ν times ρ's slope. The a's broadcast."""
    alpha = (first_a + second_a) / 2
    ratio = distance / alpha
    correlation = family._correlation(ratio)
    derivative = family._slope(ratio, correlation) if slope else None
    if np.ndim(alpha) or first_a != second_a:
        overlap = (np.sqrt(first_a) * np.sqrt(second_a) / alpha) ** family._power
        correlation *= overlap
        derivative = derivative * overlap if slope else None
    return correlation, derivative


def one_if_constant(values: Array) -> Any:
    """The common value, which saves a pass over each matrix, or else the array."""
    return values[0] if len(values) and values.min() == values.max() else values


@dataclass(frozen=True)
class Sites:
    """Each row is one variable at one point. Its variance is `sd`² plus its nugget."""

    points: NetworkPoints
    a: Array
    sd: Array
    nugget: Array
    variable: Array
    family: Family
    coupling: Array  # β scaled to a unit diagonal

    def __len__(self) -> int:
        return len(self.a)

    def take(self, index: Any) -> Sites:
        columns = {name: getattr(self, name)[index] for name in ("points", "a", "sd", "nugget", "variable")}
        return replace(self, **columns)

    def without_nugget(self) -> Sites:
        return replace(self, nugget=np.zeros(len(self)))

    def between(self, rows: Any, others: Sites, columns: Any, distance: Array) -> Array:
        """Covariances, without the nugget, for indexes that broadcast to the shape of `distance`."""
        out, _ = correlation_and_slope(self.family, distance, self.a[rows], others.a[columns])
        out *= self.sd[rows] * others.sd[columns]
        if len(self.coupling) > 1:
            out *= self.coupling[self.variable[rows], others.variable[columns]]
        return out

    def matrix(self, others: Sites | None = None) -> Array:
        """With no others, the nugget is on the diagonal."""
        out = resistance_distance(self.points, None if others is None else others.points)
        columns = self if others is None else others
        common_a = one_if_constant(np.concatenate([self.a, columns.a]))

        def convert(span: slice) -> None:
            if np.ndim(common_a) or len(self.coupling) > 1:
                out[span] = self.between((span, None), columns, slice(None), out[span])
            else:
                correlation, _ = correlation_and_slope(self.family, out[span], common_a, common_a)
                np.multiply(correlation, self.sd[span, None] * columns.sd, out=out[span])

        def convert_many(block: slice) -> None:
            for span in pieces[block]:
                convert(span)

        # Pieces fit the cache; a thread takes several at a time.
        pieces = spans(len(self), 2**15 // max(1, len(columns)))
        thread_each(convert_many, spans(len(pieces), 16))
        if others is None:
            np.fill_diagonal(out, self.sd**2 + self.nugget)
        return out


def stack(parts: list[Sites]) -> Sites:
    names = ("a", "sd", "nugget", "variable")
    columns: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return replace(parts[0], points=concatenate([part.points for part in parts]), **columns)
