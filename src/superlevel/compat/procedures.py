"""R's multiple-testing functions. Each returns one bool per p-value."""

import math
from typing import Any

import numpy as np

from superlevel.compat.arguments import as_points, evidence_of, level, matched, matrix, vector
from superlevel.compat.graphs import distinct_points, forest_of, leaves_first, row_parents
from superlevel.drivers.threads import Crew
from superlevel.errors import InputError
from superlevel.inputs.options import flag
from superlevel.isotonic import corrections, limits
from superlevel_kernels.compiling import TIE_TOLERANCE
from superlevel_kernels.procedures.cover_graph import Graph


def _within(levels: np.ndarray, alpha: Any) -> np.ndarray:
    return levels <= math.log(level(alpha)) + TIE_TOLERANCE


def _renumbered(parents: list[list[int]], order: np.ndarray) -> Graph:
    rank = np.argsort(order)
    flat = [parent for row in order for parent in parents[row]]
    return corrections.graph_from(np.array([len(parents[row]) for row in order]), rank[flat])


def _on_row_graphs(
    X: np.ndarray,
    p: Any,
    alpha: Any,
    *,
    sparse: bool,
    sparse_implications: bool,
    any_parent: bool = False,
    leaf_weights: Any = None,
) -> np.ndarray:
    evidence, alpha = evidence_of(p, len(X)), level(alpha)
    if X.shape[1] == 1:  # here R takes the earlier of two copies first
        return dag_test_FS(X, p, alpha, decreasing=True)
    remedy = "Pass fewer, or use dag_test_ISS with equal p-values at equal points."
    limits.refuse_past(limits.COVER_GRAPH_HYPOTHESES, len(X), "This procedure", "rows", remedy)
    implications = row_parents(X, sparse_implications)
    order = np.array(leaves_first(implications))
    implied = _renumbered(implications, order)
    graph = implied if sparse == sparse_implications else _renumbered(row_parents(X, sparse), order)
    if leaf_weights is not None:
        leaves = np.flatnonzero(graph.leaf_weights)
        weights = vector("leaf_weights", leaf_weights, len(leaves))
        if (weights < 0).any() or not weights.any():
            raise InputError("leaf_weights has a negative entry, or only zeros. Pass weights.")
        graph.leaf_weights[leaves] = weights
    rejected = np.empty(len(X), dtype=bool)
    levels = corrections.meijer_goeman(graph, implied, any_parent, evidence[order], alpha)
    rejected[order] = _within(levels, alpha)
    return rejected


def dag_test_MG(
    X0: Any,
    p: Any,
    alpha: float,
    version: str = "all",
    leaf_weights: Any = None,
    sparse: bool = False,
) -> np.ndarray:
    """Apply a procedure of Meijer and Goeman. `leaf_weights` follow get_DAG's leaves."""
    return _on_row_graphs(
        matrix(X0),
        p,
        alpha,
        sparse=flag("sparse", sparse),
        sparse_implications=sparse,
        any_parent=matched("version", version, ("all", "any")) == "any",
        leaf_weights=leaf_weights,
    )


def dag_test_ISS(X0: Any, p: Any, alpha: float) -> np.ndarray:
    """Apply the forest procedure."""
    X = matrix(X0)
    evidence = evidence_of(p, len(X))
    points, first, point_of = distinct_points(X)
    if (evidence[first][point_of] != evidence).any():  # then copies are tested one by one
        return _on_row_graphs(X, p, alpha, sparse=True, sparse_implications=False)
    return _within(corrections.down_a_forest(forest_of(points), evidence[first]), alpha)[point_of]


def dag_test_Holm(X0: Any, p: Any, alpha: float) -> np.ndarray:
    """Apply Holm's procedure, then reject every row at or above a rejected one."""
    points = as_points(matrix(X0))
    rejected = _within(corrections.holm(evidence_of(p, points.n), np.ones(points.n)), alpha)
    with Crew(None, points.n) as crew:
        return points.covered_by(points.take(np.flatnonzero(rejected)).as_corners(crew), crew)


def dag_test_FS(p_order: Any, p: Any, alpha: float, decreasing: bool = False) -> np.ndarray:
    """Test in the order of `p_order`, ties going by row, up to the first failure."""
    keys = vector("p_order", p_order)
    order = np.argsort(-keys if flag("decreasing", decreasing) else keys, kind="stable")
    rejected = np.empty(len(keys), dtype=bool)
    rejected[order] = np.logical_and.accumulate(_within(-evidence_of(p, len(keys)), alpha)[order])
    return rejected
