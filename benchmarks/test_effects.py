"""The cost of the default learner."""

import numpy as np
import pytest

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
        report(work, f"{benchmark.stats['median']:.1f} s")
