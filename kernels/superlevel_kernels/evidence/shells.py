"""Visits the rows below a point whose distance from it lies in a range."""

import math

import numpy as np

from superlevel_kernels.compiling import Floats, inlined, step
from superlevel_kernels.evidence.ordering import sort_entries
from superlevel_kernels.evidence.problem import (
    COUNT,
    GAIN,
    GATHERED,
    LONGEST_RUN,
    MOST_BUCKETS,
    ONE_ROW,
    SQUARES,
    SUM,
    WORK,
    Problem,
    Scratch,
)
from superlevel_kernels.evidence.scans import TALLIES, Shell, edge, in_ticks, scan
from superlevel_kernels.space.tree import AFTER, LEAF_SIZE, START, STOP

_SCANNED_PER_AXIS, _MOST_SCANNED = 64, 256  # rows that cost less to scan than to split further
_THIN = 32  # with more buckets, few nodes lie within one


@inlined
def place_point(problem: Problem, root: int, x: Floats, metric: int, scratch: Scratch) -> int:
    """Put x on the lattice, for the visits to come. Return a radius that holds every row."""
    far = 0.0
    for axis in range(len(x)):
        weight = problem.metrics[metric, axis]
        height = (x[axis] - problem.lattice.origin[axis]) * weight
        scratch.place[axis] = in_ticks(problem, max(height, 0.0))
        far = max(far, (x[axis] - problem.tree.boxes[root, axis]) * weight)
    return in_ticks(problem, far) + 1


