import dataclasses

import numpy as np
import pandas as pd
import polars as pl
import pytest

import superlevel as sl
from superlevel.simulation.scenario import draw_population

# The paper's tables: threshold, size of the subgroup, and covariates that define it.
PUBLISHED = {
    "logistic": (0.76, 0.50, 1),
    "logistic-truncated": (0.76, 0, 1),
    "step": (0.34, 0.78, 1),
    "logistic-quadratic": (0.75, 0.50, 1),
    "non-monotone": (0.38, 0.55, 1),
    "group-additive": (0.76, 0.50, 2),
    "group-interaction": (0.92, 0.50, 2),
    "group-non-monotone": (0.30, 0.56, 2),
    "three-additive": (0.5, 0.96, 3),
    "three-non-monotone": (0.35, 0.87, 3),
    "effect-gaussian-cdf": (0.17, 0.52, 1),
    "effect-linear": (1.65, 0.51, 1),
    "effect-and": (2.48, 0.46, 2),
    "effect-or": (0.78, 0.81, 2),
}
EFFECTS = [name for name in PUBLISHED if name.startswith("effect")]
PAPERS = [*PUBLISHED, *(f"{name}-ideal" for name in EFFECTS)]


def population(scenario, size=100_000):
    return draw_population(scenario, size, np.random.default_rng(0))


def test_the_catalogue_is_complete_and_read_only():
    assert set(sl.scenarios) == {*PAPERS, "survival", "hazard-ratio"}
    with pytest.raises(TypeError):
        sl.scenarios["mine"] = sl.scenarios["step"]


@pytest.mark.parametrize("name", PAPERS)
def test_a_scenario_matches_the_published_figures(name):
    scenario, safety = sl.scenarios[name], not name.startswith("effect")
    tau, size, width = PUBLISHED[name.removesuffix("-ideal")]
    X = population(scenario)
    assert (scenario.name, scenario.tau, X.shape[1]) == (name, tau, width)
    assert np.mean(scenario.truth(X) >= tau) == pytest.approx(size, abs=0.005 if safety else 0.02)
    assert ("stand-in" in repr(scenario)) == safety


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_directions_are_true_unless_the_paper_says_otherwise(name):
    scenario, monotone = sl.scenarios[name], True
    X = population(scenario, 2000)
    for column, direction in scenario.direction.items():
        sign = {"increasing": 1, "decreasing": -1, "unordered": 0}[direction]
        moved = X.assign(**{column: 1 if X[column].dtype.kind == "i" else X[column] + 0.01})
        monotone &= bool((sign * (scenario.truth(moved) - scenario.truth(X)) >= 0).all())
    assert monotone == ("non-monotone" not in name and "quadratic" not in name)


def test_the_truncated_curve_is_the_logistic_one_capped():
    X = population(sl.scenarios["logistic"], 1000)
    plain, capped = (sl.scenarios[name].truth(X) for name in ("logistic", "logistic-truncated"))
    np.testing.assert_array_equal(capped, np.minimum(plain, 0.75))


def test_the_interaction_has_crossing_curves_and_nested_subgroups():
    scenario, exposure = sl.scenarios["group-interaction"], np.linspace(0, 1, 500)
    low, high = (scenario.truth(pd.DataFrame({"exposure": exposure, "group": g})) for g in (0, 1))
    assert (low > high).any()
    assert (high[low >= scenario.tau] >= scenario.tau).all()


@pytest.mark.parametrize("name", [*EFFECTS, "effect-and-ideal"])
def test_effect_responses_centre_on_the_truth(name):
    scenario = sl.scenarios[name]
    X, y = scenario.sample(1000, rng=0)
    assert isinstance(y, sl.PseudoOutcomes) != name.endswith("ideal")
    error = np.asarray(y) - scenario.truth(X)
    assert abs(error.mean()) < 0.2
    assert error.var() == pytest.approx(2 if name.endswith("ideal") else 4.2, rel=0.15)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, dict])
def test_own_rows_are_resampled(kind):
    rows = kind({"age": [20.0, 30, 40, 50], "site": list("abab"), "note": [None] * 4})
    scenario = sl.Scenario(rows, lambda X: X["age"] / 50, 0.5, columns=["age", "site"])
    X, y = scenario.sample(2000, rng=1)
    assert set(zip(X["age"], X["site"], strict=True)) == {
        (20, "a"),
        (30, "b"),
        (40, "a"),
        (50, "b"),
    }
    assert y[np.asarray(X["age"]) == 20].mean() == pytest.approx(0.4, abs=0.07)
    study = sl.simulate(dataclasses.replace(scenario, columns="age"), n=400, replications=1, rng=0)
    assert study.subgroup_share == 0.75


def test_later_edits_to_the_table_do_not_reach_the_scenario():
    rows = np.arange(5.0)
    scenario = sl.Scenario(rows, lambda x: x, 1, "normal", sd=1e-9)
    rows[:] = 99
    x, y = scenario.sample(50, rng=0)
    assert x.max() == 4
    np.testing.assert_allclose(y, x, atol=1e-7)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"truth": 0.5}, "function of the covariates"),
        ({"truth": lambda x: x[:3]}, "3 values for 20 rows"),
        ({"truth": lambda x: x + 1}, "needs probabilities"),
        ({"truth": lambda x: x * np.nan}, "The truth has a missing value"),
        ({"tau": 3}, "below 1"),
        ({"response": "poisson"}, "'binary', 'normal'"),
        ({"sd": 2}, "only to response='normal'"),
        ({"response": "normal", "sd": 0}, "above 0"),
        ({"target": "over"}, "'above', 'below'"),
        ({"covariates": lambda n, rng: rng.random((2, n))}, "2 rows when asked for 20"),
        ({"covariates": {"age": [1, None]}}, "'age' has a missing value.*row 1"),
        ({"covariates": []}, "no rows"),
        ({"covariates": "trial.csv"}, "a function.*or a table"),
        ({"columns": ["age"]}, "no column 'age'"),
    ],
)
def test_a_bad_scenario_is_refused(changes, message):
    given = {"covariates": lambda n, rng: rng.random(n), "truth": lambda x: x, "tau": 0.5}
    with pytest.raises(sl.InputError, match=message):
        sl.Scenario(**given | changes).sample(20)
