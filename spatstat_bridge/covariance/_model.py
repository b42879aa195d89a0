"""The non-stationary covariance of a scalar field."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._stored import stored_as
from .._support.checks import Array, floats, is_number
from .._support.immutable import Immutable
from ..network._points import NetworkPoints, require_points
from ._families import Cauchy, Family, require_family
from ._parameter import Parameter, Varying
from ._sites import Sites

DEFAULT_FAMILY = Cauchy()


class Covariance(Immutable):
    """K(s, t) = √(b(s) b(t)) ∫ (α + w d)^(-½) dF(w), with α = (a(s) + a(t))/2 and d the resistance distance.

    Each of `a`, `variance`, `b` and `nugget` is a number, a function of NetworkPoints or a Field.

    Parameters
    ----------
    a
        Sets how far the correlation reaches, in units of length. See `practical_range`.
    variance
        K(s, s), which is b(s) F(0, ∞) / √a(s). The default is 1.
    family
        The mixing measure F. For ``Cauchy(shape=ν)`` every ½ above becomes ν.
    nugget
        The variance of independent noise on each observation.
    b
        In place of `variance`.
    """

    def __init__(
        self,
        a: Varying,
        variance: Varying | None = None,
        family: Family = DEFAULT_FAMILY,
        nugget: Varying = 0.0,
        *,
        b: Varying | None = None,
    ) -> None:
        if variance is not None and b is not None:
            raise ValueError("give variance or b, not both: each determines the other")
        self._a = Parameter(a, "a")
        self._scale = (
            Parameter(b, "b") if b is not None else Parameter(1.0 if variance is None else variance, "variance")
        )
        self._family = require_family(family)
        self._nugget = Parameter(nugget, "nugget", "zero or more")

    @property
    def family(self) -> Family:
        """The correlation family."""
        return self._family

    def a(self, points: NetworkPoints) -> Array:
        """a at each point."""
        return self._a(points)

    def variance(self, points: NetworkPoints) -> Array:
        """The field's variance at each point, without the nugget."""
        return self._scale(points) if self._scale.name == "variance" else self._sites(points).sd ** 2

    def b(self, points: NetworkPoints) -> Array:
        """b at each point."""
        scale = self._scale(points)
        return scale if self._scale.name == "b" else scale * self._b_per_variance(self._a(points))

    def nugget(self, points: NetworkPoints) -> Array:
        """The nugget at each point."""
        return self._nugget(points)

    def __call__(self, points: NetworkPoints, others: NetworkPoints | None = None) -> Array:
        """The covariance matrix. With no `others`, the nugget is on its diagonal."""
        sites = self._sites(points)
        return sites.matrix(None if others is None else self._sites(require_points(others, "others", points.network)))

    def local_correlation(self, distance: Any, points: NetworkPoints | None = None) -> Array:
        """Correlation against distance near each point: a row for each. A constant a needs no points."""
        distance, a = floats(distance, "distance"), self._local_a(points)
        return self._family.correlation(distance, np.reshape(a, np.shape(a) + (1,) * distance.ndim))

    def practical_range(self, points: NetworkPoints | None = None, level: float = 0.05) -> Array:
        """The resistance distance at which the local correlation falls to `level`: 399 a/η for `Cauchy`."""
        return self._family.practical_range(self._local_a(points), level)

    def _local_a(self, points: NetworkPoints | None) -> Any:
        if points is not None:
            return self._a(points)
        if not is_number(self._a.source):
            raise ValueError("a varies over the network, so say at which points")
        return self._a.source

    def _b_per_variance(self, a: Array) -> Array:
        return a**self._family._power / self._family._mass

    def _sites(self, points: NetworkPoints) -> Sites:
        a, scale = self._a(points), self._scale(points)
        sd = np.sqrt(scale if self._scale.name == "variance" else scale / self._b_per_variance(a))
        variable = np.zeros(len(a), np.int64)
        return Sites(points.with_marks(None), a, sd, self._nugget(points), variable, self._family, np.ones((1, 1)))

    def _variable_sites(self, variable: int, points: NetworkPoints) -> Sites:
        return self._sites(points)

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = {part.name: part.source for part in (self._a, self._scale, self._nugget)}
        return stored_as(Covariance, **arguments | {"family": self._family})

    def __repr__(self) -> str:
        return (
            f"Covariance(a={self._a}, {self._scale.name}={self._scale}, family={self._family!r}, nugget={self._nugget})"
        )
