"""Finds the best look among gathered rows, sorting only those near a promising one."""

from typing import NamedTuple

import numpy as np

from superlevel_kernels.compiling import Ints, inlined, step
from superlevel_kernels.evidence.evalues import clock, may_exceed_within, raise_best
from superlevel_kernels.evidence.ordering import ends_block, sort_entries
from superlevel_kernels.evidence.problem import (
    COUNT,
    GAIN,
    MOST_BUCKETS,
    SQUARES,
    SUM,
    Problem,
    Scratch,
)
from superlevel_kernels.space.tree import extent

_ROWS_PER_BUCKET = 8


class Look(NamedTuple):
    """The totals of the nearest rows, in the units of `Responses`."""

    k: int
    s: int
    q: int


@inlined
def extended(look: Look, totals: Ints) -> Look:
    return Look(look.k + totals[COUNT], look.s + totals[SUM], look.q + totals[SQUARES])


@inlined
def statistics(problem: Problem, look: Look) -> tuple[float, float]:
    """Return the k and the s that the e-values take."""
    responses = problem.responses
    return clock(problem.test, look.k, look.q * responses.square_unit), look.s * responses.unit


@step
def best_look(
    problem: Problem, before: Look, best: float, ceiling: float, scratch: Scratch
) -> tuple[float, float]:
    """Raise `best` over the gathered rows, which follow those of the look `before`.

    Stop early at `ceiling`. Also return a radius where the evidence is strong, and leave the
    rows' totals in the scratch space.
    """
    test, (values, _, level, unit, squares, _) = problem.test, problem.responses
    buckets, slots, totals = scratch.buckets, scratch.slots, scratch.totals
    size, homes, promising = totals[COUNT], scratch.homes, scratch.promising
    distances, positions = scratch.gathered.distances[:size], scratch.gathered.positions
    low, high = extent(distances)
    n_buckets = min(1 + size // _ROWS_PER_BUCKET, MOST_BUCKETS)
    scale = (n_buckets - 0.5) / max(high - low, 1e-300)
    for bucket in range(n_buckets):
        for slot in range(4):
            buckets[bucket, slot] = 0
    for i in range(size):
        homes[i] = np.int32((distances[i] - low) * scale)
    for i in range(size):
        home, position = np.uint32(homes[i]), np.uint32(positions[i])
        buckets[home, COUNT] += 1
        buckets[home, SUM] += values[position]
        buckets[home, GAIN] += max(values[position] - level, 0)
        if len(squares):
            buckets[home, SQUARES] += squares[position + 1] - squares[position]

    # The end of a bucket is a look. Taking the most promising first prunes most of the rest.
    look, top, top_score, radius, gain = before, before, 0.0, high, 0
    for bucket in range(n_buckets):
        look, gain = extended(look, buckets[bucket]), gain + buckets[bucket, GAIN]
        k, s = statistics(problem, look)
        excess = s - k * test.tau
        if excess * abs(excess) > top_score * k:
            top, top_score = look, excess * excess / k
            radius = min(low + (bucket + 1) / scale, high)
    totals[SUM], totals[GAIN], totals[SQUARES] = look.s - before.s, gain, look.q - before.q
    if top_score > 0:
        k, s = statistics(problem, top)
        best = raise_best(test, k, s, best)
    if best >= ceiling:
        return best, radius

    look, kept = before, 0
    for bucket in range(n_buckets):
        (k, s), members = statistics(problem, look), buckets[bucket, COUNT]
        reach = buckets[bucket, GAIN] * unit
        promising[bucket] = members > 0 and may_exceed_within(test, k, s, reach, best)
        slots[bucket] = kept
        kept += members * promising[bucket]
        look = extended(look, buckets[bucket])
    if kept == 0:
        return best, radius
    kept_distances, kept_positions = scratch.spare
    for i in range(size):
        if promising[np.uint32(homes[i])]:
            slot = slots[homes[i]]
            kept_distances[slot], kept_positions[slot] = distances[i], positions[i]
            slots[homes[i]] += 1

    look, end = before, 0
    for bucket in range(n_buckets):
        if not promising[bucket] or best >= ceiling:
            look = extended(look, buckets[bucket])
            continue
        begin, end = end, end + buckets[bucket, COUNT]
        sort_entries(scratch.spare, scratch.gathered, scratch, begin, end, problem.tie_ranks)
        for i in range(begin, end):
            row = kept_positions[i]
            square = squares[row + 1] - squares[row] if len(squares) else 0
            look = Look(look.k + 1, look.s + values[row], look.q + square)
            if problem.every_look or ends_block(kept_distances, i, end):
                k, s = statistics(problem, look)
                best = raise_best(test, k, s, best)
    return best, radius
