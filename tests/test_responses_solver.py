"""Vecchia's approximation to the field, and its sparse factor, against dense algebra."""

import numpy as np
import pytest
from scipy import sparse

import spatstat_bridge as sb
from spatstat_bridge.solvers._dense import DenseSolver
from spatstat_bridge.solvers._frontal import FrontalCholesky, FrontalLayout
from spatstat_bridge.solvers._latent import LatentVecchiaSolver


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
