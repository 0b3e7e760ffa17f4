"""The nulls of plans: several questions under one α, and the tuned options."""

import numpy as np
import pandas as pd

import superlevel as sl
from tests.guarantees.trials import ALPHA, ARMS, EFFECTS, TARGETS, Route, cells

TAUS = np.array([0.5, 0.7, 0.9])


def run(columns, **keys):
    return sl.Plan(alpha=ALPHA, **keys).run(pd.DataFrame(columns)).selections


def tiers(keys, side, rng):
    """A quarter of the patients lie on each threshold, and the last are far inside them all."""
    values, x = {"x": np.arange(20)}, rng.integers(20, size=600)
    means = (np.append(TAUS, 0.99) if side == "lower" else np.append(0.2, TAUS)).repeat(5)
    columns = {"x": x, "y": rng.random(600) < means[x]}
    for found in run(columns, outcome="y", taus=TAUS, increasing="x", side=side, **keys):
        region, truth = found.lower or found.upper, pd.Series(means)
        if found.method == "score":  # whose claim is about those who share one
            truth = truth.groupby(region.score(values)).transform("mean")
        inside, beyond = region.contains(values), (truth - found.tau).round(9)
        if (inside & (beyond <= 0) if side == "lower" else ~inside & (beyond >= 0)).any():
            return True
    return False


def one_band(side, rng):
    """The truth is linear, and nine thresholds cross it, so that the whole band must hold."""
    x, taus = rng.random(100), np.linspace(0.1, 0.9, 9)
    columns, grid = {"x": x, "y": rng.normal(x, 0.2)}, np.linspace(x.min(), x.max(), 200)
    return any(
        found.lower.contains({"x": grid})[grid < found.tau].any()
        or (found.upper and not found.upper.contains({"x": grid})[grid >= found.tau].all())
        for found in run(columns, outcome="y", taus=taus, covariate="x", method="glm", side=side)
    )


def doses(keys, risk, rng):
    """Three doses share a control, and none has any effect."""
    columns = {"x": rng.random(800), "dose": rng.integers(4, size=800), "y": rng.random(800) < risk}
    arms = {"treatment": "dose", "treated": [1, 2, 3], "control": 0}
    return any(
        found.n_selected for found in run(columns, outcome="y", increasing="x", **arms, **keys)
    )


def patients(rng, n=400):
    """One covariate is skewed, and the other heavily tied."""
    x = rng.random(n)
    return x, {"x": np.exp(5 * x).round(1), "grade": rng.integers(3, size=n)}


def tuned(method, columns, **keys):
    covariates = {"increasing": ["x", "grade"], "method": method}
    return run(columns, tuned=True, **covariates, **keys)[0].n_selected


def tuned_plain(method, law, rng):
    draw, tau = law
    return tuned(method, patients(rng)[1] | {"y": draw(rng)}, outcome="y", tau=tau)


def tuned_effect(method, law, chance, rng):
    (_, tau, draw), (x, columns) = law, patients(rng)
    columns["arm"] = arm = rng.random(400) < chance
    columns["y"] = draw(x, arm, rng)
    return tuned(method, columns, outcome="y", tau=tau, treatment="arm", propensity=chance)


def tuned_survival(method, survival, censored, chance, target, rng):
    """With no `chance` of treatment, the question is about survival itself."""
    event, end = (rng.exponential(-1 / np.log(each), 400) for each in (survival, 1 - censored))
    columns = patients(rng)[1] | {"t": np.minimum(event, end), "died": event <= end}
    keys = {"time": "t", "event": "died", "at": 1, "tau": survival, "target": target}
    if chance:
        columns["arm"] = rng.random(400) < chance
        keys |= {"treatment": "arm", "propensity": chance, "tau": 0}
    return tuned(method, columns, **keys)


METHODS = ("iss", "score")
PLAIN = [
    (lambda rng: rng.random(400) < 0.5, 0.5),
    (lambda rng: rng.random(400) < 0.95, 0.95),
    (lambda rng: rng.lognormal(size=400), 1),
]
TIERED = [{}, {"tuned": True}, {"method": "score"}, {"method": "score", "tuned": True}]
DOSED = [{"method": "contrast", "tau": 1}, {"tuned": True, "propensity": 0.5, "taus": [0, 0.001]}]

ROUTES = {
    "three thresholds": Route(cells(tiers, TIERED, ("lower", "upper")), 600),
    "nine thresholds of one band": Route(cells(one_band, ("lower", "two-sided")), 600),
    "three arms": Route(cells(doses, DOSED, (0.5, 0.15)), 600),
    "tuned": Route(cells(tuned_plain, METHODS, PLAIN), 600),
    "tuned, effect": Route(cells(tuned_effect, METHODS, EFFECTS, ARMS), 400),
    "tuned, survival": Route(
        cells(tuned_survival, METHODS, (0.5, 0.9), (0.6,), [None], TARGETS), 400
    ),
    "tuned, effect on survival": Route(
        cells(tuned_survival, METHODS, (0.5, 0.9), (0.15, 0.6), ARMS, ["above"]), 400
    ),
}
