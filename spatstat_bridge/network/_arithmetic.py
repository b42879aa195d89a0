"""Arithmetic and numpy's ufuncs on Fields."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support.checks import culprits, warn

if TYPE_CHECKING:
    from ._field import Field

# A ufunc's result is a Field, and reads like the array of its values too.
_ARRAY_ATTRIBUTES = frozenset(
    name for name in dir(np.ndarray) if not name.startswith("_") and name not in ("base", "data", "ctypes", "flags")
)


def _unary(ufunc: np.ufunc) -> Callable[[Any], Any]:
    return lambda self: ufunc(self)


def _binary(ufunc: np.ufunc) -> tuple[Callable[[Any, Any], Any], Callable[[Any, Any], Any]]:
    return lambda self, other: ufunc(self, other), lambda self, other: ufunc(other, self)


class Arithmetic:
    """Site by site. Real results are Fields; masks and reductions are plain. `==` stays a test of identity."""

    __add__, __radd__ = _binary(np.add)
    __sub__, __rsub__ = _binary(np.subtract)
    __mul__, __rmul__ = _binary(np.multiply)
    __truediv__, __rtruediv__ = _binary(np.true_divide)
    __floordiv__, __rfloordiv__ = _binary(np.floor_divide)
    __mod__, __rmod__ = _binary(np.remainder)
    __pow__, __rpow__ = _binary(np.power)
    __matmul__, __rmatmul__ = _binary(np.matmul)
    __lt__, __gt__ = _binary(np.less)
    __le__, __ge__ = _binary(np.less_equal)
    __neg__, __pos__, __abs__ = _unary(np.negative), _unary(np.positive), _unary(np.absolute)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        written = [*options.get("out", ()), *(inputs[:1] if method == "at" else ())]
        if any(isinstance(each, Arithmetic) for each in written):
            raise TypeError("a Field is immutable; keep the result as a new one")
        site_by_site = method == "__call__" and ufunc.signature is None
        fields: list[Any] = [each for each in inputs if isinstance(each, Arithmetic)]
        if site_by_site:
            _require_alike(fields)
        arrays = [
            np.asarray(each) if isinstance(each, Arithmetic) or hasattr(each, "iloc") else each for each in inputs
        ]
        # An infinite result gets our own warning, which names the points.
        with np.errstate(divide="ignore", over="ignore") if site_by_site and not written else np.errstate():
            result = getattr(ufunc, method)(*arrays, **options)
        if not site_by_site or written:
            return result
        return tuple(_as_field(each, fields) for each in result) if ufunc.nout > 1 else _as_field(result, fields)

    def __len__(self: Any) -> int:
        return len(self._values)

    def __iter__(self: Any) -> Iterator[Any]:
        return iter(self._values)

    def __bool__(self) -> bool:
        return True

    def __getitem__(self: Any, index: Any) -> Any:
        """That part of the values."""
        return self._values[index]

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name not in _ARRAY_ATTRIBUTES:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            return getattr(self._values, name)


def _require_alike(fields: list[Field]) -> None:
    first = fields[0]
    for other in fields[1:]:
        if other.network != first.network or not other.points._same_places(first.points):
            raise ValueError(
                "these Fields have different sites; put the second on those of the first with "
                "Field(first.points, second(first.points))"
            )
        if first.labels is not None and other.labels is not None and not first.labels.equals(other.labels):
            raise ValueError("these Fields' replicates have different labels; choose from each with .replicate()")


def _as_field(result: Any, fields: list[Field]) -> Any:
    # The Field that has replicates, and their labels, says the most about the result.
    like = max(fields, key=lambda field: (field.values.ndim, field.labels is not None))
    if result.dtype.kind != "f" or result.ndim > 2 or result.shape[-1] != len(like.points):
        return result
    if (infinite := np.isinf(result)).any():
        warn(f"the result is infinite at {culprits(infinite.T, 'point')}, and is NaN there")
        result = np.where(infinite, np.nan, result)
    return like._with_values(result, name=None, method=None)
