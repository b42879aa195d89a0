"""Estimates, their errors and what is drawn from a fit, against closed forms and literal definitions."""

import re

import numpy as np
import pytest
import references
from references import covariance_z_scores, scattered
from scipy import optimize, stats

import spatstat_bridge as sb
from spatstat_bridge.fitting._smoothing import SmoothingPenalty
from spatstat_bridge.solvers import _vecchia

pytestmark = pytest.mark.filterwarnings("ignore:.*neighbours suggest", "ignore:.*values are missing")
LINE = sb.LinearNetwork([[0, 0], [100, 0]], [[0, 1]])
KERNEL = sb.Resistance(150, 2)
# With no field to speak of, readings are independent and the nugget has closed forms.
NOISE_ALONE = {"a": 1e-9, "variance": 1e-9, "mean": 0}


def restricted_likelihood(covariance, design, values):
    """The density of the contrasts that the mean does not move."""
    contrasts = np.linalg.svd(design)[0][:, design.shape[1] :]
    return stats.multivariate_normal(cov=contrasts.T @ covariance @ contrasts).logpdf(values @ contrasts).sum()


def trend(points):
    return 20 + points.x / 50


@pytest.mark.parametrize("spread", [0.0, 0.5])
def test_the_nuggets_error_allows_for_uneven_sensors(spiders, spread):
    """Each sensor's variance is 1 ± spread, and the estimate is the mean of the sensors' mean squares."""
    rng, points, replicates = np.random.default_rng(0), spiders.grid(per_edge=1), 40
    variances = []
    for _ in range(16):
        sd = np.sqrt(1 + spread * rng.choice([-1, 1], len(points)))
        data = sb.Field(points, sd * rng.standard_normal((replicates, len(points))))
        variances.append(sb.fit(data, varying=(), **NOISE_ALONE).summary().table["std_error"].item() ** 2)
    expected = (spread**2 + (1 + spread**2) * 2 / replicates) / len(points)
    # Four Monte Carlo errors, and 3% for the excess that is put down to chance.
    assert abs(np.mean(variances) - expected) < 4 * stats.sem(variances) + 0.03 * expected < expected / 4


def test_each_class_has_its_nugget_raised(spiders):
    """With ½ log(v / (v + s)) added, the likelihood of n values peaks where Σy²/v = n - s / (v + s)."""
    kind = np.repeat([0, 1, 2], [4, 12, 44])
    values = np.array([2, 0.5, 1])[kind] * np.random.default_rng(0).standard_normal(60)
    points = scattered(spiders, 60).with_marks({"kind": np.array(["rare", "some", "most"])[kind]})
    fit = sb.fit(sb.Field(points, values), varying={"nugget": "kind"}, **NOISE_ALONE)
    spread, classes = np.mean(values**2), zip(np.bincount(kind), np.bincount(kind, values**2), strict=True)
    expected = np.array([np.roots([n, (n - 1) * spread - squares, -squares * spread]).max() for n, squares in classes])
    np.testing.assert_allclose(fit.model.nugget(points), expected[kind], rtol=0.01)


def test_reml_errors_are_from_the_curvature_of_the_restricted_likelihood(spiders):
    points = scattered(spiders, 50)
    data = sb.simulate(sb.Covariance(100, nugget=0.2), points, size=3, rng=0)
    fit, distance = sb.fit(data, {"x": points.x}, (), reml=True), references.resistance(points)
    design, table = np.tile(np.column_stack([np.ones(50), points.x]), (3, 1)), fit.summary().table.iloc[2:]

    spread = np.linalg.lstsq(design, data.values.ravel())[1][0] / 150

    def likelihood(step):
        a, variance, nugget = np.exp(table["estimate"].to_numpy() + step)
        covariance = variance / np.sqrt(1 + distance / a) + nugget * np.eye(50)
        pull = -np.log1p(spread / nugget) / 2
        return restricted_likelihood(np.kron(np.eye(3), covariance), design, data.values.ravel()) + pull

    steps = 1e-3 * np.eye(3)
    differences = [
        [likelihood(h - k) + likelihood(k - h) - likelihood(h + k) - likelihood(-h - k) for h in steps] for k in steps
    ]
    covariance = fit._solution.dispersion * np.linalg.inv(np.array(differences) / 4e-6)
    np.testing.assert_allclose(table["std_error"], np.sqrt(covariance.diagonal()), rtol=1e-3)


