"""The two shapes that a count's probability takes as a function of the field. Both are log-concave.

Their arrays have one entry for each count, and the field's values have a column for each.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._support.checks import Array

_LARGEST_EXPONENT = 300.0


def logistic(x: Array) -> Array:
    return 1 / (1 + np.exp(np.minimum(-x, _LARGEST_EXPONENT)))


def softplus(x: Array) -> Array:
    """log(1 + eˣ)."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


class GammaShape(NamedTuple):
    """exp(events · x − eˣ), over its peak. Normalized, it is the density of the logarithm of a gamma variable."""

    events: Array

    @property
    def centre(self) -> Array:
        """Near the peak, and finite when there is none."""
        return np.log(self.events + 0.5)

    @property
    def spread(self) -> Array:
        """Roughly that variable's standard deviation."""
        return np.sqrt(1 / self.events + 0.6 / self.events**2)

    def logarithm(self, x: Array) -> Array:
        # Measured from the peak, since for large counts the two terms all but cancel.
        reference = np.maximum(self.events, 1)
        beyond = np.minimum(x - np.log(reference), _LARGEST_EXPONENT)
        return self.events * beyond - reference * np.expm1(beyond) - (reference - self.events)

    def slope(self, x: Array) -> Array:
        """Of the logarithm."""
        return self.events - self.curvature(x)

    def curvature(self, x: Array) -> Array:
        """Minus the logarithm's second derivative."""
        return np.exp(np.minimum(x, _LARGEST_EXPONENT))

    def share_above(self, x: Array) -> Array:
        from scipy.special import gammaincc

        return gammaincc(self.events, self.curvature(x))


class BetaShape(NamedTuple):
    """pᵉᵛᵉⁿᵗˢ (1 − p)ᵒᵗʰᵉʳˢ, for p = logistic(x). Normalized, it is the density of the logit of a beta variable."""

    events: Array
    others: Array

    @property
    def centre(self) -> Array:
        return np.log((self.events + 0.5) / np.where(self.others > 0, self.others, 0.5))

    @property
    def spread(self) -> Array:
        return np.hypot(GammaShape(self.events).spread, GammaShape(self.others).spread)

    def logarithm(self, x: Array) -> Array:
        shared = (self.events + self.others) * np.log1p(np.exp(-np.abs(x)))
        return self.events * np.minimum(x, 0) - self.others * np.maximum(x, 0) - shared

    def slope(self, x: Array) -> Array:
        return self.events * logistic(-x) - self.others * logistic(x)

    def curvature(self, x: Array) -> Array:
        return (self.events + self.others) * logistic(x) * logistic(-x)

    def share_above(self, x: Array) -> Array:
        from scipy.special import betainc

        return betainc(self.others, self.events, logistic(-x))


Shape = GammaShape | BetaShape


def part_of(shape: Shape, index: Array | slice) -> Shape:
    return type(shape)(*(each[index] for each in shape))
