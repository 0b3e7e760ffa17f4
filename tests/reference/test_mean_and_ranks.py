"""Check the mean test and rank distances on cases small enough to work out on paper."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.reference import evalues, procedures, pvalues, ranks, selection

MEAN = ("mean", 10)
PROCEDURES = ["iss", "holm", "mg-all", "mg-any", "split"]


def mean_evalue(s, v, rho_s2):
    return 2 * stats.norm.cdf(s / math.sqrt(v)) * math.sqrt(rho_s2 / v) * math.exp(s * s / (2 * v))


def pvalue_at_zero(x, y, tau, test=MEAN):
    return pvalues.pvalue(np.array(x)[:, None], y, [0], tau, test, weights=[1])


@pytest.mark.parametrize(
    ("k", "s", "q", "expected"),
    [
        # With s² = 1 and ρ = 6, V = 16 each time, so E = 2 Φ(S/4) √(6/16) exp(S²/32).
        (2, 4, 10, 2 * 0.841345 * 0.612372 * 1.648721),  # Q is the larger term
        (13, 4, 4, 2 * 0.841345 * 0.612372 * 1.648721),  # (Q + 2k s²)/3 is
        (2, -4, 10, 2 * 0.158655 * 0.612372 * 1.648721),
    ],
)
def test_mean_evalue(k, s, q, expected):
    assert math.exp(evalues.log_mean_evalue(k, s, q, 1, 6)) == pytest.approx(expected, rel=1e-4)


def test_mean_variance_comes_from_all_rows_unless_overridden():
    # One look, at S = 6 and Q = 20. The row above x makes s² = 8/3.
    x, y = [0, 0, 1], [3, 5, 1]
    assert pvalue_at_zero(x, y, 1) == pytest.approx(1 / mean_evalue(6, 20 + 80 / 3, 80 / 3))
    assert pvalue_at_zero(x, y, 1, (*MEAN, 1)) == pytest.approx(1 / mean_evalue(6, 30, 10))


def test_mean_of_constant_responses():
    # E falls to 0 with s².
    assert pvalue_at_zero([0] * 6, [0.1] * 6, 0) == 1
    assert pvalue_at_zero([0] * 6, [0.1] * 6, 0.1) == 1
    assert pvalue_at_zero([0] * 6, [0.1] * 6, 0.2) == 1


@pytest.mark.parametrize(("target", "sign"), [("above", 1), ("below", -1)])
def test_mean_under_split_takes_the_variance_of_the_half(target, sign):
    # The testing half has S = 6, Q = 20 and s² = 1.
    y = sign * np.array([100, -50, 3, 5])
    options = {"target": target, "procedure": "split", "first_half": [1, 1, 0, 0]}
    least = selection.row_adjusted(np.zeros((4, 1)), y, sign, test=MEAN, **options)
    np.testing.assert_allclose(least, 1 / mean_evalue(6, 30, 10))


def test_positions_at_between_and_beyond_the_rows():
    rows = np.array([[10], [0], [0], [2], [10], [10]])
    points = np.array([[-9], [0], [1], [2], [4], [10], [11], [99]])
    expected = [1, 1.5, 2.25, 3, 3.5, 5, 5.5, 5.5]
    assert ranks.positions(points, rows).ravel().tolist() == expected
    assert ranks.positions(-points, -rows).ravel().tolist() == [7 - rank for rank in expected]


def test_ranks_change_the_order_and_the_forest():
    X = np.array([[0, 3], [100, 0], [100, 1], [100, 4], [101, 2]])
    # The mid-ranks are (1, 4), (3, 1), (3, 2), (3, 5) and (5, 3).
    rows, distances = pvalues.dominated_order(X, X[3], [1, 1], X)
    assert (rows.tolist(), distances.tolist()) == ([3, 0, 2, 1], [0, 2, 3, 4])
    assert procedures.forest_parents(X, [1, 1], "pool", X).tolist() == [3, 2, 4, -1, -1]
    points = np.array([[0, 0], [0, 4], [100, 0]])
    assert procedures.forest_parents(points, [1, 1], "pool").tolist() == [1, -1, -1]
    assert procedures.forest_parents(points, [1, 1], "pool", X).tolist() == [2, -1, -1]


def test_points_that_share_a_position_keep_their_order():
    X, y = np.arange(20.0)[:, None], np.ones(20)
    options = {"test": ("binary",), "scale": "rank", "hypotheses": ([[40.0]], None)}
    sets = selection.select(X, y, 0.5, 0.1, **options)
    assert sets.in_lower([[30.0], [40.0]]).tolist() == [False, True]


@pytest.mark.parametrize("procedure", PROCEDURES)
@pytest.mark.parametrize("target", ["above", "below"])
def test_rank_scale_equals_ranking_all_rows_first(procedure, target):
    rng = np.random.default_rng(0)
    X = rng.integers(8, size=(60, 2))
    y = X[:, 0] - X[:, 1] + rng.normal(size=60)
    options = {
        "test": MEAN,
        "target": target,
        "procedure": procedure,
        "signs": [1, -1],
        "groups": rng.integers(2, size=60),
        "first_half": np.arange(60) < 30,
    }
    tau = -8 if target == "above" else 8
    least = selection.row_adjusted(np.exp(X), y, tau, scale="rank", **options)
    expected = selection.row_adjusted(stats.rankdata(X, axis=0), y, tau, weights=[1, 1], **options)
    assert least.min() < 1
    np.testing.assert_array_equal(least, expected)
