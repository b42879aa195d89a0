"""Statistical accuracy. Every seed is fixed, so only rounding differs between machines."""

from __future__ import annotations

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
    for seed, (name, a) in enumerate(truths.items(), 100):
        data = sb.simulate(sb.Covariance(sb.Field(points, a)), points, size=40, rng=seed)
        local = sb.fit_local(data, points[::3], sb.CompactWeights(200), variance=1, pool=False)
        fits = [sb.fit(data.replicate(row), varying="a", variance=1, nugget=0, mean=0) for row in range(40)]
        ours = _rms([np.log(fit.model.a(points) / a)[::3] for fit in fits])
        theirs = _rms(np.log(local.a / a[::3]))
        detail = f"{ours:.3f} against {theirs:.3f}"
        if np.ptp(a):
            report(f"Error of log a for {name}, over the paper's estimator's", ours / theirs, detail, most=0.7)
        else:
            report(f"Error of log a for {name}", ours, detail, most=0.2)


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
    for name, varying in (("stationary", ()), ("varying", ("a", "variance", "nugget"))):
        fit = sb.fit(speeds, varying=varying)
        scores = fit.cross_validate()
        report(
            f"Traffic speeds, {name}: CRPS",
            scores.crps,
            f"RMSE {scores.rmse:.2f}, log-likelihood {fit.log_likelihood:,.1f}",
        )
    table = sb.read_field(real_data("pems/speeds_replicates.csv"), network, "y", "repl")
    training, test = (
        sb.Field(table.points, table.values[start::2] - table.values[::2].mean(axis=0)) for start in (0, 1)
    )
    for name, varying, most in (("stationary", (), None), ("varying", ("a", "variance", "nugget"), 3.05)):
        scores = sb.fit(training, varying=varying, mean=0).cross_validate("sites", data=test)
        detail = f"{scores.crps:.3f}; RMSE {scores.rmse:.2f}, coverage {scores.coverage:.1%}"
        report(f"Held-out replicates, {name}: CRPS", scores.crps, detail, most=most)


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
