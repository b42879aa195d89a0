"""Replicates that miss different sites, from the one factor of all the sites.

With P the precision and m a replicate's missing sites, those have the covariance C = P[m, m]⁻¹ given the rest.
Filled in with their conditional mean, the replicate has the quadratic form of its observed part, whose log
determinant is the whole one's less that of C. So a replicate costs the cube of its gaps, not of its sites.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._support.checks import Array
from .._support.grouping import equal_rows, members
from ._linear_algebra import Matrix, cholesky_in_place, dense_block, inverse_from_factor, solve_lower
from ._solver import Factor

_FEW_ENTRIES = 2**22


class Pattern(NamedTuple):
    missing: Array
    replicates: Array
    lower: Array  # the Cholesky factor of the precision among the missing
    linked: Array  # where that precision is not zero


class Gaps:
    """`missing` is (sites, replicates)."""

    def __init__(self, factor: Factor, missing: Array) -> None:
        self._factor, self._missing = factor, missing
        self._alike = [each for each in members(equal_rows(missing.T)) if missing[:, each[0]].any()]
        self._pattern_of = np.full(missing.shape[1], -1)  # each replicate's index among those
        for index, replicates in enumerate(self._alike):
            self._pattern_of[replicates] = index
        self._kept: list[Pattern] | None = None

    def patterns(self) -> Iterable[Pattern]:
        """Made afresh at each use, if keeping them all would take much memory, and several times the precision's."""
        if self._kept is not None:
            return self._kept
        entries = sum(int(self._missing[:, each[0]].sum()) ** 2 for each in self._alike)
        if entries > max(3 * self._factor.precision.size, _FEW_ENTRIES):
            return map(self._pattern, self._alike)
        self._kept = list(map(self._pattern, self._alike))
        return self._kept

    def _pattern(self, replicates: Array) -> Pattern:
        missing = np.flatnonzero(self._missing[:, replicates[0]])
        block = dense_block(self._factor.precision, missing, missing)
        linked = block != 0
        return Pattern(missing, replicates, cholesky_in_place(block), linked)

    def fill(self, columns: Array, owner: Array) -> tuple[Array, float]:
        """The columns, each with its owner's gaps filled, and what the gaps add to the log determinants."""
        filled, added = np.where(self._missing[:, owner], 0.0, columns), 0.0
        precision, pattern_of_column = self._factor.precision, self._pattern_of[owner]
        # Only the gaps' rows of P times the columns are needed. From a dense P they are quick to take.
        solved = None if isinstance(precision, np.ndarray) else self._factor.solve(filled)
        for index, (missing, replicates, lower, _) in enumerate(self.patterns()):
            own = np.flatnonzero(pattern_of_column == index)
            cells = np.ix_(missing, own)
            pull = precision[missing] @ filled[:, own] if solved is None else solved[cells]
            filled[cells] = -solve_lower(lower, solve_lower(lower, pull), transposed=True)
            added += 2 * len(replicates) * float(np.log(lower.diagonal()).sum())
        return filled, added

    def hidden_covariance(self) -> Matrix:
        """The sum of every replicate's C, where the precision is not zero."""
        precision = self._factor.precision
        if not sparse.issparse(precision):
            total = np.zeros(precision.shape)
            for missing, replicates, lower, _ in self.patterns():
                total[np.ix_(missing, missing)] += len(replicates) * inverse_from_factor(lower)
            return total
        parts = []
        for missing, replicates, lower, linked in self.patterns():
            row, column = np.nonzero(linked)
            parts.append((len(replicates) * inverse_from_factor(lower)[linked], missing[row], missing[column]))
        entries, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((entries, (rows, columns)), precision.shape)

    def variances(self, weights: Matrix) -> Array:
        """For each row of weights on the sites, and each replicate, the variance that comes from the gaps."""
        from . import _vecchia_loops as loops

        out = np.zeros((weights.shape[0], self._missing.shape[1]))
        by_site = weights if isinstance(weights, np.ndarray) else weights.tocsc()
        for missing, replicates, lower, _ in self.patterns():
            if isinstance(by_site, np.ndarray):
                forms = (solve_lower(lower, by_site[:, missing].T) ** 2).sum(axis=0)
            else:
                part, forms = by_site[:, missing].tocsr(), np.empty(len(out))
                loops.quadratic_forms(part.indptr, part.indices, part.data, inverse_from_factor(lower), forms)
            out[:, replicates] = forms[:, None]
        return out
