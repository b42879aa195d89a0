"""Exact simulation from a Cholesky factor."""

from __future__ import annotations

import numpy as np

from .._support.checks import Array
from .._support.grouping import first_rows
from .._support.memory import require_memory
from .._support.threads import serial_blas
from ..covariance._sites import Sites


def simulate_exactly(sites: Sites, size: int, rng: np.random.Generator) -> Array:
    """Fields of unit variance, of shape (size, rows)."""
    from scipy.linalg import blas, lapack

    label = sites.standardized().identity()
    unit = sites.standardized().take(first_rows(label))
    count = len(unit)
    require_memory(1.1 * count**2, f"exact simulation at {count:,} sites", "use method = 'spectral'")
    normals = rng.standard_normal((size, count)).T
    with serial_blas():
        factor, failed = lapack.dpotrf(unit.upper_triangle(0.0).T, lower=True, overwrite_a=True, clean=False)
        if failed:
            # Singular to rounding, as with a singular β or all but coincident sites. Pivoting finds the rank.
            del factor
            factor, pivots, rank, _ = lapack.dpstrf(unit.upper_triangle(0.0).T, lower=True, overwrite_a=True)
            factor[:, rank:] = 0.0
            label = np.argsort(pivots)[label]
        values = blas.dtrmm(1.0, factor, normals, lower=True, overwrite_b=True)
    return values.T[:, label]
