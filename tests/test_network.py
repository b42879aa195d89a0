import pickle

import numpy as np
import pandas as pd
import pytest
import shapely
from references import lattice

import spatstat_bridge as sb

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]


@pytest.mark.parametrize(
    ("vertices", "edges", "message"),
    [
        ([[0, 0], [np.nan, 1]], [[0, 1]], "vertex 1 are not finite"),
        (SQUARE, [[0, 1], [1, 4]], "edge 1 refers to vertex 4"),
        (SQUARE, [[0, 1], [-1, 2]], "edge 1 refers to vertex -1"),
        (SQUARE, [[0, 1.5]], "whole numbers"),
        (SQUARE, [[0, 1], [2, 2]], "zero length in edge 1"),
        ([[0, 0], [0, 0]], [[0, 1]], "zero length in edge 0"),
        (SQUARE, [[0, 1], [1, 2], [1, 0]], "edge 2 joins the same vertices as edge 0"),
        (SQUARE, [], "at least one row"),
        ([[0, 0, 0], [1, 1, 1]], [[0, 1]], "two columns"),
    ],
)
def test_bad_networks_name_the_culprit(vertices, edges, message):
    with pytest.raises(ValueError, match=message):
        sb.LinearNetwork(vertices, edges)


def test_degrees_are_refused_as_lengths():
    with pytest.raises(ValueError, match="degrees"):
        sb.LinearNetwork(SQUARE, [[0, 1]], crs="EPSG:4326")


@pytest.mark.parametrize(
    ("edge", "t", "message"),
    [([0, 1], [0.5, 1.2], "1.2 at point 1"), ([0], [np.nan], "point 0"), ([0, 9], 0.5, "point 1 refers to edge 9")],
)
def test_bad_points_name_the_culprit(islands, edge, t, message):
    with pytest.raises(ValueError, match=message):
        islands.points(edge, t)


def test_grid_is_cell_midpoints_edge_by_edge(islands):
    grid = islands.grid(per_edge=2)
    assert grid.edge.tolist() == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4]
    assert grid.t.tolist() == [0.25, 0.75] * 5
    assert np.bincount(islands.grid(spacing=1).edge).tolist() == [3, 5, 4, 2, 2]
    with pytest.raises(MemoryError, match="coarser"):
        islands.grid(spacing=1e-13)


def test_projection_matches_shapely():
    network = lattice(25)
    xy = np.random.default_rng(1).uniform(-20, 45, (500, 2))
    points = network.project(xy)
    expected = shapely.distance(shapely.points(xy), shapely.multilinestrings(network.vertices[network.edges]))
    np.testing.assert_allclose(points.snap_distance, expected, atol=1e-12)
    np.testing.assert_allclose(np.hypot(*(points.xy - xy).T), expected, atol=1e-12)


def test_projection_names_points_beyond_the_limit(islands):
    with pytest.raises(ValueError, match="point 1: up to 7"):
        islands.project([[1, 0], [1, -7]], max_distance=1)
    assert len(islands.project(np.empty((0, 2)))) == 0


def test_indexing_keeps_marks_by_position(islands):
    points = islands.points([0, 1, 2], 0.5, pd.Series(["a", "b", "c"], index=[7, 3, 5], name="kind"))
    assert points[[2, 0]].marks["kind"].tolist() == ["c", "a"]
    assert [len(points[index]) for index in (-1, slice(2), [], points.edge > 0)] == [1, 2, 0, 2]
    assert [each.edge[0] for each in points] == [0, 1, 2]


def test_a_mark_named_like_a_coordinate_is_kept(islands):
    assert islands.points([0], [0.5], {"y": [9]}).to_frame().iloc[0][["y", "y_"]].tolist() == [0, 9]


def test_objects_are_immutable(islands):
    source = np.array([1.0, 2.0])
    field = sb.Field(islands.points([0, 1], 0.5, {"m": source}), source)
    source[0] = 5
    marks = field.points.marks
    marks.loc[0, "m"] = 5
    assert field.values[0] == field.points.marks["m"][0] == 1
    for array in (islands.vertices, field.points.t, field.points.xy, field.values):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(AttributeError, match="immutable"):
        field.points.xy = None


def test_pickles_hold_everything_and_no_caches():
    crimes = sb.datasets.load("chicago")
    before = pickle.dumps(crimes)
    sb.resistance_distance(crimes)
    assert pickle.dumps(crimes) == before
    again = pickle.loads(before)
    assert again.network == crimes.network
    assert (again.network.unit.singular, again.network.window) == ("foot", crimes.network.window)
    pd.testing.assert_frame_equal(again.to_frame(), crimes.to_frame())


def test_largest_component(islands):
    assert islands.n_components == 2
    assert islands.largest_component().lengths.tolist() == [3, 5, 4, 2]
