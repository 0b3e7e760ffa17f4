import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import superlevel as sl
from tests.isotonic.test_against_reference import Case
from tests.reference import selection as reference
from tests.strategies import clear_trial, seeds, trials

pytestmark = pytest.mark.filterwarnings("ignore:The response is constant")


def ranked(trial, seed):
    case = Case(trial, seed)
    case.ours["scale"] = case.theirs["scale"] = "rank"
    del case.theirs["weights"]
    return case


@settings(max_examples=50)
@given(trials(), seeds)
def test_pvalues_against_the_reference(trial, seed):
    case = ranked(trial, seed)
    expected = case.reference(reference.row_pvalues)
    np.testing.assert_allclose(case.package(sl.pvalues), expected, rtol=1e-8, atol=1e-300)


@settings(max_examples=50)
@given(trials() | seeds.map(clear_trial), seeds, st.sampled_from(["iss", "holm", "mg-any"]))
def test_sets_against_the_reference(trial, seed, procedure):
    case = ranked(trial, seed)
    points = case.new_points(15) if seed % 2 else None
    options = {"side": "two-sided", "procedure": procedure}
    found = case.package(sl.iss, alpha=0.4, hypotheses=points and case.table(*points), **options)
    expected = case.reference(reference.select, 0.4, hypotheses=points, **options)
    new = case.new_points(60)
    assert np.array_equal(found.selected, expected.in_lower(case.X, case.groups))
    assert np.array_equal(found.lower.contains(case.table(*new)), expected.in_lower(*new))
    assert np.array_equal(found.upper.contains(case.table(*new)), expected.in_upper(*new))


@given(seeds.map(clear_trial))
def test_no_increasing_transformation_changes_the_rows(trial):
    plain, bent = (
        sl.Design(X, scale="rank").select(trial.y, trial.tau, test=trial.test)
        for X in (trial.X, np.c_[np.exp(9 * trial.X[:, 0]), trial.X[:, 1] ** 3])
    )
    assert np.array_equal(plain.selected, bent.selected)


def test_a_point_just_below_a_row_does_not_take_its_evidence():
    x = np.repeat([-1e9, 1.0], 5000)
    at = [-2e9, np.nextafter(1, 0), 1, 5]
    assert list(sl.pvalues(x, x > 0, 0.5, at=at, scale="rank") < 1) == [False, False, True, True]


def test_a_skewed_marker_in_the_rotterdam_cohort(trial_file):
    rows = pd.read_csv(trial_file("rotterdam.csv")).query("dtime >= 1826 or death == 1")
    asked = rows[["nodes", "pgr"]], rows.dtime > 1826, 0.8
    plain, by_rank = (
        sl.iss(*asked, direction=["decreasing", "increasing"], scale=s) for s in (True, "rank")
    )
    assert (plain.n, plain.n_selected, by_rank.n_selected) == (2837, 0, 632)
    assert "scale='rank'" in str(plain)
    assert "scale='rank'" not in str(by_rank)
    assert "pgr ≥ 60" in by_rank.lower.rules[0]


@pytest.mark.parametrize(
    ("draw", "named"),
    [
        (lambda rng: rng.normal(size=500), False),
        (lambda rng: rng.random(500) * 1e140, False),
        (lambda rng: rng.random(500) < 0.01, False),
        (lambda rng: np.full(500, 0.1), False),
        (lambda rng: rng.lognormal(0, 1.5, 500), True),
        (lambda rng: np.append(rng.random(499), -50), True),
    ],
)
def test_skew_is_judged_from_the_covariates_alone(draw, named):
    rng = np.random.default_rng(0)
    X = {"age": rng.random(500), "crp": draw(rng)}
    for y in (np.zeros(500), np.ones(500)):
        assert ("values of crp are skewed" in str(sl.iss(X, y, 0.5))) == named
    assert "skewed" not in str(sl.iss(X["crp"], y, 0.5))
