"""What `predict --exceedance` writes and draws."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from .._support.hints import Crs
from ..network._field import Field
from ..network._marks import with_last_column
from ..network._on_map import Spatial
from ..network._roads import Roads
from ..prediction._result import Prediction

if TYPE_CHECKING:
    import folium
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure


class WithExceedance(Spatial):
    """A prediction with a further column for each limit. It has what `write` asks of a prediction."""

    def __init__(self, prediction: Prediction, limits: list[float]) -> None:
        self.network, self._prediction = prediction.network, prediction
        self._probabilities = {f"{limit:.15g}": prediction.exceedance(limit) for limit in limits}

    def to_frame(self) -> pd.DataFrame:
        table = self._prediction.to_frame()
        for limit, probability in self._probabilities.items():
            table = with_last_column(table, pd.Series(probability.values.ravel(), table.index, name=f"p_above_{limit}"))
        return table

    def by_road(self, by: str, *, crs: Crs = None) -> GeoDataFrame:
        roads = Roads(self.network, by)
        return roads.to_geodataframe(self._road_table(roads), crs)

    def _road_table(self, roads: Roads) -> pd.DataFrame:
        """Along a road, the mean probability is the expected share of its length that is above the limit."""
        table = self._prediction._road_table(roads)
        averages = roads.averages(self._prediction.mean._interpolator, borrow=False)
        for limit, probability in self._probabilities.items():
            share = averages.of(probability.values).ravel()
            table = with_last_column(table, pd.Series(share, table.index, name=f"share_above_{limit}"))
        return table

    def plot(self, observations: Field | None = None) -> Figure:
        from ..plotting._contents import is_skewed
        from ..plotting._results import panels

        figure, (first, *others) = panels(1 + len(self._probabilities))
        # Under the name of the data, the mean shares its colours with them.
        mean, label = self._prediction.mean, self._prediction._quantity or "prediction"
        mean.plot(first, label=label, log=is_skewed(self._prediction, mean), observations=observations)
        for ax, (limit, probability) in zip(others, self._probabilities.items(), strict=True):
            probability.plot(ax, **_style(limit))
        return figure

    def explore(self, observations: Field | None = None) -> folium.Map:
        """A layer for each limit, over that of the prediction."""
        page = self._prediction.explore(observations=observations)
        for limit, probability in self._probabilities.items():
            probability.explore(m=page, **_style(limit))
        return page


def _style(limit: str) -> dict[str, Any]:
    return {"label": f"probability above {limit}", "cmap": "magma_r", "vmin": 0, "vmax": 1}
