"""Distances, the local likelihood, simulation and fitting, on chicago."""

from __future__ import annotations

import itertools

import numpy as np
import psutil
from harness import against, bare_cholesky, one_thread, peak_gb, race, report, seconds
from networks import check_fields, chicago

import spatstat_bridge as sb
from spatstat_bridge.cli import _paper as paper
from spatstat_bridge.cli._reproduce import run_study

MODEL = sb.Covariance(paper.study_a)


def _local_arguments(per_edge: int) -> tuple:
    data = sb.simulate(MODEL, chicago().grid(per_edge=per_edge), rng=0)
    return data, data.network.points(250, 0.5), sb.Covariance(60), sb.GaussianWeights(120)


@one_thread()
def local_likelihood() -> None:
    arguments = _local_arguments(4)
    ours, bare = race(lambda: sb.local_log_likelihood(*arguments), bare_cholesky(2012), rounds=15)
    report("Local likelihood, N = 2,012, over one Cholesky factorization", ours / bare, against(ours, bare), most=1.2)
    literal = seconds(lambda: paper.literal_log_likelihood(*arguments))
    report("The literal sum over that", literal / ours, against(literal, ours), least=300)


@one_thread()
def resistance_matrix() -> None:
    points = chicago().grid(per_edge=10)
    # Loads numba and the loops, which a small matrix would not do, and leaves no large peak of its own.
    sb.resistance_distance(points[:1], chicago().grid(per_edge=200))
    before = psutil.Process().memory_info().rss / 1e9
    size = sb.resistance_distance(points).nbytes / 1e9
    report("Peak memory of the 5,030-point resistance matrix, over its size", (peak_gb() - before) / size, most=1.5)
    pattern, pairdist = sb.to_r(points), sb.r.get("pairdist").handle
    ours, theirs = race(lambda: sb.resistance_distance(points), lambda: pairdist(pattern))
    report("spatstat's `pairdist` over that matrix", theirs / ours, against(theirs, ours), least=10)


@one_thread()
def spectral_simulation() -> None:
    points, buffer, rng = chicago().grid(per_edge=200), np.empty((100_600, 200)), np.random.default_rng(0)
    ours, normals = race(
        lambda: sb.simulate(MODEL, points, method="spectral", copies=200),
        lambda: rng.standard_normal(out=buffer),
        rounds=9,
    )
    detail = f"{against(ours, normals)}; {ours / buffer.size * 1e9:.1f} ns for each site and copy"
    report("Spectral simulation, 100,600 sites and 200 copies, over as many normals", ours / normals, detail, most=1.0)


def spectral_memory(per_edge: int = 2000) -> None:
    points = chicago().grid(per_edge=per_edge)

    def field(copies: int, seed: int) -> np.ndarray:
        return sb.simulate(MODEL, points, method="spectral", copies=copies, rng=seed).values

    field(128, 0)
    few = peak_gb()
    measured = field(1024, 0)
    report("GB for a million sites with 1,024 copies", peak_gb(), f"{few:.3g} GB with 128", most=1)
    others = (field(128, seed) for seed in range(1, 48))
    check_fields("A million sites", points, MODEL.a(points), itertools.chain([measured], others))


@one_thread()
def whole_study() -> None:
    arguments = _local_arguments(1)
    ours, literal = race(lambda: run_study(chicago(), 0), lambda: paper.literal_log_likelihood(*arguments), rounds=3)
    report("The paper's study, over one literal sum at N = 503", ours / literal, against(ours, literal), most=20)


@one_thread()
def nonstationary_fit() -> None:
    noisy = sb.simulate(sb.Covariance(paper.study_a, nugget=0.05), chicago().grid(per_edge=1), size=10, rng=0)
    fields = [noisy.replicate(index) for index in range(10)]
    sb.fit(fields[0])
    (bare,) = np.array(race(bare_cholesky(503, 100))) / 100
    costs = np.array([seconds(lambda field=field: sb.fit(field)) for field in fields])
    detail = f"the slowest of 10 data sets, {against(costs.max(), bare)}; the median is {np.median(costs) / bare:.0f}"
    report(
        "`fit` with all three varying, N = 503, over one Cholesky factorization", costs.max() / bare, detail, most=1500
    )
