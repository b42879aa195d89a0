"""What the map of each kind of object shows, be it static or interactive."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.audience import type_name
from .._support.checks import Array, is_number, one_of
from .._support.wording import listed
from ..network._field import Field
from ..network._graph import LinearNetwork
from ..network._points import NetworkPoints, require_points
from ._categories import MOST_CATEGORIES, is_timeline
from ._scales import at_least_twofold, spans_a_decade

if TYPE_CHECKING:
    from ..patterns.cox._result import CoxFit
    from ..prediction._result import Prediction
    from ..simulation._cox import CoxProcess

EVENT_COLOUR = "crimson"
OBSERVATION_COLOURS = "Oranges"
JUNCTION_LABEL = "expected at a junction"
_ERROR_COLOURS = "magma_r"


class Panel(NamedTuple):
    """A field without replicates, and the options of `Field.plot` that suit it."""

    field: Field
    options: dict[str, Any]


def overridden(defaults: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """A panel's options under the user's. A limit of ours gives way if the user's other limit crosses it."""
    if given.get("log") and defaults.get("vmin") == 0:
        defaults = defaults | {"vmin": None}
    options = defaults | given
    low, high = options.get("vmin"), options.get("vmax")
    if low is not None and high is not None and is_number(low) and is_number(high) and low > high:
        return options | {"vmin": given.get("vmin"), "vmax": given.get("vmax")}
    return options


def line_width(network: LinearNetwork) -> float:
    """In points. Lines are wider if they are few, or if they leave most of the map empty."""
    openness = np.ptp(network.vertices, axis=0).max() / network.lengths.sum()
    return float(np.clip(max(60 / np.sqrt(len(network.edges)), 30 * openness), 0.9, 3))


class Pieces(NamedTuple):
    """Stretches of edges, each from t = low to t = high."""

    edge: Array
    low: Array
    high: Array

    def ends(self, network: LinearNetwork) -> Array:
        """Of shape (pieces, 2, 2)."""
        return np.stack([network.points(self.edge, t).xy for t in (self.low, self.high)], axis=1)


def pieces_of(field: Field, interpolate: bool = True) -> tuple[Pieces, Array]:
    """The stretches to colour, and the value on each. An edge with no site has them only by interpolation."""
    network = field.network
    if not interpolate:
        edge, low, high = field._interpolator.cells()
        kept = ~np.isin(edge, field._interpolator.bare_edges)
        return Pieces(edge[kept], low[kept], high[kept]), field._interpolator.knot_values(field.values.T)[kept].T
    if len(np.unique(field.points.edge)) < len(network.edges):
        grid = network.grid()
        grid = grid[field._interpolator.covered_edges[grid.edge]]
        field = Field(grid, field(grid))
    return Pieces(*field._interpolator.cells()), field._interpolator.knot_values(field.values.T).T


def _means_within(groups: Array, values: Array) -> Array:
    """For each value, the mean of the known ones in its group."""
    return pd.Series(values).groupby(groups).transform("mean").to_numpy()


def means_by_place(points: NetworkPoints, values: Array) -> Array:
    """For each point, the mean of the known values at its place. Otherwise the last dot would hide the others."""
    return _means_within(points._site, values) if points._has_repeats else values


def means_along_lines(points: NetworkPoints, values: Array) -> Array:
    """The same for lines. A field may jump at a junction, so each edge there keeps the values that it has."""
    if not points._has_repeats:
        return values
    own = _means_within(pd.factorize(points._keys)[0], values)
    return np.where(np.isnan(own), means_by_place(points, values), own)


def style_of(field: Field, style: str | None, choices: tuple[str, ...]) -> str:
    """By default, colour if most edges have a site."""
    if style is None:
        return "colour" if 2 * len(np.unique(field.points.edge)) >= len(field.network.edges) else "points"
    return one_of("colour" if style == "color" else style, choices, "style")


def label_of(field: Field, replicate: int, name: str | None = None) -> str:
    name = name or field.name or "value"
    if field.values.ndim == 1:
        return str(name)
    field.replicate(replicate)  # for its error, if there is no such replicate
    return f"{name}, replicate {replicate}" if field._labels is None else f"{name}, {field._labels[replicate]}"


def is_quantity(column: pd.Series) -> bool:
    """Whether a column is for a colour bar, and not for a key of categories."""
    return column.dtype.kind in "iuf"


def only_mark(points: NetworkPoints) -> str | None:
    """The mark to colour by when none is chosen."""
    marks = points._marks
    if marks is None or marks.shape[1] != 1:
        return None
    column = marks.iloc[:, 0]
    is_usable = is_quantity(column) or is_timeline(column) or column.astype(str).nunique() <= MOST_CATEGORIES
    return marks.columns[0] if is_usable else None


class Observations(NamedTuple):
    """What is drawn on top of a map."""

    points: NetworkPoints
    values: Array | None = None
    label: str = "observations"
    shares_scale: bool = False


def observations_among(
    network: LinearNetwork, options: Mapping[str, Any], names: tuple[str | None, ...] = (), mapped: Field | None = None
) -> Observations | None:
    """Those among a user's options, whose label is one more name of the map's variable."""
    if options.get("label"):
        names = (*names, options["label"])
    return observations_on(network, options.get("observations"), names, options.get("replicate", 0), mapped)


