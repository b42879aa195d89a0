"""Choose the cells and fit them, from coarse to fine."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._support.checks import Array
from ...covariance._kernel import Kernel
from ...fitting._problem import Problem
from ...fitting._result import Fit
from ...fitting._scoring import Optimum
from ...fitting._search import Search
from ...fitting._solve import reaches_at
from ...solvers._vecchia import DEFAULT_NEIGHBORS, MOST_EXACT_SITES
from ._counting import Counting
from ._cutting import Cutting
from ._model import CoxModel, naming_edges
from ._roughness import LostRoughness
from ._ties import rounding_to_junctions, spread, ties_and_resolution

# The first spacing gives about so many cells, and one more for every second chain.
_SPARSE_CELLS, _DENSE_READINGS = 1500, 600
# Refinement stops at so many readings for each event, within these limits. A few events cannot fix a finer map.
_READINGS_FOR_EACH_EVENT, _READINGS_ALLOWED = 20, (15_000, 300_000)
# A spacing that the user gives is tried this many times coarser first, if it gives over so many cells.
_COARSER, _MANY_CELLS = 8, 20_000
# Cells in a range, for a field with a variance up to 1. The field's change over a cell grows with its variance.
_CELLS_IN_RANGE = 4.0
_FEWEST_READINGS = 6
_NO_VARIANCE = 1e-12


class Estimate(NamedTuple):
    counting: Counting
    fit: Fit
    spacing: float
    resolution: float
    ties: int
    has_field: bool
    wanted_spacing: float  # what the fitted field calls for
    separation: str = ""  # the warning, if a class has no events


class Level:
    """The counts for one spacing."""

    def __init__(self, model: CoxModel, cutting: Cutting, spacing: float, resolution: float | None) -> None:
        self.model, self.spacing, self.counting = model, spacing, Counting(model, cutting.cells())
        cells, self.counts = self.counting.cells, self.counting.counts
        if not cells.cell_count:
            raise ValueError(
                f"the whole network is within {model.radius:.3g} of a junction; give junctions a shorter distance"
            )
        if self.counting.is_used.sum() < _FEWEST_READINGS:
            raise ValueError(f"a spacing of {spacing:.3g} leaves too few cells to fit; lower it, or leave it out")
        on_lines = self.counting.shares @ (cells.place < cells.cell_count) > 0.5
        self.ties, suggested = ties_and_resolution(model.events[on_lines])
        self.resolution = suggested if resolution is None else resolution
        self.problem = self.problem_of(model.kernel, model.varying)
        assert self.problem.counts is not None
        self.separation = self.problem.counts.separation or ""
        if self.resolution > 0:
            self.counts = self._spread(cutting.cell_ends())
            self.problem = self.problem_of(model.kernel, model.varying)

    def problem_of(self, kernel: Kernel, varying: Any, reaches: dict[str, float] | None = None) -> Problem:
        with naming_edges(self.counting.points):
            problem = Problem(self.counting.arguments(self.counts, kernel, varying), report=False, reaches=reaches)
        return with_lost_roughness(problem, self.counting, self.resolution)

    def _spread(self, ends: Array) -> Array:
        assert self.problem.counts is not None
        cells, both = self.counting.cells, np.zeros((2, len(self.counts)))
        both[:, self.problem.observations.rows] = self.problem.counts.counts, np.exp(self.problem.counts.without_field)
        counts, expected = both.reshape(2, len(cells), -1)
        lines = slice(cells.cell_count)
        for code in self.counting.codes:
            counts[lines, code] = spread(
                counts[lines, code], expected[lines, code], cells.lengths[lines], ends, self.resolution
            )
        return counts.ravel()

    def search(self, progress: bool | None) -> Search:
        problem, arguments = self.problem, self.model.arguments
        neighbors = arguments["neighbors"]
        if neighbors is None and not is_sparse(self.model):  # the summary says so, in place of a warning
            neighbors = DEFAULT_NEIGHBORS if len(problem.points) > MOST_EXACT_SITES else "all"
        search = Search(problem, neighbors, arguments["max_iterations"], progress)
        # Cells cannot show a shorter range than half their length.
        lengths = self.counting.cells.lengths[: self.counting.cells.cell_count]
        for name in problem.intercepts:
            if name.endswith("range"):
                search.keep_above(name, np.average(lengths, weights=lengths) / 2)
        return search

    def earns_its_parameters(self, log_likelihood: float) -> bool:
        """Whether the field has a lower AIC than a Poisson process. One whose variance was given always stays."""
        problem, counts = self.problem, self.problem.counts
        assert counts is not None
        if any(name.endswith("variance") for name in problem.fixed):
            return True
        law = counts.law()
        plain = law.log_density(counts.counts, counts.without_field - law.shift, np.zeros(1)).sum()
        return bool(log_likelihood - plain > len(problem.intercepts))

    def wanted_spacing(self, theta: Array) -> float:
        """Inside a cell, each term's field should change little. A term with hardly any variance does not matter."""
        values = {name: float(np.median(each)) for name, each in self.problem.values(theta).items()}
        wanted = [self.resolution or np.inf]
        for name, reach in values.items():
            if name.endswith("range") and (variance := values[name.removesuffix("range") + "variance"]) > 0.05:
                wanted.append(reach / _CELLS_IN_RANGE / float(np.clip(variance, 1, 4)))
        return min(wanted)


