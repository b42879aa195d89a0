"""Fits to counts and log-normal data, against Markov chains, plain regressions and each other."""

import pickle

import numpy as np
import pandas as pd
import pytest
from markov_chain import log_evidence, sample_field
from scipy import optimize, special, stats

import spatstat_bridge as sb
from spatstat_bridge.fitting._count_likelihood import CountLikelihood

KERNEL = sb.Resistance(40.0, 0.8)
RESPONSES = {
    "poisson": sb.Poisson("amount"),
    "negative binomial": sb.NegativeBinomial("amount", size=2.0),
    "binomial": sb.Binomial("amount"),
}
every_response = pytest.mark.parametrize("kind", RESPONSES)


def given_field(kind, field, amount, size=2.0):
    """scipy's law of the counts."""
    if kind == "binomial":
        return stats.binom(amount.astype(int), special.expit(field))
    mean = amount * np.exp(field)
    return stats.poisson(mean) if kind == "poisson" else stats.nbinom(size, size / (size + mean))


def scattered(network, count, seed):
    rng = np.random.default_rng(seed)
    marks = {"amount": rng.integers(1, 6, count).astype(float), "width": rng.normal(size=count)}
    return network.points(rng.integers(len(network.edges), size=count), rng.random(count), marks)


def simulated(points, kind="poisson", seed=0, kernel=KERNEL, size=None, level=-0.5):
    rng = np.random.default_rng(seed)
    field = sb.simulate(kernel, points, size, rng=rng).values + level + 0.4 * points.column("width").to_numpy()
    return sb.Field(points, given_field(kind, field, points.column("amount").to_numpy()).rvs(random_state=rng))


@pytest.fixture(scope="module")
def sites(chicago):
    return scattered(chicago, 90, 1)


@pytest.fixture(scope="module")
def fitted(sites):
    return sb.fit(simulated(sites), "width", response=sb.Poisson("amount"))


def log_probability(kind, counts, amount):
    """Of each count at rows of fields, quickly. The constants are scipy's."""

    def shape(field):
        if kind == "poisson":
            return counts * field - amount * np.exp(field)
        if kind == "binomial":
            return counts * field - amount * np.logaddexp(0, field)
        return counts * field - (counts + 2.0) * np.log(2.0 + amount * np.exp(field))

    constant = given_field(kind, 0.0, amount).logpmf(counts) - shape(0.0)
    return lambda field: shape(field) + constant


@every_response
def test_against_a_long_markov_chain(chicago, kind):
    """Sparse counts of a rough field, where Laplace's approximation is far off. Three sites have none."""
    points, kernel, level = scattered(chicago, 17, 2), sb.Resistance(10.0, 1.5), -1.5
    counts, amount = simulated(points, kind, 3, kernel, level=level).values, points.column("amount").to_numpy()
    seen = np.arange(17) < 14
    fit = sb.fit(sb.Field(points[seen], counts[seen]), mean=level, kernel=kernel, response=RESPONSES[kind])

    of_all = log_probability(kind, counts, amount)
    chain = (lambda field: of_all(field) * seen), np.full(17, level), kernel(points)
    field = sample_field(*chain, steps=600)
    rate = special.expit(field) if kind == "binomial" else np.exp(field)
    prediction = fit.predict(points)
    assert fit.log_likelihood == pytest.approx(log_evidence(*chain, field), abs=0.03)
    assert prediction.mean.values == pytest.approx(rate.mean(axis=0), rel=0.05)
    # The true law of the field is skewed, and the approximation is not.
    lower, upper = (end.values for end in prediction.interval(0.9))
    assert ((lower < rate) & (rate < upper)).mean(axis=0) == pytest.approx(0.9, abs=0.015)
    assert prediction.exceedance(0.3).values == pytest.approx((rate > 0.3).mean(axis=0), abs=0.03)

    new = fit.predict(points, include_nugget=True)
    chance = given_field(kind, field[::5], amount).sf(0).mean(axis=0)
    assert new.exceedance(0).values == pytest.approx(chance, abs=0.02)


