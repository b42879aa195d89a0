"""Large networks and many observations: their cost, and whether the answers are right."""

from __future__ import annotations

import itertools
from functools import partial

import networkx
import numpy as np
from harness import against, bare_cholesky, one_thread, peak_gb, race, report, timed
from networks import check_fields, chicago, montreal, scattered, thinned_lattice
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

import spatstat_bridge as sb
from spatstat_bridge._support.workers import worker_map

_HELD_OUT = 3000


def _from_scratch(points: sb.NetworkPoints) -> np.ndarray:
    network = sb.LinearNetwork(points.network.vertices, points.network.edges)
    return sb.resistance_distance(network.points(points.edge, points.t))


def _grounded_laplacian(network: sb.LinearNetwork) -> tuple[sparse.csc_matrix, np.ndarray]:
    """With one vertex of each component wired to the ground; and each vertex's component."""
    count = len(network.vertices)
    conductance = sparse.coo_array((1 / network.lengths, network.edges.T), (count, count))
    component = connected_components(conductance, directed=False)[1]
    grounded = np.zeros(count)
    grounded[np.unique(component, return_index=True)[1]] = 1
    laplacian = sparse.csgraph.laplacian(conductance + conductance.T) + sparse.diags_array(grounded)
    return sparse.csc_matrix(laplacian), component


