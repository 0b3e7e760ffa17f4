"""The forest of hypotheses: each point's parent is its nearest neighbour strictly above."""

from typing import NamedTuple

import numpy as np

from superlevel_kernels.compiling import (
    WORK_PER_CALL,
    Floats,
    Indices,
    Ints,
    allocator,
    inlined,
    kernel,
    step,
)
from superlevel_kernels.space.distance import ABOVE, copy_point, measure
from superlevel_kernels.space.tree import AFTER, LEAF_SIZE, PADDING, PARENT, START, STOP, Tree


class Forest(NamedTuple):
    """Links between positions of a tree; -1 stands for none."""

    parent: Indices
    first_child: Indices
    next_sibling: Indices
    leaves: Indices  # at or under each point


@step
def _wins_tie(tree: Tree, a: int, b: int, by_row: bool) -> bool:
    if not by_row:
        for axis in range(len(tree.columns)):
            if tree.columns[axis, a] != tree.columns[axis, b]:
                return tree.columns[axis, a] < tree.columns[axis, b]
    return tree.rows[a] < tree.rows[b]


@inlined
def _closest(keys: Ints, size: int) -> tuple[int, int]:
    """Return the first and the last place of the least key, in loops that have no branch."""
    least, first, final = keys[0], size, 0
    for i in range(size):
        least = min(least, keys[i])
    for i in range(size):
        first = min(first, i if keys[i] == least else size)
        final = max(final, i if keys[i] == least else 0)
    return first, final


@step
def _neighbours(tree: Tree, leaf: int, weights: Floats, nodes: Indices, gaps: Floats) -> int:
    """List the leaf, then the subtrees beside its ancestors that reach above it, nearest first."""
    boxes, links, d = tree.boxes, tree.links, len(weights)
    nodes[0], gaps[0], count = leaf, 0.0, 1
    node = leaf
    while links[node, PARENT] >= 0:
        up = links[node, PARENT]
        beside = links[node, AFTER] if node == up + 1 else up + 1
        node, gap, reaches = up, 0.0, True
        for axis in range(d):
            reaches &= boxes[beside, d + axis] >= boxes[leaf, axis]
            gap = max(gap, (boxes[beside, axis] - boxes[leaf, d + axis]) * weights[axis])
        if reaches:
            slot = count
            while gaps[slot - 1] > gap:
                nodes[slot], gaps[slot] = nodes[slot - 1], gaps[slot - 1]
                slot -= 1
            nodes[slot], gaps[slot] = beside, gap
            count += 1
    return count


@kernel
def find_parents(
    tree: Tree, weights: Floats, by_row: bool, parent: Indices, begin: int, end: int
) -> int:
    """Fill in the parents of the points in a range of nodes; return where it stopped.

    The points must be distinct. A tie goes to the lowest row if `by_row`, else to the
    lexicographically smallest point.
    """
    columns, _, boxes, links, _ = tree
    d = len(weights)
    x, distances = np.empty(d, np.float64), np.empty(LEAF_SIZE + PADDING, np.float64)
    keys = distances.view(np.int64)  # ordered alike, and a minimum of integers vectorises
    subtrees, gaps = np.empty(len(links), np.int32), np.empty(len(links), np.float64)
    work = 0
    for leaf in range(begin, end):
        if work > WORK_PER_CALL:
            return leaf
        if links[leaf, AFTER] != leaf + 1:
            continue
        n_subtrees = _neighbours(tree, leaf, weights, subtrees, gaps)
        for point in range(links[leaf, START], links[leaf, STOP]):
            copy_point(columns, point, x)
            best, nearest = -1, 1e308
            for subtree in range(n_subtrees):
                if gaps[subtree] > nearest:
                    break
                node = subtrees[subtree]
                last = links[node, AFTER]
                while node < last:
                    box, axis = boxes[np.uint32(node)], 0
                    while (
                        axis < d
                        and box[d + axis] >= x[axis]
                        and (box[axis] - x[axis]) * weights[axis] <= nearest
                    ):
                        axis += 1
                    if axis < d:
                        node = links[node, AFTER]
                        continue
                    if links[node, AFTER] == node + 1:
                        start, stop = int(links[node, START]), int(links[node, STOP])
                        work += (stop - start) * d
                        measure(columns, start, stop, x, weights, ABOVE, distances)
                        if node == leaf:
                            distances[point - start] = np.inf
                        first, final = _closest(keys, stop - start)
                        if distances[first] < nearest:
                            best, nearest = start + first, distances[first]
                            first += 1
                        for i in range(first, final + 1 if distances[final] == nearest else 0):
                            if distances[i] == nearest and _wins_tie(tree, start + i, best, by_row):
                                best = start + i
                    node += 1
            parent[point] = best
    return end


@allocator
def grow_forest(parent: Indices) -> Forest:
    """Link children to their parents, and count leaves from the bottom up."""
    n = len(parent)
    forest = Forest(parent, np.empty(n, np.int32), np.empty(n, np.int32), np.zeros(n, np.int32))
    _grow(forest, np.zeros(n, np.int32))
    return forest


@kernel
def _grow(forest: Forest, uncounted: Indices) -> None:
    parent, first_child, next_sibling, leaves = forest
    n = len(parent)
    for point in range(n):
        first_child[point] = next_sibling[point] = -1
    for point in range(n):
        up = parent[point]
        if up >= 0:
            next_sibling[point], first_child[up] = first_child[up], point
            uncounted[up] += 1
    for leaf in range(n):
        if first_child[leaf] < 0:
            leaves[leaf] = 1
            point, up = leaf, parent[leaf]
            while up >= 0:
                leaves[up] += leaves[point]
                uncounted[up] -= 1
                if uncounted[up]:
                    break
                point, up = up, parent[up]


@step
def heaviest_child(forest: Forest, point: int) -> int:
    heaviest = child = forest.first_child[point]
    while child >= 0:
        if forest.leaves[child] > forest.leaves[heaviest]:
            heaviest = child
        child = forest.next_sibling[child]
    return heaviest