@every_response
def test_leaving_one_out_equals_fitting_without_it(sites, kind):
    data = simulated(sites[:40], kind)
    options = {"kernel": KERNEL, "mean": -0.5, "response": RESPONSES[kind]}
    whole = sb.fit(data, **options)
    scores = whole.cross_validate()
    for row in (0, 7, int(data.values.argmax())):
        rest = np.arange(40) != row
        without = sb.fit(sb.Field(data.points[rest], data.values[rest]), **options)
        new = without.predict(data.points[[row]], include_nugget=True)
        assert scores.mean.values[row] == pytest.approx(new.mean.values[0], rel=0.02)
        assert scores.variance.values[row] == pytest.approx(new.variance.values[0], rel=0.05)
        lost = without.log_likelihood - whole.log_likelihood
        assert scores._scores("log_score")[row] == pytest.approx(lost, abs=0.02)


@every_response
def test_no_field_leaves_a_plain_regression(sites, kind):
    data, amount = simulated(sites, kind), sites.column("amount").to_numpy()
    design = np.column_stack([np.ones(len(sites)), sites.column("width")])
    estimates_size = kind == "negative binomial"

    def loss(theta):
        return -given_field(kind, design @ theta[:2], amount, np.exp(theta[-1])).logpmf(data.values).sum()

    best = optimize.minimize(loss, np.zeros(2 + estimates_size), method="BFGS", options={"gtol": 1e-5})
    response = sb.NegativeBinomial("amount") if estimates_size else RESPONSES[kind]
    fit = sb.fit(data, "width", kernel=sb.Resistance(40.0, 1e-10), response=response)
    assert fit.coefficients.to_numpy() == pytest.approx(best.x[:2], abs=1e-3)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-4)
    assert fit.aic == pytest.approx(2 * best.fun + 2 * len(best.x), abs=1e-3)
    steps = 1e-3 * np.eye(len(best.x))
    second = [
        [sum(i * j * loss(best.x + i * a + j * b) for i in (-1, 1) for j in (-1, 1)) for a in steps] for b in steps
    ]
    errors = np.sqrt(np.linalg.inv(np.array(second) / 4e-6).diagonal())
    assert fit.summary().table.std_error.to_numpy() == pytest.approx(errors, rel=0.02)
    reach = fit.confidence_intervals().diff(axis=1).upper.to_numpy() / 2
    assert reach == pytest.approx(1.96 * errors[:2], rel=0.05)
    if estimates_size:
        assert fit.response.size == pytest.approx(np.exp(best.x[2]), rel=0.01)
        assert "size" in fit.summary()


def awkward(sites, kind):
    """Two replicates with gaps, and sites that are counted twice."""
    points = sites[np.r_[0:50, 0:8]]
    values = simulated(points, kind, size=2).values.copy()
    values[0, 3:9] = values[1, 20] = np.nan
    return sb.Field(points, values)


def fit_with_gaps(*arguments, **options):
    with pytest.warns(UserWarning, match="missing"):
        return sb.fit(*arguments, **options)


@pytest.mark.parametrize("neighbors", ["all", 6])
@pytest.mark.parametrize("response", [sb.Poisson("amount"), sb.NegativeBinomial("amount")], ids=repr)
def test_the_gradient_is_that_of_the_likelihood(sites, response, neighbors):
    options = {"response": response, "neighbors": neighbors, "varying": {"variance": lambda points: points.x}}
    with pytest.warns(UserWarning, match="missing|converge"):
        problem = sb.fit(awkward(sites, "negative binomial"), "width", max_iterations=1, **options)._problem
    likelihood = CountLikelihood(problem, neighbors, tolerance=1e-14)
    theta = np.array([3.0, -0.3, 0.2, 1.0])[: len(problem.level)]
    gradient = likelihood.differentiate(likelihood.evaluate(theta), np.ones(len(theta), bool))[0]
    steps = 1e-3 * np.eye(len(theta))
    differences = [likelihood.evaluate(theta + step).value - likelihood.evaluate(theta - step).value for step in steps]
    assert gradient == pytest.approx(np.array(differences) / 2e-3, abs=1e-3)


