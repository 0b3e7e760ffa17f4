import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import superlevel as sl
from tests.reference import selection as reference
from tests.strategies import SHAPES, covariates, seeds


def trial(n=600, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"age": rng.integers(20, 90, n), "marker": np.exp(2 * rng.normal(size=n))})
    X["site"], X["noise"] = rng.choice(list("ABC"), n), rng.random(n)
    X["stage"] = pd.Categorical(rng.choice(["I", "II", "III"], n), ["I", "II", "III"], ordered=True)
    signal = (55 - X.age) / 15 + np.log(X.marker) / 2 + (X.site == "B") - X.stage.cat.codes / 2
    return X, pd.Series(rng.random(n) < expit(signal), name="cured"), signal


X, Y, SIGNAL = trial()


def learns(seed, n=600):
    return np.random.default_rng([seed, 2]).permutation(n) < round(0.3 * n)


@settings(max_examples=40)
@given(seeds, st.sampled_from(SHAPES), st.sampled_from(["above", "below"]))
def test_it_is_one_covariate_iss_on_the_other_rows(seed, shape, target):
    rng = np.random.default_rng(seed)
    X = covariates(shape, 100, 3, rng)
    y = rng.random(100) < np.where(X[:, 0] > np.median(X[:, 0]), 0.95, 0.05)
    options = {"side": "two-sided", "target": target}
    found = sl.by_score(X, y, 0.5, alpha=0.3, rng=seed, **options)
    scores, tests = found.lower.score(X)[:, None], ~learns(seed, 100)
    expected = reference.select(
        scores[tests], y[tests], 0.5, 0.3, test=("binary",), calibration="exact", **options
    )
    assert np.array_equal(found.selected, expected.in_lower(scores))
    assert np.array_equal(found.upper.contains(X), expected.in_upper(scores))


@pytest.mark.parametrize("learner", [None, RandomForestRegressor(5)])
@pytest.mark.parametrize("y", [Y.to_numpy(float), SIGNAL.to_numpy()])
def test_no_outcome_that_tests_the_score_reaches_its_training(learner, y):
    def scores(changed):
        return sl.by_score(X, np.where(changed, 1 - y, y), 0.5, learner=learner, rng=4).lower.score(
            X
        )

    assert np.array_equal(scores(~learns(4)), scores(False))
    assert not np.array_equal(scores(learns(4)), scores(False))


def test_no_outcome_that_taught_the_score_tests_it():
    y = learns(4) & Y
    assert sl.by_score(X, y, 0.01, rng=4).n_selected == 0


def test_the_printed_table_is_the_score():
    found = sl.by_score(X, Y, 0.6, rng=0)
    text, total = str(found), np.zeros(len(X))
    for name, cells in re.findall(r"^  (\w+) +(.*: \d+ \|.*)$", text, re.MULTILINE):
        points = np.zeros(len(X))
        for where, count in (cell.split(": ") for cell in cells.split(" | ")):
            word, _, cut = where.partition(" ")
            side = {"from": np.greater_equal, "below": np.less}.get(word)
            points[side(X[name], float(cut)) if side else X[name] == word] = int(count)
        total += points
    assert np.array_equal(total, found.lower.score(X))
    assert np.array_equal(total >= int(re.search(r"score ≥ (\d+)", text)[1]), found.selected)
    assert 0 < found.n_selected < 300
    assert "share any one score" in found.claim
    assert "every patient" not in text
    assert "not about each patient" in text
    assert "seed belongs in the analysis plan" in text


def test_directions_constrain_the_points():
    def points(name, **options):
        table = sl.by_score(X, Y, 0.6, rng=0, **options).lower.boundary
        return table.points[table.covariate == name].to_numpy()

    assert (np.diff(points("age")) < 0).all()
    assert len(points("age", direction={"age": "increasing"})) == 0
    assert (np.diff(points("marker", direction={"age": "increasing"})) > 0).all()


def test_skew_separation_collinearity_and_units_do_not_break_it():
    wild = X.assign(copy=X.age * 1e-100, flat=7.0, marker=X.marker**8)
    found = sl.by_score(wild, X.age < 50, 0.5, rng=0)
    assert found.n_selected > 0.8 * (X.age < 50).sum()
    assert sl.by_score(wild, np.ones(600), 0.9, rng=0).n_selected == 600
    many = np.random.default_rng(0).random((120, 80))
    assert sl.by_score(many, many[:, :3].sum(axis=1), 0.8, rng=0).n_selected > 0


