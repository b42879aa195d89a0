"""The other kernels by their literal definitions, slowly."""

import itertools

import mpmath
import networkx as nx
import numpy as np


def _graph_with_points(points, rate):
    """Pieces (start node, end node, length in ranges), and each point's node. `rate` is constant on each edge."""
    network, pieces, node = points.network, [], {}
    for edge, (first, second) in enumerate(network.edges):
        inner = sorted({t for t in points.t[points.edge == edge] if 0 < t < 1})
        stops = [(0.0, int(first)), *((t, (edge, t)) for t in inner), (1.0, int(second))]
        for (start, one), (end, other) in itertools.pairwise(stops):
            pieces.append((one, other, (mpmath.mpf(end) - start) * network.lengths[edge] * rate[edge]))
        node |= {(edge, t): name for t, name in stops}
    return pieces, [node[edge, t] for edge, t in zip(points.edge, points.t, strict=True)]


def whittle_matern(points, rate, alpha):
    """In 60 digits: α = 1 inverts the precision of coth and csch, and α = 2 differentiates that in κ²."""
    with mpmath.workdps(60):
        pieces, wanted = _graph_with_points(points, np.broadcast_to(rate, len(points.network.edges)))
        index = {name: i for i, name in enumerate(dict.fromkeys(end for piece in pieces for end in piece[:2]))}

        def green(kappa_squared):
            kappa, precision = mpmath.sqrt(kappa_squared), mpmath.zeros(len(index))
            for one, other, length in pieces:
                for i, j in ((index[one], index[other]), (index[other], index[one])):
                    precision[i, i] += kappa * mpmath.coth(kappa * length)
                    precision[i, j] -= kappa * mpmath.csch(kappa * length)
            return precision**-1

        step = mpmath.mpf(10) ** -15
        matrix = 2 * green(1) if alpha == 1 else 4 * (green(1 - step) - green(1 + step)) / (2 * step)
        return np.array([[float(matrix[index[one], index[other]]) for other in wanted] for one in wanted])


def tail_up(points, weight, rate):
    """Walk down from each point, on a network whose edges point downstream. No point is on a vertex."""
    network, rate = points.network, np.broadcast_to(rate, len(points.network.edges))
    graph = nx.DiGraph((first, second, {"edge": edge}) for edge, (first, second) in enumerate(network.edges))
    out = np.zeros((len(points), len(points)))
    for upper, (edge, t) in enumerate(zip(points.edge, points.t, strict=True)):
        share, ranges = 1.0, -t * network.lengths[edge] * rate[edge]
        while True:
            for lower in np.flatnonzero(points.edge == edge):
                distance = ranges + points.t[lower] * network.lengths[edge] * rate[edge]
                if distance >= 0:
                    out[upper, lower] = out[lower, upper] = np.sqrt(share) * np.exp(-distance)
            foot = network.edges[edge, 1]
            if not graph.out_degree(foot):
                break
            ranges += network.lengths[edge] * rate[edge]
            share *= weight[edge] / sum(weight[each] for _, _, each in graph.in_edges(foot, data="edge"))
            ((_, _, edge),) = graph.out_edges(foot, data="edge")
    return out


def kriging(among, cross, prior, design, new_design, values):
    """Universal kriging and the log-likelihood, from matrices."""
    inverse = np.linalg.inv(among)
    covariance = np.linalg.inv(design.T @ inverse @ design)
    coefficients = covariance @ design.T @ inverse @ values
    residuals, unexplained = values - design @ coefficients, new_design - cross @ inverse @ design
    errors = prior - cross @ inverse @ cross.T + unexplained @ covariance @ unexplained.T
    log_likelihood = -(np.linalg.slogdet(2 * np.pi * among)[1] + residuals @ inverse @ residuals) / 2
    return new_design @ coefficients + cross @ inverse @ residuals, errors, log_likelihood