def assert_same_fits(first, second, points, tolerance):
    assert first.log_likelihood == pytest.approx(second.log_likelihood, abs=tolerance)
    assert first.coefficients.to_numpy() == pytest.approx(second.coefficients.to_numpy(), abs=tolerance)
    for results in (lambda fit: fit.predict(points), sb.Fit.cross_validate, lambda fit: fit.cross_validate("sites")):
        ours, theirs = results(first), results(second)
        for part in ("mean", "variance"):
            assert getattr(ours, part).values == pytest.approx(getattr(theirs, part).values, rel=tolerance, nan_ok=True)


def test_vecchia_with_all_neighbours_is_exact(sites):
    data = awkward(sites, "poisson")
    fits = [fit_with_gaps(data, "width", response=sb.Poisson("amount"), a=40.0, neighbors=each) for each in ("all", 49)]
    assert_same_fits(*fits, sites[45:60], 1e-3)
    assert fits[1].neighbors == 49


def test_counts_at_one_site_add_up(sites):
    """Equal counts among them are no duplicates."""
    twice = sites[np.r_[0:40, 0:40]]
    counts = simulated(twice).values
    assert (counts[:40] == counts[40:]).any()
    apart = sb.fit(sb.Field(twice, counts), "width", response=sb.Poisson("amount"), a=40.0)
    doubled = sb.Poisson(lambda points: 2 * points.column("amount"))
    added = sb.fit(sb.Field(sites[:40], counts[:40] + counts[40:]), "width", response=doubled, a=40.0)
    assert apart.predict(sites).mean.values == pytest.approx(added.predict(sites).mean.values, rel=0.02)
    split = stats.binom((counts[:40] + counts[40:]).astype(int), 0.5).logpmf(counts[:40]).sum()
    assert apart.log_likelihood == pytest.approx(added.log_likelihood + split, abs=0.1)


def test_replicates_are_independent_and_have_their_own_exposure(sites):
    values = simulated(sites, size=3).values.copy()
    values[1, :30] = np.nan
    days = np.outer([1, 2, 3], sites.column("amount"))
    data, options = sb.Field(sites, values, readings={"days": days}), {"kernel": KERNEL, "mean": -1.0}
    together = fit_with_gaps(data, response=sb.Poisson("days"), **options)
    seen = [data.replicate(row) for row in range(3)]
    seen = [sb.Field(each.points[~np.isnan(each.values)], each.values[~np.isnan(each.values)]) for each in seen]
    alone = [sb.fit(each, response=sb.Poisson("days"), **options) for each in seen]
    assert together.log_likelihood == pytest.approx(sum(each.log_likelihood for each in alone), abs=1e-5)
    grid = sites.network.grid(per_edge=2)
    roads = together.predict(grid)._road_table(sb.network._roads.Roads(sites.network, "source_row"))
    expected = alone[1].predict(grid)._road_table(sb.network._roads.Roads(sites.network, "source_row"))
    assert roads[roads.replicate == 1].sd.to_numpy() == pytest.approx(expected.sd.to_numpy(), rel=1e-3)
    other = alone[0].cross_validate(data=data.replicate(2))
    assert other.mean.values == pytest.approx(together.cross_validate().mean.values[2], rel=1e-3)


def test_every_form_of_exposure(sites, fitted):
    amount, fixed = sites.column("amount").to_numpy(), {"kernel": KERNEL}
    expected = sb.fit(fitted.data, "width", response=sb.Poisson("amount"), **fixed)
    for exposure in (sb.Field(sites, amount), lambda points: points.column("amount")):
        fit = sb.fit(fitted.data, "width", response=sb.Poisson(exposure), **fixed)
        assert fit.log_likelihood == expected.log_likelihood
    plain, scaled = (sb.fit(fitted.data, response=sb.Poisson(each), **fixed) for each in (None, 1e7))
    assert scaled.predict(sites).mean.values * 1e7 == pytest.approx(plain.predict(sites).mean.values, rel=1e-4)


