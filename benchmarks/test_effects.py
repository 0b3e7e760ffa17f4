"""The cost of the default learner, and of leaving one patient out."""

import numpy as np
import pytest

import superlevel as sl


def trial(outcome):
    rng = np.random.default_rng(0)
    n = 1000
    X = {f"x{j}": rng.random(n) for j in range(22)}
    X |= {f"c{j}": rng.choice(list("abc")[: 2 + j % 2], n) for j in range(8)}
    arm = rng.integers(2, size=n)
    mean = 0.1 + 0.2 * (X["c0"] == "a") + 0.3 * X["x0"] + 0.4 * arm * X["x1"]
    y = rng.random(n) < mean if outcome == "binary" else rng.normal(mean, 0.2)
    return X, y, arm


@pytest.mark.parametrize("outcome", ["continuous", "binary"])
def test_the_default_learner(benchmark, report, outcome):
    found = benchmark.pedantic(sl.pseudo_outcomes, trial(outcome), {"rng": 1}, rounds=3)

    assert abs(found.average_effect - 0.2) < 3 * found.standard_error
    if benchmark.stats:
        work = f"pseudo-outcomes, n = 1,000, 30 covariates, {outcome}, propensity estimated"
        report(work, f"{benchmark.stats['median']:.1f} s")


def test_leaving_one_out(benchmark, report):
    found = benchmark(sl.pseudo_outcomes, *trial("continuous"), propensity=0.5, folds="all")

    assert abs(found.average_effect - 0.2) < 3 * found.standard_error
    if benchmark.stats:
        work = "pseudo-outcomes, n = 1,000, 30 covariates, folds='all'"
        report(work, f"{1000 * benchmark.stats['median']:.1f} ms")
