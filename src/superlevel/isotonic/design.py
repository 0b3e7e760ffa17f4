"""Covariates prepared once, and the selection that is run on them."""

import warnings
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from superlevel.errors import DataWarning
from superlevel.findings import Sample
from superlevel.inputs.options import SIDES, Seed, choice, number, resolve_workers
from superlevel.isotonic import claims, procedures
from superlevel.isotonic.evalue_tests import Test
from superlevel.isotonic.layout import Layout, make_plan
from superlevel.isotonic.question import Question, make_question
from superlevel.isotonic.tester import HEAVY_ROW_COST
from superlevel.regions.orthants import OrthantRegion
from superlevel.selection import Selection
from superlevel.threads import Crew
from superlevel.wording import claim_sentence


class _Side(NamedTuple):
    region: OrthantRegion
    holds: np.ndarray  # per input row
    least_alpha: float | None


def _one_side(
    layout: Layout, question: Question, procedure: str, upper: bool, alpha: float, crew: Crew
) -> _Side:
    mirrored = question.is_mirrored(upper)
    rejected, least_alpha, covered = procedures.reject(
        layout, question, procedure, mirrored, alpha, crew
    )
    corners = layout.hypotheses(mirrored, rejected)
    order, tree = corners.lexicographic_order(), corners.as_corners(crew, layout.weights)
    minimal = order[~corners.covered_by(tree, crew, strictly=True)[order]]
    if covered is None:
        covered = layout.oriented_rows(mirrored).covered_by(tree, crew)
    region = OrthantRegion(
        layout.plan.covariates.schema,
        tuple(-sign if mirrored else sign for sign in layout.plan.signs),
        layout.encoded(rejected[minimal]),
        upper,
    )
    return _Side(region, ~covered if upper else covered, least_alpha)


class Design:
    """Fixed covariates, for loops in which only the response changes.

    `Design(X, ...).select(y, tau, ...)` gives exactly `iss(X, y, tau, ...)`, but builds the tree
    and the forest only once per side. The arguments are those of `iss`. Threads may share one.
    """

    def __init__(
        self,
        X: Any,
        *,
        direction: Any = "increasing",
        scale: bool = True,
        ties: str = "pool",
        hypotheses: Any = None,
        workers: int | None = None,
    ) -> None:
        self._layout = Layout(make_plan(X, direction, scale, ties, hypotheses))
        self._workers = None if workers is None else resolve_workers(workers)

    def __repr__(self) -> str:
        plan = self._layout.plan
        columns = zip(plan.covariates.schema.names, plan.directions, strict=True)
        return f"Design({plan.covariates.n:,} rows; {', '.join(map(' '.join, columns))})"

    def select(
        self,
        y: Any,
        tau: float,
        *,
        alpha: float = 0.05,
        side: str = "lower",
        target: str = "above",
        test: Test | str = "auto",
        procedure: str = "iss",
        calibration: str = "martingale",
        neighbourhoods: str = "cube",
        rng: Seed = None,
        workers: int | None = None,
    ) -> Selection:
        """Run `iss` on these covariates. `workers=None` keeps the design's own setting."""
        layout, plan = self._layout, self._layout.plan
        alpha, side = number("alpha", alpha, 0, 1), choice("side", side, SIDES)
        procedure = choice("procedure", procedure, procedures.PROCEDURES)
        workers = self._workers if workers is None else workers
        question = make_question(
            plan,
            y,
            tau,
            target=target,
            test=test,
            calibration=calibration,
            neighbourhoods=neighbourhoods,
            rng=rng,
            splits=procedure == "split",
        )
        procedures.refuse_if_too_large(layout, question, procedure)

        n, sides = plan.covariates.n, 2 if side == "two-sided" else 1
        heavy = question.scans or procedure != "iss"
        with Crew(workers, HEAVY_ROW_COST * n if heavy else n) as crew:
            run = partial(_one_side, layout, question, procedure, alpha=alpha / sides, crew=crew)
            lower = None if side == "upper" else run(upper=False)
            upper = None if side == "lower" else run(upper=True)

        selected = lower.holds if lower else np.zeros(n, dtype=bool)
        mirrored = question.is_mirrored(side == "upper")
        adjust = partial(
            procedures.adjusted_pvalues, plan, question, procedure, mirrored, sides, workers
        )
        near_misses = [
            claims.near_miss(found.least_alpha * sides, verb)
            for found, verb in ((lower, "selected"), (upper, "ruled out"))
            if found and found.least_alpha is not None
        ]
        doubts = claims.doubts(question)
        for doubt in doubts:
            warnings.warn(doubt, DataWarning, stacklevel=3)
        return Selection(
            method="iss",
            tau=question.tau,
            alpha=alpha,
            side=side,
            target=question.target,
            lower=lower.region if lower else None,
            upper=upper.region if upper else None,
            n=n,
            n_selected=int(np.count_nonzero(selected)),
            n_upper=int(np.count_nonzero(upper.holds)) if upper else None,
            claim=claim_sentence(claims.quantity(question), question.tau, alpha, side, target),
            assumptions=claims.assumptions(plan, question),
            notes=(*doubts, *near_misses),
            seed=question.seed,
            _settings=claims.settings(plan, question, procedure),
            _sample=Sample(
                plan.covariates,
                question.response,
                selected,
                None if procedure == "split" else adjust,
            ),
        )
