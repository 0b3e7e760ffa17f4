"""Visits the rows below a point whose distance from it lies in a range."""

import numpy as np

from superlevel_kernels.compiling import Floats, step
from superlevel_kernels.evidence.problem import (
    COUNT,
    GAIN,
    LONGEST_RUN,
    SUM,
    WORK,
    Problem,
    Scratch,
)
from superlevel_kernels.space.distance import BELOW, measure
from superlevel_kernels.space.tree import AFTER, START, STOP, Tree

# Scanning a node this small costs less than deciding its children.
_SCAN_SIZE = 96


@step
def visit_shell(
    problem: Problem,
    root: int,
    x: Floats,
    weights: Floats,
    inner: float,
    outer: float,
    gather: bool,
    scratch: Scratch,
) -> bool:
    """Count the rows at distances in (inner, outer]; return whether any may lie beyond.

    Either gather them, or only total their responses, which spares the interior of the shell.
    """
    columns, _, boxes, links, _ = problem.tree
    values, running, level, _ = problem.responses
    run, (distances, positions) = scratch.run, scratch.gathered
    d = len(x)
    count = total = gain = work = 0
    beyond = False
    node, last = root, links[root, AFTER]
    while node < last:
        work += 8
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
        size = stop - start
        if whole and not gather:
            count += size
            total += running[stop, 0] - running[start, 0]
            gain += running[stop, 1] - running[start, 1]
        elif size <= (LONGEST_RUN if whole else _SCAN_SIZE):
            beyond |= far > outer
            work += size
            measure(columns, start, stop, x, weights, BELOW, run)
            if gather:
                wanted = count
                for i in range(size):
                    wanted += (run[i] > inner) & (run[i] <= outer)
                i = 0
                while count < wanted:
                    distance, slot = run[np.uint32(i)], np.uint32(count)
                    distances[slot], positions[slot] = distance, start + i
                    count += (distance > inner) & (distance <= outer)
                    i += 1
            else:
                scanned = values[start:]
                for i in range(size):
                    within = (run[i] > inner) & (run[i] <= outer)
                    value = scanned[i] * within
                    count += within
                    total += value
                    gain += max(value - level, 0)
        else:
            after = node + 1
        node = after
    totals = scratch.totals
    totals[COUNT], totals[SUM], totals[GAIN] = count, total, gain
    totals[WORK] += (work + 8 * count * gather) * d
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
