"""Large networks and many observations."""

from __future__ import annotations

import networkx
import numpy as np
from harness import against, bare_cholesky, peak_gb, race, report, seconds
from networks import montreal, scattered, thinned_lattice
from scipy import sparse
from scipy.sparse.linalg import splu

import spatstat_bridge as sb
from spatstat_bridge._support.workers import worker_map


def _from_scratch(points: sb.NetworkPoints) -> np.ndarray:
    network = sb.LinearNetwork(points.network.vertices, points.network.edges)
    return sb.resistance_distance(network.points(points.edge, points.t))


def _set_up_against_superlu(name: str, network: sb.LinearNetwork, most: float) -> None:
    count = len(network.vertices)
    conductance = sparse.coo_array((1 / network.lengths, network.edges.T), (count, count))
    grounded = np.zeros(count)
    grounded[np.unique(network.components, return_index=True)[1]] = 1
    laplacian = sparse.csc_matrix(sparse.csgraph.laplacian(conductance + conductance.T) + sparse.diags_array(grounded))
    points, options = scattered(network, 2000), {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    ours, theirs = race(lambda: _from_scratch(points), lambda: splu(laplacian, "MMD_AT_PLUS_A", **options))
    report(
        f"{name}: set-up and a 2,000 x 2,000 matrix, over one SuperLU factorization",
        ours / theirs,
        against(ours, theirs),
        most=most,
    )


def set_up() -> None:
    _set_up_against_superlu("10⁵ vertices", thinned_lattice(10**5), 10)
    _set_up_against_superlu("Montreal", montreal(), 10)


def million_vertices() -> None:
    network = thinned_lattice(10**6)
    matrix = seconds(lambda: sb.resistance_distance(scattered(network, 2000)))
    field = seconds(lambda: sb.simulate(sb.Covariance(3), scattered(network, 10**6), rng=0))
    report(
        "GB for 10⁶ vertices: the same, then a field at 10⁶ sites",
        peak_gb(),
        f"{matrix:.2g} s and {field:.2g} s",
        most=4,
    )


def all_vertex_pairs() -> None:
    for size in (300, 1000, 3000):
        network = thinned_lattice(size).largest_component()
        graph, vertices = networkx.Graph(network.edges.tolist()), network.vertex_points()
        (ours,) = race(lambda v=vertices: _from_scratch(v))
        theirs = seconds(lambda g=graph: networkx.resistance_distance(g))
        report(
            f"networkx over ours, all pairs of {len(vertices):,} vertices",
            theirs / ours,
            against(theirs, ours),
            least=1,
        )


def _growth(name: str, network: sb.LinearNetwork) -> None:
    model = sb.Covariance(3 * network.lengths.mean(), nugget=0.1)
    times = []
    for count in (3000, 10**4, 10**5):  # the first is a warm-up
        data = sb.simulate(model, scattered(network, count), rng=0)
        targets, new = data.points[:1000], scattered(network, count, seed=1)
        works = (
            lambda d=data, t=targets: sb.fit_local(d, t, sb.NeighborWeights(100), variance=1, nugget=0.1),
            lambda d=data: sb.fit(d, varying=()),
            lambda d=data, n=new: sb.krige(model, d, n, mean=None),
        )
        times.append([seconds(work) for work in works])
    labels = "1,000 local fits", "a stationary `fit`", "ordinary kriging at as many points"
    for label, small, large in zip(labels, *times[1:], strict=True):
        report(
            f"{name}, from 10⁴ to 10⁵ observations: growth of {label}", large / small, against(large, small), most=15
        )
    report(f"{name}: GB for all three", peak_gb(), most=2)


def growth_on_a_lattice() -> None:
    _growth("10⁵ vertices", thinned_lattice(10**5))


def growth_on_montreal() -> None:
    _growth("Montreal", montreal())


def _busy(_: int) -> None:
    bare_cholesky(100, 20_000)()


def two_workers() -> None:
    data = sb.simulate(sb.Covariance(3), scattered(thinned_lattice(10**5), 10**4), rng=0)
    targets, weights = data.points[:1000], sb.NeighborWeights(100)
    one, two, bare_one, bare_two = race(
        *(lambda n=n: sb.fit_local(data, targets, weights, n_jobs=n) for n in (1, 2)),
        *(lambda n=n: list(worker_map(_busy, range(2), n)) for n in (1, 2)),
    )
    detail = f"{against(one, two)}; bare arithmetic gains {bare_one / bare_two:.3g}"
    report("1,000 local fits: one worker over two", one / two, detail, least=1.7)
