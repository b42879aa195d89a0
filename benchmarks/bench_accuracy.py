"""Statistical accuracy. Every seed is fixed, so only rounding differs between machines."""

from __future__ import annotations

import warnings

import numpy as np
from harness import report
from networks import chicago, real_data, scattered, thinned_lattice
from scipy import stats

import spatstat_bridge as sb
from spatstat_bridge.cli import _paper as paper


def _rms(errors) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def estimating_a() -> None:
    """None of these truths was used to choose the smoother's settings."""
    points = chicago().grid(per_edge=1)
    x, y = points.xy.T
    truths = {
        "a trend": paper.study_a(points),
        "a bump": 30 * np.exp(2 * np.exp(-((x - 750) ** 2 + (y - 550) ** 2) / (2 * 250**2))),
        "a valley": 40 * np.exp(((x - y + 150) / 650) ** 2).clip(max=8),
        "rings": 60 * np.exp(0.8 * np.cos(np.hypot(x - 200, y - 1100) / 230)),
        "a constant": np.full(503, 60.0),
    }
    # The errors of the first release, which are not to be exceeded.
    released = dict(zip(truths, (0.184, 0.268, 0.309, 0.289, 0.115), strict=True))
    for seed, (name, a) in enumerate(truths.items(), 100):
        data = sb.simulate(sb.Covariance(sb.Field(points, a)), points, size=40, rng=seed)
        local = sb.fit_local(data, points[::3], sb.CompactWeights(200), variance=1, pool=False)
        fits = [sb.fit(data.replicate(row), varying="a", variance=1, nugget=0, mean=0) for row in range(40)]
        ours = _rms([np.log(fit.model.a(points) / a)[::3] for fit in fits])
        theirs = _rms(np.log(local.a / a[::3]))
        report(
            f"Error of log a for {name}", round(ours, 3), f"the paper's estimator: {theirs:.3f}", most=released[name]
        )
        if np.ptp(a):
            report("That over the paper's estimator's", ours / theirs, most=0.7)


def coefficient_intervals() -> None:
    """The default fit, to a constant, a trend across the map and a covariate of each site. All are truly zero."""
    network, truths = chicago(), ((30, 0.1), (150, 0.3))
    for count in (45, 100):
        inside = []
        for seed in range(600):
            (a, nugget), rng = truths[seed % 2], np.random.default_rng([count, seed])
            points = scattered(network, count, 1000 * count + seed)
            covariates = {"trend": points.x, "covariate": rng.standard_normal(count)}
            ends = sb.fit(
                sb.simulate(sb.Covariance(a, nugget=nugget), points, rng=rng), covariates
            ).confidence_intervals()
            inside.append((ends["lower"] < 0) & (ends["upper"] > 0))
        for name, column in zip(ends.index, np.transpose(inside), strict=True):
            label, most = (
                f"{count} sites: percent of 95% intervals that hold the {name}",
                None if name == "intercept" else 98,
            )
            report(label, 100 * column.mean(), f"standard error {100 * stats.sem(column):.1f}", least=90, most=most)


def second_readings() -> None:
    network = chicago()
    for count in (45, 100):
        inside = []
        for seed in range(200):
            points, rng = scattered(network, count, 2000 * count + seed), np.random.default_rng([count, seed, 2])
            first, second = sb.simulate(sb.Covariance(30), points, rng=rng).values + rng.normal(0, 0.1**0.5, (2, count))
            lower, upper = sb.fit(sb.Field(points, first)).predict(points, include_nugget=True).interval()
            inside.append(np.mean((lower < second) & (second < upper)))
        label, detail = (
            f"{count} sites: percent of second readings inside 95% intervals",
            f"standard error {100 * stats.sem(inside):.1f}",
        )
        report(label, 100 * np.mean(inside), detail, least=90)


def interval_coverage() -> None:
    network = chicago()
    truth = sb.Covariance(paper.study_a, lambda p: np.exp((p.y - 700) / 900), nugget=0.1)
    inside = []
    for seed in range(40):
        points = scattered(network, 800, seed)
        values = sb.simulate(truth, points, rng=seed).values + 5 + points.x / 500
        fit = sb.fit(sb.Field(points[:500], values[:500]), lambda p: p.x)
        lower, upper = fit.predict(points[500:], include_nugget=True).interval()
        inside.append(np.mean((lower.values <= values[500:]) & (values[500:] <= upper.values)))
    detail = f"standard error {100 * stats.sem(inside):.1f}"
    report("Percent of new observations inside 95% intervals", 100 * np.mean(inside), detail, least=93, most=97)


