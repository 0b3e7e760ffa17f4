"""Computes evidence, minus the log of a p-value, at chosen points."""

import math
from collections.abc import Callable

import numpy as np

from superlevel.isotonic import limits
from superlevel.isotonic.layout import Layout
from superlevel.isotonic.question import Question
from superlevel.points import Points
from superlevel.terminal import Progress
from superlevel.threads import Crew
from superlevel_kernels.evidence.problem import (
    LEAST_PVALUE,
    MOST_EVIDENCE,
    Problem,
    Scratch,
    fix_responses,
    new_scratch,
)
from superlevel_kernels.procedures.descent import descend, unlinked
from superlevel_kernels.procedures.reallocation import Hypotheses
from superlevel_kernels.space.lattice import lay_lattice

# Work that needs every p-value, or sorts every row, costs about this many times more per row.
HEAVY_ROW_COST = 10
_FLAT_WEIGHT = 0.1


def as_pvalues(log_pvalues: np.ndarray) -> np.ndarray:
    return np.clip(np.exp(np.minimum(log_pvalues, 0.0)), LEAST_PVALUE, 1.0)


def _metrics(weights: np.ndarray, neighbourhoods: str) -> np.ndarray:
    d = len(weights)
    if neighbourhoods == "cube" or d == 1:
        return weights[None].copy()
    return np.vstack([weights, np.where(np.eye(d, dtype=bool), weights, weights * _FLAT_WEIGHT)])


def refuse_many_pvalues(question: Question, points: int, what: str, remedy: str) -> None:
    limit = limits.SCANNED_PVALUES_PAIRS if question.scans else limits.ALL_PVALUES_PAIRS
    limits.refuse_past(limit, len(question.response.values) * points, what, "rows × points", remedy)


class Tester:
    """One side's test, on all rows or on a subset of them."""

    def __init__(
        self,
        layout: Layout,
        question: Question,
        mirrored: bool,
        crew: Crew,
        subset: np.ndarray | None = None,
    ) -> None:
        self._crew, self._weights = crew, layout.weights
        y = question.response.values
        if subset is None:
            tree = layout.row_tree(mirrored, crew)
        else:
            y, tree = (
                y[subset],
                layout.oriented_rows(mirrored).take(subset).tree(self._weights, crew),
            )
        scores = question.test._scores(y, question.tau, mirrored)
        by_row = layout.plan.ties == "index"
        tie_ranks = tree.rows if by_row else tree.rows[:0]
        if scores.gaussian and not by_row:
            shuffle = np.random.default_rng([question.seed or 0, 1]).permutation(len(y))
            tie_ranks = shuffle.astype(np.int32)[tree.rows]
        metrics = _metrics(self._weights, question.neighbourhoods)
        self._problem = Problem(
            tree,
            lay_lattice(tree, metrics),
            fix_responses(scores.values, tree.rows, scores.martingale),
            scores.martingale,
            metrics,
            tie_ranks,
            by_row,
        )
        self._excesses = scores.values[tree.rows] if scores.gaussian else None
        exact = question.calibration == "exact"
        self._scratch: list[tuple[np.ndarray | None, Scratch]] = [
            (
                np.empty((2, len(y) + 2)) if exact else None,
                new_scratch(len(y), *metrics.shape),
            )
            for _ in range(crew.size)
        ]

    def descend(
        self,
        hypotheses: Hypotheses,
        batch: np.ndarray,
        bar: float,
        slack: float,
        evidence: np.ndarray,
        show: Callable[[int], None] | None = None,
    ) -> np.ndarray:
        """Test a batch of candidates and the lines below them; return the last pass on each."""
        passed = np.empty_like(batch)

        def task(worker: int, begin: int, end: int) -> int:
            shared = (self._problem, self._excesses, *self._scratch[worker])
            return descend(*shared, hypotheses, batch, bar, slack, evidence, passed, begin, end)

        self._crew.run(task, len(batch), show)
        return passed

    def evidence(self, points: Points, enough: float = MOST_EVIDENCE) -> np.ndarray:
        """Return the evidence at each point, capped at `enough`."""
        if points.n == 0:
            return np.empty(0)
        # In tree order, each search starts from the best radius of a close neighbour.
        tree = points._replace(groups=np.zeros_like(points.groups), n_groups=1).tree(
            self._weights, self._crew
        )
        found = np.empty(points.n)
        batch = np.arange(points.n, dtype=np.int32)
        with Progress("p-values", points.n) as progress:
            self.descend(
                unlinked(tree, points.groups), batch, enough, math.inf, found, progress.show
            )
        evidence = np.empty(points.n)
        evidence[tree.rows] = np.minimum(found, enough)
        return evidence
