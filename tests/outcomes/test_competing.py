import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import superlevel as sl
from superlevel.drivers.kaplan_meier import kaplan_meier
from superlevel.outcomes.survival import naming_the_event
from tests.outcomes.test_survival import Zero
from tests.reference import survival as reference
from tests.strategies import seeds

EXPECTED = json.loads((Path(__file__).parents[1] / "expected" / "trials.json").read_text())
pytestmark = pytest.mark.filterwarnings("error::superlevel.DataWarning")
measures = pytest.mark.parametrize("measure", ["probability", "time-lost"])

RNG = np.random.default_rng(0)
X, ARM = RNG.random(400), np.arange(400) % 2
# Censoring, the cause, and a competing event that depends strongly on x.
LATENT = RNG.exponential([np.full(400, 5), np.exp(4 * X - 1), np.exp(3 - 4 * X)])
TIME, CODE = LATENT.min(axis=0), LATENT.argmin(axis=0)


@measures
@given(seeds, st.sampled_from([1, 2, 9, 40]), st.sampled_from([1, 3, 1000]))
def test_the_kernel_against_the_reference(measure, seed, n, distinct):
    rng = np.random.default_rng(seed)
    time = rng.integers(distinct + 1, size=n) / distinct
    code, at = rng.choice(4, n, p=rng.dirichlet(np.ones(4))), float(rng.choice([*time, 0.5, 2]))
    found = kaplan_meier(time, code == 2, at, measure, code % 2 == 1)
    assert found.value == pytest.approx(reference.aalen_johansen(time, code, 2, at, measure))
    expected = reference.pseudo_values(time, code, at, measure, cause=2)
    np.testing.assert_allclose(found.pseudo_values, expected, atol=1e-10)
    assert found.censoring.sum() == pytest.approx(((time < at) & (code == 0)).sum())


def test_the_values_of_r(trial_file):
    rows, expected = pd.read_csv(trial_file("big198.csv")), EXPECTED["big198_cause_1_by_4_years"]
    chance = sl.Survival(rows.time, rows.event, at=4, cause=1)
    lost = sl.Survival(rows.time, rows.event, at=4, cause=1, measure="time-lost")
    for y, key in ((chance, "pseudo_incidence"), (lost, "pseudo_time_lost")):
        np.testing.assert_allclose(y.values[expected["rows_from_0"]], expected[key], atol=1e-8)
    assert lost.values.mean() == pytest.approx(expected["time_lost"])
    for name, members in {
        "all": rows.trt > 0,
        "trt_1": rows.trt == 1,
        "trt_2": rows.trt == 2,
    }.items():
        assert chance[members].values.mean() == pytest.approx(expected["incidence"][name])


@pytest.mark.parametrize(
    ("measure", "free", "span"), [("probability",) * 2 + (1,), ("time-lost", "rmst", 2)]
)
def test_the_causes_and_survival_add_up(measure, free, span):
    each = [sl.Survival(TIME, CODE, at=2, measure=measure, cause=k).values for k in (1, 2)]
    np.testing.assert_allclose(sum(each) + sl.Survival(TIME, CODE > 0, at=2, measure=free), span)


def test_time_lost_needs_no_cause():
    lost, lived = (sl.Survival(TIME, CODE > 0, at=2, measure=m) for m in ("time-lost", "rmst"))
    np.testing.assert_allclose(lost.values + lived.values, 2)
    assert "the mean time lost to the event up to time 2" in repr(lost)


@measures
def test_strata_and_arms_get_pseudo_values_of_their_own(measure):
    site = np.arange(400) // 200
    y = sl.Survival(TIME, CODE, at=1, measure=measure, cause=1, strata=site)
    effects = sl.pseudo_outcomes(X, y, ARM, propensity=0.5, learner=Zero(), rng=0)
    for found, rows, weight in ((y, site == 1, 1), (effects, (site == 1) & (ARM == 1), 2)):
        expected = reference.pseudo_values(TIME[rows], CODE[rows], 1, measure, cause=1)
        np.testing.assert_allclose(found.values[rows], weight * expected, atol=1e-10)


