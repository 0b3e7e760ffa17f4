"""What each call selects on one real trial, as docs/choosing.md shows it."""

import pandas as pd
import pytest

import superlevel as sl

MANY = ["cd40", "cd80", "age", "wtkg", "karnof", "preanti", "symptom"]
OPTIONS = {"alpha": 0.1, "rng": 0}


@pytest.mark.filterwarnings("ignore::superlevel.DataWarning")
def test_every_call_on_actg175(report, trial_file):
    rows = pd.read_csv(trial_file("ACTG175.txt"), sep=" ").query("arms <= 1")
    one, two, many = rows[["cd40"]], rows[["cd40", "cd80"]], rows[MANY]
    alive, trends = sl.Survival(rows.days, rows.cens, at=730), ["increasing", "decreasing"]
    change = rows.cd420 - rows.cd40
    gains = sl.pseudo_outcomes(one, change, rows.arms, propensity=0.5, rng=0)
    isotonic = sl.iss(two, alive, 0.7, direction=trends, **OPTIONS)
    times = sl.Survival(rows.days, rows.cens)
    calls = {
        "iss": isotonic,
        "iss, ranks": sl.iss(two, alive, 0.7, direction=trends, scale="rank", **OPTIONS),
        "iss, allowing": isotonic.allowing(0.1),
        "by_score": sl.by_score(many, alive, 0.7, **OPTIONS),
        "glm": sl.glm(many, alive, 0.7, **OPTIONS),
        "effect, iss": sl.iss(one, gains, 50, direction="decreasing", **OPTIONS),
        "effect, by_score": sl.by_score(many, gains, 50, **OPTIONS),
        "effect, glm": sl.glm(one, gains, 50, **OPTIONS),
        "effect, contrast": sl.contrast(one, change, rows.arms, 50, **OPTIONS),
        "hazard ratio": sl.contrast(one, times, rows.arms, 0.8, target="below", **OPTIONS),
    }
    for name, found in calls.items():
        report(name, f"{found.n_selected:,} of {found.n:,}")
    assert calls["by_score"].n_selected > isotonic.n_selected > 0
