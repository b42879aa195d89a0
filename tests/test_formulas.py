"""Formulas, against matrices built by hand and by R."""

import io
import pickle
import pickletools
import shutil
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import spatstat_bridge as sb

COUNT = 90
# With the covariance fixed and all but white, a fit is least squares, and takes no time.
WHITE = {"a": 50.0, "variance": 1e-12, "nugget": 1.0}


def marks_for(count, seed):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "height": rng.normal(10, 2, count),
            "width": rng.uniform(2, 9, count),
            "kind": rng.choice(["lane", "main", "side"], count),
            "surface": rng.choice(["dirt", "tar"], count),
            "lanes": rng.integers(1, 4, count),
            "lit": rng.random(count) < 0.5,
        }
    )


@pytest.fixture(scope="module")
def streets():
    return sb.datasets.load("chicago").network


@pytest.fixture(scope="module")
def sites(streets):
    return streets.grid(per_edge=1)[::5][:COUNT].with_marks(marks_for(COUNT, 0))


@pytest.fixture(scope="module")
def data(sites):
    values = np.random.default_rng(1).normal(size=COUNT) + sites.marks.height / 2 + (sites.marks.kind == "main")
    return sb.Field(sites, values.to_numpy(), name="speed")


@pytest.fixture(scope="module")
def new(streets):
    marks = marks_for(12, 2).assign(height=np.linspace(9, 12, 12), width=np.linspace(3, 8, 12))
    return streets.grid(per_edge=1)[2::5][:12].with_marks(marks)


def fitted(data, formula, **more):
    return sb.fit(data, formula=formula, **WHITE | more)


def remarked(item, **columns):
    if isinstance(item, sb.Field):
        return sb.Field(remarked(item.points, **columns), item.values, name=item.name)
    return item.with_marks(item.marks.assign(**columns))


def least_squares(columns, values):
    return np.linalg.lstsq(np.column_stack(columns).astype(float), values)[0]


def test_transformations_and_interactions(data, new):
    def by_hand(points):
        marks = points.marks
        log, main, side = np.log(marks.width), marks.kind == "main", marks.kind == "side"
        return [np.ones(len(marks)), marks.height, log, main, side, log * main, log * side]

    fit = fitted(data, "height + np.log(width) * kind")
    expected = least_squares(by_hand(data.points), data.values)
    assert list(fit.coefficients.index) == [
        *("intercept", "height", "np.log(width)", "kind[main]", "kind[side]"),
        *("np.log(width):kind[main]", "np.log(width):kind[side]"),
    ]
    np.testing.assert_allclose(fit.coefficients, expected, rtol=1e-7)
    np.testing.assert_allclose(fit.predict(new).mean.values, np.column_stack(by_hand(new)) @ expected, rtol=1e-7)


def test_same_fit_as_covariates(data, new):
    by_formula, by_names = (
        sb.fit(data, varying=(), **how) for how in ({"formula": "height + kind"}, {"covariates": ["height", "kind"]})
    )
    pd.testing.assert_series_equal(by_formula.coefficients, by_names.coefficients)
    np.testing.assert_allclose(by_formula.predict(new).variance.values, by_names.predict(new).variance.values)
    assert "mean: kind[main]" in by_formula.summary()


# Ours, R's, and whether the two code the terms alike, so that the coefficients agree and not only the predictions.
AGAINST_R = [
    ("height + np.log(width) * kind", "height + log(width) * kind", True),
    ("kind * surface", "kind * surface", True),
    ("kind + height - 1", "kind + height - 1", True),
    ("0 + kind:surface", "0 + kind:surface", True),
    ("kind / height", "kind / height", True),
    ("(height + width + surface)**2", "(height + width + surface)^2", True),
    ("lit:height", "lit:height", True),
    ("C(lanes) + I(height**2)", "factor(lanes) + I(height^2)", True),
    ("C(kind, contr.sum) * height", "C(factor(kind), contr.sum) * height", True),
    ("C(kind, contr.helmert)", "C(factor(kind), contr.helmert)", True),
    ("C(lanes, contr.poly)", "ordered(lanes)", True),
    ("C(kind, Treatment('side'))", "relevel(factor(kind), 'side')", True),
    ("poly(height, 3) + scale(width)", "poly(height, 3) + scale(width)", True),
    ("center(width):surface", "scale(width, scale = FALSE):surface", True),
    ("bs(height, df=5)", "splines::bs(height, df = 5)", True),
    ("cr(height, df=3)", "splines::ns(height, knots = quantile(height, 1:2 / 3))", False),
    ("height + offset(np.log(width)) + offset(lanes)", "height + offset(log(width)) + offset(lanes)", True),
    ("I(width > 5) + x * y", "I(width > 5) + x * y", True),
]