def with_lost_roughness(problem: Problem, counting: Counting, resolution: float) -> Problem:
    cells, rows = counting.cells, problem.observations.rows
    spread_counts = problem.arguments["data"].values[rows] * (rows < cells.cell_count * len(counting.codes))
    if resolution > 0 and problem.terms and spread_counts.any():
        # The correction is that of one long road. Past the junctions it would overshoot, and inflate the variance.
        resolution = min(resolution, rounding_to_junctions(cells.network))
        place = rows // len(counting.codes)
        densities = np.bincount(place, spread_counts)[place] / cells.lengths[place]
        problem.correction = LostRoughness(problem, spread_counts, cells.lengths[place], densities, resolution)
    return problem


def without_field(kernel: Kernel, spacing: float) -> Kernel:
    """With no parameter left to estimate, and no variance to speak of."""
    free = [name for name, each in kernel._parameters.items() if each is None]
    return kernel._with(**{name: _NO_VARIANCE if name.endswith("variance") else spacing for name in free})


def is_sparse(model: CoxModel) -> bool:
    kernel = model.kernel
    return model.arguments["neighbors"] in (None, "all") and (
        kernel._markov or all(each._simple for each in kernel.terms.values())
    )


def estimate(model: CoxModel, progress: bool | None) -> Estimate:
    given, length, breaks = model.arguments["spacing"], model.network.lengths.sum(), model.breaks()
    if given is not None:
        given = min(given, float(model.network._skeleton.chain_length.max()))
        Cutting(model.network, given, breaks, model.radius)  # which refuses one that is too fine
        spacing = max(given, min(_COARSER * given, length / _SPARSE_CELLS)) if length / given > _MANY_CELLS else given
    else:
        spacing = length / (_SPARSE_CELLS if is_sparse(model) else _DENSE_READINGS / model.type_count)
    most = np.clip(_READINGS_FOR_EACH_EVENT * len(model.events), *_READINGS_ALLOWED)
    finest = length * model.type_count / most if is_sparse(model) else spacing

    start, reaches = None, None
    while True:
        level = Level(
            model, Cutting(model.network, spacing, breaks, model.radius), spacing, model.arguments["resolution"]
        )
        if start is not None and given is not None:
            break
        search = level.search(progress)
        rough: Optimum = search.rough(start)
        start, reaches = level.problem.levels(rough.theta), reaches_at(level.problem, rough.theta)
        wanted = given or max(level.wanted_spacing(rough.theta), finest, spacing / 4)
        is_field = given is not None or level.earns_its_parameters(rough.evaluation.log_likelihood)
        if wanted > 0.75 * spacing or not is_field:
            break
        spacing = wanted
    return _finish(level, start, reaches, progress)


def _finish(level: Level, start: dict[str, float], reaches: dict[str, float] | None, progress: bool | None) -> Estimate:
    if reaches:
        level.problem = level.problem_of(level.model.kernel, level.model.varying, reaches)
    solution = level.search(progress).run(start)
    has_field, wanted = level.earns_its_parameters(solution.log_likelihood), level.wanted_spacing(solution.theta)
    if not has_field:
        level.problem = level.problem_of(without_field(level.model.kernel, level.spacing), ())
        solution, wanted = level.search(progress).run(), np.inf
    return Estimate(
        level.counting,
        Fit(level.problem, solution),
        level.spacing,
        level.resolution,
        level.ties,
        has_field,
        wanted,
        level.separation,
    )
