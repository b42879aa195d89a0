"""Read what the options name, and write the results."""

from __future__ import annotations

import io
from argparse import Namespace
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from .._support.checks import counted, one_of
from ..io import _datasets
from ..io._files import geo_module
from ..io._write import check_output_crs, checked_output, write
from ..io.gis._crs import as_crs
from ..io.gis._read_network import read_network
from ..io.gis._read_points import read_field, read_points
from ..io.writing._replacing import failures_named, writable_file, write_whole
from ..network._field import Field
from ..network._graph import LinearNetwork
from ..network._points import NetworkPoints
from ..network._roads import Roads
from ._flags import flags_for
from ._road_data import counts_by_road

_NETWORK_OPTIONS = (
    "layer",
    "vertices",
    "crs",
    "to_crs",
    "unit",
    "snap",
    "join_ends",
    "join_crossings",
    "level",
    "largest",
)
_POINT_OPTIONS = ("x", "y", "measure", "max_distance", "drop", "encoding", "decimal")


def check_outputs(arguments: Namespace) -> None:
    """Before the work, so that a slip in a name costs nothing."""
    if getattr(arguments, "report", None):
        check_not_an_input(checked_output(arguments.report), arguments)
    if getattr(arguments, "by_road", False):
        if not arguments.output and not hasattr(arguments, "top"):  # the command that also prints its roads
            raise ValueError("--by-road says what to write; name the file with -o")
        if arguments.output and not arguments.output.lower().endswith(".rds"):
            geo_module("geopandas")
    if getattr(arguments, "output", None):
        check_not_an_input(checked_output(arguments.output), arguments)
        if arguments.output_crs not in (None, "source"):
            try:
                as_crs(arguments.output_crs)
            except ValueError:
                raise ValueError(
                    f"--output-crs {arguments.output_crs!r} is not a known system; give 'source', or one such as "
                    "'EPSG:4326'"
                ) from None
    for figure in filter(None, (getattr(arguments, "plot", None), getattr(arguments, "plot_report", None))):
        one_of(writable_file(figure).suffix.lower(), (".png", ".pdf", ".svg"), "the ending of --plot")


def check_not_an_input(output: Path, arguments: Namespace) -> None:
    inputs = [getattr(arguments, name, None) for name in ("network", "data", "points", "at", "vertices")]
    if output.exists() and any(each and Path(each).exists() and output.samefile(each) for each in inputs):
        raise ValueError(f"{output} is one of the inputs; write to another file")


def output_folder(path: str, names: Iterable[str]) -> Path:
    """Make the folder, and try that files of these names can be written in it."""
    folder = Path(path).expanduser()
    with failures_named(f"in the folder {folder}"):
        folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        writable_file(folder / name)
    return folder


def load(arguments: Namespace, quiet: bool = False) -> tuple[LinearNetwork, NetworkPoints | None]:
    """The network, and a dataset's own points."""
    check_outputs(arguments)
    network, points = _network_and_points(arguments, quiet)
    if getattr(arguments, "output", None):
        with flags_for(crs="--output-crs"):
            check_output_crs(network, arguments.output, arguments.output_crs)
    if isinstance(getattr(arguments, "by_road", False), str):
        Roads(network, arguments.by_road)
    return network, points


def _network_and_points(arguments: Namespace, quiet: bool) -> tuple[LinearNetwork, NetworkPoints | None]:
    options = {name: getattr(arguments, name) for name in _NETWORK_OPTIONS}
    if arguments.network in _datasets.NAMES and not Path(arguments.network).is_file():
        if given := [name for name, value in options.items() if value and name != "largest"]:
            raise ValueError(f"--{given[0].replace('_', '-')} applies to files, not to a dataset")
        dataset = _datasets.load(arguments.network)
        return (dataset.network, dataset) if isinstance(dataset, NetworkPoints) else (dataset, None)
    if not Path(arguments.network).exists():
        raise FileNotFoundError(
            f"{arguments.network} is neither a file nor one of the datasets {', '.join(_datasets.NAMES)}"
        )
    return read_network(
        arguments.network, **options, encoding=arguments.encoding, decimal=arguments.decimal, quiet=quiet
    ), None


def _reading_points(read: Callable[..., Any], arguments: Namespace, *leading: Any) -> Any:
    options = {name: getattr(arguments, name) for name in _POINT_OPTIONS}
    for name in ("match", "route", "along"):
        words = getattr(arguments, name) or [None]
        if len(words) > 2:
            raise ValueError(f"--{name} takes one or two names, not {len(words)}")
        options[name] = words[0] if len(words) == 1 else tuple(words) if name == "along" else dict([words])
    with flags_for(crs="--points-crs", layer="--points-layer"):
        return read(*leading, crs=arguments.points_crs, layer=arguments.points_layer, **options)


def points_of(path: str, network: LinearNetwork, arguments: Namespace) -> NetworkPoints:
    return _reading_points(read_points, arguments, path, network)


def is_by_road(arguments: Namespace) -> bool:
    """Whether the measurements belong to whole roads."""
    return arguments.count or (arguments.data == "roads" and not Path(arguments.data).is_file())


def measurements(network: LinearNetwork, arguments: Namespace) -> Field:
    if arguments.count:
        if "value" in arguments.given or arguments.replicate:
            raise ValueError("--count counts the points themselves; leave out --value and --replicate")
        events = points_of(arguments.data, network, arguments)
        data = counts_by_road(events)
        print(f"{counted(len(events), 'event')} counted on {counted(len(data.points), 'road')}")
        return data
    if is_by_road(arguments):
        if arguments.replicate:
            raise ValueError("--replicate applies to a table of points, not to the roads' own values")
        print(data := network.road_middles().to_field(arguments.value))
        return data
    data = _reading_points(read_field, arguments, arguments.data, network, arguments.value, arguments.replicate)
    print(f"{data!r}, up to {data.points.snap_distance.max(initial=0):.4g} {network._unit_label} from the network")
    return data


def sites(network: LinearNetwork, arguments: Namespace) -> NetworkPoints:
    if arguments.at:
        return points_of(arguments.at, network, arguments)
    return network.grid(arguments.per_edge, arguments.spacing)


def save_figure(draw: Callable[[], Any], path: str | Path) -> None:
    """`draw` gives a figure or its axes."""
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    figure, picture = draw().figure, io.BytesIO()
    try:
        figure.savefig(picture, format=Path(path).suffix[1:].lower(), dpi=130, bbox_inches="tight")
    finally:
        plt.close(figure)
    write_whole(path, picture.getvalue())
    print(f"Wrote {path}")


def save(arguments: Namespace, item: Any, draw: Callable[[], Any] | None = None) -> None:
    if getattr(arguments, "output", None):
        write(item, arguments.output, crs=arguments.output_crs, by_road=getattr(arguments, "by_road", False))
        print(f"Wrote {arguments.output}")
    if arguments.plot:
        save_figure(draw or item.plot, arguments.plot)
