"""Results from elsewhere: R's ISS 1.0.0, the paper, and real trials."""

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_diabetes

import superlevel as sl
from tests.reference.test_against_r import each_r_case


@each_r_case
def test_r_is_reproduced(case):
    name, parameters = case["test"], case["parameters"]
    kind = {"binary": sl.Binary, "quantile": sl.Quantile}.get(name, sl.SubGaussian)
    test = kind(**parameters, **({"boundary": "lil"} if name == "lil" else {}))
    data, options = (case["X"], case["y"], case["tau"]), {"ties": "index", "scale": False}
    np.testing.assert_allclose(sl.pvalues(*data, test=test, **options), case["pvalues"], rtol=1e-9)
    for procedure, rows in case["rejected"].items():
        found = sl.iss(*data, test=test, alpha=case["alpha"], procedure=procedure, **options)
        assert np.flatnonzero(found.selected).tolist() == sorted(rows)


@pytest.mark.parametrize(
    ("k", "least"), [(4, None), (5, 5), (9, 8), (13, 11), (16, 13), (19, 15), (100, 64)]
)
def test_the_papers_thresholds(k, least):
    rejecting = [
        s for s in range(k + 1) if sl.iss(np.zeros(k), np.arange(k) < s, 0.5, alpha=0.1).n_selected
    ]
    assert min(rejecting, default=None) == least


def test_rows_sorted_by_outcome_keep_the_guarantee():
    rng = np.random.default_rng(0)
    errors = {"pool": 0, "index": 0}
    for _ in range(200):
        x, y = rng.integers(1, 6, 300), np.sort(rng.random(300) < 0.4)[::-1]
        for ties in errors:
            errors[ties] += sl.iss(x, y, 0.5, ties=ties).n_selected > 0
    assert errors["pool"] <= 10
    assert errors["index"] == 200


def test_long_fair_sequences_do_not_underflow():
    rng = np.random.default_rng(0)
    x = np.arange(3000)
    p = np.array([sl.pvalues(x, rng.random(3000) < 0.5, 0.5, at=[2999])[0] for _ in range(300)])
    assert p.min() > 1e-5
    assert sl.pvalues(x, np.ones(3000), 0.5).min() > 0


def two_incomparable_points(k, **options):
    return sl.iss(np.repeat([[0, 1], [1, 0]], k, axis=0), np.ones(2 * k), 0.5, **options)


@pytest.mark.parametrize("procedure", ["iss", "holm", "mg-all", "mg-any"])
def test_an_antichain_shares_alpha(procedure):
    # k successes in a row give p = (k + 1) / (2^(k+1) - 1): 0.0009 at 13, and 0.031 at 7.
    assert two_incomparable_points(13, procedure=procedure).selected.all()
    assert not two_incomparable_points(7, procedure=procedure).selected.any()


@pytest.mark.parametrize("unit", [1, 1e-200, 1e100])
def test_gaussian_example_in_any_unit(unit):
    p = sl.pvalues(-np.arange(30), np.tile([2, 4], 15) * unit, 0, at=[0], test=sl.Gaussian())
    assert p[0] == pytest.approx(2.7948e-13, rel=1e-4, abs=0)


@pytest.mark.parametrize("wild", [1e140, -1e140])
def test_one_wild_response_leaves_other_pvalues_accurate(wild):
    x, y = np.arange(50), np.random.default_rng(0).normal(1, size=50)
    tame = sl.pvalues(x, y, 0, test=sl.SubGaussian(1))
    y[-1] = wild
    p = sl.pvalues(x, y, 0, test=sl.SubGaussian(1))
    np.testing.assert_allclose(p[:-1], tame[:-1], rtol=1e-10)
    assert p[-1] == 1 if wild < 0 else p[-1] < 1e-300


def test_diabetes():
    data = load_diabetes(scaled=False, as_frame=True)
    found = sl.iss(data.data[["bmi", "s5"]], data.target, 150)
    assert (found.n_selected, found.n) == (31, 442)
    assert "bmi ≥ 30 and s5 ≥ 5.3471" in found.lower.rules


def test_actg175_control_arm(trial_file):
    control = pd.read_csv(trial_file("ACTG175.txt"), sep=" ").query("arms == 0")
    found = sl.iss(control[["cd40"]], 1 - control["cens"], 0.6)
    assert (found.lower.rules, found.n_selected) == (["cd40 ≥ 420"], 145)
