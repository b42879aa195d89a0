"""The colours and symbols on a map of what reading a network found."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from matplotlib import colormaps

from .._support.checks import Array
from .._support.wording import counted
from ..network._graph import LinearNetwork
from ..network._points import NetworkPoints

_LARGEST_COMPONENT = (0.7, 0.7, 0.7, 1.0)
# What needs a look is red and on top. The rest is there to be checked.
_STYLES = {
    "repeat": ("0.3", ".", 12),
    "levels": ("tab:blue", "+", 40),
    "merged overlap": ("tab:green", "s", 50),
    "joined end": ("tab:green", "o", 50),
    "end beside a line": ("tab:orange", "D", 50),
    "overlap": ("tab:red", "s", 90),
    "end on another level": ("tab:red", "^", 90),
    "near end": ("tab:red", "D", 70),
    "touching end": ("tab:red", "o", 90),
}


class KindKey(NamedTuple):
    """The places of one kind, with matplotlib's names for their colour and marker."""

    places: NetworkPoints
    label: str
    colour: str
    marker: str
    area: float


def kind_keys(places: NetworkPoints) -> list[KindKey]:
    kinds = places.column("kind")
    found = {kind: places[(kinds == kind).to_numpy()] for kind in _STYLES}
    return [KindKey(each, f"{kind} ({len(each):,})", *_STYLES[kind]) for kind, each in found.items() if len(each)]


def component_keys(network: LinearNetwork) -> tuple[Array, Array, list[str]]:
    """Each edge's row in a table of colours, that table, and labels for its first rows. The largest has row 0."""
    assert network._edge_data is not None
    component = network._edge_data["component"].to_numpy()
    component = component - component.min()  # R counts from 1
    others = colormaps["Dark2"](np.arange(7))  # the eighth is grey
    rows = np.where(component == 0, 0, 1 + (component - 1) % len(others))
    labels = ["largest component"]
    if component.max():
        labels.append(f"{counted(int(component.max()), 'other')}, in colours")
    return rows, np.vstack([_LARGEST_COMPONENT, others]), labels