@pytest.mark.r
@pytest.mark.skipif(shutil.which("Rscript") is None, reason="needs R")
def test_against_lm(data, new, tmp_path):
    for name, points in {"data": remarked(data.points, speed=data.values), "new": new}.items():
        table = points.marks.assign(x=points.x, y=points.y, lit=points.marks.lit.map({True: "TRUE", False: "FALSE"}))
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    script = 'data <- read.csv("data.csv"); new <- read.csv("new.csv"); options(digits = 15)\n' + "".join(
        f'fit <- lm(speed ~ {formula}, data); cat(coef(fit), "\\n"); cat(predict(fit, new), "\\n")\n'
        for _, formula, _ in AGAINST_R
    )
    (tmp_path / "lm.R").write_text(script)
    output = subprocess.run(["Rscript", "lm.R"], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    lines = (np.array(line.split(), float) for line in output.splitlines())
    for formula, _, coded_alike in AGAINST_R:
        fit, coefficients, predictions = fitted(data, formula), next(lines), next(lines)
        np.testing.assert_allclose(fit.predict(new).mean.values, predictions, rtol=1e-7, err_msg=formula)
        if coded_alike:
            np.testing.assert_allclose(fit.coefficients, coefficients, rtol=1e-6, err_msg=formula)


def test_order_of_categories(data):
    order = pd.Categorical(data.points.marks.kind, ["side", "unused", "main", "lane"])
    means = pd.Series(data.values).groupby(data.points.marks.kind).mean()
    for fit in fitted(remarked(data, kind=order), "kind"), fitted(data, "C(kind, levels=['side', 'main', 'lane'])"):
        assert list(fit.coefficients.index) == ["intercept", "kind[main]", "kind[lane]"]
        np.testing.assert_allclose(fit.coefficients, [means.side, means.main - means.side, means.lane - means.side])
    assert list(fitted(data, "C(lanes)").coefficients.index) == ["intercept", "lanes[2]", "lanes[3]"]


def test_no_terms(data, new):
    assert fitted(data, "1").coefficients.intercept == pytest.approx(data.values.mean())
    assert fitted(data, "1", mean=2.0).coefficients.intercept == pytest.approx(data.values.mean() - 2)
    assert fitted(data, "0").coefficients.empty
    np.testing.assert_allclose(fitted(data, "offset(width) - 1").predict(new).mean.values, new.marks.width)


@pytest.mark.parametrize("formula", ["center(height)", "scale(np.log(width))", "poly(height, 2)", "bs(width, df=4)"])
def test_the_data_fix_transformations(data, new, formula):
    fit = fitted(data, formula)
    alone = [fit.predict(new[[place]]).mean.values[0] for place in (0, 11)]
    np.testing.assert_allclose(alone, fit.predict(new).mean.values[[0, 11]])
    np.testing.assert_allclose(fit.predict(data.points[:3]).mean.values, fit.to_frame()["mean"][:3])


def test_spline_beyond_the_data(data, new):
    # With no inner knots it is a cubic.
    cubic = np.polyfit(data.points.marks.width, data.values, 3)
    with pytest.warns(UserWarning, match="beyond the range of the data at point 1,"):
        prediction = fitted(data, "bs(width, df=3)").predict(remarked(new[:2], width=[5, 20]))
    np.testing.assert_allclose(prediction.mean.values, np.polyval(cubic, [5, 20]), rtol=1e-7)


@pytest.mark.parametrize("term", ["I(height - height.mean())", "I(height > np.median(height))", "np.cumsum(width)"])
def test_terms_that_depend_on_other_points(data, term):
    with pytest.raises(ValueError, match="depends on the other points"):
        fitted(data, term)


def test_missing_values_are_left_out(data):
    marks = data.points.marks
    marks.loc[3, "height"], marks.loc[5, "kind"], marks.loc[7, "width"] = np.nan, None, -1
    with pytest.warns(UserWarning, match="3 of 90 values are missing.*points 3, 5, 7"):
        fit = fitted(remarked(data, **marks), "I(height > 10) + kind + center(np.log(width))")
    rest = marks.drop([3, 5, 7])
    columns = [np.ones(87), rest.height > 10, rest.kind == "main", rest.kind == "side", np.log(rest.width)]
    np.testing.assert_allclose(fit.coefficients[1:], least_squares(columns, data.values[rest.index])[1:], rtol=1e-7)


def test_unknown_at_new_points(data, new):
    fit = fitted(data, "I(height > 10) + kind:bs(np.log(width), df=3) - 1")
    marks = new.marks
    marks.loc[1, "height"], marks.loc[2, "kind"], marks.loc[3, "kind"], marks.loc[4, "width"] = (
        np.nan,
        "ferry",
        None,
        -1,
    )
    with pytest.warns(UserWarning) as caught:
        values = fit.predict(new.with_marks(marks)).mean.values
    assert np.flatnonzero(np.isnan(values)).tolist() == [1, 2, 3, 4]
    np.testing.assert_allclose(values[5:], fit.predict(new).mean.values[5:])
    (message,) = (str(each.message) for each in caught)
    for part in "'height' is missing at point 1", "'kind' is 'ferry' at point 2", "is not a number at point 4":
        assert part in message
    for nothing in {"height": np.nan}, {"width": -1}, {"kind": ["ferry"] * 12}:
        with pytest.raises(ValueError, match="nothing can be predicted"):
            fit.predict(new, nothing)
    with pytest.raises(ValueError, match="needs 'height' at these points"):
        fit.predict(new.with_marks(None))
    with pytest.raises(ValueError, match="'height' must hold real numbers"):
        fit.predict(new, {"height": ["tall"] * 12})


def test_a_category_with_no_value_is_new(data, new):
    kind = ["ferry", *data.points.marks.kind[1:]]
    with pytest.warns(UserWarning, match="missing"):
        fit = fitted(sb.Field(remarked(data.points, kind=kind), [np.nan, *data.values[1:]]), "kind")
    with pytest.warns(UserWarning, match="'ferry' at point 0"):
        assert np.isnan(fit.predict(remarked(new[:2], kind=["ferry", "main"])).mean.values[0])


def test_edge_attributes_and_coordinates(streets, data):
    grade = np.random.default_rng(3).normal(size=len(streets.edges))
    network = sb.LinearNetwork(streets.vertices, streets.edges, edge_data={"grade": grade})
    points, grid = network.points(data.points.edge, data.points.t), network.grid(per_edge=1)
    expected = least_squares([np.ones(COUNT), grade[points.edge], points.x, points.y], data.values)
    prediction = fitted(sb.Field(points, data.values), "grade + x + y").predict(grid)
    by_hand = np.column_stack([np.ones(len(grid)), grade[grid.edge], grid.x, grid.y]) @ expected
    np.testing.assert_allclose(prediction.mean.values, by_hand, rtol=1e-7)


def test_x_keeps_the_meaning_it_had_at_the_data(data, new):
    coordinate = fitted(data, "x")
    np.testing.assert_array_equal(
        coordinate.predict(remarked(new, x=0.0)).mean.values, coordinate.predict(new).mean.values
    )
    mark = fitted(remarked(data, x=data.points.marks.height), "x")
    np.testing.assert_allclose(mark.coefficients, fitted(data, "height").coefficients)
    with pytest.raises(ValueError, match="needs 'x' at these points"):
        mark.predict(new)


def northing(points):
    return points.y / 100


def test_covariates_supply_variables(data, new):
    depth = np.random.default_rng(4).normal(size=COUNT)
    fit = fitted(data, "depth * north + height", covariates={"depth": depth, "north": northing})
    north, height = data.points.y / 100, data.points.marks.height
    expected = least_squares([np.ones(COUNT), depth, north, height, depth * north], data.values)
    depth[:] = 0  # the fit has its own copy
    by_hand = np.column_stack([np.ones(12), np.full(12, 2), new.y / 100, new.marks.height, new.y / 50]) @ expected
    for each in fit, pickle.loads(pickle.dumps(fit)):
        np.testing.assert_allclose(each.predict(new, {"depth": 2}).mean.values, by_hand, rtol=1e-7)
    assert fit.predict(new, {"depth": 0, "north": 0, "height": 0}).mean.values[0] == pytest.approx(expected[0])
    with pytest.raises(ValueError, match="needs 'depth'"):
        fit.predict(new)


def test_the_nugget_can_name_a_supplied_variable(data):
    error = np.random.default_rng(5).uniform(0.2, 2, COUNT)
    fit = fitted(data, "height", covariates={"error": error}, nugget="error")
    weight = error**-0.5
    np.testing.assert_allclose(
        fit.coefficients, least_squares([weight, weight * data.points.marks.height], weight * data.values)
    )


def test_readings_that_differ_between_replicates(sites, new):
    rng = np.random.default_rng(6)
    long = sites[np.tile(np.arange(COUNT), 2)]
    long = remarked(
        long, year=np.repeat([2019, 2022], COUNT), air=rng.normal(size=2 * COUNT), z=rng.normal(size=2 * COUNT)
    )
    marks, data = long.marks, long.to_field("z", replicate="year")
    fit = fitted(data, "z ~ C(year) + center(air):height")
    expected = least_squares(
        [np.ones(2 * COUNT), marks.year == 2022, (marks.air - marks.air.mean()) * marks.height], marks.z
    )
    np.testing.assert_allclose(fit.coefficients, expected, rtol=1e-7)
    first = expected[0] + expected[2] * (1 - marks.air.mean()) * new.marks.height
    np.testing.assert_allclose(fit.predict(new, {"air": 1}).mean.values, [first, first + expected[1]], rtol=1e-7)
    assert fit.cross_validate(3, data=data).rmse == pytest.approx(fit.cross_validate(3).rmse)


@pytest.mark.parametrize("rare", ["alley", "track"])  # the reference, and another
def test_refitting_in_folds(data, rare):
    data = remarked(data, kind=[rare, *data.points.marks.kind[1:]])
    folds, marks = np.arange(COUNT) % 3, data.points.marks
    with pytest.warns(UserWarning, match="no other fold has the category of point 0,"):
        scores = fitted(data, "kind + poly(height, 2)").cross_validate(folds, refit=True)
    matrix = np.column_stack([pd.get_dummies(marks.kind), marks.height, marks.height**2]).astype(float)
    expected = np.full(COUNT, np.nan)
    for fold in range(3):
        expected[folds == fold] = (
            matrix[folds == fold] @ np.linalg.lstsq(matrix[folds != fold], data.values[folds != fold])[0]
        )
    expected[0] = np.nan
    np.testing.assert_allclose(scores.mean.values, expected, rtol=1e-7)


STORED = "bs(height, df=4) + poly(width, 2) * C(kind, contr.sum) + cr(x, df=3) + scale(y) + offset(np.log(lanes))"


def test_stored_fit_in_a_new_process(data, new):
    fit = fitted(data, STORED)
    stored = pickle.dumps((fit, new))
    texts = [argument for _, argument, _ in pickletools.genops(stored) if isinstance(argument, str)]
    assert not [text for text in texts if "formulaic" in text or text.startswith("spatstat_bridge.design")]
    script = "import pickle, sys; fit, new = pickle.load(sys.stdin.buffer); print(*fit.predict(new).mean.values)"
    output = subprocess.run([sys.executable, "-c", script], input=stored, capture_output=True, check=True).stdout
    np.testing.assert_allclose(np.loadtxt(io.BytesIO(output)), fit.predict(new).mean.values, rtol=1e-12)


def test_format_1_keeps_its_meaning(new):
    """This state must give these columns in every release, and with every formulaic."""
    from spatstat_bridge._stored import restore
    from spatstat_bridge.design._readings import Readings

    def factor(code, state):
        return {"code": code, "columns": {"_column0": "width"}, "label": code, "states": [state], "width": 1}

    factors = [
        factor("scale(_column0)", {"ddof": 1, "center": 5.0, "scale": 2.0}),
        factor("poly(_column0, 1)", {"alpha": {0: 4.0}, "norms2": {0: 9.0, 1: 25.0}}),
        factor("bs(_column0, degree=1)", {"lower_bound": 2.0, "upper_bound": 10.0, "knots": [2.0, 2.0, 10.0, 10.0]}),
    ]
    products = [[(place, False)] for place in range(3)]
    state = {"format": 1, "kinds": {"width": "number"}, "factors": factors, "products": products}
    arguments = {"text": "", "supplied": None, "state": state | {"offsets": [], "intercept": True}}
    table, width = restore("restore_formula", arguments).table(Readings(new), pd.DataFrame()), new.marks.width
    np.testing.assert_allclose(table, np.column_stack([(width - 5) / 2, (width - 4) / 5, (width - 2) / 8]))
    with pytest.raises(ValueError, match="later release"):
        restore("restore_formula", arguments | {"state": {"format": 2}})


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("road width (m)", "`road width (m)`"),
        ("a`b", "Q('a`b')"),
        ('it\'s ~ "odd" | 100% \\', '`it\'s ~ "odd" | 100% \\`'),
        ("1 / 0", "`1 / 0`"),
        ("\x01offset", "Q('\\x01offset')"),
        *((name, name) for name in ("np", "C", "I", "Q", "offset", "log", "class", "intercept", "df", "_column1")),
        *((name, name) for name in ("road.width", "höhe", "µ", "宽度")),
    ],
)
def test_awkward_names(data, new, name, written):
    expected = fitted(data, "width + np.log(width):C(kind) + bs(height, df=3)")
    data, renamed = (item.with_marks(item.marks.rename(columns={"width": name})) for item in (data.points, new))
    fit = fitted(sb.Field(data, expected.data.values), f"{written} + np.log({written}):C(kind) + bs(height, df=3)")
    assert fit.coefficients.index.is_unique
    np.testing.assert_allclose(fit.predict(renamed).mean.values, expected.predict(new).mean.values)


