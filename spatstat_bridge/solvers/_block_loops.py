"""Compiled loops over small parts of sparse matrices, whose rows are compressed.

`slots` has each column's place in the result, or -1 if it is not wanted.
"""

from .._support.checks import Array
from .._support.compiled import compiled_inner


@compiled_inner
def _add_row(starts: Array, columns: Array, entries: Array, row: int, weight: float, slots: Array, out: Array) -> None:
    for entry in range(starts[row], starts[row + 1]):
        slot = slots[columns[entry]]
        if slot >= 0:
            out[slot] += weight * entries[entry]


@compiled_inner
def copy_block(starts: Array, columns: Array, entries: Array, rows: Array, slots: Array, out: Array) -> None:
    """`out` starts as zeros."""
    for index in range(len(rows)):
        _add_row(starts, columns, entries, rows[index], 1.0, slots, out[index])


@compiled_inner
def add_group_products(
    starts: Array, columns: Array, entries: Array, groups: Array, weights: Array, slots: Array, out: Array
) -> None:
    """For each group, its weights times the matrix's block on it. A member of -1 is padding, and `slots` is all -1."""
    for g in range(len(groups)):
        group = groups[g]
        for j in range(len(group)):
            if group[j] >= 0:
                slots[group[j]] = j
        for j in range(len(group)):
            if group[j] >= 0:
                _add_row(starts, columns, entries, group[j], weights[g, j], slots, out[g])
        for member in group:
            slots[member] = -1
