"""Every default route to a guarantee, at its least favourable nulls.

A cell draws one trial and says whether the route erred. Unless it says otherwise, the truth is τ
everywhere, so that any selection counts as an error. The benchmark runs many more trials of each.
"""

from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.special import expit
from sklearn.neighbors import KNeighborsRegressor

import superlevel as sl
from tests.guarantees import of_models, of_outcomes, of_plans, of_scans, of_scores
from tests.guarantees.trials import (
    ALPHA,
    ARMS,
    EFFECTS,
    LINEAR,
    MEASURES,
    QUICK,
    TARGETS,
    Route,
    cells,
    follow,
    measured,
)


def plain(method, draw, tau, rng):
    return method(rng.random(400), draw(rng), tau, **QUICK).n_selected


def coin(chance):
    return lambda rng: rng.random(400) < chance


def effect(method, options, law, rng):
    (chance, tau, draw), x = law, rng.random(400)
    arm = rng.random(400) < chance
    effects = sl.pseudo_outcomes(x, draw(x, arm, rng), arm, propensity=chance, rng=rng, **options)
    return method(x, effects, tau, **QUICK).n_selected


def flat_survival(method, measure, survival, censored, n, rng):
    y = follow(np.full(n, survival), censored, rng, at=1, measure=measure)
    return method(rng.random(n), y, measured(survival, measure), **QUICK).n_selected


def stepped_survival(method, measure, survival, censored, n, rng):
    """30% of patients are at τ, and the rest at 0.99."""
    x = rng.random(n)
    y = follow(np.where(x < 0.3, survival, 0.99), censored, rng, at=1, measure=measure)
    options = {"formula": "I(x0 < 0.3)", "draws": 200} if method is sl.glm else {}
    found = method(x, y, measured(survival, measure), **QUICK, **options)
    return found.selected[x < 0.3].any()


def survival_effect(method, measure, survival, censored, chance, rng):
    x, arm = rng.random(400), rng.random(400) < chance
    y = follow(np.full(400, survival), censored, rng, at=1, measure=measure)
    effects = sl.pseudo_outcomes(x, y, arm, propensity=chance, **LINEAR, rng=rng)
    return method(x, effects, 0, **QUICK).n_selected


def contrast(draw, chance, target, rng):
    x, arm = rng.random(400), rng.random(400) < chance
    y, tau, options = draw(x, arm, rng)
    return sl.contrast(x, y, arm, tau, target=target, **options, **QUICK).n_selected


def means(deviation):
    return lambda x, arm, rng: (rng.normal(x + arm, np.where(arm, 1, deviation)), 1, {})


def two_sided_contrast(draw, chance, rng):
    """The truth is τ, but a hair below it at one end, so that either set can err."""
    x, arm = rng.random(400), rng.random(400) < chance
    y, tau, options = draw(x, arm, rng)
    found = sl.contrast(x, y, arm, tau, side="two-sided", **options, **QUICK)
    return found.selected[x.argmin()] or not found.upper.contains(np.sort(x)[1:]).all()


def foreign_rate_ratio(chance, target, rng):
    x, arm = rng.random(400), rng.random(400) < chance
    rows = pd.DataFrame({"y": rng.poisson(0.15, 400), "x": x, "arm": 1 * arm})
    fit = sm.GLM.from_formula("y ~ arm * x", rows, family=sm.families.Poisson()).fit()
    return sl.from_model(fit, 1, treatment="arm", target=target, **QUICK).n_selected


def skewed(x, arm, rng):
    return rng.gamma(0.5, 1 + arm), 2, {"family": "gamma"}


def risks(link, tau, treated, control=0.25):
    return lambda x, arm, rng: (
        rng.random(400) < np.where(arm, treated, control),
        tau,
        {"link": link},
    )


def rates(frailty):
    def draw(x, arm, rng):
        time, noise = rng.uniform(1, 2, 400), rng.gamma(1 / frailty, frailty, 400)
        return rng.poisson(time * noise * np.exp(x) * 0.8**arm), 0.8, {"exposure": time}

    return draw


def hazards(censored):
    return lambda x, arm, rng: (follow(0.5 ** (np.exp(x) * 0.8**arm), censored, rng), 0.8, {})


