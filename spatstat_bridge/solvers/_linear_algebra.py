"""Thin LAPACK calls that copy nothing they need not."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from scipy import sparse

from .._support.checks import Array

Matrix: TypeAlias = "Array | sparse.csr_array"


class SingularCovarianceError(np.linalg.LinAlgError):
    def __init__(self, *_: object) -> None:
        super().__init__(
            "the observations' covariance is singular to rounding: some are all but coincident, or a is far "
            "larger than the network; add a nugget"
        )


def cholesky_in_place(matrix: Array) -> Array:
    """The lower factor of a symmetric matrix, of which only the upper triangle is read, and overwritten."""
    from scipy.linalg.lapack import dpotrf

    factor, failed = dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
    if failed or not np.isfinite(factor.diagonal()).all():
        raise SingularCovarianceError
    return factor


def solve_lower(factor: Array, columns: Array, transposed: bool = False) -> Array:
    from scipy.linalg.blas import dtrsm, dtrsv

    if columns.shape[1] == 1:
        return dtrsv(factor, columns[:, 0], lower=True, trans=transposed)[:, None]
    return dtrsm(1.0, factor, columns, lower=True, trans_a=transposed)


def inverse_from_factor(factor: Array) -> Array:
    from scipy.linalg.lapack import dpotri

    inverse = dpotri(factor, lower=True)[0].T
    return np.where(np.tri(len(inverse), dtype=bool), inverse.T, inverse)


def dense_block(matrix: Matrix, rows: Array, columns: Array) -> Array:
    """A copy of part of an array or a sparse matrix. No column may be chosen twice."""
    if isinstance(matrix, np.ndarray):
        return matrix[np.ix_(rows, columns)]
    from . import _block_loops as loops

    slots, block = np.full(matrix.shape[1], -1), np.zeros((len(rows), len(columns)))
    slots[columns] = np.arange(len(columns))
    loops.copy_block(matrix.indptr, matrix.indices, matrix.data, rows, slots, block)
    return block


def unpack(packed: Array, size: int) -> Array:
    """A symmetric matrix from its lower triangle, packed row by row."""
    matrix, lower = np.empty((size, size)), np.tri(size, dtype=bool)
    matrix[lower] = matrix.T[lower] = packed
    return matrix
