from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import superlevel as sl
from superlevel.outcomes.near_ties import merge_near_ties
from tests.outcomes.test_survival import EVENT, TIME, Zero

pytestmark = pytest.mark.filterwarnings("error::superlevel.DataWarning")
FILES = Path(__file__).parents[1] / "fixtures" / "misread"
VISITS = pd.read_csv(FILES / "visits.csv")
YEARS, RNG = VISITS.years.to_numpy(), np.random.default_rng(0)


def subtracted_in_32_bits(times, low, high):
    start = np.random.default_rng(1).uniform(low, high, len(times)).round(2)
    return np.float32(start + times) - np.float32(start)


ROUNDED = {
    "stata": lambda: pd.read_stata(FILES / "visits.dta").years,
    "subtracted": lambda: pd.read_csv(FILES / "visits_subtracted.csv").years,
    "cast to doubles": lambda: np.float32(YEARS).astype(float),
    "32-bit ages": lambda: subtracted_in_32_bits(YEARS, 18, 90),
    "32-bit ages, cast": lambda: subtracted_in_32_bits(YEARS, 40, 80).astype(float),
    "32-bit calendar years": lambda: subtracted_in_32_bits(YEARS, 1995, 2015),
}


@pytest.mark.parametrize("form", ROUNDED)
def test_rounded_visits_give_the_results_of_exact_ones(form):
    years, arm = ROUNDED[form](), np.arange(800) % 2
    for at in (0.6, np.float32(0.6), 0.2 * 3, 0.9):
        found = sl.Survival(years, VISITS.died, at=at)
        np.testing.assert_allclose(found, sl.Survival(YEARS, VISITS.died, at=round(float(at), 1)))
    assert sl.iss(VISITS.x, sl.Survival(years, VISITS.died, at=0.6), 0.6).n_selected == 0
    fits = [
        sl.contrast(VISITS.x, sl.Survival(t, VISITS.died), arm, 1.3, target="below")
        for t in (years, YEARS)
    ]
    assert fits[0].lower.rules == fits[1].lower.rules != []


def test_a_result_says_when_times_were_moved_by_more_than_a_double_loses():
    for form, said in (("32-bit ages", True), ("subtracted", False)):
        y = sl.Survival(ROUNDED[form](), VISITS.died, at=0.6)
        assert ("32-bit rounding" in str(sl.iss(VISITS.x, y, 0.6))) == said


@pytest.mark.parametrize("unit", [1e-100, 1e-9, 1, 1e12, 1e100])
def test_the_unit_does_not_matter(unit):
    merged = merge_near_ties(ROUNDED["subtracted"]().to_numpy() * unit, 0.6 * unit)
    assert len(np.unique(merged)) == len(np.unique(YEARS))
    np.testing.assert_array_equal(merged <= 0.6 * unit, YEARS <= 0.6)
    np.testing.assert_array_equal(merge_near_ties(TIME * unit, unit), TIME * unit)


@pytest.mark.parametrize(
    "times",
    [
        1 + np.arange(-500, 500) * 4e-10,
        np.array([0.6, 0.6001, 1, 1.0001, 1.2, 1.2001, 365, 365.001]),
        np.array([3e7, 3e7 + 2, 6e7, 6e7 + 4, 0.5]),
        np.array([900, 900.25, 1800, 1800.5, 2700]),
        np.append(TIME, 1e15),
        np.exp(RNG.normal(0, 3, 1000)),
        RNG.exponential(size=500).round(4),
    ],
    ids=["chain", "typed", "seconds", "quarters", "outlier", "skewed", "rounded"],
)
def test_distinct_times_stay_distinct(times):
    np.testing.assert_array_equal(merge_near_ties(times, 1.0), times)


def test_a_single_visit_is_not_taken_for_a_swap():
    np.testing.assert_array_equal(sl.Survival(np.ones(400), 1 * EVENT, at=1), ~EVENT)


def test_a_time_of_zero_may_be_rounded_below_it():
    assert "400 patients" in repr(sl.Survival(np.append(TIME[1:], 0.3 - 0.2 - 0.1), EVENT))


def test_a_curve_that_reached_zero_is_known_beyond_its_last_time():
    rows = pd.read_csv(FILES / "all_events_arm.csv")
    y = sl.Survival(rows.days, rows.event, at=90, measure="rmst")
    placebo = y[rows.arm == "placebo"].values.mean()
    assert placebo == pytest.approx(31.3, abs=0.05)
    found = sl.pseudo_outcomes(
        rows.marker, y, rows.arm, treated="drug", propensity=0.5, learner=Zero()
    )
    assert -found.values[rows.arm == "placebo"].mean() / 2 == pytest.approx(placebo)


def test_a_curve_that_reached_zero_after_censoring_is_doubted():
    with pytest.warns(sl.DataWarning, match="at risk at time 365: 0.*units of the data"):
        y = sl.Survival(TIME, EVENT | (TIME > 5), at=365)
    np.testing.assert_allclose(y, 0, atol=1e-12)


DAYS = pd.to_timedelta(np.ceil(100 * TIME), "D")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time": EVENT, "event": TIME}, "look swapped"),
        ({"time": 1 + EVENT, "event": np.ceil(100 * TIME)}, "look swapped"),
        ({"time": 1 * EVENT, "event": np.ceil(TIME)}, "look swapped"),
        ({"time": EVENT, "event": DAYS}, "times first"),
        ({"time": DAYS}, "holds durations"),
        ({"time": list(DAYS.to_pytimedelta())}, "holds durations"),
        ({"time": pd.Timestamp("2020-01-01") + DAYS}, "holds dates"),
        ({"at": timedelta(2)}, "a duration. Pass a plain number"),
        ({"at": pd.Timedelta(days=2)}, "a duration"),
        ({"at": np.timedelta64(2, "ns")}, "a duration"),
    ],
)
def test_times_that_are_not_times(changes, message):
    with pytest.raises(sl.InputError, match=message):
        sl.Survival(**{"time": TIME, "event": EVENT, "at": 2} | changes)
