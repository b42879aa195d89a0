"""What a prediction keeps in order to know how its errors are correlated."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._stored import Record
from .._support.checks import Array
from ..covariance._sites import Sites
from ..solvers._plan import Layout, Plan
from ..solvers._system import System
from ._targets import Targets


@dataclass(frozen=True, eq=False)
class PredictionErrors(Record):
    """Numbers only, with no factor and none of the user's functions, so a prediction stays small and can be pickled."""

    sites: Sites
    noise: Array
    design: Array
    seen: Array
    neighbors: int | None
    target_sites: Sites
    target_noise: Array
    target_design: Array

    @classmethod
    def of(cls, system: System, targets: Targets, rows: slice) -> PredictionErrors:
        of_data = system.sites, system.noise, system.design, system.plan.layout.seen, system.plan.neighbors
        return cls(*of_data, targets.sites.take(rows), targets.noise[rows], targets.design[rows])

    def of_sums(self, weights: Any) -> Array:
        """The error variance of weighted sums of the predictions, of shape (sums, replicates)."""
        usable = np.flatnonzero(self.target_sites.known() & (abs(weights).sum(axis=0) > 0))
        if not len(usable):
            return np.full((weights.shape[0], self.seen.shape[1]), np.nan)
        plan = Plan(Layout.with_known_noise(self.sites, self.seen, self.noise), self.neighbors or "all")
        # The errors depend on which values were seen, and not on what they were.
        system = System(plan, self.sites, self.noise, self.design, np.where(self.seen, 0.0, np.nan))
        weights = weights[:, usable]
        of_field = system.errors_of_sums(self.target_sites.take(usable), self.target_design[usable], weights)
        return of_field + weights**2 @ self.target_noise[usable]
