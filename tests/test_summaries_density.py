"""The heat kernel estimate and its bandwidth."""

import pickle

import numpy as np
import pytest
import references
from hypothesis import given
from scipy import stats

import spatstat_bridge as sb


@pytest.fixture(scope="module")
def crimes():
    return sb.datasets.load("chicago")


def line(*stops):
    return sb.LinearNetwork(
        [[x, 0] for x in stops], [[k + 1, k] if k % 2 else [k, k + 1] for k in range(len(stops) - 1)]
    )


def assert_close(found, exact):
    assert abs(found - exact).max() < 0.001 * exact.max()


@pytest.mark.parametrize("bandwidth", [0.3, 2, 7, 1e9])
def test_dead_ends_reflect(bandwidth):
    network = line(0, 0.5, 0.51, 4, 10)
    events, sites = network.project([[0.9, 0], [10, 0]]), network.grid(spacing=0.03)
    images = np.add.outer(np.append(events.x, -events.x), 20 * np.arange(-30, 31)).ravel()
    exact = stats.norm.pdf(sites.x[:, None], images, min(bandwidth, 50)).sum(axis=1)
    assert_close(sb.density(events, bandwidth)(sites), exact)


def test_a_ring_wraps_round():
    ring = sb.LinearNetwork([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1], [1, 2], [2, 3], [3, 0]])
    sites = ring.grid(per_edge=30)
    exact = stats.norm.pdf((sites.edge + sites.t)[:, None], 0.3 + 4 * np.arange(-5, 6), 0.9).sum(axis=1)
    assert_close(sb.density(ring.points(0, 0.3), 0.9)(sites), exact)


@pytest.mark.parametrize("tiny", [1e-2, 1e-12])
def test_a_junction_divides_the_heat_even_if_it_is_a_knot_of_tiny_edges(tiny):
    """Five roads of 3 km meet, by way of junctions that are a centimetre apart or less."""
    angles = np.arange(5) * 2 * np.pi / 5
    knot = tiny * np.array([[0, 0], [1, 0], [2, 0], [1, 1]])
    far = 3000 * np.column_stack([np.cos(angles), np.sin(angles)])
    network = sb.LinearNetwork([*knot, *far], [[0, 4], [0, 5], [2, 6], [2, 7], [3, 8], [0, 1], [1, 2], [1, 3]])
    sites = network.points(np.repeat(np.arange(5), 200), np.tile(np.linspace(0, 0.5, 200), 5))
    x = 3000 * sites.t
    through, direct = stats.norm.pdf(x, -150, 300), stats.norm.pdf(x, 150, 300)
    exact = np.where(sites.edge == 0, direct + (2 / 5 - 1) * through, 2 / 5 * through)
    assert_close(sb.density(network.points(0, 0.05), 300)(sites), exact)


@given(references.point_sets())
def test_each_component_keeps_its_mass(points):
    network = points.network
    component = network.components[network.edges[:, 0]]
    for bandwidth in (0.2, 30):
        estimate = sb.density(points, bandwidth)
        assert estimate.values.min() >= 0
        for each in np.unique(component):
            part = estimate * (component[estimate.points.edge] == each)
            assert part.integral() == pytest.approx((component[points.edge] == each).sum(), abs=1e-9)


def test_close_to_spatstats(R, crimes):
    image = "spatstat.linnet::densityHeat.lpp(unmark(X), 100, dx = 2, finespacing = FALSE)"
    edge, t, theirs = map(np.array, R(f"attr({image}, 'df')[c('mapXY', 'tp', 'values')]", X=crimes))
    ours = sb.density(crimes, 100)(crimes.network.points(edge - 1, t))
    # spatstat's own lattice rounds each edge's length, and its values are those of the nearest node.
    assert abs(ours - theirs).mean() < 0.02 * theirs.mean()


