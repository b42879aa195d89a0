"""Exact tail-up fields, in one pass from the sources down."""

import numpy as np

from .._support.checks import Array
from .._support.compiled import compiled


@compiled
def run_downstream(first: Array, height: Array, last: Array, values: Array) -> None:
    """Turn standard normals into fields. The sites are in order of `first`, and then of height."""
    next_below = np.full(len(first), -1)
    for site in range(1, len(first)):
        below = site - 1
        while below >= 0 and first[site] >= last[below]:
            below = next_below[below]
        next_below[site] = below
    inflow, explained = np.zeros(values.shape), np.zeros(len(first))
    for site in range(len(first) - 1, -1, -1):
        below, own = next_below[site], np.sqrt(max(1 - explained[site], 0.0))
        correlation = np.exp(-abs(height[site] - height[below]))
        for j in range(values.shape[1]):
            values[site, j] = inflow[site, j] + own * values[site, j]
            if below >= 0:
                inflow[below, j] += correlation * values[site, j]
        if below >= 0:
            explained[below] += correlation**2
