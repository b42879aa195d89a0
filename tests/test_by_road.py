import pickle

import numpy as np
import pandas as pd
import pytest
import shapely
from drawings import lines

import spatstat_bridge as sb

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
PARTS = [[(0, 0), (10, 0), (100, 0)], [(100, 0), (100, 60)], [(100, 60), (0, 60), (0, 0)], [(100, 0), (10, 0)]]


@pytest.fixture(scope="module")
def frame():
    return lines(PARTS, name=["High", "High", "Ring", "Bus"], lanes=[2, 4, 1, 1], mean=1.0)


@pytest.fixture(scope="module")
def town(frame):
    return sb.read_network(frame, quiet=True)


def test_a_field_on_the_users_own_lines(frame, town):
    sites = town.grid(per_edge=3)
    roads = sb.Field(sites, sites.x, name="mean").by_road()
    assert roads.geom_equals_exact(frame, 0).all() and roads.crs == frame.crs
    assert list(roads) == ["source_row", "name", "lanes", "mean_", "mean", "network_length", "geometry"]
    np.testing.assert_allclose(roads[["mean", "network_length"]].T, [frame.centroid.x, frame.length])
    named = sb.Field(sites, sites.x).by_road("name")
    whole = frame.dissolve("name", sort=False)
    assert list(named)[:2] == ["name", "mean"] and named.geom_equals(whole, align=False).all()
    np.testing.assert_allclose(named["value"], whole.centroid.x)


def test_lines_come_back_as_they_were_brought(frame):
    brought = pd.concat([frame, lines([[(500, 0), (510, 0)]], name=["Isle"])], ignore_index=True).to_crs(4326)
    brought.loc[5] = None
    network = pickle.loads(pickle.dumps(sb.read_network(brought, largest=True, quiet=True)))
    original = brought.copy()
    brought.loc[0, ["name", "geometry"]] = "Changed", shapely.Point(0, 0)
    field = sb.Field(network.grid(per_edge=1), np.ones((2, 5)) * [[3], [4]], labels=[2020, 2021])
    roads = field.by_road()
    assert roads.crs.to_epsg() == 4326 and roads.geometry[:6].to_wkb().equals(original.geometry.to_wkb())
    np.testing.assert_allclose(roads["value"], [3, 3, 3, 3, np.nan, np.nan, 4, 4, 4, 4, np.nan, np.nan])
    assert roads.loc[6, ["name", "label"]].tolist() == ["High", 2021]
    assert field.by_road(crs=32632).length[0] == pytest.approx(100)


def test_a_network_that_was_not_read_has_its_edges_for_roads(simplenet):
    sites = simplenet.grid(per_edge=2)
    roads = sb.Field(sites, sites.y).by_road()
    np.testing.assert_allclose([roads["value"], roads.length], [roads.centroid.y, simplenet.lengths])
    rows = sb.LinearNetwork([[0, 0], [1, 0], [3, 0]], [[0, 1], [1, 2]], edge_data={"source_row": [5, 5]})
    roads = sb.Field(rows.grid(per_edge=1), [1, 4]).by_road()
    assert (roads["value"].tolist(), roads.geometry[0].wkt) == ([3], "LINESTRING (0 0, 1 0, 3 0)")


def test_every_table_has_the_source_row(town):
    data = sb.simulate(sb.Covariance(30, nugget=0.1), town.grid(per_edge=6), rng=0)
    fit = sb.fit(data, varying=())
    local = sb.fit_local(data, data.points, sb.NeighborWeights(9), variance=1, nugget=0.1)
    stale = data.points.with_marks({"source_row": np.arange(30)})
    for result in (data.points, stale, data, fit, fit.predict(data.points), fit.cross_validate(), local):
        assert result.to_frame()["source_row"].tolist() == np.repeat([0, 0, 1, 2, 2], 6).tolist()
    assert stale.to_frame()["source_row_"].tolist() == list(range(30))


def literal_errors(model, data, sites, weights, include_nugget):
    """Universal kriging on x, from its definition."""
    observed, errors = [data.points[~np.isnan(values)] for values in data.values], []
    designs = [np.column_stack([np.ones(len(seen)), seen.x]) for seen in observed]
    pairs = list(zip(observed, designs, strict=True))
    information = sum(design.T @ np.linalg.solve(model(seen), design) for seen, design in pairs)
    prior = model(sites) if include_nugget else model(sites, sites)
    for seen, design in pairs:
        kriging = np.linalg.solve(model(seen), model(seen, sites)).T
        rest = np.column_stack([np.ones(len(sites)), sites.x]) - kriging @ design
        covariance = prior - kriging @ model(seen, sites) + rest @ np.linalg.solve(information, rest.T)
        errors.append(np.diag(weights @ covariance @ weights.T))
    return np.concatenate(errors)


