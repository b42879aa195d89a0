"""What a response is: the law of one observation, given the field at its site. It knows nothing of networks."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from .._support.checks import Array


class Law(ABC):
    """Of something to predict. In each method the field is normal, with a `mean` and a `variance`."""

    is_bounded: ClassVar[bool] = False

    @abstractmethod
    def moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        """Its own mean and variance."""

    @abstractmethod
    def interval(self, mean: Array, variance: Array, level: float) -> tuple[Array, Array]:
        """The ends of a central interval."""

    @abstractmethod
    def exceedance(self, threshold: Array, mean: Array, variance: Array) -> Array:
        """The probability that it is above the threshold."""

    @abstractmethod
    def draw(self, field: Array, rng: np.random.Generator) -> Array:
        """Its values, given the field's."""


class Response(Law):
    """The law of an observation, which can be scored."""

    @abstractmethod
    def log_density(self, observed: Array, mean: Array, variance: Array) -> Array:
        """Of each observation."""

    @abstractmethod
    def crps(self, observed: Array, mean: Array, variance: Array) -> Array:
        """The continuous ranked probability score of each observation."""

    @abstractmethod
    def residuals(self, observed: Array, mean: Array, variance: Array) -> Array:
        """Standard normal if the law is right."""
