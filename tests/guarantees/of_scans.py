"""The nulls of the scan test.

Few levels are its least favourable covariates: one point holds all of α, and has so few looks that
the test is nearly exact, with no slack to absorb a poor normal approximation.
"""

import numpy as np

import superlevel as sl
from tests.guarantees.trials import ALPHA, ARMS, MEASURES, TARGETS, Route, cells, follow, measured

N = 400
# The number of covariates, and of the levels of each; 0 for continuous ones.
SHAPES = [(1, 0), (1, 2), (1, 5), (2, 0), (2, 3), (3, 2)]
FEW_SHAPES = [(1, 0), (1, 2), (2, 3)]
# The effect, and a draw of outcomes given the mean covariate and the arm.
EFFECTS = {
    "normal": (0, lambda x, arm, rng: rng.normal(size=N)),
    "log-normal": (0, lambda x, arm, rng: rng.lognormal(size=N)),
    "negated log-normal": (0, lambda x, arm, rng: -rng.lognormal(size=N)),
    "spreading": (0, lambda x, arm, rng: rng.lognormal(size=N) * np.exp(3 * x)),
    "90% zeros": (0, lambda x, arm, rng: (rng.random(N) < 0.1) * rng.exponential(np.exp(3 * x))),
    "common": (0.3, lambda x, arm, rng: rng.random(N) < 0.3 + 0.3 * arm),
    "rare": (0, lambda x, arm, rng: rng.random(N) < 0.03),
    "rarer if treated": (-0.04, lambda x, arm, rng: rng.random(N) < 0.05 - 0.04 * arm),
}
PLAIN = {
    "normal": lambda rng: rng.normal(size=N),
    "exponential": lambda rng: rng.exponential(size=N) - 1,
    "rare": lambda rng: (rng.random(N) < 0.05) - 0.05,
}


def covariates(shape, rng, n=N):
    d, levels = shape
    return rng.integers(levels, size=(n, d)) / (levels - 1) if levels else rng.random((n, d))


def selected(X, y, tau, target="above"):
    return sl.iss(X, y, tau, test=sl.Scan(), target=target, alpha=ALPHA).selected


def effects_of(X, y, arm, chance):
    return sl.pseudo_outcomes(X, y, arm, propensity=chance, folds="all")


def plain(law, shape, target, rng):
    return selected(covariates(shape, rng), PLAIN[law](rng), 0, target).any()


def effect(law, chance, shape, rng):
    (tau, draw), X, arm = EFFECTS[law], covariates(shape, rng), rng.random(N) < chance
    return selected(X, effects_of(X, draw(X.mean(axis=1), arm, rng), arm, chance), tau).any()


def flat_survival(measure, survival, censored, n, shape, rng):
    y = follow(np.full(n, survival), censored, rng, at=1, measure=measure)
    return selected(covariates(shape, rng, n), y, measured(survival, measure)).any()


def stepped_survival(measure, survival, censored, n, shape, rng):
    """About 30% of patients are at τ, and the rest at 0.99."""
    X = covariates(shape, rng, n)
    null = (0.3 ** (1 / shape[0]) > X).all(axis=1)
    y = follow(np.where(null, survival, 0.99), censored, rng, at=1, measure=measure)
    return selected(X, y, measured(survival, measure))[null].any()


def survival_effect(measure, survival, censored, chance, shape, rng):
    X, arm = covariates(shape, rng), rng.random(N) < chance
    y = follow(np.full(N, survival), censored, rng, at=1, measure=measure)
    return selected(X, effects_of(X, y, arm, chance), 0).any()


def rare_cause(measure, target, shape, rng):
    """Hazards of 0.05 for the cause, 0.45 for its rival and 0.5 for censoring."""
    time, code = rng.exponential(size=N), rng.choice(3, N, p=[0.5, 0.05, 0.45])
    y = sl.Survival(time, code, at=1, cause=1, measure=measure)
    ended = -np.expm1(-0.5)
    tau = 0.1 * (ended if measure == "probability" else 1 - ended / 0.5)
    return selected(covariates(shape, rng), y, tau, target).any()


SURVIVAL = (MEASURES, (0.5, 0.9), (0.15, 0.6))
ROUTES = {
    "scan": Route(cells(plain, PLAIN, FEW_SHAPES, TARGETS), 1000),
    "scan, effect": Route(cells(effect, EFFECTS, ARMS, SHAPES), 600),
    "scan, survival": Route(cells(flat_survival, *SURVIVAL, (150, 600), FEW_SHAPES), 400),
    "scan, survival, 30% at τ": Route(
        cells(stepped_survival, *SURVIVAL, (150, 600), FEW_SHAPES), 400
    ),
    "scan, effect on survival": Route(cells(survival_effect, *SURVIVAL, ARMS, FEW_SHAPES), 400),
    "scan, a rare cause": Route(
        cells(rare_cause, ("probability", "time-lost"), TARGETS, FEW_SHAPES), 400
    ),
}