def test_names_and_contents_are_never_run(data, tmp_path):
    trace = tmp_path / "ran"
    code = f"open({str(trace)!r}, 'w')"
    levels = {"lane": code, "main": "{name.__class__} `)", "side": "__hidden"}
    hostile = remarked(data, **{code: data.points.marks.kind.map(levels), f"`+{code}+`": data.points.marks.width})
    fit = fitted(hostile, f"C(`{code}`, Treatment({code!r})) + Q({f'`+{code}+`'!r})")
    assert not trace.exists()
    assert f"`{code}`[{{name.__class__}} `)]" in fit.coefficients.index
    assert fit.log_likelihood == pytest.approx(fitted(data, "kind + width").log_likelihood)


def test_methods_of_columns(data):
    marks = data.points.marks
    fit = fitted(data, "kind.isin(['main', 'a (b']) + width.clip(upper=5) + I(~lit)")
    expected = least_squares(
        [np.ones(COUNT), marks.kind == "main", np.minimum(marks.width, 5), ~marks.lit], data.values
    )
    np.testing.assert_allclose(fit.coefficients, expected, rtol=1e-7)


def test_whole_numbers_do_not_overflow(data):
    traffic = (data.points.marks.width * 20_000).astype(np.int32)
    fit = fitted(remarked(data, traffic=traffic), "I(traffic**2) - 1")
    np.testing.assert_allclose(fit.coefficients, least_squares([traffic.astype(float) ** 2], data.values))


