"""K, the pair correlation, F, G and J."""

import gc
import pickle
import tracemalloc
import weakref

import numpy as np
import pandas as pd
import pytest
import references
from hypothesis import given, settings
from scipy import stats

import spatstat_bridge as sb
from spatstat_bridge.patterns.summaries._geometry import spread_sites

METRICS = ["resistance", "geodesic"]
DISTANCES = {"resistance": references.resistance, "geodesic": references.geodesic}
FUNCTIONS = [sb.k_function, sb.pair_correlation, sb.f_function, sb.g_function, sb.j_function]


@pytest.fixture(scope="module")
def crimes():
    return sb.datasets.load("chicago")


def uniform(network, count, rng):
    rng = np.random.default_rng(rng)
    edge = rng.choice(len(network.edges), count, p=network.lengths / network.lengths.sum())
    return network.points(edge, rng.random(count))


def square_ring(side=1.0):
    return sb.LinearNetwork(side * np.array([[0, 0], [1, 0], [1, 1], [0, 1]]), [[0, 1], [1, 2], [2, 3], [3, 0]])


def literal_weights(points, metric):
    """The distances, and 1/perimeter for each ordered pair, from the roots of d(s, ·) = r on every edge."""
    network, count = points.network, len(points)
    edges = np.arange(len(network.edges))
    probes = network.points(np.repeat(edges, 3), np.tile([0, 0.5, 1], len(edges)))
    everything = network.points(np.append(points.edge, probes.edge), np.append(points.t, probes.t))
    matrix = DISTANCES[metric](everything)
    distances, weights = matrix[:count, :count], np.zeros((count, count))
    for i in range(count):
        # The centre's own edge is two pieces, whose middles need distances of their own.
        own, t = points.edge[i], points.t[i]
        halves = DISTANCES[metric](network.points(own, [t, t / 2, (1 + t) / 2]))[0]
        pieces = [(*row, network.lengths[e]) for e, row in enumerate(matrix[i, count:].reshape(-1, 3)) if e != own]
        pieces.append((matrix[i, count + 3 * own], halves[1], 0, t * network.lengths[own]))
        pieces.append((0, halves[2], matrix[i, count + 3 * own + 2], (1 - t) * network.lengths[own]))
        pieces = [piece for piece in pieces if np.isfinite(piece[0])]
        for j in np.flatnonzero(np.isfinite(distances[i]) & (np.arange(count) != i)):
            weights[i, j] = 1 / sum(inverse_slopes(*piece, distances[i, j], metric) for piece in pieces)
    return distances, weights


def inverse_slopes(start, middle, end, length, r, metric):
    if metric == "geodesic":
        return (start < r < (start + end + length) / 2) * 1 + (end < r < (start + end + length) / 2)
    a, b = 2 * (start - 2 * middle + end), 4 * middle - 3 * start - end
    if abs(a) < 1e-9:
        return (min(start, end) < r < max(start, end)) * length / abs(b)
    discriminant = b * b - 4 * a * (start - r)
    if discriminant <= 0:
        return 0
    roots = (-b + np.array([-1, 1]) * np.sqrt(discriminant)) / (2 * a)
    return ((roots > 0) & (roots < 1)).sum() * length / np.sqrt(discriminant)


@pytest.fixture(scope="module", params=METRICS)
def literal(request):
    """On a network with cycles, dead ends, a ring of its own and a loop that hangs from a junction."""
    grid = references.lattice(4, seed=3)
    more = [[6, 0], [7, 0], [6.5, 1], [3.8, 3.1], [3.6, 4]]
    edges = [*grid.edges, [16, 17], [17, 18], [18, 16], [15, 19], [19, 20], [20, 15]]
    # One very short edge makes the tolerance at junctions negligible.
    network = sb.LinearNetwork([*grid.vertices, *more, [9, 9], [9, 9 + 1e-6]], [*edges, [21, 22]])
    rng = np.random.default_rng(1)
    points = uniform(network, 36, rng).with_marks({"kind": pd.Categorical(rng.choice(["a", "b", "c"], 36))})
    return request.param, points, *literal_weights(points, request.param)


