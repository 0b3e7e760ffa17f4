"""Competing causes, missing covariates, a second file and labels, through a plan."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import superlevel as sl

CAUSES = {"time": "years", "event": "status", "increasing": "x", "target": "below"}
ASKED = CAUSES | {"at": 1, "tau": 0.3}


@pytest.fixture
def causes(run):
    rng, n = np.random.default_rng(3), 900
    x, arm = rng.random(n).round(3), rng.integers(2, size=n)
    times = [rng.uniform(0, 6, n), rng.exponential(np.exp(3 - 4 * x + arm)), rng.exponential(2, n)]
    code = np.argmin(times, axis=0)
    frame = pd.DataFrame({"x": x, "arm": arm, "years": np.min(times, axis=0), "code": code})
    return frame.assign(status=np.take(["alive", "relapse", "death"], code))


@pytest.mark.parametrize(
    ("keys", "options"), [({"at": 1}, {}), ({"rmst": 1}, {"measure": "time-lost"})]
)
@pytest.mark.parametrize(
    "naming", [{"cause": "relapse", "competing": "death"}, {"event": "code", "cause": 1}]
)
def test_a_cause_reaches_the_method(causes, keys, options, naming):
    y = sl.Survival(causes.years, causes.code, at=1, cause=1, **options)
    analysis = sl.Plan(**CAUSES | naming | keys, tau=0.2).run(causes)
    assert (
        analysis.selection.lower.rules == sl.iss(causes.x, y, 0.2, target="below").lower.rules != []
    )
    assert f"{naming.get('event', 'status')} = {naming['cause']}" in analysis.selection.claim
    assert analysis.warnings == ()


def test_a_hazard_ratio_of_one_cause_is_named_so(causes):
    keys = {"cause": "relapse", "competing": "death", "treatment": "arm", "method": "contrast"}
    plan = sl.Plan(**CAUSES | keys, tau=0.8)
    assert "cause-specific hazard ratio" in plan.run(causes).selection.claim
    assert "status = death is a competing event" in str(plan.rehearse(causes))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cause": "relapse"}, "Name each that is an event with competing=LEVEL"),
        ({"cause": "stroke", "competing": "death"}, "cause is 'stroke', which is not a level"),
        ({"cause": "alive", "competing": "death"}, "reads as alive"),
        ({"cause": "relapse", "competing": "alive"}, "reads as alive"),
        ({"cause": "relapse", "competing": "relapse"}, "share a level"),
        ({"cause": "relapse", "event_level": "death"}, "Keep one"),
        ({"competing": "death"}, "competing applies only with cause"),
        ({"cause": "relapse", "competing": "death", "where": {"site": "b"}}, "no events"),
    ],
)
def test_a_bad_cause_is_refused(causes, keys, message):
    rows = causes.assign(site=np.where(causes.code == 1, "a", "b"))
    with pytest.raises(sl.InputError, match=re.escape(message)):
        sl.Plan(**ASKED | keys).run(rows)


@pytest.fixture
def holed(trial):
    trial.loc[::7, "age"], trial.loc[::11, "sex"], trial.loc[[1, 2, 3], "score"] = (
        np.nan,
        None,
        np.nan,
    )
    trial.to_csv("trial.csv", index=False)
    return trial


EFFECT = (
    "select trial.csv --outcome score --tau 2 --increasing exposure --treatment arm --treated drug"
)


@pytest.mark.parametrize("method", ["--method contrast", "--propensity 0.5 --folds all"])
def test_adjusters_may_be_filled_and_dropped_rows_are_counted_by_arm(run, holed, method):
    line = f"{EFFECT} {method} --adjust age --adjust sex"
    assert "--keep-missing keeps those that lack only age or sex" in run.error(line)
    assert "3 in score" in run.error(f"{line} --keep-missing")
    printed = run.json(f"{line} --keep-missing --drop-missing")
    assert (printed["n"], printed["n_selected"] > 0) == (397, True)
    lost, had = holed.arm[[1, 2, 3]].value_counts(), holed.arm.value_counts()
    notes = " ".join(printed["notes"])
    assert all(f"{lost.get(arm, 0)} of {had[arm]} in {arm}" in notes for arm in had.index)
    assert re.search("fill.* age|age.* fill", notes, re.IGNORECASE)


def test_the_covariates_of_a_rule_are_never_filled(run, holed):
    line = "select trial.csv --outcome ae_free --tau 0.7 --decreasing age"
    assert "not filled" in run.error(f"{line} --keep-missing")
    assert "--keep-missing" not in run.error(line)


def test_a_score_gives_a_missing_value_its_points_in_apply_too(run, holed):
    flags = "--method score --decreasing exposure --covariate age --covariate sex --keep-missing"
    printed = run.json(f"select trial.csv --outcome ae_free --tau 0.7 {flags} --save s.json")
    assert printed["n"] == 400
    holed.loc[5, "exposure"], holed.loc[6, "sex"] = np.nan, "X"
    holed.to_csv("new.csv", index=False)
    run("apply s.json new.csv --allow-new-levels -o out.csv")
    expected = np.where(np.isin(holed.index + 1, printed["selected_rows"]), "yes", "no").tolist()
    expected[5:7] = ["unknown"] * 2
    assert pd.read_csv("out.csv").in_lower_set.tolist() == expected


def test_a_second_file_gives_what_one_would(run, trial):
    line = "--outcome ae_free --tau 0.7 --decreasing exposure --unordered sex"
    trial[["id", "ae_free"]].to_csv("outcomes.csv", index=False)
    trial.drop(columns="ae_free")[::-1].to_csv("subjects.csv", index=False)
    joined = run.json(f"select outcomes.csv {line} --join subjects.csv")
    assert joined["selected_rows"] == run.json(f"select trial.csv {line}")["selected_rows"] != []
    assert "would overwrite" in run.error(
        f"select outcomes.csv {line} --join subjects.csv --save subjects.csv"
    )
    trial.drop(columns="ae_free")[2:].to_csv("subjects.csv", index=False)
    assert "2 in exposure" in run.error(f"select outcomes.csv {line} --join subjects.csv")


def test_labels_come_from_the_file_unless_they_are_given(run, trial):
    named = {"exposure": "Exposure (mg)", "ae_free": "Free of events", "age": "Age"}
    trial.to_stata("trial.dta", write_index=False, variable_labels=named)
    line = "select trial.dta --outcome ae_free --tau 0.7 --decreasing exposure"
    printed = run.json(f"{line} --label 'AE_FREE=No <b>rash' --title 'Trial 7' --report r.html")
    assert printed["settings"]["data"]["labels"] == {
        "exposure": "Exposure (mg)",
        "ae_free": "No <b>rash",
    }
    page = Path("r.html").read_text("utf-8")
    assert all(text in page for text in ("Trial 7", "Exposure (mg)", "No &lt;b&gt;rash"))
    assert "'age', which is not used" in run.error(f"{line} --label age=Age")