def test_stray_words(data):
    lanes = ["n/a", *map(str, data.points.marks.lanes[1:])]
    with pytest.warns(UserWarning, match="holds numbers, but for 'n/a' at point 0"):
        fitted(remarked(data, lanes=lanes), "lanes")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fitted(remarked(data, lanes=lanes), "C(lanes)")


@pytest.mark.parametrize("formula", ["~ height", "speed ~ height", " `speed`~height"])
def test_left_side(data, formula):
    assert list(fitted(data, formula).coefficients.index) == ["intercept", "height"]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("width ~ height", "can only be the data's own column, 'speed'"),
        ("np.log(speed) ~ height", "can only be the data's own column"),
        ("speed ~", "has no terms"),
        ("heigth", "names 'heigth', but the variables are only: 'height'"),
        ("np.log(`no such`)", "names 'no such'"),
        ("np", "names 'np'"),
        ("I(height > COUNT)", "names 'COUNT'.*write its value into the formula"),
        ("northing(height)", r"calls northing\(\)"),
        ("height +", "cannot be read"),
        ("np.log(height", "cannot be read"),
        ("height width", "cannot be read"),
        ("height + (1 | kind)", "Grouped"),
        ("height | kind", "Grouped"),
        (".", "name those that are meant"),
        ("I(height^2)", r"a power is written \*\*"),
        ("np.log(kind)", r"np.log\(kind\) cannot be worked out"),
        ("np.log(lanes - 1)", r"np.log\(lanes - 1\) is not finite at points"),
        ("offset(kind)", "one column of numbers"),
        ("offset(width):height", "a term of its own"),
        ("I(2 * offset(width))", "a term of its own"),
        ("I(3)", "has no variable"),
        ("width.mean()", "a value for each point"),
        ("C(height)", "90 different values"),
        ("I(width > 0)", "two categories or more"),
        ("C(kind, Treatment('ferry'))", "do not suit its categories, 'lane', 'main', 'side'"),
        ("kind * I((kind == 'lane') & lit)", "zero at every observation"),
        ("height + I(2 * height)", "collinear"),
    ],
)
def test_errors(data, formula, message):
    with pytest.raises(ValueError, match=message):
        fitted(data, formula)


def test_wrong_arguments(data):
    with pytest.raises(TypeError, match="formula must be text"):
        fitted(data, ["height"])
    with pytest.raises(ValueError, match="write these names into the formula"):
        fitted(data, "height", covariates=["width"])
