"""The nulls of scores with no split, or with missing covariates."""

import numpy as np
from scipy.special import expit

import superlevel as sl
from tests.guarantees.trials import (
    ALPHA,
    ARMS,
    EFFECTS,
    MEASURES,
    TARGETS,
    Route,
    cells,
    follow,
    measured,
)


def unsplit(X, y, tau, **options):
    return sl.by_score(X, y, tau, alpha=ALPHA, train=0, **options)


def flat(d, direction, tau, rng):
    """One stated covariate keeps all of α. Many free ones give the most to choose from."""
    X = rng.lognormal(size=(300, d)).round(1)
    return unsplit(X, rng.random(300) < tau, tau, direction=direction).n_selected


def capped(direction, rng):
    """The truth rises to τ and stays there; rows are tied and sorted by outcome."""
    X = rng.integers(5, size=(300, 3)) / 4
    y = rng.random(300) < np.minimum(expit(8 * (X.mean(axis=1) - 0.25)), 0.5)
    rows = np.argsort(y)[:: rng.choice([1, -1])]
    return unsplit(X[rows], y[rows], 0.5, direction=direction).n_selected


def stepped(direction, rng):
    """A flag lifts some patients far above τ, and noise could carry the others in after them."""
    X = np.c_[rng.random(300) < 0.5, rng.random((300, 2))]
    y = rng.random(300) < np.where(X[:, 0], 0.9, 0.5)
    found = unsplit(X, y, 0.5, direction=direction)
    scores = found.lower.score(X)
    return not np.isin(scores[found.selected], scores[X[:, 0] == 1]).all()


def rare_levels(rng):
    X = {"site": rng.geometric(0.25, 300).astype(str), "grade": rng.integers(3, size=300)}
    return unsplit(X, rng.lognormal(size=300), 1).n_selected


def two_sided(d, tau, rng):
    """At τ either set errs: the truth may be a hair to the other side."""
    y = rng.random(300) < tau
    found = unsplit(rng.random((300, d)), y, tau, side="two-sided", direction="increasing")
    return found.n_selected or found.n_upper < 300


def effect(law, d, direction, rng):
    (chance, tau, draw), X = law, rng.random((400, d))
    arm = rng.random(400) < chance
    y = sl.pseudo_outcomes(X, draw(X[:, 0], arm, rng), arm, propensity=chance, folds="all")
    return unsplit(X, y, tau, direction=direction, test=sl.Scan()).n_selected


def survival(measure, chance, censored, target, rng):
    y = follow(np.full(300, chance), censored, rng, at=1, measure=measure)
    options = {"direction": "increasing", "target": target, "test": sl.Mean()}
    return unsplit(rng.random((300, 2)), y, measured(chance, measure), **options).n_selected


def survival_effect(measure, chance, censored, treated, rng):
    X, arm = rng.random((400, 2)), rng.random(400) < treated
    y = follow(np.full(400, chance), censored, rng, at=1, measure=measure)
    effects = sl.pseudo_outcomes(X, y, arm, propensity=treated, folds="all")
    return unsplit(X, effects, 0, direction="increasing", test=sl.Scan()).n_selected


def telling_gaps(train, direction, risks, rng):
    """Whether a marker is missing predicts the outcome, and the better group is just at τ."""
    X, gaps = rng.random((300, 2)), rng.random(300) < 0.4
    X[gaps, 0], y = np.nan, rng.random(300) < np.where(gaps, *risks)
    options = {"train": train, "direction": direction, "missing": "indicate", "rng": rng}
    return sl.by_score(X, y, 0.5, alpha=ALPHA, **options).n_selected


def widened(rng):
    x = rng.random(400)
    null = x < np.quantile(x, 0.6)
    found = unsplit(x, rng.random(400) < np.where(null, 0.5, 0.95), 0.5).allowing(0.2)
    return np.count_nonzero(found.selected & null) > 0.2 * found.n_selected


SIGNS = ("increasing", None)
STATED_OR_MANY = cells(flat, [1, 2], ["increasing"], [0.5, 0.03, 0.95]) + cells(
    flat, [12], [None], [0.5, 0.03]
)
CENSORED = (MEASURES, (0.5, 0.9), [0.6])

ROUTES = {
    "by_score, train=0, flat": Route(STATED_OR_MANY, 1000),
    "by_score, train=0, capped or stepped": Route(cells(capped, SIGNS) + cells(stepped, SIGNS)),
    "by_score, train=0, rare levels": Route([rare_levels], 600),
    "by_score, train=0, two-sided": Route(cells(two_sided, [1, 3], [0.5, 0.1]), 1000),
    "by_score, train=0, effect, Scan": Route(
        cells(effect, EFFECTS, [1], ["increasing"]) + cells(effect, EFFECTS, [5], [None]), 600
    ),
    "by_score, train=0, survival": Route(cells(survival, *CENSORED, TARGETS), 600),
    "by_score, train=0, effect on survival": Route(cells(survival_effect, *CENSORED, ARMS), 600),
    "by_score, train=0, allowing": Route([widened], 600),
    "by_score, missing": Route(cells(telling_gaps, [0, 0.3], SIGNS, [(0.5, 0.3), (0.3, 0.5)]), 600),
}
