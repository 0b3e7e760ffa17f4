"""The guarantee itself, where it is hardest to keep: a mean that hugs tau over the whole region."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import superlevel as sl

ALPHA = 0.2


def margin(runs):
    return 3 * np.sqrt(ALPHA * (1 - ALPHA) / runs)


def grid_over(X):
    """Rows that fill the default region."""
    axes = [
        np.linspace(c.min(), c.max(), 41) if c.dtype == float else c.unique() for _, c in X.items()
    ]
    return pd.MultiIndex.from_product(axes, names=X.columns).to_frame(index=False)


@pytest.mark.parametrize("side", ["lower", "upper", "two-sided"])
def test_normal_model_with_one_covariate_misses_at_rate_alpha(side):
    """The mean crosses tau with almost no slope: near the top, the bottom, or in between."""
    generator, runs = np.random.default_rng(1), 1500
    x, grid = np.linspace(0, 1, 6), np.linspace(0, 1, 201)
    crossing = {"lower": 1.01, "upper": -0.01, "two-sided": 0.3}[side]
    inside, misses = grid >= crossing, 0
    for _ in range(runs):
        found = sl.glm(
            x, 1e-9 * (x - crossing) + generator.normal(size=6), 0, alpha=ALPHA, side=side
        )
        wrongly_in = found.lower is not None and found.lower.contains(grid)[~inside].any()
        wrongly_out = found.upper is not None and not found.upper.contains(grid)[inside].all()
        misses += wrongly_in or wrongly_out
    assert misses / runs == pytest.approx(ALPHA, abs=margin(runs))


@pytest.mark.parametrize("side", ["lower", "upper", "two-sided"])
@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("a + b", lambda X: [X.a, X.b]),
        ("a * g", lambda X: [X.a, X.g, X.a * X.g]),
        ("poly(a, 2) + g", lambda X: [X.a, X.a**2, X.g]),
    ],
)
def test_the_normal_band_misses_at_rate_alpha(formula, columns, side):
    """The constant depends only on X, so one call serves for many responses."""
    generator, n, runs = np.random.default_rng(2), 12, 20_000
    X = pd.DataFrame({"a": generator.random(n), "b": generator.random(n), "g": np.arange(n) < 5})
    found = sl.glm(X, generator.normal(size=n), 0, formula=formula, alpha=ALPHA, side=side, rng=0)
    grid = grid_over(X[list(found.settings["region"])])
    design, new = (np.column_stack([np.ones(len(rows)), *columns(rows)]) for rows in (X, grid))
    estimates, squares, rank, _ = np.linalg.lstsq(design, generator.normal(size=(n, runs)))
    new /= np.sqrt(np.sum(new @ np.linalg.inv(design.T @ design) * new, axis=1))[:, None]
    scaled = estimates / np.sqrt(squares / (n - rank))
    signs = {"lower": [1], "upper": [-1], "two-sided": [1, -1]}[side]
    parts = np.array_split(scaled, 20, axis=1)
    worst = [np.concatenate([(sign * new @ part).max(axis=0) for part in parts]) for sign in signs]
    rate = np.mean(np.max(worst, axis=0) > found.critical_value.value)
    assert rate == pytest.approx(ALPHA, abs=margin(runs))


def test_logistic_model_misses_at_most_about_alpha():
    generator, runs, n = np.random.default_rng(3), 500, 200
    X = pd.DataFrame({"a": generator.random(n), "g": np.arange(n) < 80})
    grid = grid_over(X)
    results = (sl.glm(X, generator.random(n) < 0.7, 0.7, alpha=ALPHA, rng=k) for k in range(runs))
    rate = np.mean([found.lower.contains(grid).any() for found in results])
    assert ALPHA / 2 < rate < ALPHA + margin(runs)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
def test_mixed_model_misses_at_most_about_alpha():
    generator, runs = np.random.default_rng(4), 150
    groups, x = np.arange(40) // 5, generator.random(40)
    misses = 0
    for _ in range(runs):
        y = generator.normal(0, 2, 8)[groups] + generator.normal(size=40)
        fit = sm.MixedLM(y, sm.add_constant(x), groups).fit()
        misses += bool(sl.from_model(fit, 0, alpha=ALPHA).lower.rules)
    assert ALPHA / 4 < misses / runs < ALPHA + margin(runs)
