"""Arithmetic and numpy's ufuncs on Fields."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from types import EllipsisType
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias, cast, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._support.checks import Array
from .._support.hints import Selection
from .._support.wording import culprits, warn

if TYPE_CHECKING:
    from ._field import Field

# A ufunc's result is a Field, and reads like the array of its values too.
_ARRAY_ATTRIBUTES = frozenset(
    name for name in dir(np.ndarray) if not name.startswith("_") and name not in ("base", "data", "ctypes", "flags")
)


Index: TypeAlias = Selection | EllipsisType | None
Operand: TypeAlias = "ArrayLike | Arithmetic"
Operator: TypeAlias = "Callable[[Arithmetic, Operand], Field]"
Comparison: TypeAlias = "Callable[[Arithmetic, Operand], NDArray[np.bool_]]"
MatrixProduct: TypeAlias = "Callable[[Arithmetic, Operand], np.float64 | Array]"
Sign: TypeAlias = "Callable[[Arithmetic], Field]"


def _unary(ufunc: np.ufunc) -> Callable[[Any], Any]:
    return lambda self: ufunc(self)


def _on_the_left(ufunc: np.ufunc) -> Callable[[Any, Any], Any]:
    return lambda self, other: ufunc(self, other)


def _on_the_right(ufunc: np.ufunc) -> Callable[[Any, Any], Any]:
    return lambda self, other: ufunc(other, self)


class Arithmetic:
    """Site by site. Real results are Fields; masks and reductions are plain. `==` stays a test of identity."""

    _values: Array

    __add__: ClassVar[Operator] = _on_the_left(np.add)
    __radd__: ClassVar[Operator] = _on_the_right(np.add)
    __sub__: ClassVar[Operator] = _on_the_left(np.subtract)
    __rsub__: ClassVar[Operator] = _on_the_right(np.subtract)
    __mul__: ClassVar[Operator] = _on_the_left(np.multiply)
    __rmul__: ClassVar[Operator] = _on_the_right(np.multiply)
    __truediv__: ClassVar[Operator] = _on_the_left(np.true_divide)
    __rtruediv__: ClassVar[Operator] = _on_the_right(np.true_divide)
    __floordiv__: ClassVar[Operator] = _on_the_left(np.floor_divide)
    __rfloordiv__: ClassVar[Operator] = _on_the_right(np.floor_divide)
    __mod__: ClassVar[Operator] = _on_the_left(np.remainder)
    __rmod__: ClassVar[Operator] = _on_the_right(np.remainder)
    __pow__: ClassVar[Operator] = _on_the_left(np.power)
    __rpow__: ClassVar[Operator] = _on_the_right(np.power)
    __matmul__: ClassVar[MatrixProduct] = _on_the_left(np.matmul)
    __rmatmul__: ClassVar[MatrixProduct] = _on_the_right(np.matmul)
    __lt__: ClassVar[Comparison] = _on_the_left(np.less)
    __gt__: ClassVar[Comparison] = _on_the_right(np.less)
    __le__: ClassVar[Comparison] = _on_the_left(np.less_equal)
    __ge__: ClassVar[Comparison] = _on_the_right(np.less_equal)
    __neg__: ClassVar[Sign] = _unary(np.negative)
    __pos__: ClassVar[Sign] = _unary(np.positive)
    __abs__: ClassVar[Sign] = _unary(np.absolute)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        written = inputs[:1] if method == "at" else options.get("out", ())
        if any(isinstance(each, Arithmetic) for each in written):
            raise TypeError("a Field is immutable; keep the result as a new one")
        site_by_site = method == "__call__" and ufunc.signature is None
        fields: list[Any] = [each for each in inputs if isinstance(each, Arithmetic)]
        if site_by_site:
            _require_alike(fields)
        arrays = [_as_plain(each) for each in inputs]
        if not site_by_site or written:
            return getattr(ufunc, method)(*arrays, **options)
        # An infinite result gets our own warning, which names the points.
        with np.errstate(divide="ignore", over="ignore"):
            result = ufunc(*arrays, **options)
        return tuple(_as_field(each, fields) for each in result) if ufunc.nout > 1 else _as_field(result, fields)

    def __len__(self) -> int:
        return len(self._values)

    def __iter__(self) -> Iterator[np.float64 | Array]:
        return iter(self._values)

    def __bool__(self) -> bool:
        return True

    @overload
    def __getitem__(self, index: slice | list[int] | Array | tuple[slice, Index] | tuple[Index, slice]) -> Array: ...
    @overload
    def __getitem__(self, index: Index | tuple[Index, ...]) -> np.float64 | Array: ...
    def __getitem__(self, index: Index | tuple[Index, ...]) -> np.float64 | Array:
        """That part of the values."""
        return self._values[cast(Any, index)]  # numpy's stubs do not know pandas' masks

    # Hidden from type checkers. If they saw `__array__`, they would take np.exp(field) for a plain array.
    if not TYPE_CHECKING:

        def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
            return np.array(self._values, dtype=dtype, copy=copy)

        def __getattr__(self, name: str) -> Any:
            if name not in _ARRAY_ATTRIBUTES:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            return getattr(self._values, name)


def _as_plain(operand: Any) -> Any:
    """Sites are matched by position, so pandas must not align anything."""
    return np.asarray(operand) if isinstance(operand, Arithmetic) or hasattr(operand, "iloc") else operand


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
    combined = like._with_values(result, name=None, method=None)
    return combined if all(each._fills_maps for each in fields) else combined._only_on_its_edges()