def test_the_default_is_stationary_and_fits_the_total(fitted):
    assert fitted.converged
    assert fitted.degrees_of_freedom == 4
    assert fitted.response == sb.Poisson("amount")
    assert not fitted.model.nugget(fitted.data.points).any()
    total = fitted.predict(fitted.data.points, include_nugget=True).mean.values.sum()
    assert total == pytest.approx(fitted.data.values.sum(), rel=0.02)
    assert "Poisson" in fitted.summary()
    assert "nugget" not in fitted.summary()
    assert "nugget" not in fitted.to_frame()


def test_a_smooth_can_be_asked_for(fitted):
    smooth = sb.fit(fitted.data, "width", varying="variance", response=fitted.response)
    assert smooth.converged
    assert smooth.log_likelihood >= fitted.log_likelihood - 1e-3
    assert "smooth" in smooth.summary()


@pytest.mark.parametrize("kind", ["poisson", "binomial", "log-normal"])
@pytest.mark.parametrize("neighbors", ["all", 30])
def test_roads_agree_with_simulation(kind, neighbors):
    """One road is long enough to be summed by bands of lags, and one has a single point."""
    vertices, names = [[0, 0], [300, 0], [300, 200], [0, 40], [-8, 0]], ["long", "long", "short", "stub"]
    network = sb.LinearNetwork(vertices, [[0, 1], [1, 2], [0, 3], [0, 4]], edge_data=pd.DataFrame({"name": names}))
    points, kernel = scattered(network, 12, 4), sb.Resistance(8.0, 1.0, sb.Cauchy(shape=2))
    if kind == "log-normal":
        data, options = np.exp(sb.simulate(kernel, points, rng=0)), {"response": sb.LogNormal(), "nugget": 0.3}
    else:
        data, options = simulated(points, kind, kernel=kernel), {"response": RESPONSES[kind]}
    fit, grid = sb.fit(data, kernel=kernel, neighbors=neighbors, **options), network.grid(spacing=10)
    roads = fit.predict(grid).by_road("name")
    drawn = fit.simulate(grid, size=40_000, rng=1).values
    means = np.array([drawn[:, grid.column("name") == name].mean(axis=1) for name in roads.name])
    assert roads["mean"].to_numpy() == pytest.approx(means.mean(axis=1), rel=0.02)
    assert roads.sd.to_numpy() == pytest.approx(means.std(axis=1), rel=0.04)
    assert (means < roads.lower.to_numpy()[:, None]).mean(axis=1) == pytest.approx(0.025, abs=0.01)
    assert (means > roads.upper.to_numpy()[:, None]).mean(axis=1) == pytest.approx(0.025, abs=0.01)


def test_simulated_counts(fitted, sites):
    new = fitted.predict(sites[:6], include_nugget=True)
    drawn = fitted.simulate(sites[:6], size=20_000, rng=0, include_nugget=True).values
    assert (drawn == drawn.round()).all()
    assert drawn.mean(axis=0) == pytest.approx(new.mean.values, rel=0.05)
    assert drawn.var(axis=0) == pytest.approx(new.variance.values, rel=0.1)
    afresh = np.log(fitted.simulate(sites[:6], size=20_000, rng=0, conditional=False).values)
    assert afresh.mean(axis=0) == pytest.approx(fitted.to_frame()["mean"][:6].to_numpy(), abs=0.05)
    assert afresh.var(axis=0) == pytest.approx(fitted.model.variance(sites[:6]), rel=0.05)


@pytest.mark.parametrize("neighbors", ["all", 20])
def test_folds_agree_with_refitting(sites, neighbors):
    fit = sb.fit(simulated(sites), "width", kernel=KERNEL, response=sb.Poisson("amount"), neighbors=neighbors)
    for folds in (3, 12):
        quick, refitted = fit.cross_validate(folds), fit.cross_validate(folds, refit=True)
        assert quick.crps == pytest.approx(refitted.crps, rel=0.02)
        assert quick.log_score == pytest.approx(refitted.log_score, abs=0.02)
    assert np.array_equal(refitted.observed.values, fit.data.values)
    assert refitted.rmse == pytest.approx(np.sqrt(refitted._scores("squared_error").mean()))
    assert refitted.coverage > 0.9


