"""Cox fits: how well they predict, how often their intervals hold the truth, and how long they take."""

from __future__ import annotations

import numpy as np
from harness import against, one_thread, peak_gb, race, report, timed
from networks import chicago, montreal, real_data
from scipy import sparse
from scipy.sparse.linalg import splu

import spatstat_bridge as sb
from spatstat_bridge.covariance.markov._mesh import Mesh


def _events(name: str) -> sb.NetworkPoints:
    files = {
        "geodanet": ("geodanet/crimes.shp", "geodanet/streets.shp"),
        "Montreal": ("montreal/bike_accidents.gpkg", "montreal/network.gpkg"),
    }
    if name not in files:
        return sb.datasets.load(name)
    events, roads = map(real_data, files[name])
    return sb.read_points(events, sb.read_network(roads))


def held_out_gains() -> None:
    for name, least in {
        "chicago": 0.22,
        "dendrite": 0.058,
        "spiders": -0.02,
        "geodanet": 0.8,
        "Montreal": 0.18,
    }.items():
        events = _events(name)
        scores = sb.fit_lgcp(events).cross_validate()
        detail = f"± {scores.standard_error:.3f}"
        if scores.type_gains is not None:
            detail += f"; {sb.fit_lgcp(events, types=False).cross_validate().gain:.3f} with the types pooled"
        report(f"Held-out gain per event, {name}", scores.gain, detail, least=least)


def junctions_of_montreal() -> None:
    events, plain = _events("Montreal"), None
    for what, formula in {
        "": None,
        ", and their degree": "degree",
        ", degree and road class": "degree + ClsRte",
    }.items():
        scores = sb.fit_lgcp(events, formula, junctions=True).cross_validate()
        plain = plain or scores
        more = scores.gains - plain.gains
        detail = f"{more.mean():.3f} ± {more.std(ddof=1) / np.sqrt(len(more)):.3f} more than with junctions alone"
        report(
            f"Held-out gain per event, Montreal with junctions{what}",
            scores.gain,
            detail if formula else f"± {scores.standard_error:.3f}",
        )


def finer_cells() -> None:
    for name in ("chicago", "dendrite", "geodanet", "Montreal"):
        fit = sb.fit_lgcp(events := _events(name), types=False)
        halved, quartered = (sb.fit_lgcp(events, types=False, spacing=fit.spacing / parts) for parts in (2, 4))
        moved = (halved.intensity(events) - fit.intensity(events)).values / fit.predict(events).sd.values
        detail = f"halved, the intensity at the events moves by {np.sqrt(np.mean(moved**2)):.2f} standard errors"
        change = 100 * abs(quartered.parameters["range"] / fit.parameters["range"] - 1)
        report(f"{name}: change of the range with the spacing quartered, %", change, detail, most=25)


def coverage() -> None:
    """The truth is simulated on cells far finer than the fit's. The settings were chosen on real data."""
    grid = chicago().grid(spacing=2)

    def northing(points: sb.NetworkPoints) -> np.ndarray:
        return (points.y - 600) / 300

    for events, truth in ((150, sb.WhittleMatern(200, 2)), (600, sb.WhittleMatern(100, 1))):
        level, held = np.log(events / grid.network.lengths.sum()) - truth.parameter("variance", grid)[0] / 3, []
        for seed in range(200):
            cox = sb.simulate_lgcp(truth, grid, lambda points: np.exp(level + 0.5 * northing(points)), seed)  # noqa: B023
            fit, true = sb.fit_lgcp(cox.points, covariates={"northing": northing}), cox.intensity.values[::10]
            lower, upper = (end.values for end in fit.predict(grid[::10]).interval())
            ends = fit.confidence_intervals()
            held.append(
                [np.mean((lower < true) & (true < upper)), *((ends.lower < [level, 0.5]) & (ends.upper > [level, 0.5]))]
            )
        targets = {"the intensity": {"least": 92, "most": 98}, "the intercept": {}, "a trend": {"least": 90}}
        for (what, target), shares in zip(targets.items(), 100 * np.transpose(held), strict=True):
            detail = f"± {shares.std(ddof=1) / np.sqrt(len(shares)):.1f}; {len(shares)} patterns"
            report(f"About {events} events: cover of 95% intervals for {what}, %", shares.mean(), detail, **target)


