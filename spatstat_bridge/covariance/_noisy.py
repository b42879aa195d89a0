"""Any kernel with a nugget."""

from __future__ import annotations

from typing import Any

from .._stored import stored_as
from .._support.checks import Array
from .._support.immutable import Immutable
from ..network._points import NetworkPoints
from ._kernel import Kernel
from ._parameter import Parameter, Varying
from ._sites import Sites


class NoisyKernel(Immutable):
    """A kernel plus independent noise on each observation. A kernel's `with_nugget` makes one, and so does `fit`."""

    def __init__(self, kernel: Kernel, nugget: Varying | str) -> None:
        self._kernel, self._nugget = kernel, Parameter.nugget(nugget)

    @property
    def kernel(self) -> Kernel:
        """The covariance of the field itself."""
        return self._kernel

    def parameter(self, name: str, points: NetworkPoints) -> Array:
        """One of the kernel's parameters, or the nugget, at each point."""
        return self._nugget(points) if name == "nugget" else self._kernel.parameter(name, points)

    def variance(self, points: NetworkPoints) -> Array:
        """The field's variance at each point: that of all the terms, without the nugget."""
        return self._sites(points).variances.copy()

    def nugget(self, points: NetworkPoints) -> Array:
        """The nugget at each point."""
        return self._nugget(points)

    def __call__(self, points: NetworkPoints, others: NetworkPoints | None = None) -> Array:
        """The covariance matrix. With no `others`, the nugget is on its diagonal."""
        if others is None:
            return self._sites(points).matrix(noise=self._nugget(points))
        return self._kernel(points, others)

    @property
    def _noises(self) -> tuple[Parameter, ...]:
        return (self._nugget,)

    def _sites(self, points: NetworkPoints, or_missing: bool = False) -> Sites:
        return self._kernel._sites(points, or_missing)

    def _variable_sites(self, variable: int, points: NetworkPoints) -> Sites:
        return self._sites(points)

    def __reduce__(self) -> tuple[Any, ...]:
        return stored_as(NoisyKernel, kernel=self._kernel, nugget=self._nugget.source)

    def __repr__(self) -> str:
        kernel = repr(self._kernel) if len(self._kernel.terms) == 1 else f"({self._kernel!r})"
        return f"{kernel}.with_nugget({self._nugget})"
