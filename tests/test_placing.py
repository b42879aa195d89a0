import pickle

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from drawings import lines
from hypothesis import given
from hypothesis import strategies as st

import spatstat_bridge as sb

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def overpass():
    parts = [[(0, 0), (400, 0)], [(200, -200), (200, 200)], [(400, 0), (0, 0)], [(400, 0), (400, 90)]]
    return sb.read_network(lines(parts, road=["A1", "Lane", "E5", ["Spur", "A1"]], code=[7, 8, 9, 10]), quiet=True)


@given(st.integers(0, 10**6))
def test_a_point_goes_to_the_nearest_place_on_its_road(seed):
    rng = np.random.default_rng(seed)
    frame = lines(rng.uniform(0, 1000, (40, 4, 2)), road=rng.integers(0, 6, 40))
    table = pd.DataFrame(rng.uniform(0, 1000, (30, 2)), columns=["x", "y"]).assign(road=rng.choice(frame["road"], 30))
    points = sb.read_points(table, sb.read_network(frame, quiet=True), match="road", max_distance=2000)
    own_road = frame.dissolve("road").geometry[table["road"]].to_numpy()
    np.testing.assert_allclose(points.snap_distance, shapely.distance(shapely.points(table[["x", "y"]]), own_road))
    assert shapely.distance(shapely.points(points.xy), own_road).max() < 1e-9


@pytest.mark.parametrize(
    ("name", "match"),
    [("A1", "road"), (" a1", "road"), ("E5", "road"), ("7", {"road": "code"}), (7.0, {"road": "code"})],
)
def test_names_as_people_write_them(overpass, name, match):
    table = pd.DataFrame({"x": [201], "y": [6], "road": [name]})
    assert sb.read_points(table, overpass, match=match).xy[0] == pytest.approx([201, 0])


def test_unknown_missing_and_listed_names(overpass):
    table = pd.DataFrame({"x": [201, 201, 398], "y": [6, 6, 20], "road": ["B2", None, "A1"]})
    with pytest.raises(ValueError, match=r"row 0: no edge has the road 'B2'.*drop=True"):
        sb.read_points(table, overpass, match="road")
    with pytest.warns(UserWarning) as caught:
        assert sb.read_points(table, overpass, match="road", drop=True).xy.tolist() == [[200, 6], [400, 20]]
    assert [str(each.message)[:24] for each in caught] == ["dropped 1 point: row 0: ", "row 1: no road is named,"]


def test_a_point_that_moves_far_more_than_the_rest(overpass):
    table = pd.DataFrame({"x": [10, 50, 90, 120], "y": [2, -3, 80, 1]})
    with pytest.warns(UserWarning, match="row 2 moved up to 80 metres"):
        sb.read_points(table, overpass)
    sb.read_points(table, overpass, max_distance=100)
    sb.read_points(table.assign(y=[20, -30, 80, 10]), overpass)


@pytest.mark.parametrize("when_read", [True, False])
def test_a_point_on_a_removed_component(when_read):
    network = sb.read_network(lines([[(0, 0), (400, 0)], [(0, 9), (50, 9)]], road=["a", "b"]), largest=when_read)
    network = pickle.loads(pickle.dumps(network if when_read else network.largest_component()))
    table = pd.DataFrame({"x": [10, 20], "y": [1, 8], "road": ["a", "b"]})
    with pytest.warns(UserWarning, match="row 1 lay on a component that was removed"):
        assert len(sb.read_points(table, network)) == 2
    with pytest.warns(UserWarning, match="dropped 1 point: row 1: on a component"):
        assert sb.read_points(table, network, drop=True).x.tolist() == [10]
    with pytest.raises(ValueError, match="row 1: the road is on a component that was removed"):
        sb.read_points(table, network, match="road")


def posts(network, measures, route="A", **options):
    table = pd.DataFrame({"route": route, "post": measures})
    return sb.read_points(table, network, route="route", measure="post", **options).xy


@pytest.mark.parametrize("name", [None, "m.gpkg", "m.shp", "m.csv"])
def test_m_values(tmp_path, name):
    texts = ["LINESTRING M (1000 1000 14, 1000 0 11, 0 0 10)", "LINESTRING M (250 0 0, 250 90 1)"]
    source = geopandas.GeoDataFrame({"route": ["A", "B"]}, geometry=shapely.from_wkt(texts), crs=32632)
    if name == "m.csv":
        pd.DataFrame({"route": ["A", "B"], "wkt": texts}).to_csv(tmp_path / name, index=False)
    elif name:
        source.to_file(tmp_path / name, use_arrow=True, geometry_type="Measured LineString")
    network = sb.read_network(tmp_path / name if name else source, crs=32632, join_ends=0)
    np.testing.assert_allclose(
        posts(network, [10, 10.1, 10.5, 12.5, 14]), [[0, 0], [100, 0], [500, 0], [1000, 500], [1000, 1000]]
    )


