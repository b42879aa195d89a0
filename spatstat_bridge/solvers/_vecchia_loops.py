"""Compiled algebra on many small groups of observations.

A padding index of -1 reads the last site's parameters. It is uncorrelated with the rest, so it has no effect.
"""

import numpy as np

from .._support.checks import Array
from .._support.compiled import compiled_inner, compiled_sum


@compiled_sum
def _dot(first: Array, second: Array, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += first[k] * second[k]
    return total


@compiled_inner
def _factor_group(correlation: Array, group: Array, sd: Array, nugget: Array, factor: Array) -> bool:
    """The lower Cholesky factor of a group's covariance, with its diagonal inverted."""
    entry = 0
    for i in range(len(group)):
        row, own = factor[i], sd[group[i]]
        for j in range(i):
            row[j] = (correlation[entry + j] * own * sd[group[j]] - _dot(row, factor[j], j)) * factor[j, j]
        remaining = own * own + nugget[group[i]] - _dot(row, row, i)
        if not remaining > 0:
            return False
        row[i] = 1 / np.sqrt(remaining)
        entry += i + 1
    return True


@compiled_inner
def _forward(factor: Array, vector: Array, count: int) -> None:
    for i in range(count):
        vector[i] = (vector[i] - _dot(factor[i], vector, i)) * factor[i, i]


@compiled_inner
def _backward(factor: Array, vector: Array, count: int) -> None:
    for i in range(count - 1, -1, -1):
        row, value = factor[i], vector[i] * factor[i, i]
        vector[i] = value
        for j in range(i):
            vector[j] -= value * row[j]


@compiled_inner
def _innovation(factor: Array, row: Array) -> None:
    """The last row of the inverse factor."""
    for j in range(len(row)):
        row[j] = j == len(row) - 1
    _backward(factor, row, len(row))


@compiled_inner
def innovation_rows(correlation: Array, groups: Array, sd: Array, nugget: Array, rows: Array, factor: Array) -> bool:
    for g in range(len(groups)):
        if not _factor_group(correlation[g], groups[g], sd, nugget, factor):
            return False
        _innovation(factor, rows[g])
    return True


@compiled_inner
def solve_groups(correlation: Array, groups: Array, sd: Array, nugget: Array, right: Array, factor: Array) -> bool:
    for g in range(len(groups)):
        if not _factor_group(correlation[g], groups[g], sd, nugget, factor):
            return False
        _forward(factor, right[g], len(factor))
        _backward(factor, right[g], len(factor))
    return True


@compiled_inner
def score_terms(
    correlation: Array,
    slope: Array,
    groups: Array,
    a: Array,
    sd: Array,
    nugget: Array,
    power: float,
    residuals: Array,
    replicates: int,
    probes: Array,
    terms: Array,
    matrices: Array,
    vectors: Array,
) -> None:
    """terms[parameter, group, k, site] = wₖᵀ (∂Σ/∂ log parameter at that site) u, for the innovation row u.

    w₀ makes that the gradient. The squares over the other k add up to the information.
    """
    size = groups.shape[1]
    last = size - 1
    factor, by_a, by_variance = matrices[0], matrices[1], matrices[2]
    u, w, a_moves_u, variance_moves_u = vectors[0], vectors[1], vectors[2], vectors[3]
    for g in range(len(groups)):
        group = groups[g]
        _factor_group(correlation[g], group, sd, nugget, factor)
        _innovation(factor, u)
        entry = 0
        for i in range(size):
            for j in range(i + 1):
                scale, share = sd[group[i]] * sd[group[j]], a[group[i]] / (a[group[i]] + a[group[j]])
                covariance, steepness = scale * correlation[g, entry + j], scale * slope[g, entry + j]
                by_a[i, j] = steepness * share + power * covariance * (0.5 - share)
                by_a[j, i] = steepness - by_a[i, j] if j < i else 0.0
                by_variance[i, j] = by_variance[j, i] = covariance / 2
            entry += i + 1
        for i in range(size):
            a_moves_u[i], variance_moves_u[i] = _dot(by_a[i], u, size), _dot(by_variance[i], u, size)

        for k in range(terms.shape[2]):
            along_u = np.sqrt(0.5) if k == 1 else 0.0
            for j in range(size):
                w[j] = probes[g, k - 2, j] if k >= 2 and j < last else 0.0
            if k == 0:
                along_u = -replicates / 2
                for column in range(residuals.shape[1]):
                    z = 0.0
                    for j in range(size):
                        z += u[j] * residuals[group[j], column]
                    along_u += z * z / 2
                    for j in range(last):
                        w[j] += z * residuals[group[j], column]
                _forward(factor, w, last)
            _backward(factor, w, last)
            for j in range(size):
                w[j] += along_u * u[j]
            for j in range(size):
                terms[0, g, k, j] = w[j] * a_moves_u[j] + u[j] * _dot(by_a[j], w, size)
                terms[1, g, k, j] = w[j] * variance_moves_u[j] + u[j] * _dot(by_variance[j], w, size)
                terms[2, g, k, j] = w[j] * u[j] * nugget[group[j]]