def test_the_bandwidth_is_near_that_of_leaving_one_out():
    network, rng = line(0, 300, 1000), np.random.default_rng(0)
    x = rng.normal(rng.choice([300, 500, 650], 300), 30)
    candidates = np.geomspace(4, 60, 70)
    scale = candidates[:, None, None]
    kernels = np.exp(-0.5 * ((x[:, None] - x) / scale) ** 2) / (np.sqrt(2 * np.pi) * scale) * (1 - np.eye(300))
    best = candidates[np.log(kernels.sum(axis=2) + 1 / 1000).sum(axis=1).argmax()]
    assert sb.density(network.project(np.column_stack([x, 0 * x]))).bandwidth == pytest.approx(best, rel=0.1)


def test_ties_do_not_fool_the_bandwidth(crimes):
    alone, tripled = sb.density(crimes).bandwidth, crimes[np.repeat(np.arange(116), 3)]
    jitter = np.random.default_rng(0).normal(0, 0.05, 348) / crimes.network.lengths[tripled.edge]
    nearly_tied = crimes.network.points(tripled.edge, (tripled.t + jitter).clip(0, 1))
    assert 50 < alone < 130
    for points in (tripled, nearly_tied):
        assert sb.density(points).bandwidth == pytest.approx(alone, rel=0.25)


def test_resolution_says_what_a_tie_is():
    network, rng = line(0, 1000), np.random.default_rng(0)
    twins = network.points(0, np.repeat(rng.uniform(0.1, 0.9, 12), 2) + rng.normal(0, 3e-4, 24))
    assert sb.density(twins, resolution=0).bandwidth < 1 < 30 < sb.density(twins, resolution=2).bandwidth


def test_a_search_that_is_cut_short_says_so(crimes, monkeypatch):
    monkeypatch.setattr("spatstat_bridge.patterns.summaries._bandwidth._MOST_WORK", 20_000)
    with pytest.warns(UserWarning, match="least that is tried"):
        assert sb.density(crimes).bandwidth > 300


@pytest.mark.filterwarnings("ignore:not joined")
@pytest.mark.parametrize(
    ("roads", "events"),
    [("geodanet/streets.shp", "geodanet/crimes.shp"), ("montreal/network.gpkg", "montreal/bike_accidents.gpkg")],
)
def test_real_ties_leave_the_bandwidth_above_a_block(real_data, roads, events):
    points = sb.read_points(real_data / events, sb.read_network(real_data / roads))
    assert 300 < sb.density(points).bandwidth < 3000


def test_neither_the_order_nor_the_recorded_edge_matters(spiders):
    rng, ends = np.random.default_rng(0), spiders.edges.ravel()
    vertices, estimates = rng.choice(np.flatnonzero(spiders.vertices[:, 0] < 500), 70), []
    for _ in range(2):
        chosen = np.array([rng.choice(np.flatnonzero(ends == vertex)) for vertex in rng.permutation(vertices)])
        estimates.append(sb.density(spiders.points(chosen // 2, chosen % 2)))
    np.testing.assert_allclose(estimates[0].values, estimates[1].values, atol=1e-10)


def test_few_points_and_bad_arguments(islands):
    assert not sb.density(islands.points([], []), 1).values.any()
    for points in (islands.points([], []), islands.points(0, 0.5), islands.points([0, 0, 4], 0.5)):
        with pytest.raises(ValueError, match="give a bandwidth"):
            sb.density(points)
    points = islands.points([0, 1, 4], 0.5)
    assert sb.density(points).integral() == pytest.approx(3)
    with pytest.raises(ValueError, match="positive"):
        sb.density(points, 0)
    with pytest.raises(ValueError, match="one or the other"):
        sb.density(points, 1, resolution=1)
    with pytest.raises(MemoryError, match="raise the bandwidth"):
        sb.density(points, 1e-12)


def test_it_reaches_r_as_an_image(R, crimes):
    assert R("inherits(Z, 'linim')", Z=sb.density(crimes, 90))[0]


def test_it_is_a_field_that_remembers_its_bandwidth(crimes):
    estimate = pickle.loads(pickle.dumps(sb.density(crimes, 90)))
    assert estimate.bandwidth == 90 and repr(estimate).endswith("bandwidth 90 feet)")
    assert sb.k_function(crimes, [50], intensity=estimate).estimate < sb.k_function(crimes, [50]).estimate
    estimate.plot()
