"""How each of log a, log variance and log nugget depends on the fit's coefficients."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Array, one_of
from ..covariance._parameter import Parameter
from ..network._marks import side_by_side
from ..network._points import NetworkPoints
from ._covariates import Design, covariate_table, is_portable
from ._smooths import SmoothBasis

PARAMETERS = ("a", "variance", "nugget")
SMOOTH = "smooth"


def parse_varying(varying: Any) -> dict[str, list[Any]]:
    """Each varying parameter's list of terms: SMOOTH, or covariates."""
    if not isinstance(varying, Mapping):
        varying = dict.fromkeys([varying] if isinstance(varying, str) else varying or (), SMOOTH)
    parsed = {}
    for name, terms in varying.items():
        terms = list(terms) if isinstance(terms, list | tuple) else [terms]
        if not all(map(is_portable, terms)):
            raise TypeError(
                f"the covariates of {name} must be known anywhere on the network: give names of marks or edge "
                "attributes, Fields or functions of points"
            )
        parsed[one_of(name, PARAMETERS, "each entry of varying")] = terms
    return parsed


def is_smooth(term: Any) -> bool:
    return isinstance(term, str) and term == SMOOTH


class LogLinear:
    """log parameter = intercept + covariates + smooth, with the smooth centred on the data."""

    def __init__(
        self, name: str, terms: list[Any], points: NetworkPoints, basis: SmoothBasis | None, bumps: Any
    ) -> None:
        """`bumps` is the basis at the data's `points`."""
        self.name, self._covariates = name, [term for term in terms if not is_smooth(term)]
        self.basis = basis if any(map(is_smooth, terms)) else None
        table = self._table(points)
        self.design = Design(table, True, f"of {name}")
        self.fixed_count = len(self.design.names)
        self.matrix, self.level = self.design.matrix(table), np.full(self.fixed_count, -1)
        if self.basis is not None:
            self._centre = bumps.mean(axis=0)
            self.matrix = np.hstack([self.matrix, bumps - self._centre])
            self.level = np.append(self.level, np.repeat(np.arange(len(self.basis.counts)), self.basis.counts))

    @property
    def varies(self) -> bool:
        return len(self.level) > 1

    def _table(self, points: NetworkPoints) -> pd.DataFrame:
        table = covariate_table(None, points)
        for covariate in self._covariates:
            table = side_by_side(table, covariate_table(covariate, points))
        return table

    def at(self, points: NetworkPoints, coefficients: Array) -> Array:
        fixed, smooth = np.split(coefficients, [self.fixed_count])
        logarithm = self.design.matrix(self._table(points)) @ fixed
        if self.basis is not None:
            # Nothing supports a value beyond those at the data.
            at_data = self.matrix[:, self.fixed_count :] @ smooth
            logarithm += (self.basis.combine(points, smooth) - self._centre @ smooth).clip(at_data.min(), at_data.max())
        return np.exp(logarithm)


def fixed_parameter(name: str, value: Any) -> Parameter:
    return Parameter(value, name, "zero or more" if name == "nugget" else "positive")
