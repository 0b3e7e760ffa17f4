"""Multiple testing on given evidence. Each function returns the least log α that rejects.

Rejections still have to be carried up to the points above.
"""

import math

import numpy as np

from superlevel.drivers.product_order import Points
from superlevel.drivers.threads import Crew
from superlevel_kernels.procedures import cover_graph as covers
from superlevel_kernels.procedures.reallocation import Hypotheses, adjust_further, open_ledger
from superlevel_kernels.space.clearing import pass_levels_up, start_clearing

_POINTS_PER_CALL = 4096


def holm(evidence: np.ndarray, copies: np.ndarray) -> np.ndarray:
    order = np.argsort(-evidence, kind="stable")
    remaining = np.cumsum(copies[order][::-1])[::-1]
    levels = np.empty(len(order))
    levels[order] = np.maximum.accumulate(np.log(remaining) - evidence[order])
    return levels


def down_a_forest(hypotheses: Hypotheses, evidence: np.ndarray) -> np.ndarray:
    rows, ledger = hypotheses.tree.rows, open_ledger(hypotheses)
    arranged, found, level = evidence[rows], np.empty(len(rows)), -math.inf
    while level < math.inf:
        level = adjust_further(hypotheses, ledger, arranged, found, level)
    levels = np.empty(len(rows))
    levels[rows] = found
    return levels


def graph_from(counts: np.ndarray, parents: np.ndarray) -> covers.Graph:
    """Assemble a graph from each point's number of parents, with weight 1 on each leaf."""
    leaf_weights = np.ones(len(counts))
    leaf_weights[parents] = 0.0
    offsets = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
    return covers.Graph(offsets, parents.astype(np.int32), leaf_weights)


def cover_graph(points: Points) -> tuple[np.ndarray, covers.Graph]:
    """Return an order of the distinct points, and their cover relation numbered in that order."""
    order = points.lexicographic_order()
    rows, groups = np.ascontiguousarray(points.values.T[order]), points.groups[order]
    counts, parents, done = [], [], 0
    while done < points.n:
        some_counts, some_parents = covers.find_covers(rows, groups, done)
        counts.append(some_counts)
        parents.append(some_parents.copy())
        done += len(some_counts)
    return order, graph_from(np.concatenate(counts), np.concatenate(parents))


def meijer_goeman(
    graph: covers.Graph,
    implied: covers.Graph,
    any_parent: bool,
    evidence: np.ndarray,
    alpha: float | None,
) -> np.ndarray:
    """Points are numbered as in the graphs. Given an α, only the least level is exact."""
    level, last = (-math.inf, 0.0) if alpha is None else (math.log(alpha),) * 2
    levels = np.full(len(evidence), np.inf)
    while level < math.inf:
        level = covers.graph_rounds(graph, implied, any_parent, evidence, levels, level, last)
    return (
        levels
        if levels.min() < math.inf
        else covers.needed_levels(graph, any_parent, evidence, levels)
    )


def carry_up(points: Points, levels: np.ndarray, rows: Points, crew: Crew) -> np.ndarray:
    """Give each row the least of the levels at or below it, and at most log 1."""
    order = np.argsort(levels, kind="stable")
    order = order[levels[order] < 0]
    tree = rows.tree(rows.spans(), crew)
    clearing, least, gone = start_clearing(tree), np.zeros(rows.n), 0
    for begin in range(0, len(order), _POINTS_PER_CALL):
        some = order[begin : begin + _POINTS_PER_CALL]
        values, groups, _ = points.take(some)
        gone = pass_levels_up(tree, clearing, gone, values, groups, levels[some], least)
    return least
