"""Isotonic selection along a learnt score."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from superlevel.basics.spelling import option
from superlevel.errors import InputError
from superlevel.inputs.covariates import Covariates, split_covariates, type_covariates
from superlevel.inputs.options import TARGETS, Seed, choice, number, resolve_seed
from superlevel.inputs.response import Response
from superlevel.isotonic import limits
from superlevel.isotonic.choosing import choose_test
from superlevel.isotonic.claims import assumed_by_test, doubts, near_misses
from superlevel.isotonic.evalue_tests import Binary, Quantile, Test, workings_of
from superlevel.isotonic.layout import SIGNS, Layout, Setup, make_setup, read_directions
from superlevel.isotonic.procedures import refuse_if_too_large
from superlevel.isotonic.question import Question
from superlevel.isotonic.sides import Goal, find_sets, nested_sets, read_goal
from superlevel.outcomes.censoring import read_checked
from superlevel.outcomes.learners import check_estimator, refuse_many_levels
from superlevel.regions.orthants import OrthantRegion
from superlevel.regions.region import Region
from superlevel.regions.score import ScoreRegion
from superlevel.results.findings import Sample
from superlevel.scored.learnt import learn_with
from superlevel.scored.points import learn_points
from superlevel.selection import Selection, assemble

MOST_FEATURES = 2000


def by_score(
    X: Any,
    y: Any,
    tau: float,
    *,
    alpha: float = 0.05,
    side: str = "lower",
    target: str = "above",
    direction: Any = None,
    learner: Any = None,
    train: float = 0.3,
    test: Test | str = "auto",
    rng: Seed = None,
    workers: int | None = None,
) -> Selection:
    """Learn a score on a random part of the rows, and select along it with the others.

    The claim is about the patients who share a score, taken together. It is not about each
    patient, and it is tied to the trial's mix of covariates. It needs the outcome to rise with the
    score, and no model to be right. `lower.score(X)` gives the scores.

    Parameters
    ----------
    X
        The covariates, numeric or categorical. There may be dozens.
    direction
        "increasing" or "decreasing" makes a covariate's points rise or fall, and "unordered" reads
        it as levels. Give one word, a list, or a mapping by column; None, or no entry, is free.
    learner
        A scikit-learn estimator whose prediction is the score. Such a result cannot be saved. By
        default the score is a table of points, from a ridge regression on the covariates' ranks.
    train
        The share of the rows that the score is learnt on.
    rng
        The seed of the split. Fix it in the analysis plan: trying several voids the guarantee.

    The other arguments are those of `iss`.
    """
    goal, target = read_goal(alpha, side, "iss", workers), choice("target", target, TARGETS)
    covariates, signs = _read_covariates(X, direction, learner)
    response, tau = read_checked(y, covariates), number("tau", tau, -1e150, 1e150)
    chosen, seed = choose_test(test, response, tau), resolve_seed(rng)
    generator = np.random.default_rng([seed, 2])
    training, testing = _split(covariates.n, number("train", train, 0, 1), generator)

    rows, known = (
        Covariates(covariates.schema, covariates.values[:, training]),
        response.values[training],
    )
    scorer: Callable[[np.ndarray], np.ndarray]
    if learner is None:
        scorer = learn_points(rows, _ranks(known) if isinstance(chosen, Quantile) else known, signs)
    else:
        check_estimator(learner, "learner", response.is_binary, any_score=True)
        scorer = learn_with(learner, rows, known, generator)
    scores = scorer(covariates.values)

    layout = Layout(make_setup(scores[testing], "increasing", False, "pool", None))
    calibration = _calibration(chosen, layout)
    question = Question(response.take(testing), tau, target, chosen, calibration, "cube", seed)
    refuse_if_too_large(layout, question, "iss")
    sides, along = find_sets(layout, question, goal), partial(_along, covariates, scorer)
    lower, upper = (found and along(found.region()) for found in sides)
    selected = np.zeros(covariates.n, bool) if lower is None else lower.holds_scores(scores)
    quantity = response.quantity(workings_of(chosen).summary())
    return assemble(
        Sample(
            covariates,
            response,
            selected,
            quantile=getattr(chosen, "theta", None),
            nested=partial(_nested, along, layout.setup, question, goal),
        ),
        quantity,
        upper and upper.holds_scores(scores),
        ScoreRegion.whom,
        method="score",
        tau=tau,
        alpha=goal.alpha,
        side=goal.side,
        target=target,
        lower=lower,
        upper=upper,
        assumptions=(
            f"Among those who share a score, {quantity} does not fall as the score rises.",
            *_shared_fits(response),
            *assumed_by_test(question),
        ),
        notes=(
            *_cautions(len(training), len(testing), seed),
            *doubts(question),
            *near_misses(goal, *sides),
        ),
        seed=seed,
        settings={
            "direction": {
                name: "increasing" if sign > 0 else "decreasing"
                for name, sign in zip(covariates.schema.names, signs, strict=True)
                if sign
            },
            "learner": None if learner is None else " ".join(repr(learner).split()),
            "train": float(train),
            "test": repr(chosen),
            "calibration": calibration,
        },
    )


def _read_covariates(X: Any, direction: Any, learner: Any) -> tuple[Covariates, tuple[int, ...]]:
    """Also return each covariate's sign, which is 0 if free."""
    names, raws = split_covariates(X)
    words = read_directions(direction, names, named=raws[0].name is not None, optional=True)
    signs = tuple(SIGNS.get(word, 0) for word in words)
    if learner is not None and any(signs):
        raise InputError(
            "direction constrains only the default score. Leave it out, or give your learner "
            "constraints of its own."
        )
    unordered = [name for name, word in zip(names, words, strict=True) if word == "unordered"]
    covariates = type_covariates(names, raws, unordered)
    refuse_many_levels(covariates)
    features = 0
    for column, sign in zip(covariates.schema.columns, signs, strict=True):
        if sign and not column.ordered:
            raise InputError(
                f"Column {column.name!r} has levels with no order, so it can have no direction. "
                "Leave it out of direction, or make it an ordered categorical."
            )
        features += 1 if column.ordered else len(column.levels or ())
    if learner is None:
        remedy = "Merge levels, drop columns, or pass a learner."
        limits.refuse_past(MOST_FEATURES, features, "The score", "columns and levels", remedy)
    return covariates, signs