@step
def shell_over(inner: int, outer: int, most_buckets: int, gather: bool) -> Shell:
    """Return the thinnest buckets, of at most this many, that reach `outer` or a little past."""
    shift = min(math.frexp(float((outer - inner - 1) // most_buckets))[1], 30)
    buckets = ((outer - inner - 1) >> shift) + 1
    return Shell(inner if inner else outer - (buckets << shift), shift, buckets, gather)


@inlined
def _span(problem: Problem, node: int, x: Floats, metric: int) -> tuple[int, int, int]:
    """Return a node's least and greatest distance, and a bit for each axis where it passes x.

    The greatest is -1 if no part of it is below x.
    """
    box, weights = problem.tree.boxes[np.uint32(node)], problem.metrics[np.uint32(metric)]
    near = far = 0.0
    crossed, d = 0, len(x)
    for axis in range(d):  # the early exit also stops a wasteful vectorisation
        low, high = box[axis], box[np.uint32(d + axis)]
        if low > x[axis]:
            return 0, -1, 0
        crossed |= (high > x[axis]) << min(axis, 62)
        far = max(far, (x[axis] - low) * weights[axis])
        near = max(near, (x[axis] - high) * weights[axis])
    return in_ticks(problem, near), in_ticks(problem, far), crossed


@step
def visit_shell(
    problem: Problem, root: int, x: Floats, metric: int, shell: Shell, scratch: Scratch
) -> bool:
    """Leave the shell's totals, or its promising rows in order, in the scratch space.

    Return whether any row may lie beyond it.
    """
    links = problem.tree.links
    running, squares = problem.responses.running, problem.responses.squares
    buckets, inner, outer = scratch.buckets, max(shell.inner, 0), edge(shell, shell.buckets)
    for bucket in range(0 if shell.gather else shell.buckets + 1):
        buckets[bucket, SUM] = buckets[bucket, GAIN] = buckets[bucket, SQUARES] = 0
    scratch.counters[GATHERED] = 0
    scan_size = min(max(_SCANNED_PER_AXIS * len(x), LEAF_SIZE), _MOST_SCANNED)
    whole_size = LONGEST_RUN if shell.gather or shell.buckets > _THIN else scan_size
    work = run_start = run_stop = run_crossed = 0  # adjacent nodes are scanned as one run
    node, last, beyond = root, int(links[root, AFTER]), False
    while node < last or run_stop:
        start = stop = crossed = -1
        while node < last and stop < 0:
            nearest, farthest, crossed = _span(problem, node, x, metric)
            link = links[np.uint32(node)]
            first, end, following = int(link[START]), int(link[STOP]), int(link[AFTER])
            if farthest >= inner and nearest < outer:
                whole = crossed == 0 and nearest >= inner and farthest < outer
                bucket = (nearest - shell.inner) >> shell.shift
                if whole and bucket == (farthest - shell.inner) >> shell.shift and not shell.gather:
                    buckets[bucket + 1, SUM] += running[end, 0] - running[first, 0]
                    buckets[bucket + 1, GAIN] += running[end, 1] - running[first, 1]
                    if len(squares):
                        buckets[bucket + 1, SQUARES] += squares[end] - squares[first]
                elif end - first <= (whole_size if whole else scan_size):
                    start, stop = first, end
                else:
                    following = node + 1
            beyond |= (farthest >= outer) & (following == link[AFTER]) & (stop < 0)
            node, work = following, work + 16
        if start != run_stop or stop - run_start > LONGEST_RUN:
            if run_stop:
                size = run_stop - run_start
                beyond |= scan(problem, x, metric, shell, run_start, size, run_crossed, scratch)
                work += size * (1 + len(x) // 4)
            run_start, run_crossed = start, 0
        run_stop, run_crossed = max(stop, 0), run_crossed | crossed
    count = scratch.counters[GATHERED]
    scratch.counters[WORK] += work + 32 * count + 4 * shell.buckets
    if shell.gather:
        sort_entries(scratch, count, problem.tie_ranks)
    else:
        _add_up(problem, shell, scratch)
    return beyond


@inlined
def _add_up(problem: Problem, shell: Shell, scratch: Scratch) -> None:
    """Empty the tallies into the buckets, and make those cumulative."""
    responses, tallies = problem.responses, scratch.tallies
    success = int(1 / responses.unit) if len(responses.successes) else 0
    gain = int((1 - problem.test.tau) / responses.gain_unit) + 1 if success else 0
    total = marks = squares = scratch.buckets[0, COUNT] = 0
    for slot in range(shell.buckets):
        pair, square = np.uint32(2 * slot), np.uint32(2 * TALLIES + slot)
        first, second = tallies[pair], tallies[np.uint32(pair + 1)]
        total += second * success if success else first
        marks += (first + second) * ONE_ROW + second * gain if success else second
        squares += tallies[square]
        tallies[pair] = tallies[np.uint32(pair + 1)] = tallies[square] = 0
        row = scratch.buckets[np.uint32(slot + 1)]
        total, marks, squares = total + row[SUM], marks + row[GAIN], squares + row[SQUARES]
        row[COUNT], row[GAIN] = marks >> 32, marks & (ONE_ROW - 1)
        row[SUM], row[SQUARES] = total, squares
    for slot in range(MOST_BUCKETS, TALLIES):
        tallies[2 * slot] = tallies[2 * slot + 1] = tallies[2 * TALLIES + slot] = 0


@inlined
def greatest_rise(
    problem: Problem,
    root: int,
    x: Floats,
    metric: int,
    shell: Shell,
    grain: float,
    scratch: Scratch,
) -> float:
    """Bound how far the rows of a shell can ever lift s - kτ, from whole nodes alone.

    A node's gains count from its nearest point, and its losses only from its farthest, if at all.
    Nodes may have `grain` rows at the inner edge, and more further out.
    """
    links, responses, changes = problem.tree.links, problem.responses, scratch.changes
    running, node, last = responses.running, root, int(links[root, AFTER])
    for bucket in range(shell.buckets + 2):
        changes[bucket] = 0.0
    while node < last:
        nearest, farthest, crossed = _span(problem, node, x, metric)
        link = links[np.uint32(node)]
        first, end, following = int(link[START]), int(link[STOP]), int(link[AFTER])
        if farthest >= shell.inner:
            if end - first > grain * max(nearest / shell.inner, 1.0) ** 4 and following > node + 1:
                following = node + 1
            else:
                gain = ((running[end, 1] - running[first, 1]) & (ONE_ROW - 1)) * responses.gain_unit
                changes[max(nearest - shell.inner, 0) >> shell.shift] += gain
                if crossed == 0 and nearest >= shell.inner:
                    total = (running[end, 0] - running[first, 0]) * responses.unit
                    net = total - (end - first) * problem.test.tau
                    changes[((farthest - shell.inner) >> shell.shift) + 1] += net - gain
        node = following
    rise = greatest = 0.0
    for bucket in range(shell.buckets):
        rise += changes[bucket]
        greatest = max(greatest, rise)
    return greatest


@step
def list_shell(
    problem: Problem, root: int, x: Floats, metric: int, inner: int, outer: int, scratch: Scratch
) -> int:
    """List every row from `inner` to about `outer`, and return where that ended."""
    shell = shell_over(inner, outer, 16, True)
    for bucket in range(shell.buckets):
        scratch.promising[bucket] = True
    visit_shell(problem, root, x, metric, shell, scratch)
    return edge(shell, shell.buckets)


@step
def radius_holding(problem: Problem, root: int, x: Floats, metric: int, count: int) -> int:
    """Guess a positive radius around x that holds about `count` rows."""
    boxes, links, d = problem.tree.boxes, problem.tree.links, len(x)
    node, radius = root, 0.0
    while True:
        width = 0.0
        for axis in range(d):
            side = boxes[node, d + axis] - boxes[node, axis]
            width = max(width, side * problem.metrics[metric, axis])
        radius = width if width > 0 else radius
        if links[node, STOP] - links[node, START] <= count or links[node, AFTER] == node + 1:
            return in_ticks(problem, radius) + 1
        right = links[node + 1, AFTER]
        reaches = True
        for axis in range(d):
            reaches &= boxes[right, axis] <= x[axis]
        node = right if reaches else node + 1
