"""The terms of a kernel that have a simple sparse precision: rough Whittle-Matérn fields, and group effects.

A term is a vector of unknowns, whose precision is a sum of squares. A site reads one unknown, times its `sd`.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.grouping import equal_rows
from ..covariance._by_type import CopiedSites
from ..covariance._grouped import GroupedSites
from ..covariance._sites import Sites
from ..covariance.markov._mesh import Mesh
from ..covariance.markov._sites import MarkovSites
from ._squares import Rows, SquaresPattern

# In ranges. A shorter piece would cost a Cholesky factor too many digits, and this one already ties its ends.
_SHORTEST = 1e-9


def _original(term: Sites) -> Any:
    return term.original if isinstance(term, CopiedSites) else term


def has_simple_precision(sites: Sites) -> bool:
    fields = map(_original, sites.terms)
    return all(
        isinstance(each, GroupedSites) or (isinstance(each, MarkovSites) and each.stretch.alpha == 1) for each in fields
    )


class TermLayout:
    """`squares` are those of one copy, which has `size` unknowns. `unknown` is what each site reads, or -1."""

    def __init__(self, term: Sites, mesh: Mesh) -> None:
        self.mesh = mesh
        copy = equal_rows(term.copy) if isinstance(term, CopiedSites) else np.zeros(len(term), np.int64)
        if isinstance(field := _original(term), MarkovSites):
            unknown, self.size, self.squares = mesh.node, mesh.node_count, np.tile(mesh.ends.T, 2)
        else:
            unknown = equal_rows(field.group)
            self.size = int(unknown.max()) + 1
            self.squares = np.tile(np.arange(self.size), (2, 1))
        self.copies = int(copy.max()) + 1
        self.unknown = np.where(term.sd > 0, copy * self.size + unknown, -1)
        self.pattern = SquaresPattern([self.squares], self.size)

    @property
    def all_squares(self) -> Array:
        return np.hstack([self.squares + copy * self.size for copy in range(self.copies)])


class TermPrior:
    """One term's law, for given parameters. Arrays have the copies one above another."""

    def __init__(self, layout: TermLayout, term: Sites) -> None:
        self._layout, self._stretch = layout, getattr(_original(term), "stretch", None)
        if self._stretch is None:
            self._weights, growth = np.outer([1.0, 0.0], np.ones(layout.size)), np.zeros(layout.size)
        else:
            self._weights, growth = _piece_rows(self._stretch.lengths(layout.mesh))
        self.weights, self.growth = np.tile(self._weights, layout.copies), np.tile(growth, layout.copies)
        self._factor = layout.pattern.factor(layout.pattern.entries(0, self._weights))
        self.log_determinant = layout.copies * self._factor.log_determinant
        self.root = Rows(layout.all_squares, self.weights).matrix(layout.copies * layout.size)

    @property
    def leverages(self) -> Array:
        return np.tile(self._factor.covariances(0, self._weights).sum(axis=0), self._layout.copies)

    def solve(self, columns: Array) -> Array:
        return np.vstack([self._factor.solve(part) for part in np.split(columns, self._layout.copies)])

    def length_changes(self, design: Array) -> Array:
        """How the logarithm of the length of each square's piece moves with the coefficients of the range."""
        assert self._stretch is not None
        return np.tile(self._stretch.length_changes(self._layout.mesh, design), (2 * self._layout.copies, 1))


def _piece_rows(lengths: Array) -> tuple[Array, Array]:
    """The pieces' even rows and then their odd ones, and each row's growth with the logarithm of the length."""
    from ..covariance.markov import _piece_loops as loops

    rows, growth = np.zeros((2, len(lengths), 2)), np.empty((2, len(lengths)))
    loops.piece_rows(np.maximum(lengths, _SHORTEST), rows, growth)
    return np.ascontiguousarray(rows.reshape(-1, 2).T), (growth * (lengths > _SHORTEST)).ravel()
