import shlex

import geopandas
import numpy as np
import pandas as pd
import pytest

import spatstat_bridge as sb
from spatstat_bridge.cli import main
from spatstat_bridge.cli._paper import illustration_model, literal_log_likelihood


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return command


@pytest.mark.r
def test_the_examples_in_the_help_run(run, tmp_path):
    for command in ("info", "convert", "simulate", "estimate", "fit", "predict", "compare", "hotspots", "doctor"):
        example = run(f"{command} --help")[1].split("example:")[1].strip().removeprefix("spatstat-bridge")
        assert run(example)[0] == 0
    field = sb.simulate(sb.Covariance(100), sb.datasets.load("chicago").network.grid(), rng=1)
    np.testing.assert_allclose(pd.read_csv("field.csv")["value"], field.values)
    assert np.median(pd.read_csv("local.csv")["a"]) == pytest.approx(100, rel=0.3)
    assert {"mean", "sd"} <= set(geopandas.read_file("map.gpkg"))
    assert {file.name for file in tmp_path.glob("*.png")} == {
        "chicago.png",
        "field.png",
        "a.png",
        "checks.png",
        "map.png",
        "risk.png",
    }


def test_files_attributes_and_cox_processes(run, tmp_path):
    (tmp_path / "roads.csv").write_text("x0;y0;x1;y1;rate\n0;0;1000;0;0,5\n1000;0;1000;900;0\n")
    assert run("simulate roads.csv --cox --baseline rate --size 2 --seed 3 -o events.csv")[0] == 0
    events = pd.read_csv("events.csv")
    assert (set(events["edge"]), set(events["replicate"])) == ({0}, {0, 1})
    assert f"{len(events):,} points" in run("info roads.csv --points events.csv")[1]
    assert run("convert chicago crimes.csv --points chicago")[0] == 0
    assert len(pd.read_csv("crimes.csv")) == 116


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("info nowhere.shp", "neither a file nor"),
        ("simulate chicago --a -3", "a must be a positive"),
        ("simulate chicago --a width", "'width' is neither"),
        ("simulate chicago -o out.docx", "end the name in"),
        ("simulate chicago --plot no/such/folder.png", "no folder"),
        ("simulate chicago --method quick", "invalid choice"),
        ("convert town.csv town.csv", "one of the inputs"),
        ("info town.csv", "--crs 'EPSG:4326'"),
        (
            "info town.csv --crs EPSG:4326 --points far.csv",
            "--points-crs, raise --max-distance, or leave them out with --drop",
        ),
        ("predict chicago far.csv --value speed", "'speed' is neither"),
    ],
)
def test_errors_are_one_line(run, tmp_path, line, message):
    (tmp_path / "town.csv").write_text("x0,y0,x1,y1\n7.61,51.9,7.62,51.91\n")
    (tmp_path / "far.csv").write_text("x,y\n20,80\n")
    status, _, errors = run(line)
    assert status != 0
    assert errors.count("\n") == 1
    assert message in errors


@pytest.mark.r
def test_demo_hands_its_results_to_spatstat(run, tmp_path):
    status, output, _ = run("demo")
    assert status == 0
    assert all(words in output for words in ("through rpy2", "5,684 sites", "linearK"))
    assert len(list((tmp_path / "demo-output").glob("*.png"))) == 9


@pytest.mark.slow
def test_reproduce_writes_the_figures_and_shows_the_bias(run, tmp_path):
    assert run("reproduce")[0] == 0
    assert len(list((tmp_path / "paper-output").glob("*.png"))) == 5
    timing, bias = (pd.read_csv(f"paper-output/{name}.csv") for name in ("timing", "bias"))
    assert timing.groupby("N")["literal_seconds"].count().to_dict() == {503: 4, 1006: 0, 1509: 0, 2012: 0}
    assert bias["median_log_error"].min() < -0.2 < 0.2 < bias["median_log_error"].max()


def test_the_papers_settings(spiders):
    model, vertices = illustration_model(spiders), spiders.vertex_points()
    assert (model.a(vertices).min(), model.a(vertices).max()) == pytest.approx((0.57, 2500), abs=0.005)
    arguments = sb.simulate(model, vertices, rng=0), vertices[70], sb.Covariance(30), sb.CompactWeights(250)
    assert literal_log_likelihood(*arguments) == pytest.approx(sb.local_log_likelihood(*arguments), rel=1e-11)


def test_predict_takes_the_columns_of_visits_and_refits(run):
    rng, sites = np.random.default_rng(0), sb.datasets.load("spiders")
    field = sb.simulate(sb.Covariance(100), sites, 2, rng=rng).values.ravel()
    table = pd.DataFrame({"x": np.tile(sites.x, 2), "y": np.tile(sites.y, 2), "year": np.repeat([2019, 2022], 48)})
    table.assign(error=rng.uniform(0.1, 1, 96), value=field + rng.normal(0, 0.7, 96)).to_csv("long.csv", index=False)
    command = "predict spiders long.csv --replicate year --nugget error --stationary --per-edge 1 -o map.csv"
    status, output, _ = run(f"{command} --refit 3")
    data = sb.read_field("long.csv", sites.network, "value", "year")
    assert status == 0
    assert repr(sb.fit(data, varying=(), nugget="error").cross_validate(3, refit=True)) in output
    assert pd.read_csv("map.csv")["year"].unique().tolist() == [2019, 2022]
    assert "needs the column 'error'" in run(f"{command} --include-nugget")[2]


def test_junctions_mileposts_and_lines(run, tmp_path):
    lines = ["A,0,0,0,1000,0", "B,0,400,0.3,400,900", "C,1,700,-50,700,50"]
    (tmp_path / "roads.csv").write_text("\n".join(["ref,layer,x0,y0,x1,y1", *lines]))
    (tmp_path / "posts.csv").write_text("road,km\nA,0.25\nB,0.45\n")
    (tmp_path / "near.csv").write_text("x,y,ref\n701,9,A\n")
    assert "1 end that nearly touches" in run("info roads.csv --unit m --report check.gpkg --plot-report check.png")[1]
    assert len(geopandas.read_file("check.gpkg", layer="places")) == 1
    assert "--join-ends 0.7 joins them" in run("simulate roads.csv --unit m --per-edge 1")[2]
    roads = "roads.csv --unit m --join-ends 1 --level layer"
    assert run(f"convert {roads} a.csv --points posts.csv --route road ref --measure km --along km")[0] == 0
    assert run(f"convert {roads} b.csv --points near.csv --match ref")[0] == 0
    placed = pd.concat([pd.read_csv("a.csv"), pd.read_csv("b.csv")])
    np.testing.assert_allclose(placed[["x", "y", "source_row"]], [[250, 0, 0], [400, 450.3, 1], [701, 0, 0]])
    assert run(f"simulate {roads} --a 500 --nugget 0.1 --spacing 40 --seed 1 -o data.csv")[0] == 0
    assert run(f"predict {roads} data.csv --stationary --spacing 40 -o map.gpkg --by-road ref")[0] == 0
    result, data = geopandas.read_file("map.gpkg"), pd.read_csv("data.csv").groupby("source_row")["value"].mean()
    assert result["ref"].tolist() == [*"ABC"] and (abs(result["mean"] - data) < 3 * result["sd"]).all()
    assert "no attribute 'name'" in run(f"predict {roads} data.csv -o map.gpkg --by-road name")[2]
    assert "no column 'x=1' for --match" in run(f"info {roads} --points near.csv --match x=1")[2]
