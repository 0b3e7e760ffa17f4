"""Anchor the reference to results from elsewhere: R's ISS 1.0.0, the paper, and closed forms."""

import json
import math
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import stats

from tests.reference import evalues, procedures, pvalues, selection

CASES = json.loads((Path(__file__).parents[1] / "expected" / "iss_r_1.0.0.json").read_text())
PROCEDURES = ["iss", "holm", "mg-all", "mg-any"]
BINARY = ("binary",)

each_r_case = pytest.mark.parametrize(
    "case", CASES, ids=[f"{number}-{case['test']}" for number, case in enumerate(CASES)]
)


def as_in_r(case):
    X = np.array(case["X"], dtype=float)
    rho = (0.5,) if case["test"] == "mixture" else ()
    test = (case["test"], *case["parameters"].values(), *rho)
    options = {"test": test, "weights": np.ones(X.shape[1]), "ties": "index"}
    return X, np.array(case["y"]), options


@each_r_case
def test_pvalues_match_r(case):
    X, y, options = as_in_r(case)
    p = selection.row_pvalues(X, y, case["tau"], **options)
    np.testing.assert_allclose(p, case["pvalues"], rtol=1e-10)


@each_r_case
@pytest.mark.parametrize("procedure", PROCEDURES)
def test_rejections_match_r(case, procedure):
    X, y, options = as_in_r(case)
    expected = sorted(case["rejected"][procedure])
    sets = selection.select(X, y, case["tau"], case["alpha"], procedure=procedure, **options)
    assert np.flatnonzero(sets.in_lower(X)).tolist() == expected
    least = procedures.adjusted(X, case["pvalues"], procedure, options["weights"], "index")
    assert np.flatnonzero(least <= case["alpha"]).tolist() == expected


@pytest.mark.parametrize(
    ("k", "least"), [(4, None), (5, 5), (9, 8), (13, 11), (16, 13), (19, 15), (100, 64)]
)
def test_least_rejecting_sums_match_the_paper(k, least):
    rejecting = [s for s in range(k + 1) if evalues.log_binary_evalue(k, s, 0.5) >= math.log(10)]
    assert min(rejecting, default=None) == least


@pytest.mark.parametrize("unit", [1, 1e-6, 1e6])
def test_gaussian_example_in_any_unit(unit):
    X = -np.arange(30.0)[:, None]
    p = pvalues.pvalue(X, np.tile([2, 4], 15) * unit, [0], 0, ("gaussian",), weights=[1])
    assert p == pytest.approx(2.7948e-13, rel=2e-5, abs=0)


def test_two_incomparable_points_where_r_goes_wrong():
    points, weights = [[0, 1], [1, 0]], [1, 1]
    for procedure in PROCEDURES:
        assert procedures.reject(points, [0.001, 0.001], 0.05, procedure, weights, "pool").all()
    assert not procedures.reject(points, [0.04, 0.045], 0.05, "holm", weights, "pool").any()


@pytest.mark.parametrize("tau", [0.001, 0.4, 0.999])
@pytest.mark.parametrize(("k", "s"), [(1, 0), (1, 1), (7, 0.01), (30, 11.5), (30, 29.9), (60, 60)])
def test_binary_evalues_match_the_incomplete_beta(k, s, tau):
    with mpmath.workdps(60):
        t, total = mpmath.mpf(tau), mpmath.mpf(s)
        beta = mpmath.betainc(k - total + 1, total + 1, 0, 1 - t)
        expected = float(mpmath.log(beta / (t**total * (1 - t) ** (k - total + 1))))
    assert evalues.log_binary_evalue_precise(k, s, tau) == pytest.approx(expected, 1e-15, 1e-15)
    assert evalues.log_binary_evalue(k, s, tau) == pytest.approx(expected, 1e-12, 1e-12)


@pytest.mark.parametrize("s", [0, 3_990_000.5, 4_000_000, 4_005_000.25, 9e6, 1e7])
def test_binary_evalues_agree_at_ten_million(s):
    precise = evalues.log_binary_evalue_precise(10**7, s, 0.4)
    if s == 0:
        assert precise == pytest.approx(-math.log(10**7 + 1), rel=1e-15)
    assert evalues.log_binary_evalue(10**7, s, 0.4) == pytest.approx(precise, abs=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_exact_calibration_matches_enumeration(seed):
    rng = np.random.default_rng(seed)
    responses = (rng.random(10) < 0.7).astype(float)
    looks = sorted(set(rng.integers(1, 11, size=5).tolist()))
    expected = pvalues.exact_by_enumeration(looks, responses, 0.4)
    assert pvalues.exact_by_recursion(looks, responses, 0.4) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("s", [0, 3, 15, 20])
def test_exact_calibration_of_one_look_is_the_binomial_tail(s):
    X, y = np.zeros((20, 1)), np.arange(20) < s
    p = pvalues.pvalue(X, y, [0], 0.4, BINARY, weights=[1], calibration="exact")
    assert p == pytest.approx(stats.binom.sf(s - 1, 20, 0.4), rel=1e-12, abs=0)


@pytest.mark.parametrize("procedure", [*PROCEDURES, "split"])
def test_adjusted_pvalues_are_the_least_alpha_that_selects(procedure):
    rng = np.random.default_rng(0)
    X, groups = rng.integers(0, 4, size=(60, 2)).astype(float), rng.integers(0, 2, size=60)
    y = X[:, 0] - X[:, 1] + rng.normal(size=60)
    options = {
        "test": ("mixture", 1.0, 0.5),
        "signs": [1, -1],
        "groups": groups,
        "procedure": procedure,
        "hypotheses": 40,
        "first_half": np.arange(60) % 2 == 0,
    }
    least = selection.row_adjusted(X, y, -1, **options)
    levels = np.unique(least[least < 1])
    assert len(levels) > 1
    for alpha in [*levels, *(levels * (1 - 1e-9))]:
        selected = selection.select(X, y, -1, alpha, **options).in_lower(X, groups)
        np.testing.assert_array_equal(selected, least <= alpha * (1 + procedures.SLACK))


@pytest.mark.parametrize(
    "test",
    [BINARY, ("bounded", -0.1, 1.2), ("quantile", 0.4), ("mixture", 0.25, 0.5), ("lil", 0.25)],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_both_sides_and_targets_find_a_step(test, sign):
    X = sign * np.repeat([[0.0], [1.0]], 40, axis=0)
    y = np.repeat([0.0, 1.0], 40)
    points = sign * np.array([[-1], [0], [0.5], [1], [2]])
    options = {"test": test, "side": "two-sided", "signs": [sign]}
    above = selection.select(X, y, 0.45, 0.1, **options)
    assert above.in_lower(points).tolist() == [False, False, False, True, True]
    assert above.in_upper(points).tolist() == [False, False, True, True, True]
    below = selection.select(X, y, 0.45, 0.1, target="below", **options)
    assert below.in_lower(points).tolist() == [True, True, False, False, False]
    assert below.in_upper(points).tolist() == [True, True, True, False, False]