def test_log_normal_is_the_gaussian_fit_of_the_logarithms(sites):
    logs = sb.simulate(sb.Covariance(40.0, 0.5, nugget=0.2), sites, rng=0)
    fit, plain = sb.fit(np.exp(logs), varying=(), response=sb.LogNormal()), sb.fit(logs, varying=())
    assert plain.response is None
    assert fit.data.values == pytest.approx(np.exp(logs.values))
    assert fit.log_likelihood == pytest.approx(plain.log_likelihood - logs.values.sum())
    assert fit.variogram().semivariance == pytest.approx(plain.variogram().semivariance)

    points = scattered(sites.network, 5, 9)
    of_logs = plain.predict(points, include_nugget=True)
    law = stats.lognorm(of_logs.sd.values, scale=np.exp(of_logs.mean.values))
    new, level = fit.predict(points, include_nugget=True), fit.predict(points)
    assert new.mean.values == pytest.approx(law.mean(), rel=1e-4)
    assert new.interval(0.8)[1].values == pytest.approx(law.ppf(0.9), rel=1e-4)
    assert new.exceedance(2.0).values == pytest.approx(of_logs.exceedance(np.log(2.0)).values, rel=1e-4)
    assert of_logs.exceedance(np.log(2.0)).values == pytest.approx(law.sf(2.0))
    assert level.mean.values == pytest.approx(new.mean.values)
    assert (level.variance.values < new.variance.values).all()
    for options in ({}, {"folds": 3, "refit": True}, {"data": np.exp(-logs)}):
        ours = fit.cross_validate(**options)
        theirs = plain.cross_validate(**options | ({"data": -logs} if "data" in options else {}))
        assert ours.log_score == pytest.approx(theirs.log_score + theirs.observed.values.mean(), abs=1e-4)
        assert ours.residuals.values == pytest.approx(theirs.residuals.values, abs=1e-3)
        assert ours.coverage == theirs.coverage


@pytest.mark.parametrize("response", [sb.NegativeBinomial("amount"), sb.Binomial("amount"), sb.LogNormal()], ids=repr)
def test_pickles_and_figures(sites, response, monkeypatch):
    data = simulated(sites[:40], "binomial")
    fit = sb.fit(data if response != sb.LogNormal() else data + sites.t[:40], a=40.0, varying=(), response=response)
    assert all(isinstance(each, np.ndarray | int | float | str | None) for each in fit._state().values())
    prediction, scores, summary = fit.predict(sites, include_nugget=True), fit.cross_validate(), fit.summary()
    for each in (fit, prediction, scores):
        each.plot()

    monkeypatch.setattr(CountLikelihood, "evaluate", None)
    again = pickle.loads(pickle.dumps(fit))
    assert again.response == fit.response
    pd.testing.assert_frame_equal(again.predict(sites, include_nugget=True).to_frame(), prediction.to_frame())
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(prediction)).to_frame(), prediction.to_frame())
    assert pickle.loads(pickle.dumps(scores)).crps == scores.crps
    monkeypatch.undo()
    assert again.summary() == summary


def test_huge_counts_act_as_log_normal_data(sites):
    logs = sb.simulate(KERNEL, sites, rng=0) + 22
    counts = sb.Field(sites, np.exp(logs.values).round())
    fit = sb.fit(counts, a=40.0, response=sb.Poisson())
    expected = sb.fit(counts, a=40.0, varying=(), nugget=0, response=sb.LogNormal())
    assert fit.converged
    assert fit.log_likelihood == pytest.approx(expected.log_likelihood, abs=1e-3)


def test_a_single_event_can_be_fitted(sites):
    fit = sb.fit(sb.Field(sites[:30], np.arange(30) == 4), response=sb.Poisson())
    assert fit.converged
    assert np.isfinite(fit.predict(sites).mean.values).all()


def changed(values, row, value):
    return np.where(np.arange(len(values)) == row, value, values)