@pytest.mark.parametrize("names", [("from_mp", "to_mp"), ("BMP", "EMP"), ("post_start", "post_end"), ("p", "q")])
def test_columns_of_measures_also_on_a_shared_and_a_shrunken_stretch(names):
    parts = [[(0, 0), (100, 0), (100.2, 0), (100.2, 299.8)], [(500, 0), (900, 0)], [(900, 0), (500, 0)]]
    frame = lines(parts, route=["A", "A", "B"], **dict(zip(names, ([0, 9, 20], [4, 7, 21]), strict=True)))
    network = sb.read_network(frame, snap=0.5, quiet=True)
    along = names if names == ("p", "q") else None
    found = posts(network, [0.5, 1.001, 3, 7.5, 20.25], [*"AAAAB"], along=along)
    np.testing.assert_allclose(found, [[50, 0], [100, 0], [100.2, 199.8], [800, 0], [800, 0]], atol=0.25)
    with pytest.raises(ValueError, match=r"rows 0, 1: the measure is not on its route \(such as 5 on 'A', .* 0 to 9"):
        posts(network, [5, 9.01], along=along)


@given(st.integers(0, 10**6))
def test_length_along_a_route_whose_rows_are_in_any_order(seed):
    rng = np.random.default_rng(seed)
    corners = np.cumsum(rng.uniform([50, -50], [100, 50], (8, 2)), axis=0)
    parts = [corners[row : row + 2][:: -1 if row == seed % 7 else 1] for row in rng.permutation(7)]
    network = sb.read_network(lines([*parts, parts[0][::-1], parts[3]], route=["A"] * 9), quiet=True)
    route = shapely.LineString(corners)
    lengths = np.append(rng.uniform(0, route.length, 9), [0, route.length])
    true = shapely.get_coordinates(route.interpolate(lengths))
    np.testing.assert_allclose(posts(network, lengths, along="length"), true, atol=1e-6)
    np.testing.assert_allclose(posts(network, lengths / 1609.344, along="miles"), true, atol=1e-6)


def test_doubtful_mileposts_are_never_silent():
    fork = [[(0, 0), (100, 0)], [(100, 0), (200, 0)], [(100, 0), (100, 90)]]
    with pytest.warns(UserWarning, match="taken as metres from the start"):
        assert posts(sb.read_network(lines(fork[:2], route=["A"] * 2)), [150]).tolist() == [[150, 0]]
    network = sb.read_network(lines(fork, route=["A"] * 3, from_m=[0, 1, 1], to_m=[1, 2, 2]))
    with pytest.raises(ValueError, match="route 'A' has gaps or branches"):
        posts(network, [1], along="length")
    with pytest.warns(UserWarning, match="^row 2: the route has this measure at two places"):
        posts(network, [0.5, 1, 1.5])
    with pytest.raises(ValueError, match="row 1: no route or no measure"):
        posts(network, [0.5, np.nan])
    with pytest.raises(ValueError, match="no M values"):
        posts(network, [0.5], along="M")


def test_a_field_from_a_file_of_mileposts(tmp_path):
    network = sb.read_network(lines([[(0, 0), (2000, 0)]], ref=["007"]))
    (tmp_path / "counts.csv").write_text("Counts\nRoad;km;n\n007;0,5;3\n007;1,25;many\n")
    options = {"route": {"road": "ref"}, "measure": "km", "along": "km"}
    assert sb.read_points(tmp_path / "counts.csv", network, **options).x.tolist() == [500, 1250]
    with pytest.raises(ValueError, match="'many' in line 4"):
        sb.read_field(tmp_path / "counts.csv", network, "n", **options)


def test_measures_are_those_of_the_lines_as_drawn():
    network = sb.read_network(lines([[(0, 0), (900, 0)], [(300, -5), (300, 400)]], route=["B", "A"]), join_ends=6)
    np.testing.assert_allclose(posts(network, [0, 100, 405], along="m"), [[300, 0], [300, 95], [300, 400]], atol=1e-9)


def test_columns_of_measures_span_a_line_that_is_in_pieces(tmp_path):
    parts = shapely.MultiLineString([[(100, 0), (1000, 0)], [(0, 0), (100, 0)]])
    frame = geopandas.GeoDataFrame({"route": ["A"], "BMP": 0, "EMP": 1}, geometry=[parts], crs=32632)
    sb.write(sb.read_network(frame.line_merge().to_frame("geometry").join(frame.iloc[:, :3])), tmp_path / "edges.gpkg")
    for source in (frame, tmp_path / "edges.gpkg"):
        np.testing.assert_allclose(posts(sb.read_network(source), [0.05, 0.5])[:, 0], [50, 500])


def test_road_codes_in_a_text_file_are_not_numbers(tmp_path):
    network = sb.read_network(lines([[(0, y), (900, y)] for y in (0, 10, 20)], ref=["1.1", "1.10", "7"]))
    (tmp_path / "codes.csv").write_text("x,y,ref\n500,1,1.10\n500,9,1.1\n500,9,7.0\n")
    assert sb.read_points(tmp_path / "codes.csv", network, match="ref").y.tolist() == [10, 0, 20]


def test_an_accent_matches_however_it_is_encoded():
    network = sb.read_network(lines([[(0, 0), (900, 0)], [(0, 9), (900, 9)]], ref=["Caf\u00e9", "Cafe"]))
    assert sb.read_points(pd.DataFrame({"x": [5], "y": 8, "ref": "Cafe\u0301"}), network, match="ref").y[0] == 0
