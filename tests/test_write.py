import csv

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
from shapely import LineString

import spatstat_bridge as sb

LINE = [(7.6, 51.9), (7.61, 51.9), (7.61, 51.91)]


@pytest.fixture(scope="module")
def road():
    return sb.read_network(geopandas.GeoDataFrame({"kind": ["lane"]}, geometry=[LineString(LINE)], crs=4326))


@pytest.fixture(scope="module")
def data(road):
    return sb.simulate(sb.Covariance(300, nugget=0.1), road.grid(per_edge=15), rng=0)


@pytest.mark.parametrize("crs", [None, "source"])
@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".csv"])
def test_what_is_written_reads_back(road, data, tmp_path, suffix, crs):
    sb.write(road, tmp_path / f"road{suffix}", crs=crs)
    back = sb.read_network(tmp_path / f"road{suffix}")
    np.testing.assert_allclose(back.vertices, road.vertices, atol=1e-6, rtol=0)
    assert back.edge_data["kind"].tolist() == ["lane"] * 2
    sb.write(data, tmp_path / f"data{suffix}", crs=crs)
    field = sb.read_field(tmp_path / f"data{suffix}", road, "value")
    np.testing.assert_allclose([field.values, field.points.t], [data.values, data.points.t], atol=1e-9)


def test_geodataframes_in_the_crs_that_was_brought(road, data):
    np.testing.assert_allclose(road.to_geodataframe("source").get_coordinates().iloc[[0, 1, 3]], LINE)
    fit = sb.fit(data, varying=())
    results = {
        "a_lower": sb.fit_local(data, data.points, sb.NeighborWeights(12)),
        "nugget": fit,
        "sd": fit.predict(data.points),
        "residual": fit.cross_validate(),
    }
    for column, result in results.items():
        frame = result.to_geodataframe()
        assert frame.crs == road.crs
        np.testing.assert_array_equal(frame.get_coordinates(), data.points.xy)
        np.testing.assert_array_equal(frame[column], result.to_frame()[column])


@pytest.mark.r
def test_rds_files_are_spatstats(road, data, tmp_path):
    marked = data.points[:2].with_marks({"y": [2**60, 1], "a b": ["é", None]})
    for name, item in {"road": road, "marked": marked, "field": data, "fit": sb.fit(data, varying=())}.items():
        sb.write(item, tmp_path / f"{name}.rds")
    assert sb.r.call("class", sb.r.call("readRDS", str(tmp_path / "field.rds")))[0] == "linim"
    network = sb.read_network(tmp_path / "road.rds")
    assert (network, network.crs, network.source_crs) == (road, road.crs, road.source_crs)
    pd.testing.assert_frame_equal(network.edge_data, road.edge_data)
    pd.testing.assert_frame_equal(sb.read_points(tmp_path / "marked.rds", road).marks, marked.marks)
    np.testing.assert_array_equal(sb.read_rds(tmp_path / "field.rds").values, data.values)
    assert list(sb.read_rds(tmp_path / "fit.rds").marks) == ["mean", "a", "variance", "nugget"]


def test_text_in_a_csv_never_becomes_a_formula(road, tmp_path):
    texts = ["=1+1", "+cmd", "-x", "@SUM(A1)", "'=already", "plain"]
    points = road.grid(per_edge=3).with_marks(
        {"=name": texts, "kind": pd.Categorical(texts), "number": -np.arange(6.0)}
    )
    sb.write(points, tmp_path / "out.csv")
    with open(tmp_path / "out.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))
    assert not [cell for row in rows for cell in row[4:6] if cell[0] in "=+-@"]
    assert rows[2][6] == "-1.0"
    assert sb.read_points(tmp_path / "out.csv", road).marks["=name"].tolist() == texts


def test_a_geopackage_keeps_its_other_layers(road, data, tmp_path):
    for item, layer in (
        (road, "roads"),
        (data, "data"),
        (data.points[:3].with_marks({"FID": [1, 1, 1], "T": 0}), "data"),
    ):
        sb.write(item, tmp_path / "all.gpkg", layer=layer)
    assert {
        name: len(geopandas.read_file(tmp_path / "all.gpkg", layer=name))
        for name, _ in pyogrio.list_layers(tmp_path / "all.gpkg")
    } == {"roads": 2, "data": 3}


@pytest.mark.parametrize(
    ("name", "marks"),
    [
        pytest.param("out.rds", [[1]], marks=pytest.mark.r),
        ("out.csv", pd.Series(["\ud800"], dtype=object)),
        ("out.geojson", [1j]),
    ],
)
def test_a_failed_write_leaves_the_old_file_whole(road, tmp_path, name, marks):
    (tmp_path / name).write_text("old")
    with pytest.raises((TypeError, ValueError, OSError)):
        sb.write(road.points([0], 0.5, {"m": marks}), tmp_path / name)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
