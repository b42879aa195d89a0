"""Noise and covariates belong to readings; ordinary data; and arguments that are edited later."""

import functools
import pickle

import numpy as np
import pandas as pd
import pytest
from references import scattered

import spatstat_bridge as sb

pytestmark = pytest.mark.filterwarnings("ignore:.*values are missing")
LINE = sb.LinearNetwork([[0, 0], [1000, 0]], [[0, 1]])


@pytest.fixture(scope="module")
def roads(spiders):
    rng = np.random.default_rng(0)
    width, kind = rng.uniform(3, 9, 203), rng.choice(["main", "side"], 203).astype(object)
    width[202], kind[202], kind[201] = np.nan, "track", None
    return sb.LinearNetwork(spiders.vertices, spiders.edges, edge_data={"width": width, "kind": kind})


@pytest.fixture(scope="module")
def data(roads):
    return sb.simulate(sb.Covariance(150, nugget=0.1), roads.grid(per_edge=1)[:200:2], rng=0)


@pytest.fixture(scope="module")
def visits(roads):
    """Three years at 50 sites, some twice and some not at all, by two instruments."""
    rng, sites = np.random.default_rng(0), scattered(roads, 50)
    site, year = rng.integers(50, size=260), rng.integers(3, size=260)
    air, rough = rng.normal(15, 3, 260), rng.random(260) < 0.5
    field = sb.simulate(sb.Covariance(150), sites, 3, rng=rng).values[year, site]
    error = np.where(rough, 1.0, 0.04)
    marks = {"water": air / 2 + year + field + rng.normal(0, error**0.5), "year": 2015 + year, "air": air}
    return sites[site].with_marks(marks | {"error": error, "rough": rough}).to_field("water", "year")


def test_error_variances_at_a_shared_site():
    x, y, noise = np.array([100.0, 100, 500, 900]), np.array([3.0, 0, 0, np.nan]), np.array([0.01, 25, 0.1, np.nan])
    sites = LINE.points(0, x / 1000, {"error": noise})
    covariance = (1 + abs(np.subtract.outer([110, *x[:3]], x[:3])) / 150) ** -0.5
    expected = covariance[0] @ np.linalg.solve(covariance[1:] + np.diag(noise[:3]), y[:3])
    for nugget in (sb.Field(sites, noise), "error", lambda points: points.column("error")):
        found = sb.krige(sb.Covariance(150, nugget=nugget), sb.Field(sites, y), LINE.points(0, 0.11))
        assert found.mean.values[0] == pytest.approx(expected)
    model = sb.Covariance(150, nugget=sb.Field(sites[:3], noise[:3]))
    np.testing.assert_allclose(model(sites[:3]).diagonal(), 1 + noise[:3])
    with pytest.warns(UserWarning, match="several values at points 0, 1, and their mean is used"):
        sb.krige(model, sb.Field(sites[:2], y[:2]), sites[2])
    with pytest.raises(ValueError, match=r"nugget must be .* nan at point 3"):
        sb.krige(sb.Covariance(150, nugget="error"), sb.Field(sites, [np.nan, 1, 2, 3]), sites[2])


def test_covariates_of_visits_in_every_form(visits):
    table = visits.to_frame()
    air = table["air"].to_numpy().reshape(visits.values.shape)
    named = sb.fit(visits, ["air", "year"], (), nugget="error")
    errors = named.summary().table["std_error"]
    assert abs(named.coefficients["air"] - 0.5) < 4 * errors["mean: air"] < 0.1
    assert abs(named.coefficients["year"] - 1) < 4 * errors["mean: year"]
    forms = [
        table[["air", "year"]],
        {"air": air, "year": "year"},
        {"air": sb.Field(visits.points, air[::-1], labels=visits.labels[::-1]), "year": "year"},
        lambda points: points.marks[["air", "year"]],
    ]
    for covariates in forms:
        fit = sb.fit(visits, covariates, (), nugget=lambda points: points.column("error"))
        np.testing.assert_allclose(fit.coefficients, named.coefficients)


def test_covariates_are_never_taken_for_those_of_other_readings(visits):
    table = visits.to_frame()
    with pytest.raises(ValueError, match=r"'air' has the values of the data's own column, in another order"):
        sb.fit(visits, table.sort_values("edge")[["air"]])
    named, given = (sb.fit(visits, covariates, (), nugget="error") for covariates in ("air", table[["air"]]))
    for other in (visits.replicate([2, 0, 1]), visits.replicate(label=2016)):
        for refit in (False, True):
            scores = [fit.cross_validate(2, data=other, refit=refit).rmse for fit in (named, given)]
            assert scores[0] == pytest.approx(scores[1])
    with pytest.raises(ValueError, match="data needs its own"):
        given.cross_validate(data=sb.Field(visits.points, visits.values))


def test_noise_of_visits_is_estimated_and_not_asked_for_at_targets(visits, roads):
    fit, new = sb.fit(visits, ["air", "year"], {"nugget": "rough"}), roads.points([3, 4], 0.5, {"air": [10, 12]})
    estimate, error = fit.summary().table.loc["log nugget: rough"]
    assert abs(estimate - np.log(25)) < 4 * error < 2.5
    prediction = fit.predict(new)
    np.testing.assert_allclose(fit.predict(new[0], {"air": 10}).mean, prediction.mean[:, :1])
    assert prediction.to_frame()["year"].tolist() == [2015, 2015, 2016, 2016, 2017, 2017]
    with pytest.raises(ValueError, match="'rough' is neither"):
        fit.predict(new, include_nugget=True)
    reading = fit.predict(new.with_marks({"air": [10, 12], "rough": [False, True]}), include_nugget=True)
    added = reading.variance - prediction.variance
    np.testing.assert_allclose(added[:, 1] / added[:, 0], np.exp(estimate))
    assert fit.to_frame()["nugget"].nunique() == 2
    for scores in (fit.cross_validate("sites"), fit.cross_validate(3, refit=True)):
        assert scores.to_frame()["year"].tolist() == visits.to_frame()["year"].tolist()
        assert np.nanstd(scores.residuals) == pytest.approx(1, abs=0.25)
    assert fit.variogram().model.min() > 0
    with pytest.raises(ValueError, match="covariates of variance differ between replicates"):
        sb.fit(visits, varying={"variance": "air"})