def foreign(make, rng):
    design = sm.add_constant(rng.random(50))
    fit, tau = make(design, np.arange(50) // 5, rng)
    return sl.from_model(fit, tau, **QUICK).lower.rules


def counts(design, _, rng):
    yes = rng.binomial(20, 0.5, 50)
    return sm.GLM(np.c_[yes, 20 - yes], design, sm.families.Binomial()).fit(scale="X2"), 0.5


def half_unweighted(design, _, rng):
    return sm.WLS(rng.normal(size=50), design, np.arange(50) % 2).fit(), 0


def grouped(model):
    def make(design, groups, rng):
        return model(rng.normal(size=10)[groups] + rng.normal(size=50), design, groups).fit(), 0

    return make


def score(truth, learner, rng):
    """The truth is flat, or is capped at τ; rows are tied and sorted by outcome."""
    X = rng.integers(5, size=(300, 3)) / 4
    y = rng.random(300) < np.minimum(truth(X), 0.5)
    rows = np.argsort(y)[:: rng.choice([1, -1])]
    return sl.by_score(X[rows], y[rows], 0.5, learner=learner, alpha=ALPHA, rng=rng).n_selected


def tolerated_share(method, rng):
    """More than the tolerated share of the selected rows lie just below τ."""
    x = rng.random(400)
    mean = np.where(x < 0.7, 0.5, 0.95) if method is sl.iss else 0.5
    found = method(x, rng.random(400) < mean, 0.5, **QUICK).allowing(0.2)
    return (mean == 0.5) * found.selected @ np.ones(400) > 0.2 * found.n_selected


def on_ranks(rng):
    X = rng.lognormal(0, 2, (400, 2))
    null = X.prod(axis=1) < 1
    found = sl.iss(X, rng.random(400) < np.where(null, 0.5, 1), 0.5, scale="rank", alpha=ALPHA)
    return found.selected[null].any()


SURVIVAL = (MEASURES, (0.5, 0.8, 0.9), (0.15, 0.6), (150, 600))
SURVIVAL_EFFECTS = (MEASURES, (0.5, 0.9), (0.15, 0.6), ARMS)
RISKS = [risks("logit", 2, 0.4), risks("log", 1.6, 0.4), risks("identity", 0.15, 0.4)]
EXTREME_RISKS = [
    risks("logit", 1, 0.1, 0.1),
    risks("log", 1, 0.7, 0.7),
    risks("identity", 0, 0.1, 0.1),
]
TRUTHS = [lambda X: 0.5, lambda X: expit(8 * (X.mean(axis=1) - 0.5))]

ROUTES = {
    "iss, binary": Route([partial(plain, sl.iss, coin(p), p) for p in (0.5, 0.9)]),
    "iss, median": Route([partial(plain, sl.iss, lambda rng: rng.lognormal(size=400), 1)]),
    "iss, ranks": Route([on_ranks]),
    "iss, effect, default learner": Route(cells(effect, [sl.iss], [{}], EFFECTS), 200),
    "iss, effect, linear learner": Route(cells(effect, [sl.iss], [LINEAR], EFFECTS), 1000),
    "iss, effect, ipw": Route(cells(effect, [sl.iss], [{"method": "ipw"}], EFFECTS[-2:])),
    "iss, survival": Route(cells(flat_survival, [sl.iss], *SURVIVAL)),
    "iss, survival, 30% at τ": Route(cells(stepped_survival, [sl.iss], *SURVIVAL)),
    "iss, effect on survival": Route(cells(survival_effect, [sl.iss], *SURVIVAL_EFFECTS), 600),
    "glm, normal": Route([partial(plain, sl.glm, lambda rng: rng.normal(size=400), 0)]),
    "glm, binary": Route([partial(plain, sl.glm, coin(p), p) for p in (0.5, 0.9)]),
    "glm, effect": Route(cells(effect, [sl.glm], [LINEAR], EFFECTS), 1000),
    "glm, survival": Route(cells(flat_survival, [sl.glm], *SURVIVAL), 1000),
    "glm, survival, 30% at τ": Route(cells(stepped_survival, [sl.glm], *SURVIVAL[:3], [600]), 600),
    "glm, effect on survival": Route(cells(survival_effect, [sl.glm], *SURVIVAL_EFFECTS), 600),
    "contrast, means": Route(cells(contrast, map(means, (1, 1.15, 3)), ARMS, ["above"])),
    "contrast, risks and odds": Route(cells(contrast, RISKS, ARMS, TARGETS)),
    "contrast, risks of 0.1 or 0.7": Route(cells(contrast, EXTREME_RISKS, ARMS, TARGETS)),
    "contrast, ratio of skewed means": Route(cells(contrast, [skewed], [0.75], TARGETS)),
    "contrast, two-sided": Route(cells(two_sided_contrast, EXTREME_RISKS[1:], [0.25, 0.75])),
    "contrast, rates": Route(cells(contrast, map(rates, (1e-9, 0.07, 1)), ARMS, TARGETS), 1000),
    "contrast, hazards": Route(cells(contrast, map(hazards, (0.15, 0.6)), ARMS, ["below"])),
    "from_model, treatment": Route(cells(foreign_rate_ratio, [0.75], TARGETS)),
    "from_model, scale='X2'": Route(cells(foreign, [counts])),
    "from_model, weights of 0": Route(cells(foreign, [half_unweighted])),
    "from_model, 10 groups": Route(cells(foreign, map(grouped, (sm.GEE, sm.MixedLM))), 1000),
    "by_score": Route(cells(score, TRUTHS, [None, KNeighborsRegressor(1)])),
    "by_score, effect": Route(cells(effect, [sl.by_score], [LINEAR], EFFECTS), 600),
    "by_score, survival": Route(cells(flat_survival, [sl.by_score], *SURVIVAL[:3], [300]), 1000),
    "allowing": Route(cells(tolerated_share, (sl.iss, sl.glm)), 1000),
    **of_outcomes.ROUTES,
    **of_models.ROUTES,
    **of_scans.ROUTES,
    **of_scores.ROUTES,
    **of_plans.ROUTES,
}
