"""Round trips through real R."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from references import lattice, point_sets, scattered

import spatstat_bridge as sb

pytestmark = pytest.mark.r


def afresh(item):
    """A copy that has forgotten which R object it came from, so that R must build it again."""
    return pickle.loads(pickle.dumps(item))


def assert_same_network(found, expected):
    assert found == expected
    assert (found.window, found.unit, found.crs) == (expected.window, expected.unit, expected.crs)
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame(), check_exact=True)


@pytest.mark.parametrize("name", sb.datasets.NAMES)
def test_bundled_data_equal_spatstats(name):
    bundled, installed = sb.datasets.load(name), sb.r.load(name)
    assert_same_network(getattr(bundled, "network", bundled), getattr(installed, "network", installed))
    pd.testing.assert_frame_equal(bundled.to_frame(), installed.to_frame(), check_exact=True)


@pytest.mark.parametrize("name", ["chicago", "spiders", "dendrite"])
def test_spatstat_sees_its_own_dataset(R, name):
    checks = f"""Y <- {name}
    c(identical(marks(X), marks(Y)), identical(coords(X)[3:4], coords(Y)[3:4]), all.equal(Window(X), Window(Y)),
      all.equal(pairdist(X[1:30]), pairdist(Y[1:30])))"""
    assert list(R(checks, X=sb.datasets.load(name))) == [True] * 4


def test_geodesic_distance_is_spatstats(R):
    crimes = sb.r.load("chicago")
    np.testing.assert_allclose(sb.geodesic_distance(crimes), sb.r.call("pairdist", crimes), atol=1e-9)


def test_polygon_with_a_hole_and_a_scaled_unit(R):
    original = R("""
        W <- owin(poly = list(list(x = c(0, 9, 9, 4.1, 0), y = c(0, 0, 7, 9.3, 7)),
                              list(x = c(3, 3, 5, 5), y = c(3, 5, 5, 3))),
                  unitname = list("stade", "stades", 2.5))
        V <- ppp(c(1, 8, 8), c(1, 1, 6), window = W, marks = c("a", "b", NA))
        linnet(V, edges = rbind(2:1, 2:3), sparse = TRUE)""")
    network = sb.from_r(original)
    assert (len(network.window.rings), network.unit.multiplier, network.edges.tolist()) == (2, 2.5, [[1, 0], [1, 2]])
    checks = """c(all.equal(Window(A), Window(B)), all.equal(vertices(A), vertices(B)),
      !inside.owin(4, 4, Window(B)), same$sparse)"""
    assert list(R(checks, A=original, B=afresh(network), same=network)) == [True] * 4


def test_crs_and_edge_attributes_cross(R):
    import pyproj

    data = {"road class": pd.Categorical(["a", "b"]), "osmid": [2**62 + 1, 5]}
    network = sb.LinearNetwork([[0, 0], [5, 0], [9, 0]], [[0, 1], [1, 2]], "metres", pyproj.CRS(3797), edge_data=data)
    assert_same_network(sb.from_r(sb.to_r(network)), network)
    assert list(R("as.character(marks(as.psp(L))$road.class)", L=network)) == ["a", "b"]
    assert sb.from_r(R("rescale(L, 1000)", L=network)).crs is None


def test_a_large_network_goes_sparse(R):
    assert list(R("c(large$sparse, is.null(large$dpath), small$sparse)", large=lattice(40), small=lattice(5))) == [
        1,
        1,
        0,
    ]


def nullable(values):
    return st.one_of(st.none(), values)


TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=5)
TIMES = st.datetimes(datetime.datetime(1850, 1, 1), datetime.datetime(2150, 1, 1))
COLUMNS = [
    (st.floats(), "float64"),
    (st.integers(-(2**63), 2**63 - 1), "int64"),
    (st.integers(2**63, 2**64 - 1), "uint64"),
    (nullable(st.integers(-(2**31), 2**31)), "Int64"),
    (nullable(st.booleans()), "boolean"),
    (nullable(TEXT), "str"),
    (nullable(st.sampled_from(["é", "NA"])), pd.CategoricalDtype(["unused", "é", "NA"], ordered=True)),
    (nullable(st.sampled_from([3, 1])), pd.CategoricalDtype([3, 2, 1])),
    (nullable(TIMES), "datetime64[us]"),
    (nullable(TIMES.map(lambda time: time.replace(tzinfo=datetime.UTC))), "datetime64[us, Europe/Oslo]"),
    (TIMES.map(datetime.datetime.date), "object"),
]


@given(point_sets(), st.sampled_from([0, 1, 2, 6]), st.data())
def test_marked_points_come_back_whole(points, count, data):
    points = points[:count]
    names = data.draw(
        st.lists(
            st.one_of(st.sampled_from(["marks", "x", "seg", "a b", "a.b", "row.names"]), TEXT), max_size=4, unique=True
        )
    )
    kinds = {name: data.draw(st.sampled_from(COLUMNS)) for name in names}
    marks = {
        name: pd.Series([data.draw(values) for _ in range(len(points))], dtype=dtype)
        for name, (values, dtype) in kinds.items()
    }
    points = points.with_marks(marks)
    back = sb.from_r(sb.to_r(points))
    assert_same_network(back.network, points.network)
    assert list(back.to_frame()) == list(points.to_frame())
    for name, column in points.to_frame().items():
        found = back.to_frame()[name]
        assert found.isna().tolist() == column.isna().tolist()
        assert found.dropna().tolist() == column.dropna().tolist()
        if isinstance(column.dtype, pd.CategoricalDtype):
            assert (list(found.cat.categories), found.cat.ordered) == (list(column.cat.categories), column.cat.ordered)


MARKED_IN_R = """
    table <- data.frame(seg = 1:3, tp = c(0, 0.5, 1), real = c(NA, NaN, Inf), whole = c(1L, NA, 3L),
      truth = c(NA, TRUE, FALSE),
      text = c("Zürich 東京", NA, "NA"), kind = factor(c("b", NA, "a"), c("z", "b", "a"), ordered = TRUE),
      day = as.Date(c("2020-02-29", NA, "1900-01-01")),
      time = as.POSIXct(c(NA, "2021-06-01 10:30:15", NA), tz = "Asia/Tokyo"))
    lpp(table[%s, ], simplenet)"""


@pytest.mark.parametrize("rows", ["1:3", "2", "0"])
def test_marks_made_in_r_return_identical(R, rows):
    original = R(MARKED_IN_R % rows)
    same = "identical(as.list(as.data.frame(A))[-(1:2)], as.list(as.data.frame(B))[-(1:2)])"
    assert R(same, A=original, B=afresh(sb.from_r(original)))[0]


def test_missing_values_arrive_as_missing(R):
    marks = sb.from_r(R(MARKED_IN_R % "1:3")).marks
    assert marks.isna().sum().tolist() == [2, 1, 1, 1, 1, 1, 2]
    assert (marks["text"][0], marks["day"][0], marks["time"][1].hour) == ("Zürich 東京", pd.Timestamp("2020-02-29"), 10)


@pytest.mark.parametrize("sites", ["grid", "scattered"])
def test_field_as_linim(R, chicago, sites):
    points = chicago.grid(per_edge=3) if sites == "grid" else scattered(chicago, 300).with_marks({"id": np.arange(300)})
    field = sb.Field(points, np.exp(sb.simulate(sb.Covariance(100), points, rng=0).values), name="rate")
    assert R("integral(Z)", Z=field)[0] == pytest.approx(field.integral(), rel=0.01)
    pd.testing.assert_frame_equal(sb.from_r(sb.to_r(field)).to_frame(), field.to_frame(), check_exact=True)
    moved = sb.from_r(R("shift(Z, c(500, 0))", Z=field))
    assert moved.network.vertices[0, 0] == pytest.approx(chicago.vertices[0, 0] + 500)
    assert moved.integral() == pytest.approx(field.integral(), rel=0.01)
    assert sb.from_r(R("2 * Z", Z=field)).integral() == pytest.approx(2 * field.integral(), rel=0.01)


def test_pixels_and_samples_of_a_linim_are_both_in_place(R, chicago):
    grid = chicago.grid(spacing=5)
    errors = """pixels <- as.data.frame(as.im(Z)); samples <- attr(Z, "df")
    c(max(abs(pixels$value - pixels$x - 2 * pixels$y)), max(abs(samples$values - samples$xc - 2 * samples$yc)),
      sum(is.na(as.im(Z)[as.ppp(runiflpp(500, L)), drop = FALSE])))"""
    pixels, samples, blank = R(errors, Z=sb.Field(grid, grid.x + 2 * grid.y), L=chicago)
    assert max(pixels, samples) < 20  # a pixel is 10 feet wide and 9 high
    assert blank <= 5


@pytest.mark.parametrize(
    "code",
    ["density(unmark(chicago), 80)", "as.linim(function(x, y) x + y, domain(dendrite))", "predict(lppm(spiders ~ x))"],
)
def test_linim_made_in_r(R, code):
    image = R(code)
    field = sb.from_r(image)
    assert field.integral() == pytest.approx(R("integral(Z)", Z=image)[0], rel=0.01)
    assert R("identical(A, B)", A=image, B=field)[0]
    assert R("integral(Z)", Z=afresh(field))[0] == pytest.approx(field.integral(), rel=0.01)


def test_functions_cross_both_ways(R, chicago, spiders):
    function = sb.from_r(R("linfun(function(x, y, seg, tp) x + 1000 * seg + tp, domain(chicago))"))
    points = scattered(chicago, 5)
    np.testing.assert_allclose(sb.Covariance(function).a(points), points.x + 1000 * (points.edge + 1) + points.t)
    assert function(points[0]).shape == (1,)
    with pytest.raises(ValueError, match="another network"):
        function(spiders.grid(per_edge=1))
    linfun = sb.to_r(lambda p: p.edge + p.t, network=chicago)
    np.testing.assert_allclose(list(R("f(X)", f=linfun, X=points)), points.edge + points.t)
    with pytest.raises(ZeroDivisionError):
        sb.r.call("as.linim", lambda p: 1 / 0, chicago)


def test_lists_and_replicates(R, simplenet):
    grid = simplenet.grid(per_edge=2)
    assert R("is.solist(x)", x={"a": grid, "b": simplenet})[0]
    back = sb.from_r(sb.to_r({"points": grid, "fields": sb.Field(grid, [grid.x, grid.y])}))
    np.testing.assert_array_equal([field.values for field in back["fields"]], grid.xy.T)
    assert back["points"].network is back["fields"][0].network


def test_multitype_cox_reaches_r_with_factor_marks(R, simplenet):
    joint = sb.MultivariateCovariance([sb.Covariance(1)] * 2, np.eye(2), names=["oak", "ash"])
    assert list(R("c(is.multitype(X), levels(marks(X)))", X=sb.simulate_lgcp(joint, simplenet, 20, rng=0).points)) == [
        "TRUE",
        "oak",
        "ash",
    ]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("cells", "class 'ppp'"),
        ("1:3", "class 'integer'"),
        ("list(simplenet, lm(dist ~ speed, cars))", "class 'lm'"),
        ("X <- spiders[1:2]; marks(X) <- hyperframe(m = list(cells, cells)); X", "marks that are objects"),
        ("X <- spiders[1:2]; marks(X) <- addNA(factor(c('a', NA))); X", "NA as a level"),
        ("lpp(data.frame(x = 0, y = 0, seg = 1, tp = 0.5), simplenet)", "disagree with seg and tp at point 0"),
        ("linnet(ppp(c(0, 0), c(1, 1), check = FALSE), edges = cbind(1, 2), sparse = TRUE)", "zero length"),
        ("linnet(ppp(1:2 / 3, 1:2 / 3, window = as.mask(square(1))), edges = cbind(1, 2))", "pixel mask"),
        ("cut(as.linim(function(x, y) x, simplenet), 2)", "linim of numbers|class 'im'"),
    ],
)
def test_what_cannot_come_from_r_is_an_error(R, code, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sb.from_r(R(code))


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([[1], [2]], "no vector"),
        (["a\0", "b"], "NUL"),
        (pd.to_datetime([1, 2]), "round them"),
        (pd.to_timedelta([1, 2], "s"), "durations"),
    ],
)
def test_what_cannot_go_to_r_is_an_error(simplenet, column, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sb.to_r(simplenet.points([0, 1], 0.5, {"m": column}))


@pytest.mark.parametrize(
    "saving",
    ["saveRDS(X, f)", "saveRDS(X, f, compress = 'xz', version = 2)", "other <- cars; save(other, X, file = f)"],
)
@pytest.mark.parametrize(
    "code", ["chicago", "dendrite", MARKED_IN_R % "1:3", MARKED_IN_R % "2", MARKED_IN_R % "0"], ids=range(5)
)
def test_read_rds_agrees_with_r(R, tmp_path, code, saving):
    import rpy2.robjects as robjects

    R(saving, X=R(code), f=robjects.StrVector([str(tmp_path / "saved")]))
    stored, live = sb.read_rds(tmp_path / "saved"), sb.from_r(R(code))
    assert_same_network(stored.network, live.network)
    pd.testing.assert_frame_equal(stored.to_frame(), live.to_frame(), check_exact=True)


def test_read_rds_refusals(R, tmp_path):
    import rpy2.robjects as robjects

    R(
        "A <- simplenet; B <- spiders; save(A, B, file = f[1]); saveRDS(cells, f[2])",
        f=robjects.StrVector([str(tmp_path / name) for name in "ab"]),
    )
    with pytest.raises(ValueError, match="give name="):
        sb.read_rds(tmp_path / "a")
    assert sb.read_rds(tmp_path / "a", "A") == sb.datasets.load("simplenet")
    with pytest.raises(TypeError, match="class 'ppp'"):
        sb.read_rds(tmp_path / "b")
    (tmp_path / "c").write_bytes((tmp_path / "a").read_bytes()[:200])
    with pytest.raises(ValueError, match="cannot be read"):
        sb.read_rds(tmp_path / "c")
