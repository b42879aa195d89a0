"""Read the text files that r_scripts/export_datasets.R writes."""

from __future__ import annotations

from typing import Any

import pandas as pd

from .._support.checks import one_of
from .._support.resources import resource
from ..network._geometry import Unit, Window
from ..network._graph import LinearNetwork

NAMES = ("chicago", "dendrite", "simplenet", "spiders")
_DOUBLES = ("x", "y", "t", "xmin", "xmax", "ymin", "ymax")


def load(name: str) -> Any:
    """Load "chicago", "dendrite" or "spiders" as NetworkPoints, or "simplenet" as a LinearNetwork."""
    folder = resource("data") / one_of(name, NAMES, "the dataset's name")

    def table(stem: str) -> pd.DataFrame:
        # Python reads a double back exactly, which older pandas does not.
        return pd.read_csv(folder / f"{stem}.csv", converters=dict.fromkeys(_DOUBLES, float))

    about = table("about").iloc[0]
    network = LinearNetwork(
        table("vertices"),
        table("edges"),
        None if about.plural == "units" else Unit(about.plural, about.singular),
        window=Window((about.xmin, about.xmax), (about.ymin, about.ymax)),
    )
    if not (folder / "points.csv").exists():
        return network
    points = table("points")
    marks = pd.Categorical(points.marks, table("levels").level.tolist()) if "marks" in points else None
    return network.points(points.edge, points.t, marks)
