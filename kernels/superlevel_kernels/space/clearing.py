"""Removes upper orthants from a tree, visiting only what is still there."""

from typing import NamedTuple

import numpy as np

from superlevel_kernels.compiling import Flags, Floats, Indices, allocator, kernel, step
from superlevel_kernels.space.distance import ABOVE, copy_point, measure
from superlevel_kernels.space.tree import AFTER, LEAF_SIZE, PADDING, PARENT, START, STOP, Tree


class Clearing(NamedTuple):
    gone: Flags  # per position
    empty: Flags  # per node
    order: Indices  # the positions, as they went
    distances: Floats  # scratch


@allocator
def start_clearing(tree: Tree) -> Clearing:
    n = len(tree.rows)
    return Clearing(
        np.zeros(n, np.bool_),
        np.zeros(len(tree.links), np.bool_),
        np.empty(n + 1, np.int32),
        np.empty(LEAF_SIZE + PADDING, np.float64),
    )


@step
def clear_above(
    tree: Tree, root: int, x: Floats, weights: Floats, state: Clearing, count: int
) -> int:
    """Remove the points at or above x. `count` have gone so far; return the new count."""
    columns, _, boxes, links, _ = tree
    gone, empty, order, distances = state
    d = len(x)
    node = root
    while node < links[root, AFTER]:
        reached = not empty[node]
        for axis in range(d):
            reached &= boxes[node, d + axis] >= x[axis]
        if not reached:
            node = links[node, AFTER]
            continue
        if links[node, AFTER] == node + 1:
            start, stop = links[node, START], links[node, STOP]
            measure(columns, start, stop, x, weights, ABOVE, distances)
            leaf_gone, left = gone[start:stop], 0
            for i in range(stop - start):
                above = distances[i] < np.inf
                order[count] = start + i
                count += above & (not leaf_gone[i])
                leaf_gone[i] |= above
                left += not leaf_gone[i]
            if left == 0:
                empty[node] = True
                up = links[node, PARENT]
                while up >= 0 and empty[up + 1] and empty[links[up + 1, AFTER]]:
                    empty[up] = True
                    up = links[up, PARENT]
        node += 1
    return count


@kernel
def pass_levels_up(
    tree: Tree,
    state: Clearing,
    count: int,
    points: Floats,
    groups: Indices,
    levels: Floats,
    least: Floats,
) -> int:
    """Clear above each of the (d, m) points in turn, giving its level to the rows that go."""
    x, weights = np.empty(len(points), np.float64), np.ones(len(points), np.float64)
    for point in range(len(levels)):
        root, before = tree.roots[groups[point]], count
        if root >= 0:
            copy_point(points, point, x)
            count = clear_above(tree, root, x, weights, state, count)
        for position in state.order[before:count]:
            least[tree.rows[position]] = levels[point]
    return count
