"""Generalized least squares for a mean that all the replicates share."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.checks import Array
from ..covariance._sites import Sites
from ..design._observations import Group
from ._dense import DenseFactor
from ._linear_algebra import LOG_2PI
from ._vecchia import VecchiaLikelihood


def factor_once(sites: Sites, neighbors: int | None) -> Any:
    """A dense or a Vecchia factor, which have the same methods."""
    return DenseFactor(sites) if neighbors is None else VecchiaLikelihood(sites.points, neighbors).factor(sites)


class LeastSquares:
    """`values` is (sites, replicates), with one factor for each group of replicates."""

    def __init__(self, factors: list[Any], groups: list[Group], values: Array, design: Array) -> None:
        self.factors, self.groups = factors, groups
        terms = design.shape[1]
        # Taking the level off first keeps the digits of data far from zero.
        level = np.linalg.lstsq(design, np.nanmean(values, axis=1))[0]
        centred = values - (design @ level)[:, None]
        whitened = [
            factor.whiten(np.hstack([design[rows], centred[np.ix_(rows, replicates)]]))
            for factor, (rows, replicates) in zip(factors, groups, strict=True)
        ]
        normal = sum((each.shape[1] - terms) * each[:, :terms].T @ each[:, :terms] for each in whitened)
        self.covariance = np.linalg.inv(normal)
        correction = self.covariance @ sum(each[:, :terms].T @ each[:, terms:].sum(axis=1) for each in whitened)
        self.coefficients = level + correction
        self.residuals = centred - (design @ correction)[:, None]
        self.squares = sum(
            ((each[:, terms:] - (each[:, :terms] @ correction)[:, None]) ** 2).sum() for each in whitened
        )
        constant = sum(
            len(replicates) * (len(rows) * LOG_2PI + factor.log_determinant)
            for factor, (rows, replicates) in zip(factors, groups, strict=True)
        )
        self.log_likelihood = float(-(constant + self.squares) / 2)
        self.restriction = float((terms * LOG_2PI - np.linalg.slogdet(normal)[1]) / 2)
