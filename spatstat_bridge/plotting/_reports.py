"""The map of what reading a network found."""

from __future__ import annotations

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._support.checks import counted
from ..network._points import NetworkPoints
from ._maps import plot_network

_LARGEST = (0.7, 0.7, 0.7, 1.0)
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


def plot_report(places: NetworkPoints, ax: Axes | None) -> Axes:
    network, kinds = places.network, places.column("kind")
    component = network.edge_data["component"].to_numpy()  # type: ignore[index]
    palette = np.array(colormaps["Dark2"].colors)[:-1]  # type: ignore[attr-defined]  # the last is grey
    colours = np.where(component[:, None] == 0, _LARGEST[:3], palette[(component - 1) % len(palette)])
    ax = plot_network(network, ax, color=colours, linewidth=np.where(component == 0, 0.7, 2.5))
    keys, labels = [Line2D([], [], color=_LARGEST)], ["largest component"]
    if component.max():
        keys.append(Line2D([], [], color=palette[0], linewidth=2.5))
        labels.append(f"{counted(int(component.max()), 'other')}, in colours")
    for kind, (colour, marker, size) in _STYLES.items():
        if (chosen := (kinds == kind).to_numpy()).any():
            paint = {"color": colour} if marker in ".+" else {"facecolors": "none", "edgecolors": colour}
            keys.append(ax.scatter(*places.xy[chosen].T, s=size, marker=marker, zorder=3, **paint))  # type: ignore[arg-type, misc]
            labels.append(f"{kind} ({chosen.sum():,})")
    ax.legend(keys, labels, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    return ax
