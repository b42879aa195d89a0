"""The interrupted and permanental Cox processes have the intensities and pair correlations that they should."""

import numpy as np
import pytest

import spatstat_bridge as sb


def interrupted_moments(covariance, fields):
    spread = 1 + 2 * covariance.diagonal()
    return spread ** (-fields / 2), (1 - 4 * covariance**2 / np.outer(spread, spread)) ** (-fields / 2)


def permanental_moments(covariance, fields):
    variance = covariance.diagonal()
    return fields * variance, 1 + 2 * covariance**2 / np.outer(variance, variance) / fields


PROCESSES = [(sb.simulate_interrupted, interrupted_moments), (sb.simulate_permanental, permanental_moments)]


def assert_mean_is(values, expected):
    assert (abs(np.mean(values, axis=0) - expected) < 4.5 * np.std(values, axis=0) / np.sqrt(len(values))).all()


@pytest.mark.parametrize(("simulate", "moments"), PROCESSES)
@pytest.mark.parametrize(
    ("kernel", "fields"),
    [(sb.WhittleMatern(4, lambda points: 0.5 + points.x / 10), 1), (sb.Resistance(2, 0.3) + sb.Euclidean(3, 0.2), 3)],
)
def test_counts_of_points_and_pairs(islands, simulate, moments, kernel, fields):
    grid = islands.grid(per_edge=1)
    processes = simulate(kernel, grid, 4, rng=0, fields=fields, size=1500)
    counts = np.array([np.bincount(each.points.edge, minlength=5) for each in processes])
    share, correlation = moments(kernel(grid), fields)
    means = 4 * share * islands.lengths
    assert_mean_is(counts, means)
    assert_mean_is(counts[:, :, None] * (counts[:, None, :] - np.eye(5)), np.outer(means, means) * correlation)
    assert processes[0].field.values.shape == ((5,) if fields == 1 else (3, 5))


@pytest.mark.parametrize(("simulate", "moments"), PROCESSES)
def test_the_estimated_pair_correlation(simplenet, simulate, moments):
    kernel, r = sb.Resistance(0.05, 1.5), np.array([0.05, 0.1, 0.2])
    theory = [moments(1.5 / np.sqrt(1 + d / 0.05 * (1 - np.eye(2))), 2) for d in r]
    baseline = 80 / theory[0][0][0]
    processes = simulate(kernel, simplenet.grid(spacing=0.01), baseline, rng=0, fields=2, size=300)
    options = {"intensity": 80, "normalize": False, "bandwidth": 0.005}
    estimates = [sb.pair_correlation(each.points, r, **options).estimate for each in processes]
    assert_mean_is(estimates, [correlation[0, 1] for _, correlation in theory])


def test_types_and_bad_arguments(simplenet):
    joint = sb.MultivariateCovariance([sb.Covariance(1)] * 2, np.eye(2), names=["a", "b"])
    process = sb.simulate_interrupted(joint, simplenet.grid(per_edge=3), [90, 0], rng=0, fields=2)
    assert process.points.column("marks").value_counts()["b"] == 0 < len(process.points)
    np.testing.assert_allclose(process.intensity[0].values, 90 * np.exp(-(process.field[0].values ** 2).sum(axis=0)))
    process.plot()
    with pytest.raises(ValueError, match="fields must be a whole number"):
        sb.simulate_permanental(joint, simplenet, fields=0)
