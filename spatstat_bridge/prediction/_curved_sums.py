"""The variance of a weighted sum of rates or probabilities, from that of weighted sums of the field.

Each point's function is a straight line in the field plus a remainder. The lines add up to one sum of the field.
The remainders are correlated only with each other, and less than the field is; they need its covariance in pairs.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._support.checks import Array
from ..responses._links import Curve

_LAGS_TAKEN_SINGLY = 4


def variances_of_curved_sums(
    curve: Curve, mean: Array, variance: Array, weights: Any, of_sums: Callable[[Any], Array]
) -> Array:
    """`mean` and `variance` are the field's at each point, and `of_sums` gives its variance for rows of weights."""
    weights = sparse.csr_array(weights, copy=True)
    weights.eliminate_zeros()
    weights.sort_indices()
    mean, variance, count = np.nan_to_num(mean), np.nan_to_num(variance), weights.shape[0]
    row, first, second, product = _pairs(weights)
    starts, ends = 2 * np.arange(len(row) + 1), np.column_stack([first, second]).ravel()
    differences = sparse.csr_array((np.tile([1.0, -1.0], len(row)), ends, starts), (len(row), len(mean)))
    slope = curve.slope(mean, variance)
    found = of_sums(sparse.vstack([weights @ sparse.diags_array(slope), differences], format="csr"))

    covariance = (variance[first] + variance[second] - found[count:]) / 2
    between = np.bincount(row, product * curve.beyond_linear(mean, variance, first, second, covariance), count)
    own = weights**2 @ (curve.moments(mean, variance)[1] - slope**2 * variance)
    return np.maximum(found[:count] + own + between, 0)


def _pairs(weights: Any) -> tuple[Array, Array, Array, Array]:
    """Pairs of a row's points: the row, the two points, and their weights' product times the pairs they stand for.

    Each point is paired with the one so many places on, around the row. Points come edge by edge, so the short
    lags matter most, and each is taken. One in the middle stands for each ever wider band of the longer ones.
    """
    sizes = np.diff(weights.indptr)
    row = np.repeat(np.arange(len(sizes)), sizes)
    size, start = sizes[row], weights.indptr[row]
    found, least = [(row[:0], row[:0], row[:0], np.zeros(0))], 1
    while len(entry := np.flatnonzero(size >= 2 * least)):
        band_end = least if least <= _LAGS_TAKEN_SINGLY else 2 * least - _LAGS_TAKEN_SINGLY
        most = np.minimum(band_end, size[entry] // 2)
        partner = start[entry] + (entry - start[entry] + (least + most) // 2) % size[entry]
        # A lag also stands for the same pairs the other way round, unless it is half the row.
        lags = 2 * (most - least + 1) - (2 * most == size[entry])
        product = lags * weights.data[entry] * weights.data[partner]
        found.append((row[entry], weights.indices[entry], weights.indices[partner], product))
        least = band_end + 1
    rows, first, second, products = map(np.concatenate, zip(*found, strict=True))
    return rows, first, second, products
