"""Cross-validation of predictions."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._stored import Record
from .._support.checks import Array, instance, is_number, whole
from .._support.workers import with_progress, worker_map, worker_map_once
from ..covariance._model import Covariance
from ..covariance._sites import Sites
from ..design._observations import Observations
from ..network._field import Field, long_frame
from ..network._graph import LinearNetwork
from ..network._on_map import Spatial
from ..responses._gaussian import crps, normal_quantile
from ..solvers._linear_algebra import LOG_2PI
from ..solvers._vecchia import NeighborKriging
from ._kriging import Kriging

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation(Record, Spatial):
    """Each observation's prediction from the others. Lower scores are better.

    Attributes
    ----------
    observed, mean, variance
        Fields laid out like the data. The variance includes the nugget.
    """

    observed: Field
    mean: Field
    variance: Field

    @property
    def network(self) -> LinearNetwork:
        """The network."""
        return self.observed.network

    @property
    def _errors(self) -> Array:
        return self.observed.values - self.mean.values

    @property
    def residuals(self) -> Field:
        """Errors divided by their standard deviations: standard normal if the model is right."""
        return Field(self.observed.points, self._errors / np.sqrt(self.variance.values), name="residual")

    @property
    def rmse(self) -> float:
        """The root mean square error."""
        return float(np.sqrt(np.nanmean(self._errors**2)))

    @property
    def crps(self) -> float:
        """The mean continuous ranked probability score."""
        return float(np.nanmean(crps(self._errors, np.sqrt(self.variance.values))))

    @property
    def log_score(self) -> float:
        """The mean negative log predictive density."""
        return float(np.nanmean(LOG_2PI + np.log(self.variance.values) + self.residuals.values**2) / 2)

    @property
    def coverage(self) -> float:
        """The share of observations inside their 95% prediction interval."""
        residuals = self.residuals.values
        return float(np.mean(np.abs(residuals[~np.isnan(residuals)]) <= normal_quantile(0.95)))

    def to_frame(self) -> pd.DataFrame:
        """The sites' table with the observed value, its prediction and variance, and the residual."""
        fields = {"observed": self.observed, "mean": self.mean, "variance": self.variance, "residual": self.residuals}
        return long_frame(self.observed.points, {name: field.values for name, field in fields.items()})

    def plot(self) -> Figure:
        """The residuals against the predictions, against normal quantiles, and on the map."""
        from ..plotting._results import plot_residuals

        return plot_residuals(self)

    def __repr__(self) -> str:
        return (
            f"CrossValidation(RMSE {self.rmse:.4g}, CRPS {self.crps:.4g}, log score {self.log_score:.4g}, "
            f"95% intervals cover {self.coverage:.1%})"
        )


def cross_validate(
    model: Covariance,
    data: Field,
    folds: Any = None,
    *,
    mean: Any = 0.0,
    covariates: Any = None,
    neighbors: int | str | None = None,
    rng: Any = 0,
    n_jobs: int | None = None,
) -> CrossValidation:
    """Predict each observation from the others of its replicate, in closed form.

    Parameters
    ----------
    folds
        None leaves one observation out. A number makes that many random folds, and "sites" one fold of each
        site; both keep repeated measurements of a site together. Or give a label for each point.
    mean, covariates, neighbors
        As for `krige`. An estimated mean is estimated again without the observations left out.
    rng
        A seed or a numpy Generator for random folds.
    n_jobs
        joblib workers for the folds.
    """
    kriging = Kriging(instance(model, Covariance, "model"), [Observations(data, mean, covariates)], neighbors)
    return validate(kriging, folds, rng, n_jobs)


