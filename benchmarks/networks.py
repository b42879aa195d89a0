"""Networks to measure on, and a check of the fields simulated on them."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from harness import report

import spatstat_bridge as sb


def real_data(name: str) -> Path:
    """A file of ../shared/data. Without it, the benchmark that asked ends there, and says so."""
    file = Path(__file__).resolve().parents[2] / "shared" / "data" / name
    if not file.exists():
        print(f"| skipped: {name} is not here | | | |")
        raise SystemExit
    return file


def chicago() -> sb.LinearNetwork:
    return sb.datasets.load("chicago").network


def montreal() -> sb.LinearNetwork:
    return sb.read_network(real_data("montreal/main_network.gpkg"))


def thinned_lattice(vertices: int, seed: int = 0) -> sb.LinearNetwork:
    """A square lattice of about that many vertices, with 30% of its edges removed at random."""
    side = round(vertices**0.5)
    label = np.arange(side * side).reshape(side, side)
    across = np.column_stack([label[:, :-1].ravel(), label[:, 1:].ravel()])
    down = np.column_stack([label[:-1].ravel(), label[1:].ravel()])
    edges = np.vstack([across, down])
    edges = edges[np.random.default_rng(seed).random(len(edges)) >= 0.3]
    used, edges = np.unique(edges, return_inverse=True)
    return sb.LinearNetwork(np.column_stack(np.divmod(used, side)), edges.reshape(-1, 2))


def scattered(network: sb.LinearNetwork, count: int, seed: int = 0) -> sb.NetworkPoints:
    """Points that are uniform along the network's length."""
    rng = np.random.default_rng(seed)
    edge = rng.choice(len(network.edges), count, p=network.lengths / network.lengths.sum())
    return network.points(edge, rng.random(count))


def check_fields(name: str, points: sb.NetworkPoints, a: np.ndarray, fields: Iterable[np.ndarray]) -> None:
    """Compare fields of unit variance, from the default family, with the paper's formula.

    A field's sites are too dependent to give a standard error, so that comes from the spread between fields.
    """
    rng, order = np.random.default_rng(0), np.lexsort((points.t, points.edge))
    chosen = rng.integers(len(points) - 1, size=20_000)
    first, partners = order[chosen], (order[chosen + 1], rng.choice(order, len(chosen)))
    pairs = []
    for second in partners:
        one, other = first[first != second], second[first != second]
        distance = sb.resistance_distance(points[one], points[other], paired=True)
        covariance = (a[one] * a[other]) ** 0.25 / np.sqrt((a[one] + a[other]) / 2 + distance)
        pairs.append((one, other, 2 - 2 * covariance))
    ratios = []
    for values in fields:
        increments = [np.mean((values[one] - values[other]) ** 2 / expected) for one, other, expected in pairs]
        ratios.append([np.mean(values**2), *increments])
    labels = "variance", "variance of increments between neighbours", "variance of increments between random pairs"
    for label, column in zip(labels, np.transpose(ratios), strict=True):
        ratio, error = column.mean(), column.std(ddof=1) / np.sqrt(len(column))
        detail = f"{ratio:.3f} ± {error:.3f} times the model's, over {len(column)} fields"
        # On the log scale, since means of squares are skewed.
        report(f"{name}: error of the {label}, in standard errors", abs(np.log(ratio)) * ratio / error, detail, most=4)
