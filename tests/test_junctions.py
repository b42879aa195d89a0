import dataclasses
import json
import pickle
import warnings

import geopandas
import networkx
import numpy as np
import pandas as pd
import pytest
import shapely
from drawings import kinds, lines, path
from hypothesis import given
from hypothesis import strategies as st

import spatstat_bridge as sb

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MAIN = [(0, 0), (200, 0)]


@pytest.mark.parametrize(("gap", "kind"), [(0, "touching end"), (0.3, "near end"), (-0.3, "near end")])
def test_an_end_at_a_line_is_reported_and_the_remedy_works(gap, kind):
    frame = lines([MAIN, [(80, 100), (80, gap)], [(150, -100), (150, 100)]])
    with pytest.warns(UserWarning, match=r"not joined: 1 end that .*\(source_row 1\); join_ends=") as caught:
        apart = sb.read_network(frame)
    place = apart.report.places.to_frame().iloc[0]
    assert place[["kind", "source_row", "other_row"]].tolist() == [kind, 1, 0]
    assert place[["x", "y", "gap"]].tolist() == pytest.approx([80, gap, abs(gap)])

    advised = float(str(caught[0].message).split("join_ends=")[1].split()[0])
    joined = sb.read_network(frame, join_ends=advised)
    assert sorted(joined.lengths) == pytest.approx([80, 100, 120, 200])
    assert (path(joined, (0, 0), (80, 100)), path(joined, (0, 0), (150, 100))) == (pytest.approx(180), np.inf)
    assert (joined.report.joined_ends, joined.report.splits) == (1, 1)


@pytest.mark.parametrize(
    "parts",
    [
        [[(x / 20, 0) for x in range(4000)]],
        [[(0, 0), (0.004, 0), (0.008, 0), (200, 0)]],
        [[(0, 0), (100, 0), (200, 0)], [(100, 50), (100, 0), (100, -0.3)]],
        [[(0, 0), (100, 0), (200, 0)], [(100, 0), (100.2, 0.2), (100.4, 0.5)]],
        [MAIN, [(80, 100), (80, 1.5)]],
    ],
)
def test_dense_lines_and_short_spurs_are_no_faults(parts):
    assert kinds(sb.read_network(lines(parts))) == {}
    assert sb.read_network(lines(parts), join_ends=1) == sb.read_network(lines(parts))


@pytest.mark.parametrize("step", [200, 10, 0.5])
@pytest.mark.parametrize("stagger", [0, 0.4, 30])
def test_parallel_carriageways_stay_apart(step, stagger):
    x = np.arange(0, 201, step)
    frame = lines([np.column_stack([x, 0 * x]), np.column_stack([x + stagger, 0 * x + 0.8])[::-1]])
    network = sb.read_network(frame, join_ends=1)
    assert (network.n_components, set(kinds(network))) == (2, {"end beside a line"})


@pytest.mark.parametrize(
    ("parts", "length"),
    [
        ([[(0, 0), (100, 0)], [(100.4, 0), (200, 0)]], 200),
        ([[(0, 0), (100.2, 0)], [(99.9, 0.1), (200, 0)]], 200),
        ([[(0, 0), (100, 0)], [(100.3, 0.3), (100.3, 100)]], 200),
        ([[(0, 0), (99.8, 0)], [(100.2, 0), (200, 0)], [(100, 0.6), (100, 100)], [(100, -0.3), (100, -100)]], 400),
        ([MAIN, [(100, 0.3), (100, 100)], [(100, -0.2), (100, -100)]], 400),
        ([MAIN, [(100, 0.3), (100, 100)], [(100.2, 0.3), (170, 70)]], 399),
        ([[(0, 0), (100, 0), (100, 100), (50, 100), (50, 0.4)]], 350),
    ],
)
def test_gaps_close_with_no_loose_end_or_stub_left(parts, length):
    network = sb.read_network(lines(parts), join_ends=1)
    assert (network.n_components, set(kinds(network))) == (1, {"joined end"})
    assert network.lengths.sum() == pytest.approx(length, abs=0.5)
    degree = np.bincount(network.edges.ravel())
    assert network.lengths[(degree[network.edges] == 1).any(axis=1)].min() > 40