def validate(kriging: Kriging, folds: Any, rng: Any, n_jobs: int | None) -> CrossValidation:
    observations = kriging.observed[0]
    labels = _fold_labels(folds, observations, rng)
    fitted = kriging.least_squares
    errors, variances = np.full((2, *kriging.values.shape), np.nan)
    for factor, (rows, replicates) in zip(kriging.factors, kriging.groups, strict=True):
        cells = np.ix_(rows, replicates)
        members = list(pd.Series(rows).groupby(labels[rows]).indices.values()) if folds is not None else []
        # Vecchia's precision serves small folds. A large fold's block of it would be a dense matrix.
        if kriging.neighbors is not None and max(map(len, members), default=1) > kriging.neighbors:
            columns = np.hstack([kriging.design[rows], fitted.residuals[cells]])
            task = functools.partial(
                _krige_fold, kriging.sites.take(rows), kriging.neighbors, columns, fitted.covariance
            )
            results: Any = worker_map_once(task, members, n_jobs)
        else:
            solved = factor.precision @ fitted.residuals[cells]
            pull = factor.precision @ kriging.design[rows] @ np.linalg.cholesky(fitted.covariance)
            _require_estimable(
                remaining := factor.precision.diagonal() - (pull**2).sum(axis=1), factor.precision.diagonal()
            )
            errors[cells], variances[cells] = solved / remaining[:, None], 1 / remaining[:, None]
            members = [fold for fold in members if len(fold) > 1]
            blocks = ((factor.precision[np.ix_(fold, fold)], pull[fold], solved[fold]) for fold in members)
            results = worker_map(_solve_fold, blocks, n_jobs)
        for fold, (error, variance) in zip(members, with_progress(results, len(members), "Folds"), strict=True):
            errors[np.ix_(rows[fold], replicates)], variances[np.ix_(rows[fold], replicates)] = error, variance[:, None]
    observed = observations.values + observations.offset[:, None]
    parts = {"observed": observed, "mean": observed - errors, "variance": variances}
    return CrossValidation(*(observations.as_field(values, name) for name, values in parts.items()))


def _fold_labels(folds: Any, observations: Observations, rng: Any) -> Array:
    site = observations.points._site
    if folds is None or (isinstance(folds, str) and folds == "sites"):
        return site
    if is_number(folds):
        if (folds := whole(folds, "folds", least=2)) > site.max() + 1:
            raise ValueError(f"folds = {folds} is more than the {site.max() + 1} sites; lower it")
        return (np.random.default_rng(rng).permutation(site.max() + 1) % folds)[site]
    if np.shape(folds) != (len(observations.data.points),) or pd.isna(folds).any():
        raise ValueError("folds must be None, a number, 'sites', or a label for each point")
    labels = pd.factorize(np.asarray(folds)[observations.rows])[0]
    if labels.max() == 0:
        raise ValueError("folds has one label only, which leaves nothing to predict from")
    return labels


def _require_estimable(remaining: Array, before: Any) -> None:
    if (remaining <= 1e-10 * before).any():
        raise ValueError(
            "leaving data out makes the mean impossible to estimate, as when one fold holds all of a category; "
            "merge rare categories or use other folds"
        )


def _solve_fold(block: tuple[Any, Array, Array]) -> tuple[Array, Array]:
    """A fold's errors have the inverse of its block of the precision as their covariance."""
    precision, pull, solved = block
    precision = precision if isinstance(precision, np.ndarray) else precision.toarray()
    eigenvalues, vectors = np.linalg.eigh(precision - pull @ pull.T)
    _require_estimable(eigenvalues, precision.diagonal().min())
    covariance = (vectors / eigenvalues) @ vectors.T
    return covariance @ solved, covariance.diagonal()


def _krige_fold(sites: Sites, neighbors: int, columns: Array, spread: Array, fold: Array) -> tuple[Array, Array]:
    """With this many observations the mean is well determined, and is not estimated again."""
    others, targets = np.setdiff1d(np.arange(len(sites)), fold), sites.take(fold)
    predicted, explained = NeighborKriging(sites.take(others), neighbors).predict(targets, columns[others], False)
    design, errors = np.hsplit(columns[fold] - predicted, [len(spread)])
    return errors, targets.sd**2 + targets.nugget - explained + ((design @ spread) * design).sum(axis=1)
