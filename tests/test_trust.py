"""Fits to small and untidy data: no collapse, no invented detail, and honest intervals."""

import pickle

import numpy as np
import pytest
from references import scattered
from scipy import optimize, stats

import spatstat_bridge as sb
from spatstat_bridge.design._smooths import SmoothBasis

MODEL = sb.Covariance(100, nugget=0.1)


def sample(network, count, seed, model=MODEL, size=None):
    return sb.simulate(model, scattered(network, count, seed), size, rng=seed)


def test_the_nugget_does_not_collapse(chicago):
    fits = [sb.fit(sample(chicago, 60, seed, sb.Covariance(30, nugget=0.1)), varying=()) for seed in range(30)]
    assert min(fit.to_frame()["nugget"][0] for fit in fits) > 0.01


def test_a_class_of_one_reading_gets_a_modest_nugget(chicago):
    data = sample(chicago, 100, 0)
    fit = sb.fit(data, varying={"nugget": {"rare": lambda points: points.x == data.points.x[7]}})
    assert fit.to_frame()["nugget"][7] < 10 * data.var()
    assert fit.log_likelihood > sb.fit(data, varying=()).log_likelihood - 0.5


@pytest.mark.filterwarnings("error")
def test_rounding_makes_no_outliers(chicago):
    points = scattered(chicago, 60)[np.tile(np.arange(60), 2)]
    fit = sb.fit(np.rint(sb.simulate(sb.Covariance(60, nugget=0.01), points, rng=0)))
    assert "far from" not in fit.summary()


@pytest.mark.parametrize("shift", [0, 1e-9])
def test_rows_entered_twice_count_once(spiders, shift):
    data, rows = sample(spiders, 80, 0), np.r_[:80, 0, 5, 5]
    points = spiders.points(data.points.edge[rows], data.points.t[rows] + shift * (np.arange(83) >= 80))
    with pytest.warns(UserWarning, match="3 values exactly repeated .* points 80, 81, 82"):
        twice = pickle.loads(pickle.dumps(sb.fit(sb.Field(points, data.values[rows]))))
    once = sb.fit(data)
    np.testing.assert_allclose(twice.summary().table, once.summary().table)
    assert twice.cross_validate().crps == pytest.approx(once.cross_validate().crps)
    assert "3 exact duplicates left out" in twice.summary()


@pytest.mark.filterwarnings("error")
def test_ties_from_rounding_are_readings(spiders):
    points = scattered(spiders, 50)[np.tile(np.arange(50), 3)]
    rounded = np.round(sb.simulate(sb.Covariance(100, 9, nugget=1), points, rng=0).values)
    estimate, error = sb.fit(sb.Field(points, rounded), varying=()).summary().table.loc["log nugget: intercept"]
    assert abs(estimate - np.log(1 + 1 / 12)) < 3 * error


@pytest.mark.filterwarnings("ignore:.*neighbours suggest")
@pytest.mark.parametrize("seed", range(4))
def test_a_long_range_is_not_taken_for_variation(spiders, seed):
    data = sample(spiders, 120, seed, sb.Covariance(2e5, 1000, nugget=0.05), size=3)
    fit, stationary = sb.fit(data), sb.fit(data, varying=())
    assert fit.converged
    assert fit.log_likelihood >= stationary.log_likelihood - 1e-3
    assert fit.degrees_of_freedom < 8
    assert abs(np.median(np.log(fit.model.a(data.points) / 2e5))) < 3 or "a" in fit.at_bound


@pytest.mark.parametrize("reml", [False, True])
def test_no_fit_ends_below_one_that_it_contains(spiders, reml):
    def criterion(fit):
        return fit.log_likelihood - np.log1p(fit.data.var() / fit.to_frame()["nugget"][0]) / 2

    for seed in range(6):
        data = sample(spiders, 45, seed)
        fit = sb.fit(data, varying=(), reml=reml)
        assert fit.converged
        for a in (1, 30, 1000, 1e5):
            assert criterion(fit) > criterion(sb.fit(data, varying=(), reml=reml, a=a)) - 1e-3
        assert sb.fit(data, reml=reml).log_likelihood > fit.log_likelihood - 0.01


