import pickle

import mpmath
import numpy as np
import pytest
import references
from hypothesis import given
from scipy import stats

import spatstat_bridge as sb

FAMILIES = [
    sb.Cauchy(2),
    sb.Cauchy(shape=3),
    sb.Erfc(0.5),
    sb.Hypergeometric(3),
    sb.Mixture([0.1, 5], [2, 1]),
    sb.Mixture(stats.gamma(2)),
]


def between_ends(family, alpha, distance):
    ends = sb.LinearNetwork([[0, 0], [distance, 0]], [[0, 1]]).points(0, [0, 1])
    return sb.Covariance(lambda points: alpha * (0.5 + points.t), b=1, family=family)(ends)[0, 1]


@pytest.mark.parametrize(
    ("alpha", "distance", "eta", "expected"),
    [
        (30, 70, 2, (0.07669649888474, 0.09515453962597, 0.08527619623822)),
        (2500, 0.001, 1, (0.019999996, 0.019999996, 0.01999195132392)),
        (1, 800, 1, (0.03533326266688, 0.06024200360197, 0.0908793858304)),
        (50, 50, 1, (0.1, 0.107179308176, 0.09003163161571)),
    ],
)
def test_reference_integrals(alpha, distance, eta, expected):
    closed = sb.Cauchy(eta), sb.Erfc(eta), sb.Hypergeometric(eta)
    mixed = sb.Mixture([eta]), sb.Mixture(stats.expon(scale=eta)), sb.Mixture(stats.betaprime(0.5, 0.5, scale=eta))
    for families in (closed, mixed):
        np.testing.assert_allclose([between_ends(each, alpha, distance) for each in families], expected, rtol=1e-10)


@pytest.mark.parametrize("ratio", [1e-14, 1e-7, 0.3, 1 - 1e-12, 1, 1 + 1e-12, 40, 1e12])
def test_closed_forms_to_rounding(ratio):
    with mpmath.workdps(50):
        x = 1 / mpmath.mpf(ratio)
        erfc = mpmath.sqrt(mpmath.pi * x) * mpmath.exp(x) * mpmath.erfc(mpmath.sqrt(x))
        hypergeometric = 2 / mpmath.pi * mpmath.sqrt(x) * mpmath.hyp2f1(1, 0.5, 1.5, 1 - x)
    assert sb.Erfc().correlation(ratio) == pytest.approx(float(erfc), rel=1e-14)
    assert sb.Hypergeometric().correlation(ratio) == pytest.approx(float(hypergeometric), rel=1e-14)


@pytest.mark.parametrize("distribution", [stats.lognorm(2), stats.uniform(1, 3), stats.poisson(3, loc=1)])
def test_mixture_matches_scipys_expectation(distribution):
    expected = 3 * distribution.expect(lambda w: (30 + 70 * w) ** -0.5)
    assert between_ends(sb.Mixture(distribution, 3), 30, 70) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("loc", [0, 1.25, -0.25])
def test_a_tabulated_distribution_keeps_its_atoms(loc):
    atoms, shares = np.array([0.5, 2.5, 7.3]), [0.2, 0.4, 0.4]
    table = stats.rv_discrete(values=(atoms, shares))
    family = sb.Mixture(table(loc=loc) if loc else table())
    np.testing.assert_allclose(family.atoms, atoms + loc, rtol=1e-14)
    np.testing.assert_allclose(family.weights, shares, rtol=1e-14)
    assert between_ends(family, 30, 70) == pytest.approx(shares @ (30 + 70 * (atoms + loc)) ** -0.5, rel=1e-13)


