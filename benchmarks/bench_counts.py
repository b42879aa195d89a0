"""Fits to simulated counts, under each solver. Every seed is fixed."""

from __future__ import annotations

import numpy as np
from harness import against, peak_gb, report, timed
from networks import chicago, montreal, scattered
from scipy.special import expit

import spatstat_bridge as sb

_RESPONSES = {
    "Poisson": sb.Poisson("amount"),
    "negative binomial": sb.NegativeBinomial("amount"),
    "binomial": sb.Binomial("amount"),
}


def _simulated(network, kernel, name: str, count: int, seed: int):
    """About one event at each of `count` sites; those sites and as many unseen ones; and the true rate at both."""
    rng = np.random.default_rng([1, seed])
    marks = {"amount": rng.integers(1, 9, 2 * count), "width": rng.normal(size=2 * count)}
    points = scattered(network, 2 * count, seed).with_marks(marks)
    field = sb.simulate(kernel, points, rng=rng).values - 1.8 + 0.3 * marks["width"]
    if name == "binomial":
        rate = expit(field)
        counts = rng.binomial(marks["amount"], rate)
    else:
        rate = np.exp(field)
        counts = rng.poisson(marks["amount"] * rate * (1 if name == "Poisson" else rng.gamma(3, 1 / 3, len(rate))))
    return sb.Field(points[:count], counts[:count]), points, rate


def _accuracy(solver: str, truth, unknown, neighbors, sets: int, count: int = 500) -> None:
    network = chicago()
    for name, response in _RESPONSES.items():
        errors, inside, seconds = [], [], []
        for seed in range(1000, 1000 + sets):  # settings were chosen on lower ones
            data, points, rate = _simulated(network, truth, name, count, seed)
            took, fit = timed(lambda: sb.fit(data, "width", kernel=unknown, response=response, neighbors=neighbors))  # noqa: B023
            prediction = fit.predict(points)
            total = prediction.mean.values[:count] @ data.points.column("amount")
            lower, upper = prediction.interval()
            errors.append(100 * (total / data.values.sum() - 1))
            inside.append(((lower.values < rate) & (rate < upper.values)).reshape(2, -1).mean(axis=1))
            seconds.append(took)
        what = f"{name} counts, {solver}"
        detail = f"mean {np.mean(errors):+.1f}; {sets} sets of {count} sites, {np.median(seconds):.1f} s a fit"
        report(f"{what}: worst error of a fitted total, %", np.abs(errors).max(), detail, most=2)
        for where, shares in zip(("the sites", "unseen sites"), 100 * np.transpose(inside), strict=True):
            detail = f"± {shares.std(ddof=1) / np.sqrt(sets):.1f}"
            report(f"{what}: cover of the rate's 95% intervals at {where}, %", shares.mean(), detail, least=92, most=98)


def dense() -> None:
    _accuracy("dense", sb.Resistance(30, 1), sb.Resistance(), "all", sets=40)


def sparse() -> None:
    _accuracy("sparse", sb.WhittleMatern(150, 1), sb.WhittleMatern(), None, sets=40)


def vecchia() -> None:
    _accuracy("Vecchia", sb.Resistance(30, 1), sb.Resistance(), 30, sets=8)


def error_of_vecchia() -> None:
    data, points, _ = _simulated(montreal(), sb.Resistance(300, 1), "Poisson", 2000, 0)
    (exact_time, exact), (our_time, ours) = (
        timed(lambda each=each: sb.fit(data, "width", response=_RESPONSES["Poisson"], neighbors=each))
        for each in ("all", 30)
    )
    what = "2,000 counts on Montreal, 30 neighbours against exact"
    report(f"{what}: log-likelihood", ours.log_likelihood - exact.log_likelihood, against(our_time, exact_time))
    expected, found = exact.predict(points), ours.predict(points)
    errors = (found.mean.values - expected.mean.values) / expected.sd.values
    report(f"{what}: RMS error of the rate, in standard errors", np.sqrt(np.mean(errors**2)))
    report(
        f"{what}: RMS error of its standard error, %", 100 * np.sqrt(np.mean((found.sd / expected.sd - 1).values ** 2))
    )


def many_counts() -> None:
    network = montreal()
    for solver, truth, unknown, count in (
        ("sparse", sb.WhittleMatern(1000, 1), sb.WhittleMatern(), 50_000),
        ("Vecchia", sb.Resistance(300, 1), sb.Resistance(), 10_000),
    ):
        data = _simulated(network, truth, "Poisson", count, 0)[0]
        took = timed(lambda: sb.fit(data, "width", kernel=unknown, response=_RESPONSES["Poisson"]))[0]  # noqa: B023
        report(f"Seconds to fit {count:,} counts on Montreal, {solver}", took, f"{peak_gb():.2f} GB at most")
