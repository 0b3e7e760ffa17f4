"""Finds the best look in a shell whose buckets are totalled, sorting only the promising ones."""

from typing import NamedTuple

from superlevel_kernels.compiling import Floats, inlined
from superlevel_kernels.evidence.evalues import clock, may_exceed_within, raise_best
from superlevel_kernels.evidence.ordering import ends_block
from superlevel_kernels.evidence.problem import COUNT, GAIN, SQUARES, SUM, Problem, Scratch
from superlevel_kernels.evidence.scans import Shell, edge
from superlevel_kernels.evidence.shells import visit_shell


class Look(NamedTuple):
    """The totals of the nearest rows, in the units of `Responses`."""

    k: int
    s: int
    q: int


@inlined
def look_at(before: Look, bucket: int, scratch: Scratch) -> Look:
    """Return the look just before a bucket, of a shell that follows the look `before`."""
    totals = scratch.buckets[bucket]
    return Look(before.k + totals[COUNT], before.s + totals[SUM], before.q + totals[SQUARES])


@inlined
def statistics(problem: Problem, look: Look) -> tuple[float, float]:
    """Return the k and the s that the e-values take."""
    responses = problem.responses
    return clock(problem.test, look.k, look.q * responses.square_unit), look.s * responses.unit


@inlined
def strongest_edge(problem: Problem, before: Look, buckets: int, scratch: Scratch) -> int:
    """Return the bucket that follows the highest z-score, or 0 if none is positive."""
    top, top_score = 0, 0.0
    for bucket in range(1, buckets + 1):
        k, s = statistics(problem, look_at(before, bucket, scratch))
        excess = s - k * problem.test.tau
        if excess * abs(excess) > top_score * k:
            top, top_score = bucket, excess * excess / k
    return top


@inlined
def mark_promising(
    problem: Problem, before: Look, buckets: int, best: float, scratch: Scratch
) -> tuple[int, int, int]:
    """Return the range of the buckets that may hold a look above `best`, and their rows.

    The marks count from the first of them. Runs of buckets are dismissed together.
    """
    totals, bucket, stride = scratch.buckets, 0, 1
    first = last = rows = 0
    while bucket < buckets:
        end = min(bucket + stride, buckets)
        k, s = statistics(problem, look_at(before, bucket, scratch))
        count = totals[end, COUNT] - totals[bucket, COUNT]
        gain = (totals[end, GAIN] - totals[bucket, GAIN]) * problem.responses.gain_unit
        if count == 0 or not may_exceed_within(problem.test, k, s, gain, best):
            bucket, stride = end, 2 * stride
        elif end > bucket + 1:
            stride = max(stride // 4, 1)
        else:
            if rows == 0:
                first = last = bucket
            for passed in range(last, end):
                scratch.promising[passed - first] = passed == bucket
            bucket, last, rows, stride = end, end, rows + count, 1
    return first, last, rows


@inlined
def best_within(
    problem: Problem,
    root: int,
    x: Floats,
    metric: int,
    shell: Shell,
    before: Look,
    first: int,
    last: int,
    best: float,
    scratch: Scratch,
) -> float:
    """Raise `best` over every look in the promising buckets."""
    thin = Shell(edge(shell, first), shell.shift, last - first, True)
    visit_shell(problem, root, x, metric, thin, scratch)
    distances, positions = scratch.gathered
    running, squares = problem.responses.running, problem.responses.squares
    end = 0
    for bucket in range(first, last):
        if scratch.promising[bucket - first]:
            look = look_at(before, bucket, scratch)
            begin = end
            end += scratch.buckets[bucket + 1, COUNT] - scratch.buckets[bucket, COUNT]
            for i in range(begin, end):
                row = positions[i]
                square = squares[row + 1] - squares[row] if len(squares) else 0
                value = running[row + 1, 0] - running[row, 0]
                look = Look(look.k + 1, look.s + value, look.q + square)
                if problem.every_look or ends_block(distances, i, end):
                    k, s = statistics(problem, look)
                    best = raise_best(problem.test, k, s, best)
    return best
