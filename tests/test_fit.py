import pickle

import numpy as np
import pandas as pd
import pytest
from references import scattered
from scipy import optimize, stats

import spatstat_bridge as sb


@pytest.fixture(scope="module")
def data(spiders):
    points = scattered(spiders, 150)
    noise = sb.simulate(sb.Covariance(150, 4, nugget=0.3), points, size=2, rng=0)
    return sb.Field(points, noise.values + 10 + points.x / 200)


def literal_likelihood(data, model, design, reml):
    """All the replicates in one vector, with the mean by generalized least squares."""
    covariance = np.kron(np.eye(len(data.values)), model(data.points))
    values, design = data.values.ravel(), np.tile(design, (len(data.values), 1))
    seen = ~np.isnan(values)
    covariance, values, design = covariance[np.ix_(seen, seen)], values[seen], design[seen]
    normal = design.T @ np.linalg.solve(covariance, design)
    coefficients = np.linalg.solve(normal, design.T @ np.linalg.solve(covariance, values))
    value = stats.multivariate_normal(design @ coefficients, covariance).logpdf(values)
    return value - reml * np.linalg.slogdet(normal / (2 * np.pi))[1] / 2, coefficients, np.linalg.inv(normal)


@pytest.mark.parametrize(
    ("family", "reml"),
    [(sb.Cauchy(), False), (sb.Cauchy(shape=2), True), (sb.Erfc(), False), (sb.Hypergeometric(), True)],
)
def test_stationary_fit_matches_a_general_optimizer(data, family, reml):
    design = np.column_stack([np.ones(150), data.points.x])
    fit = sb.fit(data, {"east": data.points.x}, (), family, reml=reml)
    value, coefficients, spread = literal_likelihood(data, fit.model, design, reml)
    assert fit.converged
    assert fit.log_likelihood == pytest.approx(value, abs=1e-8)
    assert fit.aic == pytest.approx(10 - 2 * value)
    np.testing.assert_allclose(fit.coefficients[["intercept", "east"]], coefficients)
    table = fit.summary().table
    np.testing.assert_allclose(table["std_error"][:2], np.sqrt(spread.diagonal()))

    spread = np.mean((data.values - design @ np.linalg.lstsq(design, data.values.mean(axis=0))[0]) ** 2)

    def loss(logs):
        model = sb.Covariance(*np.exp(logs[:2]), family, np.exp(logs[2]))
        return -literal_likelihood(data, model, design, reml)[0] + np.log1p(spread / np.exp(logs[2])) / 2

    logs = table["estimate"][2:].to_numpy()
    assert optimize.minimize(loss, logs, method="L-BFGS-B").fun > loss(logs) - 1e-3


def test_units_do_not_matter(data):
    network = data.network
    rescaled = sb.LinearNetwork(network.vertices * 1e-7, network.edges).points(data.points.edge, data.points.t)
    plain, other = sb.fit(data), sb.fit(sb.Field(rescaled, data.values * 1e6 + 1e9))
    np.testing.assert_allclose(other.model.a(rescaled), 1e-7 * plain.model.a(data.points), rtol=1e-4)
    np.testing.assert_allclose(other.model.nugget(rescaled), 1e12 * plain.model.nugget(data.points), rtol=1e-4)


def test_smoothing_follows_the_data(chicago):
    points = chicago.grid(per_edge=1)

    def error(a):
        model = sb.Covariance(a)
        fit = sb.fit(sb.simulate(model, points, size=5, rng=0), varying="a", variance=1, nugget=0, mean=0)
        return np.sqrt(np.mean(np.log(fit.model.a(points) / model.a(points)) ** 2))

    assert error(60) < 0.1
    assert error(lambda p: 60 * np.exp(np.sin(p.y / 200))) < 0.25  # a constant would err by 0.7


def test_parameters_vary_with_road_class(chicago):
    classes = np.where(np.arange(503) % 3, "street", "avenue")
    network = sb.LinearNetwork(chicago.vertices, chicago.edges, edge_data={"class": classes})
    truth = sb.Covariance(60, nugget=lambda p: np.where(p.column("class") == "street", 0.2, 1.0))
    fit = sb.fit(sb.simulate(truth, network.grid(per_edge=1), size=60, rng=0), varying={"nugget": "class"})
    estimate, error = fit.summary().table.loc["log nugget: class[street]"]
    assert abs(estimate - np.log(0.2)) < 4 * error < 0.6
    nuggets = fit.model.nugget(network.points([0, 1], 0.1))
    assert nuggets[1] / nuggets[0] == pytest.approx(np.exp(estimate))


def test_gaps_repeats_and_empty_components_are_reported(islands):
    points = scattered(islands, 60)
    points = points[points.edge < 4][[0, *range(40)]]
    values = sb.simulate(sb.Covariance(3, nugget=0.2), points, size=3, rng=0).values.copy()
    values[[0, 1], [5, 6]] = np.nan
    with pytest.warns(UserWarning, match="2 of 123 values are missing"):
        fit = sb.fit(sb.Field(points, values), varying=())
    assert fit.log_likelihood == pytest.approx(literal_likelihood(fit.data, fit.model, np.ones((41, 1)), False)[0])
    for note in ("2 missing values", "1 repeated measurement", "1 component of the network with no data"):
        assert note in fit.summary()
    with pytest.warns(UserWarning, match="components of the network with no data"):
        assert fit.predict(islands.points(4, 0.5)).mean.values[0, 0] == pytest.approx(fit.coefficients["intercept"])


def test_failure_to_converge_is_reported(data):
    with pytest.warns(UserWarning, match="did not converge"):
        fit = sb.fit(data, max_iterations=1)
    assert not fit.converged
    assert "DID NOT CONVERGE" in fit.summary()


def test_refusals(data):
    points, x = data.points, data.points.x
    with pytest.raises(ValueError, match="constant"):
        sb.fit(sb.Field(points, np.full(150, 0.1)))
    with pytest.raises(ValueError, match=r"'x', 'twice' .* collinear"):
        sb.fit(data, pd.DataFrame({"x": x, "y": points.y, "twice": 2 * x + 1}))
    with pytest.raises(ValueError, match=r"'covariate1' .* intercept"):
        sb.fit(data, np.ones((150, 1)))
    with pytest.raises(ValueError, match="too few observations"):
        sb.fit(sb.Field(points[:4], [1, 3, 2, 5]))
    with pytest.raises(ValueError, match="varying"):
        sb.fit(data, varying=("range",))
    with pytest.raises(ValueError, match=r"give the covariates \['x'\]"):
        sb.fit(data, {"x": x}, ()).predict(points[:3])
    with pytest.raises(ValueError, match="'c' at point 0"):
        sb.fit(data, {"kind": ["a", "b"] * 75}, ()).predict(points[0], {"kind": ["c"]})


def test_a_fit_and_its_model_pickle(data):
    fit, grid = sb.fit(data, {"x": data.points.x}), data.network.grid(per_edge=1)
    again = pickle.loads(pickle.dumps(fit))
    np.testing.assert_array_equal(
        again.predict(grid, {"x": grid.x}).mean.values, fit.predict(grid, {"x": grid.x}).mean.values
    )
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fit.model))(grid), fit.model(grid))
