"""Figures and interactive maps of data with gaps, repeats, labelled replicates, many categories and dates."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from test_explore import layers_of

import spatstat_bridge as sb


def tooltips_of(layer):
    """A row for each shape, by its edge."""
    columns = {each["name"]: [each["texts"][code] for code in each["codes"]] for each in layer["table"]["columns"]}
    return pd.DataFrame(columns, np.cumsum(layer["edges"]))


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.fixture(scope="module")
def sites(simplenet):
    return simplenet.grid(per_edge=1)


def test_a_prediction_says_nothing_of_the_edges_that_it_left_out(sites):
    prediction = sb.krige(sb.Covariance(1, nugget=0.1), sb.Field(sites[:3], [1, 2, 4]), sites[:7])
    tooltips = tooltips_of(layers_of(prediction.explore())[-1])
    assert tooltips.index.tolist() == list(range(7))
    np.testing.assert_allclose(tooltips["standard error"].astype(float), prediction.sd.values, rtol=1e-3)
    for ax, field in zip(prediction.plot().axes, (prediction.mean, prediction.sd), strict=False):
        np.testing.assert_array_equal(ax.collections[-1].get_array(), field.values)


@pytest.mark.parametrize("values", [[1, 2, 4], [[1, 2, 4], [3, 1, 0]]])
def test_nor_do_its_fields(sites, values):
    prediction = sb.krige(sb.Covariance(1, nugget=0.1), sb.Field(sites[:3], values), sites[:7])
    fields = [prediction.mean, prediction.sd, *prediction.interval(), prediction.exceedance(2), 2 * prediction.sd]
    fields += [prediction.mean.replicate(0), pickle.loads(pickle.dumps(prediction.sd))]
    fields.append(sb.Field(prediction.sd.points, np.ones(7)) * prediction.sd)
    fields.append(pickle.loads(pickle.dumps(prediction)).variance)
    for field in fields:
        assert len(field.plot().collections[-1].get_segments()) == 7
        assert tooltips_of(layers_of(field.explore())[-1]).index.tolist() == list(range(7))
    assert len(prediction.sd.plot(interpolate=True).collections[-1].get_segments()) > 7


def test_a_field_says_where_it_is_interpolated(sites):
    field = sb.Field(sites[:7], np.arange(7))
    sources = tooltips_of(layers_of(field.explore())[-1])["taken from"]
    assert set(sources[sources.str.contains("interpolation")].index) == {7, 8, 9}
    assert len(field.plot(interpolate=False).collections[-1].get_segments()) == 7


@pytest.mark.parametrize("values", [[1, 50, 99, np.nan, 20], [np.nan, 99, 50, 1, 20]])
def test_repeats_are_drawn_as_their_mean_in_any_order(sites, values):
    field, means = sb.Field(sites[[0, 0, 0, 0, 5]], values, name="v"), [50, 50, 50, 50, 20]
    marked = field.points.with_marks({"v": values})
    for drawn in (field, marked):
        assert drawn.plot().collections[-1].get_array().tolist() == means
    assert sites.network.plot(observations=field).collections[-1].get_array().tolist() == means
    for page, name in [
        (field.explore(), "v"),
        (marked.explore(), "v"),
        (sites.explore(observations=field), "observed v"),
    ]:
        tooltips = tooltips_of({**(layer := layers_of(page)[-1]), "table": {"columns": layer["table"]["columns"][:2]}})
        assert tooltips[f"{name}, mean at this place"].tolist() == list(map(str, means))
        assert tooltips["points at this place"].tolist() == ["4", "4", "4", "4", "1"]


def test_lines_show_the_mean_of_the_known_repeats(simplenet):
    points = simplenet.points([0, 0, 0, *range(1, 10)], 0.5)
    field = sb.Field(points, [0, 30, np.nan, *[20] * 9], name="v")
    lines = field.plot().collections[-1]
    assert lines.get_array().tolist() == [15, *[20] * 9]
    assert lines.get_clim() == (15, 20)
    assert tooltips_of(layers_of(field.explore())[-1])["v, mean of any repeats"][0] == "15"


@pytest.mark.parametrize(("values", "expected"), [([0, 20], ["0", "20"]), ([np.nan, 20], ["20", "20"])])
def test_each_edge_keeps_its_own_value_at_a_junction(values, expected):
    bend = sb.LinearNetwork([[0, 0], [1, 0], [1, 1]], [[0, 1], [1, 2]])
    field = sb.Field(bend.points([0, 1], [1, 0]), values, name="v")
    assert tooltips_of(layers_of(field.explore())[-1])["v"].tolist() == expected


@pytest.mark.parametrize("kinds", [["theft", "theft", "arson", None], [None, "arson", "theft", "theft"]])
def test_categories_at_one_place_do_not_hide_each_other(sites, kinds):
    events = sites[[0, 0, 0, 0, 5]].with_marks({"kind": [*kinds, "arson"]})
    ax = events.plot()
    arson, theft, missing = ax.collections[-3:]
    assert arson.get_sizes()[0] > theft.get_sizes().max() > missing.get_sizes().max() == arson.get_sizes()[1]
    assert len({float(key.get_sizes()[0]) for key in ax.get_legend().legend_handles}) == 1
    assert len(set(missing.get_facecolor()[0, :3])) == 1  # grey

    layer = layers_of(events.explore())[-1]
    (paint,), columns = layer["paints"], {each["name"]: each for each in layer["table"]["columns"]}
    assert [paint["keys"][code] for code in paint["codes"]] == ["theft"] * 4 + ["arson"]
    assert columns["kind, all at this place"]["texts"] == ["theft (2), arson (1), missing (1)", "arson (1)"]
    assert "kind, last point" in columns


@pytest.mark.parametrize(
    ("limits", "ends", "arrows", "note"),
    [
        ({}, (1, 10), "neither", ""),
        ({"vmin": 3, "vmax": 5}, (3, 5), "both", "values go down to 1 and up to 10"),
        ({"vmax": -5}, (-14, -5), "max", "values go up to 10"),
        ({"vmin": 20}, (20, 29), "min", "values go down to 1"),
        ({"vmax": 0.5, "log": True}, (0.25, 0.5), "max", "values go up to 10"),
    ],
)
def test_a_scale_keeps_its_limits_and_says_what_lies_beyond(sites, limits, ends, arrows, note):
    field = sb.Field(sites, np.arange(1, 11))
    lines = field.plot(**limits).collections[-1]
    assert (lines.get_clim(), lines.colorbar.extend) == (ends, arrows)
    assert layers_of(field.explore(**limits))[-1]["paints"][0]["beyond"] == note


def test_each_point_keeps_its_own_size_and_opacity_among_categories(sites):
    ax = sites[:3].with_marks({"kind": list("aba")}).plot(s=[10, 20, 30], alpha=[0.1, 0.5, 1])
    assert [dots.get_sizes().tolist() for dots in ax.collections[-2:]] == [[10, 30], [20]]
    assert [dots.get_alpha().tolist() for dots in ax.collections[-2:]] == [[0.1, 1], [0.5]]


def test_a_key_of_categories_is_clear_of_the_colour_bar(sites):
    ax = sites[:3].with_marks({"kind": list("aba")}).plot(sb.Field(sites, np.arange(10.0), name="v").plot())
    ax.figure.canvas.draw()
    assert ax.child_axes[0].get_tightbbox().x1 < ax.get_legend().get_window_extent().x0 < ax.figure.bbox.x1


def test_a_named_norm_has_a_remedy(sites):
    with pytest.raises(TypeError, match="use log=True"):
        sb.Field(sites, np.arange(1, 11)).plot(norm="log")


def test_a_constant_intensity_has_no_more_digits_than_another():
    tooltips = tooltips_of(layers_of(sb.fit_lgcp(sb.datasets.load("spiders")).explore(observations=False))[-1])
    assert max(len(text.lstrip("0.")) for text in tooltips.to_numpy().ravel()) == 4


def test_a_fit_says_why_its_covariates_cannot_be_mapped(sites):
    data = sb.Field(sites.with_marks({"height": np.arange(10.0)}), np.sin(np.arange(10)))
    fit = sb.fit(data, "height", kernel=sb.Resistance(1, 1), nugget=0.1, varying=())
    with pytest.raises(ValueError, match=r"network's grid, and there 'height' is neither.*Call predict"):
        fit.explore()


def test_observations_are_those_of_the_mapped_replicate(sites):
    data = sb.Field(sites, np.outer([1, 2, 3], np.ones(10)), name="v", labels=[2015, 2019, 2022])
    prediction, later = sb.krige(sb.Covariance(1, nugget=0.1), data, sites), data.replicate([1, 2])
    for ax in (prediction.plot(observations=later, replicate=1).axes[0], data.plot(observations=later, replicate=1)):
        assert set(ax.collections[-1].get_array()) == {2}
    assert set(tooltips_of(layers_of(prediction.explore(observations=later, replicate=1))[-1]).iloc[:, 0]) == {"2"}
    with pytest.raises(ValueError, match="replicate 2015, but the observations have only 2019, 2022"):
        prediction.plot(observations=later)
    with pytest.raises(ValueError, match="replicate 2015, but the observations have only '2015'"):
        prediction.plot(observations=sb.Field(sites, data.values[:1], name="v", labels=["2015"]))
    with pytest.raises(ValueError, match="the map has none"):
        data.replicate(label=2022).explore(observations=data)


@pytest.mark.parametrize("cmap", [None, "plasma"])
def test_each_category_has_its_own_colour_and_name(spiders, cmap):
    names = ["", *(f"k{number:02}" for number in range(11))]
    kinds = np.resize(np.array([*names, None]), len(spiders.edges))
    options = {"cmap": cmap} if cmap else {}
    dots = spiders.grid(per_edge=1).with_marks({"k": kinds}).plot(**options)
    lines = sb.LinearNetwork(spiders.vertices, spiders.edges, edge_data={"k": kinds}).plot(mark="k", **options)
    for ax, colour_of in ((dots, "get_facecolor"), (lines, "get_color")):
        assert legend_of(ax) == ['""', *names[1:], "missing"]
        colours = [to_hex(getattr(each, colour_of)()[0]) for each in ax.collections[-13:]]
        assert len(set(colours)) == 13 and (colours[0] == "#0d0887") == (cmap == "plasma")
        ax.figure.canvas.draw()
    np.testing.assert_array_equal(lines.collections[1].get_segments(), spiders.vertices[spiders.edges[1::13]])


def test_a_network_is_coloured_by_a_number(simplenet):
    ax = sb.LinearNetwork(simplenet.vertices, simplenet.edges, edge_data={0: np.arange(10)}).plot(mark=0)
    assert ax.collections[-1].get_array().tolist() == list(range(10))
    assert ax.child_axes[0].get_ylabel() == "0"


def test_many_dates_get_a_time_scale(spiders):
    dates = pd.Series(pd.date_range("2020-01-01", periods=203, freq="7D", tz="Asia/Tokyo")).mask(lambda d: d.index == 5)
    events = spiders.grid(per_edge=1).with_marks({"day": dates})
    ax = events.plot()
    ax.figure.canvas.draw()
    assert "2022" in [each.get_text() for each in ax.child_axes[0].get_yticklabels()]
    paint = layers_of(events.explore())[-1]["paints"][0]
    assert (paint["codes"][0], paint["codes"][5], paint["codes"][-1]) == (0, -1, 127)
    assert {text: place for place, text in paint["ticks"]}["2022-01-01"] == pytest.approx(731 / (202 * 7), abs=1e-4)


def test_rounding_gets_one_colour_in_a_figure(sites):
    lines = sb.Field(sites, 1 - 1e-15 * np.arange(10)).plot().collections[-1]
    assert len(np.unique(lines.to_rgba(lines.get_array()), axis=0)) == 1


def test_a_fit_maps_its_prediction_under_its_data(sites):
    data = sb.Field(sites, sites.x, name="v")
    fit = sb.fit(data, kernel=sb.Resistance(1, 1), nugget=0.1, varying=())
    assert layers_of(fit.explore()) == layers_of(fit.predict(sites.network.grid()).explore(observations=data))
    assert len(layers_of(fit.explore(observations=False))) == 2


def test_events_do_not_hide_their_junction(simplenet):
    junction = np.bincount(simplenet.edges.ravel()).argmax()
    events = simplenet.project(np.vstack([simplenet.vertices[[junction] * 12], simplenet.grid(per_edge=1).xy]))
    top = tooltips_of(layers_of(sb.fit_lgcp(events, junctions=True, spacing=0.2).explore())[-1])
    assert top["observed"].astype(float).max() == 12
