import numpy as np
import pytest
import references
from hypothesis import given
from references import lattice, point_sets, scattered

import spatstat_bridge as sb


@given(point_sets())
def test_resistance_matches_the_subdivided_laplacian(points):
    expected, distance = references.resistance(points), sb.resistance_distance(points)
    np.testing.assert_allclose(distance, expected, atol=1e-8)
    assert (distance == distance.T).all()
    assert ((distance == 0) == (references.geodesic(points) == 0)).all()
    np.testing.assert_allclose(sb.resistance_distance(points[::2], points[::3]), expected[::2, ::3], atol=1e-8)
    np.testing.assert_allclose(
        sb.resistance_distance(points, points[::-1], paired=True), np.diag(expected[:, ::-1]), atol=1e-8
    )


@given(point_sets())
def test_geodesic_matches_floyd_warshall(points):
    np.testing.assert_allclose(sb.geodesic_distance(points), references.geodesic(points), atol=1e-10)


def assert_nearest_matches_sorting(points, targets, k):
    matrix = sb.resistance_distance(targets, points)
    distance, index = sb.nearest(points, targets, k)
    np.testing.assert_allclose(distance, np.sort(matrix)[:, :k], rtol=1e-10, atol=1e-12)
    np.testing.assert_allclose(np.take_along_axis(matrix, index, 1), distance, rtol=1e-10, atol=1e-12)
    assert all(len(set(row)) == k for row in index)


@given(point_sets())
def test_nearest_on_small_networks(points):
    for k in {1, (len(points) + 1) // 2, len(points)}:
        assert_nearest_matches_sorting(points, points.network.grid(per_edge=2), k)
        assert_nearest_matches_sorting(points, points, k)


@pytest.mark.parametrize("count", [60, 3000, 30_000])
def test_nearest_on_a_lattice(count):
    network = lattice(70)
    assert_nearest_matches_sorting(scattered(network, count), scattered(network, 200, seed=1), 25)


def test_bare_edges_take_their_values_from_the_nearest_sites_by_shortest_path():
    network = lattice(12).largest_component()
    sites = scattered(network, 15)
    bare = np.setdiff1d(np.arange(len(network.edges)), sites.edge)
    everything = network.points(np.append(sites.edge, bare), np.append(sites.t, np.zeros(len(bare))))
    nearest = references.geodesic(everything)[15:, :15].argmin(axis=1)
    np.testing.assert_allclose(sb.Field(sites, np.arange(15.0))(everything[15:]), nearest)


def test_large_blocks_agree_with_a_sparse_solve():
    from scipy import sparse
    from scipy.sparse.linalg import splu

    network = lattice(70).largest_component()
    count, (first, second) = len(network.vertices), network.edges.T
    conductance = sparse.coo_array((1 / network.lengths, (first, second)), (count, count))
    laplacian = sparse.csgraph.laplacian(conductance + conductance.T).tocsc()[1:, 1:]
    chosen = np.arange(1, count, 4)
    green = splu(laplacian).solve(np.eye(count)[1:, chosen])[chosen - 1]
    expected = np.add.outer(green.diagonal(), green.diagonal()) - 2 * green
    np.testing.assert_allclose(sb.resistance_distance(network.vertex_points()[chosen]), expected, atol=1e-9)


def test_published_values(chicago, spiders):
    distance = sb.resistance_distance(sb.datasets.load("chicago"))
    np.testing.assert_allclose(
        distance[[0, 0, 49], [1, 115, 50]], [127.820060916, 152.123171814, 86.174207529], atol=1e-9
    )
    assert distance.sum() == pytest.approx(1_627_065.321, abs=1e-3)
    largest = [sb.resistance_distance(network.vertex_points()).max() for network in (chicago, spiders)]
    np.testing.assert_allclose(largest, [675.872, 839.067], atol=1e-3)


def test_on_a_tree_resistance_is_the_shortest_path():
    spines = sb.datasets.load("dendrite")
    np.testing.assert_allclose(sb.resistance_distance(spines), sb.geodesic_distance(spines), atol=1e-10)


def test_loop():
    grid = sb.LinearNetwork([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1], [1, 2], [2, 3], [3, 0]]).grid(per_edge=5)
    h = np.arange(20) / 5
    np.testing.assert_allclose(sb.resistance_distance(grid[0], grid)[0], h * (4 - h) / 4, atol=1e-14)


def edge_resistances(network):
    every = np.arange(len(network.edges))
    return sb.resistance_distance(network.points(every, 0), network.points(every, 1), paired=True)


def test_fosters_theorem():
    network = lattice(120)
    assert (edge_resistances(network) / network.lengths).sum() == pytest.approx(
        120**2 - network.n_components, rel=1e-12
    )


def test_very_close_points_keep_their_digits(chicago):
    every, step = np.arange(503), 2.0**-40
    h = step * chicago.lengths
    expected = h - h**2 * (chicago.lengths - edge_resistances(chicago)) / chicago.lengths**2
    distance = sb.resistance_distance(chicago.points(every, 0.5), chicago.points(every, 0.5 + step))
    np.testing.assert_allclose(distance.diagonal(), expected, rtol=1e-12)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_any_unit_of_length(chicago, scale):
    scaled = sb.LinearNetwork(chicago.vertices * scale, chicago.edges)
    np.testing.assert_allclose(
        sb.resistance_distance(scaled.grid(1)), scale * sb.resistance_distance(chicago.grid(1)), rtol=1e-11
    )


def test_a_minute_edge_between_junctions_costs_no_digits():
    """A Wheatstone bridge whose cross-piece is all but a short circuit: two parallel pairs in series."""
    vertices = [[-3, 0], [0, 1e-15], [0, 0], [5, 0], [-4, 0], [6, 0]]
    bridge = sb.LinearNetwork(vertices, [[0, 1], [0, 2], [1, 2], [1, 3], [2, 3], [4, 0], [3, 5]])
    assert sb.resistance_distance(bridge.vertex_points()[[4, 5]])[0, 1] == pytest.approx(1 + 1.5 + 2.5 + 1, rel=1e-13)


def test_a_long_river_keeps_short_paths():
    x = np.arange(20_000)
    spine, teeth = np.column_stack([x[:-1], x[1:]]), np.column_stack([x, x + len(x)])
    comb = sb.LinearNetwork(np.vstack([np.column_stack([x, 0 * x + y]) for y in (0, 1)]), np.vstack([spine, teeth]))
    assert comb._skeleton.factor.depth.max() < 60
    assert sb.resistance_distance(comb.vertex_points()[[20_000, -1]])[0, 1] == pytest.approx(20_001, rel=1e-12)


@pytest.mark.parametrize("distance", [sb.resistance_distance, sb.geodesic_distance])
def test_empty_foreign_and_oversized_input(distance, chicago, spiders):
    grid = chicago.grid(per_edge=1)
    assert (distance(grid[[]]).shape, distance(grid, grid[[]]).shape) == ((0, 0), (503, 0))
    with pytest.raises(ValueError, match=r"others: .* another network"):
        distance(grid, spiders.grid(per_edge=1))
    with pytest.raises(MemoryError, match="1,006,000 x 1,006,000"):
        distance(chicago.grid(per_edge=2000))


def test_nearest_checks_k(chicago):
    grid = chicago.grid(per_edge=1)
    assert sb.nearest(grid, grid[[]], 3)[1].shape == (0, 3)
    with pytest.raises(ValueError, match="k = 504"):
        sb.nearest(grid, grid, 504)
