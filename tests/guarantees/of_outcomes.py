"""The nulls of rounded times, competing causes and pseudo-outcomes that need no seed."""

import numpy as np

import superlevel as sl
from tests.guarantees.trials import ARMS, EFFECTS, LINEAR, QUICK, TARGETS, Route, cells, follow

ALL = {"folds": "all"}
OF_A_CAUSE = ("probability", "time-lost")


def visits(method, form, rng):
    """Events are seen every 0.3 years, and 0.6 is stored, or worked out, a little off."""
    event, end = rng.exponential(-0.6 / np.log(0.6), 400), 0.3 * rng.integers(1, 9, 400)
    time, entry = np.minimum(0.3 * np.ceil(event / 0.3), end).round(1), rng.uniform(20, 90, 400)
    y = sl.Survival(form(time, entry.round(1)), event <= end, at=0.6)
    return method(rng.integers(10, size=400), y, 0.6, **QUICK).n_selected


FORMS = [
    lambda time, entry: np.float32(time),
    lambda time, entry: (entry + time) - entry,
    lambda time, entry: np.float32(entry + time) - np.float32(entry),
]


def compete(incidence, competing, censored, measure, rng):
    """By time 1, these shares have had the cause, and another; `censored` is as in `follow`."""
    total = incidence + competing
    event = rng.exponential(-1 / np.log1p(-total))
    end = rng.exponential(-1 / np.log1p(-censored), len(event))
    code = np.where(rng.random(len(event)) < incidence / total, 1, 2) * (event <= end)
    return sl.Survival(np.minimum(event, end).round(3), code, at=1, measure=measure, cause=1)


def measured(incidence, competing, measure):
    total = incidence + competing
    lost = incidence / total * (1 + total / np.log1p(-total))
    return incidence if measure == "probability" else lost


def flat_cause(method, measure, risks, censored, target, rng):
    y = compete(np.full(400, risks[0]), risks[1], censored, measure, rng)
    tau = measured(*risks, measure)
    return method(rng.random(400), y, tau, target=target, **QUICK).n_selected


def stepped_cause(method, measure, risks, censored, target, rng):
    """30% of patients are at τ, and the rest far on the side that is sought."""
    x, rest = rng.random(600), risks[0] / 10 if target == "below" else 0.97 - risks[1]
    y = compete(np.where(x < 0.3, risks[0], rest), risks[1], censored, measure, rng)
    options = {"formula": "I(x0 < 0.3)", "draws": 200} if method is sl.glm else {}
    if method is sl.iss:
        options["direction"] = "decreasing" if target == "below" else "increasing"
    found = method(x, y, measured(*risks, measure), target=target, **QUICK, **options)
    return found.selected[x < 0.3].any()


def cause_effect(method, measure, risks, chance, target, rng):
    x, arm = rng.random(400), rng.random(400) < chance
    y = compete(np.full(400, risks[0]), risks[1], 0.4, measure, rng)
    effects = sl.pseudo_outcomes(x, y, arm, propensity=chance, **ALL)
    return method(x, effects, 0, target=target, **QUICK).n_selected


def left_out(method, law, chance, rng):
    """Nine more covariates adjust, and are skewed."""
    (_, tau, draw), x = law, rng.random(400)
    arm, X = rng.random(400) < chance, np.c_[x, rng.lognormal(size=(400, 9))]
    effects = sl.pseudo_outcomes(X, draw(x, arm, rng), arm, propensity=chance, **ALL)
    return method(x, effects, tau, **QUICK).n_selected


def left_out_survival(method, survival, chance, rng):
    x, arm = rng.random(400), rng.random(400) < chance
    y = follow(np.full(400, survival), 0.6, rng, at=1)
    return method(x, sl.pseudo_outcomes(x, y, arm, propensity=chance, **ALL), 0, **QUICK).n_selected


def telling_gaps(method, options, binary, chance, rng):
    """The sickest lack their values, and more often so at the top of x."""
    x, arm, sick = rng.random(400), rng.random(400) < chance, rng.lognormal(size=400)
    lost = rng.random(400) < x * (sick > 1)
    site = np.where(lost | (rng.random(400) < 0.02), None, rng.choice(["a", "b", "c"], 400))
    X = {"x": x, "score": np.where(lost, np.nan, sick.round(1)), "site": site}
    y = rng.random(400) < 0.05 + 0.6 * lost if binary else rng.normal(-sick - 3 * lost)
    effects = sl.pseudo_outcomes(X, y, arm, propensity=chance, missing="indicate", **options, rng=0)
    return method(x, effects, 0, **QUICK).n_selected


# The chances of the cause and of its competitor: rare, rare and mostly forestalled, and common.
RISKS = [(0.03, 0.1), (0.08, 0.7), (0.4, 0.4)]
CAUSES = (OF_A_CAUSE, RISKS, (0.15, 0.6), TARGETS)
MUCH_CENSORED = (OF_A_CAUSE, RISKS, [0.6], TARGETS)
CAUSE_EFFECTS = (OF_A_CAUSE, RISKS[:2], ARMS, TARGETS)
METHODS = (sl.iss, sl.glm, sl.by_score)

ROUTES = {
    "survival, rounded visits": Route(cells(visits, METHODS[:2], FORMS), 600),
    "iss, a cause": Route(cells(flat_cause, [sl.iss], *CAUSES), 600),
    "iss, a cause, 30% at τ": Route(cells(stepped_cause, [sl.iss], *MUCH_CENSORED), 600),
    "glm, a cause": Route(cells(flat_cause, [sl.glm], *CAUSES), 600),
    "glm, a cause, 30% at τ": Route(cells(stepped_cause, [sl.glm], *MUCH_CENSORED), 400),
    "by_score, a cause": Route(cells(flat_cause, [sl.by_score], *MUCH_CENSORED), 400),
    "iss, effect on a cause": Route(cells(cause_effect, [sl.iss], *CAUSE_EFFECTS), 600),
    "glm, effect on a cause": Route(cells(cause_effect, [sl.glm], *CAUSE_EFFECTS), 400),
    "by_score, effect on a cause": Route(cells(cause_effect, [sl.by_score], *CAUSE_EFFECTS), 400),
    "iss, effect, folds='all'": Route(cells(left_out, [sl.iss], EFFECTS, ARMS), 1000),
    "glm, effect, folds='all'": Route(cells(left_out, [sl.glm], EFFECTS, ARMS), 600),
    "by_score, effect, folds='all'": Route(cells(left_out, [sl.by_score], EFFECTS, ARMS), 400),
    "effect on survival, folds='all'": Route(
        cells(left_out_survival, METHODS[:2], (0.5, 0.9), ARMS), 600
    ),
    "effect, missing='indicate'": Route(
        cells(telling_gaps, METHODS[:2], (ALL, LINEAR), (False, True), ARMS), 400
    ),
}