def traffic_speeds() -> None:
    network = sb.read_network(real_data("pems/edges.geojson"))
    speeds = sb.read_field(real_data("pems/speeds.csv"), network, "y")
    for name, options in (("stationary", {"varying": ()}), ("default", {})):
        fit = sb.fit(speeds, **options)
        scores, quick = fit.cross_validate(10, refit=True), fit.cross_validate(10)
        detail = f"RMSE {scores.rmse:.2f}, log score {scores.log_score:.2f}; CRPS {quick.crps:.2f} if not refitted"
        report(f"Traffic speeds at new sites, {name}: CRPS", scores.crps, detail)


def traffic_replicates() -> None:
    """Alternate replicates are held out, and so is each fold of sites in turn."""
    network = sb.read_network(real_data("pems/edges.geojson"))
    table = sb.read_field(real_data("pems/speeds_replicates.csv"), network, "y", "repl")
    centred = table - table.values[::2].mean(axis=0)
    training, test = (centred.replicate(slice(start, None, 2)) for start in (0, 1))
    fits = sb.fit(training, mean=0), sb.fit(training, varying=(), mean=0)
    for folds in (5, 6, 10):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ours, plain = (fit.cross_validate(folds, data=test, refit=True) for fit in fits)
        label = f"Replicates, {folds} folds:"
        report(
            f"{label} CRPS over the stationary fit's",
            ours.crps / plain.crps,
            f"{ours.crps:.3f} against {plain.crps:.3f}",
            most=1,
        )
        detail = f"{ours.log_score:.3f} against {plain.log_score:.3f}"
        report(f"{label} log score less the stationary fit's", ours.log_score - plain.log_score, detail, most=0.05)
        report(
            f"{label} percent inside 95% intervals", 100 * ours.coverage, f"stationary: {plain.coverage:.1%}", least=90
        )
        report(f"{label} warnings of no convergence", sum("converge" in str(each.message) for each in caught), most=0)


def vecchia_error() -> None:
    for name, network in (("chicago", chicago()), ("10⁴ vertices", thinned_lattice(10**4))):
        model = sb.Covariance(2 * network.lengths.mean(), nugget=0.1)
        data, new = sb.simulate(model, scattered(network, 3000), rng=0), scattered(network, 1000, seed=1)
        exact, approximate = (sb.fit(data, varying=(), neighbors=neighbors) for neighbors in ("all", 30))
        tables = exact.summary().table, approximate.summary().table
        shift = (np.abs(tables[1].estimate - tables[0].estimate) / tables[0].std_error).max()
        detail = f"log-likelihood {approximate.log_likelihood:,.1f} against {exact.log_likelihood:,.1f}"
        report(f"Vecchia on {name}, N = 3,000: largest shift of an estimate, in standard errors", shift, detail)
        exact, approximate = (sb.krige(model, data, new, neighbors=neighbors) for neighbors in ("all", 30))
        shift = _rms((approximate.mean.values - exact.mean.values) / exact.sd.values)
        detail = f"standard errors {np.mean(approximate.sd.values / exact.sd.values) - 1:.2%} larger"
        report(f"Vecchia on {name}: RMS shift of predictions, in standard errors", shift, detail)


def kurtosis() -> None:
    """At 200 sites of the illustration, and between each and the next site on its edge."""
    spiders = sb.datasets.load("spiders").network
    model, starts = paper.illustration_model(spiders), np.arange(200) * paper.SITES_PER_EDGE + 13
    sites = spiders.grid(per_edge=paper.SITES_PER_EDGE)[np.concatenate([starts, starts + 1])]
    for method, counts in (("spectral", (16, 64, 256, 1024)), ("kernel", (64, 256, 1024, 4096))):
        for copies in counts:
            values = sb.simulate(model, sites, 4000, method, copies, rng=0, n_jobs=2).values
            own, steps = stats.kurtosis(values).mean(), stats.kurtosis(values[:, :200] - values[:, 200:]).mean()
            report(f"Excess kurtosis of increments, {method}, {copies:,} copies", steps, f"of values: {own:.2f}")
