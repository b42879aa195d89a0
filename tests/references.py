"""Slow, literal definitions that share no code with the package."""

import itertools

import numpy as np
from hypothesis import strategies as st
from scipy import stats
from scipy.sparse.csgraph import floyd_warshall

import spatstat_bridge as sb


def subdivided(points):
    """The matrix of edge lengths once every point is a vertex, and each point's vertex."""
    network = points.network
    links, node, count = [], np.empty(len(points), int), len(network.vertices)
    for edge, (start, end) in enumerate(network.edges):
        stops = {0.0: start, 1.0: end}
        for index in np.flatnonzero(points.edge == edge):
            if points.t[index] not in stops:
                stops[points.t[index]], count = count, count + 1
            node[index] = stops[points.t[index]]
        links += [(stops[s], stops[t], (t - s) * network.lengths[edge]) for s, t in itertools.pairwise(sorted(stops))]
    lengths = np.zeros((count, count))
    for first, second, length in links:
        lengths[first, second] = lengths[second, first] = length
    return lengths, node


def geodesic(points):
    lengths, node = subdivided(points)
    return floyd_warshall(lengths)[np.ix_(node, node)]


def resistance(points):
    lengths, node = subdivided(points)
    conductance = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)
    green = np.linalg.pinv(np.diag(conductance.sum(axis=1)) - conductance, 1e-12, hermitian=True)[np.ix_(node, node)]
    distance = np.add.outer(green.diagonal(), green.diagonal()) - 2 * green
    return np.where(np.isinf(geodesic(points)), np.inf, distance)


def local_likelihood(values, covariance, distance, weights):
    order = np.argsort(distance, kind="stable")
    likelihoods = [
        stats.multivariate_normal(cov=covariance[np.ix_(order[:k], order[:k])])
        .logpdf(values[..., order[:k]].reshape(-1, k))
        .sum()
        for k in range(1, len(order) + 1)
    ]
    return weights(distance[order]) @ np.diff(likelihoods, prepend=0)


def kriging(covariance, cross, variance, values, design, new_design):
    """From the bordered system with Lagrange multipliers."""
    terms = design.shape[1]
    system = np.block([[covariance, design], [design.T, np.zeros((terms, terms))]])
    right = np.vstack([cross.T, new_design.T])
    solution = np.linalg.solve(system, right)
    return values @ solution[: len(covariance)], variance - (solution * right).sum(axis=0)


def lattice(side, kept=0.7, seed=0):
    rng = np.random.default_rng(seed)
    label = np.arange(side**2).reshape(side, side)
    pairs = [
        *zip(label[:-1].flat, label[1:].flat, strict=True),
        *zip(label[:, :-1].flat, label[:, 1:].flat, strict=True),
    ]
    edges = np.array(pairs)[rng.random(len(pairs)) < kept]
    return sb.LinearNetwork(
        np.column_stack(np.divmod(label.ravel(), side)) + rng.uniform(-0.3, 0.3, (side**2, 2)), edges
    )


def scattered(network, count, seed=0):
    rng = np.random.default_rng(seed)
    return network.points(rng.integers(len(network.edges), size=count), rng.random(count))


@st.composite
def point_sets(draw):
    """On small networks with rings, dead ends and several components; on vertices and coincident too."""
    count = draw(st.integers(2, 12))
    pairs = draw(
        st.lists(st.sampled_from(list(itertools.combinations(range(count), 2))), min_size=1, max_size=22, unique=True)
    )
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    network = sb.LinearNetwork(rng.uniform(0, 10, (count, 2)), rng.permuted(pairs, axis=1))
    size = draw(st.integers(1, 40))
    return network.points(rng.integers(len(pairs), size=size), rng.integers(0, 9, size) / 8)


def covariance_z_scores(values, covariance):
    """How many Monte Carlo standard errors each sample covariance lies from the truth."""
    products = values[:, :, None] * values[:, None, :]
    return (products.mean(axis=0) - covariance) / (products.std(axis=0) / np.sqrt(len(values)))
