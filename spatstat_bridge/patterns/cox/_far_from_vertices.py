"""A fitted kernel's covariance as a function of distance alone."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._support.checks import Array
from ...covariance._grouped import Grouped
from ...covariance._tail_up import TailUp
from ...fitting._result import Fit
from ...network._graph import LinearNetwork
from ._terms import JunctionRisks, OwnField


def covariance_along_a_line(fit: Fit, parameters: pd.Series, distances: Array) -> Array:
    """With every parameter at that one value, from the middle of a line whose ends are too far to matter."""
    reach = distances.max(initial=0) + 40 * max([1.0, *parameters[parameters.index.str.endswith("range")]])
    line = LinearNetwork([[-reach, 0], [reach, 0]], [[0, 1]])
    middle, others = line.points(0, 0.5), line.points(0, 0.5 + distances.ravel() / (2 * reach))
    total = np.zeros(distances.size)
    for each in fit._problem.kernel._with(**parameters.to_dict()).terms.values():
        kernel = each._kernel if isinstance(each, OwnField) else each
        if isinstance(kernel, Grouped):
            raise ValueError("a fit with groups has no pair correlation that depends on the distance alone")
        if isinstance(kernel, TailUp):
            kernel = kernel._with(weight=1, outlets=None)
        if distances.size and not isinstance(kernel, JunctionRisks):
            total += kernel(middle, others)[0]
    return total.reshape(distances.shape)
