"""A first small job compiles and imports little, and gives the same numbers for it."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from references import lattice, point_sets, scattered

import spatstat_bridge as sb
from spatstat_bridge._support.startup import Allowance
from spatstat_bridge.fitting import _misfit
from spatstat_bridge.network.distance import _resistance
from spatstat_bridge.network.distance._skeleton import build_skeleton


def both_ways(work):
    """The results without compiled loops, and with them."""
    results = []
    for covered in (True, False):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Allowance, "covers", lambda *_, covered=covered: covered)
            results.append(work())
    return results


def assert_same_matrices_both_ways(points, others):
    for work in (
        lambda: sb.resistance_distance(points),
        lambda: sb.resistance_distance(points, others),
        lambda: sb.resistance_distance(others, points),
        lambda: _resistance.upper_distances(points),
    ):
        np.testing.assert_array_equal(*both_ways(work), strict=True)


@given(point_sets())
def test_numpy_and_the_compiler_fill_the_same_matrix_on_tiny_networks(points):
    assert_same_matrices_both_ways(points, points[::-2])


@pytest.mark.parametrize("name", ["chicago", "dendrite", "spiders", "pieces", "uneven"])
@pytest.mark.parametrize("count", [3, 150, 900])
def test_numpy_and_the_compiler_fill_the_same_matrix(name, count):
    network = lattice(24, kept=0.6) if name in ("pieces", "uneven") else sb.datasets.load(name).network
    if name == "uneven":
        network = sb.LinearNetwork(np.exp(network.vertices), network.edges)
    assert_same_matrices_both_ways(scattered(network, count), network.grid(per_edge=2))


def test_numpy_and_the_compiler_agree_when_each_block_has_its_own_table(chicago, monkeypatch):
    monkeypatch.setattr(_resistance, "_BLOCK_ENTRIES", 5_000)
    assert_same_matrices_both_ways(scattered(chicago, 200), scattered(chicago, 70, seed=1))


def test_adding_in_order_changes_only_rounding(chicago, monkeypatch):
    points = scattered(chicago, 300)
    in_order = sb.resistance_distance(points)
    monkeypatch.setattr(_resistance, "_MOST_PATH_ENTRIES", 0)
    np.testing.assert_allclose(sb.resistance_distance(points), in_order, rtol=1e-14)


@pytest.mark.parametrize("name", ["chicago", "dendrite", "islands"])
def test_the_interpreter_and_the_compiler_build_the_same_skeleton(name, islands):
    network = islands if name == "islands" else sb.datasets.load(name).network
    skeletons = both_ways(lambda: build_skeleton(network.edges, network.lengths, network.components))
    built = [[*chains, *factor] for *chains, factor in skeletons]
    for interpreted, machine_code in zip(*built, strict=True):
        np.testing.assert_array_equal(interpreted, machine_code, strict=True)


def test_the_matrix_and_the_search_find_the_same_neighbours(chicago, islands, monkeypatch):
    rng = np.random.default_rng(0)
    sites = chicago.points(rng.integers(503, size=300), rng.random(300))
    one_alone = islands.points([0, 1, 4], [0.5, 0.2, 0.5])
    by_matrix = [_misfit._nearest_other(points) for points in (sites, one_alone)]
    monkeypatch.setattr(_misfit, "_MOST_SITES_BY_MATRIX", 0)
    np.testing.assert_array_equal(by_matrix[0], _misfit._nearest_other(sites))
    assert by_matrix[1].tolist() == _misfit._nearest_other(one_alone).tolist() == [1, 0, -1]


@pytest.mark.parametrize("family", [sb.Cauchy(), sb.Cauchy(3, 2.5), sb.Cauchy(0.1, 0.02)])
@pytest.mark.parametrize("level", [0.001, 0.5, 0.999])
def test_the_closed_form_of_cauchys_range(family, level):
    assert family.correlation(family.practical_range(7, level), 7) == pytest.approx(level, rel=1e-12)


def test_a_small_job_loads_no_compiler_or_optimizer_until_it_is_repeated():
    code = """
import gc, sys, numpy as np, spatstat_bridge as sb
streets = sb.datasets.load("chicago").network
def job():
    data = sb.simulate(sb.Covariance(90), streets.grid(per_edge=1), rng=1)
    return sb.fit(data).predict(streets.grid()).mean.values
first = job()
print(*sys.modules)
for _ in range(5):
    sb.resistance_distance(streets.grid())
print(*sys.modules)
assert gc.isenabled()
assert np.array_equal(first, job())
"""
    at_first, later = map(str.split, subprocess.check_output([sys.executable, "-c", code], text=True).splitlines())
    assert not {"numba", "scipy.optimize", "scipy.spatial"} & set(at_first)
    assert "spatstat_bridge.network.distance._embedding_loops" in later