def outcomes():
    rng = np.random.default_rng(1)
    arm, time = rng.integers(2, size=600), rng.exponential(np.exp(SIGNAL))
    censoring = rng.uniform(0, 5, 600)
    options = {"propensity": 0.5, "learner": LinearRegression(), "rng": 0}
    return {
        "median": (SIGNAL + rng.normal(size=600), 0, "exact"),
        "effect": (
            sl.pseudo_outcomes(X, rng.normal(arm * SIGNAL), arm, **options),
            0,
            "martingale",
        ),
        "event-free": (
            sl.Survival(np.minimum(time, censoring), time < censoring, at=1),
            0.4,
            "martingale",
        ),
    }


@pytest.mark.parametrize("kind", ["median", "effect", "event-free"])
def test_every_kind_of_outcome(kind):
    y, tau, calibration = outcomes()[kind]
    found = sl.by_score(X, y, tau, side="two-sided", rng=0)
    assert SIGNAL[found.selected].mean() > 1 > -1 > SIGNAL[~found.upper.contains(X)].mean()
    assert kind in found.claim
    assert found.settings["calibration"] == calibration
    assert ("only nearly independent" in str(found)) == (kind != "median")


PICKER = make_column_transformer((OneHotEncoder(), ["site"]), ("passthrough", ["age"]))


@pytest.mark.parametrize(
    "learner",
    [RandomForestRegressor(20), RidgeClassifier(), make_pipeline(PICKER, LogisticRegression())],
)
def test_a_learner_selects_but_cannot_be_saved(learner, tmp_path):
    found = pickle.loads(pickle.dumps(sl.by_score(X, Y, 0.55, learner=learner, rng=0)))
    assert np.array_equal(found.selected, sl.by_score(X, Y, 0.55, learner=learner, rng=0).selected)
    assert 50 < found.n_selected < 400
    one_by_one = [found.lower.contains(X[k : k + 1])[0] for k in range(20)]
    assert one_by_one == found.selected[:20].tolist()
    with pytest.raises(sl.InputError, match="Leave out learner"):
        found.save(tmp_path / "score.json")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("tau", [0.5, 0.999])
def test_the_table_saves_as_data_with_no_patient_rows(tmp_path, tau):
    found, path = sl.by_score(X, Y, tau, side="two-sided", target="below"), tmp_path / "score.json"
    found.save(path)
    loaded, new = sl.load(path), trial(seed=1)[0]
    assert str(loaded) == str(found)
    assert np.array_equal(loaded.lower.score(new), found.lower.score(new))
    assert np.array_equal(loaded.upper.contains(new), found.upper.contains(new))
    assert not any(repr(value) in path.read_text() for value in X.marker)
    again = sl.by_score(
        X, Y, tau, side="two-sided", target="below", rng=json.loads(path.read_text())["seed"]
    )
    assert str(again) == str(found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"train": 1}, "train is 1.0"),
        ({"train": 1e-6}, "none to learn"),
        ({"train": 0.9999}, "none to test"),
        ({"direction": "increasing"}, "'site' has levels with no order"),
        ({"direction": {"weight": "increasing"}}, "unknown column"),
        ({"direction": {"age": "decreasing"}, "learner": LinearRegression()}, "only the default"),
        ({"learner": "forest"}, "scikit-learn estimator"),
        ({"X": X.assign(id=[f"P{k}" for k in range(600)])}, "identifier"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(sl.InputError, match=message):
        sl.by_score(**{"X": X, "y": Y, "tau": 0.5} | options)


def test_a_study_reports_its_own_error_and_the_share_of_individuals():
    def step(X):
        return np.where(X.mean(axis=1) > 0.5, 0.8, 0.499)

    scenario = sl.Scenario(lambda n, rng: rng.random((n, 3)), step, 0.5)
    study = sl.simulate(scenario, "score", n=500, replications=40, points=10_000, rng=0, workers=1)
    row = study.table.iloc[0]
    assert row.false_selection_rate > 0.08
    assert row.type_i_error < 0.25
    assert "share of selected patients who themselves fall short" in str(study)
    options = {"replications": 10, "points": 1000, "rng": 0, "workers": 1}
    assert 50 < sl.sample_size("three-additive", "score", power=0.9, **options).n < 2000


def test_no_claim_is_made_of_another_mix_of_patients():
    found = sl.by_score(X, Y, 0.6, rng=0)
    assert found.allowing(0.5).n_selected > found.n_selected
    with pytest.raises(sl.InputError, match="tied to the trial's mix of patients"):
        found.allowing(0.3, population=X[X.age > 50])
