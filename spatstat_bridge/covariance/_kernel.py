"""What fitting, kriging and simulation ask of a kernel. It knows nothing of data, noise or solvers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple, Self

from .._stored import stored_as
from .._support.audience import term
from .._support.checks import Array
from .._support.immutable import Immutable
from ..network._points import NetworkPoints, require_points
from ._parameter import Parameter, Varying
from ._sites import Sites

NO_NOISE = Parameter.nugget(0.0)


class Scale(NamedTuple):
    """Where to look for a parameter. All but the first are factors of the `typical` value."""

    typical: float
    starts: tuple[float, ...]
    least: float
    most: float


class Ridge(NamedTuple):
    """As `reach` grows past the sites' extent, data come to fix only `height` / `reach` ** `power`."""

    reach: str
    height: str
    power: float
    # Beyond this factor of the typical reach, a minute smooth in either parameter moves the covariance a lot.
    steady_until: float


class Kernel(Immutable, ABC):
    """Named positive parameters, each a number, a function of points, a Field, or None to be estimated.

    A subclass takes its parameters and settings as keywords of its constructor.
    """

    _ridge: Ridge | None = None
    _noises: ClassVar[tuple[Parameter, ...]] = (NO_NOISE,)

    def __init__(self, parameters: dict[str, Varying | None], **settings: Any) -> None:
        self._parameters = {name: None if each is None else Parameter(each, name) for name, each in parameters.items()}
        self._settings = settings

    @abstractmethod
    def _at(self, points: NetworkPoints, values: dict[str, Array]) -> Sites:
        """The kernel at points, given each parameter's values there."""

    @abstractmethod
    def _scales(self, points: NetworkPoints, variance: float) -> dict[str, Scale]:
        """For each parameter, given the sites and the variance of the data."""

    @abstractmethod
    def _with_noise(self, nugget: Varying) -> Any:
        """The model of observations of this kernel's field."""

    def __call__(self, points: NetworkPoints, others: NetworkPoints | None = None) -> Array:
        """The covariance matrix, once no parameter is None."""
        sites = self._sites(points)
        return sites.matrix(None if others is None else self._sites(require_points(others, "others", points.network)))

    def _sites(self, points: NetworkPoints, or_missing: bool = False) -> Sites:
        values = {}
        for name, parameter in self._parameters.items():
            if parameter is None:
                raise ValueError(
                    f"the kernel's {name} is {term('None')}; give it a value, or estimate it with {term('fit()')}"
                )
            values[name] = parameter(points, or_missing)
        return self._at(points.with_marks(None), values)

    def _variable_sites(self, variable: int, points: NetworkPoints) -> Sites:
        return self._sites(points)

    def _arguments(self) -> dict[str, Any]:
        """The plain description, from which the constructor makes the kernel again."""
        return {name: each and each.source for name, each in self._parameters.items()} | self._settings

    def _with(self, **parameters: Any) -> Self:
        return type(self)(**self._arguments() | parameters)

    def __reduce__(self) -> tuple[Any, ...]:
        return stored_as(type(self), **self._arguments())

    def __repr__(self) -> str:
        parts = [f"{name}={each}" for name, each in self._parameters.items()]
        parts += [f"{name}={each!r}" for name, each in self._settings.items()]
        return f"{type(self).__name__}({', '.join(parts)})"
