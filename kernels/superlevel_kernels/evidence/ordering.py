"""Sorts gathered points by distance, with a bucket sort that costs nothing on ties."""

from superlevel_kernels.compiling import Floats, Indices, step
from superlevel_kernels.evidence.problem import MOST_BUCKETS, Entries, Scratch
from superlevel_kernels.space.tree import extent

_INSERTION_SIZE = 24


@step
def _bucket_of(distance: float, low: float, width: float, n_buckets: int) -> int:
    return min(int((distance - low) / width * n_buckets), n_buckets - 1)


@step
def _insertion_sort(distances: Floats, positions: Indices) -> None:
    for i in range(1, len(distances)):
        distance, position, slot = distances[i], positions[i], i
        while slot > 0 and distances[slot - 1] > distance:
            distances[slot], positions[slot] = distances[slot - 1], positions[slot - 1]
            slot -= 1
        distances[slot], positions[slot] = distance, position


@step
def _sort(entries: Entries, scratch: Scratch, begin: int, end: int) -> None:
    stack, slots, other = scratch.stack, scratch.slots, scratch.spare
    stack[0], stack[1], top = begin, end, 2
    while top:
        top -= 2
        start, stop = stack[top], stack[top + 1]
        distances, positions = entries.distances[start:stop], entries.positions[start:stop]
        size = len(distances)
        if size <= _INSERTION_SIZE:
            _insertion_sort(distances, positions)
            continue
        low, high = extent(distances)
        if low == high:
            continue
        n_buckets = min(size // 2, MOST_BUCKETS)
        for bucket in range(n_buckets + 1):
            slots[bucket] = 0
        old_distances, old_positions = other.distances[start:stop], other.positions[start:stop]
        for i in range(size):
            old_distances[i], old_positions[i] = distances[i], positions[i]
            slots[_bucket_of(distances[i], low, high - low, n_buckets) + 1] += 1
        for bucket in range(n_buckets):
            slots[bucket + 1] += slots[bucket]
            if slots[bucket + 1] - slots[bucket] > 1:
                stack[top], stack[top + 1] = start + slots[bucket], start + slots[bucket + 1]
                top += 2
        for i in range(size):
            bucket = _bucket_of(old_distances[i], low, high - low, n_buckets)
            distances[slots[bucket]], positions[slots[bucket]] = old_distances[i], old_positions[i]
            slots[bucket] += 1


@step
def sort_entries(scratch: Scratch, end: int, tie_ranks: Indices) -> None:
    """Sort the gathered rows by distance, then by `tie_ranks` unless that is empty."""
    distances, positions = scratch.gathered
    _sort(scratch.gathered, scratch, 0 * end, end)
    start = 0 * end if len(tie_ranks) else end
    while start < end:
        distance, stop = distances[start], start + 1
        while stop < end and distances[stop] == distance:
            stop += 1
        if stop - start > 1:
            for i in range(start, stop):
                scratch.ranks[i] = tie_ranks[positions[i]]
            _sort(Entries(scratch.ranks, positions), scratch, start, stop)
        start = stop


@step
def ends_block(distances: Floats, i: int, end: int) -> bool:
    return i + 1 == end or distances[i + 1] != distances[i]
