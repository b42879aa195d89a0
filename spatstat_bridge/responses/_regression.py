"""Counts regressed on covariates alone, with no field: where a fit starts, and whether it can end."""

from __future__ import annotations

import numpy as np

from .._support.checks import Array
from ._shapes import BetaShape, Shape

_STEPS = 25


def regress(shape: Shape, design: Array, offset: Array) -> tuple[Array, Array]:
    """The fitted values on the scale of the link, by Newton's method, and the last step that they took."""
    weight = np.sqrt(shape.curvature(shape.centre))
    fitted = offset + design @ np.linalg.lstsq(design * weight[:, None], (shape.centre - offset) * weight)[0]
    for _ in range(_STEPS):
        weight = np.sqrt(shape.curvature(fitted)).clip(1e-10)
        step = design @ np.linalg.lstsq(design * weight[:, None], shape.slope(fitted) / weight)[0]
        if np.abs(step).max() < 1e-4:
            break
        height, length = shape.logarithm(fitted).sum(), 1.0
        while length > 1e-12 and not shape.logarithm(fitted + length * step).sum() >= height:
            length /= 2
        fitted = fitted + length * step
    return fitted, step


def separated(counts: Array, most: Array, design: Array) -> Array:
    """The counts that the mean can fit ever better by going to infinity, at no cost to the others.

    That depends only on which counts are at an end of their range, so a tame regression with the same ends tells.
    """
    ends = BetaShape((counts > 0).astype(float), (counts < most).astype(float))
    return np.abs(regress(ends, design, np.zeros(len(counts)))[1]) > 0.1
