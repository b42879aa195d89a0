import gzip
import json
import shutil

import geopandas
import networkx
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from drawings import lines

import spatstat_bridge as sb

pytestmark = pytest.mark.filterwarnings("error::UserWarning:test_formats")
LINE = [(7.53, 51.95), (7.54, 51.95), (7.54, 51.96)]
TRUE_LENGTH = pyproj.Geod(ellps="WGS84").line_length(*np.transpose(LINE))


@pytest.fixture
def road():
    return lines([LINE], 4326, name=["a"])


def stops(count):
    return geopandas.GeoDataFrame({"name": ["s"] * count}, geometry=shapely.points(LINE[:count]), crs=4326)


@pytest.mark.parametrize("name", ["r.gpx", "r.parquet", "r.fgb", "r.kml", "new!/r.gpkg", "a#b/r!1.shp", "r.geojson.gz"])
def test_ordinary_files(road, tmp_path, name):
    plain = tmp_path / ("r." + name.split(".")[1])
    road.to_parquet(plain) if name == "r.parquet" else road.to_file(plain, driver="GPX" if name == "r.gpx" else None)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    if name.endswith(".gz"):
        (tmp_path / name).write_bytes(gzip.compress(plain.read_bytes()))
    for file in list(tmp_path.glob("r.*")) if "/" in name else ():
        file.rename((tmp_path / name).with_suffix(file.suffix))
    assert sb.read_network(tmp_path / name, quiet=True) == sb.read_network(road)


@pytest.mark.parametrize("zipped", [False, True])
def test_folders_and_their_zip_files(road, tmp_path, zipped):
    folder = tmp_path / "top" / "data" / "deep"
    (folder / "__MACOSX").mkdir(parents=True)
    road.to_file(folder / "roads.shp")
    stops(2).to_file(folder / "stops.gpkg")
    for name in ("README.txt", "about.json", "._roads.shp", "__MACOSX/roads.shp"):
        (folder / name).write_text("notes")

    def source():
        return shutil.make_archive(tmp_path / "all", "zip", tmp_path / "top") if zipped else tmp_path / "top"

    network = sb.read_network(source())
    assert (network, len(sb.read_points(source(), network))) == (sb.read_network(road), 2)
    lines([LINE[:2]], 4326).to_file(folder / "rivers.geojson")
    (folder / "counts.csv").write_text("lon,lat\n7.535,51.95\n")
    with pytest.raises(ValueError, match=r"rivers.geojson, data/deep/roads.shp; choose one with layer="):
        sb.read_network(source())
    assert len(sb.read_network(source(), layer="rivers").edges) == 1
    assert len(sb.read_points(source(), network, layer="counts.csv")) == 1


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_an_ssn_folder(road, tmp_path, suffix):
    folder = tmp_path / "Creek.ssn"
    folder.mkdir()
    for name, frame in {"edges": road, "sites": stops(2), "pred1km": stops(3)}.items():
        frame.to_file(folder / f"{name}{suffix}")
    (folder / "netID1.dat").write_text("rid,binaryID\n0,1\n")
    network = sb.read_network(folder)
    assert [len(sb.read_points(folder, network, layer=layer)) for layer in (None, "pred1km")] == [2, 3]


def test_points_from_gpx_parquet_and_gzip(road, tmp_path):
    network = sb.read_network(road)
    stops(2).to_file(tmp_path / "p.gpx", driver="GPX")
    table = pd.DataFrame(LINE[:2], columns=["lon", "lat"])
    table.to_csv(tmp_path / "p.csv.gz", index=False)
    table.assign(id=pd.array([2**60 + 1, None], "Int64")).to_parquet(tmp_path / "p.parquet")
    for name in ("p.gpx", "p.csv.gz", "p.parquet"):
        points = sb.read_points(tmp_path / name, network)
        np.testing.assert_allclose(points.xy, network.vertices[:2], atol=1e-6, rtol=0)
    assert points.column("id")[0] == 2**60 + 1


@pytest.mark.parametrize("name", ["a.zip", "a.parquet", "a.geojson.gz", "a.gpx"])
def test_damaged_files_name_themselves(tmp_path, name):
    (tmp_path / name).write_bytes(b"PK\x03\x04 half a file")
    with pytest.raises(ValueError, match=f"^{name} cannot be"):
        sb.read_network(tmp_path / name)


def test_lists_are_the_same_text_from_every_source(tmp_path):
    kinds, parts = [["a", "b"], "c"], [LINE[:2], LINE[1:]]
    features = [
        {"type": "Feature", "properties": {"kind": kind}, "geometry": {"type": "LineString", "coordinates": part}}
        for kind, part in zip(kinds, parts, strict=True)
    ]
    (tmp_path / "r.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    lines(parts, 4326, kind=[["a", "b"], ["c"]]).to_parquet(tmp_path / "r.parquet")
    graph = networkx.Graph([(*part, {"kind": kind}) for kind, part in zip(kinds, parts, strict=True)], crs=4326)
    frame = lines(parts, 4326, kind=kinds)
    for source in (frame, graph, tmp_path / "r.geojson", tmp_path / "r.parquet"):
        network = sb.read_network(source)
        assert network.edge_data["kind"].tolist() == ["['a', 'b']", "c"]
    assert sb.read_points(stops(2).assign(kind=kinds), network).column("kind").tolist() == ["['a', 'b']", "c"]
    assert frame["kind"].tolist() == kinds


@pytest.mark.parametrize("crs", ["EPSG:3857+5773", "+proj=merc +ellps=WGS84 +towgs84=0,0,0", 4087, 6933, 32637])
def test_a_projection_that_distorts_is_replaced(road, crs):
    with pytest.warns(UserWarning, match="off by up to .* projected anew"):
        assert sb.read_network(road.to_crs(crs)).lengths.sum() == pytest.approx(TRUE_LENGTH, rel=1e-3)


@pytest.mark.parametrize("crs", [25832, 3035, 31467, 27572, "+proj=utm +zone=32 +units=ft"])
def test_a_true_projection_is_kept(road, crs):
    assert sb.read_network(road.to_crs(crs)).crs == pyproj.CRS(crs)


def test_a_distortion_that_was_asked_for_or_is_slight_is_told(road):
    with pytest.warns(UserWarning, match=r"off by up to 6\d.\d% here; to_crs="):
        assert sb.read_network(road, to_crs=3857).crs.to_epsg() == 3857
    with pytest.warns(UserWarning, match=r"off by up to 1.\d% here; to_crs="):
        assert sb.read_network(road.to_crs(32634)).crs.to_epsg() == 32634
    with pytest.warns(UserWarning, match="look like degrees"):
        sb.read_network(road, crs=32632)


def test_an_undefined_system_is_none(road):
    undefined = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["Meter",1]]'
    with pytest.raises(ValueError, match="no CRS and could be longitude"):
        sb.read_network(road.set_crs(undefined, allow_override=True))
    projected = road.to_crs(32632)
    network = sb.read_network(projected.set_crs(undefined, allow_override=True), unit="feet")
    assert (network.crs, network.unit) == (None, "feet")
    with pytest.raises(ValueError, match="network has no CRS"):
        sb.read_points(stops(1), network)
    places = stops(2).to_crs(32632).set_crs(undefined, allow_override=True)
    assert sb.read_points(places, sb.read_network(projected)).snap_distance.max() < 1e-6
    mine = sb.read_network(projected, crs='LOCAL_CS["Mine grid",UNIT["metre",1]]')
    with pytest.raises(ValueError, match="nothing relates the system WGS 84 to Mine grid"):
        sb.read_points(stops(1), mine)
