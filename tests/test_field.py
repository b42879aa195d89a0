import pickle

import numpy as np
import pandas as pd
import pytest

import spatstat_bridge as sb

LINE = sb.LinearNetwork([[0, 0], [4, 0], [6, 0], [10, 0]], [[0, 1], [1, 2], [2, 3]])


def test_interpolation_is_linear_within_edges_and_across_bare_ones():
    field = sb.Field(LINE.points([0, 0, 2], [0.25, 0.75, 0.5]), [1, 3, 7])
    np.testing.assert_allclose(field(LINE.points([0, 0, 0, 1, 2], [0, 0.5, 1, 0.25, 0.9])), [1, 2, 3, 4, 7])


def test_values_at_vertices_spread_along_every_edge(simplenet):
    vertices, grid = simplenet.vertex_points(), simplenet.grid(per_edge=3)
    field = sb.Field(vertices, [vertices.x, vertices.y])
    np.testing.assert_allclose(field(grid), grid.xy.T)


def test_integral_is_that_of_the_interpolant(simplenet):
    grid = simplenet.grid(per_edge=5)
    expected = simplenet.lengths @ simplenet.vertices[simplenet.edges, 0].mean(axis=1)
    assert sb.Field(grid, grid.x).integral() == pytest.approx(expected)
    field = sb.Field(LINE.points([0, 0, 2], [0.25, 0.75, 0.5]), [[1, 3, 7], [1, 1, 1]])
    np.testing.assert_allclose(field.integral(), [8 + 10 + 28, 10])


def test_coincident_sites_count_as_their_mean():
    assert sb.Field(LINE.points([1, 1], 0.5), [2, 4])(LINE.points(0, 0.1)) == 3


def test_a_component_without_sites_has_no_value(islands):
    with pytest.raises(ValueError, match=r"no site in the component .* point 1"):
        sb.Field(islands.points(0, 0.5), [1])(islands.points([1, 4], 0.5))


def test_bad_values():
    points = LINE.grid(per_edge=1)
    with pytest.raises(ValueError, match="not finite at point 2"):
        sb.Field(points, [0, 1, np.inf])
    with pytest.raises(ValueError, match=r"\(replicates, 3\)"):
        sb.Field(points, np.zeros((3, 2)))
    with pytest.raises(ValueError, match="missing at point 0"):
        sb.Field(points, np.ma.array([0, 1, 2], mask=[1, 0, 0])).integral()


def test_long_table_loses_no_value():
    marks = {"v": [1.0, 2, 3, 4], "day": ["b", "a", "a", "a"], "road": ["x", "x", "y", "y"]}
    field = LINE.points([0, 0, 1, 1], 0.5, marks).to_field("v", "day")
    np.testing.assert_array_equal(field.values, [[2, 3, 4], [1, np.nan, np.nan]])
    assert field.points.marks.to_dict("list") == {"road": ["x", "y", "y"]}
    assert field.to_frame()["replicate"].tolist() == [0, 0, 0, 1, 1, 1]


def test_a_value_does_not_depend_on_what_else_is_asked():
    points = LINE.points(0, [0.5, 0.5, 0.9])
    field = sb.Field(points, [2, 4, 7])
    assert field(points).tolist() == [3, 3, 7] == [field(points[row])[0] for row in range(3)]


def visits():
    marks = {"v": [1.0, 2, 3, 4, 5], "year": [2022, 2015, 2022, 2015, 2019], "id": 2**60 + np.arange(5)}
    return LINE.points([0, 0, 1, 1, 1], 0.5, marks).to_field("v", "year")


def test_replicates_keep_their_labels_and_readings():
    field = pickle.loads(pickle.dumps(visits()))
    assert (field.labels.name, field.labels.tolist()) == ("year", [2015, 2019, 2022])
    table = field.to_frame().dropna()
    assert table[["year", "v"]].to_numpy().tolist() == [[2015, 2], [2015, 4], [2019, 5], [2022, 1], [2022, 3]]
    assert (table["id"] - 2**60).tolist() == [1, 3, 4, 0, 2]
    assert field.replicate(label=2022).values.tolist() == [1, 3]
    assert field.replicate(label=2022).points.marks["id"].tolist() == [2**60, 2**60 + 2]
    assert field.replicate([2, 0]).labels.tolist() == [2022, 2015]
    with pytest.raises(ValueError, match="no replicate has the label 2020; there are: 2015, 2019, 2022"):
        field.replicate(label=2020)
    with pytest.raises(ValueError, match="2 different values"):
        sb.Field(field.points, np.ones((2, 2)), labels=["a", "a"])


def test_arithmetic_gives_fields():
    grid = LINE.grid(per_edge=3)
    field, values = sb.Field(grid, 1 + grid.x), 1 + grid.x
    formulas = [
        lambda f: 2 * f - f / 3 + 1,
        lambda f: -(f**2) % 7 // 2,
        lambda f: 1 / abs(5.1 - f) + 2**f,
        lambda f: np.maximum(np.log(f), np.sqrt(f) - 1),
        lambda f: grid.y + np.float64(2) * f,
        lambda f: np.modf(f)[0],
        lambda f: f * np.array([[1], [2]]),
    ]
    for formula in formulas:
        assert isinstance(formula(field), sb.Field)
        np.testing.assert_array_equal(formula(field).values, formula(values))
    assert (field / field.integral()).integral() == pytest.approx(1)
    assert (visits() - visits().replicate(0)).labels.tolist() == [2015, 2019, 2022]


def test_masks_reductions_and_array_habits_still_work():
    field = sb.Field(LINE.grid(per_edge=1), [1, np.nan, 3])
    assert (field > 2).tolist() == [False, False, True]
    assert np.isnan(field).tolist() == [False, True, False]
    assert (np.nansum(field), np.exp(field)[0], np.exp(field).shape) == (4, np.e, (3,))
    assert field in {field}
    assert field != field + 0
    table = pd.DataFrame({"doubled": 2 * field})
    table["rest"] = table["doubled"] - field
    np.testing.assert_array_equal(table, np.column_stack([2 * field.values, field.values]))
    assert field.points.with_marks({"root": np.sqrt(field)}).marks["root"][0] == 1
    total = np.ones(3)
    total += field
    np.testing.assert_array_equal(total, [2, np.nan, 4])
    with pytest.raises(TypeError, match="immutable"):
        np.exp(field, out=field)


def test_arithmetic_refuses_other_sites_and_reports_infinities():
    field = sb.Field(LINE.grid(per_edge=1), [1, 0, 3])
    with pytest.raises(ValueError, match="different sites"):
        field + sb.Field(LINE.points(0, [0.1, 0.2, 0.3]), [1, 2, 3])
    with pytest.warns(UserWarning, match="infinite at point 1"):
        assert np.isnan(np.log(field)).tolist() == [False, True, False]


def test_a_stray_word_is_named():
    with pytest.raises(ValueError, match="'n/a' at point 1"):
        sb.Field(LINE.grid(per_edge=1).with_marks({"speed": ["50", "n/a", "70"]}), "speed")
