"""The command `predict`."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from ..design._readings import Readings
from ..fitting._fit import PARAMETERS, fit
from . import _in_out as in_out
from . import _options as options


def register(commands: Any) -> None:
    summary, example = (
        "fit a model to measurements and map its predictions",
        "chicago field.csv -o map.gpkg --plot map.png",
    )
    parser = options.add_command(commands, "predict", _run, summary, example)
    options.add_network(parser)
    options.add_measurements(parser)
    varying = parser.add_mutually_exclusive_group()
    varying.add_argument("--varying", nargs="+", choices=PARAMETERS, default=PARAMETERS, help="default: all three")
    varying.add_argument("--stationary", action="store_true", help="let no parameter vary")
    parser.add_argument(
        "--nugget",
        type=_nugget,
        metavar="VALUE",
        help="fix it, or name a column of error variances (default: estimate)",
    )
    for name in ("variance", "mean"):
        parser.add_argument(
            f"--{name}", type=options.number_or_estimate, metavar="VALUE", help="fix it (default: estimate)"
        )
    parser.add_argument("--reml", action="store_true", help="maximize the restricted likelihood")
    parser.add_argument(
        "--neighbors", type=options.number_or_name, metavar="N", help="for Vecchia's approximation, or 'all'"
    )
    parser.add_argument("--include-nugget", action="store_true", help="predict new observations, not the field")
    parser.add_argument(
        "--refit", type=int, metavar="FOLDS", help="score by fitting again without each fold of sites: slower, and fair"
    )
    options.add_family(parser)
    options.add_sites(parser)
    options.add_outputs(parser)
    options.add_by_road(parser)


def _nugget(text: str) -> float | str | None:
    return None if text == "estimate" else options.number_or_name(text)


def _run(arguments: Namespace) -> None:
    network, _ = in_out.load(arguments)
    data, sites = in_out.measurements(network, arguments), in_out.sites(network, arguments)
    for name in arguments.covariates or ():
        try:
            Readings.of(data).at(sites).column(name)
        except ValueError:
            raise ValueError(
                f"covariate {name!r} is unknown where to predict; use an edge attribute, or --at points with it"
            ) from None
    if arguments.include_nugget and isinstance(arguments.nugget, str):
        try:
            sites.column(arguments.nugget)
        except ValueError:
            raise ValueError(f"--include-nugget needs the column {arguments.nugget!r} where to predict too") from None
    fitted = fit(
        data,
        arguments.covariates,
        () if arguments.stationary else tuple(arguments.varying),
        options.family_of(arguments),
        arguments.variance,
        arguments.nugget,
        mean=arguments.mean,
        reml=arguments.reml,
        neighbors=arguments.neighbors,
    )
    print(fitted.summary())
    in_out.save(arguments, fitted.predict(sites, include_nugget=arguments.include_nugget))
    try:
        print(fitted.cross_validate(arguments.refit or "sites", refit=arguments.refit is not None))
    except ValueError as error:
        print(f"No cross-validation: {error}")
