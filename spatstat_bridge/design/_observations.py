"""Data made ready for inference: missing values set aside, and the mean's offset and design worked out."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Array, counted, culprits, instance, shown, warn
from ..covariance._parameter import Parameter
from ..network._field import Field
from ..network._points import NetworkPoints
from ._covariates import Design, covariate_table, is_portable

# Rows of the sites that some replicates share, and those replicates.
Group = tuple[Array, Array]


def groups_by_pattern(values: Array) -> list[Group]:
    """Replicates that miss the same sites can share a factorization. `values` is (sites, replicates)."""
    seen = ~np.isnan(values)
    if seen.all():
        return [(np.arange(values.shape[0]), np.arange(values.shape[1]))]
    label = pd.factorize(np.array([column.tobytes() for column in seen.T], dtype=object))[0]
    replicates = [np.flatnonzero(label == pattern) for pattern in range(label.max() + 1)]
    return [(np.flatnonzero(seen[:, each[0]]), each) for each in replicates if seen[:, each[0]].any()]


class Observations:
    """The sites that have a value, with `values` of shape (sites, replicates), less the known mean.

    An intercept is estimated when `mean` is None or there are covariates.
    """

    def __init__(self, data: Field, mean: Any = 0.0, covariates: Any = None, report: bool = True) -> None:
        self.data = instance(data, Field, "data", "make one with Field(points, values)")
        self._offset = Parameter(0.0 if mean is None else mean, "mean", "finite")
        self._covariates = covariates
        table = covariate_table(covariates, data.points)
        infinite = table.isin([np.inf, -np.inf]).any(axis=1).to_numpy()
        if infinite.any():
            raise ValueError(f"covariates are not finite at {culprits(infinite, 'point')}; correct them")
        values = np.atleast_2d(data.values).T.copy()
        values[table.isna().any(axis=1).to_numpy()] = np.nan
        missing = np.isnan(values)
        self.missing = int(missing.sum())
        if missing.all():
            raise ValueError("too few observations: data has no values, or all are missing")
        if self.missing and report:
            warn(
                f"{self.missing:,} of {values.size:,} values are missing, or lack a covariate, and were left out: "
                f"see {culprits(missing.any(axis=1), 'point')}"
            )
        self.rows = np.flatnonzero(~missing.all(axis=1))
        self.points, self.table = data.points[self.rows], table.iloc[self.rows].reset_index(drop=True)
        self.offset = self._offset(self.points)
        self.values = values[self.rows] - self.offset[:, None]
        self.design = Design(self.table, mean is None or not table.columns.empty, "of the mean")
        self.matrix = self.design.matrix(self.table)

    @property
    def count(self) -> int:
        return int((~np.isnan(self.values)).sum())

    def table_at(self, points: NetworkPoints, covariates: Any) -> pd.DataFrame:
        """The covariates at new points: as given, or found as they were for the data, or among the marks."""
        if covariates is not None and not self.design.columns:
            raise ValueError("covariates were given for the new points, but the data had none")
        if covariates is None and not is_portable(self._covariates):
            try:
                return covariate_table([str(name) for name in self.design.columns], points)
            except ValueError:
                raise ValueError(f"give the covariates {self.design.columns} at the new points too") from None
        table = covariate_table(self._covariates if covariates is None else covariates, points)
        if isinstance(covariates, np.ndarray):
            if table.shape[1] != len(self.design.columns):
                raise ValueError(f"covariates need {len(self.design.columns)} columns, not {table.shape[1]}")
            table.columns = self.design.columns
        return table

    def mean_at(self, points: NetworkPoints, table: pd.DataFrame) -> tuple[Array, Array]:
        """The known part of the mean, and the design of the rest."""
        return self._offset(points), self.design.matrix(table)

    def as_field(self, values: Array, name: str) -> Field:
        """Lay (sites, replicates) out like the data, with NaN where that has no value."""
        full = np.full((len(self.data.points), values.shape[1]), np.nan)
        full[self.rows] = values
        return Field(self.data.points, full.T.reshape(self.data.values.shape), name=name)

    def residual_variance(self) -> float:
        """Around the least-squares mean. Raises when nothing is left to model."""
        site, _ = np.nonzero(~np.isnan(self.values))
        observed = self.values[~np.isnan(self.values)]
        residuals = observed - self.matrix[site] @ np.linalg.lstsq(self.matrix[site], observed)[0]
        if np.ptp(residuals) <= 1e-13 * np.abs(observed).max():
            cause = "the covariates explain the data exactly" if self.design.columns else "the data are constant"
            raise ValueError(f"{cause}, so there is no covariance to estimate")
        return float(np.mean(residuals**2))

    def require_enough(self, parameters: int) -> None:
        needed, sites = parameters + self.matrix.shape[1] + 2, int(self.points._site.max()) + 1
        if self.count < needed or sites < 3:
            raise ValueError(
                f"too few observations: {counted(self.count, 'value')} at {counted(sites, 'site')}, "
                f"where this model needs at least {needed} values at 3 sites"
            )

    def require_distinct(self, nugget: Any) -> None:
        """Two observations of one site with no noise make the covariance singular."""
        exact = np.broadcast_to(nugget, len(self.points)) == 0
        for rows, _ in groups_by_pattern(self.values):
            rows = rows[exact[rows]]
            site = self.points._site[rows]
            repeated = pd.Index(site).duplicated()
            if repeated.any():
                pair = self.rows[rows[site == site[repeated][0]][:2]]
                raise ValueError(
                    f"observations {shown(pair[0])} and {shown(pair[1])} are coincident "
                    f"({counted(int(repeated.sum()), 'repeat')} in all), which is impossible without a nugget; "
                    "give a positive nugget, estimate one with nugget=None, or average the repeats"
                )
