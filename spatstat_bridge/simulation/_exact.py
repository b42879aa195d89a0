"""Exact simulation from a Cholesky factor."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from .._support.checks import Array
from .._support.memory import require_memory
from .._support.threads import serial_blas
from ..covariance._sites import Sites


def distinct_rows(sites: Sites) -> tuple[Array, Array]:
    """The first row of each set that must get one value, and each row's set."""
    label = pd.factorize(sites.points._site * len(sites.coupling) + sites.variable + 1j * sites.a)[0]
    return np.unique(label, return_index=True)[1], label


def simulate_exactly(sites: Sites, size: int, rng: np.random.Generator) -> Array:
    """Fields of unit variance, of shape (size, rows)."""
    from scipy.linalg import blas, lapack

    first, label = distinct_rows(sites)
    count = len(first)
    require_memory(1.1 * count**2, f"exact simulation at {count:,} sites", "use method = 'spectral'")
    unit = replace(sites.take(first).without_nugget(), sd=np.ones(count))
    normals = rng.standard_normal((size, count)).T
    with serial_blas():
        factor, failed = lapack.dpotrf(unit.matrix().T, lower=True, overwrite_a=True, clean=False)
        if failed:
            # Singular to rounding, as with a singular β or all but coincident sites. Pivoting finds the rank.
            del factor
            factor, pivots, rank, _ = lapack.dpstrf(unit.matrix().T, lower=True, overwrite_a=True)
            factor[:, rank:] = 0.0
            label = np.argsort(pivots)[label]
        values = blas.dtrmm(1.0, factor, normals, lower=True, overwrite_b=True)
    return values.T[:, label]