def sum_within(distances, weights, r):
    return np.array([weights[distances <= each].sum() for each in r])


@pytest.mark.parametrize("last", [0.4, 1.1, 9.0])
def test_k_is_its_definition(literal, last):
    metric, points, distances, weights = literal
    r, length = np.linspace(0, last, 23), points.network.lengths.sum()
    expected = sum_within(distances, weights, r) * length / (36 * 35)
    np.testing.assert_allclose(sb.k_function(points, r, metric).estimate, expected, rtol=1e-7)


def test_inhomogeneous_and_cross_type_k_are_their_definitions(literal):
    metric, points, distances, weights = literal
    r, length, rate = np.linspace(0, 3, 13), points.network.lengths.sum(), 1 + points.x
    a, b = (np.asarray(points.column("kind") == kind) for kind in "ab")
    reweighted, across = weights / np.outer(rate, rate), np.outer(a, b)
    for options, pair_weights, divisor in [
        ({"intensity": rate}, reweighted, (1 / rate).sum()),
        ({"intensity": rate, "normalize": False}, reweighted, length),
        ({"types": ("a", "b")}, weights * across, a.sum() * b.sum() / length),
        ({"types": ("b", "b")}, weights * np.outer(b, b), b.sum() * (b.sum() - 1) / length),
        ({"types": ("a", "b"), "intensity": rate}, reweighted * across, (1 / rate[a]).sum()),
    ]:
        expected = sum_within(distances, pair_weights, r) / divisor
        np.testing.assert_allclose(sb.k_function(points, r, metric, **options).estimate, expected, rtol=1e-7)


def test_the_pair_correlation_is_its_definition(literal):
    metric, points, distances, weights = literal
    r, finite = np.linspace(0, 2, 11), np.isfinite(distances)
    smoothed = stats.norm.pdf(r[:, None], distances[finite], 0.2) @ weights[finite] / stats.norm.cdf(r / 0.2)
    result = sb.pair_correlation(points, r, metric, bandwidth=0.2)
    # The kernel is cut off at four bandwidths, which moves a thousandth of its mass.
    np.testing.assert_allclose(result.estimate, smoothed * points.network.lengths.sum() / (36 * 35), atol=1e-3)
    assert result.bandwidth == 0.2


def test_reference_values(crimes):
    """From coxln's weights, and from spatstat's linearK."""
    resistance = sb.k_function(crimes, [25, 50, 75, 100]).estimate
    np.testing.assert_allclose(resistance, [51.01944, 106.49191, 145.71996, 176.38645], rtol=0, atol=5e-6)
    geodesic = sb.k_function(crimes, [50, 100, 200, 400], "geodesic").estimate
    np.testing.assert_allclose(geodesic, [109.97757, 205.40630, 346.26427, 594.20393], rtol=0, atol=5e-6)
    for pair, weight in {(0, 1): 0.00247651313633, (0, 115): 0.00567289885719, (49, 50): 0.00389235520541}.items():
        result = sb.k_function(crimes[list(pair)].with_marks(["s", "t"]), 1000, types=("s", "t"))
        assert result.estimate[0] / crimes.network.lengths.sum() == pytest.approx(weight, rel=1e-9)


@pytest.mark.parametrize(
    ("code", "options"),
    [
        ("linearK(unmark(X), r = r)", {}),
        ("linearKinhom(unmark(X), rate, r = r)", {"intensity": True}),
        ("linearKinhom(unmark(X), rate, r = r, normalise = FALSE)", {"intensity": True, "normalize": False}),
        ("linearKcross(X, 'theft', 'damage', r = r)", {"types": ("theft", "damage")}),
        (
            "linearKcross.inhom(X, 'theft', 'damage', rate[marks(X) == 'theft'], rate[marks(X) == 'damage'], r = r)",
            {"types": ("theft", "damage"), "intensity": True},
        ),
    ],
)
def test_k_equals_spatstats(R, crimes, code, options):
    setup = (
        "library(spatstat.linnet); X <- spatstat.data::chicago; r <- seq(0, 900, 25); rate <- 1e-3 + coords(X)$y / 2e5"
    )
    if "intensity" in options:
        options = options | {"intensity": 1e-3 + crimes.y / 2e5}
    ours = sb.k_function(crimes, np.arange(0, 901, 25), "geodesic", **options)
    np.testing.assert_allclose(ours.estimate, R(f"{setup}; {code}$est"), rtol=1e-9)