def _superlu(laplacian: sparse.csc_matrix) -> SuperLU:
    return splu(laplacian, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _check_distances(name: str, points: sb.NetworkPoints, matrix: np.ndarray) -> None:
    """Some of the matrix's entries against SuperLU's solves, and every edge's resistance by Foster's identity."""
    network = points.network
    laplacian, component = _grounded_laplacian(network)
    factor = _superlu(laplacian)
    errors = []
    for pair in np.random.default_rng(0).choice(len(points), (50, 2), replace=False):
        edge, t = points.edge[pair], points.t[pair]
        start, end = network.edges[edge].T
        ours = matrix[pair[0], pair[1]]
        if component[start[0]] != component[start[1]]:
            errors.append(0.0 if ours == np.inf else np.inf)
        elif edge[0] != edge[1]:
            # A current that enters within an edge is shared between its ends, and meets some resistance on the way.
            current = np.zeros(len(network.vertices))
            np.add.at(current, start, (1 - t) * [1, -1])
            np.add.at(current, end, t * [1, -1])
            expected = current @ factor.solve(current) + network.lengths[edge] @ (t * (1 - t))
            errors.append(abs(ours / expected - 1))
    report(f"{name}: relative error of distances, against SuperLU", np.max(errors), f"{len(errors)} pairs", most=1e-8)

    every = np.arange(len(network.edges))
    across = sb.resistance_distance(network.points(every, 0), network.points(every, 1), paired=True)
    total, expected = (across / network.lengths).sum(), len(network.vertices) - component.max() - 1
    detail = f"{total:,.6f} against {expected:,}"
    report(f"{name}: relative error of Foster's identity", abs(total / expected - 1), detail, most=1e-10)


def _set_up_against_superlu(name: str, network: sb.LinearNetwork, most: float) -> None:
    points, (laplacian, _) = scattered(network, 2000), _grounded_laplacian(network)
    with one_thread():
        ours, theirs = race(lambda: _from_scratch(points), lambda: _superlu(laplacian))
    report(
        f"{name}: set-up and a 2,000 x 2,000 matrix, over one SuperLU factorization",
        ours / theirs,
        against(ours, theirs),
        most=most,
    )
    _check_distances(name, points, _from_scratch(points))


def set_up() -> None:
    _set_up_against_superlu("10⁵ vertices", thinned_lattice(10**5), 10)
    _set_up_against_superlu("Montreal", montreal(), 10)


def million_vertices(size: int = 10**6) -> None:
    network, model = thinned_lattice(size), sb.Covariance(3)
    points, sites = scattered(network, 2000), scattered(network, size)
    matrix_seconds, matrix = timed(lambda: sb.resistance_distance(points))
    field_seconds, field = timed(lambda: sb.simulate(model, sites, rng=0))
    report(
        "GB for 10⁶ vertices: the same, then a field at 10⁶ sites",
        peak_gb(),
        f"{matrix_seconds:.2g} s and {field_seconds:.2g} s",
        most=4,
    )
    _check_distances("10⁶ vertices", points, matrix)
    others = (sb.simulate(model, sites, rng=seed).values for seed in range(1, 20))
    check_fields("10⁶ vertices", sites, model.a(sites), itertools.chain([field.values], others))


@one_thread()
def all_vertex_pairs(sizes: tuple[int, ...] = (300, 1000, 3000)) -> None:
    errors = []
    for size in sizes:
        network = thinned_lattice(size).largest_component()
        graph, vertices = networkx.Graph(network.edges.tolist()), network.vertex_points()
        (ours,) = race(partial(_from_scratch, vertices))
        theirs, table = timed(partial(networkx.resistance_distance, graph))
        report(
            f"networkx over ours, all pairs of {len(vertices):,} vertices",
            theirs / ours,
            against(theirs, ours),
            least=1,
        )
        labels = range(len(vertices))
        expected = np.array([[table[row][column] for column in labels] for row in labels])
        errors.append(np.abs(_from_scratch(vertices) - expected).max() / expected.max())
    report("Largest difference from networkx, over the largest distance", np.max(errors), most=1e-8)


def _observed_and_held_out(model: sb.Covariance, network: sb.LinearNetwork, count: int) -> tuple[sb.Field, sb.Field]:
    """One field's own roughness strays from the model's as 1/√copies, so more data need more copies to hide it."""
    points = scattered(network, count + _HELD_OUT)
    values = sb.simulate(model, points, copies=count // 4, rng=0).values
    return sb.Field(points[:count], values[:count]), sb.Field(points[count:], values[count:])


def _check_estimates(name: str, truth: dict[str, float], local: sb.LocalFit, fit: sb.Fit) -> None:
    lower, upper = local.interval()
    inside = (lower < truth["a"]) & (truth["a"] < upper)
    # Neighbourhoods overlap, so the share varies more than it would for independent intervals.
    report(f"{name}: percent of local 95% intervals that hold the true a", 100 * inside.mean(), least=90, most=99)
    rows = fit.summary().table.loc[[f"log {parameter}: intercept" for parameter in truth]]
    errors = (rows.estimate.to_numpy() - np.log(list(truth.values()))) / rows.std_error.to_numpy()
    detail = ", ".join(f"{parameter} {error:+.1f}" for parameter, error in zip(truth, errors, strict=True))
    report(f"{name}: largest error of `fit`, in standard errors", np.abs(errors).max(), detail, most=4)


def _check_kriging(name: str, prediction: sb.Prediction, held_out: sb.Field, nugget: float) -> None:
    """The held-out sites are the first of those predicted."""
    mean, variance = prediction.mean.values[:_HELD_OUT], prediction.variance.values[:_HELD_OUT]
    errors = (held_out.values - mean) / np.sqrt(variance + nugget)
    detail = f"their mean is {errors.mean():.3f}, at {_HELD_OUT:,} held-out sites"
    report(f"{name}: RMS of kriging's standardized errors", np.sqrt(np.mean(errors**2)), detail, least=0.94, most=1.06)


def _growth(name: str, network: sb.LinearNetwork, counts: tuple[int, int] = (10**4, 10**5)) -> None:
    truth = {"a": 3 * network.lengths.mean(), "variance": 1.0, "nugget": 0.1}
    model, times = sb.Covariance(**truth), []
    for count in (3000, *counts):  # the first is a warm-up
        data, held_out = _observed_and_held_out(model, network, count)
        others = scattered(network, count, seed=1)[_HELD_OUT:]
        new = network.points(np.append(held_out.points.edge, others.edge), np.append(held_out.points.t, others.t))
        works = (
            partial(sb.fit_local, data, data.points[:1000], sb.NeighborWeights(100), variance=1, nugget=0.1),
            partial(sb.fit, data, varying=()),
            partial(sb.krige, model, data, new, mean=None),
        )
        taken, (local, fit, prediction) = zip(*map(timed, works), strict=True)
        times.append(taken)
    labels = "1,000 local fits", "a stationary `fit`", "ordinary kriging at as many points"
    for label, small, large in zip(labels, *times[1:], strict=True):
        report(
            f"{name}, from 10⁴ to 10⁵ observations: growth of {label}", large / small, against(large, small), most=15
        )
    report(f"{name}: GB for all three", peak_gb(), most=2)
    _check_estimates(f"{name}, 10⁵ observations", truth, local, fit)
    _check_kriging(f"{name}, 10⁵ observations", prediction, held_out, truth["nugget"])


def growth_on_a_lattice() -> None:
    _growth("10⁵ vertices", thinned_lattice(10**5))


def growth_on_montreal() -> None:
    _growth("Montreal", montreal())


def _busy(_: int) -> None:
    bare_cholesky(100, 20_000)()


def _bare_arithmetic(workers: int) -> None:
    """In the package's own workers. For any others, joblib would end these, and start them again at every turn."""
    list(worker_map(_busy, range(2), workers))


def two_workers() -> None:
    data = sb.simulate(sb.Covariance(3), scattered(thinned_lattice(10**5), 10**4), rng=0)
    targets, weights = data.points[:1000], sb.NeighborWeights(100)
    one, two, bare_one, bare_two = race(
        *(lambda n=n: sb.fit_local(data, targets, weights, n_jobs=n) for n in (1, 2)),
        *(partial(_bare_arithmetic, n) for n in (1, 2)),
    )
    detail = f"{against(one, two)}; bare arithmetic gains {bare_one / bare_two:.3g}"
    report("1,000 local fits: one worker over two", one / two, detail, least=1.7)
    alone, shared = (sb.fit_local(data, targets, weights, n_jobs=n).a for n in (1, 2))
    same = (alone == shared) | (np.isnan(alone) & np.isnan(shared))
    report("Estimates that the second worker changes", np.count_nonzero(~same), most=0)


@one_thread()
def gaps_in_replicates() -> None:
    """A twentieth of the values are missing at random, so that every replicate has other sites."""
    network, model = chicago(), sb.Covariance(60, nugget=0.1)
    for sites, replicates in ((1000, 100), (5000, 30)):
        whole = sb.simulate(model, scattered(network, sites), replicates, rng=0)
        lost = np.random.default_rng(0).random(whole.values.shape) < 0.05
        gappy = sb.Field(whole.points, np.where(lost, np.nan, whole.values))

        def work(data: sb.Field) -> None:
            fit = sb.fit(data, varying=())
            fit.predict(network.grid()), fit.cross_validate()

        with_gaps, without = race(lambda data=gappy: work(data), lambda data=whole: work(data), rounds=1)
        label = (
            f"{replicates} replicates at {sites:,} sites: fitting, predicting and validating with gaps, over without"
        )
        report(label, with_gaps / without, against(with_gaps, without), most=2)
