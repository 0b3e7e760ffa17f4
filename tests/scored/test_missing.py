import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import superlevel as sl
from superlevel.inputs.covariates import Column, Schema
from superlevel.regions.points_table import PointsTable
from superlevel.regions.region import region_of
from tests.reference import scores as twin
from tests.scored.test_no_split import WORDS, small_trial
from tests.strategies import seeds


def trial(n=1200):
    """The marker goes unmeasured in those who will do best, and the site in those who do worst."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"marker": rng.random(n), "site": rng.choice(["A", "B"], n).astype(object)})
    X["age"], well, ill = rng.integers(20, 90, n), rng.random(n) < 0.25, rng.random(n) < 0.2
    y = rng.random(n) < expit(np.where(well, 3, 4 * X.marker - 3) - 3 * ill)
    X.loc[well, "marker"], X.loc[ill, "site"] = np.nan, None
    return X, y, well & ~ill


X, Y, BEST = trial()
each_way = pytest.mark.parametrize("train", [0, 0.3])


def select(X=X, y=Y, tau=0.7, **options):
    return sl.by_score(X, y, tau, **{"missing": "indicate", "rng": 0} | options)


def test_by_default_a_gap_is_an_error_that_names_the_option():
    with pytest.raises(sl.InputError, match=r"'marker' has a missing.*missing='indicate'"):
        sl.by_score(X, Y, 0.7)
    for unknown in ("drop", None):
        with pytest.raises(sl.InputError, match=f"missing is {unknown!r}"):
            select(missing=unknown)


@each_way
def test_missing_has_its_own_points_whatever_the_direction(train):
    found = select(train=train, direction={"marker": "decreasing"})
    assert found.selected[BEST].all()
    assert found.selected[~BEST].mean() < 0.1
    assert np.array_equal(found.lower.contains(X), found.selected)
    assert f"missing from marker ({X.marker.isna().sum()} rows), site (" in str(found)
    points = found.lower.boundary.query("level == 'missing'").set_index("covariate").points
    assert re.search(rf"marker .*\| missing: {points['marker']}\n", str(found))
    pair = found.lower.score({"marker": [None, None], "site": ["A", None], "age": [50, 50]})
    at_a = found.lower.boundary.query("level == 'A'").points.item()
    assert pair[0] - pair[1] == at_a - points["site"] > 0


@settings(max_examples=25)
@given(seeds, st.lists(st.sampled_from(list(WORDS)), min_size=1, max_size=2))
def test_with_no_split_it_is_the_best_candidate(seed, kinds):
    X, y, rng = small_trial(seed, "mixed", kinds)
    gaps = rng.random(X.shape) < rng.choice([0, 0.3], len(kinds))
    X[gaps], y = np.nan, y + 40 * gaps[:, 0]
    found = select(X, y, 0, direction=[WORDS[kind] for kind in kinds], train=0, test=sl.Mean())
    scores, share = twin.choose(X.T, kinds, y)
    assert np.ptp(found.lower.score(X) - scores) == 0
    assert found.settings["share"] == pytest.approx(float(share))


@each_way
def test_it_is_saved_and_only_the_trials_gaps_are_allowed(train, tmp_path):
    found, path = select(train=train, side="two-sided"), tmp_path / "score.json"
    found.save(path)
    loaded = sl.load(path)
    assert str(loaded) == str(found)
    assert np.array_equal(loaded.upper.score(X), found.upper.score(X))
    for each in (found, loaded):
        schema = region_of(each.lower).schema
        assert [name in schema.gaps for name in schema.names] == [True, True, False]
        with pytest.raises(sl.InputError, match="'age' has a missing value"):
            each.lower.contains(X.assign(age=np.nan))


@pytest.mark.parametrize("points", [0.5, None, "3"])
def test_damaged_points_are_refused(points):
    with pytest.raises(sl.InputError, match="damaged"):
        PointsTable.from_list(
            Schema((Column("x"),), True), [{"cuts": [], "points": [0], "missing": points}]
        )


@each_way
def test_complete_covariates_select_as_without_the_option(train):
    whole = X.fillna({"marker": 2, "site": "C"})
    assert str(select(whole, train=train)) == str(select(whole, train=train, missing="raise"))


@each_way
def test_awkward_gaps(train):
    odd = X.assign(empty=np.nan, flag=np.where(BEST, np.nan, 1), once=[np.nan, *X.age[1:]])
    odd["word"] = np.where(BEST, None, "missing")
    odd["grade"] = pd.Categorical(X.site, ["B", "A", "C"], ordered=True)
    assert select(odd, train=train).selected[BEST].mean() > 0.9
    assert "any value: 0 | missing: " in str(select(odd[["flag"]], train=train))
    assert "missing: 0 | (missing): " in str(select(odd[["word"]], train=train))
    assert select(odd[["empty"]], tau=0.2, train=train).n_selected == len(X)


def test_a_learner_is_told_which_rows_were_filled():
    found = select(learner=LogisticRegression(max_iter=500))
    assert found.selected[BEST].mean() > 0.8
    assert np.array_equal(found.lower.contains(X[:5]), found.selected[:5])
    assert "given the median instead" in str(found)


def test_censoring_that_follows_a_gap_is_noticed():
    rng = np.random.default_rng(0)
    time, end = rng.exponential(3, 1200), rng.exponential(np.where(X.marker.isna(), 1, 20))
    with pytest.warns(sl.DataWarning, match="Censoring depends on .*'marker missing'"):
        select(y=sl.Survival(np.minimum(time, end), time < end, at=1))


def test_the_result_can_be_described(tmp_path):
    found = select(train=0, side="two-sided")
    assert not found.check().contradicted
    assert len(found.summary()) >= 2
    assert found.allowing(0.5).n_selected >= found.n_selected
    found.report(tmp_path / "report.html")
    assert "missing" in (tmp_path / "report.html").read_text("utf-8")
    plt.close("all")