def _split(n: int, train: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    size = round(train * n)
    if not 0 < size < n:
        raise InputError(
            f"{option('train')} is {train:g}, which of {n:,} rows leaves none to "
            f"{'test' if size else 'learn'} the score. Pass more rows, or another share."
        )
    learns = rng.permutation(n) < size
    return np.flatnonzero(learns), np.flatnonzero(~learns)


def _ranks(values: np.ndarray) -> np.ndarray:
    ordered = np.sort(values)
    return np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right") + 0.0


def _calibration(test: Test, layout: Layout) -> str:
    affordable = layout.rows.n * layout.n_hypotheses <= limits.EXACT_SELECTION_PAIRS
    return "exact" if isinstance(test, Binary | Quantile) and affordable else "martingale"


def _along(covariates: Covariates, scorer: Any, line: Region) -> ScoreRegion:
    """Turn a set of scores into a set of patients."""
    assert isinstance(line, OrthantRegion)
    cutoff = float(line.corners[0, 0]) if line.corners.size else None
    return ScoreRegion(covariates.schema, scorer, cutoff, line.signs[0], line.complement)


def _nested(
    along: Any, setup: Setup, question: Question, goal: Goal
) -> Callable[[float, bool], Region]:
    at_level = nested_sets(setup, question, goal)
    return lambda alpha, upper: along(at_level(alpha, upper))


def _shared_fits(response: Response) -> list[str]:
    censored = response.horizon is not None and response.horizon.is_censored
    if not censored and (response.effect is None or response.effect.finite_sample):
        return []
    return [
        f"The pseudo-{'outcomes' if response.effect else 'values'} share fits to all rows, so "
        "those that taught the score and those that tested it are only nearly independent."
    ]


def _cautions(training: int, testing: int, seed: int) -> list[str]:
    return [
        "The claim is not about each patient: of those who share a score, some may lie on the "
        "other side of τ. It is tied to this trial's mix of patients.",
        f"The score was learnt on {training:,} rows and tested on the other {testing:,}, split by "
        f"seed {seed}. The seed belongs in the analysis plan: trying several voids the guarantee.",
    ]