@pytest.mark.parametrize("neighbors", [None, 25])
def test_replicates_with_the_same_gaps_each_count(spiders, neighbors):
    points = scattered(spiders, 25)
    values = sb.simulate(sb.Covariance(150, 2, nugget=0.3), points, size=10, rng=0).values.copy()
    values[:3, :5] = values[3:5, 4:10] = values[5:8, 12:18] = values[8, 20:] = np.nan
    fit = sb.fit(sb.Field(points, values), varying=(), a=150, nugget=0.3, mean=0, neighbors=neighbors)
    correlation = (1 + references.resistance(points) / 150) ** -0.5

    def loss(variance):
        covariance = variance * correlation + 0.3 * np.eye(25)
        return -sum(
            stats.multivariate_normal(cov=covariance[np.ix_(seen, seen)]).logpdf(row[seen])
            for row, seen in zip(values, ~np.isnan(values), strict=True)
        )

    variance = fit.model.variance(points)[0]
    assert fit.log_likelihood == pytest.approx(-loss(variance))
    assert loss(variance) < optimize.minimize_scalar(loss, bounds=(0.1, 20)).fun + 1e-4


def test_random_probes_give_the_information_of_the_full_sum(chicago, monkeypatch):
    """Each site's term has a relative variance of at most 2, and a standard error errs by half as much.

    With this much noise most of the information is in the neighbours' weights, which is the part that is probed.
    """
    points = scattered(chicago, 3000)
    data = sb.simulate(sb.Covariance(5, nugget=2), points, rng=0, method="spectral")
    options = {"varying": (), "variance": 1, "nugget": 2, "mean": 0, "neighbors": 6}
    probed = sb.fit(data, **options).summary().table["std_error"]
    monkeypatch.setattr(_vecchia, "MOST_EXACT_SITES", 3000)
    full = sb.fit(data, **options).summary().table["std_error"]
    np.testing.assert_allclose(probed, full, rtol=4 * np.sqrt(2 / 3000) / 2)


@pytest.mark.parametrize(("family", "power"), [(sb.Cauchy(), 1), (sb.Hypergeometric(), 0.5)])
def test_the_ratio_on_the_ridge_has_the_interval_of_a_scale(family, power):
    """Far out, the contrasts' law has variance/a^power as its only parameter: a scale, whose estimate is χ²."""
    points = LINE.grid(per_edge=150)
    data = sb.simulate(sb.Covariance(1e4, 1e4**power, family), points, rng=0) + points.x / 2
    fit = sb.fit(data, varying=(), family=family, nugget=0, reml=True)
    ratio, low, high = map(float, re.search(r"determine only \S+ = (\S+) \((\S+) to (\S+)\)", fit.summary()).groups())
    # Three digits are printed.
    assert ratio == pytest.approx(fit.model.variance(points)[0] / fit.model.a(points)[0] ** power, rel=0.005)
    reach = np.ptp(np.log(stats.chi2(149).interval(0.95))) / 2 * np.sqrt(fit._solution.dispersion)
    np.testing.assert_allclose(np.log([ratio / low, high / ratio]), reach, atol=0.015)


@pytest.fixture(scope="module", params=[-1, 1], ids=["trough", "peak"])
def smooth_fit(request):
    """The nugget has its extreme in a stretch with no sites."""
    points = LINE.points(0, np.r_[0:0.4:30j, 0.6:1:30j])
    sd = np.exp(-request.param * np.abs(points.x - 50) / 25)
    data = sb.Field(points, sd * np.random.default_rng(0).standard_normal((40, 60)))
    return sb.fit(data, varying="nugget", **NOISE_ALONE)


