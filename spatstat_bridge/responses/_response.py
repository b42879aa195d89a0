"""What a response is: the law of one observation, given the field at its site. It knows nothing of networks."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from .._support.checks import Array


class Response(ABC):
    """In each method the field is normal, with a `mean` and a `variance` that is zero if it is known."""

    @abstractmethod
    def log_density(self, observed: Array, mean: Array, variance: Array) -> Array:
        """Of each observation."""

    @abstractmethod
    def crps(self, observed: Array, mean: Array, variance: Array) -> Array:
        """The continuous ranked probability score of each observation."""

    @abstractmethod
    def interval(self, mean: Array, variance: Array, level: float) -> tuple[Array, Array]:
        """The ends of a central interval for an observation."""

    @abstractmethod
    def draw(self, field: Array, rng: np.random.Generator) -> Array:
        """Observations, given the field's values."""