def test_the_pair_correlation_is_close_to_spatstats(R, crimes):
    theirs = R("spatstat.linnet::linearpcf(unmark(X), r = seq(0, 800, 2), bw = 25, endcorrect = FALSE)$est", X=crimes)
    ours = sb.pair_correlation(crimes, np.arange(0, 601, 2), "geodesic", bandwidth=25)
    # spatstat smooths on a grid of 512 distances, which also makes its correction at r = 0 too strong by 2%.
    np.testing.assert_allclose(ours.estimate * stats.norm.cdf(ours.r / 25), np.array(theirs)[:301], rtol=0.005)


@settings(max_examples=15)
@given(references.point_sets())
def test_f_and_g_are_their_definitions(points):
    r, sites = np.linspace(0.01, 14, 15), spread_sites(points.network, 8192)
    lengths = points.network.lengths
    assert abs(np.bincount(sites.edge, minlength=len(lengths)) - 8192 * lengths / lengths.sum()).max() < 2
    for metric, measure in (("resistance", sb.resistance_distance), ("geodesic", sb.geodesic_distance)):
        empty_space = (measure(points, sites).min(axis=0) <= r[:, None]).mean(axis=1)
        np.testing.assert_allclose(sb.f_function(points, r, metric).estimate, empty_space)
        if len(points) > 1:
            nearest = (DISTANCES[metric](points) + np.diag(np.full(len(points), np.inf))).min(axis=1)
            np.testing.assert_allclose(sb.g_function(points, r, metric).estimate, (nearest <= r[:, None]).mean(axis=1))


def test_j_is_the_ratio_and_is_missing_where_f_is_one(crimes):
    r = [0, 20, 50, 5000]
    f, g, j = (function(crimes, r).estimate for function in (sb.f_function, sb.g_function, sb.j_function))
    np.testing.assert_allclose(j, [*((1 - g[:3]) / (1 - f[:3])), np.nan])


@pytest.mark.parametrize("metric", METRICS)
def test_theory_is_what_a_poisson_process_gives(islands, metric):
    """Most of these distances are longer than the small island, or than anything from some places."""
    r, rng, mean_count = np.array([0.2, 0.5, 1, 2, 3.5, 6]), np.random.default_rng(0), 9
    patterns = [uniform(islands, count, rng) for count in rng.poisson(mean_count, 400)]
    typical = uniform(islands, mean_count, 0)

    def check(values, theory):
        error = np.std(values, axis=0) / np.sqrt(len(values))
        assert (abs(np.mean(values, axis=0) - theory) < 4 * error).all()

    check([sb.f_function(each, r, metric).estimate for each in patterns], sb.f_function(typical, r, metric).theory)
    patterns = [each for each in patterns if len(each) > 1]
    # G is about a typical point, so a pattern counts in proportion to its points.
    theory = sb.g_function(typical, r, metric).theory
    check([len(each) * (sb.g_function(each, r, metric).estimate - theory) for each in patterns], 0)
    for function, options in ((sb.k_function, {}), (sb.pair_correlation, {"bandwidth": 0.4})):
        theory = function(typical, r[:5], metric, **options).theory
        check([function(each, r[:5], metric, **options).estimate for each in patterns], theory)


