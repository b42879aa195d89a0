"""Loops that build the skeleton and its factor. Small networks run them in the interpreter."""

import numpy as np

from ..._support.checks import Array
from ..._support.startup import compiled_when_needed


@compiled_when_needed
def trace_chains(
    ends: Array, ends_by_vertex: Array, first_end: Array, lengths: Array
) -> tuple[Array, Array, Array, Array]:
    """Walk from junction to junction. End 2e is the first vertex of edge e, and 2e + 1 its second."""
    edge_chain = np.full(len(lengths), -1)
    position = np.empty(len(ends))
    chain_ends, chain_length = np.empty((len(lengths), 2), np.int64), np.empty(len(lengths))
    chains = 0
    # Edges that the first sweep leaves form rings with no junction, where any vertex will do as one.
    for sweep in range(2):
        for opening in range(len(ends)):
            origin = ends[opening]
            passing = first_end[origin + 1] - first_end[origin] == 2
            if edge_chain[opening // 2] >= 0 or (passing and sweep == 0):
                continue
            end, travelled = opening, 0.0
            while True:
                edge_chain[end // 2], position[end] = chains, travelled
                travelled += lengths[end // 2]
                position[end ^ 1], vertex = travelled, ends[end ^ 1]
                slot = first_end[vertex]
                if vertex == origin or first_end[vertex + 1] - slot != 2:
                    break
                end = ends_by_vertex[slot] + ends_by_vertex[slot + 1] - (end ^ 1)
            chain_ends[chains, 0], chain_ends[chains, 1], chain_length[chains] = origin, vertex, travelled
            chains += 1
    return edge_chain, position.reshape(-1, 2), chain_ends[:chains].copy(), chain_length[:chains].copy()


@compiled_when_needed
def elimination_tree(indptr: Array, indices: Array) -> tuple[Array, Array]:
    """Each junction's parent, and where its column of the factor starts."""
    count = len(indptr) - 1
    parent, seen, start = np.full(count, -1), np.full(count, -1), np.zeros(count + 1, np.int64)
    for row in range(count):
        for k in indices[indptr[row] : indptr[row + 1]]:
            while k < row and seen[k] != row:
                seen[k] = row
                start[k + 1] += 1
                if parent[k] < 0:
                    parent[k] = row
                k = parent[k]
    for k in range(count):
        start[k + 1] += start[k]
    return parent, start


@compiled_when_needed
def eliminate(
    indptr: Array, indices: Array, conductance: Array, parent: Array, start: Array
) -> tuple[Array, Array, Array]:
    """LDLᵀ of the Laplacian, without a subtraction.

    A pivot is the sum of the conductances that remain at its junction. A general solver finds it as a
    difference, and loses as many digits as the edge lengths span; here every entry keeps full precision.
    """
    count = len(parent)
    ancestor, weight = np.empty(start[-1], np.uint32), np.empty(start[-1])
    seen, cursor = np.full(count, -1), start[1:].copy()
    for row in range(count):
        for k in indices[indptr[row] : indptr[row + 1]]:
            while k < row and seen[k] != row:
                cursor[k] -= 1
                seen[k], ancestor[cursor[k]] = row, row
                k = parent[k]

    seen, cursor = np.full(count, -1), start[1:].copy()
    pivot, scale, work = np.zeros(count), np.zeros(count), np.zeros(count)
    for row in range(count):
        for entry in range(indptr[row], indptr[row + 1]):
            k = indices[entry]
            if k > row:
                work[k] += conductance[entry]
            while k < row and seen[k] != row:
                seen[k] = row
                cursor[k] -= 1
                link = weight[cursor[k]] * pivot[k]
                for later in range(np.uint64(start[k]), np.uint64(cursor[k])):
                    work[ancestor[later]] += link * weight[later]
                k = parent[k]
        for entry in range(start[row], start[row + 1]):
            pivot[row] += work[ancestor[entry]]
        for entry in range(start[row], start[row + 1]):
            weight[entry], work[ancestor[entry]] = work[ancestor[entry]] / pivot[row], 0.0
        if parent[row] >= 0:
            scale[row] = 1 / np.sqrt(pivot[row])
    return ancestor, weight, scale


@compiled_when_needed
def tree_shape(parent: Array) -> tuple[Array, Array, Array]:
    """Each junction's depth, the head of its strand, and its rank in a depth-first walk.

    A strand is a path along which the subtree's size stays between two powers of two, so the way to the root
    crosses at most log₂(junctions) strands.
    """
    count = len(parent)
    size, depth, head = np.ones(count, np.int64), np.zeros(count, np.int64), np.arange(count)
    for k in range(count):
        if parent[k] >= 0:
            size[parent[k]] += size[k]
    # The next free rank under each junction. The last entry, at index -1, serves the roots.
    rank, free = np.empty(count, np.int64), np.zeros(count + 1, np.int64)
    for k in range(count - 1, -1, -1):
        rank[k], free[k] = free[parent[k]], free[parent[k]] + 1
        free[parent[k]] += size[k]
        if parent[k] >= 0:
            depth[k] = depth[parent[k]] + 1
            same_top_bit = size[k] ^ size[parent[k]] < size[k] & size[parent[k]]
            if same_top_bit:
                head[k] = head[parent[k]]
    return depth, head, rank
