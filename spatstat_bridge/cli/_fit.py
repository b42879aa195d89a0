"""The command `fit`."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from . import _in_out as in_out
from . import _models as models
from . import _options as options


def register(commands: Any) -> None:
    summary = "fit a model and validate it; -o and --plot give the held-out predictions"
    example = 'chicago field.csv --kernel "whittle_matern(alpha=2)" --formula "x + y" --stationary --plot checks.png'
    parser = options.add_command(commands, "fit", _run, summary, example)
    options.add_network(parser)
    options.add_measurements(parser)
    models.add_model(parser)
    models.add_refit(parser)
    options.add_seed(parser)
    options.add_jobs(parser)
    options.add_outputs(parser)


def _run(arguments: Namespace) -> None:
    if arguments.seed is not None and arguments.refit is None:
        raise ValueError("--seed applies only with --refit")
    network, _ = in_out.load(arguments)
    model = models.model_of(network, arguments)
    fitted = model.fitted_to(in_out.measurements(network, arguments))
    print(fitted.summary())
    print(validation := models.validated(fitted, arguments))
    in_out.save(arguments, validation)
