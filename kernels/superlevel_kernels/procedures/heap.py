"""A binary max-heap in fixed arrays, which outlives a kernel call as heapq's list could not."""

from typing import NamedTuple

import numpy as np

from superlevel_kernels.compiling import Floats, Indices, allocator, step


class Heap(NamedTuple):
    keys: Floats
    items: Indices
    size: Indices  # one entry


@allocator
def empty_heap(capacity: int) -> Heap:
    return Heap(np.empty(capacity, np.float64), np.empty(capacity, np.int32), np.zeros(1, np.int32))


@step
def push(heap: Heap, key: float, item: int) -> None:
    keys, items, size = heap
    slot = int(size[0])
    size[0] += 1
    while slot > 0 and keys[(slot - 1) // 2] < key:
        up = (slot - 1) // 2
        keys[slot], items[slot] = keys[up], items[up]
        slot = up
    keys[slot], items[slot] = key, item


@step
def pop(heap: Heap) -> int:
    keys, items, size = heap
    size[0] -= 1
    top, last, slot = items[0], size[0], 0
    while 2 * slot + 1 < last:
        child = 2 * slot + 1
        child += child + 1 < last and keys[child + 1] > keys[child]
        if keys[child] <= keys[last]:
            break
        keys[slot], items[slot] = keys[child], items[child]
        slot = child
    keys[slot], items[slot] = keys[last], items[last]
    return top