def test_a_wide_reach_takes_the_nearest_and_moves_no_end_that_is_already_joined():
    frame = lines([MAIN, [(170, 0.3), (170, 300)], [(0, -30), (60, -30), (100, -30)], [(100.2, -30), (100.2, -300)]])
    network = sb.read_network(frame, join_ends=35, quiet=True)
    assert path(network, (200, 0), (170, 300)) == pytest.approx(330)
    assert path(network, (0, -30), (100.2, -300)) == pytest.approx(370.2, abs=0.3)
    assert path(network, (0, 0), (0, -30)) == np.inf


@given(st.integers(0, 10**6), st.sampled_from([32632, 4326]))
def test_a_spoiled_town_gets_its_junctions_back(seed, crs):
    """Avenues are drawn whole, and each street between two of them stops short or long, in either direction."""
    rng = np.random.default_rng(seed)
    avenues = [[(0, y), (500, y)] for y in range(0, 400, 100)]
    streets = [
        [(x, y), (x + rng.uniform(-5, 5), y + 100)]
        for y in (0, 100, 200)
        for x in rng.permutation(np.arange(30, 500, 20))[:4]
    ]
    errors = rng.uniform(-0.8, 0.8, (12, 2, 2)) * [0, 1] * (rng.random((12, 2, 1)) < 0.7)
    spoiled = [line[:: rng.choice([1, -1])] for line in [*np.array(avenues), *(streets + errors)]]
    corner = np.array([500_000, 5_000_000])
    network = sb.read_network(lines([line + corner for line in spoiled]).to_crs(crs), join_ends=1, quiet=True)
    truth = sb.read_network(lines([np.array(line) + corner for line in avenues + streets]), join_crossings=True)
    probes = np.mean(streets, axis=1) + corner
    found, true = (sb.geodesic_distance(each.project(probes)) for each in (network, truth))
    # A path passes six ends at most, and none moves beyond the reach.
    np.testing.assert_allclose(found, true, atol=6)
    assert (np.bincount(network.edges.ravel()) == 1).sum() == 8


@given(st.integers(0, 10**6), st.integers(2, 5), st.sampled_from([0.2, 1.5]), st.booleans())
def test_ends_that_all_miss_their_junction_make_one(seed, arms, error, through):
    rng = np.random.default_rng(seed)
    angles = 2 * np.pi * (np.arange(arms) + rng.uniform(0.2, 0.45)) / arms  # never parallel to the line through
    tips = 100 * np.column_stack([np.cos(angles), np.sin(angles)])
    parts = [[rng.uniform(-error, error, 2), tip][:: rng.choice([1, -1])] for tip in tips]
    if through:
        parts, tips = [*parts, [(0, -150), (0, 150)]], np.vstack([tips, [(0, -150), (0, 150)]])
    network = sb.read_network(lines(parts), join_ends=3 * error, quiet=True)
    assert (network.n_components, len(network.vertices) - len(network.edges)) == (1, 1)
    assert network.lengths.sum() == pytest.approx(np.hypot(*tips.T).sum(), abs=3 * error * arms)


@pytest.mark.parametrize("side", [[(80, -4), (80, -2), (80, 100)], [(80, y / 2) for y in range(200, -9, -1)]])
def test_an_overshoot_is_cut_off(side):
    network = sb.read_network(lines([MAIN, side]), join_ends=5)
    assert (network.lengths.sum(), network.n_components) == (pytest.approx(300), 1)


@pytest.mark.parametrize("options", [{"join_ends": 0}, {"join_ends": 0.5}, {"join_crossings": True}])
@pytest.mark.parametrize("side", [1, -1])
def test_what_touches_in_degrees_touches_after_projection(options, side):
    # Projected, the middle of the long line lies some 10 m from its chord.
    frame = lines([[(7.0, 52.0), (7.3, 52.0)], [(7.1, 52.0), (7.1, 52.0 + side / 100)]], crs=4326)
    network = sb.read_network(frame, **options)
    assert (network.n_components, len(network.edges), len(network.vertices)) == (1, 3, 4)
    with pytest.warns(UserWarning, match="1 end that touches a line"):
        sb.read_network(frame)


