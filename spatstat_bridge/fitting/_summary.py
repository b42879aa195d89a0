"""The printed summary of a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._stored import stored_as
from .._support.checks import counted

if TYPE_CHECKING:
    from ._result import Fit

_UNDETERMINED_ERROR = 5.0


class Summary(str):
    """Text to print. Its ``table`` has each coefficient's estimate and standard error."""

    table: pd.DataFrame

    def __new__(cls, text: str) -> Summary:
        return super().__new__(cls, text)

    def __reduce__(self) -> tuple[Any, ...]:
        return *stored_as(Summary, text=str(self)), vars(self)

    def __repr__(self) -> str:
        return str(self)


def summarize(fit: Fit) -> Summary:
    problem, solution = fit._problem, fit._solution
    observations, back = problem.observations, problem.observations.design.to_original
    names = [f"mean: {name}" for name in fit.coefficients.index]
    estimates = list(fit.coefficients)
    for name, term in problem.terms.items():
        names += [f"log {name}: {column}" for column in term.design.names]
        estimates += list(term.design.to_original @ solution.theta[problem.spans[name]][: term.fixed_count])
    errors = np.append(np.sqrt(np.diag(back @ solution.mean_covariance @ back.T)), solution.standard_errors)
    table = pd.DataFrame({"estimate": estimates, "std_error": errors}, index=names)

    method = "exact" if fit.neighbors is None else f"Vecchia's approximation with {fit.neighbors} neighbours"
    replicates = observations.values.shape[1]
    lines = [
        f"Gaussian field on a network, {problem.family!r}",
        f"Fitted by {'REML' if problem.reml else 'maximum likelihood'} ({method}) to "
        f"{counted(observations.count, 'value')} at {counted(int(problem.points._site.max()) + 1, 'site')}"
        + (f", in {replicates} replicates" if replicates > 1 else ""),
        "",
        table.to_string(float_format="{:.5g}".format) if len(table) else "No coefficient was estimated.",
        "",
        *_parameter_lines(fit),
        "",
        f"Log-likelihood {fit.log_likelihood:.2f}, AIC {fit.aic:.2f}, {fit.degrees_of_freedom:.1f} degrees of freedom",
        f"{'Converged' if fit.converged else 'DID NOT CONVERGE'} in {counted(solution.iterations, 'iteration')}",
        *_notes(fit, table),
    ]
    summary = Summary("\n".join(lines))
    summary.table = table
    return summary


def _parameter_lines(fit: Fit) -> list[str]:
    problem, lines = fit._problem, []
    sites = problem.sites(fit._solution.theta)
    for name, values in (("a", sites.a), ("variance", sites.sd**2), ("nugget", sites.nugget)):
        low, high = f"{values.min():.4g}", f"{values.max():.4g}"
        text = low if low == high else f"{low} to {high}, median {np.median(values):.4g}"
        if name in problem.fixed:
            text += " (fixed)"
        elif (term := problem.terms[name]).basis is not None:
            freedom = fit._solution.freedom[problem.spans[name]][term.fixed_count :].sum()
            text += f" (smooth, {freedom:.1f} degrees of freedom)"
        lines.append(f"{name:<9}{text}")
    return lines


def _notes(fit: Fit, table: pd.DataFrame) -> list[str]:
    problem, notes = fit._problem, []
    points, network = problem.points, fit.data.network
    if problem.observations.missing:
        notes.append(f"{counted(problem.observations.missing, 'missing value')} left out")
    if repeats := len(points) - int(points._site.max()) - 1:
        notes.append(f"{counted(repeats, 'repeated measurement')} at sites already measured")
    if empty := len(np.setdiff1d(network.components[network.edges[:, 0]], points._component)):
        notes.append(f"{counted(empty, 'component')} of the network with no data")
    notes += [
        f"the data do not determine {name}: the likelihood is flat around its estimate"
        for name, term in problem.terms.items()
        if term.fixed_count == 1 and table.std_error[f"log {name}: intercept"] > _UNDETERMINED_ERROR
    ]
    return [f"Note: {note}" for note in notes]
