"""Public trials run as they are published, with no preparation."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import superlevel as sl

EXPECTED = json.loads((Path(__file__).parents[1] / "expected" / "trials.json").read_text())


def test_recurrence_with_a_competing_event(trial_file):
    path = trial_file("big198.csv")
    asked = {"time": "time", "event": "event", "cause": 1, "at": 4, "increasing": "ki67"}
    found = sl.Plan(**asked, tau=0.08, target="below").run(path).selection
    incidence = EXPECTED["big198_cause_1_by_4_years"]["incidence"]["all"]
    assert found.overall().estimate == pytest.approx(incidence)
    assert "event = 2 is a competing event" in " ".join(found.assumptions)
    rows = pd.read_csv(path)
    y = sl.Survival(rows.time, rows.event, at=4, cause=1)
    assert found.lower.rules == sl.iss(rows.ki67, y, 0.08, target="below").lower.rules != []


def test_missing_adjusters_cost_no_patient(trial_file):
    asked = {"outcome": "Birthweight", "treatment": "Group", "treated": "T", "tau": 0}
    asked |= {"covariate": "BL.PD.avg", "method": "contrast", "adjust": ["BMI", "Use.Tob", "Hisp"]}
    path = trial_file("opt.csv")
    assert sl.Plan(**asked, drop_missing=True).run(path).rows.used == 600
    assert sl.Plan(**asked, drop_missing=True, keep_missing=True).run(path).rows.used == 809


def test_two_doses(trial_file):
    asked = {"outcome": "AD", "treatment": "DOSE", "treated": [81, 325], "control": 0}
    plan = sl.Plan(
        **asked, covariate="AGE", method="contrast", tau=1, target="below", drop_missing=True
    )
    low, high = plan.run(trial_file("aspirin.csv")).selections
    assert low.overall().estimate < high.overall().estimate
    assert high.n_selected == 0


def test_tiers_of_survival(trial_file):
    plan = sl.Plan(
        outcome="ID14", success=0, taus=[0.8, 0.9, 0.95], decreasing="AGE", unordered="RCONSC"
    )
    counts = [found.n_selected for found in plan.run(trial_file("ist.csv")).selections]
    assert 0 < counts[0] < counts[1] < counts[2]


def test_adams_two_files(trial_file, tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    paths = [trial_file(name) for name in ("adtte.xpt", "adsl.xpt")]
    asked = {"time": "AVAL", "censored": "CNSR", "at": 30, "tau": 0.4, "decreasing": "WEIGHTBL"}
    analysis = sl.Plan(**asked, join=paths[1], drop_missing=True).run(paths[0])
    times, subjects = (pyreadstat.read_xport(path)[0] for path in paths)
    merged = times.merge(subjects[["USUBJID", "WEIGHTBL"]], on="USUBJID")
    by_hand = sl.Plan(**asked, drop_missing=True).run(merged).selection
    assert np.array_equal(analysis.selection.selected, by_hand.selected)
    assert by_hand.n_selected > 0
    analysis.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(hashlib.sha256(path.read_bytes()).hexdigest() in page for path in paths)
    assert times.PARAM[0] in page
    assert str(paths[1].parent) not in page
