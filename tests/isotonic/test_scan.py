import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import superlevel as sl
from tests.guarantees.trials import follow, measured
from tests.reference.evalues import scan_pvalue
from tests.reference.pvalues import pvalue
from tests.strategies import SHAPES, covariates, seeds

X = np.linspace(0, 1, 300)
Y = 3 * X - np.random.default_rng(0).exponential(size=300)


def weak_trial(shape, n, d, rng):
    """A skewed response, in either direction, whose mean rises slowly through 0."""
    X = covariates(shape, n, d, rng)
    if shape == "continuous" and rng.random() < 0.5:
        X = X.round(rng.integers(1, 4))  # about as many looks as make the two bounds meet
    height = stats.rankdata(X, axis=0).mean(axis=1) / n
    noise = rng.choice([-1, 1]) * (rng.exponential(size=n) - 1)
    return X, rng.choice([0.3, 1, 4]) * (height - 0.4) + noise


@settings(max_examples=settings().max_examples * 2)
@given(st.sampled_from(SHAPES), st.integers(1, 5), st.sampled_from([1, 30, 400]), seeds)
def test_pvalues_are_those_of_the_reference(shape, d, smallest, seed):
    rng = np.random.default_rng(seed)
    X, y = weak_trial(shape, rng.choice([40, 500, 3000]), d, rng)
    at = X[rng.integers(len(X), size=(2, 2 * d))].max(axis=1)
    options = {
        "ties": str(rng.choice(["pool", "index"], p=[0.8, 0.2])),
        "neighbourhoods": str(rng.choice(["cube", "adaptive"], p=[0.8, 0.2])),
    }
    expected = [pvalue(X, y, x, 0, ("scan", smallest), weights=np.ones(d), **options) for x in at]
    found = sl.pvalues(X, y, 0, at=at, test=sl.Scan(smallest), scale=False, **options)
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-300)


@given(st.sampled_from(SHAPES), st.integers(1, 4), st.sampled_from([True, "rank"]), seeds)
def test_bounds_on_the_looks_never_change_a_selection(shape, d, scale, seed):
    X, y = weak_trial(shape, 1200, d, np.random.default_rng(seed))
    found = sl.iss(X, y, 0, test=sl.Scan(), scale=scale, alpha=0.2)
    assert np.array_equal(found.selected, found.adjusted_pvalues() <= 0.2 * (1 + 1e-12))


def test_one_look_is_a_z_test():
    y = np.tile([1.0, 1.0, -1.0, -1.0], 25) + 0.3
    z = y.sum() / np.sqrt((y**2).sum())
    assert sl.pvalues(np.zeros(100), y, 0, test=sl.Scan())[0] == pytest.approx(stats.norm.sf(z))
    assert sl.pvalues(np.zeros(100), y, 0, test=sl.Scan(101))[0] == 1


@pytest.mark.parametrize("n", [800, 1300, 1450, 5000])
def test_the_far_tail_is_accurate_and_never_zero(n):
    y = 50 + np.resize([1.0, -1.0], n)
    expected = max(stats.norm.sf(y.sum() / np.sqrt((y**2).sum())), np.finfo(float).tiny)
    assert sl.pvalues(np.zeros(n), y, 0, test=sl.Scan())[0] == pytest.approx(expected, 1e-9, 0)


@pytest.mark.parametrize("target", ["above", "below"])
@pytest.mark.parametrize("measure", ["probability", "rmst"])
def test_survival_has_the_least_variance_of_the_mean_test(measure, target):
    rng, tau = np.random.default_rng(0), measured(0.6, measure)
    y = follow(np.where(X < 0.2, 0.2, 0.99), 0.3, rng, at=1, measure=measure)
    values, sign = np.asarray(y), 1 if target == "above" else -1
    added = values.var() / (values.mean() * (1 - values.mean())) if measure == "probability" else 1
    test = ("scan", 30, max(values.var(), tau * (1 - tau) * max(added, 1)))
    point = [1.0] if target == "above" else [0.0]
    expected = pvalue(
        sign * X[:, None], sign * values, np.multiply(sign, point), sign * tau, test, weights=[1]
    )
    found = sl.pvalues(X, y, tau, at=[point], test=sl.Scan(), target=target, scale=False)
    assert test[2] > values.var()
    assert found[0] == pytest.approx(expected, rel=1e-8, abs=0)
    assert expected < 0.05
    assert sl.iss(X, y, tau, test=sl.Scan()).settings["test"] == "Scan(smallest=30)"