def test_a_smooth_model_is_the_one_whose_likelihood_is_reported(smooth_fit):
    data, nugget = smooth_fit.data, smooth_fit.model.nugget(smooth_fit.data.points)
    assert smooth_fit.log_likelihood == pytest.approx(stats.norm(0, np.sqrt(nugget)).logpdf(data.values).sum())
    level = smooth_fit.summary().table["estimate"]["log nugget: intercept"]
    assert np.log(nugget).mean() == pytest.approx(level)


def test_a_smooth_stays_within_its_range_at_the_data(smooth_fit):
    at_data, anywhere = map(smooth_fit.model.nugget, (smooth_fit.data.points, LINE.grid(per_edge=500)))
    assert at_data.max() > 5 * at_data.min()
    assert at_data.min() * (1 - 1e-9) < anywhere.min() < anywhere.max() < at_data.max() * (1 + 1e-9)


@pytest.mark.parametrize("dispersion", [1.0, 3.0])
def test_smoothing_maximizes_the_marginal_likelihood_of_a_linear_model(dispersion):
    """There Laplace's approximation is exact. The noise has the dispersion for its variance."""
    rng, level = np.random.default_rng(0), np.repeat([-1, 0, 1], [2, 5, 12])
    design = rng.standard_normal((60, 19)) + 0.5
    values = design @ (np.array([1.5, 0.7, 3])[level] * rng.standard_normal(19))
    values += np.sqrt(dispersion) * rng.standard_normal(60)
    fixed, bumps, information = design[:, :2], design[:, 2:], design.T @ design

    def marginal(variances):
        covariance = dispersion * np.eye(60) + (bumps * variances[level[2:]]) @ bumps.T
        return restricted_likelihood(covariance, fixed, values) + stats.expon(0, 2).logpdf(np.sqrt(variances)).sum()

    penalty, theta = SmoothingPenalty(level, np.full(2, 100.0), dispersion), np.zeros(19)
    for _ in range(50):
        penalty.adapt(theta, design.T @ (values - design @ theta), information)
        theta = np.linalg.solve(information + np.diag(penalty.precision), design.T @ values)
    best = optimize.minimize(lambda logs: -marginal(np.exp(logs)), np.zeros(2))
    np.testing.assert_allclose(penalty.variances, np.exp(best.x), rtol=1e-3)
    gain = (np.linalg.lstsq(fixed, values)[1][0] - ((values - design @ theta) ** 2).sum()) / 2
    assert penalty.evidence(theta, gain) == pytest.approx(-best.fun - marginal(np.zeros(2)), abs=1e-4)


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_ties_are_told_from_rows_entered_twice_in_any_unit(spiders, unit):
    points = scattered(spiders, 40)[np.tile(np.arange(40), 3)]
    values = sb.simulate(sb.Covariance(100, 9, nugget=1), points, rng=0).values
    rounded = sb.fit(sb.Field(points, unit * values.round()), varying=())
    assert "duplicate" not in rounded.summary()
    rows = np.r_[:120, :10]
    with pytest.warns(UserWarning, match="exactly repeated"):
        sb.fit(sb.Field(points[rows], unit * values.round(3)[rows]), varying=())


def test_a_fits_variogram_is_of_residuals_with_each_readings_noise(spiders):
    rng, points = np.random.default_rng(0), scattered(spiders, 25)[np.r_[:25, 0, 0, 1]]
    noise = rng.uniform(0.1, 3, (3, 28))
    values = sb.simulate(KERNEL, points, 3, rng=rng).values + trend(points) + rng.normal(0, np.sqrt(noise))
    values[1, :6] = values[2, 20:26] = np.nan
    fit = sb.fit(sb.Field(points, values), {"x": points.x}, (), nugget=sb.Field(points, noise), kernel=KERNEL)
    result, residuals = fit.variogram([0, 250, 400, 5000]), values - fit.coefficients["x"] * points.x

    i, j = np.triu_indices(28, 1)
    distance, halves = references.resistance(points)[i, j], (residuals[:, i] - residuals[:, j]) ** 2 / 2
    expected = 2 - 2 / np.sqrt(1 + distance / 150) + (noise[:, i] + noise[:, j]) / 2
    bins = [(np.digitize(distance, [250, 400]) == label) & ~np.isnan(halves) for label in range(3)]
    np.testing.assert_allclose(result.semivariance, [halves[inside].mean() for inside in bins])
    np.testing.assert_allclose(result.model, [expected[inside].mean() for inside in bins])


