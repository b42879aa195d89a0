"""Crossing to R and back."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import against, one_thread, peak_gb, race, report, seconds
from networks import chicago, scattered, thinned_lattice

import spatstat_bridge as sb


@one_thread()
def points_crossing() -> None:
    points = scattered(chicago(), 100_000).with_marks({"value": np.arange(1e5)})
    pattern = sb.to_r(points)
    import rpy2.robjects as robjects

    table, network = robjects.r["as.data.frame"](pattern), robjects.r["domain"](pattern)
    there, back, built = race(
        lambda: sb.to_r(points), lambda: sb.from_r(pattern), lambda: robjects.r["lpp"](table, network)
    )
    for direction, taken in (("to", there), ("from", back)):
        report(
            f"Seconds for 100,000 points {direction} R",
            taken,
            f"`lpp()` takes {built:.3g} s",
            most=max(0.2, round(2 * built, 3)),
        )


def large_network_crossing() -> None:
    sb.r.load("simplenet")
    network = thinned_lattice(40_400)
    taken = seconds(lambda: sb.from_r(sb.to_r(network)))
    report("GB for 40,000 vertices to R and back", peak_gb(), f"{taken:.2g} s", most=1)


@one_thread()
def distances_from_r() -> None:
    here = Path(__file__).resolve().parent
    with tempfile.TemporaryDirectory() as library:
        subprocess.run(
            ["R", "CMD", "INSTALL", "-l", library, here.parent / "r_scripts/spatstatbridge"],
            check=True,
            capture_output=True,
        )
        environment = os.environ | {"R_LIBS": library, "RETICULATE_PYTHON": sys.executable}
        printed = subprocess.check_output(["Rscript", here / "from_r.R"], env=environment)
    ours, in_python, after_collecting, theirs = map(float, printed.split())
    report("`resistance_distance` from R over Python, 5,030 points", ours / in_python, against(ours, in_python), most=2)
    what = "The same, on average, when a garbage collection is forced before each call"
    report(what, after_collecting / in_python, against(after_collecting, in_python))
    report("In R, `pairdist` over `resistance_distance`, 5,030 points", theirs / ours, against(theirs, ours), least=2)