def test_the_ridge_is_followed_to_its_end_and_named():
    """Brownian motion on a line has no variance, and a semivariance of d/2 = variance · d / 2a."""
    points = sb.LinearNetwork([[0, 0], [100, 0]], [[0, 1]]).grid(per_edge=150)
    data = sb.simulate_auxiliary(points, rng=0) + points.x / 2
    fit = sb.fit(data, varying=(), nugget=0, reml=True)
    assert fit.converged
    assert fit.at_bound == ("a", "variance")
    ratio = fit.model.variance(points)[0] / fit.model.a(points)[0]
    assert ratio == pytest.approx(np.mean(np.diff(data.values) ** 2) * 1.5, rel=1e-3)
    assert f"determine only variance/a = {ratio:.3g}" in fit.summary()
    assert "a and variance ended at a limit" in fit.summary()


def test_a_well_determined_fit_has_no_notes(spiders):
    fit = sb.fit(sample(spiders, 100, 0, size=20), varying=())
    assert fit.at_bound == ()
    assert "Note" not in fit.summary()


def test_a_smooth_that_is_not_supported_is_constant(chicago):
    truth = sb.Covariance(100, nugget=lambda points: np.exp(points.x / 250 - 4))
    table = sb.fit(sample(chicago, 200, 0, truth), varying=("variance", "nugget"), a=100).to_frame()
    assert table["nugget"].max() > 5 * table["nugget"].min()
    assert table["variance"].nunique() == 1 or table["variance"].max() > 1.01 * table["variance"].min()


def test_detail_follows_the_sites_with_no_cliff(chicago):
    points = scattered(chicago, 300)
    finest = [SmoothBasis.spread_over(points[:count], 1000 * count).counts[-1] for count in range(60, 70)]
    assert finest == [round(count / 3) for count in range(60, 70)]
    repeated = points[np.tile(np.arange(30), 10)]
    assert SmoothBasis.spread_over(repeated, 10**6).counts.tolist() == [2, 10]


def test_uneven_sensors_do_not_spoil_new_sites(spiders):
    """Each sensor has a noise of its own, which many replicates pin down and no smooth should follow."""
    rng, points = np.random.default_rng(0), scattered(spiders, 90)
    model = sb.Covariance(100, nugget=sb.Field(points, 0.3 * np.exp(1.5 * rng.standard_normal(90))))
    data = sb.simulate(model, points, size=30, rng=rng)
    with pytest.warns(UserWarning, match="far from what their neighbours suggest"):
        fit = sb.fit(data)
    assert "sizes of errors differ" in fit.summary()
    plain = sb.fit(data, varying=())
    assert fit.cross_validate(refit=True).log_score < plain.cross_validate(refit=True).log_score + 0.05
    # The level of the nugget is known from 90 sensors, not from 2,700 readings.
    assert plain.summary().table["std_error"]["log nugget: intercept"] > 0.1


def test_outliers_are_named_and_not_fitted(chicago):
    data = sample(chicago, 200, 0)
    with pytest.warns(UserWarning, match="points 7, 50, 120 are far from"):
        fit = sb.fit(data + 7.0 * np.isin(np.arange(200), [7, 50, 120]))
    assert fit.degrees_of_freedom < 5.5
    assert "points 7, 50, 120" in fit.summary()


