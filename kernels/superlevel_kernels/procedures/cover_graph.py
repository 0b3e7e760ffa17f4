"""The procedures of Meijer and Goeman (2015), on the cover relation of the order."""

import math
from typing import NamedTuple

import numpy as np

from superlevel_kernels.compiling import (
    TIE_TOLERANCE,
    WORK_PER_CALL,
    Floats,
    Indices,
    Ints,
    allocator,
    kernel,
    step,
)


class Graph(NamedTuple):
    """Points are numbered so that parents come after their children."""

    offsets: Ints  # point i has parents[offsets[i] : offsets[i + 1]]
    parents: Indices
    leaf_weights: Floats  # 0 for any other point


@step
def _at_or_below(points: Floats, a: int, b: int) -> bool:
    for axis in range(points.shape[1]):  # noqa: SIM110  (generators do not compile)
        if points[a, axis] > points[b, axis]:
            return False
    return True


@allocator
def find_covers(points: Floats, groups: Indices, begin: int) -> tuple[Indices, Indices]:
    """Return how many covers each of some points from `begin` on has, and those covers.

    The (m, d) points are distinct, and sorted by group and then lexicographically.
    """
    m = len(points)
    counts, covers = np.empty(m - begin, np.int32), np.empty(64 * m, np.int32)
    done, size = _find_covers(points, groups, begin, counts, covers)
    return counts[:done], covers[:size]


@kernel
def _find_covers(
    points: Floats, groups: Indices, begin: int, counts: Indices, covers: Indices
) -> tuple[int, int]:
    m = len(points)
    point, size, work = begin, 0, 0
    while point < m and size + m <= len(covers) and work < WORK_PER_CALL:
        first = size
        for above in range(point + 1, m):
            if groups[above] != groups[point]:
                break
            work += 4
            if _at_or_below(points, point, above):
                known = size - 1
                while known >= first and not _at_or_below(points, covers[known], above):
                    known -= 1
                work += 4 * (size - known)
                if known < first:
                    covers[size] = above
                    size += 1
        counts[point - begin] = size - first
        point += 1
    return point - begin, size


@step
def _distribute(graph: Graph, any_parent: bool, adjusted: Floats, weights: Floats) -> float:
    """Move weight up from the unrejected leaves; return their total."""
    total = 0.0
    for point in range(len(weights)):
        weights[point] = graph.leaf_weights[point] if adjusted[point] == np.inf else 0.0
        total += weights[point]
    for point in range(len(weights)):
        if weights[point] == 0:
            continue
        parents = graph.parents[graph.offsets[point] : graph.offsets[point + 1]]
        unrejected = 0
        for parent in parents:
            unrejected += adjusted[parent] == np.inf
        if unrejected:
            share = weights[point] / (len(parents) if any_parent else unrejected)
            weights[point] = share * (len(parents) - unrejected) if any_parent else 0.0
            for parent in parents:
                if adjusted[parent] == np.inf:
                    weights[parent] += share
    return total


@allocator
def needed_levels(graph: Graph, any_parent: bool, evidence: Floats, adjusted: Floats) -> Floats:
    """Return the log α at which this round would reject each point, if it has weight."""
    levels = np.empty(len(evidence), np.float64)
    _fill_needed(graph, any_parent, evidence, adjusted, levels)
    return levels


@kernel
def _fill_needed(
    graph: Graph, any_parent: bool, evidence: Floats, adjusted: Floats, levels: Floats
) -> None:
    total = _distribute(graph, any_parent, adjusted, levels)
    for point in range(len(levels)):
        weight = levels[point]
        levels[point] = math.log(total / weight) - evidence[point] if weight > 0 else np.inf


@kernel
def graph_rounds(
    graph: Graph,
    implied: Graph,
    any_parent: bool,
    evidence: Floats,
    adjusted: Floats,
    level: float,
    last: float,
) -> float:
    """Run some rounds, raising log α from `level` up to `last` whenever nothing is rejected.

    Weight moves up `graph`, and rejections up `implied`. A rejected point gets the current
    log α in `adjusted`, which starts as infinity. Return the level to carry on from, or
    infinity when done.
    """
    for _ in range(1 + WORK_PER_CALL // (4 * len(implied.parents) + 16 * len(evidence))):
        needed = needed_levels(graph, any_parent, evidence, adjusted)
        if needed.min() > last + TIE_TOLERANCE:
            return np.inf
        level = max(level, needed.min())
        for point in range(len(needed)):
            if needed[point] <= level + TIE_TOLERANCE:
                adjusted[point] = level
            if adjusted[point] < np.inf:
                for parent in implied.parents[implied.offsets[point] : implied.offsets[point + 1]]:
                    adjusted[parent] = min(adjusted[parent], level)
    return level