def rounded_patterns() -> None:
    grid, addresses, found = chicago().grid(spacing=2), chicago().grid(spacing=30), []
    for seed in range(100, 130):  # the correction for spreading was tried on lower ones
        cox = sb.simulate_lgcp(sb.WhittleMatern(150, 1.5), grid, 0.006, seed)
        exact, rounded = sb.fit_lgcp(cox.points), sb.fit_lgcp(addresses[sb.nearest(addresses, cox.points)[1].ravel()])
        lower, upper = (end.values for end in rounded.predict(grid[::10]).interval())
        true = cox.intensity.values[::10]
        found.append(
            [rounded.parameters["range"] / exact.parameters["range"], np.mean((lower < true) & (true < upper))]
        )
    ratios, shares = np.transpose(found)
    what = "About 300 events, rounded to 30 feet"
    report(f"{what}: median range, over that of the exact positions", np.nanmedian(ratios), f"{len(found)} patterns")
    report(f"{what}: cover of 95% intervals for the intensity, %", 100 * shares.mean())


def poisson_patterns() -> None:
    grid, nothing = chicago().grid(per_edge=1), sb.WhittleMatern(100, 1e-12)
    variances = [
        sb.fit_lgcp(sb.simulate_lgcp(nothing, grid, 0.01, seed).points).parameters["variance"] for seed in range(200)
    ]
    detail = f"of 200; the largest variance is {max(variances):.2f}"
    report(
        "Poisson patterns of about 300 events that are fitted with no field, %",
        100 * np.mean(np.equal(variances, 0)),
        detail,
        least=90,
    )


@one_thread()
def fitting_chicago() -> None:
    crimes = _events("chicago")
    pattern = sb.to_r(crimes.with_marks(None))
    import rpy2.robjects as robjects

    bandwidth = robjects.r('function(X) spatstat.linnet::bw.lppl(X, distance = "path", verbose = FALSE)')
    theirs = timed(lambda: bandwidth(pattern))[0]
    pooled, by_type = race(lambda: sb.fit_lgcp(crimes, types=False), lambda: sb.fit_lgcp(crimes), rounds=3)
    report(
        "`bw.lppl` over `fit_lgcp`, on chicago's crimes without their types",
        theirs / pooled,
        against(theirs, pooled),
        least=100,
    )
    report("The same over the fit of all seven types", theirs / by_type, against(theirs, by_type))


def _large_fit(cells: int, events: int) -> tuple[sb.NetworkPoints, float]:
    network = sb.read_network(real_data("montreal/main_network.gpkg"), largest=True)
    length = network.lengths.sum()
    cox = sb.simulate_lgcp(sb.WhittleMatern(500, 1), network.grid(spacing=10), events / length, 0)
    whole = montreal().project(np.random.default_rng(0).permutation(cox.points.xy)[:events])
    return whole, whole.network.lengths.sum() / (cells - len(whole.network._skeleton.chain_length) / 2)


@one_thread()
def many_cells() -> None:
    events, spacing = _large_fit(100_000, 20_000)
    fit = sb.fit_lgcp(events, spacing=spacing)
    memory, mesh = peak_gb(), Mesh(fit._estimate.counting.cells.sites)
    links = sparse.coo_array((-1 / np.sinh(mesh.lengths / 500), mesh.ends.T), (mesh.node_count,) * 2)
    diagonal = np.bincount(mesh.ends.ravel(), 1 / np.tanh(mesh.lengths / 500).repeat(2))
    precision = sparse.csc_array(links + links.T + sparse.diags_array(diagonal))
    ours, floor = race(lambda: sb.fit_lgcp(events, spacing=spacing), lambda: splu(precision), rounds=3)
    what = f"{len(fit._estimate.counting.cells):,} cells and {len(events):,} events on Montreal"
    report(f"{what}, over one SuperLU factorization", ours / floor, against(ours, floor), most=100)
    report("GB for that", memory, f"the range is {fit.parameters['range']:.0f}, and truly 500", most=1)
    events, spacing = _large_fit(1_000_000, 200_000)
    larger = timed(lambda: sb.fit_lgcp(events, spacing=spacing))[0]
    report(
        "Growth at ten times the cells and events",
        larger / ours,
        f"{against(larger, ours)}; {peak_gb():.1f} GB",
        most=15,
    )
