"""Compiled moves of entries between a front and its children."""

import numpy as np

from .._support.checks import Array
from .._support.compiled import compiled, compiled_inner


@compiled_inner
def add_lower(update: Array, places: Array, matrix: Array) -> None:
    """`places` increase, so a lower triangle goes into the lower triangle."""
    for i in range(len(places)):
        row = matrix[places[i]]
        for j in range(i + 1):
            row[places[j]] += update[i, j]


@compiled
def block_of(matrix: Array, places: Array) -> Array:
    out = np.empty((len(places), len(places)))
    for i in range(len(places)):
        row = matrix[places[i]]
        for j in range(len(places)):
            out[i, j] = row[places[j]]
    return out
