import numpy as np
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
