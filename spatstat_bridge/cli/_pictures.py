"""Write a figure, or an interactive map, for the flags --plot and --plot-report."""

from __future__ import annotations

import io
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from .._support.checks import one_of
from .._support.optional import optional_module
from ..io.writing._replacing import writable_file, write_whole
from ..network._field import Field

if TYPE_CHECKING:
    import folium
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".pdf", ".svg", ".html")
FORMATS = "as .png, .pdf or .svg, or as .html for an interactive map"
_MOST_SITES_ON_TOP = 500  # more dots would hide the map


class Picture(NamedTuple):
    """The two ways to show a result. Only the one that is asked for is made."""

    plot: Callable[[], Figure | Axes]
    explore: Callable[[], folium.Map]

    @classmethod
    def of(cls, item: Any, **options: Any) -> Picture:
        """For anything whose methods of those names take the same `options`."""
        return cls(lambda: item.plot(**options), lambda: item.explore(**options))

    def save(self, path: str) -> None:
        if Path(path).suffix.lower() != ".html":
            save_figure(self.plot, path)
            return
        write_whole(path, self.explore().get_root().render().encode("utf-8"))
        print(f"Wrote {path}")


def on_top(data: Field) -> Field | None:
    """The observations to draw over a map that was made from them."""
    return data if len(data.points) <= _MOST_SITES_ON_TOP else None


def check_picture(path: str, flag: str) -> None:
    if one_of(writable_file(path).suffix.lower(), _SUFFIXES, f"the ending of {flag}") == ".html":
        optional_module("folium", "maps")


def save_figure(draw: Callable[[], Figure | Axes], path: str | Path) -> None:
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    figure: Any = draw().figure
    content = io.BytesIO()
    try:
        figure.savefig(content, format=Path(path).suffix[1:].lower(), dpi=130, bbox_inches="tight")
    finally:
        plt.close(figure)
    write_whole(path, content.getvalue())
    print(f"Wrote {path}")