def test_many_atoms_give_the_plain_sum_at_any_distance():
    atoms, ratio = np.geomspace(0.01, 100, 200), np.geomspace(1e-30, 1e30, 41)
    family, scaled = sb.Mixture(atoms), np.outer(ratio, atoms)
    np.testing.assert_allclose(family.correlation(ratio), ((1 + scaled) ** -0.5).mean(axis=1), rtol=1e-10)
    slope = (scaled / 2 * (1 + scaled) ** -1.5).mean(axis=1)
    np.testing.assert_allclose(family._slope(ratio, family.correlation(ratio)), slope, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("family", [*FAMILIES, sb.Cauchy(2.5, shape=0.3)], ids=repr)
def test_limits_and_slope(family):
    assert family.correlation([0, np.inf]).tolist() == pytest.approx([1, 0], abs=1e-15)
    ratio = np.array([0, 1e-6, 1e-4, 0.01, 1 / 3, 0.33334, 2, 1e5, np.inf])
    difference = (family.correlation(ratio * np.exp(-1e-5)) - family.correlation(ratio * np.exp(1e-5))) / 2e-5
    np.testing.assert_allclose(family._slope(ratio, family.correlation(ratio)), difference, rtol=1e-6, atol=1e-10)
    assert family.correlation(family.practical_range(7), 7) == pytest.approx(0.05)


@given(references.point_sets())
def test_matrix_is_the_theorem_and_positive_semidefinite(points):
    a, b = np.exp(points.x - 4), 1 + points.y
    alpha, distance = np.add.outer(a, a) / 2, references.resistance(points).clip(0)
    expected = np.sqrt(np.outer(b, b)) * (2 / np.sqrt(alpha + 0.1 * distance) + 1 / np.sqrt(alpha + 5 * distance))
    varying = {"a": lambda p: np.exp(p.x - 4), "b": lambda p: 1 + p.y}
    np.testing.assert_allclose(sb.Covariance(**varying, family=FAMILIES[4])(points), expected, rtol=1e-6)
    for family in FAMILIES:
        eigenvalues = np.linalg.eigvalsh(sb.Covariance(**varying, family=family)(points))
        assert eigenvalues[0] > -1e-12 * eigenvalues[-1]


def test_shape_and_the_ways_to_give_parameters(simplenet):
    points = simplenet.grid(per_edge=2)
    a, variance = 1 + points.x, 2 + points.y
    model = sb.Covariance(sb.Field(points, a), lambda p: 2 + p.y, sb.Cauchy(3, shape=2), nugget=0.25)
    b = variance * a**2
    expected = np.sqrt(np.outer(b, b)) / (np.add.outer(a, a) / 2 + 3 * references.resistance(points)) ** 2
    np.testing.assert_allclose(model(points, points), expected)
    np.testing.assert_allclose(model(points), expected + 0.25 * np.eye(20))
    np.testing.assert_allclose([model.a(points), model.b(points), model.variance(points)], [a, b, variance])
    np.testing.assert_allclose(sb.Covariance(4, b=6).variance(points), 3)


@pytest.mark.parametrize(
    ("family", "variance_per_b"), [(sb.Cauchy(3, shape=2), 1 / 16), (sb.Mixture([0.1, 5], [2, 1]), 3 / 2)], ids=repr
)
def test_b_and_the_variance_determine_each_other(simplenet, family, variance_per_b):
    points = simplenet.grid(per_edge=1)
    by_b, by_variance = sb.Covariance(4, b=6, family=family), sb.Covariance(4, 6 * variance_per_b, family)
    for model in (by_b, by_variance):
        np.testing.assert_allclose(model.b(points), 6)
        np.testing.assert_allclose(model.variance(points), 6 * variance_per_b)
    np.testing.assert_allclose(by_b(points), by_variance(points))


def test_local_correlation_and_range(simplenet):
    points = simplenet.grid(per_edge=1)
    model = sb.Covariance(lambda p: 1 + p.x, family=sb.Cauchy(2))
    np.testing.assert_allclose(model.practical_range(points), 399 * (1 + points.x) / 2)
    np.testing.assert_allclose(model.local_correlation([0, 3], points)[:, 1], (1 + 6 / (1 + points.x)) ** -0.5)
    assert sb.Covariance(10).practical_range() == pytest.approx(3990)
    assert sb.Covariance(10).practical_range(level=0.5) == pytest.approx(30)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda p: sb.Covariance(0), "a must be a positive"),
        (
            lambda p: sb.Covariance(lambda q: 1.0 * (q.edge != 3))(p),
            "a must be positive and finite, but is 0 at point 3",
        ),
        (lambda p: sb.Covariance(sb.Field(p, -p.x)), "a must be positive"),
        (lambda p: sb.Covariance(lambda q: [1, 2])(p), "one value for each of 10 points"),
        (lambda p: sb.Covariance(1, 2, b=3), "not both"),
        (lambda p: sb.Covariance(1, nugget=-1), "nugget"),
        (lambda p: sb.Covariance(p.x), "Field"),
        (lambda p: sb.Covariance(1, family=sb.Cauchy), "family"),
        (lambda p: sb.Cauchy(shape=0), "shape"),
        (lambda p: sb.Mixture([1, -2]), "atom 1"),
        (lambda p: sb.Mixture(stats.norm()), "positive numbers"),
        (lambda p: sb.Mixture(stats.poisson(2)), "positive numbers"),
    ],
)
def test_bad_models(simplenet, make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make(simplenet.grid(per_edge=1))


def test_multivariate_matrix_is_the_second_theorem(simplenet):
    points, beta = simplenet.grid(per_edge=1), np.array([[2, -0.7], [-0.7, 0.5]])
    joint = sb.MultivariateCovariance(
        [sb.Covariance(lambda p: 1 + p.x, b=3, nugget=0.1), sb.Covariance(0.2, b=lambda p: 1 + p.y)], beta
    )
    a, b, distance = [1 + points.x, np.full(10, 0.2)], [np.full(10, 3), 1 + points.y], references.resistance(points)
    matrix = joint(points)
    for i, j in np.ndindex(2, 2):
        expected = beta[i, j] * np.sqrt(np.outer(b[i], b[j]) / (np.add.outer(a[i], a[j]) / 2 + distance))
        np.testing.assert_allclose(matrix[i::2, j::2], expected + 0.1 * (i == j == 0) * np.eye(10))
    colocated = -0.7 * (a[0] * a[1]) ** 0.25 / np.sqrt((a[0] + a[1]) / 2)
    np.testing.assert_allclose(joint.colocated_correlation(points)[:, 0, 1], colocated)


def test_variables_with_one_constant_a_are_separable(simplenet):
    points, others, beta = simplenet.grid(per_edge=2), slice(3, 8), np.array([[2, -0.7], [-0.7, 0.5]])
    joint = sb.MultivariateCovariance([sb.Covariance(0.4)] * 2, beta)
    correlation = (1 + references.resistance(points) / 0.4) ** -0.5
    np.testing.assert_allclose(joint(points), np.kron(correlation, beta))
    np.testing.assert_allclose(joint(points, points[others]), np.kron(correlation[:, others], beta))


@pytest.mark.parametrize(
    ("beta", "family", "message"),
    [
        ([[1, 0.2], [0.3, 1]], sb.Cauchy(), "symmetric"),
        ([[1, 2], [2, 1]], sb.Cauchy(), "positive semidefinite"),
        ([[1e-20, 2e-20], [2e-20, 1e-20]], sb.Cauchy(), "positive semidefinite"),
        (np.eye(3), sb.Cauchy(), "2 x 2"),
        (np.eye(2), sb.Erfc(), "same family"),
        (np.eye(2), sb.Cauchy(eta=2), "same family"),
    ],
)
def test_bad_multivariate_models(beta, family, message):
    with pytest.raises(ValueError, match=message):
        sb.MultivariateCovariance([sb.Covariance(1), sb.Covariance(2, family=family)], beta)


def test_models_pickle(simplenet):
    points = simplenet.grid(per_edge=1)
    model = sb.Covariance(sb.Field(points, 1 + points.x), b=2, family=FAMILIES[-1], nugget=0.1)
    joint = sb.MultivariateCovariance([model, model], np.ones((2, 2)))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(joint))(points), joint(points))
