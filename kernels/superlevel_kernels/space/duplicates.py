"""Finds rows that hold the same point."""

import numpy as np

from superlevel_kernels.compiling import Floats, Indices, allocator, kernel


@allocator
def first_occurrences(values: Floats, groups: Indices) -> Indices:
    """Return, per row of the (d, n) values, the first row with the same point and group."""
    first = np.empty(len(groups), np.int32)
    _find_first(values, groups, np.zeros(2 * len(groups) + 1, np.int32), first)
    return first


@kernel
def _find_first(values: Floats, groups: Indices, table: Indices, first: Indices) -> None:
    d, n = values.shape
    bits, homes = values.view(np.int64), np.empty(n, np.int32)
    for row in range(n):  # hashing apart from probing lets the cache misses overlap
        code = int(groups[row])
        for axis in range(d):
            word = int(bits[axis, row]) if values[axis, row] != 0 else 0  # -0.0 equals 0.0
            for half in (word >> 32, word):
                code = ((code ^ half) & 0xFFFFFFFF) * 0x45D9F3B
                code ^= code >> 29
        homes[row] = ((code & 0x7FFFFFFF) * len(table)) >> 31
    for row in range(n):
        slot = homes[row]
        while table[slot]:
            other = table[slot] - 1
            same = groups[other] == groups[row]
            for axis in range(d):
                same = same and values[axis, other] == values[axis, row]
            if same:
                break
            slot = slot + 1 if slot + 1 < len(table) else 0
        if not table[slot]:
            table[slot] = row + 1
        first[row] = table[slot] - 1
