"""Whittle-Matérn fields, rivers and sums of kernels: their accuracy and their cost."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from harness import against, one_thread, peak_gb, race, report, timed
from networks import chicago, montreal, real_data, scattered

import spatstat_bridge as sb

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
import kernel_references as literal


def _speeds() -> sb.Field:
    return sb.read_field(real_data("pems/speeds.csv"), sb.read_network(real_data("pems/edges.geojson")), "y")


def _scores(scores: sb.CrossValidation) -> str:
    return f"RMSE {scores.rmse:.3g}, log score {scores.log_score:.3g}, coverage {scores.coverage:.1%}"


def pems_likelihoods() -> None:
    speeds = _speeds()
    for alpha, expected, tolerance in ((1, -1221.26, 0.1), (2, -1208.04, 0.3)):
        fit = sb.fit(speeds, kernel=sb.WhittleMatern(alpha=alpha), varying=())
        detail = f"{fit.log_likelihood:,.2f}; {fit.model!r}"
        distance = abs(fit.log_likelihood - expected)
        report(f"PeMS, α = {alpha}: the log-likelihood's distance from {expected:,}", distance, detail, most=tolerance)


def pems_scores() -> None:
    speeds, smooth = _speeds(), sb.WhittleMatern(alpha=2)
    models = {
        "`Resistance`, stationary": {"varying": ()},
        "α = 1, stationary": {"kernel": sb.WhittleMatern(), "varying": ()},
        "α = 2, stationary": {"kernel": smooth, "varying": ()},
        "α = 2, varying nugget": {"kernel": smooth, "varying": ("nugget",)},
        "α = 2, default": {"kernel": smooth},
    }
    fits = {name: sb.fit(speeds, **options) for name, options in models.items()}
    scores = {name: fit.cross_validate(5, refit=True) for name, fit in fits.items()}
    for name, each in scores.items():
        report(f"PeMS, five folds, {name}: CRPS", each.crps, _scores(each))
    pair = "α = 2, varying nugget", "α = 2, stationary"
    others = [
        np.divide(*(fits[name].cross_validate(5, rng=seed, refit=True).crps for name in pair)) for seed in (1, 2, 3, 4)
    ]
    detail = f"{min(others):.3f} to {max(others):.3f} on four other splits"
    report(
        "PeMS, α = 2: CRPS with a varying nugget, over the stationary",
        np.divide(*(scores[name].crps for name in pair)),
        detail,
        most=0.96,
    )


@one_thread()
def pems_time() -> None:
    speeds = _speeds()
    ours, plain = race(
        lambda: sb.fit(speeds, kernel=sb.WhittleMatern(alpha=2), varying=()), lambda: sb.fit(speeds, varying=())
    )
    report(
        "PeMS: the stationary α = 2 fit's time, over the `Resistance` fit's", ours / plain, against(ours, plain), most=5
    )


@one_thread()
def sparse_at_scale() -> None:
    network, truth = montreal(), sb.WhittleMatern(500, 1).with_nugget(0.2)
    small, large = (sb.simulate(truth, scattered(network, count), rng=0) for count in (50_000, 500_000))

    def sparse_fit(data: sb.Field) -> sb.Fit:
        return sb.fit(data, kernel=sb.WhittleMatern(), varying=())

    ours, vecchia = race(lambda: sparse_fit(small), lambda: sb.fit(small, varying=(), neighbors=30), rounds=3)
    report(
        "Montreal, 50,000 observations: the Vecchia fit over the α = 1 fit",
        vecchia / ours,
        against(vecchia, ours),
        least=3,
    )
    seconds, fit = timed(lambda: sparse_fit(large))
    report("Growth of the α = 1 fit to 500,000", seconds / ours, against(seconds, ours), most=15)
    report("GB for that", peak_gb(), most=2)
    table = fit.summary().table
    error = (np.abs(table.estimate - np.log([1, 500, 1, 0.2])) / table.std_error).max()
    report("Its largest error, in standard errors", error, most=4)


def clearwater() -> None:
    river = sb.read_network(real_data("clearwater/edges.geojson"))
    data = sb.read_field(real_data("clearwater/temperatures.csv"), river, "temp", "date")
    fit = sb.fit(data, "date", kernel=sb.TailUp("afvArea"), varying=())
    parameter = {name: fit.model.parameter(name, data.points)[0] for name in ("range", "variance", "nugget")}
    matrix = parameter["variance"] * literal.tail_up(data.points, river.edge_data["afvArea"], 1 / parameter["range"])
    matrix += parameter["nugget"] * np.eye(len(matrix))
    log_likelihood = 0.0
    for month in data.values:  # each has a mean of its own
        seen = ~np.isnan(month)
        among, ones = matrix[np.ix_(seen, seen)], np.ones((seen.sum(), 1))
        log_likelihood += literal.kriging(among, among, among, ones, ones, month[seen])[2]
    distance, detail = abs(fit.log_likelihood - log_likelihood), f"{log_likelihood:.4f}"
    report("Clearwater, `TailUp`: the log-likelihood's distance from the literal one", distance, detail, most=1e-8)

    kernels = {
        "`Resistance`": sb.Resistance(),
        "`TailUp`": sb.TailUp("afvArea"),
        "`Resistance` + `TailUp`": sb.Resistance() + sb.TailUp("afvArea"),
        "`Resistance` + `TailUp` + `Euclidean`": sb.Resistance() + sb.TailUp("afvArea") + sb.Euclidean(),
    }
    for name, kernel in kernels.items():
        scores = sb.fit(data, ["date", "elev"], kernel=kernel, varying=()).cross_validate("sites", refit=True)
        report(f"Clearwater, each site held out, {name}: CRPS", scores.crps, _scores(scores))


def vecchia_error_of_sums() -> None:
    streets, rng = chicago(), np.random.default_rng(0)
    tree = sb.datasets.load("dendrite").network
    outlet = tree.vertices[np.flatnonzero(np.bincount(tree.edges.ravel()) == 1)[0]]
    cases = {
        "`Euclidean`": (streets, sb.Euclidean(60, 1)),
        "α = 2 + `Euclidean`": (streets, sb.WhittleMatern(40, 1, 2) + sb.Euclidean(200, 0.5)),
        "`Resistance` + `Grouped`, 50 scattered groups": (streets, sb.Resistance(100, 1) + sb.Grouped("team", 0.5)),
        "`TailUp` + `Resistance`": (tree, sb.TailUp(1, 50, 1, outlet) + sb.Resistance(20, 0.5)),
    }
    for name, (network, truth) in cases.items():
        points = scattered(network, 4000).with_marks({"team": rng.integers(50, size=4000)})
        model, new = truth.with_nugget(0.1), points[3000:]
        data, free = sb.simulate(model, points[:3000], rng=0), truth._with(**dict.fromkeys(truth._parameters))
        exact, approximate = (sb.fit(data, kernel=free, varying=(), neighbors=each) for each in ("all", 30))
        moved = np.abs(approximate._solution.theta - exact._solution.theta) / exact._solution.standard_errors
        exact, approximate = (sb.krige(model, data, new, neighbors=each) for each in ("all", 30))
        shift = np.sqrt(np.mean(((approximate.mean.values - exact.mean.values) / exact.sd.values) ** 2))
        wider = np.mean(approximate.sd.values / exact.sd.values) - 1
        detail = f"predictions shift by {shift:.2f}, and their standard errors are {wider:.1%} larger"
        report(f"Vecchia, {name}: largest shift of an estimate, in standard errors", moved.max(), detail)
