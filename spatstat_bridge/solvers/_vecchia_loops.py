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
def _factor_group(correlation: Array, group: Array, sd: Array, noise: Array, factor: Array) -> bool:
    """The lower Cholesky factor of a group's covariance, with its diagonal inverted."""
    entry = 0
    for i in range(len(group)):
        row, own = factor[i], sd[group[i]]
        for j in range(i):
            row[j] = (correlation[entry + j] * own * sd[group[j]] - _dot(row, factor[j], j)) * factor[j, j]
        remaining = own * own * (correlation[entry + i] if group[i] >= 0 else 1.0) + noise[group[i]] - _dot(row, row, i)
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
def innovation_rows(correlation: Array, groups: Array, sd: Array, noise: Array, rows: Array, factor: Array) -> bool:
    for g in range(len(groups)):
        if not _factor_group(correlation[g], groups[g], sd, noise, factor):
            return False
        _innovation(factor, rows[g])
    return True


@compiled_inner
def solve_groups(correlation: Array, groups: Array, sd: Array, noise: Array, right: Array, factor: Array) -> bool:
    for g in range(len(groups)):
        if not _factor_group(correlation[g], groups[g], sd, noise, factor):
            return False
        _forward(factor, right[g], len(factor))
        _backward(factor, right[g], len(factor))
    return True


@compiled_inner
def _unpack_moves(correlation: Array, moves: Array, g: int, group: Array, sd: Array, matrices: Array) -> None:
    """Each shape parameter's move, and then that of the scale, which is half the covariance."""
    shapes = len(moves)
    for parameter in range(shapes + 1):
        matrix, entry = matrices[parameter], 0
        for i in range(len(group)):
            for j in range(i + 1):
                scale = sd[group[i]] * sd[group[j]]
                if parameter < shapes:
                    matrix[j, i] = scale * moves[parameter, 1, g, entry + j]
                    matrix[i, j] = scale * moves[parameter, 0, g, entry + j]
                else:
                    matrix[i, j] = matrix[j, i] = scale * correlation[g, entry + j] / 2
            entry += i + 1


@compiled_inner
def score_terms(
    correlation: Array,
    moves: Array,
    groups: Array,
    sd: Array,
    noise: Array,
    pulls: Array,
    replicates: int,
    probes: Array,
    terms: Array,
    partners: Array,
    matrices: Array,
    vectors: Array,
) -> None:
    """terms[parameter, group, k, site] = wₖᵀ (∂Σ/∂ log parameter at that site) u, for the innovation row u.

    w₀, which `partners` gets, makes that the gradient. The squares over the other k add up to the information.
    The parameters are those of `moves`, the scale and the noise.
    """
    size, of_kernel = groups.shape[1], len(moves) + 1
    last = size - 1
    factor, u, w = matrices[of_kernel], vectors[of_kernel], vectors[of_kernel + 1]
    for g in range(len(groups)):
        group = groups[g]
        _factor_group(correlation[g], group, sd, noise, factor)
        _innovation(factor, u)
        _unpack_moves(correlation, moves, g, group, sd, matrices)
        for parameter in range(of_kernel):
            for i in range(size):
                vectors[parameter, i] = _dot(matrices[parameter, i], u, size)

        for k in range(terms.shape[2]):
            along_u = np.sqrt(0.5) if k == 1 else 0.0
            for j in range(size):
                w[j] = probes[g, k - 2, j] if k >= 2 and j < last else 0.0
            if k == 0:
                along_u = (_dot(u, pulls[g], size) - replicates) / 2
                for j in range(last):
                    w[j] = pulls[g, j]
                _forward(factor, w, last)
            _backward(factor, w, last)
            for j in range(size):
                w[j] += along_u * u[j]
                if k == 0:
                    partners[g, j] = w[j] if group[j] >= 0 else 0.0
            for parameter in range(of_kernel):
                for j in range(size):
                    moved = _dot(matrices[parameter, j], w, size)
                    terms[parameter, g, k, j] = w[j] * vectors[parameter, j] + u[j] * moved
            for j in range(size):
                terms[of_kernel, g, k, j] = w[j] * u[j] * noise[group[j]]


@compiled_inner
def quadratic_forms(starts: Array, columns: Array, entries: Array, matrix: Array, out: Array) -> None:
    """wᵀ M w for each row w of a sparse matrix."""
    for row in range(len(out)):
        total = 0.0
        for first in range(starts[row], starts[row + 1]):
            for second in range(starts[row], starts[row + 1]):
                total += entries[first] * entries[second] * matrix[columns[first], columns[second]]
        out[row] = total
