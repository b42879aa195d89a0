"""The posterior of a normal field given counts, by a long Markov chain that shares no code with the package."""

import numpy as np


def sample_field(log_probability, mean, covariance, steps=2500, chains=100, seed=0):
    """Draws as rows, by Hamiltonian Monte Carlo. `log_probability` gives that of each count, for rows of fields.

    The chains move in coordinates that the curvature at the mode makes round. That affects only their speed.
    """
    rng, precision = np.random.default_rng(seed), np.linalg.inv(covariance)

    def height(fields):
        return log_probability(fields).sum(axis=1) - (((fields - mean) @ precision) * (fields - mean)).sum(axis=1) / 2

    def slope(fields):
        return (log_probability(fields + 1e-4) - log_probability(fields - 1e-4)) / 2e-4 - (fields - mean) @ precision

    mode = mean[None] + 0.0
    for _ in range(100):
        bend = (2 * log_probability(mode) - log_probability(mode + 1e-3) - log_probability(mode - 1e-3))[0] / 1e-6
        spread = np.linalg.inv(precision + np.diag(bend))
        step = slope(mode) @ spread
        mode = mode + step / max(1, np.abs(step).max())
    root = np.linalg.cholesky(spread)

    fields, draws = mode + rng.standard_normal((chains, len(mean))) @ root.T / 2, []
    heights, slopes = height(fields), slope(fields) @ root
    for _ in range(steps + 100):
        momentum, length = rng.standard_normal(fields.shape), rng.uniform(0.15, 0.6, (chains, 1))
        moved, pull, energy = fields, slopes, heights - (momentum**2).sum(axis=1) / 2
        for _ in range(4):
            momentum = momentum + length * pull / 2
            moved = (moved + length * momentum @ root.T).clip(-40, 40)
            pull = slope(moved) @ root
            momentum = momentum + length * pull / 2
        new_heights = height(moved)
        accepted = np.log(rng.random(chains)) < new_heights - (momentum**2).sum(axis=1) / 2 - energy
        fields, slopes = np.where(accepted[:, None], moved, fields), np.where(accepted[:, None], pull, slopes)
        heights = np.where(accepted, new_heights, heights)
        draws.append(fields)
    return np.vstack(draws[100:])


def log_evidence(log_probability, mean, covariance, draws, seed=1):
    """The counts' log probability, by importance sampling from a t distribution fitted to the draws."""
    from scipy import special, stats

    proposal = stats.multivariate_t(draws.mean(axis=0), np.cov(draws.T), df=15, seed=seed)
    fields = proposal.rvs(60_000)
    joint = log_probability(fields).sum(axis=1) + stats.multivariate_normal(mean, covariance).logpdf(fields)
    return special.logsumexp(joint - proposal.logpdf(fields)) - np.log(len(fields))
