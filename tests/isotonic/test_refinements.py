import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import superlevel as sl
from tests.reference import pvalues as reference
from tests.strategies import seeds, trials


@given(
    st.lists(st.tuples(st.integers(0, 8), st.booleans()), min_size=1, max_size=10),
    st.sampled_from([0.05, 0.3, 0.5, 0.9, 0.99]),
)
def test_exact_pvalue_equals_enumeration(rows, tau):
    depths, y = np.array(sorted(rows), dtype=float).T
    looks = np.cumsum(np.unique(depths, return_counts=True)[1])
    p = sl.pvalues(-depths, y, tau, at=[0], calibration="exact")[0]
    assert p == pytest.approx(reference.exact_by_enumeration(looks, y, tau), rel=1e-10, abs=0)


@pytest.mark.parametrize(("k", "s"), [(1, 0), (10, 3), (10, 9), (5000, 2100), (5000, 2600)])
def test_a_single_look_gives_the_binomial_tail(k, s):
    p = sl.pvalues(np.zeros(k), np.arange(k) < s, 0.4, calibration="exact")[0]
    assert p == pytest.approx(stats.binom.sf(s - 1, k, 0.4), rel=1e-9, abs=0)


@pytest.mark.parametrize(("mean", "tau"), [(0.55, 0.5), (0.7, 0.5), (0.94, 0.9), (0.1, 0.1)])
def test_long_recursions_stay_accurate(mean, tau):
    y = 1.0 * (np.random.default_rng(4).random(600) < mean)
    p = sl.pvalues(-np.arange(600), y, tau, at=[0], calibration="exact")[0]
    assert p == pytest.approx(reference.exact_by_recursion(range(1, 601), y, tau), rel=1e-9, abs=0)


@given(trials(sizes=(20, 100, 400), kinds=("binary", "quantile")), seeds)
def test_exact_selection_contains_the_plain_one(trial, seed):
    rng = np.random.default_rng(seed)
    data = (trial.X, trial.y, trial.tau)
    options = {"test": trial.test, "neighbourhoods": str(rng.choice(["cube", "adaptive"]))}
    assert (sl.pvalues(*data, calibration="exact", **options) <= sl.pvalues(*data, **options)).all()
    options |= {
        "side": "two-sided",
        "procedure": str(rng.choice(["iss", "holm", "mg-all", "mg-any"])),
    }
    plain, exact = (sl.iss(*data, calibration=c, **options) for c in ("martingale", "exact"))
    assert (exact.selected >= plain.selected).all()
    assert (exact.upper.contains(trial.X) <= plain.upper.contains(trial.X)).all()


def test_a_pvalue_equal_to_alpha_is_rejected():
    assert sl.iss(np.zeros(4), np.ones(4), 0.5, alpha=1 / 16, calibration="exact").selected.all()


def test_adaptive_neighbourhoods_gain_beside_irrelevant_covariates():
    rng = np.random.default_rng(0)
    selected = {"cube": 0, "adaptive": 0}
    for _ in range(20):
        X = rng.random((400, 3))
        y = rng.random(400) < np.where(X[:, 0] > 0.5, 0.95, 0.05)
        for shape in selected:
            selected[shape] += sl.iss(X, y, 0.5, alpha=0.1, neighbourhoods=shape).n_selected
    assert selected["adaptive"] > 1.2 * selected["cube"] > 0
