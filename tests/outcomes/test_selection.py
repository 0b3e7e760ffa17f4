"""Pseudo-outcomes passed on to the selection methods."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom
from sklearn.linear_model import LinearRegression

import superlevel as sl
from tests.outcomes.test_effects import trial


def effects_of(kind):
    X, y, arm = trial(200)
    options = {"propensity": 0.5, "rng": 0}
    if kind.startswith("ipw"):
        options |= {"method": "ipw", "bounds": None if kind.endswith("binary") else (-5, 10)}
    else:
        options["learner"] = LinearRegression()
    y = pd.Series(y > 2 if kind.endswith("binary") else y, name="relief")
    return X[:, 1], sl.pseudo_outcomes(X, y, arm, **options)


@pytest.mark.parametrize(
    ("kind", "test", "guarantee"),
    [
        ("ipw", sl.Bounded(-15, 15), "finite-sample"),
        ("ipw binary", sl.Bounded(-1, 1), "finite-sample"),
        ("dr", sl.Mean(), "approximate"),
        ("dr binary", sl.Mean(), "approximate"),
    ],
)
@pytest.mark.parametrize("rows", [slice(None), np.arange(200) % 3 > 0])
def test_each_method_chooses_well_and_says_so(kind, test, guarantee, rows):
    x, effects = effects_of(kind)
    x, effects = x[rows], effects[rows]
    found, fitted = sl.iss(x, effects, -0.5), sl.glm(x, effects, -0.5)
    assert found.settings["test"] == repr(test)
    np.testing.assert_array_equal(
        found.selected, sl.iss(x, effects.values, -0.5, test=test).selected
    )
    assert f"guarantee is {guarantee}" in str(found)
    assert ("mean test" in str(found)) == kind.startswith("dr")
    assert (fitted.settings["family"], fitted.settings["covariance"]) == ("normal", "HC3")
    assert "guarantee is approximate" in str(fitted)
    for result in (found, fitted):
        assert "the treatment effect on relief is at least -0.5" in result.claim
        assert "randomised to arm 1 with probability 0.5" in str(result)


@pytest.mark.parametrize("kind", ["dr binary", "ipw binary"])
def test_the_median_test_is_refused_for_a_binary_outcome(kind):
    with pytest.raises(sl.InputError, match="test='auto'"):
        sl.iss(*effects_of(kind), 0, test=sl.Quantile())


def test_two_values_on_another_scale_count_as_binary():
    X, y, arm = trial()
    effects = sl.pseudo_outcomes(
        X, 100 * (y > 2), arm, propensity=0.5, bounds=(0, 100), learner=LinearRegression()
    )
    assert effects.bounds == (-200, 200)
    with pytest.raises(sl.InputError, match="test='auto'"):
        sl.iss(X, effects, 0, test=sl.Quantile())


def binary_trial(seed, **options):
    """Response rates of 0.3 and 0.6 for everyone, so that no effect exceeds 0.3."""
    rng = np.random.default_rng(seed)
    x, arm = rng.random(600), rng.integers(2, size=600)
    return x, sl.pseudo_outcomes(x, rng.random(600) < 0.3 + 0.3 * arm, arm, rng=rng, **options)


@pytest.mark.parametrize(
    ("options", "runs"), [({}, 12), ({"method": "ipw", "propensity": 0.5}, 300)], ids=["dr", "ipw"]
)
@pytest.mark.filterwarnings("ignore:The response holds only")
def test_a_binary_outcome_keeps_its_error_rate(options, runs):
    trials = [binary_trial(seed, **options) for seed in range(runs)]

    def selections(method, tau):
        return sum(method(x, effects, tau).n_selected > 0 for x, effects in trials)

    for method in (sl.iss, sl.glm):
        assert selections(method, 0.4) <= 0.05 * runs
        assert selections(method, 0.3 + 1e-9) <= binom.ppf(0.995, runs, 0.05)
        assert selections(method, -0.1) > 0.8 * runs
    # The trap that the automatic choice avoids: the median of the bare numbers is far above 0.4.
    assert selections(lambda x, effects, tau: sl.iss(x, effects.values, tau), 0.4) > 0.8 * runs


def test_the_hiv_trial(trial_file):
    rows = pd.read_csv(trial_file("ACTG175.txt"), sep=" ").query("arms < 2")
    baseline = ["age", "wtkg", "karnof", "preanti", "race", "gender", "symptom", "cd40", "cd80"]
    effects = sl.pseudo_outcomes(rows[baseline], rows.cd420 - rows.cd40, rows.arms, rng=0)
    assert effects.arm_sizes == {1: 522, 0: 532}
    assert effects.average_effect == pytest.approx(71.5, abs=3)
    assert effects.standard_error == pytest.approx(7.3, abs=0.5)
    X = rows[["age", "cd40"]]
    assert sl.iss(X, effects, 0, direction=["increasing", "decreasing"]).n_selected > 200
    assert sl.glm(X, effects, 0, rng=0).n_selected > 800


@pytest.mark.parametrize("method", ["dr", "ipw"])
def test_the_indomethacin_trial(trial_file, method):
    rows = pd.read_csv(trial_file("indo_rct.csv"))
    effects = sl.pseudo_outcomes(
        rows.drop(columns=["rx", "outcome"]),
        rows.outcome == "1_yes",
        rows.rx,
        treated="1_indomethacin",
        propensity=0.5,
        method=method,
        rng=0,
    )
    assert effects.average_effect == pytest.approx(27 / 295 - 52 / 307, abs=0.02)
    options = {"target": "below", "direction": "decreasing"}
    assert sl.iss(rows[["risk"]], effects, 0.25, **options).n_selected > 0
    assert sl.glm(rows[["risk"]], effects, 0.05, target="below").n_selected > 0


@pytest.mark.parametrize("skewed", [True, False])
def test_the_median_test_warns_of_plain_asymmetry(skewed, recwarn):
    rng = np.random.default_rng(0)
    x, arm = rng.random(900), rng.random(900) < 2 / 3
    y = 10 * x**4 * arm * (not skewed) + (rng.poisson(0.3, 900) if skewed else rng.normal(size=900))
    effects = sl.pseudo_outcomes(x, y, arm, propensity=2 / 3, rng=0)
    found = sl.iss(x, effects, 0.0, test=sl.Quantile())
    assert ("not symmetric" in str(found)) == skewed
    assert any(caught.category is sl.DataWarning for caught in recwarn) == skewed


@pytest.mark.parametrize(("rate", "widened"), [(0.02, True), (0.3, False)])
def test_a_model_allows_for_a_few_extreme_pseudo_outcomes(rate, widened):
    rng = np.random.default_rng(0)
    x, arm = rng.random(600), rng.integers(2, size=600)
    y = rng.random(600) < rate
    effects = sl.pseudo_outcomes(x, y, arm, propensity=0.5, learner=LinearRegression(), rng=0)
    found, bare = sl.glm(x, effects, 0), sl.glm(x, effects.values, 0, covariance="HC3")
    assert (found.critical_value.value > bare.critical_value.value + 0.2) == widened
    assert (found.critical_value == bare.critical_value) != widened
    assert ("c is raised" in str(found)) == widened


def test_a_gain_in_cd4_cells_in_the_hiv_trial(trial_file):
    rows = pd.read_csv(trial_file("ACTG175.txt"), sep=" ").query("arms < 2")
    baseline = ["age", "wtkg", "karnof", "preanti", "race", "gender", "symptom", "cd40", "cd80"]
    effects = sl.pseudo_outcomes(rows[baseline], rows.cd420 - rows.cd40, rows.arms, rng=0)
    asked = {"tau": 50, "alpha": 0.1, "direction": "decreasing"}
    assert sl.iss(rows[["cd40"]], effects, **asked).n_selected > 80
    assert sl.iss(rows[["cd40"]], effects, test=sl.Quantile(), **asked).n_selected < 10
