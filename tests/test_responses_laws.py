"""The law of one observation given a normal field, against scipy.stats and brute force."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from spatstat_bridge.responses._counts import BinomialCounts, NegativeBinomialCounts, PoissonCounts
from spatstat_bridge.responses._links import Exponential, Logistic


def poisson(exposure):
    return PoissonCounts(np.array([exposure])), lambda field: stats.poisson(exposure * np.exp(field))


def negative_binomial(exposure, size):
    def given(field):
        return stats.nbinom(size, size / (size + exposure * np.exp(field)))

    return NegativeBinomialCounts(np.array([exposure]), size), given


def binomial(trials):
    return BinomialCounts(np.array([float(trials)])), lambda field: stats.binom(trials, special.expit(field))


def normal_grid(mean, variance, count=4001, reach=9.0):
    z = np.linspace(-reach, reach, count)
    return mean + np.sqrt(variance) * z, stats.norm.pdf(z) * (z[1] - z[0])


LAWS = {
    "poisson": poisson(2.5),
    "negative binomial": negative_binomial(2.5, 3.0),
    "small size": negative_binomial(0.7, 0.3),
    "binary": binomial(1),
    "binomial": binomial(40),
}
every_law = pytest.mark.parametrize(("law", "given"), LAWS.values(), ids=LAWS)


@every_law
@pytest.mark.parametrize(("mean", "variance"), [(0.3, 0.5), (-4.0, 9.0), (2.0, 1e-3), (-6.0, 0.2), (-3.0, 40.0)])
def test_matching_equals_brute_force(law, given, mean, variance):
    field, weights = normal_grid(mean, variance, 20_001, 11.0)
    for count in (0.0, 1.0, 7.0, 40.0):
        if count > law.most[0]:
            continue
        joint = weights * given(field).pmf(count)
        centre = joint @ field / joint.sum()
        spread = joint @ (field - centre) ** 2 / joint.sum()
        if abs(centre - mean) > 5 * np.sqrt(variance):
            continue  # off the grid
        match = law.match(count, mean, variance)
        assert match.log_probability[0] == pytest.approx(np.log(joint.sum()), abs=1e-5)
        assert match.mean[0] == pytest.approx(centre, abs=1e-4)
        assert match.slope[0] == pytest.approx((centre - mean) / variance, abs=1e-5)
        assert match.curvature[0] == pytest.approx(1 / spread - 1 / variance, rel=1e-3)


@every_law
def test_a_known_field_gives_the_plain_distribution(law, given):
    counts = np.arange(min(law.most[0], 30) + 1)
    assert law.log_density(counts, 0.4, 0.0) == pytest.approx(given(0.4).logpmf(counts), abs=1e-7)
    assert law.exceedance(counts + 0.5, 0.4, 0.0) == pytest.approx(given(0.4).sf(counts), abs=1e-10)
    assert np.ravel(law.interval(0.4, 0.0, 0.9)).tolist() == list(given(0.4).interval(0.9))
    assert np.ravel(law.moments(np.array([0.4]), np.zeros(1))) == pytest.approx(given(0.4).stats())
    assert law.exceedance(-0.5, 0.4, 1.0) == 1


@pytest.mark.parametrize("count", [1500.0, 1e6, 1e12])
def test_a_huge_count_reads_its_logarithm(count):
    match = PoissonCounts(np.ones(1)).match(count, np.log(count) - 1, 2.0)
    normal = stats.norm.logpdf(special.digamma(count), np.log(count) - 1, np.sqrt(2 + 1 / count))
    assert match.log_probability[0] == pytest.approx(normal - np.log(count), abs=1e-6)
    assert match.curvature[0] == pytest.approx(count, rel=1e-3)


def test_the_derivative_in_the_size():
    counts, step = np.array([0.0, 1, 5, 300]), 1e-4
    below, at, above = (
        NegativeBinomialCounts(np.full(4, 2.0), 1.7 * np.exp(each)).match(counts, 0.3, 0.8) for each in (-step, 0, step)
    )
    assert at.by_size == pytest.approx((above.log_probability - below.log_probability) / (2 * step), rel=1e-5)


@every_law
@pytest.mark.parametrize(("mean", "variance"), [(0.3, 0.05), (-2.0, 2.5), (3.0, 0.3)])
def test_sums_over_counts_equal_brute_force(law, given, mean, variance):
    field, weights = normal_grid(mean, variance, 301)
    counts = np.arange(min(law.most[0], 2000) + 1)
    at_most = given(field).cdf(counts[:, None]) @ weights
    assert law.exceedance(counts[:200], mean, variance) == pytest.approx(1 - at_most[:200], abs=2e-5)
    assert np.ravel(law.interval(mean, variance, 0.95)).tolist() == np.searchsorted(at_most, [0.025, 0.975]).tolist()
    observed = np.minimum([0.0, 1, 6, 45, 900], law.most)
    expected = ((at_most - (counts >= observed[:, None])) ** 2).sum(axis=1)
    assert law.crps(observed, mean, variance) == pytest.approx(expected, rel=1e-3)
    means, variances = given(field).stats()
    moments = weights @ means, weights @ (variances + means**2) - (weights @ means) ** 2
    assert np.ravel(law.moments(np.array([mean]), np.array([variance]))) == pytest.approx(moments, rel=1e-5)


def test_huge_counts_are_scored_as_log_normal():
    law, mean, variance = PoissonCounts(np.ones(1)), np.array([20.0]), np.array([0.4])
    assert law.interval(mean, variance, 0.95) == pytest.approx(np.array(Exponential().interval(mean, variance, 0.95)))
    assert law.crps(3e8, mean, variance) == pytest.approx(Exponential().crps(3e8, mean, variance), rel=1e-3)


@every_law
def test_draws_have_the_moments_and_normal_residuals(law, given):
    rng, count = np.random.default_rng(0), 20_000
    drawn = law.draw(rng.normal(0.2, 0.6, count), rng)
    mean, variance = law.moments(np.array([0.2]), np.array([0.36]))
    assert abs(drawn.mean() - mean) < 4 * np.sqrt(variance / count)
    assert drawn.var() == pytest.approx(variance[0], rel=0.15)
    assert stats.kstest(law.residuals(drawn[:4000], 0.2, 0.36), "norm").pvalue > 0.001


@every_law
def test_what_is_unknown_stays_unknown(law, given):
    mean = np.array([0.0, np.nan])
    results = *law.interval(mean, 1.0, 0.9), law.crps(1.0, mean, 1.0), law.draw(mean, np.random.default_rng(0))
    assert all(np.isnan(each).tolist() == [False, True] for each in results)


def test_the_log_normal_law():
    law, reference = Exponential(), stats.lognorm(np.sqrt(0.7), scale=np.exp(0.4))
    assert law.moments(0.4, 0.7) == pytest.approx(reference.stats())
    assert law.interval(0.4, 0.7, 0.8) == pytest.approx(reference.interval(0.8))
    assert law.exceedance(np.array([-1, 0, 2.0]), 0.4, 0.7) == pytest.approx(reference.sf([-1, 0, 2.0]))
    assert law.log_density(2.0, 0.4, 0.7) == pytest.approx(reference.logpdf(2.0))
    below = integrate.quad(lambda x: reference.cdf(x) ** 2, 0, 2)[0]
    above = integrate.quad(lambda x: reference.sf(x) ** 2, 2, np.inf)[0]
    assert law.crps(2.0, 0.4, 0.7) == pytest.approx(below + above)


@pytest.mark.parametrize("curve", [Exponential(), Logistic()])
def test_curves_give_the_covariance_of_a_pair(curve):
    mean, variance, covariance = np.array([-1.5, 0.4]), np.array([1.2, 2.0]), 1.1
    z, weights = normal_grid(0, 1, 401, 11.0)
    first = curve.of(mean[0] + np.sqrt(variance[0]) * z)
    rest = np.sqrt(variance[1] - covariance**2 / variance[0])
    second = curve.of(mean[1] + covariance / np.sqrt(variance[0]) * z[:, None] + rest * z) @ weights
    expected = weights @ (first * second) - (weights @ first) * (weights @ second)
    assert [each[0] for each in curve.moments(mean, variance)] == pytest.approx(
        [weights @ first, weights @ first**2 - (weights @ first) ** 2]
    )
    linear = curve.slope(mean, variance).prod() * covariance
    beyond = curve.beyond_linear(mean, variance, np.array([0]), np.array([1]), np.array([covariance]))
    assert linear + beyond[0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("curve", [Exponential(), Logistic()])
def test_moments_give_the_field_back(curve):
    mean, variance = np.array([-9, -2, 0, 1, 6, 0.5, -3]), np.array([1, 3, 0.2, 16, 0.5, 1e-6, 9])
    assert np.array(curve.matching(*curve.moments(mean, variance))) == pytest.approx(
        np.array([mean, variance]), rel=1e-4, abs=1e-6
    )
