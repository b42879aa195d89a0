"""The solvers that only counts use, against dense algebra."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import spatstat_bridge as sb
from spatstat_bridge.covariance._by_type import CopiedSites
from spatstat_bridge.covariance._sum import SummedSites
from spatstat_bridge.solvers._dense import DenseSolver
from spatstat_bridge.solvers._frontal import FrontalCholesky, FrontalLayout
from spatstat_bridge.solvers._latent import LatentVecchiaSolver
from spatstat_bridge.solvers._precision import PrecisionSolver


@pytest.mark.parametrize("islands", [1, 3])
def test_the_frontal_factor(islands):
    rng, count = np.random.default_rng(0), 700
    xy = rng.random((count, 2))
    xy[:, 0] += 2 * (np.arange(count) % islands)
    near = np.linalg.norm(xy[:, None] - xy, axis=2) < 0.05 * islands
    root = near * rng.normal(size=near.shape)
    matrix = root @ root.T + np.eye(count)
    layout = FrontalLayout(sparse.csr_array(matrix != 0), xy, "", "")
    factor, inverse = FrontalCholesky(layout, layout.values_of(sparse.csr_array(matrix))), np.linalg.inv(matrix)
    assert len(layout.fronts) > 6
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
    assert np.allclose(factor.solve(xy), inverse @ xy)
    assert np.allclose(layout.matrix_of(factor.selected_inverse).toarray(), inverse * (matrix != 0))
    weights = rng.normal(size=(600, count)) * (rng.random((600, count)) < 0.003)
    assert np.allclose(factor.inverse_forms(sparse.csr_array(weights)), ((weights @ inverse) * weights).sum(axis=1))


def test_with_all_neighbours_the_factor_is_the_dense_one(chicago):
    rng, points, kernel = np.random.default_rng(0), chicago.grid(per_edge=1)[::12], sb.Resistance(40.0, 0.8)
    sites, targets, count = kernel._sites(points), kernel._sites(chicago.grid(per_edge=2)[:9]), len(points)
    noise, columns = np.exp(rng.normal(1, 2, count)), rng.normal(size=(count, 2))
    designs = {name: rng.normal(size=(count, 2)) for name in ("a", "variance", "nugget")}
    weights, results = sparse.csr_array(rng.normal(size=(3, 9))), []
    for solver in (LatentVecchiaSolver(points, count), DenseSolver(points, True, True)):
        factor = solver.factor(sites, noise)
        predictor, whitened = solver.predictor(sites, noise, lambda factor=factor: factor), factor.whiten(columns)
        results.append(
            [factor.log_determinant, whitened.T @ whitened, factor.solve(columns), factor.precision_diagonal]
        )
        results[-1] += [*factor.derivatives(columns, 2, designs), *predictor.predict(targets, columns, False)]
        results[-1] += predictor.predict_sums(targets, weights, columns)
    for ours, exact in zip(*results, strict=True):
        assert ours == pytest.approx(exact, rel=1e-5, abs=1e-6)


def wavy(points):
    return 60 + 40 * np.sin(points.x / 150)


@pytest.mark.parametrize("terms", ["one", "copies", "groups"])
def test_the_precision_solver_is_the_dense_one(chicago, terms, monkeypatch):
    rng, count = np.random.default_rng(0), 80
    places = np.tile(rng.integers(503, size=count // 2), 2), np.tile(rng.random(count // 2).round(1), 2)
    points = chicago.points(*places, {"team": rng.integers(9, size=count)})
    parts = [sb.WhittleMatern(wavy, lambda points: 1 + points.t)._sites(points)]
    if terms == "copies":
        parts.append(CopiedSites.of(sb.WhittleMatern(90, 0.5)._sites(points), rng.integers(3, size=count)))
    if terms == "groups":
        groups = sb.Grouped("team", 0.4)._sites(points)
        parts.append(replace(groups, sd=groups.sd * (points.column("team") > 2).to_numpy()))
    everywhere = parts[0] if terms == "one" else SummedSites.of(parts, ("", "other."))
    sites, targets = everywhere.take(np.arange(70)), everywhere.take(np.arange(60, count))
    noise, columns, cells = np.exp(rng.normal(1, 2, 70)), rng.normal(size=(70, 2)), len(chicago.grid())
    designs = {"range": np.column_stack([np.ones(cells), chicago.grid().y / 500]), "variance": rng.normal(size=(70, 2))}
    designs |= {"other.range": designs["range"]} if terms == "copies" else {}
    designs |= {"other.variance": np.ones((70, 1))} if terms != "one" else {}
    weights = sparse.csr_array(rng.normal(size=(12, 20)) * (rng.random((12, 20)) < np.linspace(0, 1, 12)[:, None]))

    results = []
    for solver in (PrecisionSolver(sites.points), DenseSolver(sites.points, True, True)):
        factor = solver.factor(sites, noise)
        predictor, whitened = solver.predictor(sites, noise, lambda factor=factor: factor), factor.whiten(columns)
        results.append(
            [factor.log_determinant, whitened.T @ whitened, factor.solve(columns), factor.precision_diagonal]
        )
        results[-1] += [factor.derivatives(columns, 2, designs)[0], *predictor.predict(targets, columns, False)]
        results[-1] += predictor.predict_sums(targets, weights, columns)
    for ours, exact in zip(*results, strict=True):
        assert ours == pytest.approx(exact, rel=1e-7, abs=1e-9)

    # The dense information is exact for ranges that move alike everywhere.
    designs = {name: each[:, :1] for name, each in designs.items()}
    monkeypatch.setattr("spatstat_bridge.solvers._precision._MOST_PROBES", 2000)
    monkeypatch.setattr("spatstat_bridge.solvers._precision._PROBED_ENTRIES", 2**30)
    exact = factor.derivatives(columns, 2, designs)[1]
    probed, scale = PrecisionSolver(sites.points).factor(sites, noise), np.sqrt(exact.diagonal())
    assert np.abs((probed.derivatives(columns, 2, designs)[1] - exact) / np.outer(scale, scale)).max() < 0.08


def test_a_loop_with_no_site_on_it():
    network = sb.LinearNetwork([[0, 0], [4, 0], [4, 3], [-6, 0]], [[0, 1], [1, 2], [2, 0], [0, 3]])
    sites, noise = sb.WhittleMatern(5, 1)._sites(network.points(3, [0.1, 0.5, 0.9])), np.array([1.0, 2, 3])
    expected = np.linalg.slogdet(sites.matrix(noise=noise))[1]
    assert PrecisionSolver(sites.points).factor(sites, noise).log_determinant == pytest.approx(expected)
