"""Vecchia's approximation, threads, workers and a Dask cluster."""

import os
import signal
import subprocess
import sys
import time

import joblib
import numpy as np
import pytest
from references import lattice, scattered

import spatstat_bridge as sb
from spatstat_bridge.fitting._likelihood import Likelihood
from spatstat_bridge.solvers._vecchia import Conditioning

MODEL = sb.Covariance(3, nugget=0.1)


@pytest.fixture(scope="module")
def large():
    return sb.simulate(MODEL, scattered(lattice(45), 2600), rng=0)


def test_vecchia_with_all_neighbours_is_the_exact_fit(islands):
    data = sb.simulate(MODEL, scattered(islands, 70), size=3, rng=0)
    exact, approximate = (sb.fit(data, data.points.x, neighbors=neighbors) for neighbors in ("all", 69))
    assert approximate.log_likelihood == pytest.approx(exact.log_likelihood, abs=1e-6)
    np.testing.assert_allclose(approximate.summary().table, exact.summary().table, rtol=1e-5)


def test_vecchia_conditions_on_the_nearest_earlier_sites(large):
    points = large.points[:700]
    groups, distance = Conditioning(points, 8).groups, sb.resistance_distance(points)
    rank = np.argsort(np.random.default_rng(0).permutation(700))
    expected = np.sort(np.where(rank < rank[:, None], distance, np.inf))[:, :8]
    found = np.where(groups >= 0, np.take_along_axis(distance, groups, 1), np.inf)[:, :8]
    np.testing.assert_allclose(found, expected, rtol=1e-10)


def test_large_data_move_to_vecchia_and_say_so(large):
    with pytest.warns(UserWarning, match="Vecchia"):
        fit = sb.fit(large, varying=())
    assert fit.neighbors == 30
    assert "Vecchia's approximation with 30" in fit.summary()
    table = fit.summary().table.iloc[1:]
    assert (np.abs(table["estimate"] - np.log([3, 1, 0.1])) < 4 * table["std_error"]).all()
    dense = Likelihood(fit._problem, "all")
    information = dense.differentiate(dense.evaluate(fit._solution.theta), np.ones(3, bool))[1]
    np.testing.assert_allclose(table["std_error"], np.sqrt(np.linalg.inv(information).diagonal()), rtol=0.2)

    new = scattered(large.network.largest_component(), 50, seed=1)
    new = large.network.project(new.xy)
    with pytest.warns(UserWarning, match="Vecchia"):
        approximate = sb.krige(MODEL, large, new)
    exact = sb.krige(MODEL, large, new, neighbors="all")
    assert (approximate.neighbors, exact.neighbors) == (30, None)
    assert np.sqrt(np.mean((approximate.mean.values - exact.mean.values) ** 2 / exact.variance.values)) < 0.1
    assert sb.cross_validate(MODEL, large, 5, neighbors=30).rmse == pytest.approx(
        sb.cross_validate(MODEL, large, 5, neighbors="all").rmse, rel=0.01
    )


def parallel_work(data, n_jobs):
    return (
        sb.fit_local(data, data.points[:12], sb.NeighborWeights(150), nugget=None, n_jobs=n_jobs).a,
        sb.simulate(MODEL, data.points, 5, "spectral", 40, rng=1, n_jobs=n_jobs).values,
        sb.cross_validate(MODEL, data, 3, neighbors=10, n_jobs=n_jobs).mean.values,
        sb.cross_validate(MODEL, sb.Field(data.points[:300], data.values[:300]), 3, n_jobs=n_jobs).mean.values,
    )


@pytest.fixture(scope="module")
def serial(large):
    return parallel_work(large, 1)


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_change_no_digit(large, serial, backend):
    with joblib.parallel_config(backend=backend):
        for found, expected in zip(parallel_work(large, 2), serial, strict=True):
            np.testing.assert_array_equal(found, expected)


@pytest.mark.slow
def test_on_a_dask_cluster_without_r(large, serial):
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster) as client,
    ):
        with joblib.parallel_config(backend="dask"):
            results = parallel_work(large, None)
        loaded = client.run(lambda: [name in __import__("sys").modules for name in ("spatstat_bridge", "rpy2")])
    assert list(loaded.values()) == [[True, False]] * 2
    for found, expected in zip(results, serial, strict=True):
        np.testing.assert_array_equal(found, expected)


def test_each_worker_is_sent_the_network_once_at_most(large, monkeypatch):
    sent, reduce = [], sb.LinearNetwork.__reduce__
    monkeypatch.setattr(sb.LinearNetwork, "__reduce__", lambda network: sent.append(1) or reduce(network))
    sb.fit_local(large, large.points[:30], sb.NeighborWeights(20), n_jobs=2)
    assert not sent
    sb.cross_validate(MODEL, large, 10, neighbors=5, n_jobs=2)
    assert len(sent) == 2


def test_threads_change_no_digit():
    code = """
import hashlib, spatstat_bridge as sb
grid = sb.datasets.load("chicago").network.grid(per_edge=3)
model = sb.Covariance(lambda p: 30 + p.x)
fields = [sb.simulate(model, grid, 2, *way, rng=5) for way in [("cholesky",), ("spectral",), ("kernel", 200)]]
fields.append(sb.simulate_conditional(model, fields[0].replicate(0), grid.network.grid(2), mean=None, rng=5))
print(hashlib.sha256(b"".join(field.values.tobytes() for field in fields)).hexdigest())
"""
    digests = {
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"OMP_NUM_THREADS": count, "OPENBLAS_NUM_THREADS": count}
        )
        for count in "12"
    }
    assert len(digests) == 1


@pytest.mark.parametrize(
    "work",
    [
        "sb.simulate(model, grid, method='spectral', copies=10**7, progress=True)",
        "sb.fit_local(sb.simulate(model, grid), grid, sb.NeighborWeights(400), n_jobs=2, progress=True)",
    ],
)
def test_long_runs_show_progress_and_stop_on_ctrl_c(work):
    """Left alone, either would run for hours."""
    code = f"""
import signal, spatstat_bridge as sb
signal.signal(signal.SIGINT, signal.default_int_handler)
model, grid = sb.Covariance(50), sb.datasets.load("chicago").network.grid(per_edge=200)
{work}
"""
    process = subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE)
    try:
        shown = b""
        while shown.count(b"%|") < 3 and process.poll() is None:
            shown += process.stderr.read(1)
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in process.communicate(timeout=120)[1]
    finally:
        process.kill()
