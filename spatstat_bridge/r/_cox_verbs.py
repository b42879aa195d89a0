"""What the R package can ask for about Cox fits."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..network._field import Field
from ..network._points import NetworkPoints
from ..patterns.cox._fit import fit_lgcp
from ..patterns.cox._result import CoxFit, restore_cox_fit
from ..prediction._result import Prediction
from ..responses._latent import Latent
from ..responses._links import Exponential
from . import _descriptions as described
from ._gis_verbs import _by_road, _restore_rows
from ._verbs import _as_image, _for_r, _prediction, _processes_for_r, verb


def _arguments(description: dict[str, Any]) -> dict[str, Any]:
    """R has made the formula's columns, and left the events only the mark with their types."""
    copied = "points", "covariates", "spacing", "resolution", "junctions", "neighbors"
    return {name: description.get(name) for name in copied} | {
        "formula": None,
        "types": None,
        "kernel": described.kernel(description["kernel"]),
        "varying": dict(description["varying"]),
        "exposure": described.parameter(description.get("exposure")),
        "max_iterations": description["max_iterations"],
    }


def restored(description: dict[str, Any]) -> CoxFit:
    limit = {"max_iterations": int(description["max_iterations"])}
    return restore_cox_fit(_arguments(description) | limit, description["state"])


@verb
def _fit_lgcp(description: dict[str, Any]) -> dict[str, Any]:
    cox = fit_lgcp(**_arguments(description))
    return {
        "state": cox._state(),
        "coefficients": cox.coefficients,
        "vcov": cox._fit._mean_covariance,
        "parameters": cox.parameters,
        "report": {name: getattr(cox, name) for name in ("log_likelihood", "converged", "spacing", "resolution")}
        | {"df": cox.degrees_of_freedom, "has_field": cox._estimate.has_field},
    }


@verb
def _cox_summary(fit: Any) -> dict[str, Any]:
    summary = restored(fit).summary()
    return {"coefficients": summary.table, "tests": summary.tests, "text": str(summary)}


@verb
def _cox_intervals(fit: Any, level: float) -> Any:
    return restored(fit).confidence_intervals(level).to_numpy()


def _trend(cox: CoxFit, points: NetworkPoints, type: Any) -> Prediction:
    """What the covariates alone explain, with the coefficients' error by the delta method."""
    codes = cox._codes(type)
    targets = cox._posterior.targets(points, codes)
    rates = cox._posterior.explained(targets).reshape(-1, len(codes))
    mean = rates.sum(axis=1)
    shares = rates / np.where(mean == 0, 1, mean)[:, None]
    slopes = (shares[:, :, None] * targets.design.reshape(*rates.shape, targets.design.shape[-1])).sum(axis=1)
    of_logarithm = ((slopes @ cox._fit._solution.mean_covariance) * slopes).sum(axis=1) + 0 * mean
    latent = Latent(Exponential(), np.log(mean, out=np.full(len(mean), -1e4), where=mean != 0), of_logarithm)
    return Prediction(Field(points, mean), Field(points, mean**2 * of_logarithm))._attach(_latent=latent)


@verb
def _cox_predict(fit: Any, points: NetworkPoints, kind: str, types: list[Any], control: Any, **options: Any) -> Any:
    """One prediction for each of `types`, in which None stands for them all together."""
    cox = restored(fit)
    if kind == "probability":
        chances = cox.type_probabilities(points)
        chosen = (chances.replicate(cox._model.code_of(each)) for each in types)
        return [{"estimate": _for_r(each, options["image"])[0]} for each in chosen]

    def predicted(type: Any) -> Prediction:
        if kind == "relative":
            return cox.relative_risk(points, type, control)
        return _trend(cox, points, type) if kind == "trend" else cox.predict(points, type)

    return [_prediction(predicted(each), **options) for each in types]


@verb
def _cox_residuals(fit: Any, types: list[Any], image: Any, **options: Any) -> Any:
    cox = restored(fit)
    return [_as_image(cox.residuals(each, **options), image) for each in types]


@verb
def _cox_simulate(fit: Any, image: Any, **options: Any) -> Any:
    return _processes_for_r(restored(fit).simulate(**options), image)


@verb
def _cox_pair_correlation(fit: Any, r: Any) -> Any:
    return restored(fit).pair_correlation(np.atleast_1d(r))


@verb
def _cox_expected_counts(fit: Any, rows: Any, **options: Any) -> pd.DataFrame:
    cox = restored(fit)
    _restore_rows(cox.network, rows)
    return cox.expected_counts(**options).reset_index(drop=True)


@verb
def _cox_by_road(fit: Any, grouping: dict[str, Any], **options: Any) -> Any:
    return _by_road(restored(fit), **grouping, **options)


@verb
def _cox_junction_counts(fit: Any, **options: Any) -> pd.DataFrame:
    return restored(fit).junction_counts(**options).reset_index(drop=True)


@verb
def _cox_cross_validate(fit: Any, **options: Any) -> dict[str, Any]:
    result = restored(fit).cross_validate(**options)
    return {name: getattr(result, name) for name in ("gain", "standard_error", "gains", "type_gains")}