def test_with_a_known_correlation_intervals_are_students(spiders):
    data = sample(spiders, 12, 0, sb.Covariance(100))
    fit = sb.fit(data, {"x": data.points.x}, (), a=100, nugget=0)
    root = np.linalg.cholesky(sb.Covariance(100)(data.points))
    design, values = (
        np.linalg.solve(root, each) for each in (np.column_stack([np.ones(12), data.points.x]), data.values)
    )
    estimate, squares, *_ = np.linalg.lstsq(design, values)
    law = stats.t(10, estimate, np.sqrt(squares / 10 * np.linalg.inv(design.T @ design).diagonal()))
    np.testing.assert_allclose(fit.confidence_intervals(0.9).T, law.interval(0.9))
    np.testing.assert_allclose(fit.summary().tests["p_value"][:2], 2 * np.minimum(law.cdf(0), law.sf(0)))
    assert fit.confidence_intervals().index.equals(fit.coefficients.index)


@pytest.mark.parametrize("variance", [None, 1.0])
def test_intervals_average_over_the_covariance(spiders, variance):
    """Against a fine grid in log a and the log of the nugget's share."""
    data = sample(spiders, 40, 1)
    design, distance = np.column_stack([np.ones(40), data.points.x]), sb.resistance_distance(data.points)
    fit = sb.fit(data, {"x": data.points.x}, (), variance=variance)
    spread = np.mean((data.values - design @ np.linalg.lstsq(design, data.values)[0]) ** 2)
    centre = np.log([np.median(distance[distance > 0]), 0.03 * (1 if variance is None else spread)])
    nodes = []
    for shift in np.stack(np.meshgrid(*[np.arange(-12, 12, 0.5)] * 2), axis=2).reshape(-1, 2):
        a, nugget = np.exp(centre + shift)
        inverse = np.linalg.inv((1 + distance / a) ** -0.5 + nugget * np.eye(40))
        covariance = np.linalg.inv(design.T @ inverse @ design)
        estimate = covariance @ design.T @ inverse @ data.values
        squares = (data.values - design @ estimate) @ inverse @ (data.values - design @ estimate)
        weight = np.linalg.slogdet(inverse)[1] + np.linalg.slogdet(covariance)[1] - shift @ shift / 9
        weight -= 38 * np.log(squares) if variance is None else squares
        nodes.append((weight / 2, estimate, np.sqrt(covariance.diagonal() * (squares / 38 if variance is None else 1))))
    weights, centres, scales = map(np.array, zip(*nodes, strict=True))
    weights, law = np.exp(weights - weights.max()), stats.t(38 if variance is None else 1e9, centres, scales)
    for term, ends in enumerate(fit.confidence_intervals().to_numpy()):

        def excess(value, level, term=term):
            return np.average(law.cdf(value)[:, term], weights=weights) - level

        expected = [optimize.brentq(excess, -1e3, 1e3, (level,)) for level in (0.025, 0.975)]
        np.testing.assert_allclose(ends, expected, atol=0.02 * np.ptp(expected))


def test_errors_and_tests_are_on_the_covariates_scale(spiders):
    data = sample(spiders, 100, 0, sb.Covariance(100, lambda p: np.exp(p.x / 1000), nugget=0.2), size=10)
    fit = sb.fit(data, varying={"variance": {"x": lambda p: p.x}}, a=100, nugget=0.2, mean=0)
    tests = fit.summary().tests

    def covariance(logs):
        return sb.Covariance(100, lambda p: np.exp(logs[0] + logs[1] * p.x), nugget=0.2)(data.points)

    logs, sizes = tests["estimate"].to_numpy(), np.array([1e-5, 1e-8])
    moves = [
        np.linalg.solve(covariance(logs), covariance(logs + step) - covariance(logs - step)) / (2 * step.sum())
        for step in np.diag(sizes)
    ]
    errors = np.sqrt(np.linalg.inv([[5 * np.trace(first @ second) for first in moves] for second in moves]).diagonal())
    np.testing.assert_allclose(tests["std_error"], errors, rtol=1e-4)
    np.testing.assert_allclose(tests["upper"], logs + 1.959964 * errors, rtol=1e-4)
    assert np.log(tests["p_value"].iloc[1]) == pytest.approx(
        np.log(2) + stats.norm.logsf(logs[1] / errors[1]), rel=1e-3
    )


