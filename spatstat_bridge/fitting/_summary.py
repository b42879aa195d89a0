"""The printed summary of a fit."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from .._stored import stored_as
from .._support.audience import term as worded
from .._support.wording import counted, listed, shown
from ..design._covariates import INTERCEPT
from ..network._shown import ShownAsTable
from ..responses._gaussian import normal_quantile

if TYPE_CHECKING:
    from ._result import Fit

_UNDETERMINED_ERROR = 5.0
_NOTABLE_DISPERSION = 1.5
_WIDTH = 116
_ON_INTERVALS = "The mean's 95% intervals and p-values allow for the estimated covariance; its std_error does not."


class Outline(NamedTuple):
    """What a summary says around its table of coefficients, before it is laid out as text or for a notebook."""

    heading: list[str]
    remark: str  # under the table, or empty
    parameters: dict[str, str]
    shares: str  # empty for a kernel of one term
    likelihood: str
    convergence: str
    converged: bool
    notes: list[str]


class Summary(str, ShownAsTable):
    """Text to print. Its ``table`` has each coefficient's estimate and standard error.

    Its ``tests`` add a 95% interval, and the p-value for a coefficient of zero.
    """

    table: pd.DataFrame
    tests: pd.DataFrame
    _outline: dict[str, Any]  # an Outline's fields, which are stored as plain data

    def __new__(cls, text: str) -> Summary:
        return super().__new__(cls, text)

    def __reduce__(self) -> tuple[Any, ...]:
        return *stored_as(Summary, text=str(self)), vars(self)

    def __repr__(self) -> str:
        return str(self)


def summarize(fit: Fit) -> Summary:
    return assembled(outline_of(fit), tests_of(fit))


def outline_of(fit: Fit) -> Outline:
    problem = fit._problem
    heading = [f"Gaussian field on a network, {problem.kernel._title()}"]
    if problem.response is not None:
        heading.append(problem.response._description())
    shares = ""
    if len(problem.kernel.terms) > 1:
        shares = "Shares of the variance: " + ", ".join(f"{name} {share:.1%}" for name, share in fit.shares.items())
    return Outline(
        heading=[*heading, _method_line(fit)],
        remark=remark_on_intervals(fit),
        parameters=parameters_in_words(fit),
        shares=shares,
        likelihood=likelihood_line(fit.log_likelihood, fit.aic, fit.degrees_of_freedom),
        convergence=convergence_line(fit.converged, fit._solution.iterations),
        converged=fit.converged,
        notes=_notes_on_data(fit) + notes_on_estimates(fit),
    )


def _method_line(fit: Fit) -> str:
    problem = fit._problem
    methods = [] if problem.counts is None else ["expectation propagation"]
    if fit.neighbors is not None:
        methods.append(f"Vecchia's approximation with {fit.neighbors} neighbours")
    line = (
        f"Fitted by {'REML' if problem.reml else 'maximum likelihood'} ({', and '.join(methods) or 'exact'}) to "
        f"{counted(problem.observations.count, 'value')} at {counted(problem.points._site_count, 'site')}"
    )
    replicates = problem.observations.values.shape[1]
    return f"{line}, in {replicates} replicates" if replicates > 1 else line


def remark_on_intervals(fit: Fit) -> str:
    if not len(fit.coefficients) and not len(fit._solution.standard_errors):
        return "No coefficient was estimated."
    return _ON_INTERVALS if fit._problem.terms and len(fit.coefficients) else ""


def likelihood_line(log_likelihood: float, aic: float, freedom: float) -> str:
    return f"Log-likelihood {log_likelihood:.2f}, AIC {aic:.2f}, {freedom:.1f} degrees of freedom"


def convergence_line(converged: bool, iterations: int) -> str:
    return f"{'Converged' if converged else 'DID NOT CONVERGE'} in {counted(iterations, 'iteration')}"


def assembled(outline: Outline, tests: pd.DataFrame) -> Summary:
    """Lay the parts out as paragraphs of text."""
    formats = [p_value_text if name == "p_value" else "{:.5g}".format for name in tests.columns]
    table = tests.to_string(formatters=formats, na_rep="") if len(tests) else ""
    width = max(map(len, outline.parameters), default=0)
    notes = [textwrap.fill(f"Note: {note}", _WIDTH, subsequent_indent="  ") for note in outline.notes]
    paragraphs = [
        outline.heading,
        [table, outline.remark],
        [f"{name:<{width}} {text}" for name, text in outline.parameters.items()],
        [outline.shares],
        [outline.likelihood, outline.convergence, *notes],
    ]
    text = "\n\n".join("\n".join(filter(None, lines)) for lines in paragraphs if any(lines))
    summary = Summary("\n".join(line.rstrip() for line in text.split("\n")))
    summary.table, summary.tests = tests[["estimate", "std_error"]].copy(), tests
    summary._outline = outline._asdict()
    return summary


def p_value_text(value: float) -> str:
    return "<1e-10" if value < 1e-10 else f"{value:.2g}"


def estimates_of(fit: Fit) -> pd.DataFrame:
    """The mean's coefficients and then the covariance's, with their standard errors."""
    problem, solution = fit._problem, fit._solution
    names, estimates = [f"mean: {name}" for name in fit.coefficients.index], list(fit.coefficients)
    for name, term in problem.terms.items():
        names += [f"log {name}: {column}" for column in term.design.names]
        estimates += list(term.estimates(solution.theta[problem.spans[name]]))
    errors = np.concatenate([np.sqrt(fit._mean_covariance.diagonal()), solution.standard_errors])
    return pd.DataFrame({"estimate": np.array(estimates, float), "std_error": errors}, names)


def tests_of(fit: Fit) -> pd.DataFrame:
    """The estimates with their intervals and p-values, which for the mean can take longer than the fit did."""
    from scipy.special import ndtr

    table, intervals = estimates_of(fit), fit.confidence_intervals()
    estimate, error = table.iloc[len(intervals) :].to_numpy().T
    reach = normal_quantile(0.95) * error
    # Whether a parameter is 1 depends on the units, and is not worth a test.
    is_level = [column == INTERCEPT for term in fit._problem.terms.values() for column in term.design.names]
    p_value = np.where(is_level, np.nan, 2 * ndtr(-np.abs(estimate / error)))
    return table.assign(
        lower=np.concatenate([intervals["lower"], estimate - reach]),
        upper=np.concatenate([intervals["upper"], estimate + reach]),
        p_value=np.concatenate([fit._laws.p_values(), p_value]),
    )


def parameters_in_words(fit: Fit) -> dict[str, str]:
    problem, texts = fit._problem, {}
    for name, layers in problem.values(fit._solution.theta).items():
        values = layers[problem.observations.seen] if layers.shape[1] > 1 else layers
        low, high = f"{values.min():.4g}", f"{values.max():.4g}"
        text = low if low == high else f"{low} to {high}, median {np.median(values):.4g}"
        if name in problem.fixed:
            text += " (fixed)"
        elif (term := problem.terms[name]).basis is not None:
            freedom = fit._solution.freedom[problem.spans[name]][term.fixed_count :].sum()
            text += f" (smooth, {freedom:.1f} degrees of freedom)" if freedom >= 0.05 else " (no smooth was supported)"
        texts[name] = text
    return texts


def about_outliers(fit: Fit) -> str:
    points = fit._solution.outliers
    return (
        f"the values at {'point' if len(points) == 1 else 'points'} {listed(map(shown, points))} are far from "
        "what their neighbours suggest"
    )


def _notes_on_data(fit: Fit) -> list[str]:
    problem, solution, notes = fit._problem, fit._solution, []
    points, network = problem.points, fit.data.network
    if problem.observations.missing:
        notes.append(f"{counted(problem.observations.missing, 'missing value')} left out")
    if len(problem.duplicates):
        notes.append(f"{counted(len(problem.duplicates), 'exact duplicate')} left out")
    if repeats := len(points) - points._site_count:
        notes.append(f"{counted(repeats, 'repeated measurement')} at sites already measured")
    if empty := len(np.setdiff1d(network.components[network.edges[:, 0]], points._component)):
        notes.append(f"{counted(empty, 'component')} of the network with no data")
    if problem.counts is not None and problem.counts.separation:
        notes.append(problem.counts.separation)
    if len(solution.outliers):
        notes.append(about_outliers(fit))
    if solution.dispersion > _NOTABLE_DISPERSION and problem.terms:
        notes.append(
            f"the sizes of errors differ {solution.dispersion:.1f} times as much between neighbouring sites as they "
            "should, as with outliers, coarse rounding or uneven sensors; "
            "smooths and the covariance's standard errors allow for that"
        )
    return notes


def notes_on_estimates(fit: Fit) -> list[str]:
    problem, solution, notes = fit._problem, fit._solution, []
    explained, errors = set(fit.at_bound), estimates_of(fit)["std_error"]
    for name, damping in problem.dampings.items():
        notes.append(
            f"on {counted(damping.count(problem.network), 'component')} shorter than {damping.reach:.3g}, the {name} "
            "is scaled down in proportion to the length, since the field would otherwise vary hugely there"
        )
    if (ridge := problem.kernel._ridge) is not None and solution.ratio_error >= 0:
        reach, height = (solution.theta[problem.intercepts[name]] for name in (ridge.reach, ridge.height))
        ratio = f"{ridge.height}/{ridge.reach}" + ("" if ridge.power == 1 else f"^{ridge.power:g}")
        low, middle, high = np.exp(height - ridge.power * reach + np.array([-1.96, 0, 1.96]) * solution.ratio_error)
        notes.append(
            f"the data determine only {ratio} = {middle:.3g} ({low:.3g} to {high:.3g}), not {ridge.reach} and the "
            f"{ridge.height} apart, since the correlation reaches across all the sites. Predictions hardly depend "
            "on this, but the mean's intercept is poorly known. A trend that the mean lacks can be the cause"
        )
        explained |= {ridge.reach, ridge.height}
    if problem.counts is not None and problem.counts.response._rules.notes_short_ranges:
        gap = problem.typical_gap()
        notes += [
            f"the {name} is below the distance between neighbouring sites, so that field acts as each count's own "
            f"noise, and says nothing of other points; try {worded('NegativeBinomial()')}"
            for name, values in problem.values(solution.theta).items()
            if name.endswith("range") and name in problem.terms and np.median(values) < gap / 2
        ]
    if fit.at_bound:
        notes.append(
            f"{' and '.join(fit.at_bound)} ended at a limit of the search, so the estimate is only a bound, and its "
            "standard error means little"
        )
    return notes + [
        f"the data do not determine {name}: the likelihood is flat around its estimate"
        for name, term in problem.terms.items()
        if name not in explained and term.fixed_count == 1 and errors[f"log {name}: intercept"] > _UNDETERMINED_ERROR
    ]
