"""Keep a Whittle-Matérn field's variance modest on short components, where its exponential is wanted.

On a component of length L far below the range, the field is one level with the variance 2α · range / L times its
usual one. A stub of road could so get a rate of e¹⁰⁰. There the variance is scaled by L / (2α · range).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._support.checks import Array
from ..covariance._kernel import Kernel
from ..network._graph import LinearNetwork
from ..network._points import NetworkPoints


def markov_terms(kernel: Kernel) -> dict[str, float]:
    """2α for each Whittle-Matérn term whose variance is estimated, by the prefix of its parameters' names."""
    prefixed = zip(kernel._prefixes, kernel.terms.values(), strict=True)
    free = [(prefix, term) for prefix, term in prefixed if term._parameters["variance"] is None]
    return {prefix: term._level_factor for prefix, term in free if term._level_factor}


def component_lengths(network: LinearNetwork) -> Array:
    return np.bincount(network.components[network.edges[:, 0]], network.lengths)


@dataclass(frozen=True)
class Damping:
    """The logarithm of the variance's factor at points. The longest component is never damped."""

    reach: float  # 2α times the range, from a first fit

    def __call__(self, points: NetworkPoints) -> Array:
        lengths = component_lengths(points.network)
        return np.log(np.minimum(1, lengths[points._component] / min(self.reach, lengths.max())))

    def count(self, network: LinearNetwork) -> int:
        """Of the components that it touches."""
        lengths = component_lengths(network)
        return int(((lengths > 0) & (lengths < min(self.reach, lengths.max()))).sum())