@pytest.mark.parametrize(
    ("value", "response", "message"),
    [
        (-1, sb.Poisson(), "cannot be negative, but the value is -1 at point 5"),
        (0.5, sb.NegativeBinomial(), "whole numbers, but the value is 0.5 at point 5; .* its exposure"),
        (1e15, sb.Poisson(), "at most, .* point 5; .*LogNormal"),
        (9, sb.Binomial("amount"), "above its trials, but is 9 of . at point 5"),
        (0, sb.LogNormal(), "must be positive, but the value is 0 at point 5"),
        (1, sb.Poisson(lambda points: changed(points.t, 5, 0)), "exposure must be positive .* 0 at point 5"),
        (1, sb.Poisson(lambda points: changed(points.t, 5, np.nan)), "exposure must be positive .* point 5"),
        (1, sb.Binomial(lambda points: changed(np.full(90, 2), 5, 2.5)), "trials must be whole .* point 5"),
        (1, sb.Poisson("traffic"), "'traffic' is neither a mark"),
    ],
)
def test_bad_data_are_named(sites, value, response, message):
    with pytest.raises(ValueError, match=message):
        sb.fit(sb.Field(sites, changed(np.ones(90), 5, value)), response=response)


def test_means_that_would_be_infinite_are_refused(sites):
    with pytest.raises(ValueError, match="every count is zero"):
        sb.fit(sb.Field(sites, np.zeros(90)), response=sb.Poisson())
    with pytest.raises(ValueError, match="every count equals its trials"):
        sb.fit(sb.Field(sites, np.ones(90)), response=sb.Binomial())
    known = sb.fit(sb.Field(sites, np.zeros(90)), mean=-1.0, kernel=KERNEL, response=sb.Poisson())
    assert (known.predict(sites).mean.values < np.exp(-1)).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nugget": 0.1}, "counts have no nugget"),
        ({"varying": "nugget"}, "counts have no nugget"),
        ({"varying": {"nugget": "width"}}, "counts have no nugget"),
        ({"varying": ("a", "variance", "nugget")}, "counts have no nugget"),
        ({"reml": True}, "reml"),
        ({"varying": "size", "response": sb.NegativeBinomial()}, "each entry of varying"),
        ({"response": sb.Poisson}, "without its brackets"),
        ({"response": "poisson"}, "response must be"),
    ],
)
def test_what_counts_do_not_have(fitted, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sb.fit(fitted.data, **{"response": sb.Poisson()} | options)


def test_results_that_counts_do_not_have(fitted, sites):
    with pytest.raises(ValueError, match="variogram"):
        fitted.variogram()
    grid = sites.network.grid(per_edge=2)
    with pytest.raises(ValueError, match="include_nugget"):
        fitted.predict(grid.with_marks({"width": grid.t, "amount": grid.t}), include_nugget=True).by_road()


def test_only_new_counts_need_an_exposure(fitted, sites):
    points = sites[:4].with_marks({"width": np.zeros(4), "amount": [1, 2, np.nan, 4]})
    rate = fitted.predict(points.with_marks({"width": np.zeros(4)})).mean.values
    with pytest.warns(UserWarning, match="exposure is missing at point 2"):
        counts = fitted.predict(points, include_nugget=True)
    assert counts.mean.values == pytest.approx(rate * points.column("amount").to_numpy(), nan_ok=True)
    with pytest.raises(ValueError, match="exposure must be positive"):
        fitted.predict(points.with_marks({"width": np.zeros(4), "amount": [1, 2, 0, 4]}), include_nugget=True)


def test_road_middles():
    geopandas, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
    lines = [[(0, 0), (10, 0), (10, 50)], [(10, 50), (10, 0)], [(900, 0), (901, 0)], [(0, 0), (0, -4), (-4, -4)]]
    table = geopandas.GeoDataFrame({"crashes": [3, 1, 0, 2]}, geometry=list(map(shapely.LineString, lines)), crs=32632)
    with pytest.warns(UserWarning):
        network = sb.read_network(table, largest=True)
    with pytest.warns(UserWarning, match=r"source_row 2\): not in the network"):
        middles = network.road_middles()
    assert middles.xy == pytest.approx(np.array([[10, 20], [10, 25], [0, -4]]))
    assert middles.marks.to_dict("list") == {
        "source_row": [0, 1, 3],
        "crashes": [3, 1, 2],
        "network_length": [60, 50, 8],
    }


@pytest.mark.parametrize("response", [sb.Poisson("amount"), sb.LogNormal()], ids=repr)
def test_a_stub_of_road_gets_an_ordinary_rate(chicago, response):
    """Undamped, the field's variance on the two stubs would be in the hundreds. Only the first has a count."""
    vertices, count = np.vstack([chicago.vertices, [[-9, 0], [-8, 0], [-9, 5], [-8, 5]]]), len(chicago.vertices)
    network = sb.LinearNetwork(vertices, np.vstack([chicago.edges, count + np.array([[0, 1], [2, 3]])]))
    inside = scattered(chicago, 200, 5)
    values = np.append(simulated(inside, kernel=sb.WhittleMatern(200, 1)).values, [0, np.nan])
    points = network.points(np.append(inside.edge, [503, 504]), np.append(inside.t, [0.5, 0.5]))
    points = points.with_marks({"amount": np.append(inside.column("amount"), [1, 1])})
    data = sb.Field(points, values + (response == sb.LogNormal()) * (1 + points.t))
    fit = fit_with_gaps(data, kernel=sb.WhittleMatern(), varying=(), response=response)
    with pytest.warns(UserWarning, match="no data"):
        rates, again = (each.predict(points).mean.values for each in (fit, pickle.loads(pickle.dumps(fit))))
    assert (rates[-2:] < 5 * rates[:-2].mean()).all()
    assert (rates == again).all()
    assert "2 components shorter than" in fit.summary()
    # A line of length 1 has 2 · range times the variance, and that is divided by the first fit's 2 · range.
    variance, final_range = (fit.model.parameter(name, points)[0] for name in ("variance", "range"))
    expected = variance * 2 * final_range / fit._state()["reaches"]["variance"]
    assert fit.model.variance(points)[-2:] == pytest.approx(expected, rel=1e-3)


def test_rare_events_in_a_class_keep_their_rate(sites):
    """With a flat prior the posterior is a gamma, whose mean is the class's count over its exposure."""
    counts, is_rare = np.where(np.arange(90) < 60, 2, np.arange(90) == 70), np.arange(90) >= 60
    fit = sb.fit(sb.Field(sites, counts), {"rare": is_rare}, kernel=sb.Resistance(40.0, 1e-10), response=sb.Poisson())
    rates = fit.predict(sites[:2], {"rare": [False, True]}).mean.values
    assert rates == pytest.approx([2, 1 / 30], rel=0.04)


def test_a_class_with_no_events_gets_half_of_one(sites):
    counts, amount = np.where(np.arange(90) < 80, 3, 0), sites.column("amount").to_numpy()
    classes, no_field = {"class": np.where(counts > 0, "common", "rare")}, sb.Resistance(40.0, 1e-10)
    with pytest.warns(UserWarning, match=r"points 80, 81.*class\[rare\].*half an event"):
        fit = sb.fit(sb.Field(sites, counts), classes, kernel=no_field, response=sb.Poisson("amount"))
    assert np.exp(fit.coefficients.cumsum()).tolist() == pytest.approx(
        [240 / amount[:80].sum(), 0.5 / amount[80:].sum()], rel=1e-3
    )
    assert "half an event" in " ".join(fit.summary().split())
    assert np.array_equal(fit.cross_validate().observed.values, counts)
    with pytest.warns(UserWarning, match="width"):
        split = sb.fit(sb.Field(sites, sites.column("width") > 0), "width", kernel=KERNEL, response=sb.Binomial())
    assert 3 < split.coefficients["width"] < 100


@pytest.mark.filterwarnings("ignore:the field's variance is up to")
@pytest.mark.parametrize("hot", [{5: 10}, {5: 500}, {5: 12, 90: 1, 200: 6, 300: 1, 400: 2}], ids=str)
def test_clumped_counts_keep_their_total(chicago, hot):
    """The field's variance is then large, and a normal with its variance given a zero has far too high a rate."""
    sites, counts = chicago.grid(per_edge=1), np.zeros(503)
    counts[list(hot)] = list(hot.values())
    fit = sb.fit(sb.Field(sites, counts), kernel=sb.WhittleMatern(), response=sb.Poisson())
    assert fit.predict(sites).mean.values.sum() == pytest.approx(counts.sum(), rel=0.01)
    with pytest.warns(UserWarning, match="far tail"):
        fit.predict(chicago.grid(per_edge=2))


def test_independent_counts_have_their_exact_mean_rates(sites):
    counts, kernel = np.resize([0, 0, 0, 1, 0, 7], 90), sb.Grouped("own", 4.0)
    sites = sites.with_marks({"own": np.arange(90)})
    rates = sb.fit(sb.Field(sites, counts), mean=-2.0, kernel=kernel, response=sb.Poisson()).predict(sites).mean
    field = np.linspace(-20, 8, 5001)[:, None]
    weights = stats.norm.pdf(field, -2, 2) * stats.poisson.pmf(counts, np.exp(field))
    assert rates.values == pytest.approx((weights * np.exp(field)).sum(axis=0) / weights.sum(axis=0), rel=1e-3)


def test_a_long_range_is_found_beside_overdispersion(chicago):
    """In these data the best start leads to a lower peak, at which the field passes for noise."""
    sites, rng = chicago.grid(per_edge=2), np.random.default_rng(3)
    rate = np.exp(sb.simulate(sb.WhittleMatern(400, 0.5), sites, rng=rng).values - 1.5) * rng.gamma(0.3, 1 / 0.3, 1006)
    data = sb.Field(sites, rng.poisson(rate))
    free, *given = (
        sb.fit(data, kernel=sb.WhittleMatern(each), response=sb.NegativeBinomial()) for each in (None, 100, 400)
    )
    assert free.log_likelihood > max(each.log_likelihood for each in given) - 0.2


def test_the_level_of_plain_counts_is_well_determined(chicago):
    """A weak field of long range cannot be ruled out, which widens a plain regression's interval a few times."""
    sites = chicago.grid(per_edge=1)
    counts = np.random.default_rng(0).poisson(3, 503)
    lower, upper = (
        sb.fit(sb.Field(sites, counts), kernel=sb.WhittleMatern(), response=sb.Poisson()).confidence_intervals().iloc[0]
    )
    assert 1 < (upper - lower) / (2 * 1.96 / np.sqrt(counts.sum())) < 5


def test_new_counts_at_the_data_use_each_replicates_exposure(sites):
    days = np.outer([1, 10], sites.column("amount"))
    data = sb.Field(sites, simulated(sites, size=2).values, readings={"days": days})
    fit = sb.fit(data, kernel=KERNEL, response=sb.Poisson("days"))
    assert fit.predict(sites, include_nugget=True).mean.values == pytest.approx(days * fit.predict(sites).mean.values)


def test_predictions_at_the_middles_belong_to_whole_roads():
    geopandas, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
    lines = [shapely.LineString([(x, 0), (x + 1, 0), (x + 5, 0), (x + 10, 0)]) for x in range(0, 80, 10)]
    table = {"crashes": [0, 9, 0, 1, 0, 0, 2, 0], "name": list("aabbccdd")}
    middles = sb.read_network(geopandas.GeoDataFrame(table, geometry=lines, crs=32632)).road_middles()
    fit = sb.fit(middles.to_field("crashes"), kernel=sb.WhittleMatern(1, 2), response=sb.Poisson("network_length"))
    rate, new = (fit.predict(middles, include_nugget=each) for each in (False, True))
    assert rate.by_road()["mean"].to_numpy() == pytest.approx(rate.mean.values)
    assert new.by_road().upper.to_numpy() == pytest.approx(new.interval()[1].values)
    assert rate.by_road("name")["mean"].to_numpy() == pytest.approx(rate.mean.values.reshape(4, 2).mean(axis=1))
    with pytest.warns(UserWarning, match="source_row 0"):
        assert fit.predict(middles[1:]).by_road()["mean"].isna().tolist() == [True] + [False] * 7
