"""Covariates, and the matrix that they make."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Array, culprits, floats, listed
from ..network._field import Field
from ..network._marks import as_table
from ..network._points import NetworkPoints

INTERCEPT = "intercept"


def _as_names(covariates: Any) -> list[str] | None:
    if isinstance(covariates, str):
        return [covariates]
    if isinstance(covariates, list | tuple) and all(isinstance(each, str) for each in covariates):
        return list(covariates)
    return None


def is_portable(covariates: Any) -> bool:
    """Whether the covariates can be worked out at any point, rather than being a table for the data."""
    if isinstance(covariates, Mapping):
        return all(callable(each) or isinstance(each, str) for each in covariates.values())
    return covariates is None or callable(covariates) or _as_names(covariates) is not None


def covariate_table(covariates: Any, points: NetworkPoints) -> pd.DataFrame:
    """From a table or matrix, names of marks or edge attributes, a function or Field, or a dict of them."""

    def at_points(source: Any) -> Any:
        return points.column(source) if isinstance(source, str) else source(points) if callable(source) else source

    if isinstance(covariates, Field):
        covariates = {covariates.name or "covariate": covariates}
    elif (names := _as_names(covariates)) is not None:
        covariates = dict(zip(names, names, strict=True))
    covariates = at_points(covariates)
    if isinstance(covariates, Mapping):
        covariates = {name: at_points(source) for name, source in covariates.items()}
    elif isinstance(covariates, pd.Series):
        covariates = covariates.to_frame("covariate" if covariates.name is None else covariates.name)
    elif covariates is not None and not isinstance(covariates, pd.DataFrame):
        covariates = pd.DataFrame(covariates).rename(columns=lambda column: f"covariate{column + 1}")
    table = as_table(covariates, len(points), "covariates", "points")
    return pd.DataFrame(index=range(len(points))) if table is None else table


class Design:
    """An intercept, numeric columns and contrasts of categories against their first level.

    Columns are standardized, which keeps the algebra well conditioned in any unit. `to_original` turns
    coefficients back.
    """

    def __init__(self, table: pd.DataFrame, intercept: bool, role: str) -> None:
        self.columns, self._intercept, self._role = list(table.columns), intercept, role
        self._levels = {
            name: list(column.astype("category").cat.remove_unused_categories().cat.categories)
            for name, column in table.items()
            if not pd.api.types.is_numeric_dtype(column)
        }
        self.names = [INTERCEPT] * intercept
        for name in self.columns:
            if name in self._levels and len(self._levels[name]) > max(20, len(table) // 2):
                raise ValueError(
                    f"covariate {name!r} is not numeric and has {len(self._levels[name]):,} different values; "
                    "convert it to numbers, or leave it out"
                )
            self.names += (
                [f"{name}[{level}]" for level in self._levels[name][1:]] if name in self._levels else [str(name)]
            )
        raw = self._raw(table)
        self.to_original = np.eye(len(self.names))
        if len(self.names) > 1:
            centre, scale = raw.mean(axis=0), raw.std(axis=0)
            constant = scale[1:] <= 1e-13 * np.abs(centre[1:])
            if constant.any():
                raise ValueError(
                    f"covariate {self.names[1 + constant.argmax()]!r} {role} is constant, so it is collinear with "
                    "the intercept that is always included; leave it out"
                )
            self.to_original[1:, 1:] /= scale[1:]
            self.to_original[0, 1:] = -centre[1:] / scale[1:]
            self._check_rank(raw @ self.to_original)

    def _check_rank(self, matrix: Array) -> None:
        if len(matrix) < matrix.shape[1]:
            raise ValueError(
                f"too few observations: {len(matrix)} sites for {matrix.shape[1]} coefficients {self._role}; "
                "use fewer covariates"
            )
        _, singular, directions = np.linalg.svd(matrix, full_matrices=False)
        if singular[-1] < 1e-7 * singular[0]:
            involved = [repr(name) for name, part in zip(self.names, directions[-1], strict=True) if abs(part) > 1e-5]
            raise ValueError(f"the covariates {listed(involved, 8)} {self._role} are collinear; leave one out")

    def _raw(self, table: pd.DataFrame) -> Array:
        blocks = [np.ones((len(table), int(self._intercept)))]
        for name in self.columns:
            if name not in table:
                raise ValueError(f"covariate {name!r} is needed {self._role}, but there are only: {listed(table, 8)}")
            column = table[name]
            if name in self._levels:
                codes = pd.Index(self._levels[name]).get_indexer(column.astype(object))
                if (codes < 0).any():
                    raise ValueError(
                        f"covariate {name!r} is {column[codes < 0].iloc[0]!r} at {culprits(codes < 0, 'point')}, "
                        f"but the data had only {listed(map(repr, self._levels[name]), 8)}; merge it with one of those"
                    )
                blocks.append((codes[:, None] == np.arange(1, len(self._levels[name]))).astype(float))
            else:
                blocks.append(floats(column, f"covariate {name!r}")[:, None])
                if (bad := ~np.isfinite(blocks[-1])).any():
                    raise ValueError(
                        f"covariate {name!r} is missing or not finite at {culprits(bad, 'point')}; fill it in"
                    )
        return np.hstack(blocks)

    def matrix(self, table: pd.DataFrame) -> Array:
        return self._raw(table) @ self.to_original
