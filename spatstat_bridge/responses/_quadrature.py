"""Integrals against a normal density, alone or times a count's probability."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from ._shapes import Shape

# So many counts at a time keep the tables of nodes in the cache.
BLOCK = 1024
_DROP = 24.0  # in the logarithm, from the peak to either end of the nodes
_LEAST_VARIANCE = 1e-14


def unit_rule(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on (0, 1), as columns."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes[:, None] + 1) / 2, weights[:, None] / 2


def normal_rule(step: float, reach: float = 7.0) -> tuple[Array, Array]:
    """Evenly spaced nodes of a standard normal, as a column, and weights. They follow a step better than Hermite's."""
    nodes = step * np.arange(-round(reach / step), round(reach / step) + 1)
    weights = np.exp(-(nodes**2) / 2)
    return nodes[:, None], weights / weights.sum()


_NODES, _WEIGHTS = unit_rule(24)


class Tilted(NamedTuple):
    """A normal density times a shape: its integral, and a column of nodes and weights for its expectations."""

    log_integral: Array
    nodes: Array
    weights: Array

    def mean_of(self, values: Array) -> Array:
        return (self.weights * values).sum(axis=0)


def tilt(shape: Shape, mean: Array, variance: Array) -> Tilted:
    """Each side of the peak has its own nodes, since a count of zero cuts a wide normal off on one side only."""
    variance = np.maximum(variance, _LEAST_VARIANCE)
    peak = _peak(shape, mean, variance)

    def logarithm(step: Array) -> Array:
        return shape.logarithm(peak + step) - (peak - mean + step) ** 2 / (2 * variance)

    height, sides = logarithm(np.zeros(len(peak))), np.array([[-1.0], [1.0]])
    # The normal alone falls far enough by `far`. Halve the ratio's logarithm until the two nearly meet.
    near, far = np.minimum(1, (shape.curvature(peak) + 1 / variance) ** -0.5), np.sqrt(2 * _DROP * variance)
    for _ in range(8):
        middle = np.sqrt(near * far)
        inside = logarithm(sides * middle) > height - _DROP
        near, far = np.where(inside, middle, near), np.where(inside, far, middle)
    steps = np.vstack([-far[0] * _NODES, far[1] * _NODES])
    weights = np.vstack([far[0] * _WEIGHTS, far[1] * _WEIGHTS]) * np.exp(np.minimum(logarithm(steps) - height, 1))
    total = weights.sum(axis=0)
    return Tilted(height + np.log(total / np.sqrt(2 * np.pi * variance)), peak + steps, weights / total)


def _peak(shape: Shape, mean: Array, variance: Array) -> Array:
    """By Newton's method, or by bisection where that leaves the bracket or is slow."""
    centre = shape.centre
    low, high = np.minimum(mean, centre) - 50, np.maximum(mean, centre) + 50
    trust = shape.curvature(centre) * variance
    x, last_step = (mean + trust * centre) / (1 + trust), high - low
    for _ in range(200):
        slope, curvature = shape.slope(x) - (x - mean) / variance, shape.curvature(x) + 1 / variance
        step = slope / curvature
        moving = np.abs(step) > 1e-4 * np.minimum(1, curvature**-0.5)
        if not moving.any():
            break
        low, high = np.where(slope > 0, x, low), np.where(slope > 0, high, x)
        poor = (x + step < low) | (x + step > high) | (np.abs(step) > 0.7 * last_step)
        step = np.where(poor, (low + high) / 2 - x, step) * moving
        x, last_step = x + step, np.abs(step)
    return x