def test_conditional_draws_at_repeated_sites_have_the_conditional_law(spiders):
    """Readings of a site share the field and not the noise, among the data and among the new ones."""
    sites, rng = scattered(spiders, 8), np.random.default_rng(0)
    points = sites[[0, 0, 0, 1, 1, 2, 3, 4, 5]].with_marks({"error": rng.uniform(0.5, 2, 9)})
    new = sites[[0, 0, 1, 6, 6, 7]].with_marks({"error": rng.uniform(0.1, 0.5, 6)})
    model = sb.Covariance(150, 2, nugget="error")
    data = sb.simulate(model, points, rng=rng)
    draws = sb.simulate_conditional(model, data, new, size=20_000, rng=rng, include_nugget=True).values
    weights = np.linalg.solve(KERNEL(points) + np.diag(points.column("error")), KERNEL(points, new)).T
    expected = KERNEL(new) - weights @ KERNEL(points, new) + np.diag(new.column("error"))
    assert np.abs(covariance_z_scores(draws - weights @ data.values, expected)).max() < 4.5


@pytest.mark.parametrize("include_nugget", [False, True])
def test_draws_afresh_have_the_fitted_law(spiders, include_nugget):
    def nugget(points):
        return 0.3 + points.x / 500

    points, new = scattered(spiders, 30), scattered(spiders, 4, seed=1)[[0, 0, 1, 2, 3]]
    data = sb.simulate(sb.Covariance(150, 2, nugget=nugget), points, rng=0) + trend(points) + points.y / 100
    fit = sb.fit(data, lambda p: p.y, (), nugget=nugget, mean=trend, kernel=KERNEL)
    draws = fit.simulate(new, size=20_000, rng=0, conditional=False, include_nugget=include_nugget).values
    errors = draws - trend(new) - fit.coefficients.to_numpy() @ [np.ones(5), new.y]
    assert np.abs(covariance_z_scores(errors, KERNEL(new) + include_nugget * np.diag(nugget(new)))).max() < 4.5


def test_a_known_mean_moves_every_result_by_itself(spiders):
    points, new = scattered(spiders, 30), scattered(spiders, 5, seed=1)
    data, options = sb.simulate(KERNEL, points, rng=0), {"varying": (), "a": 150, "nugget": 0.2}

    def results(fit):
        at_data = [fit.to_frame()["mean"], fit.cross_validate().mean, fit.cross_validate(3, refit=True).mean]
        return np.array(at_data), np.array([fit.predict(new).mean, fit.simulate(new, rng=0)])

    plain, moved = sb.fit(data, mean=0, **options), sb.fit(data + trend(points), mean=trend, **options)
    for before, after, where in zip(results(plain), results(moved), (points, new), strict=True):
        np.testing.assert_allclose(after, before + trend(where))
    assert moved.cross_validate().rmse == pytest.approx(plain.cross_validate().rmse)


def test_each_variable_is_predicted_with_its_own_nugget_and_mean(spiders):
    """Variables that are not correlated are kriged as if alone."""
    models, means = [sb.Covariance(80, nugget=lambda p: 0.1 + p.x / 500), sb.Covariance(300, nugget=3)], (trend, -4)
    points, new = scattered(spiders, 20), scattered(spiders, 5, seed=1)
    data = [sb.simulate(model, points, rng=seed) for seed, model in enumerate(models)]
    together = sb.krige(sb.MultivariateCovariance(models, np.eye(2)), data, new, means, include_nugget=True)
    for found, model, own, mean in zip(together, models, data, means, strict=True):
        alone = sb.krige(model, own, new, mean, include_nugget=True)
        np.testing.assert_allclose([found.mean, found.variance], [alone.mean, alone.variance])
