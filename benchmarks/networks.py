"""Networks to measure on."""

from __future__ import annotations

from pathlib import Path

import numpy as np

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
