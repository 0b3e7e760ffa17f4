"""The cost of the default learner, and error rates that take too long for the test suite."""

import numpy as np
import pytest
from scipy.stats import binom

import superlevel as sl


@pytest.mark.parametrize("outcome", ["continuous", "binary"])
def test_the_default_learner(benchmark, report, outcome):
    rng = np.random.default_rng(0)
    n = 1000
    X = {f"x{j}": rng.random(n) for j in range(22)}
    X |= {f"c{j}": rng.choice(list("abc")[: 2 + j % 2], n) for j in range(8)}
    arm = rng.integers(2, size=n)
    mean = 0.1 + 0.2 * (X["c0"] == "a") + 0.3 * X["x0"] + 0.4 * arm * X["x1"]
    y = rng.random(n) < mean if outcome == "binary" else rng.normal(mean, 0.2)

    found = benchmark.pedantic(sl.pseudo_outcomes, (X, y, arm), {"rng": 1}, rounds=3)

    assert abs(found.average_effect - 0.2) < 3 * found.standard_error
    if benchmark.stats:
        work = f"pseudo-outcomes, n = 1,000, 30 covariates, {outcome}, propensity estimated"
        report(work, f"{benchmark.stats['median']:.1f} s", "5 s")


@pytest.mark.parametrize("method", ["dr", "ipw"])
def test_error_rates_on_a_binary_outcome(benchmark, report, method):
    """Response rates of 0.3 and 0.6 for everyone: any selection above τ = 0.3 is false."""
    runs, options = (4000, {"method": "ipw", "propensity": 0.5}) if method == "ipw" else (200, {})

    def response(X, effect, rng):
        arm = rng.integers(2, size=len(X))
        y = rng.random(len(X)) < 0.3 + arm * effect
        return sl.pseudo_outcomes(X, y, arm, rng=rng, **options)

    scenario = sl.Scenario(lambda n, rng: rng.random(n), lambda x: 0.3, 0.4, response)
    methods = {
        f"{select.__name__}, τ = {tau}": lambda X, y, select=select, at=tau: select(X, y, at)
        for select in (sl.iss, sl.glm)
        for tau in (0.4, 0.3001)
    }
    settings = {"n": 600, "replications": runs, "alpha": 0.05, "points": 5000, "rng": 0}

    table = benchmark.pedantic(sl.simulate, (scenario, methods), settings).table

    # At the boundary the GLM's asymptotic guarantee is off by the skew of these values, so that
    # rate is reported, and docs/effects.md quotes it.
    promised = table[table["method"] != "glm, τ = 0.3001"]
    assert (promised["type_i_error"] * runs <= binom.ppf(0.99, runs, 0.05)).all()
    rates = "; ".join(f"{row.method}: {row.type_i_error:.3f}" for row in table.itertuples())
    report(f"Type I error, binary outcome, {method}, {runs:,} trials", rates, "0.05")