def test_theory_in_closed_form():
    ring, r = uniform(square_ring(2.5), 7, 0), np.array([0.1, 1, 2.4, 4, 6])
    ball = {"geodesic": np.minimum(2 * r, 10), "resistance": 10 - np.sqrt(np.maximum(100 - 40 * r, 0))}
    for metric, farthest in (("geodesic", 5), ("resistance", 2.5)):
        np.testing.assert_allclose(sb.f_function(ring, r, metric).theory, 1 - np.exp(-0.7 * ball[metric]))
        np.testing.assert_allclose(sb.k_function(ring, r, metric).theory, np.minimum(r, farthest))
    line = sb.LinearNetwork([[0, 0], [2, 0]], [[0, 1]]).points(0, [0.2, 0.7])
    np.testing.assert_allclose(sb.k_function(line, [1, 1.5, 3]).theory, [1, 1.375, 1.5], rtol=1e-4)
    assert sb.k_function(line, 1.5).theory == pytest.approx(1.375, rel=1e-4)


@pytest.mark.parametrize("metric", METRICS)
def test_defaults_stay_where_k_is_r(crimes, metric):
    k, g = sb.k_function(crimes, metric=metric), sb.pair_correlation(crimes, metric=metric)
    assert k.r[0] == 0 and 100 < k.r[-1] < 1000
    np.testing.assert_array_equal(k.theory, k.r)
    np.testing.assert_allclose(g.theory, 1)
    assert 0.7 < sb.f_function(crimes, metric=metric).theory[-1] < 0.95