@pytest.mark.parametrize("crs", [32632, 4326])
@pytest.mark.parametrize(
    "second",
    [[(0, 0), (50, 0), (200, 0)], [(260, 0), (120, 0)], [(30, 0), (90, 0)], [(50, 40), (50, 0), (90, 0), (90, 9)]],
)
@pytest.mark.parametrize("join_ends", [None, 40])
def test_a_stretch_drawn_twice_counts_once(second, crs, join_ends):
    frame = lines([MAIN, second])
    union = shapely.union_all(frame.geometry).length
    if crs == 4326:
        frame = frame.set_geometry(frame.scale(1e-4, 1e-4, origin=(0, 0)).translate(9, 50)).set_crs(
            4326, allow_override=True
        )
    with pytest.warns(UserWarning, match="merged . stretch.* drawn twice"):
        network = sb.read_network(frame, join_ends=join_ends)
    assert (network.n_components, len(network.edges) - len(network.vertices)) == (1, -1)
    assert crs == 4326 or network.lengths.sum() == pytest.approx(union)


CROSS = [[(0, 0), (100, 0), (200, 0)], [(100, -100), (100, 0), (100, 100)]]


@pytest.mark.parametrize("options", [{}, {"snap": 1}, {"join_ends": 1}, {"join_crossings": True}])
@pytest.mark.parametrize("source", ["heights", "attribute", "words", "graph", "tables"])
def test_levels_stay_apart(source, options, tmp_path):
    places, links = np.vstack(CROSS), [(0, 1), (1, 2), (3, 4), (4, 5)]
    graph = networkx.MultiGraph(links, crs=32632)
    networkx.set_node_attributes(graph, {node: {"x": x, "y": y} for node, (x, y) in enumerate(places)})
    data, own = {
        "heights": (lines([[(*xy, 6 * deck) for xy in line] for deck, line in enumerate(CROSS)]), {}),
        "attribute": (lines(CROSS, layer=[None, "1"]), {"level": "layer"}),
        "words": (lines(CROSS, bridge=["no", "viaduct"]), {"level": "bridge"}),
        "graph": (graph, {}),
        "tables": ((places, links), {"crs": 32632}),
    }[source]
    network = sb.read_network(data, **own, **options, quiet=True)
    assert (network.n_components, network.report.levels, len(network.edges)) == (2, 1, 4)
    for name in ("a.gpkg", "a.csv") if not options else ():
        sb.write(network, tmp_path / name)
        assert sb.read_network(tmp_path / name, crs=32632) == network
    assert sb.read_network(data, **own | {"level": False}, **options, quiet=True).n_components == 1


def test_a_bridge_meets_the_ground_at_its_ends_only():
    below = [[(0, 0), (50, 0), (100, 0)], [(100, 0), (100, -100)]]
    bridge = [[(50, -50), (50, 0)], [(50, 0), (50, 50)], [(50, 50), (50, 0)]]
    banks = [[(50, 50), (50, 90)], [(0, -50), (50, -50), (70, -50)]]
    frame = lines(below + bridge + banks, layer=[0, np.nan, 1, 1, 1, 0, 0])
    network = sb.read_network(frame, level="layer", quiet=True)
    assert (path(network, (0, -50), (50, 90)), path(network, (0, 0), (50, 90))) == (190, np.inf)
    assert path(network, (0, 0), (100, -100)) == 200


@pytest.mark.parametrize("options", [{"join_ends": 1}, {"snap": 1, "join_crossings": True}])
def test_nothing_joins_a_line_on_another_level(options):
    parts = [MAIN, [(50, 0.3), (50, 90)], [(150, -50), (150, 50)], [(200.3, 0), (300, 0)]]
    network = sb.read_network(lines(parts, layer=[0, 1, 1, 1]), level="layer", **options)
    assert (network.n_components, path(network, (0, 0), (300, 0))) == (3, pytest.approx(300))
    slope = [[(0, 0, 0), (200, 0, 20)], [(50, 0.3, 5.2), (50, 90, 9)], [(150, 0.3, 5), (150, 90, 9)]]
    network = sb.read_network(lines(slope), **options, quiet=True)
    assert (path(network, (0, 0), (50, 90)), path(network, (0, 0), (150, 90))) == (pytest.approx(140, abs=0.31), np.inf)


def test_heights_that_nearly_agree_are_one_and_an_end_in_the_air_is_reported():
    frame = lines([[(0, 0, 10), (100, 0, 11)], [(100, 0, 11.3), (200, 0, 12)], [(200, 0, 0), (300, 0, 0)]])
    with pytest.warns(UserWarning) as caught:
        assert sb.read_network(frame).n_components == 2
    assert "2 ends above or below a line; level=False" in str(caught[-1].message)


def test_an_end_that_touches_another_level_is_reported():
    with pytest.warns(UserWarning, match="1 end above or below a line"):
        network = sb.read_network(lines([MAIN, [(80, 0), (80, 90)]], layer=[0, 1]), level="layer", join_ends=1)
    assert network.n_components == 2


