"""R's graphs, whose nodes are rows: copies of a point form a chain, with later rows higher."""

from typing import Any

import numpy as np

from superlevel.compat.arguments import as_points, matrix
from superlevel.drivers.product_order import Points
from superlevel.drivers.threads import Crew
from superlevel.inputs.options import flag
from superlevel.isotonic import limits
from superlevel.isotonic.corrections import cover_graph
from superlevel.isotonic.layout import plant_forest
from superlevel_kernels.procedures.reallocation import Hypotheses

_MOST_LISTED_ROWS = 5_000  # the lists of ancestors grow with the square


def distinct_points(X: np.ndarray) -> tuple[Points, np.ndarray, np.ndarray]:
    """Return the distinct points, the first row of each, and each row's point."""
    points = as_points(X)
    first, point_of = np.unique(points.first_rows(), return_inverse=True)
    return points.take(first), first, point_of


def forest_of(points: Points) -> Hypotheses:
    weights = np.ones(len(points.values))
    with Crew(None, points.n) as crew:
        return plant_forest(points, points.tree(weights, crew), weights, True, crew)


def row_parents(X: np.ndarray, sparse: bool) -> list[list[int]]:
    points, first, point_of = distinct_points(X)
    if sparse:
        tree, _, forest = forest_of(points)
        order, above = tree.rows, [[up] if up >= 0 else [] for up in forest.parent]
    else:
        order, graph = cover_graph(points)
        above = [list(part) for part in np.split(graph.parents, graph.offsets[1:-1])]
    next_up = {
        point: sorted(first[order[ups]].tolist()) for point, ups in zip(order, above, strict=True)
    }
    parents = []
    for row in reversed(range(len(X))):
        parents.append(next_up[point_of[row]])
        next_up[point_of[row]] = [row]
    return parents[::-1]


def _reversed_edges(edges: list[list[int]]) -> list[list[int]]:
    flipped: list[list[int]] = [[] for _ in edges]
    for row, others in enumerate(edges):
        for other in others:
            flipped[other].append(row)
    return flipped


def leaves_first(parents: list[list[int]]) -> list[int]:
    """Order the rows so that each comes before its parents."""
    unplaced = [len(children) for children in _reversed_edges(parents)]
    layer, order = [row for row, count in enumerate(unplaced) if count == 0], []
    while layer:
        order += layer
        reached = [parent for row in layer for parent in parents[row]]
        for parent in reached:
            unplaced[parent] -= 1
        layer = sorted({parent for parent in reached if unplaced[parent] == 0})
    return order


def get_DAG(X0: Any, sparse: bool = False, twoway: bool = False) -> dict[str, Any]:
    """Describe the order on the rows of X0 or, if `sparse`, its forest. Rows count from 1."""
    X = matrix(X0)
    limits.refuse_past(_MOST_LISTED_ROWS, len(X), "get_DAG", "rows", "Pass fewer of them.")
    parents = row_parents(X, flag("sparse", sparse))
    children, order = _reversed_edges(parents), leaves_first(parents)
    above = np.zeros((len(X), len(X)), dtype=bool)
    for row in reversed(order):
        above[row] = above[parents[row]].any(axis=0)
        above[row, parents[row]] = True

    def numbered(rows: Any) -> np.ndarray:
        return np.array(rows, dtype=np.int32) + 1

    graph = {
        "ancestors": [numbered(np.flatnonzero(flags)) for flags in above],
        "parents": list(map(numbered, parents)),
        "leaves": numbered(np.flatnonzero(~above.any(axis=0))),
        "topological_ordering": numbered(order),
    }
    if flag("twoway", twoway):
        graph["roots"] = numbered(np.flatnonzero(~above.any(axis=1)))
        graph["children"] = list(map(numbered, children))
        graph["descendants"] = [numbered(np.flatnonzero(flags)) for flags in above.T]
    return graph


def get_boundary_points(X: Any) -> np.ndarray:
    """Return the distinct rows of X that have no other row below them."""
    X = matrix(X)
    points, first, _ = distinct_points(X)
    with Crew(None, points.n) as crew:
        return X[first[points.minimal(crew)]]