def test_with_no_censoring_before_the_time_the_values_are_the_outcomes():
    code = np.where((CODE == 0) & (TIME < 1), 2, CODE)
    had, asked = (code == 1) & (TIME <= 1), {"direction": "decreasing", "target": "below"}
    found = sl.iss(X, sl.Survival(TIME, code, at=1, cause=1), 0.4, **asked)
    assert found.n_selected > 0
    np.testing.assert_array_equal(found.selected, sl.iss(X, had, 0.4, **asked).selected)
    assert "finite-sample" in str(found)
    lost = sl.Survival(TIME, code, at=1, cause=1, measure="time-lost")
    np.testing.assert_array_equal(lost.values, had * (1 - TIME))


@pytest.mark.parametrize("method", [sl.iss, sl.glm, sl.by_score])
@pytest.mark.parametrize(
    ("measure", "span", "words"),
    [
        ("probability", 1, "the probability of the event (cause 1 in status) by years = 2"),
        ("time-lost", 2, "the mean time lost to the event (cause 1 in status) up to years = 2"),
    ],
)
def test_each_method_takes_a_cause_and_sees_no_censoring_in_the_others(
    method, measure, span, words
):
    rows = pd.DataFrame({"years": TIME, "status": CODE})
    y = sl.Survival(rows.years, rows.status, at=2, measure=measure, cause=1)
    found = method(-X, y, 0.4 * span, target="below", rng=0)
    assert f"{words} is at most" in found.claim
    assert X[found.selected].min() > 0.3
    assert f"{(CODE == 2).sum()} in a competing event, and the others are censored." in str(found)
    with pytest.raises(sl.InputError, match=f"above 0 and below {span}"):
        method(X, y, 2.5)


def test_a_hazard_ratio_is_that_of_the_cause():
    named, flagged = sl.Survival(TIME, CODE, cause=1), sl.Survival(TIME, CODE == 1)
    rules = [sl.contrast(X, y, ARM, 0.55).lower.rules for y in (named, flagged)]
    assert rules[0] == rules[1] != []


def test_a_named_event_survives_slicing_and_effects():
    y = naming_the_event(sl.Survival(TIME, CODE, at=1, cause=1), "status = relapse")[:300]
    counts = np.bincount(CODE[:300])
    assert f"{counts[1]} events (status = relapse), and {counts[2]} competing" in repr(y)
    assert "Aalen–Johansen estimate of the probability of the event (status = relapse)" in repr(y)
    effects = sl.pseudo_outcomes(X[:300], y, ARM[:300], propensity=0.5, learner=Zero())
    assert "effect on the probability of the event (status = relapse) by" in str(effects[:200])


@pytest.mark.parametrize(
    ("measure", "words"),
    [
        ("probability", "the probability of being free of the event (died = 1) beyond time 1"),
        ("rmst", "the restricted mean time free of the event (died = 1) up to time 1"),
    ],
)
def test_the_claim_and_the_tally_name_the_event(measure, words):
    y = sl.Survival(TIME, CODE > 0, at=1, measure=measure)
    found = sl.iss(X, naming_the_event(y, "died = 1"), 0.5)
    assert words in found.claim
    assert "rows end in the event (died = 1), and the others" in found.assumptions[-1]
    assert "died" not in repr(y)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cause": 3}, "No patient has an event of cause 3. The causes that occur are 1, 2"),
        ({"cause": 0}, "cause is 0. Pass a whole number of at least 1"),
        ({"cause": "relapse"}, "Pass a whole number"),
        ({"cause": None}, "name the one of interest with cause="),
        ({"event": np.where(TIME > 1, CODE, 2 * (CODE > 0))}, r"no events \(cause 1\) by time 1"),
        ({"event": CODE - 1}, "is -1 at row"),
        ({"event": CODE / 2}, "is 0.5 at row"),
        ({"event": np.array(["none", "relapse", "death"])[CODE]}, "Give each cause a number"),
        ({"event": pd.Series(CODE, name="CNSR")}, "CNSR == 0"),
        ({"measure": "rmst"}, "measure='time-lost'"),
        ({"measure": "time-lost", "at": None}, "Pass at="),
        ({"time": CODE, "event": np.ceil(100 * TIME)}, "swapped"),
    ],
)
def test_bad_causes(changes, message):
    with pytest.raises(sl.InputError, match=message):
        sl.Survival(**{"time": TIME, "event": CODE, "at": 1, "cause": 1} | changes)


def test_codes_with_no_zero_are_doubted():
    with pytest.warns(sl.DataWarning, match="never 0"):
        y = sl.Survival(TIME, CODE + 1, at=1, cause=2)
    assert "never 0" in str(sl.iss(X, y, 0.5))
