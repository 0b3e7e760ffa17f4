"""Anchor the Kaplan–Meier reference to R's survival 3.5-3 and to small worked cases."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.reference.survival import kaplan_meier, pseudo_values

EXPECTED = json.loads((Path(__file__).parents[1] / "expected" / "survival.json").read_text())
AT = 1826

each_measure = pytest.mark.parametrize(
    ("measure", "key"), [("probability", "survival"), ("rmst", "rmst")]
)


@pytest.fixture
def gbsg(trial_file):
    return np.genfromtxt(trial_file("gbsg.csv"), delimiter=",", names=True)


@each_measure
@pytest.mark.parametrize(("name", "arms"), [("all", [0, 1]), ("control", [0]), ("treated", [1])])
def test_estimates_match_r(gbsg, measure, key, name, arms):
    rows = gbsg[np.isin(gbsg["hormon"], arms)]
    estimate = kaplan_meier(rows["rfstime"], rows["status"], AT, measure)
    assert estimate == pytest.approx(EXPECTED[key][name], rel=1e-10)


@each_measure
def test_pseudo_values_match_r(gbsg, measure, key):
    values = pseudo_values(gbsg["rfstime"], gbsg["status"], AT, measure)
    expected = EXPECTED["first_pseudo_values"][key]
    np.testing.assert_allclose(values[: len(expected)], expected, rtol=1e-10)
    assert values.mean() == pytest.approx(EXPECTED[key]["all"], rel=1e-10)


@pytest.mark.parametrize("at", [0.5, 2, 2.5, 5, 9])
def test_without_censoring_pseudo_values_are_the_outcomes(at):
    time, event = np.array([3, 1, 2, 2, 5]), np.ones(5)
    np.testing.assert_allclose(pseudo_values(time, event, at, "probability"), time > at, atol=1e-12)
    np.testing.assert_allclose(pseudo_values(time, event, at, "rmst"), np.minimum(time, at))


def test_tied_events_come_before_censorings():
    # All three are at risk at time 1, so the curve falls to 2/3 there, and to 0 at time 2.
    time, event = [1, 1, 2], [1, 0, 1]
    assert kaplan_meier(time, event, 1, "probability") == pytest.approx(2 / 3)
    assert kaplan_meier(time, event, 3, "rmst") == pytest.approx(5 / 3)
    np.testing.assert_allclose(pseudo_values(time, event, 1, "probability"), [0, 1, 1], atol=1e-12)