@pytest.mark.parametrize("per_edge", [4, 90])
@pytest.mark.parametrize(
    ("replicates", "neighbors", "noisy"), [(1, "all", False), (12, "all", True), (2, 40, True), (12, 40, False)]
)
def test_a_roads_error_allows_for_the_correlation_along_it(town, per_edge, replicates, neighbors, noisy):
    rng = np.random.default_rng(0)
    model = sb.Covariance(lambda points: 20 + points.x, lambda points: 1 + points.y / 50, nugget=0.2)
    places = town.points(rng.integers(0, 5, 30), rng.random(30))[[*range(30), 0, 1]]
    values = np.where(rng.random((replicates, 32)) < 0.1, np.nan, rng.normal(size=(replicates, 32)))
    values[:, 30:] = np.where(np.isnan(values[:, :2]), np.nan, 1.0)
    data, sites = sb.Field(places, values), town.grid(per_edge=per_edge)
    with pytest.warns(UserWarning, match="missing"):
        options = {"covariates": lambda points: points.x, "neighbors": neighbors, "include_nugget": noisy}
        prediction = sb.krige(model, data, sites, None, **options)
    roads = pickle.loads(pickle.dumps(prediction)).by_road()

    weights = np.array([np.isin(sites.edge, edges) * town.lengths[sites.edge] for edges in ([0, 1], [2], [3, 4], [1])])
    weights /= weights.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(roads["mean"], (prediction.mean.values @ weights.T).ravel())
    np.testing.assert_allclose(roads["variance"], literal_errors(model, data, sites, weights, noisy), rtol=1e-7)
    np.testing.assert_allclose(roads["upper"] - roads["mean"], 1.959964 * roads["sd"], rtol=1e-6)


def test_the_approximations_error_is_that_of_its_own_predictor(town):
    model, rng = sb.Covariance(200, nugget=0.05), np.random.default_rng(1)
    places, sites = town.points(rng.integers(0, 5, 40), rng.random(40)), town.grid(per_edge=5)
    # Kriging is linear, so the predictions from unit vectors are its weights.
    prediction = sb.krige(model, sb.Field(places, np.eye(40)), sites, neighbors=1)
    on_data = prediction.by_road()["mean"].to_numpy().reshape(40, 4).T
    on_sites = sb.Field(sites, np.eye(25)).by_road()["value"].to_numpy().reshape(25, 4).T
    errors = on_sites @ model(sites) @ on_sites.T - 0.05 * on_sites @ on_sites.T
    errors += on_data @ model(places) @ on_data.T - 2 * on_data @ model(places, sites) @ on_sites.T
    np.testing.assert_allclose(prediction.by_road()["variance"][:4], np.diag(errors))


def test_cokriging_gives_each_variable_its_own_errors(town):
    model = sb.MultivariateCovariance([sb.Covariance(30), sb.Covariance(90, 2)], [[1, 0.5], [0.5, 1]])
    data = sb.Field(town.points([0, 2, 3], 0.3), [1, 2, 3])
    for prediction in sb.krige(model, [data, None], town.grid(per_edge=1)):
        assert prediction.by_road()["variance"][1] == pytest.approx(prediction.variance.values[2])


def test_roads_with_no_site_or_a_missing_value(town):
    data = sb.Field(town.points([0, 1, 3], 0.5), [1, 2, 3])
    with pytest.warns(UserWarning, match=r"2 roads \(source_row 1, 2\): an edge with no site"):
        assert data.by_road()["value"].notna().all()
    with pytest.warns(UserWarning, match=r"2 roads \(source_row 1, 2\): too few sites"):
        roads = sb.krige(sb.Covariance(30), data, town.points([0, 1], 0.4)).by_road()
    assert roads[["mean", "sd"]].isna().to_numpy().tolist() == [[0, 0], [1, 1], [1, 1], [0, 0]]
    gapped = sb.Field(town.grid(per_edge=1), [np.nan, 1, 2, 3, 3]).by_road()
    np.testing.assert_allclose(gapped["value"], [np.nan, 2, 3, 1])
    with pytest.raises(ValueError, match="no attribute 'ref' to group by; they have: source_row, name"):
        data.by_road("ref")


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".csv", pytest.param(".rds", marks=pytest.mark.r)])
def test_lines_are_written_and_read_back(tmp_path, suffix):
    texts = ["LINESTRING M (7.6 51.9 0, 7.61 51.9 1, 7.62 51.91 2)", "LINESTRING M (7.62 51.91 2, 7.6 51.92 4)"]
    network = sb.read_network(pd.DataFrame({"name": ["=a", "b"], "wkt": texts}), crs=4326)
    sb.write(sb.Field(network.grid(per_edge=1), [5, 5, 7]), tmp_path / f"roads{suffix}", by_road=True)
    back = sb.read_network(tmp_path / f"roads{suffix}", **{"crs": 4326} if suffix == ".csv" else {})
    assert back == network and back.edge_data["name"].tolist() == ["=a", "=a", "b"]
    np.testing.assert_allclose(back.edge_data["value"], [5, 5, 7])


def test_a_long_road_is_summed_in_blocks_and_an_empty_replicate_has_the_prior(town):
    model, rng = sb.Covariance(2, nugget=0.5), np.random.default_rng(2)
    places, sites = town.points(rng.integers(0, 5, 1500), rng.random(1500)), town.grid(spacing=0.1)
    with pytest.warns(UserWarning, match="missing"):
        prediction = sb.krige(model, sb.Field(places, [np.ones(1500), np.full(1500, np.nan)]), sites)
    cross, prior = model(places, sites).mean(axis=1), model(sites, sites).mean()
    expected = [prior - cross @ np.linalg.solve(model(places), cross), prior]
    np.testing.assert_allclose(prediction.by_road("mean")["variance"], expected, rtol=1e-7)
