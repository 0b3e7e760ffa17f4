"""Visits the rows below a point whose distance from it lies in a range."""

from typing import NamedTuple

import numpy as np

from superlevel_kernels.compiling import Floats, inlined, step
from superlevel_kernels.evidence.problem import (
    COUNT,
    GAIN,
    LONGEST_RUN,
    SQUARES,
    SUM,
    WORK,
    Problem,
    Scratch,
)
from superlevel_kernels.space.distance import BELOW, measure
from superlevel_kernels.space.tree import AFTER, LEAF_SIZE, PADDING, START, STOP, Tree

FARTHEST = 1e308  # a radius that holds every row below a point; the others are at infinity


class Shell(NamedTuple):
    """The rows below x at distances in (inner, outer]."""

    inner: float
    outer: float
    gather: bool  # list them; else only total their responses, which spares the interior
    grain: int  # a node this small that lies partly inside adds its gain, and no rows, unscanned


@inlined
def _scan(
    problem: Problem,
    x: Floats,
    weights: Floats,
    shell: Shell,
    start: int,
    stop: int,
    scratch: Scratch,
) -> None:
    inner, outer, gather, _ = shell
    run, totals, size = scratch.run, scratch.totals, stop - start
    measure(problem.tree.columns, start, stop, x, weights, BELOW, run)
    padded = (size + PADDING - 1) // PADDING * PADDING
    for i in range(PADDING):  # whole vectors only, with no scalar remainder
        run[np.uint32(size + i)] = np.inf
    totals[WORK] += size * len(x)
    if gather:
        distances, positions = scratch.gathered
        count = before = totals[COUNT]
        wanted = count
        for i in range(padded):
            wanted += (run[i] > inner) & (run[i] <= outer)
        i = 0
        while count < wanted:
            distance, slot = run[np.uint32(i)], np.uint32(count)
            distances[slot], positions[slot] = distance, start + i
            count += (distance > inner) & (distance <= outer)
            i += 1
        totals[COUNT] = count
        totals[WORK] += 8 * (count - before)
    else:
        values, level = problem.responses.values[start:], problem.responses.level
        count = total = gain = 0
        for i in range(padded):
            within = (run[i] > inner) & (run[i] <= outer)
            value = values[i] * within
            count += within
            total += value
            gain += max(value - level, 0)
        totals[COUNT] += count
        totals[SUM] += total
        totals[GAIN] += gain
        squares, total = problem.responses.squares[start:], 0
        for i in range(padded if len(squares) else 0):
            total += (squares[i + 1] - squares[i]) * ((run[i] > inner) & (run[i] <= outer))
        totals[SQUARES] += total


@step
def visit_shell(
    problem: Problem, root: int, x: Floats, weights: Floats, shell: Shell, scratch: Scratch
) -> bool:
    """Leave the shell's rows or totals in the scratch space; return whether more may lie beyond."""
    boxes, links, running = problem.tree.boxes, problem.tree.links, problem.responses.running
    inner, outer, gather, grain = shell
    totals, squares, d = scratch.totals, problem.responses.squares, len(x)
    totals[COUNT] = totals[SUM] = totals[GAIN] = totals[SQUARES] = 0
    scan_size = max(LEAF_SIZE, min(24 * d, 144))  # cheaper than deciding the node's children
    beyond = False
    work = run_start = run_stop = 0  # adjacent nodes are scanned together, as one run
    node, last = root, links[root, AFTER]
    while node < last:
        work += 8 * d
        near = far = 0.0
        some = every = True
        for axis in range(d):  # the early exit also stops a wasteful vectorisation
            low, high = boxes[np.uint32(node), axis], boxes[np.uint32(node), d + axis]
            if low > x[axis]:
                some = False
                break
            every &= high <= x[axis]
            far = max(far, (x[axis] - low) * weights[axis])
            near = max(near, (x[axis] - high) * weights[axis])
        link = links[np.uint32(node)]
        start, stop, after = int(link[START]), int(link[STOP]), int(link[AFTER])
        if not some or far <= inner or near > outer:
            beyond |= some & (far > outer)
            node = after
            continue
        whole = every & (near > inner) & (far <= outer)
        if whole and not gather:
            totals[COUNT] += stop - start
            totals[SUM] += running[stop, 0] - running[start, 0]
            totals[GAIN] += running[stop, 1] - running[start, 1]
            if len(squares):
                totals[SQUARES] += squares[stop] - squares[start]
        elif stop - start <= grain:
            beyond |= far > outer
            totals[SUM] += running[stop, 1] - running[start, 1]
            totals[GAIN] += running[stop, 1] - running[start, 1]
        elif stop - start <= (LONGEST_RUN if whole else scan_size):
            beyond |= far > outer
            if start != run_stop or stop - run_start > LONGEST_RUN:
                if run_stop:
                    _scan(problem, x, weights, shell, run_start, run_stop, scratch)
                run_start = start
            run_stop = stop
        else:
            after = node + 1
        node = after
    if run_stop:
        _scan(problem, x, weights, shell, run_start, run_stop, scratch)
    totals[WORK] += work
    return beyond


@step
def radius_holding(tree: Tree, root: int, x: Floats, weights: Floats, count: int) -> float:
    """Guess a positive radius around x that holds about `count` rows."""
    boxes, links, d = tree.boxes, tree.links, len(x)
    node, radius = root, 1.0
    while True:
        width = 0.0
        for axis in range(d):
            width = max(width, (boxes[node, d + axis] - boxes[node, axis]) * weights[axis])
        radius = width if width > 0 else radius
        if links[node, STOP] - links[node, START] <= count or links[node, AFTER] == node + 1:
            return radius
        right = links[node + 1, AFTER]
        reaches = True
        for axis in range(d):
            reaches &= boxes[right, axis] <= x[axis]
        node = right if reaches else node + 1