def observations_on(
    network: LinearNetwork,
    given: object,
    names: tuple[str | None, ...] = (),
    replicate: int = 0,
    mapped: Field | None = None,
) -> Observations | None:
    """The argument `observations`, checked. They share the `mapped` field's scale if they have one of `names`."""
    if given is None or given is False:
        return None
    if isinstance(given, Observations):
        return given
    if given is True:
        raise ValueError("observations=True is for a fit, which has its own data; give a Field or NetworkPoints")
    if not isinstance(given, Field | NetworkPoints):
        raise TypeError(f"observations must be a Field or NetworkPoints, not {type_name(given)}")
    require_points(given.points if isinstance(given, Field) else given, "observations", network)
    if isinstance(given, NetworkPoints):
        marks = pd.DataFrame() if given._marks is None else given._marks
        name = next((name for name in names if name in marks and is_quantity(marks[name])), None)
        if name is None:
            return Observations(given)
        given = Field(given, name)
    shares_scale = given.name in names
    if given.values.ndim == 2 and mapped is not None:
        replicate = _matching_replicate(given, mapped, replicate, shares_scale)
    label = label_of(given, replicate, f"observed {given.name or 'value'}")
    chosen = given.replicate(replicate) if given.values.ndim == 2 else given
    return Observations(chosen.points, means_by_place(chosen.points, chosen.values), label, shares_scale)


def _matching_replicate(observed: Field, mapped: Field, replicate: int, shares_scale: bool) -> int:
    """The position among the observations of the replicate that is mapped: by label, if both have them."""
    # Dots with a colour bar of their own say which replicate they are. These would not.
    if mapped.values.ndim == 1 and shares_scale and len(observed.values) > 1:
        raise ValueError("the observations have replicates, and the map has none; choose one with .replicate()")
    if mapped._labels is None or observed._labels is None:
        return replicate
    mapped.replicate(replicate)  # for its error, if there is no such replicate
    label = mapped._labels[replicate]
    (found,) = np.nonzero([each == label for each in observed._labels])
    if not len(found):
        known = listed(map(_label_text, observed._labels))
        raise ValueError(
            f"the map shows the replicate {_label_text(label)}, but the observations have only {known}; "
            "map another, or leave them out"
        )
    return int(found[0])


def _label_text(label: Hashable) -> str:
    """Quotes tell the text "2019" from the number."""
    return repr(label) if isinstance(label, str) else str(label)


def on_scale(values: Array, log: bool, of_map: Array) -> Array:
    """Observations for the map's scale. On a log scale, a count of zero takes the lowest colour."""
    known = of_map[~np.isnan(of_map)]
    if not log or not len(known):
        return values
    return np.where(values <= 0, values[values > 0].min(initial=known.min()), values)


def is_skewed(prediction: Prediction, field: Field) -> bool:
    """Whether a field of this prediction needs a log scale."""
    return "_latent" in vars(prediction) and spans_a_decade(field.values)


def prediction_names(prediction: Prediction) -> tuple[str | None, ...]:
    """Those that observations of the predicted quantity have."""
    return (prediction._quantity,)


def prediction_panels(prediction: Prediction, replicate: int) -> tuple[Panel, Panel]:
    """The mean and its standard error."""
    mean, sd, quantity = prediction.mean, prediction.sd, prediction._quantity
    label = label_of(mean, replicate, f"predicted {quantity}" if quantity else "prediction")
    of_mean = {"label": label, "log": is_skewed(prediction, mean)}
    of_sd = {
        "label": f"standard error of {quantity}" if quantity else "standard error",
        "log": is_skewed(prediction, sd),
        "cmap": _ERROR_COLOURS,
    }
    own_sd = sd.replicate(replicate) if sd.values.ndim == 2 else sd
    return Panel(mean.replicate(replicate), of_mean), Panel(own_sd, of_sd)


def _per_length(network: LinearNetwork) -> str:
    unit = network.unit
    return "per unit of length" if unit is None or unit.multiplier != 1 else f"per {unit.singular}"


def cox_panels(prediction: Prediction, type: Hashable) -> tuple[Panel, Panel]:
    """A Cox fit's intensity and its relative error."""
    points = prediction.mean.points
    # Where nothing can happen the network stays grey, which leaves a log scale for the rest.
    mean = np.where(prediction.mean.values > 0, prediction.mean.values, np.nan)
    error = prediction.sd.values / mean
    label = f"events {_per_length(prediction.network)}"
    of_mean = {"label": label if type is None else f"{type}, {label}", "log": True, "cmap": "viridis"}
    of_error = {"label": "standard error, over the intensity", "log": False, "cmap": _ERROR_COLOURS}
    return _twofold_panel(Field(points, mean), of_mean), _twofold_panel(Field(points, error), of_error)


def _twofold_panel(field: Field, options: dict[str, Any]) -> Panel:
    vmin, vmax = at_least_twofold(field.values)
    return Panel(field, options | {"vmin": vmin, "vmax": vmax})


def events_of(cox: CoxFit, type: Hashable) -> NetworkPoints:
    return cox.points[np.isin(cox._model.type_codes, cox._codes(type))]


def process_panel(process: CoxProcess) -> Panel:
    """The total intensity of a simulated process."""
    parts = process.intensity if isinstance(process.intensity, tuple) else (process.intensity,)
    total = Field(parts[0].points, sum(part.values for part in parts))
    scale = {"log": True} if _is_log_normal(total.values) else {"vmin": 0}
    return Panel(total, {"label": f"intensity {_per_length(total.network)}", **scale})


def _is_log_normal(values: Array) -> bool:
    """Whether the logarithms are about symmetric. Those of an intensity that falls towards zero have a long tail."""
    if values.min() <= 0:
        return False
    low, middle, high = np.quantile(np.log(values), [0, 0.5, 1])
    return bool(middle - low < 2 * (high - middle))
