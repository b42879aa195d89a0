"""Python objects from the plain lists in which R keeps families, weights, models and fits."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..covariance._euclidean import Euclidean
from ..covariance._families import FAMILIES, Family
from ..covariance._grouped import Grouped
from ..covariance._kernel import Kernel
from ..covariance._mixture import Mixture
from ..covariance._model import Covariance
from ..covariance._multivariate import MultivariateCovariance
from ..covariance._resistance import Resistance
from ..covariance._sum import SummedKernel
from ..covariance._tail_up import TailUp
from ..covariance._whittle_matern import WhittleMatern
from ..fitting._result import Fit, restore_fit
from ..local._weights import CompactWeights, GaussianWeights, NeighborWeights
from ..network._field import Field
from ..network._points import NetworkPoints
from ..responses._choices import Binomial, LogNormal, NegativeBinomial, Poisson
from ._by_position import FieldByPosition, FittedByPosition, TailUpByFunction
from ._crossing import RFunction

_WEIGHTS = {"compact": CompactWeights, "gaussian": GaussianWeights, "neighbor": NeighborWeights}
_KERNELS = {kind._name: kind for kind in (Resistance, WhittleMatern, TailUp, Euclidean, Grouped)}
_RESPONSES = {"lognormal": LogNormal, "poisson": Poisson, "negative_binomial": NegativeBinomial, "binomial": Binomial}


def of_numbers(function: RFunction) -> Any:
    return lambda numbers: np.atleast_1d(function._peer.evaluate(function, np.asarray(numbers, dtype=float)))


class _Distribution:
    """R's quantile and density functions, with as much of a scipy distribution as we ask for."""

    def __init__(self, quantile: RFunction, density: Any = None) -> None:
        self.ppf, self._density = of_numbers(quantile), density

    def rvs(self, size: tuple[int, ...], random_state: np.random.Generator) -> Any:
        return self.ppf(random_state.random(size).ravel()).reshape(size)

    def logpdf(self, x: Any) -> Any:
        return np.log(of_numbers(self._density)(x.ravel())).reshape(x.shape)

    def isf(self, tail: Any) -> Any:
        return self.ppf(1 - tail)

    def support(self) -> Any:
        return self.ppf([0.0, 1.0])

    def cdf(self, _: float) -> float:
        return float(self.ppf([1e-9])[0] <= 0)


def family(description: dict[str, Any]) -> Family:
    parameters = description["parameters"]
    if description["name"] != "mixture":
        return FAMILIES[description["name"]](**parameters)
    measure = parameters["measure"]
    return Mixture(_Distribution(measure) if isinstance(measure, RFunction) else measure, parameters.get("weights"))


def density(description: Any) -> _Distribution | None:
    if description is None:
        return None
    if not isinstance(description, dict) or set(description) != {"quantile", "density"}:
        raise ValueError("density must be a list of two functions, as in list(quantile = qcauchy, density = dcauchy)")
    return _Distribution(**description)


def weights(description: Any) -> Any:
    if description is None or isinstance(description, RFunction):
        return description and of_numbers(description)
    return _WEIGHTS[description["name"]](description.get("bandwidth"))


def described_weights(chosen: Any) -> dict[str, Any] | None:
    for name, kind in _WEIGHTS.items():
        if isinstance(chosen, kind):
            return {"name": name, "bandwidth": float(next(iter(vars(chosen).values())))}
    return None


def parameter(description: Any) -> Any:
    """A marked lpp is a Field on its points, and a list is a parameter of a fit. Any may be on another network."""
    if isinstance(description, NetworkPoints):
        marks = description.marks
        if marks is None or marks.shape[1] != 1:
            raise ValueError("an lpp that gives a parameter must have one column of numeric marks")
        return FieldByPosition(description, marks.iloc[:, 0])
    if isinstance(description, Field):
        return FieldByPosition(**description._arguments())
    if isinstance(description, RFunction):
        return RFunction(description.handle, None, description._peer)  # R reads a linfun by position itself
    if isinstance(description, dict) and "fit" in description:
        return FittedByPosition(fit(description["fit"]), description["parameter"])
    return description


def kernel(description: dict[str, Any]) -> Kernel:
    """The constructor's name and arguments, or the terms of a sum."""
    if description["kernel"] == "sum":
        return SummedKernel(map(kernel, description["terms"]))
    arguments = description["arguments"] or {}
    made: dict[str, Any] = {
        name: family(each) if name == "family" else parameter(each) for name, each in arguments.items()
    }
    kind: Any = TailUpByFunction if isinstance(made.get("weight"), RFunction) else _KERNELS[description["kernel"]]
    return kind(**made)


def response(description: dict[str, Any] | None) -> Any:
    return description and _RESPONSES[description["name"]](**description["arguments"] or {})


def model(description: dict[str, Any]) -> Any:
    if "kernel" in description:
        made = kernel(description)
        return made.with_nugget(parameter(description["nugget"])) if "nugget" in description else made
    if "components" in description:
        components = [model(each) for each in description["components"]]
        names = description.get("names")
        return MultivariateCovariance(
            components, description["beta"], None if names is None else list(np.atleast_1d(names))
        )
    parts = {name: parameter(description.get(name)) for name in ("a", "variance", "b", "nugget")}
    return Covariance(family=family(description["family"]), **parts)


def data(description: dict[str, Any]) -> Field:
    """R has a column for each replicate."""
    values = np.asarray(description["values"], dtype=float).T
    readings = {name: each.T for name, each in description.get("readings", {}).items()} or None
    values = values[0] if len(values) == 1 else values
    return Field(description["points"], values, labels=description.get("labels"), readings=readings)


def _of_readings(description: Any, observed: Field) -> Any:
    """A column of marks for each replicate is matched by name, if the names are those of the replicates."""
    marks = description.marks if isinstance(description, NetworkPoints) else None
    if marks is None or marks.shape[1] == 1:
        return parameter(description)
    named = observed.labels is not None and observed.labels.isin(marks.columns).any()
    return FieldByPosition(description, marks.T, labels=marks.columns if named else None)


def fit_arguments(description: dict[str, Any]) -> dict[str, Any]:
    # Format 1 had the one kernel's arguments among the rest.
    former = {
        "kernel": "resistance",
        "arguments": {name: description.get(name) for name in ("a", "variance", "family")},
    }
    observed = data(description["data"])
    return {
        "data": observed,
        "covariates": description.get("covariates"),
        "varying": dict(description["varying"]),
        "kernel": kernel(description.get("kernel", former)),
        "reml": description["reml"],
        "response": response(description.get("response")),
    } | {name: _of_readings(description.get(name), observed) for name in ("nugget", "mean")}


def fit(description: dict[str, Any]) -> Fit:
    return restore_fit(fit_arguments(description), description["state"])