def test_a_smooth_costs_what_it_gains_on_noise(spiders):
    """Akaike's argument: a fit's lead on its own data over new data averages its degrees of freedom."""
    points, truth = spiders.grid(per_edge=1), sb.Covariance(1e-6, 1e-6, nugget=lambda p: np.exp(np.sin(p.x / 150)))
    options = {"varying": "nugget", "a": 1e-6, "variance": 1e-6, "mean": 0}
    fields = [sb.simulate(truth, points, size=10, rng=seed) for seed in range(20)]
    fits = [sb.fit(data, **options) for data in fields]
    excess = np.array([(data.values**2 - truth.nugget(points)).sum(axis=0) for data in fields])
    weights = np.array([1 / fit.model.nugget(points) for fit in fits])
    leads = (excess * (weights.mean(axis=0) - weights)).sum(axis=1) / 2 * 20 / 19
    freedoms = [fit.degrees_of_freedom for fit in fits]
    assert fits[0].aic == pytest.approx(2 * freedoms[0] - 2 * fits[0].log_likelihood)
    assert abs(np.mean(leads) - np.mean(freedoms)) < 3 * stats.sem(leads) < np.mean(freedoms) / 3


@pytest.mark.parametrize("other_replicates", [False, True])
def test_refitting_is_fitting_without_each_fold(spiders, other_replicates):
    truth = sb.Covariance(100, nugget=lambda p: np.exp(p.x / 300 - 3))
    data, other = (sb.simulate(truth, scattered(spiders, 75), size=size, rng=size) for size in (4, 2))
    scored, folds, x = other if other_replicates else data, np.arange(75) % 3, data.points.x
    fit = sb.fit(data, {"x": x})
    result = fit.cross_validate(folds, refit=True, data=other if other_replicates else None)
    for out in (folds == fold for fold in range(3)):
        model = sb.fit(sb.Field(data.points[~out], data[:, ~out]), {"x": x[~out]}).model
        options = {"covariates": lambda p: p.x, "include_nugget": True}
        expected = sb.krige(model, sb.Field(data.points[~out], scored[:, ~out]), data.points[out], **options)
        np.testing.assert_allclose(result.mean[:, out], expected.mean, atol=1e-6)
        np.testing.assert_allclose(result.variance[0, out], expected.variance, rtol=1e-6)
    assert "refitted in each fold" in repr(result)
    assert "flatters" in repr(fit.cross_validate(folds))
    np.testing.assert_array_equal(fit.cross_validate(refit=True, n_jobs=2).mean, fit.cross_validate(5, refit=True).mean)


def test_the_kernel_serves_everywhere(spiders):
    kernel, model = sb.Resistance(lambda p: 50 + p.x, 2, sb.Erfc()), sb.Covariance(lambda p: 50 + p.x, 2, sb.Erfc())
    points = scattered(spiders, 40)
    data = sb.simulate(kernel, points[:30], rng=0)
    np.testing.assert_array_equal(data, sb.simulate(model, points[:30], rng=0))
    np.testing.assert_array_equal(kernel(points, points[:3]), model(points, points[:3]))
    np.testing.assert_array_equal(sb.krige(kernel, data, points).sd, sb.krige(model, data, points).sd)
    assert sb.cross_validate(kernel, data).crps == sb.cross_validate(model, data).crps
    partial = pickle.loads(pickle.dumps(sb.Resistance(variance=2, family=sb.Erfc())))
    assert repr(partial) == "Resistance(a=None, variance=2, family=Erfc(eta=1.0))"
    assert sb.fit(data, kernel=partial).aic == sb.fit(data, family=sb.Erfc(), variance=2).aic
    with pytest.raises(ValueError, match="a is None; give it a value"):
        sb.simulate(partial, points)
    with pytest.raises(ValueError, match="not both"):
        sb.fit(data, kernel=partial, a=3)
