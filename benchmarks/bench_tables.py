"""Reading text tables, against pandas."""

from __future__ import annotations

import csv
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import against, one_thread, race, report

import spatstat_bridge as sb

_POINTS = 1_000_000


def _compare(what: str, table: pd.DataFrame, dialect: dict[str, str], most: float, **writing: Any) -> None:
    # Snapping to four edges costs least, so it hides the least of the reading.
    square = sb.LinearNetwork([[0, 0], [1000, 0], [1000, 1000], [0, 1000]], [[0, 1], [1, 2], [2, 3], [3, 0]])
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "points.csv")
        table.to_csv(file, index=False, **dialect, **writing)
        times = race(
            lambda: sb.read_points(file, square),
            lambda: sb.read_points(pd.read_csv(file, **dialect), square),
            rounds=3,
        )
    report(f"`read_points` on {what}, over going through pandas", times[0] / times[1], against(*times), most=most)


@one_thread()
def reading_a_million_points() -> None:
    rng = np.random.default_rng(0)
    plain = pd.DataFrame({"x": rng.uniform(0, 1000, _POINTS), "y": rng.random(_POINTS), "v": rng.normal(size=_POINTS)})
    mixed = plain.round(3).assign(
        road=rng.choice(["High Street", "Mill Lane, north", "A40"], _POINTS),
        day=rng.choice(pd.date_range("2024-01-01", periods=365).strftime("%Y-%m-%d"), _POINTS),
    )
    _compare("a plain CSV of a million points", plain, {}, 2)
    _compare("one with quoted text, dates and CRLF", mixed, {}, 3, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\r\n")
    _compare("one with semicolons and decimal commas", mixed, {"sep": ";", "decimal": ","}, 3)
