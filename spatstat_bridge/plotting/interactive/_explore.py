"""The layers that `explore` gives each kind of object."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from ..._support.audience import literal, type_name
from ..._support.checks import Array
from ..._support.optional import optional_module
from ...fitting._result import Fit
from ...io.gis._report import NetworkReport
from ...network._field import Field
from ...network._graph import LinearNetwork
from ...network._points import NetworkPoints
from ...patterns.cox._result import CoxFit
from ...prediction._result import Prediction
from ...simulation._cox import CoxProcess
from .. import _contents as contents
from .._contents import EVENT_COLOUR, Observations, Panel
from .._report_keys import component_keys, kind_keys
from . import _paints as paints
from ._layers import Layers, require_room

if TYPE_CHECKING:
    import folium

_SCALE = ("label", "cmap", "vmin", "vmax", "log")
_OF_FIELDS = (*_SCALE, "observations", "style")
_FEWER_SITES = "use a coarser grid"

Options = dict[str, Any]  # those of `explore` that were given


def explore(
    subject: Any, m: folium.Map | None, tiles: Any, tooltip: Sequence[Hashable] | None, **arguments: Any
) -> folium.Map:
    options = {name: value for name, value in arguments.items() if value is not None}
    draw, allowed = next(entry for kind, entry in _KINDS.items() if isinstance(subject, kind))
    if unused := [name for name in options if name not in allowed]:
        raise ValueError(f"the map of a {type_name(subject)} has no use for {' or '.join(unused)}; leave that out")
    optional_module("folium", "maps")
    from ._page import Drawing, map_for

    layers = Layers(_network_of(subject), tooltip)
    m = map_for(layers.frame, m, tiles)
    draw(layers, subject, options)
    m.add_child(Drawing(layers.description(), layers.frame))
    return m


def _network_of(subject: Any) -> LinearNetwork:
    if isinstance(subject, LinearNetwork):
        return subject
    return subject.points.network if isinstance(subject, CoxProcess) else subject.network


def _network(layers: Layers, network: LinearNetwork, options: Options) -> None:
    observations, mark = contents.observations_among(network, options), options.get("mark")
    if mark is None:
        layers.add_edges(_plain(options, "network", "0.25"), 2)
    else:
        column = network.points(np.arange(len(network.edges)), 0.5).column(mark)
        layers.add_edges(paints.of_column(column, **{"label": str(mark)} | _scale(options)), layers.line_width)
    _add_observations(layers, observations)


def _points(layers: Layers, points: NetworkPoints, options: Options) -> None:
    require_room(len(points), "point", "map some of them")
    observations = contents.observations_among(points.network, options)
    _add_background(layers)
    _add_marked(layers, points, options, "points")
    _add_observations(layers, observations)


def _field(layers: Layers, field: Field, options: Options) -> None:
    require_room(len(field.points), "site", _FEWER_SITES)
    replicate = options.get("replicate", 0)
    panel = Panel(field.replicate(replicate), {"label": contents.label_of(field, replicate)})
    _add_panels(layers, [panel], {}, options, contents.observations_among(field.network, options, (field.name,), field))


def _prediction(layers: Layers, prediction: Prediction, options: Options) -> None:
    require_room(len(prediction.mean.points), "site", _FEWER_SITES)
    replicate = options.get("replicate", 0)
    panels = contents.prediction_panels(prediction, replicate)
    names = contents.prediction_names(prediction)
    observations = contents.observations_among(prediction.network, options, names, prediction.mean)
    _add_panels(layers, panels, _interval(prediction, replicate), options, observations)


def _fit(layers: Layers, fit: Fit, options: Options) -> None:
    grid = fit.network.grid()
    require_room(len(grid), "site", "predict on a coarser grid, and explore that")
    given = options.get("observations", True)
    try:
        prediction = fit.predict(grid)
    except ValueError as error:
        raise ValueError(
            f"a fit is mapped by predicting on the network's grid, and there {error}. Call predict() with points "
            "that have the covariates, and explore its result"
        ) from error
    _prediction(layers, prediction, options | {"observations": fit.data if given is True else given})


def _cox_fit(layers: Layers, cox: CoxFit, options: Options) -> None:
    type: Hashable = options.get("type")
    events, given = contents.events_of(cox, type), options.get("observations", True)
    if given is True:
        require_room(len(events), "event", f"set observations={literal(False)}")
    require_room(len(cox._points(None)), "cell", "fit with a longer spacing")
    observations = None if given is True else contents.observations_among(cox.network, options)
    prediction = cox.predict(type=type)
    _add_panels(layers, contents.cox_panels(prediction, type), _interval(prediction, 0), options, observations)
    if given is True:
        layers.add_dots(events, [paints.plain("events", EVENT_COLOUR)], largest=7)
    if cox._model.radius is not None:  # on top, or events would hide the worst junctions' tooltips
        _add_junctions(layers, cox, type)


def _cox_process(layers: Layers, process: CoxProcess, options: Options) -> None:
    panel = contents.process_panel(process)
    require_room(len(panel.field.points), "site", _FEWER_SITES)
    _add_panels(layers, [panel], {}, options, contents.observations_among(layers.network, options))
    _add_marked(layers, process.points, {}, "events", largest=8)


def _report(layers: Layers, report: NetworkReport, options: Options) -> None:
    observations = contents.observations_among(report.network, options)
    codes, colours, keys = component_keys(report.network)
    paint = {"label": "components", "palette": [to_hex(each) for each in colours], "codes": codes.tolist()}
    layers.add_edges(paint | {"keys": keys}, 3)
    for key in kind_keys(report.places):
        layers.add_dots(key.places, [paints.plain(key.label, key.colour)])["marker"] = key.marker
    _add_observations(layers, observations)


_KINDS: dict[type, tuple[Any, tuple[str, ...]]] = {
    LinearNetwork: (_network, (*_SCALE, "observations", "mark")),
    NetworkPoints: (_points, (*_SCALE, "observations", "mark")),
    Field: (_field, (*_OF_FIELDS, "replicate")),
    Prediction: (_prediction, (*_OF_FIELDS, "replicate")),
    Fit: (_fit, (*_OF_FIELDS, "replicate")),
    CoxFit: (_cox_fit, (*_OF_FIELDS, "type")),
    CoxProcess: (_cox_process, _OF_FIELDS),
    NetworkReport: (_report, ("observations",)),
}


def _scale(options: Options) -> Options:
    return {name: options[name] for name in _SCALE if name in options}


def _plain(options: Options, label: str, colour: str) -> paints.Paint:
    if unused := [name for name in _scale(options) if name != "label"]:
        raise ValueError(f"there is nothing for {' or '.join(unused)} to colour; name a column in mark")
    return paints.plain(options.get("label", label), colour)


def _interval(prediction: Prediction, replicate: int) -> dict[str, Array]:
    lower, upper = (end.replicate(replicate).values for end in prediction.interval(0.95))
    return {"95% interval, from": lower, "95% interval, to": upper}


def _add_background(layers: Layers) -> None:
    layers.add_edges(paints.plain("network", "0.6"), 1)["background"] = True


def _add_marked(layers: Layers, points: NetworkPoints, options: Options, label: str, largest: float = 11) -> None:
    mark = options.get("mark", contents.only_mark(points))
    if mark is None:
        layers.add_dots(points, [_plain(options, label, EVENT_COLOUR)], largest=largest)
        return
    column, results = points.column(mark), []
    if mark != "marks":
        label = str(mark)
    if contents.is_quantity(column) and points._has_repeats:
        column = pd.Series(contents.means_by_place(points, column.to_numpy(float, na_value=np.nan)))
        results = [(_of_places("value" if mark == "marks" else label, points), column.to_numpy())]
    paint = paints.of_column(column, **{"label": label} | _scale(options))
    if "keys" in paint and points._has_repeats:
        paint["codes"], tally = paints.commonest_by_place(paint, points._site)
        results = [(f"{mark}, all at this place", tally)]
    layers.add_dots(points, [paint], results, largest)


def _of_places(label: str, points: NetworkPoints) -> str:
    return f"{label}, mean at this place" if points._has_repeats else label


def _of_lines(label: str, points: NetworkPoints) -> str:
    return f"{label}, mean of any repeats" if len(np.unique(points._keys)) < len(points) else label


def _add_panels(
    layers: Layers,
    panels: Sequence[Panel],
    extra: dict[str, Array],
    options: Options,
    observations: Observations | None,
) -> None:
    """One layer that shows any one of the panels. The user's scale is for the first, and `extra` for the tooltip."""
    main = panels[0].field
    scales = [contents.overridden(panels[0].options, _scale(options)), *(panel.options for panel in panels[1:])]
    scales = [_scale(each) for each in scales]
    columns = np.array([*(panel.field.values for panel in panels), *extra.values()])
    style = contents.style_of(main, options.get("style"), ("colour", "points"))
    pieces = None
    if style == "colour" and len(main.points):
        columns = np.array([contents.means_along_lines(main.points, values) for values in columns])
        pieces, columns = contents.pieces_of(Field(main.points, columns), main._fills_maps)
    else:
        columns = np.array([contents.means_by_place(main.points, values) for values in columns])

    sharing, observed_paint = None, None
    if observations is not None and observations.values is not None and observations.shares_scale:
        sharing = contents.on_scale(observations.values, scales[0].get("log", False), columns[0])
        observed_paint = paints.continuous(sharing, **scales[0], sharing=columns[0]) | {"label": observations.label}
    ways = [paints.continuous(columns[0], **scales[0], sharing=sharing)]
    ways += [paints.continuous(values, **scale) for values, scale in zip(columns[1:], scales[1:], strict=False)]
    main_name = (_of_places if pieces is None else _of_lines)(ways[0]["label"], main.points)
    names = [main_name, *(way["label"] for way in ways[1:]), *extra]
    results = list(zip(names, columns, strict=True))
    if pieces is not None and (is_bare := np.isin(pieces.edge, main._interpolator.bare_edges)).any():
        results.append(("taken from", np.where(is_bare, "other edges, by interpolation", "sites on this edge")))

    _add_background(layers)
    if pieces is None:
        layers.add_dots(main.points, ways, results)
    else:
        layers.add_lines(pieces, ways, results)
    _add_observations(layers, observations, observed_paint)


def _add_observations(layers: Layers, observations: Observations | None, shared: paints.Paint | None = None) -> None:
    """`shared` paints them on the scale of the layer below."""
    if observations is None:
        return
    points, values, label, _ = observations
    if values is None:
        layers.add_dots(points, [paints.plain(label, EVENT_COLOUR)], largest=8)
    else:
        paint = shared or paints.continuous(values, label, contents.OBSERVATION_COLOURS)
        layers.add_dots(points, [paint], [(_of_places(label, points), values)])["sharesScale"] = shared is not None


def _add_junctions(layers: Layers, cox: CoxFit, type: Hashable) -> None:
    table = cox.junction_counts(type=type)
    places = cox.network.project(table[["x", "y"]].to_numpy())
    label = contents.JUNCTION_LABEL
    names = {label: "expected", "95% interval, from": "lower", "95% interval, to": "upper", "observed": "observed"}
    results = [(name, table[column].to_numpy()) for name, column in names.items()]
    paint = paints.continuous(table["expected"].to_numpy(), label, "Reds")
    layers.add_dots(places, [paint], results, largest=13)["marker"] = "D"
