"""Finds the best look among gathered rows, sorting only those near a promising one."""

import numpy as np

from superlevel_kernels.compiling import step
from superlevel_kernels.evidence.evalues import may_exceed_within, raise_best
from superlevel_kernels.evidence.ordering import ends_block, sort_entries
from superlevel_kernels.evidence.problem import COUNT, GAIN, MOST_BUCKETS, SUM, Problem, Scratch
from superlevel_kernels.space.tree import extent

_ROWS_PER_BUCKET = 8


@step
def best_look(
    problem: Problem, k: int, s: int, best: float, ceiling: float, scratch: Scratch
) -> tuple[float, float]:
    """Raise `best` over the gathered rows, which follow k rows that sum to s.

    Stop early at `ceiling`. Also return a radius where the evidence is strong, and leave the
    rows' totals in the scratch space.
    """
    test, (values, _, level, unit) = problem.test, problem.responses
    buckets, slots, totals = scratch.buckets, scratch.slots, scratch.totals
    size = totals[COUNT]
    distances, positions = scratch.gathered.distances[:size], scratch.gathered.positions
    low, high = extent(distances)
    n_buckets = min(1 + size // _ROWS_PER_BUCKET, MOST_BUCKETS)
    scale = (n_buckets - 0.5) / max(high - low, 1e-300)
    for bucket in range(n_buckets):
        buckets[bucket, COUNT] = buckets[bucket, SUM] = buckets[bucket, GAIN] = 0
    homes, promising = scratch.homes, scratch.promising
    for i in range(size):
        homes[i] = np.int32((distances[i] - low) * scale)
    for i in range(size):
        home, value = np.uint32(homes[i]), values[np.uint32(positions[i])]
        buckets[home, COUNT] += 1
        buckets[home, SUM] += value
        buckets[home, GAIN] += max(value - level, 0)

    # The end of a bucket is a look. Taking the most promising first prunes most of the rest.
    count, total, gain = k, s, 0
    top_score, top_count, top_total, radius = 0.0, 0, 0, high
    for bucket in range(n_buckets):
        count, total = count + buckets[bucket, COUNT], total + buckets[bucket, SUM]
        gain += buckets[bucket, GAIN]
        excess = total * unit - count * test.tau
        if excess * abs(excess) > top_score * count:
            top_score, top_count, top_total = excess * excess / count, count, total
            radius = min(low + (bucket + 1) / scale, high)
    totals[SUM], totals[GAIN] = total - s, gain
    if top_count:
        best = raise_best(test, float(top_count), top_total * unit, best)
    if best >= ceiling:
        return best, radius

    count, total, kept = k, s, 0
    for bucket in range(n_buckets):
        members, gain = buckets[bucket, COUNT], buckets[bucket, GAIN]
        promising[bucket] = members > 0 and may_exceed_within(
            test, float(count), total * unit, gain * unit, best
        )
        slots[bucket] = kept
        kept += members * promising[bucket]
        count, total = count + members, total + buckets[bucket, SUM]
    if kept == 0:
        return best, radius
    kept_distances, kept_positions = scratch.spare
    for i in range(size):
        if promising[np.uint32(homes[i])]:
            slot = slots[homes[i]]
            kept_distances[slot], kept_positions[slot] = distances[i], positions[i]
            slots[homes[i]] += 1

    count, total, end = k, s, 0
    for bucket in range(n_buckets):
        if not promising[bucket] or best >= ceiling:
            count, total = count + buckets[bucket, COUNT], total + buckets[bucket, SUM]
            continue
        begin, end = end, end + buckets[bucket, COUNT]
        sort_entries(scratch.spare, scratch.gathered, scratch, begin, end, problem.tie_ranks)
        for i in range(begin, end):
            count, total = count + 1, total + values[kept_positions[i]]
            if problem.every_look or ends_block(kept_distances, i, end):
                best = raise_best(test, float(count), total * unit, best)
    return best, radius
