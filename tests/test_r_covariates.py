"""Two parallel roads, closer than a pixel, whose Poisson fits are known in closed form."""

import subprocess

import numpy as np
import pandas as pd
import pytest

import spatstat_bridge as sb
from spatstat_bridge.r import call, formula

pytestmark = pytest.mark.r

KINDS = np.array(["lane", "main", "lane", "lane", "lane"])
VERTICES = [(9000, 0), (9000, 100), (0, 0), (5000, 0), (0, 15), (5000, 15), (0, 3000)]
ATTRIBUTES = {"kind": KINDS, "road class": pd.Categorical(KINDS, ["lane", "unused", "main"]), "class": KINDS == "main"}
ROADS = sb.LinearNetwork(VERTICES, [(0, 1), (2, 3), (4, 5), (2, 4), (4, 6)], edge_data=ATTRIBUTES | {"y": KINDS})
# The last three share a junction, and lie on two kinds of road.
EDGES = np.repeat([1, 2, 4, 1, 3, 3], [59, 12, 6, 1, 1, 1])
ALONG = np.append(np.random.default_rng(0).uniform(size=77), [0, 0, 0])
X = ROADS.points(EDGES, ALONG)
BUSY = sb.Field(ROADS.grid(per_edge=2), np.repeat(KINDS == "main", 2) * 1.0)
MAIN, LANE = 60 / 5000, 20 / 8100
EXPECTED = np.log([LANE, MAIN / LANE])


def assert_coefficients(model, expected=EXPECTED):
    np.testing.assert_allclose(call("coef", model), expected, rtol=1e-5)


def kind(points):
    return KINDS[points.edge]


@pytest.mark.parametrize(
    "z",
    [BUSY, kind, lambda points: points.edge == 1, lambda points: pd.Categorical(kind(points))],
    ids=["field", "text", "boolean", "categorical"],
)
def test_covariates_are_exact_in_fits_and_predictions(z):
    model = call("lppm", formula("X ~ z", X=X, z=z))
    assert_coefficients(model)
    np.testing.assert_allclose(call("predict", model, locations=X[:2]), [MAIN, MAIN], rtol=1e-5)
    assert_coefficients(call("lppm", X, formula("~ z", z=z)))
    assert_coefficients(call(sb.r.get("lppm"), formula("X ~ z", X=X), data={"z": z}))


@pytest.mark.parametrize("name", ["kind", "`road class`", "class"])
def test_edge_attributes_by_name(name):
    model = call("lppm", formula(f"X ~ {name}", X=X))
    assert_coefficients(model)
    np.testing.assert_allclose(call("predict", model, locations=X), np.where(EDGES == 1, MAIN, LANE), rtol=1e-5)
    assert_coefficients(call("update", call("lppm", X), formula(f"~ {name}")))


def test_attributes_hide_nothing():
    assert list(call("coef", call("lppm", formula("X ~ y", X=X))).index) == ["(Intercept)", "y"]
    doubled = EXPECTED / [1, 2]
    assert_coefficients(call("lppm", formula("X ~ kind", X=X, kind=2 * BUSY)), doubled)
    assert_coefficients(call("lppm", X, formula("~ kind"), covariates={"kind": 2 * BUSY}), doubled)


def test_offsets_updates_and_what_follows():
    offset = call("lppm", formula("X ~ offset(log(w))", X=X, w=1 + 3 * BUSY))
    assert_coefficients(offset, np.log([80 / (4 * 5000 + 8100)]))
    null = call("lppm", formula("X ~ 1", X=X))
    model = call("update", null, formula("~ . + z", z=BUSY))
    assert_coefficients(model)
    assert_coefficients(call("update", model, formula("~ z", z=2 * BUSY)), EXPECTED / [1, 2])
    assert_coefficients(call("update", model, X[30:]), np.log([LANE, MAIN / 2 / LANE]))
    assert_coefficients(call("update", model, formula("Y ~ .", Y=X[30:])), np.log([LANE, MAIN / 2 / LANE]))
    deviance = 2 * (60 * np.log(MAIN) + 20 * np.log(LANE) - 80 * np.log(80 / 13100))
    assert call("anova", null, model)["Deviance"].iloc[1] == pytest.approx(deviance, rel=1e-5)
    assert call("simulate", model, drop=True).network == ROADS
    assert len(call("add1", null, formula("~ . + kind"))) == 2