def test_the_report_maps_and_exports_what_was_left_out(tmp_path):
    frame = lines([[(80, 0.4), (80, 50)], MAIN, [(0, 90), (10, 90)]])
    report = pickle.loads(pickle.dumps(sb.read_network(frame, largest=True, quiet=True))).report
    sb.write(report.places, tmp_path / "check.gpkg", layer="places")
    sb.write(report.network, tmp_path / "check.gpkg", layer="components")
    assert geopandas.read_file(tmp_path / "check.gpkg", layer="places").get_coordinates().values.tolist() == [[80, 0.4]]
    assert geopandas.read_file(tmp_path / "check.gpkg", layer="components")["component"].tolist() == [1, 0, 2]
    assert "near end (1)" in [text.get_text() for text in report.plot().get_legend().get_texts()]
    assert json.loads(json.dumps(dataclasses.asdict(report)))["near_ends"] == 1


@pytest.mark.parametrize("option", ["snap", "join_ends"])
def test_a_reach_too_wide_for_memory_is_refused(option):
    start = np.random.default_rng(0).uniform(0, 1e5, (60_000, 2))
    table = pd.DataFrame(np.hstack([start, start + 5]), columns=["x0", "y0", "x1", "y1"])
    with pytest.raises(MemoryError, match=f"lower {option}="):
        sb.read_network(table, unit="m", **{option: 1e6})


CORNERS = pd.DataFrame({"x": [0, 300, 300, 0], "y": [0, 0, 400, 900]})
LINKS = pd.DataFrame({"from": [1, 2, 3], "to": [2, 3, 4]})


@pytest.mark.parametrize(
    "vertices",
    [
        CORNERS.assign(id=["1", "2", "3", "4"])[::-1],
        CORNERS.assign(id=[1.0, 2, 3, 4], rank=[2, 1, 4, 3]),
        CORNERS.assign(degree=[1, 2, 2, 1]),
        CORNERS.assign(name=list("abcd"), vertex=[1, 2, 3, 4])[::-1],
        CORNERS.assign(junction_no=[1, 2, 3, 4])[::-1].reset_index(drop=True),
        CORNERS.set_axis([1, 2, 3, 4])[::-1],
        geopandas.GeoDataFrame({"id": [9, 1, 2, 3, 4]}, geometry=[None, *shapely.points(CORNERS)]),
    ],
)
def test_edges_find_their_vertices(vertices):
    with warnings.catch_warnings(record=True, action="always") as caught:
        network = sb.read_network(LINKS, vertices=vertices, unit="m", quiet=True)
    # Row numbers would have fitted too, so a column with an unusual name is not taken in silence.
    assert len(caught) == (not {"id", "vertex", "degree"} & set(vertices))
    np.testing.assert_array_equal(network.vertices[network.edges[:, 0]], CORNERS[:3])


@pytest.mark.parametrize(
    ("vertices", "message"),
    [
        (CORNERS.assign(code=[3, 2, 1, 7]), "row 2: there is no vertex 4"),
        (CORNERS.assign(a=[1, 2, 3, 4], b=[4, 3, 2, 1]), "columns a, b; call the right one id"),
        (CORNERS.assign(id=[1, 2, 3, 3]), "row 3: the id is not unique"),
        (
            geopandas.GeoDataFrame({"id": [1, 2, 3, 4]}, geometry=[None, *shapely.points(CORNERS[1:])]),
            "vertices' row 0: the coordinates are missing",
        ),
    ],
)
def test_doubtful_vertices_are_refused(vertices, message):
    with pytest.raises(ValueError, match=message):
        sb.read_network(LINKS, vertices=vertices, unit="m")


def test_edges_with_a_geometry_follow_it_and_those_without_run_straight():
    bend = shapely.LineString([(300, 0), (150, -200), (0, 1e-6)])
    edges = geopandas.GeoDataFrame(LINKS[:2], geometry=[bend, None], crs=32632)
    network = sb.read_network(edges, vertices=CORNERS[:3].assign(id=[1, 2, 3]))
    assert (network.lengths.tolist(), network.edge_data["source_row"].tolist()) == ([250, 250, 400], [0, 0, 1])
    with pytest.warns(UserWarning, match="row 0: the line does not run between its two vertices"):
        sb.read_network(edges[:1], vertices=CORNERS.assign(id=[4, 3, 2, 1]))
