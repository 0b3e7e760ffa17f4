import numpy as np
import pandas as pd
import pytest

import superlevel as sl


@pytest.mark.parametrize(
    ("good", "direction", "rule"),
    [
        ([0], "decreasing", "size = <=20"),
        ([0, 1], "decreasing", "size in {<=20, 20-50}"),
        ([1, 2], "increasing", "size in {20-50, >50}"),
        ([0, 1, 2], "increasing", "every patient"),
    ],
)
def test_ordered_levels_are_listed(good, direction, rule):
    codes = np.arange(90) % 3
    size = pd.Categorical.from_codes(codes, ["<=20", "20-50", ">50"], ordered=True)
    found = sl.iss({"size": size}, np.isin(codes, good), 0.5, direction=direction)
    assert found.lower.rules == [rule]


@pytest.mark.parametrize(
    ("values", "rule"), [([0, 1, 4], "x = 0"), ([-1, 0, 4], "x ≤ 0"), ([0, 0.5], "x ≤ 0")]
)
def test_at_most_zero_is_zero_only_for_counts(values, rule, tmp_path):
    x = np.repeat(values, 30)
    sl.iss({"x": x}, x <= 0, 0.5, direction="decreasing").save(tmp_path / "saved.json")
    assert sl.load(tmp_path / "saved.json").lower.rules == [rule]


@pytest.mark.parametrize(
    ("formula", "mean", "explained"),
    [
        ("x0", lambda x: 0.12 + 0.001 * x, True),
        ("x0", lambda x: x, False),
        ("poly(x0, 2)", lambda x: 1 - x**2, False),
    ],
)
def test_a_window_that_only_the_band_makes_is_explained(formula, mean, explained):
    x = np.repeat(np.random.default_rng(0).normal(size=300), 2)
    found = sl.glm(x, mean(x) + np.tile([-1, 1], 300), 0, formula=formula, rng=0)
    assert 0 < found.n_selected < 600
    assert ("are undecided, not shown to miss" in str(found)) == explained


def test_a_count_shows_which_way_round_a_named_outcome_is():
    died = pd.Series(np.arange(50) < 10, name="died")
    found = sl.iss(np.arange(50), ~died, 0.5)
    assert "the probability of died is" in found.claim
    assert "stands for died, as in 40 of the 50 rows" in str(found)
