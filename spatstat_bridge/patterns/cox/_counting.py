"""A pattern as counts: one reading for each place and type, place by place, with its exposure and covariates."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._support.audience import term
from ..._support.checks import Array, counted, culprits, warn
from ...covariance._kernel import Kernel
from ...design._covariates import NO_INTERCEPT, OFFSET, offsets
from ...design._formula import covariates_with_formula
from ...design._observations import Observations
from ...design._snapshots import Snapshots
from ...network._field import Field
from ...network._marks import side_by_side
from ...network._points import NetworkPoints
from ._cells import Cells, normalized
from ._model import JUNCTION, CoxModel, naming_edges
from ._terms import AMOUNT, TYPE_CODE, ZONE, CellCounts


class Counting:
    """A stored fit brings the `snapshots` of what the user's functions gave."""

    def __init__(self, model: CoxModel, cells: Cells, snapshots: dict[str, Any] | None = None) -> None:
        self.model, self.cells, self.snapshots = model, cells, Snapshots(snapshots)
        self.codes = np.arange(model.type_count)
        parts = model.marked(cells.middles, self.codes, cells.degrees[cells.place_of_part])
        with naming_edges(parts):
            exposure = self.snapshots.get("exposure", model.exposure.source, lambda: model.exposure(parts, True))
            self._exposure = np.ravel(exposure)  # of each part and type
            if not (self._exposure > 0).any():
                raise ValueError("the exposure is zero or missing on the whole network; correct it")
            exposed = Field(parts, np.where(self._exposure > 0, 0.0, np.nan))
            covariates = covariates_with_formula(model.formula, model.covariates, exposed)
            self._trend = Observations(exposed, None, covariates, False, snapshots=self.snapshots)
        self._is_used = np.isin(np.arange(len(parts)), self._trend.rows)

        reading = (cells.place_of_part[:, None] * len(self.codes) + self.codes).ravel()
        of_parts = sparse.csr_array((np.ones(len(parts)), (reading, np.arange(len(parts)))))
        self.is_used = of_parts @ self._is_used > 0
        self.is_unexposed = of_parts @ (self._exposure != 0) == 0
        # A junction has the mean of its arms' exposures and covariates, and counts as one, whatever its zone's length.
        self.sizes = np.where(cells.degrees > 2, 1.0, cells.lengths).repeat(len(self.codes))
        self.amounts = self.sizes * (normalized(of_parts) @ np.where(self._is_used, self._exposure, 0.0))
        at_parts = self._columns(parts, self._trend.table)
        self._names = self._independent(at_parts[self._is_used])
        at_places = normalized(of_parts * self._is_used) @ np.nan_to_num(at_parts[self._names].to_numpy(float))
        self.table = pd.DataFrame(at_places, columns=self._names)

    def _columns(self, points: NetworkPoints, table: pd.DataFrame) -> pd.DataFrame:
        """The trend's columns as numbers, and then those that give each type and the junctions a level."""
        design, model = self._trend.design, self.model
        columns = pd.DataFrame(design._raw(table), columns=design.names)
        columns = columns.iloc[:, 1:] if design._intercept else columns.assign(**{NO_INTERCEPT: 0.0})
        columns[OFFSET] = offsets(table, len(points))[:, 0]
        levels = {
            f"{model.type_mark}[{label}]": points.column(model.type_mark) == label for label in (model.types or [])[1:]
        }
        if model.radius is not None:
            levels[JUNCTION] = points.column(JUNCTION)
        return columns.assign(**{name: each.astype(float) for name, each in levels.items() if name not in columns})

    def _independent(self, columns: pd.DataFrame) -> list[str]:
        """Without those of our levels that the user's terms already allow."""
        own = int(np.flatnonzero(columns.columns == OFFSET)[0]) + 1
        names, spanned = list(columns.columns[:own]), self._trend.matrix[:, 0]
        for name in columns.columns[own:]:
            level = columns[name].to_numpy()
            if np.abs(level - spanned @ np.linalg.lstsq(spanned, level)[0]).max() > 1e-6:
                names, spanned = [*names, name], np.column_stack([spanned, level])
        return names

    def table_at(self, points: NetworkPoints) -> tuple[pd.DataFrame, list[str]]:
        """The trend's columns at marked points, and why any are unknown."""
        table = self._trend.readings_at(points, None)[1]
        return self._columns(points, table)[self._names], self._trend.design.unknown(table, len(points))

    @cached_property
    def points(self) -> NetworkPoints:
        """Of the readings."""
        cells, types = self.cells, len(self.codes)
        zone = np.maximum(np.arange(len(cells)) - cells.cell_count + 1, 0).repeat(types)
        return with_own_marks(self.model.marked(cells.sites, self.codes, cells.degrees), self.codes, zone, self.amounts)

    @cached_property
    def shares(self) -> Any:
        """A sparse matrix of events × stretches. An event on a border is shared in proportion to the exposure."""
        touched, cells = self.cells.touched_by(self.model.events).tocoo(), self.cells
        part = cells.part[touched.col] * len(self.codes) + self.model.type_codes[touched.row]
        # An event in a zone belongs to the junction, whichever arm it is on.
        reading = cells.place[touched.col] * len(self.codes) + self.model.type_codes[touched.row]
        weights = np.where(
            cells.degrees[cells.place[touched.col]] > 2,
            self.is_used[reading],
            self._is_used[part] * np.nan_to_num(self._exposure[part]),
        )
        unexposed = np.bincount(touched.row, self._exposure[part] != 0) + np.bincount(touched.row, weights) == 0
        if unexposed.any():
            raise ValueError(
                f"the exposure is zero at {culprits(unexposed, 'event')}, where no event is possible; correct the "
                "exposure, or remove them"
            )
        return normalized(sparse.csr_array((touched.data * weights, (touched.row, touched.col)), touched.shape))

    @cached_property
    def counts(self) -> Array:
        """Of each reading."""
        shares = self.shares.tocoo()
        reading = self.cells.place[shares.col] * len(self.codes) + self.model.type_codes[shares.row]
        return np.bincount(reading, shares.data, len(self.is_used))

    def warn_of_gaps(self) -> None:
        lacking = (~self._is_used & (self._exposure != 0)).reshape(-1, len(self.codes)).any(axis=1)[self.cells.part]
        if lacking.any():
            share = self.cells.stretch_lengths[lacking].sum() / self.cells.lengths.sum()
            where = culprits(np.bincount(self.cells.edge, lacking) > 0, "edge")
            events = counted(int((self.shares.sum(axis=1) == 0).sum()), "event")
            warn(
                f"a covariate or the exposure is missing on {where}; that is {100 * share:.2g}% of the network, which "
                f"is left out with its {events}, and has {term('NaN')} for its intensity"
            )

    def arguments(self, counts: Array, kernel: Kernel, varying: Any) -> dict[str, Any]:
        """Those of the `Problem` of these counts."""
        if not counts.any():
            raise ValueError("a covariate or the exposure is missing at every event; fill it in")
        return {
            "data": Field(self.points, np.where(self.is_used, counts, np.nan)),
            "covariates": self.table,
            "kernel": kernel,
            "varying": varying,
            "response": CellCounts(AMOUNT),
            "max_iterations": self.model.arguments["max_iterations"],
        } | {"nugget": None, "mean": None, "reml": False}


def with_own_marks(points: NetworkPoints, codes: Array, zone: Any = 0, amounts: Any = 1.0) -> NetworkPoints:
    own = pd.DataFrame({TYPE_CODE: np.resize(codes, len(points)), ZONE: zone, AMOUNT: amounts})
    return points.with_marks(side_by_side(own, points._marks))
