"""Expected counts for the user's roads, and for junctions."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._support.checks import Array, one_of
from ...network._roads import Roads
from ...responses._gaussian import require_level
from ...responses._links import Exponential
from ._cells import normalized
from ._posterior import Posterior

RANKINGS = ("expected", "rate", "excess")


def road_table(posterior: Posterior, roads: Roads, codes: Array, level: float, rank_by: str) -> pd.DataFrame:
    """A junction's zone is shared among its arms, in proportion to their lengths."""
    cells, stretches = posterior.counting.cells, np.arange(len(posterior.counting.cells.edge))
    on_edges = sparse.csr_array((np.ones(len(stretches)), (cells.edge, stretches)))
    return roads.table(_columns(posterior, roads.edges @ on_edges, codes, level, rank_by), None)


def junction_table(posterior: Posterior, codes: Array, level: float, rank_by: str) -> pd.DataFrame:
    cells = posterior.counting.cells
    in_zones = np.flatnonzero(cells.place >= cells.cell_count)
    where = cells.place[in_zones] - cells.cell_count, in_zones
    members = sparse.csr_array((np.ones(len(in_zones)), where), (len(cells.junctions), len(cells.edge)))
    x, y = cells.network.vertices[cells.junctions].T
    known = {"x": x, "y": y, "degree": cells.degrees[cells.cell_count :]}
    return pd.DataFrame(
        known | _columns(posterior, members, codes, level, rank_by), pd.Index(cells.junctions, name="vertex")
    )


def _columns(posterior: Posterior, members: Any, codes: Array, level: float, rank_by: str) -> dict[str, Array]:
    """`members` says which stretches each row has."""
    require_level(level)
    one_of(rank_by, RANKINGS, "rank_by")
    counting, cells = posterior.counting, posterior.counting.cells
    of_places = normalized(sparse.csr_array((cells.stretch_lengths, (cells.place, np.arange(len(cells.edge))))))
    chosen = np.isin(counting.codes, codes).astype(float)
    on_readings = sparse.csr_array(sparse.kron(members @ of_places.T, chosen[None]))
    on_readings.eliminate_zeros()
    weights = on_readings[:, posterior.rows]
    expected, variance = posterior.counts.sums(weights)
    # What was left out counts for nothing. A row that has no other part, or is not in the network, has no answer.
    expected[on_readings @ (counting.is_used | counting.is_unexposed) == 0] = np.nan

    law = Exponential()
    lower, upper = law.interval(*law.matching(expected, variance), level)
    # A road's exposure is that along it. Only the table of junctions divides by theirs.
    is_line = (cells.degrees == 2).repeat(len(counting.codes))
    amounts = counting.amounts * is_line if (on_readings @ is_line).any() else counting.amounts
    exposure = on_readings @ amounts / len(codes)
    columns = {
        "observed": (members @ (counting.shares.T @ np.isin(counting.model.type_codes, codes))).round(9),
        "expected": expected,
        "lower": lower,
        "upper": upper,
        "rate": np.divide(expected, exposure, out=np.full(len(expected), np.nan), where=exposure > 0),
        "excess": expected - weights @ posterior.explained(posterior.at_readings),
    }
    ranks = pd.Series(columns[rank_by]).rank(method="min", ascending=False).to_numpy()
    return columns | {"rank": ranks if np.isnan(ranks).any() else ranks.astype(int)}