@pytest.mark.parametrize("sign", [1, -1])
def test_an_effect_takes_the_skew_that_the_small_arm_may_hide(sign):
    rng = np.random.default_rng(2)
    arm = np.arange(300) % 4 > 0
    y = np.where(arm, rng.exponential(size=300), rng.random(300))  # no control is in the tail
    effects = sl.pseudo_outcomes(X, sign * y, arm, propensity=0.75, folds="all")
    values = sign * effects.values
    residuals = (values - values.mean()) * np.where(arm, 0.75, -0.25)
    gamma = stats.skew(residuals) * 0.5 / np.sqrt(0.75 * 0.25)
    assert gamma > 1 > -stats.skew(values)
    expected = scan_pvalue([(300, values.sum(), (values**2).sum())], values.var(), gamma)
    target = "above" if sign > 0 else "below"
    found = sl.pvalues(np.zeros(300), effects, 0, test=sl.Scan(), target=target)
    assert found[0] == pytest.approx(expected, rel=1e-8, abs=0)


def test_neither_the_order_of_rows_nor_the_workers_change_a_bit():
    rng = np.random.default_rng(1)
    X, y = weak_trial("mixed", 12_000, 2, rng)
    rows, at = rng.permutation(len(y)), X[:300]
    usual = sl.pvalues(X, y, 0, at=at, test=sl.Scan(), workers=1)
    assert np.array_equal(sl.pvalues(X[rows], y[rows], 0, at=at, test=sl.Scan(), workers=3), usual)
    one, three = (sl.iss(X, y, 0, test=sl.Scan(), workers=workers) for workers in (1, 3))
    assert one.n_selected > 0
    assert np.array_equal(one.selected, three.selected)


@pytest.mark.parametrize(("unit", "shift"), [(1e-140, 0), (1e140, 0), (3.7, 1e8), (-1, 0)])
def test_the_units_do_not_matter(unit, shift):
    usual = sl.pvalues(X, Y, 0.5, test=sl.Scan())
    turned = {"target": "below", "direction": "decreasing"} if unit < 0 else {}
    other = sl.pvalues(X, unit * Y + shift, unit * 0.5 + shift, test=sl.Scan(), **turned)
    assert usual.min() < 1e-4
    np.testing.assert_allclose(other, usual, rtol=1e-5)


def test_the_claim_is_about_the_mean_and_approximate():
    found = sl.iss(X, Y, 0.5, test=sl.Scan())
    assert "the mean of the response is at least 0.5" in found.claim
    assert "guarantee is approximate" in str(found)


def test_a_constant_response_shows_nothing_and_says_why():
    with pytest.warns(sl.DataWarning, match="constant"):
        assert sl.iss(X, np.full(300, 7.0), 1.0, test=sl.Scan()).n_selected == 0


def test_too_few_rows_for_a_look_are_explained():
    assert "at least 30 patients" in " ".join(sl.iss(X[:29], Y[:29] + 9, 0, test=sl.Scan()).notes)
    assert "at least 30 patients" not in " ".join(sl.iss(X, Y, 99, test=sl.Scan()).notes)


@pytest.mark.parametrize("smallest", [0, -1, 2.5, np.nan, "30", True])
def test_smallest_must_be_a_count(smallest):
    with pytest.raises(sl.InputError, match="smallest"):
        sl.Scan(smallest)


def test_a_weak_effect_in_a_real_trial(trial_file):
    trial = pd.read_csv(trial_file("big198.csv"))
    y = sl.Survival(trial.time, trial.event > 0, at=4)
    gains = sl.pseudo_outcomes(
        trial[["ki67"]], y, trial.trt, treated=1, propensity=0.5, folds="all"
    )
    found = [sl.iss(trial[["ki67"]], gains, 0, test=test) for test in (sl.Scan(), sl.Mean())]
    assert [selection.n_selected for selection in found] == [847, 83]


def test_constant_pseudo_outcomes_show_nothing_and_say_why():
    x, options = np.arange(80), {"method": "ipw", "propensity": 0.5, "bounds": (0, 2)}
    effects = sl.pseudo_outcomes(x, np.ones(80), x % 2, **options)
    with pytest.warns(sl.DataWarning, match="constant"):
        assert sl.iss(x, effects, 0, test=sl.Scan()).n_selected == 0
