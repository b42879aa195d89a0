"""Intervals and scores of normal predictions."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from .._support.checks import Array, is_number


def normal_quantile(level: float) -> float:
    """How many standard deviations a central interval reaches."""
    if not is_number(level) or not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, as in 0.95, not {level!r}")
    return NormalDist().inv_cdf((1 + level) / 2)


def crps(error: Array, sd: Array) -> Array:
    """The continuous ranked probability score."""
    from scipy.special import erf

    z = error / sd
    return sd * (z * erf(z / np.sqrt(2)) + np.sqrt(2 / np.pi) * np.exp(-(z**2) / 2) - 1 / np.sqrt(np.pi))
