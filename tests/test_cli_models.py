"""Kernels, formulas and responses on the command line, against the same work in Python or by hand."""

import shlex

import geopandas
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatstat_bridge as sb
from spatstat_bridge.cli import main

RIVER = "river.csv --unit m"
SITES = f"{RIVER} sites.csv"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A river of 31 reaches, drawn downstream to its mouth at the origin, with 62 sites on it."""
    folder, rng = tmp_path_factory.mktemp("river"), np.random.default_rng(0)
    reach = np.arange(1, 32)
    depth = np.log2(reach).astype(int)
    x, y = np.append(0, (reach + 0.5) / 2.0**depth * 1000 - 1500), np.append(0, 200.0 * (depth + 1))
    lines = {"x0": x[reach], "y0": y[reach], "x1": x[reach // 2], "y1": y[reach // 2]}
    attributes = {"area": 2.0 ** (5 - depth) + reach % 3, "bank kind": rng.choice(["rock", "sand"], 31)}
    pd.DataFrame(lines | attributes | {"fish": rng.poisson(attributes["area"])}).to_csv(
        folder / "river.csv", index=False
    )
    sites = sb.read_network(folder / "river.csv", unit="m").grid(per_edge=2)
    field = sb.simulate(sb.TailUp("area", 400, 1), sites, rng=rng).values
    marks = {"x": sites.x, "y": sites.y, "shade": rng.uniform(size=62), "hours": rng.integers(5, 20, 62)}
    marks["value"] = 10 + field + marks["shade"] + rng.normal(0, 0.3, 62)
    marks["caught"] = rng.binomial(marks["hours"], 1 / (1 + np.exp(-field)))
    pd.DataFrame(marks).to_csv(folder / "sites.csv", index=False)
    return folder


@pytest.fixture
def run(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)

    def command(line, status=0):
        try:
            outcome = main(shlex.split(line))
        except SystemExit as stop:
            outcome = stop.code
        output, errors = capsys.readouterr()
        assert outcome == status, errors
        return errors if status else output

    return command


@pytest.fixture(scope="module")
def river(folder):
    return sb.read_network(folder / "river.csv", unit="m")


@pytest.fixture(scope="module")
def data(folder, river):
    return sb.read_field(folder / "sites.csv", river, "value")


def area(points):
    return points.column("area")


@pytest.mark.parametrize(
    ("text", "kernel"),
    [
        ("whittle_matern(300, 2, alpha=2)", sb.WhittleMatern(300, 2, alpha=2)),
        ("WhittleMatern(range=area)", sb.WhittleMatern(area, 1)),
        ("resistance(50, family=cauchy(shape=2))", sb.Resistance(50, 1, sb.Cauchy(shape=2))),
        ("resistance(50, family=erfc)", sb.Resistance(50, 1, sb.Erfc())),
        ("tail_up(area, 200, outlets=[(0, 0)])", sb.TailUp("area", 200, 1)),
        ("tail_up(area, 200, outlets='mouth.csv')", sb.TailUp("area", 200, 1)),
        (
            "euclidean(1e+2, smoothness=0.5) + grouped('bank kind', variance=3)",
            sb.Euclidean(100, 1, 0.5) + sb.Grouped("bank kind", 3),
        ),
    ],
)
def test_simulating_each_kernel(run, folder, river, text, kernel):
    (folder / "mouth.csv").write_text("x,y\n0,0\n")
    run(f'simulate {RIVER} --kernel "{text}" --nugget 0.1 --per-edge 1 --seed 2 -o out.csv')
    expected = sb.simulate(kernel.with_nugget(0.1), river.grid(per_edge=1), rng=2)
    np.testing.assert_allclose(pd.read_csv("out.csv")["value"], expected.values)


def test_simulating_events(run, river):
    output = run(f"simulate {RIVER} --kernel 'tail_up(area, 200)' --cox --baseline 0.01 --per-edge 2 --seed 2")
    events = sb.simulate_lgcp(sb.TailUp("area", 200, 1), river.grid(per_edge=2), 0.01, rng=2, size=1)[0].points
    assert f"{len(events)} events" in output


def test_simulating_a_formula(run, river):
    formula = "--formula 'np.log(area) + `bank kind` + offset(y)' --coefficients 1 -2 3"
    run(f"simulate {RIVER} --a 50 --mean 5 {formula} --per-edge 1 --seed 2 -o out.csv")
    sites = river.grid(per_edge=1)
    mean = 6 - 2 * np.log(area(sites)) + 3 * (sites.column("bank kind") == "sand") + sites.y
    np.testing.assert_allclose(
        pd.read_csv("out.csv")["value"], sb.simulate(sb.Covariance(50), sites, rng=2).values + mean
    )


@pytest.mark.parametrize(
    ("flags", "law"),
    [
        ("log_normal --nugget 0.25", stats.lognorm(0.5, scale=np.e)),
        ("poisson --exposure 3", stats.poisson(3 * np.e)),
        ("'negative_binomial(size=4)' --exposure 3", stats.nbinom(4, 4 / (4 + 3 * np.e))),
        ("binomial --trials 6", stats.binom(6, 1 / (1 + np.exp(-1)))),
    ],
)
def test_simulating_each_response(run, flags, law):
    run(f"simulate {RIVER} --variance 1e-12 --mean 1 --response {flags} --per-edge 2 --size 80 --seed 2 -o out.csv")
    values = pd.read_csv("out.csv")["value"]
    assert values.mean() == pytest.approx(law.mean(), abs=4 * law.std() / np.sqrt(len(values)))
    assert values.std() == pytest.approx(law.std(), rel=0.1)


def test_fit_writes_the_held_out_predictions(run, folder, data):
    model = "--kernel 'tail_up(area)' --formula 'shade + `bank kind`' --varying 'nugget=bank kind'"
    output = run(f"fit {SITES} {model} --refit 2 --seed 3 -o out.csv --plot checks.png")
    fit = sb.fit(data, formula="shade + `bank kind`", kernel=sb.TailUp("area"), varying={"nugget": "bank kind"})
    assert fit.summary() in output and (folder / "checks.png").exists()
    np.testing.assert_allclose(pd.read_csv("out.csv")["mean"], fit.cross_validate(2, rng=3, refit=True).mean.values)


def test_what_varies_follows_the_kernel(run):
    assert "smooth" in run(f"fit {SITES} --kernel 'tail_up(area, variance=1)' --nugget 0.1").split("\nrange")[1]
    output = run(f"fit {SITES} --kernel 'euclidean(500, 1) + tail_up(area, 400)' --varying tail_up.variance=y")
    assert "log tail_up.variance: y" in output


def test_a_term_alone_and_draws(run, river, data):
    kernel = sb.WhittleMatern(500, 0.5) + sb.TailUp("area", 400, 1)
    fit, grid = sb.fit(data, formula="shade", kernel=kernel, varying=()), river.grid(per_edge=1)
    command = (
        f"predict {SITES} --kernel 'whittle_matern(500, 0.5) + tail_up(area, 400, 1)' --formula shade --stationary"
    )
    run(f"{command} --term tail_up --per-edge 1 -o out.csv")
    np.testing.assert_allclose(pd.read_csv("out.csv")["mean"], fit.predict(grid, term="tail_up").mean.values)
    run(f"{command} --at sites.csv --draws 2 --seed 5 -o out.csv")
    np.testing.assert_allclose(pd.read_csv("out.csv")["value"], fit.simulate(data.points, size=2, rng=5).values.ravel())


def test_exceedance(run, folder):
    command = f"predict {SITES} --stationary --per-edge 2 --exceedance 10 11.5"
    run(f"{command} -o out.csv --plot above.png")
    points = pd.read_csv("out.csv")
    for limit in 10, 11.5:
        np.testing.assert_allclose(points[f"p_above_{limit}"], stats.norm.sf(limit, points["mean"], points["sd"]))
    run(f"{command} -o roads.gpkg --by-road")
    roads = geopandas.read_file("roads.gpkg")
    np.testing.assert_allclose(roads["share_above_10"], points.groupby("edge")["p_above_10"].mean())


@pytest.mark.parametrize(
    ("flags", "response"),
    [
        ("poisson --exposure hours", sb.Poisson("hours")),
        ("'NegativeBinomial(hours, size=5)'", sb.NegativeBinomial("hours", size=5)),
        ("binomial --trials hours", sb.Binomial("hours")),
    ],
)
def test_predicting_counts(run, river, flags, response):
    run(f"predict {SITES} --value caught --kernel 'tail_up(area, 400, 1)' --response {flags} --per-edge 1 -o out.csv")
    fit = sb.fit(sb.read_field("sites.csv", river, "caught"), kernel=sb.TailUp("area", 400, 1), response=response)
    np.testing.assert_allclose(pd.read_csv("out.csv")["mean"], fit.predict(river.grid(per_edge=1)).mean.values)


def test_counts_that_belong_to_roads(run, river):
    model = "--response poisson --exposure area --kernel 'whittle_matern(300, 0.2)' -o out.csv"
    fish = pd.read_csv("river.csv")["fish"].to_numpy()
    run(f"fit {RIVER} roads --value fish {model}")
    from_attribute = pd.read_csv("out.csv")
    assert from_attribute["observed"].tolist() == fish.tolist()
    events = river.points(np.repeat(np.arange(31), fish), np.random.default_rng(1).uniform(0.1, 0.9, fish.sum()))
    pd.DataFrame({"x": events.x, "y": events.y}).to_csv("events.csv", index=False)
    assert f"{fish.sum()} events counted on 31 roads" in run(f"fit {RIVER} events.csv --count {model}")
    pd.testing.assert_frame_equal(pd.read_csv("out.csv"), from_attribute)


def test_estimate_takes_a_formula(run):
    tables = []
    for mean in "--formula 'center(shade)'", "--covariates shade":
        run(f"estimate {SITES} {mean} --variance 1 --nugget 0.1 --bandwidth 20 --per-edge 1 -o out.csv")
        tables.append(pd.read_csv("out.csv"))
    np.testing.assert_allclose(tables[0]["a"], tables[1]["a"], rtol=1e-4)


def test_compare_fits_every_combination(run, data):
    flags = "--kernel resistance --kernel 'tail_up(area)' --formula 1 --formula shade --stationary"
    output = run(f"compare {SITES} {flags} --no-refit --folds 3 --seed 4 -o out.csv")
    kernels = sb.Resistance(), sb.TailUp("area")
    fits = [sb.fit(data, formula=mean, kernel=kernel, varying=()) for mean in ("1", "shade") for kernel in kernels]
    expected, table = sb.compare(fits, folds=3, refit=False, rng=4), pd.read_csv("out.csv", index_col="model")
    np.testing.assert_allclose(table, expected)
    assert table.index[1] == "formula 1, kernel tail_up(area)"
    assert f"Model 2: {table.index[1]}" in output and f"{expected.crps.min():#.4g} (best)" in output


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit --kernel matern", "knows no 'matern', only resistance, whittle_matern"),
        ("fit --kernel tail_up", "missing a required argument: 'weight'"),
        ("fit --kernel 'euclidean(alpha=2)'", "takes range, variance, smoothness"),
        ("fit --kernel 'euclidean(range=area)'", "must be a number"),
        ("fit --kernel 'whittle_matern(alpha=3)'", "alpha must be 1"),
        ("fit --kernel 'whittle_matern(alpha=1, alpha=2)'", "cannot be read"),
        ("fit --kernel 'resistance * euclidean'", "cannot be read"),
        ("fit --kernel 'grouped(bank kind)'", "quotes around odd names"),
        ("fit --kernel ''", "cannot be read"),
        ("fit --kernel \"resistance(open('ran', 'w'))\"", "cannot be a function such as open()"),
        ("fit --kernel \"open('ran', 'w').close()\"", "cannot be read"),
        ("fit --response \"poisson(open('ran', 'w'))\"", "cannot be a function such as open()"),
        ("fit --kernel resistance --kernel euclidean", "use the command compare"),
        ("fit --kernel euclidean --family cauchy", "--family does not apply with --kernel"),
        ("fit --kernel euclidean --varying a", "each entry of varying"),
        ("fit --formula shade --formula x", "use the command compare"),
        ("fit --formula shad", "names 'shad'"),
        ("fit --exposure hours", "--exposure applies only with --response poisson"),
        ("fit --response poisson --trials 3", "--trials applies only with --response binomial"),
        ("fit --response 'poisson(hours)' --exposure 2", "give it once"),
        ("fit --response poisson", "counts must be whole numbers"),
        ("fit --response 'poisson + binomial'", "give one response"),
        ("fit --count --value caught", "leave out --value"),
        ("fit --seed 1", "--seed applies only with --refit"),
        ("predict --formula 'np.log(shade)'", "'shade' is unknown where to predict"),
        ("predict --varying variance=shade", "'shade' is unknown where to predict"),
        ("predict --value caught --response poisson --exposure hours --include-nugget", "needs the column 'hours'"),
        ("predict --term tail_up -o out.csv", "--term must be one of 'resistance'"),
        ("predict --term resistance --include-nugget -o out.csv", "has no nugget"),
        ("predict --exceedance 3", "name a file with -o or --plot"),
        ("predict --exceedance nan -o out.csv", "must be finite"),
        ("predict --exceedance 3 --draws 2 -o out.csv", "not to --draws"),
        ("compare --kernel resistance", "only one model"),
        ("compare --stationary --varying a -o sites.csv", "one of the inputs"),
        ("compare --stationary --varying a -o out.gpkg", "end the name in .csv"),
        ("simulate --kernel euclidean --variance 1", "--variance does not apply with --kernel"),
        ("simulate --cox --response poisson", "--response applies to a field"),
        ("simulate --response negative_binomial", "needs a size"),
        ("simulate --response binomial --trials y0", "'y0' is neither"),
        ("simulate --formula area --coefficients 1", "needs 2 finite numbers for this formula: intercept, area"),
        ("simulate --formula 'np.log(area - 4.5)' --coefficients 1 1", "not known everywhere"),
        ("simulate --coefficients 1", "only with --formula"),
    ],
)
def test_refusals(run, folder, line, message):
    command, flags = line.split(" ", 1)
    errors = run(f"{command} {RIVER if command == 'simulate' else SITES} {flags}", status=1)
    assert message in errors and errors.count("\n") == 1
    assert not (folder / "ran").exists()


@pytest.mark.parametrize("flags", ["--varying width", "--formula shade --covariates hours", "--stationary --varying a"])
def test_wrong_options(run, flags):
    assert "see --help" in run(f"predict {SITES} {flags}", status=2)
