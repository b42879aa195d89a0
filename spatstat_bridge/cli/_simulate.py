"""The command `simulate`."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import numpy as np

from .._support.checks import counted
from ..covariance._model import Covariance
from ..network._points import concatenate
from ..simulation._cox import simulate_lgcp
from ..simulation._gaussian import METHODS, simulate
from . import _in_out as in_out
from . import _options as options

_BASELINE = 0.002
_EDGES_IN_DEFAULT_A = 2


def register(commands: Any) -> None:
    summary, example = (
        "simulate a Gaussian field or a Cox process",
        "chicago --a 100 --seed 1 -o field.csv --plot field.png",
    )
    parser = options.add_command(commands, "simulate", _run, summary, example)
    options.add_network(parser)
    varying: dict[str, Any] = {"type": options.number_or_name, "metavar": "VALUE"}
    parser.add_argument("--a", **varying, help="a number or an edge attribute (default: twice the mean edge length)")
    parser.add_argument("--variance", **varying, default=1.0, help="likewise (default: 1)")
    parser.add_argument("--nugget", **varying, default=0.0, help="likewise (default: 0)")
    options.add_family(parser)
    parser.add_argument("--cox", action="store_true", help="give the points of a log Gaussian Cox process")
    parser.add_argument("--baseline", **varying, help=f"its events per unit length (default: {_BASELINE})")
    options.add_sites(parser)
    parser.add_argument("--size", type=int, metavar="N", help="the number of replicates")
    parser.add_argument("--method", choices=METHODS, default="auto", help="default: exact if cheap, else spectral")
    parser.add_argument("--copies", type=int, metavar="N", help="for the fast methods")
    options.add_seed(parser)
    options.add_jobs(parser)
    options.add_outputs(parser)
    options.add_by_road(parser)
    options.add_point_reading(parser)


def _parameter(value: Any) -> Any:
    return (lambda points: points.column(value)) if isinstance(value, str) else value


def _run(arguments: Namespace) -> None:
    if arguments.baseline is not None and not arguments.cox:
        raise ValueError("--baseline applies only with --cox")
    if arguments.by_road and arguments.cox:
        raise ValueError("--by-road applies to a field, not to the events of --cox")
    network, _ = in_out.load(arguments)
    a = _EDGES_IN_DEFAULT_A * network.lengths.mean() if arguments.a is None else _parameter(arguments.a)
    model = Covariance(a, _parameter(arguments.variance), options.family_of(arguments), _parameter(arguments.nugget))
    print(model)
    sites = in_out.sites(network, arguments)
    shared = {"method": arguments.method, "copies": arguments.copies, "rng": arguments.seed, "n_jobs": arguments.jobs}
    if not arguments.cox:
        print(field := simulate(model, sites, arguments.size, **shared))
        in_out.save(arguments, field)
        return
    baseline = _BASELINE if arguments.baseline is None else _parameter(arguments.baseline)
    processes = simulate_lgcp(model, sites, baseline, size=1 if arguments.size is None else arguments.size, **shared)
    events = concatenate([each.points for each in processes])
    if arguments.size is not None:
        events = events.with_marks(
            {"replicate": np.repeat(np.arange(len(processes)), [len(each.points) for each in processes])}
        )
    print(f"{counted(len(events), 'event')} in {counted(len(processes), 'realization')}")
    in_out.save(arguments, events, processes[0].plot)
