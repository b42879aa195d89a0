"""Summary functions, envelopes and the heat kernel."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from harness import against, one_thread, peak_gb, race, report, timed
from networks import chicago, montreal, scattered

import spatstat_bridge as sb


def _in_spatstat(code: str, points: sb.NetworkPoints) -> Callable[[], Any]:
    """The code as a function. X is the points, on a network whose matrix of path lengths is already made."""
    pattern = sb.to_r(points.with_marks(None))
    import rpy2.robjects as robjects

    prepare = f"library(spatstat.linnet); function(X) {{ X <- as.lpp(X, sparse = FALSE); function() {code} }}"
    return robjects.r(prepare)(pattern)


def _fresh_copies(points: sb.NetworkPoints, *, factorized: bool = True) -> Iterator[sb.NetworkPoints]:
    """On networks that are moved a little, so that no call can use what an earlier one kept.

    Like spatstat's matrix of path lengths, the network's sparse factor is by default made beforehand.
    """
    network, copies = points.network, []
    for shift in 1 + np.random.default_rng().random(8):
        copies.append(sb.LinearNetwork(network.vertices + shift, network.edges).points(points.edge, points.t))
        if factorized:
            sb.resistance_distance(copies[-1][0])
    return iter(copies)


@one_thread()
def shortest_path_k() -> None:
    points = scattered(chicago(), 2000)
    linear_k, fresh = _in_spatstat("as.list(linearK(X))[c('r', 'est')]", points), _fresh_copies(points)
    r, expected = map(np.array, linear_k())
    error = abs(sb.k_function(points, r, "geodesic").estimate[1:] / expected[1:] - 1).max()
    report("Shortest-path K of 2,000 points on chicago: largest relative difference from `linearK`", error, most=1e-6)
    ours, theirs = race(lambda: sb.k_function(next(fresh), r, "geodesic"), linear_k, rounds=3)
    report("`linearK` over shortest-path K, on those points", theirs / ours, against(ours, theirs), least=30)


@one_thread()
def resistance_pair_correlation() -> None:
    crimes = sb.datasets.load("chicago")
    fresh, bare = _fresh_copies(crimes), _fresh_copies(crimes, factorized=False)
    ours, from_nothing, theirs = race(
        lambda: sb.pair_correlation(next(fresh)),
        lambda: sb.pair_correlation(next(bare)),
        _in_spatstat("linearK(X)", crimes),
    )
    what = "`linearK` over the resistance pair correlation, on chicago's crimes"
    report(what, theirs / ours, against(ours, theirs), least=5)
    report("The same, when ours must also factorize the network", theirs / from_nothing, against(from_nothing, theirs))


def level_of_the_global_test() -> None:
    network, tests, rng = sb.datasets.load("simplenet"), 1000, np.random.default_rng(0)
    margin = 3 * np.sqrt(0.05 * 0.95 / tests)
    for statistic, metric in ((sb.k_function, "resistance"), (sb.j_function, "geodesic")):
        patterns = (scattered(network, rng.poisson(30), seed) for seed in range(tests))
        p_values = [sb.envelope(each, statistic, 19, rng, metric=metric).p_value for each in patterns]
        report(
            f"Share of Poisson patterns that the 5% global test rejects: `{statistic.__name__}`, {metric}",
            float(np.mean(np.array(p_values) <= 0.05)),
            f"{tests:,} patterns, 19 simulations each",
            least=round(0.05 - margin, 3),
            most=round(0.05 + margin, 3),
        )


def many_points() -> None:
    points = scattered(montreal(), 50_000)
    for metric, last in (("resistance", 300), ("geodesic", 1000)):
        for function, r in ((sb.k_function, np.linspace(0, last, 101)), (sb.j_function, None)):
            function(points[:2], [1], metric)  # which loads the loops
            taken, result = timed(partial(function, points, r, metric))
            error = abs(result.estimate[10:] / result.theory[10:] - 1).max()
            what = f"Seconds for {result.name} of 50,000 points on Montreal's main network, {metric}"
            report(what, taken, f"r up to {result.r[-1]:g} m; within {error:.1%} of the Poisson curve")
    for bandwidth in (100, None):
        taken, estimate = timed(partial(sb.density, points, bandwidth))
        how = f"bandwidth {estimate.bandwidth:,.0f} m, {'given' if bandwidth else 'chosen'}"
        report("Seconds for their `density`", taken, how)
    report("GB for all of those", peak_gb(), "a matrix of their distances would take 20 GB", most=1)


@one_thread()
def heat_kernel() -> None:
    crimes = sb.datasets.load("chicago")
    ours, theirs = race(lambda: sb.density(crimes, 100), _in_spatstat("densityHeat(X, 100)", crimes), rounds=3)
    report("`densityHeat` over `density`, on chicago's crimes", theirs / ours, against(ours, theirs), least=1)
