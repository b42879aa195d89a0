"""The command `estimate`."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from ..design._formula import covariates_with_formula
from ..local._fit import fit_local
from ..local._weights import CompactWeights, GaussianWeights, NeighborWeights
from . import _in_out as in_out
from . import _options as options

_WEIGHTS: dict[str, Any] = {"neighbors": NeighborWeights, "compact": CompactWeights, "gaussian": GaussianWeights}


def register(commands: Any) -> None:
    example = "chicago field.csv --variance 1 --bandwidth 100 -o local.csv --plot a.png"
    parser = options.add_command(commands, "estimate", _run, "estimate the covariance locally", example)
    options.add_network(parser)
    options.add_measurements(parser)
    parser.add_argument("--weights", choices=_WEIGHTS, default="neighbors", help="default: neighbors")
    parser.add_argument("--bandwidth", type=float, help="a count of neighbours, or a length (default: cross-validated)")
    fixed: dict[str, Any] = {"type": options.number_or_estimate, "metavar": "VALUE"}
    parser.add_argument("--variance", **fixed, help="a number, or 'estimate' (the default)")
    parser.add_argument("--nugget", **fixed, default=0.0, help="a number, or 'estimate' (default: 0)")
    parser.add_argument("--mean", **fixed, help="a number, or 'estimate' (the default)")
    parser.add_argument("--separate", action="store_true", help="fit each replicate alone")
    options.add_family(parser)
    options.add_sites(parser)
    options.add_jobs(parser)
    options.add_outputs(parser)


def _run(arguments: Namespace) -> None:
    options.require_once(arguments, "formula")
    network, _ = in_out.load(arguments)
    data, formula = in_out.measurements(network, arguments), arguments.formula and arguments.formula[0]
    chosen = any(each is not None for each in (arguments.at, arguments.per_edge, arguments.spacing))
    local = fit_local(
        data,
        in_out.sites(network, arguments) if chosen else None,
        _WEIGHTS[arguments.weights](arguments.bandwidth),
        options.family_of(arguments),
        arguments.variance,
        arguments.nugget,
        pool=not arguments.separate,
        mean=arguments.mean,
        covariates=covariates_with_formula(formula, arguments.covariates, data),
        n_jobs=arguments.jobs,
    )
    print(local)
    in_out.save(arguments, local)
