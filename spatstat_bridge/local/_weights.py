"""Weights of the local likelihood, as functions of the resistance distance from the target."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._stored import Record
from .._support.audience import literal, term
from .._support.checks import Array, floats, whole

Weights = Callable[[Array], Any]

# Relative to the largest weight. Terms below this do not change a double.
_NEGLIGIBLE = 1e-16


def _chosen(bandwidth: Any) -> Any:
    if bandwidth is None:
        raise ValueError("these weights have no bandwidth; give one, or let fit_local() choose it")
    return bandwidth


@dataclass(frozen=True)
class CompactWeights(Record):
    """λ = max(1 - d/τ, 0). With no `tau`, `fit_local` chooses it."""

    tau: float | None = None

    def __post_init__(self) -> None:
        if self.tau is not None:
            self._require_positive("tau")

    def __call__(self, distance: Any) -> Array:
        return np.maximum(1 - np.asarray(distance) / _chosen(self.tau), 0)


@dataclass(frozen=True)
class GaussianWeights(Record):
    """λ = exp(-(d/η)²). With no `eta`, `fit_local` chooses it."""

    eta: float | None = None

    def __post_init__(self) -> None:
        if self.eta is not None:
            self._require_positive("eta")

    def __call__(self, distance: Any) -> Array:
        return np.exp(-((np.asarray(distance) / _chosen(self.eta)) ** 2))


@dataclass(frozen=True)
class NeighborWeights(Record):
    """λ = 1 for the k nearest observations and any tied with the last, else 0. With no `k`, it is chosen."""

    k: int | None = None

    def __post_init__(self) -> None:
        if self.k is not None:
            object.__setattr__(self, "k", whole(self.k, "k"))

    def __call__(self, distance: Any) -> Array:
        distance = np.asarray(distance)
        last = np.sort(distance)[: _chosen(self.k)].max(initial=0)
        return (distance <= last * (1 + 1e-12)).astype(float)


BUILT_IN = (CompactWeights, GaussianWeights, NeighborWeights)


def require_weights(weights: Any) -> Weights:
    if not callable(weights) or isinstance(weights, type):
        raise TypeError(
            f"weights must be {term('CompactWeights(tau), GaussianWeights(eta), NeighborWeights(k)')} or a function of "
            f"distance, not {literal(weights)}"
        )
    return weights


def weigh(weights: Weights, distance: Array) -> Array:
    """The weights of sorted distances, cut after the last that counts. Other components never count."""
    distance = distance[np.isfinite(distance)]
    if len(distance) == 0:
        return distance
    values = floats(weights(distance), "weights")
    if values.shape != distance.shape or not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError("the weights function must give one finite weight, zero or more, for each distance")
    counting = np.flatnonzero(values > _NEGLIGIBLE * values.max())
    return values[: counting.max(initial=-1) + 1]
