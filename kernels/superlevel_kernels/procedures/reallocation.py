"""The forest procedure: reject a candidate x once p(x) ≤ α ℓ(x) / L.

ℓ(x) is fixed while x is a candidate and L only falls, so the order of rejections does not
affect the result. That leaves us free to try heavy candidates first, in batches.
"""

import math
from typing import NamedTuple

import numpy as np

from superlevel_kernels.compiling import TIE_TOLERANCE, Floats, Indices, allocator, as_part, kernel
from superlevel_kernels.procedures.forest import Forest
from superlevel_kernels.procedures.heap import Heap, empty_heap, pop, push
from superlevel_kernels.space.clearing import Clearing, clear_above, start_clearing
from superlevel_kernels.space.distance import copy_point
from superlevel_kernels.space.tree import Tree

LIVE_LEAVES, REJECTED, CORNERS, OFFERED = range(4)
_LARGEST_BATCH = 8192  # recording one must be quick, but close candidates read the same rows


class Hypotheses(NamedTuple):
    tree: Tree
    groups: Indices  # per position
    forest: Forest


class Ledger(NamedTuple):
    """The state of the procedure between batches."""

    clearing: Clearing  # the rejected points
    corners: Indices  # those rejected on their own evidence
    ready: Heap  # candidates worth a test, by ℓ
    waiting: Heap  # candidates known to fall short, by the log(L / α) that they could meet
    batch: Indices  # begins with the candidates to test next
    counts: Indices  # LIVE_LEAVES, REJECTED, CORNERS, and candidates OFFERED so far


@allocator
def open_ledger(hypotheses: Hypotheses) -> Ledger:
    n = len(hypotheses.groups)
    ready, counts = empty_heap(n), np.zeros(4, np.int32)
    counts[LIVE_LEAVES] = _offer_roots(hypotheses.forest, ready)
    clearing, batch = start_clearing(hypotheses.tree), np.empty(_LARGEST_BATCH, np.int32)
    return Ledger(clearing, np.empty(n, np.int32), ready, empty_heap(n), batch, counts)


@kernel
def _offer_roots(forest: Forest, ready: Heap) -> int:
    """Return the number of leaves."""
    total = 0
    for point in range(len(forest.parent)):
        if forest.parent[point] < 0:
            push(ready, float(forest.leaves[point]), point)
            total += forest.leaves[point]
    return total


@kernel
def advance(
    hypotheses: Hypotheses,
    ledger: Ledger,
    at_most: Floats,
    tested: Indices,
    passed: Indices,
    log_alpha: float,
) -> tuple[int, float]:
    """Record a batch of tests; return the next batch's size, and the bar log(L / α) that it faces.

    `passed` has, per tested candidate, the lowest point of an unbroken line of passes down
    from it, or -1. `at_most` bounds each point's evidence. An empty batch ends the procedure.
    """
    tree, groups, (_, first_child, next_sibling, leaves) = hypotheses
    clearing, corners, ready, waiting, batch, counts = ledger
    gone = clearing.gone
    d = len(tree.columns)
    x, weights = np.empty(d, np.float64), np.empty(d, np.float64)
    for axis in range(d):
        weights[axis] = 1.0

    before = int(counts[REJECTED])
    for point in passed:
        if point >= 0 and not gone[point]:
            corners[counts[CORNERS]] = point
            counts[CORNERS] += 1
            copy_point(tree.columns, point, x)
            root = tree.roots[groups[point]]
            counts[REJECTED] = clear_above(tree, root, x, weights, clearing, counts[REJECTED])
    for point in clearing.order[before : counts[REJECTED]]:
        child = first_child[point]
        counts[LIVE_LEAVES] -= child < 0
        while child >= 0:
            if not gone[child]:
                push(ready, float(leaves[child]), child)
            child = next_sibling[child]
    for point in tested:
        if not gone[point]:
            push(waiting, at_most[point] + math.log(leaves[point]), point)

    bar = math.log(max(counts[LIVE_LEAVES], 1)) - log_alpha - TIE_TOLERANCE
    while waiting.size[0] and waiting.keys[0] >= bar:
        point = pop(waiting)
        push(ready, float(leaves[point]), point)
    # Early rejections clear most of the points, so early batches are small.
    size, most = 0, min(12 + counts[OFFERED] // 3, _LARGEST_BATCH)
    while ready.size[0] and size < most:
        point = pop(ready)
        if gone[point]:
            continue
        reach = at_most[point] + math.log(leaves[point])
        if reach >= bar:
            batch[size] = point
            size += 1
        else:
            push(waiting, reach, point)
    counts[OFFERED] = min(counts[OFFERED] + size, 3 * _LARGEST_BATCH)
    return size, bar


advance_within = as_part(advance)


@kernel
def adjust_further(
    hypotheses: Hypotheses, ledger: Ledger, evidence: Floats, adjusted: Floats, log_alpha: float
) -> float:
    """Raise log α just enough to go on rejecting, and note it in `adjusted` for each point.

    Start from minus infinity. Return the level to carry on from, or infinity when done.
    """
    counts, waiting = ledger.counts, ledger.waiting
    batch = ledger.batch[:0]
    enough = counts[CORNERS] + _LARGEST_BATCH
    while counts[LIVE_LEAVES] and (len(batch) or counts[CORNERS] < enough):
        before = counts[REJECTED]
        size, _ = advance_within(hypotheses, ledger, evidence, batch, batch, log_alpha)
        batch = ledger.batch[:size]
        for point in ledger.clearing.order[before : counts[REJECTED]]:
            adjusted[point] = log_alpha
        if len(batch) == 0 and counts[LIVE_LEAVES]:
            while ledger.clearing.gone[waiting.items[0]]:
                pop(waiting)
            log_alpha = math.log(counts[LIVE_LEAVES]) - waiting.keys[0]
    return log_alpha if counts[LIVE_LEAVES] else np.inf
