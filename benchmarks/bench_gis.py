"""Reading and snapping, against geopandas."""

from __future__ import annotations

import tempfile
from pathlib import Path
from unittest import mock

import geopandas
import numpy as np
import pandas as pd
from harness import against, one_thread, race, report
from networks import real_data, scattered

import spatstat_bridge as sb
from spatstat_bridge.io.topology import _assembly


def _measure(file: Path, point_count: int) -> tuple[list[float], list[float]]:
    reading = race(lambda: sb.read_network(file, quiet=True), lambda: geopandas.read_file(file))
    network, lines = sb.read_network(file, quiet=True), geopandas.read_file(file)
    xy = scattered(network, point_count).xy + np.random.default_rng(0).normal(0, 30, (point_count, 2))
    points = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(*xy.T), crs=lines.crs)
    # Fresh copies, so that both sides build their spatial index every time.
    snapping = race(
        lambda: sb.read_points(points, sb.LinearNetwork(network.vertices, network.edges, crs=network.crs)),
        lambda: geopandas.sjoin_nearest(points, lines.copy()),
        rounds=3,
    )
    return reading, snapping


def _tenfold(file: Path, folder: str) -> Path:
    lines, tiled = geopandas.read_file(file), Path(folder, "tiled.gpkg")
    pd.concat([lines.set_geometry(lines.translate(60_000 * copy)) for copy in range(10)]).to_file(tiled)
    return tiled


def _read_unchecked(file: Path) -> None:
    """The plain read: no user can switch the checks of junctions off."""
    with (
        mock.patch.object(_assembly.Assembly, "_mend_touches", lambda _, drawing: drawing),
        mock.patch.object(_assembly.Assembly, "_check_ends"),
        mock.patch.object(_assembly.Assembly, "_check_levels"),
    ):
        sb.read_network(file, quiet=True)


@one_thread()
def junctions() -> None:
    def both(file: Path) -> list[float]:
        return race(lambda: sb.read_network(file, join_ends=1, quiet=True), lambda: _read_unchecked(file))

    file = real_data("montreal/main_network.gpkg")
    with tempfile.TemporaryDirectory() as folder:
        small, large = both(file), both(_tenfold(file, folder))
    what = "`join_ends=1` and the checks of junctions on Montreal, over a read with neither"
    report(what, small[0] / small[1], against(*small), most=3)
    report("Growth of that at ten times the size", large[0] / small[0], against(large[0], small[0]), most=15)


@one_thread()
def reading_and_snapping() -> None:
    file = real_data("montreal/main_network.gpkg")
    reading, snapping = _measure(file, 100_000)
    report("`read_network` on Montreal over `geopandas.read_file`", reading[0] / reading[1], against(*reading), most=3)
    report("Snapping 100,000 points over `sjoin_nearest`", snapping[0] / snapping[1], against(*snapping), most=1)
    with tempfile.TemporaryDirectory() as folder:
        large = _measure(_tenfold(file, folder), 1_000_000)
    for name, small, big in zip(("reading", "snapping"), (reading, snapping), large, strict=True):
        report(
            f"Growth of {name} at ten times the size",
            big[0] / small[0],
            f"geopandas grows {big[1] / small[1]:.3g} times",
            most=15,
        )