def test_the_metrics_agree_on_a_tree():
    spines, r = sb.datasets.load("dendrite")[::4], np.linspace(0, 80, 9)
    for function in FUNCTIONS:
        by_resistance, by_path = (function(spines, r, metric) for metric in METRICS)
        np.testing.assert_allclose(by_resistance.estimate, by_path.estimate, rtol=1e-9)
        np.testing.assert_allclose(by_resistance.theory, by_path.theory, rtol=1e-9)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_edge_that_a_vertex_is_recorded_on_does_not_matter(spiders, function, metric):
    """The wall is so regular that many circles pass through junctions and peaks, and many distances are in r."""
    rng, ends = np.random.default_rng(0), spiders.edges.ravel()
    vertices, results = rng.integers(len(spiders.vertices), size=80), []
    for _ in range(2):
        chosen = np.array([rng.choice(np.flatnonzero(ends == vertex)) for vertex in vertices])
        results.append(function(spiders.points(chosen // 2, chosen % 2), np.arange(0, 400, 6.25), metric).estimate)
    np.testing.assert_allclose(*results, rtol=1e-7)


@given(references.point_sets())
def test_k_ignores_how_the_network_is_drawn(points):
    """Every edge is reversed, and the edges and vertices are listed backwards."""
    network, r = points.network, np.linspace(0, 30, 11)
    redrawn = sb.LinearNetwork(network.vertices[::-1], len(network.vertices) - 1 - network.edges[::-1, ::-1])
    same = redrawn.points(len(network.edges) - 1 - points.edge, 1 - points.t)
    for metric in METRICS * (len(points) > 1):
        estimate = sb.k_function(points, r, metric).estimate
        assert np.isfinite(estimate).all()
        np.testing.assert_allclose(sb.k_function(same, r, metric).estimate, estimate, rtol=1e-6, atol=1e-9)


def test_ties_junctions_and_antipodes_by_hand():
    star = sb.LinearNetwork([[0, 0], [1, 0], [0, 2], [-3, 0]], [[0, 1], [0, 2], [0, 3]])
    for metric in METRICS:
        # Ties have the perimeter of a very small circle: 2 on an edge, and 3 on this junction.
        assert sb.k_function(star.points(1, [0.5, 0.5]), 0, metric).estimate == pytest.approx(6 / 2)
        assert sb.k_function(star.points([0, 2], 0), 0, metric).estimate == pytest.approx(6 / 3)
        # From the edge the circle is the junction and one more point; from the junction it has three.
        assert sb.k_function(star.points(1, [0, 0.25]), 1, metric).estimate == pytest.approx(3 * (1 / 2 + 1 / 3))
        assert sb.g_function(star.points([0, 2, 2], [0, 0, 1]), 0, metric).estimate == pytest.approx(2 / 3)
    opposite = square_ring().points([0, 2], 0.3)
    assert sb.k_function(opposite, [1.9, 2], "geodesic").estimate == pytest.approx([0, 4])
    assert sb.k_function(opposite, [0.9, 1]).estimate == pytest.approx([0, 0])
    # Three paths of resistances 1, 2 and 2 join the junctions. Each circle is one junction, and a point or two.
    height = np.sqrt(3) / 2
    theta = sb.LinearNetwork([[0, 0], [1, 0], [0.5, height], [0.5, -height]], [[0, 1], [0, 2], [2, 1], [0, 3], [3, 1]])
    # Along the short path d = x - x²/2 ends with slope 0; along the others x - 3x²/8 is ½ at x = ⅔ and 2, slope ±½.
    perimeter = 1 / np.mean([0, 0.5, 0.5]) + 2 / 0.5
    assert sb.k_function(theta.points(0, [0, 1]), 0.5).estimate == pytest.approx(5 / perimeter)


@pytest.mark.parametrize("metric", METRICS)
def test_a_pair_at_exactly_r_counts_whatever_the_rounding(metric):
    points, r = square_ring().points(0, np.arange(1, 10) / 10), np.array([0.1, 0.2, 0.3])
    r = r * (1 - r / 4) if metric == "resistance" else r
    for function in (sb.k_function, sb.g_function):
        np.testing.assert_allclose(function(points, r, metric).estimate, function(points, r + 1e-6, metric).estimate)


def test_tight_clusters_are_sorted_too():
    line = sb.LinearNetwork([[0, 0], [1000, 0]], [[0, 1]])
    points, r = line.points(0, 0.5 + 1e-4 * np.random.default_rng(0).random(400)), np.array([0.01, 0.03, 400])
    gaps = abs(points.x[:, None] - points.x)
    expected = (sum_within(gaps, np.ones_like(gaps), r) - 400) / 2 * 1000 / (400 * 399)
    np.testing.assert_allclose(sb.k_function(points, r).estimate, expected)


def test_every_form_of_intensity(crimes):
    def rate(points):
        return 1e-3 + points.y / 2e5

    class Fitted:
        types = ("theft", "damage")

        def intensity(self, points, type=None, *, conditional):
            assert not conditional
            return sb.Field(points, rate(points) * {None: 1, "theft": 2, "damage": 3}[type])

    def k(intensity, **options):
        return sb.k_function(crimes, [30, 60], intensity=intensity, **options).estimate

    corners = crimes.network.vertex_points()
    for form in (rate, list(rate(crimes)), pd.Series(rate(crimes)), sb.Field(corners, rate(corners)), Fitted()):
        np.testing.assert_allclose(k(form), k(rate(crimes)))
    np.testing.assert_allclose(k(115 / crimes.network.lengths.sum()), k(None))
    sevenths = dict.fromkeys(crimes.column("marks").unique(), lambda points: rate(points) / 7)
    np.testing.assert_allclose(k(sevenths), k(rate))
    types = ("theft", "damage")
    by_type = {"theft": lambda points: 2 * rate(points), "damage": lambda points: 3 * rate(points)}
    for form in (by_type, Fitted()):
        np.testing.assert_allclose(k(form, types=types, normalize=False), k(rate, types=types, normalize=False) / 6)


@pytest.mark.parametrize("metric", METRICS)
def test_threads_change_no_digit(chicago, metric, monkeypatch):
    points, results = uniform(chicago, 600, 0), []
    for threads in (1, 3):
        monkeypatch.setattr("spatstat_bridge._support.threads.thread_count", lambda threads=threads: threads)
        results.append([function(points, metric=metric).estimate for function in FUNCTIONS])
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("metric", METRICS)
def test_many_points_need_no_matrix(metric):
    network = references.lattice(60)
    points = uniform(network, 20_000, 0)
    sb.j_function(points[:2], [0.1], metric), sb.k_function(points[:2], [0.1], metric)  # which compiles the loops
    tracemalloc.start()
    k, j = sb.k_function(points, [0.2, 0.5], metric), sb.j_function(points, [0.05, 0.1], metric)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(points) ** 2 / 2  # a sixteenth of the matrix
    np.testing.assert_allclose([k.estimate, j.estimate], [k.theory, j.theory], rtol=0.04)


def test_the_cache_lets_a_network_go():
    network = square_ring(7.7)
    sb.f_function(network.grid(per_edge=2)), sb.k_function(network.grid(per_edge=2))
    alive, network = weakref.ref(network), None
    gc.collect()
    assert alive() is None


def test_empty_and_single_patterns(islands):
    nothing, one = islands.points([], []), islands.points(4, 0.5)
    empty = sb.f_function(nothing)
    assert not empty.estimate.any() and not empty.theory.any()
    assert sb.f_function(one, [0.5, 100]).estimate == pytest.approx([1 / 16, 2 / 16], abs=1e-3)
    for function in (sb.k_function, sb.pair_correlation, sb.g_function, sb.j_function):
        for points in (nothing, one):
            with pytest.raises(ValueError, match="at least 2 points"):
                function(points)
    apart = islands.points([0, 4], 0.5)
    assert not sb.k_function(apart).estimate.any() and not sb.g_function(apart).estimate.any()
    assert not sb.pair_correlation(apart).estimate.any()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"r": [2, 1]}, "must increase"),
        ({"r": [-1, 1]}, "zero or more"),
        ({"r": [0, np.inf]}, "finite"),
        ({"r": []}, "one or more"),
        ({"r": 0}, "r = 0 alone"),
        ({"metric": "path"}, "'resistance', 'geodesic'"),
        ({"intensity": [1, 2]}, "each of 116 points"),
        ({"intensity": lambda points: points.x * (np.arange(116) != 7)}, "is 0 at point 7"),
        ({"intensity": "high"}, "must be a number"),
        ({"intensity": {"theft": 1}}, "no entry for the type 'assault'"),
        ({"types": "theft"}, "two types"),
        ({"types": ("theft", "arson")}, "'arson' is not one of the types"),
        ({"mark": "marks"}, "choose two"),
        ({"bandwidth": 0}, "positive"),
        ({"bandwidth": 1e-12}, "raise the bandwidth"),
    ],
)
def test_bad_arguments(crimes, options, words):
    with pytest.raises((ValueError, TypeError, MemoryError), match=words):
        sb.pair_correlation(crimes, **options)


