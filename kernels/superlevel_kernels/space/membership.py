"""Which points lie in a union of upper orthants."""

import numpy as np

from superlevel_kernels.compiling import WORK_PER_CALL, Flags, Floats, Indices, kernel
from superlevel_kernels.space.distance import copy_point
from superlevel_kernels.space.tree import AFTER, START, STOP, Tree

# Deciding a node is far cheaper than scanning one, so trees of corners have small leaves.
CORNER_LEAF_SIZE = 2


@kernel
def mark_covered(
    corners: Tree,
    points: Floats,
    groups: Indices,
    strictly: bool,
    covered: Flags,
    begin: int,
    end: int,
) -> int:
    """Mark the (d, n) points that are at or above a corner of their group; return where it stopped.

    With `strictly`, the points are the distinct corners themselves, and none covers itself.
    """
    columns, rows, boxes, links, roots = corners
    d = len(points)
    x = np.empty(d, np.float64)
    work = 0
    for point in range(begin, end):
        if work > WORK_PER_CALL:
            return point
        copy_point(points, point, x)
        itself = point if strictly else -1
        node = roots[groups[point]] if groups[point] >= 0 else -1
        last = links[node, AFTER] if node >= 0 else -1
        found = False
        while node < last and not found:
            work += 4 * d
            some = every = True
            for axis in range(d):
                some &= boxes[node, axis] <= x[axis]
                every &= boxes[node, d + axis] <= x[axis]
            if not some:
                node = links[node, AFTER]
                continue
            if every or links[node, AFTER] == node + 1:
                for corner in range(links[node, START], links[node, STOP]):
                    found = rows[corner] != itself
                    for axis in range(d):
                        found &= columns[axis, corner] <= x[axis]
                    if found:
                        break
            node += 1
        covered[point] = found
    return end