@pytest.mark.parametrize("types", [1, 2])
def test_predicted_fields_and_simulations_keep_the_roads_apart(types):
    marks = {"type": pd.Categorical(["a", "b"] * 40)} if types == 2 else None
    model = call("lppm", formula("X ~ kind", X=X.with_marks(marks)))
    plain, errors = call("predict", model), call("predict", model, se=True, dimyx=16)["se"]
    intensity, error = (plain["b"], errors["b"]) if marks else (plain, errors)
    # With several types, spatstat adds dummy points at the junction, which have no edge of their own.
    tolerance = 5e-3 if marks else 1e-5
    np.testing.assert_allclose(intensity(X), np.where(EDGES == 1, MAIN, LANE) / types, rtol=tolerance)
    np.testing.assert_allclose(error(X[:1]), MAIN / np.sqrt(60) / types, rtol=5e-3)
    call("set.seed", 1)
    draws = call("simulate", model, nsim=20).values()
    assert np.mean([(each.edge == 1).sum() for each in draws]) == pytest.approx(60, abs=7)
    assert np.mean([(each.edge != 1).sum() for each in draws]) == pytest.approx(20, abs=4)


def test_a_field_is_interpolated_as_in_python(chicago):
    rng = np.random.default_rng(1)
    sites, places = (chicago.points(rng.integers(503, size=300), rng.uniform(size=300).round(1)) for _ in range(2))
    field = sb.Field(sites, np.where(np.arange(300) % 20, rng.normal(size=300), np.nan))
    linfun = call("get", "z", call("environment", formula("~ z", z=field)))
    np.testing.assert_allclose(linfun(places), field(places), atol=1e-12)


def test_segments_of_zero_length(R):
    linnet = R("""corners <- ppp(c(0, 1, 1, 2), rep(0, 4), c(0, 2), c(-1, 1), check = FALSE)
        linnet(corners, edges = cbind(1:3, 2:4), sparse = TRUE)""")
    with pytest.warns(UserWarning, match="zero length"):
        network = sb.from_r(linnet)
    points = network.points([0, 0, 1, 1, 1, 1], np.linspace(0.1, 0.9, 6))
    for z in (sb.Field(network.grid(per_edge=1), [0, 1]), lambda at: at.edge):
        assert_coefficients(call("lppm", sb.to_r(points, sparse=True), formula("~ z", z=z)), np.log([2, 2]))
    if R("packageVersion('spatstat.linnet') <= '3.0.6'")[0]:
        with pytest.raises(sb.r.RError, match="zero length"):
            call("lppm", points)


def test_a_covariate_on_another_network_is_read_by_position(R):
    part = ROADS.largest_component().points(EDGES - 1, ALONG)
    expected = np.log([20 / 8000, MAIN / (20 / 8000)])
    for z in (BUSY, sb.to_r(kind, network=ROADS), R("linfun(function(x, y, seg, tp) seg == 2, L)", L=ROADS)):
        assert_coefficients(call("lppm", formula("X ~ z", X=part, z=z)), expected)
    found = call("linearKinhom", part, 1 + BUSY)["est"]
    np.testing.assert_allclose(found, call("linearKinhom", part, 1.0 + (EDGES == 1))["est"])
    grid = part.network.grid(per_edge=1)
    with pytest.warns(sb.r.RWarning) as caught:
        call("lppm", formula("X ~ z", X=X, z=sb.Field(grid, grid.x)))
    assert any("not on its network" in str(each.message) for each in caught)


@pytest.mark.parametrize("marks", [None, {"type": pd.Categorical(["a", "b"] * 40)}], ids=["plain", "multitype"])
@pytest.mark.filterwarnings("ignore::spatstat_bridge.r.RWarning")
def test_other_functions_take_exact_covariates(marks):
    points = X.with_marks(marks)
    test = call("berman.test", points, BUSY, jitter=False)
    mean = 80 * 5000 / 13100
    assert call("getElement", test, "statistic").iloc[0] == pytest.approx((60 - mean) / np.sqrt(mean), rel=0.01)
    assert 0.6 < call("auc", points, covariate=BUSY) < 0.8
    assert call("getElement", call("cdf.test", points, BUSY), "p.value") < 1e-3
    assert "rho" in call("rhohat", points, BUSY)


def test_a_saved_model_predicts_without_python(tmp_path):
    model = call("lppm", formula("X ~ kind + offset(z)", X=X, z=BUSY))
    call("saveRDS", model, str(tmp_path / "model.rds"))
    code = "suppressMessages(library(spatstat)); m <- readRDS('model.rds'); cat(range(predict(m, locations = m$X)))"
    found = subprocess.check_output(["Rscript", "-e", code], cwd=tmp_path, text=True).split()
    np.testing.assert_allclose(np.array(found, float), [LANE, MAIN], rtol=1e-5)