def test_finding_the_types(crimes):
    kinds, types = crimes.column("marks"), ("theft", "damage")
    two_columns = crimes.with_marks({"kind": kinds, "other": kinds[::-1]})
    expected = sb.k_function(crimes, [50], types=types).estimate
    assert sb.k_function(two_columns, [50], types=types, mark="kind").estimate == expected
    for points, words in [
        (two_columns, "which of 'kind', 'other'"),
        (crimes.with_marks(None), "no marks"),
        (crimes.with_marks(kinds.where(kinds.index != 3)), "missing at point 3"),
        (crimes[np.asarray(kinds != "damage")], "a point of the type 'damage'"),
    ]:
        with pytest.raises(ValueError, match=words):
            sb.k_function(points, types=types)


def test_the_result_prints_plots_and_pickles(crimes):
    result = pickle.loads(pickle.dumps(sb.k_function(crimes, [10, 50], "geodesic", 0.01, types=("theft", "damage"))))
    assert repr(result).startswith("inhomogeneous K(r) from theft to damage by shortest-path distance (feet)")
    assert list(result.to_frame()) == ["r", "estimate", "theory"]
    data, poisson = result.plot(c="red").lines
    np.testing.assert_array_equal([data.get_ydata(), poisson.get_ydata()], [result.estimate, result.theory])
