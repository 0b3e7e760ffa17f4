"""From rejected hypotheses to the lower and the upper set."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from superlevel.basics.later import Later
from superlevel.drivers.product_order import Points
from superlevel.drivers.threads import Crew
from superlevel.inputs.covariates import Covariates
from superlevel.inputs.options import SIDES, choice, number
from superlevel.isotonic import procedures
from superlevel.isotonic.layout import Layout, Setup
from superlevel.isotonic.question import Question
from superlevel.isotonic.tester import HEAVY_ROW_COST
from superlevel.regions.orthants import OrthantRegion
from superlevel.regions.region import Region


class Goal(NamedTuple):
    """Which sets are wanted, and how they are to be found."""

    alpha: float
    side: str
    procedure: str
    workers: int | None

    @property
    def sides(self) -> int:
        return 2 if self.side == "two-sided" else 1


class Side(NamedTuple):
    region: Later[OrthantRegion]
    holds: np.ndarray  # per input row
    least_alpha: float | None


def read_goal(alpha: float, side: str, procedure: str, workers: int | None) -> Goal:
    alpha, side = number("alpha", alpha, 0, 1), choice("side", side, SIDES)
    return Goal(alpha, side, choice("procedure", procedure, procedures.PROCEDURES), workers)


def find_sets(layout: Layout, question: Question, goal: Goal) -> tuple[Side | None, Side | None]:
    heavy = question.scans or goal.procedure != "iss"
    with Crew(goal.workers, layout.rows.n * (HEAVY_ROW_COST if heavy else 1)) as crew:
        lower = None if goal.side == "upper" else _one_side(layout, question, goal, False, crew)
        upper = None if goal.side == "lower" else _one_side(layout, question, goal, True, crew)
    return lower, upper


def nested_sets(setup: Setup, question: Question, goal: Goal) -> Callable[[float, bool], Region]:
    """Return a function from a one-sided α to the lower or the upper set."""
    layout = Layout(setup)

    def region(alpha: float, upper: bool) -> Region:
        wanted = goal._replace(alpha=alpha, side="upper" if upper else "lower")
        return next(side for side in find_sets(layout, question, wanted) if side).region()

    return region


def _one_side(layout: Layout, question: Question, goal: Goal, upper: bool, crew: Crew) -> Side:
    mirrored = question.is_mirrored(upper)
    rejected, least_alpha, covered = procedures.reject(
        layout, question, goal.procedure, mirrored, goal.alpha / goal.sides, crew
    )
    corners = layout.hypotheses(mirrored, rejected)
    if covered is None:
        tree = corners.as_corners(crew, layout.weights)
        covered = layout.oriented_rows(mirrored).covered_by(tree, crew)
    signs = tuple(-sign if mirrored else sign for sign in layout.setup.signs)
    region = Later(
        _region, layout.setup.covariates, signs, corners, layout.encoded(rejected), upper
    )
    return Side(region, ~covered if upper else covered, least_alpha)


def _region(
    covariates: Covariates,
    signs: tuple[int, ...],
    corners: Points,
    encoded: np.ndarray,
    upper: bool,
) -> OrthantRegion:
    """Keep the corners that no other covers."""
    order = corners.lexicographic_order()
    cutoffs = encoded.take(order[corners.minimal(Crew(1, 0))[order]], axis=1)
    counts = covariates.counts_among(j for j, s in enumerate(signs) if s < 0 and 0 in cutoffs[j])
    return OrthantRegion(covariates.schema, signs, cutoffs, upper, counts)