@pytest.mark.filterwarnings("ignore:.*not local")
def test_local_fits_take_covariates_of_visits(visits):
    options = {"variance": 1, "nugget": 0.5, "covariates": "air"}
    together = sb.fit_local(visits, visits.points[:2], sb.NeighborWeights(60), pool=False, **options)
    alone = sb.fit_local(visits.replicate(1), visits.points[:2], lambda d: np.ones(len(d)), **options)
    whole = sb.fit_local(visits, visits.points[:2], lambda d: np.ones(len(d)), pool=False, **options)
    np.testing.assert_allclose(whole.a[1], alone.a, rtol=1e-3)
    assert together.to_frame()["year"].tolist() == [2015, 2015, 2016, 2016, 2017, 2017]


@pytest.mark.parametrize(
    ("options", "unknown", "words"),
    [
        ({"covariates": "width"}, [202], "'width' is missing at point 202"),
        ({"covariates": "kind"}, [201, 202], "missing at point 201; .* 'track' at point 202"),
        ({"varying": {"variance": "width"}}, [202], "the kernel lacks .* at point 202"),
        ({"varying": {"a": "kind"}}, [201, 202], "the kernel lacks .* at points 201, 202"),
    ],
)
def test_a_missing_covariate_costs_only_its_own_targets(data, options, unknown, words):
    fit, grid = sb.fit(data, **{"varying": ()} | options), data.network.grid(per_edge=1)
    with pytest.warns(UserWarning, match=words):
        results = (
            fit.predict(grid).mean,
            fit.predict(grid).sd,
            fit.simulate(grid),
            fit.simulate(grid, conditional=False),
        )
    for field in results:
        assert np.flatnonzero(np.isnan(field)).tolist() == unknown
    np.testing.assert_allclose(results[0][:201], fit.predict(grid[:201]).mean)


def test_cokriging_does_not_pair_replicates_of_different_years(data):
    joint = sb.MultivariateCovariance([sb.Covariance(50)] * 2, [[1, 0.5], [0.5, 1]])

    def cokrige(labels):
        fields = [sb.Field(data.points, [data, -data], labels=each) for each in ([2019, 2022], labels)]
        return sb.krige(joint, fields, data.points[:3])[1].mean.values

    np.testing.assert_array_equal(cokrige(["first", "second"]), cokrige([2019, 2022]))
    with pytest.raises(ValueError, match="different labels"):
        cokrige([2022, 2019])


def test_a_stray_word_in_a_covariate_is_named(data):
    limit = np.random.default_rng(0).choice(["30", "50", "70"], 100).astype(object)
    limit[4] = "70|100"
    with pytest.warns(UserWarning, match=r"'limit' holds numbers, but for '70\|100' at point 4"):
        sb.fit(data, {"limit": limit}, ())
    with pytest.raises(ValueError, match="such as 'n/a'"), pytest.warns(UserWarning, match="'n/a' at point 0"):
        sb.fit(data, {"depth": ["n/a", *map(str, range(99))]}, ())


@pytest.mark.filterwarnings("error")
def test_categories_that_are_meant_pass_quietly(data):
    assert len(sb.fit(data, {"route": pd.Categorical(["1", "2", "3", "A4"] * 25)}, ()).coefficients) == 4


def scaled(points, factor):
    return points.x * factor[0]


@pytest.mark.filterwarnings("error")
def test_a_fit_copies_its_arguments(data):
    table, factor, nugget = pd.DataFrame({"z": data.points.y}), [1.0], np.array(0.1)
    varying = {"variance": [functools.partial(scaled, factor=factor)]}
    fit, new = sb.fit(data, table, varying, nugget=nugget), scattered(data.network, 9)
    before = fit.predict(new, {"z": new.y}, include_nugget=True).to_frame()
    table["z"], factor[0], nugget[...] = np.log(table["z"]), 5, 3
    varying["variance"].append("smooth")
    for same in (fit, pickle.loads(pickle.dumps(fit))):
        pd.testing.assert_frame_equal(same.predict(new, {"z": new.y}, include_nugget=True).to_frame(), before)


def test_a_function_whose_variables_change_is_noticed(data):
    power = [1]
    fit = sb.fit(data, lambda points: points.x ** power[0], ())
    scores, power[0] = fit.cross_validate().crps, 2
    assert fit.cross_validate().crps == scores
    with pytest.warns(UserWarning, match="given for the covariates no longer gives the values that were fitted"):
        fit.predict(data.points[:3])


def test_results_cannot_be_changed(data):
    fit = sb.fit(data, varying=())
    variogram = pickle.loads(pickle.dumps(fit.variogram()))
    with pytest.raises(ValueError, match="read-only"):
        variogram.semivariance[0] = 0
    for change in (lambda: delattr(fit, "model"), lambda: setattr(sb.Resistance(), "family", sb.Erfc())):
        with pytest.raises(AttributeError, match="immutable"):
            change()
