"""Survival, contrasts, scores and reports from the command line."""

import hashlib
import html
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import superlevel as sl
from tests.cli.test_select import EFFECT, SAFETY, assert_agrees

TIMES = "select times.csv --time AVAL --increasing age --tau 0.3"
RATIO = "select times.csv --method contrast --treatment arm --treated drug --covariate age --tau 1"


@pytest.fixture
def times(trial):
    rng = np.random.default_rng(0)
    event = rng.exponential(100 * np.exp((trial.age - 30) / 20 * (trial.arm == "drug")))
    end = rng.uniform(0, 600, 400)
    rows = trial.assign(AVAL=np.ceil(np.minimum(event, end)), died=1 * (event <= end))
    rows = rows.assign(CNSR=(1 - rows.died) * rng.integers(1, 4, 400), coded=rows.died + 1)
    rows["vital"] = np.where(rows.died, "Dead", "Alive")
    rows["visits"] = rng.poisson(rows.AVAL / 100 * (1 + (rows.arm == "drug")))
    rows.to_csv("times.csv", index=False)
    return rows


@pytest.mark.parametrize(
    ("flags", "free"),
    [
        ("--event died", "free of the event (died = 1)"),
        ("--censored CNSR", "event-free"),
        ("--event vital --success Dead", "free of the event (vital = Dead)"),
        ("--event coded --event-level 2", "free of the event (coded = 2)"),
        ("--event CNSR --success 0", "free of the event (CNSR = 0)"),
    ],
)
def test_every_way_to_say_who_had_an_event(run, times, flags, free):
    found = sl.iss(times[["age"]], sl.Survival(times.AVAL, times.died, at=100), 0.3)
    printed = run.json(f"{TIMES} --at 100 {flags}")
    assert_agrees(printed, found)
    assert (printed["claim"], printed["warnings"]) == (found.claim.replace("event-free", free), [])


@pytest.mark.parametrize("flags", ["--at 200 --rmst", "--rmst 200"])
def test_the_gain_in_restricted_mean(run, times, flags):
    y = sl.Survival(times.AVAL, times.died, at=200, measure="rmst", strata=times.sex)
    effects = sl.pseudo_outcomes(
        times[["age"]], y, times.arm, treated="drug", propensity=0.5, rng=0
    )
    asked = f"{TIMES} --event died --strata sex --treatment arm --treated drug --propensity 0.5"
    assert_agrees(run.json(f"{asked} --method glm {flags}"), sl.glm(times[["age"]], effects, 0.3))


def test_ratios(run, times):
    asked = {"X": times[["age"]], "treatment": times.arm, "tau": 1, "treated": "drug"}
    y = sl.Survival(times.AVAL, times.died, strata=times.sex)
    found = sl.contrast(y=y, adjust=times[["exposure"]], target="below", **asked)
    flags = "--time AVAL --censored CNSR --strata sex --adjust exposure --target below"
    assert_agrees(run.json(f"{RATIO} {flags} --save hr.json --plot hr.png"), found)
    marked = pd.read_csv(run("apply hr.json times.csv -o out.csv") and "out.csv")
    assert np.array_equal(marked.in_lower_set == "yes", found.selected)
    found = sl.contrast(y=times.visits, exposure=times.AVAL, **asked)
    assert_agrees(run.json(f"{RATIO} --outcome visits --exposure AVAL"), found)


def test_the_cdisc_pilot(run, trial_file):
    asked = f"select {trial_file('adtte.xpt')} --time AVAL --at 90 --tau 0.5 --unordered TRTP"
    assert run.json(f"{asked} --censored CNSR --target below")["rules"] == [
        f"TRTP = Xanomeline {dose} Dose" for dose in ("High", "Low")
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"{TIMES} --at 100 --event CNSR", "Use --censored CNSR"),
        (f"{TIMES} --at 100 --event coded", "pass --event-level 2"),
        (f"{TIMES} --at 100 --censored coded", "no events"),
        (f"{TIMES} --at 100", "one of --event"),
        (f"{TIMES} --event died", "needs --at"),
        (f"{TIMES} --event died --at 900", "--at is 900, beyond the last follow-up"),
        (f"{TIMES} --event died --at 9 --rmst 9", "both give a time"),
        (f"{TIMES} --event died --at 100 --where died=1", "cannot use the outcome"),
        (f"{TIMES} --event died --at 100 --outcome died", "not with --time"),
        (f"{RATIO} --time AVAL --event died --at 100", "--at applies only"),
        (f"{RATIO} --outcome died --propensity 0.5", "--propensity applies only"),
        (
            "select times.csv --method contrast --outcome died --covariate age --tau 1",
            "--treatment",
        ),
        (f"{SAFETY} --at 100", "--at applies only with --time"),
        (f"{SAFETY} --train 0.5", "--method score"),
        (f"{SAFETY} --scale rank --no-scale", "contradicts"),
        (f"{SAFETY} --rules 2 --false-share 0.1", "void the guarantee"),
        (f"{SAFETY} --false-share 10", "--false-share is 10"),
        (f"{SAFETY} --report trial.csv", "would overwrite"),
    ],
)
def test_bad_flags(run, times, flags, message):
    assert message in run.error(flags)


def test_an_event_flag_given_as_censoring_is_doubted(run, times):
    assert "use --event" in run(f"{TIMES} --at 100 --censored died").stderr


@pytest.mark.parametrize(
    ("flags", "call"),
    [
        ("--test mean", lambda iss: iss(test=sl.Mean())),
        ("--test mean --rho 0.5", lambda iss: iss(test=sl.Mean(0.5))),
        ("--scale rank", lambda iss: iss(scale="rank")),
        ("--false-share 0.2", lambda iss: iss().allowing(0.2)),
        ("--rules 1", lambda iss: iss().simplify(1)),
    ],
)
def test_options_of_iss(run, trial, flags, call):
    def iss(**options):
        direction = ["increasing", "decreasing"]
        return sl.iss(
            trial[["age", "exposure"]], trial.ae_free, 0.7, direction=direction, **options
        )

    printed, found = run.json(f"{SAFETY} --increasing age {flags}"), call(iss)
    assert_agrees(printed, found)
    assert printed["settings"]["test"] == found.settings["test"]


def test_effects_get_the_mean_test(run, trial):
    assert run.json(f"{EFFECT} --propensity 0.5")["settings"]["test"] == "Mean(rho=10.0)"


def test_a_score_saves_and_applies(run, trial):
    flags = "--method score --covariate age --covariate sex --train 0.4 --seed 3 --save score.json"
    X, direction = trial[["exposure", "age", "sex"]], {"exposure": "decreasing"}
    found = sl.by_score(X, trial.ae_free, 0.7, direction=direction, train=0.4, rng=3)
    assert_agrees(run.json(f"{SAFETY} {flags}"), found)
    run("apply score.json trial.csv -o out.csv")
    assert np.array_equal(pd.read_csv("out.csv").in_lower_set == "yes", found.selected)


def test_select_runs_the_check(run, trial):
    trial.assign(ae_free=trial.ae_free * (trial.exposure > 4)).to_csv("trial.csv", index=False)
    assert "Warning: The data contradict the claim" in run(f"{SAFETY} --report r.html").stderr
    assert 'role="alert"' in Path("r.html").read_text("utf-8")
    printed = run.json(SAFETY)
    assert printed["check"]["evidence"][0]["covariate"] == "exposure"
    assert [row["group"] for row in printed["summary"]] == ["selected", "undecided"]


def test_the_report_says_what_reproduces_it(run, trial):
    trial.loc[trial.index[trial.sex == "F"][:3], "exposure"] = np.nan
    trial.to_csv("trial.csv.gz", index=False)
    command = f"{SAFETY.replace('csv', 'csv.gz')} --where sex=F --drop-missing --report report.html"
    run(command)
    page, women = html.unescape(Path("report.html").read_text("utf-8")), (trial.sex == "F").sum()
    assert f"superlevel {command}" in page
    assert hashlib.sha256(Path("trial.csv.gz").read_bytes()).hexdigest() in page
    rows = f"{400 - women} left out by --where, 3 dropped for missing values, {women - 3} used"
    assert f"400 read, {rows}" in page
    assert "covers only patients with sex = F" in page


@pytest.mark.parametrize("asked", ["hazard-ratio", "survival --method score --method iss-mean"])
def test_studies(run, asked):
    table = run.json(f"simulate {asked} --n 400 --replications 3 --points 500")["table"]
    assert all(row["power"] > 0 for row in table)


def test_an_ambiguous_flag_of_censoring_is_given_no_meaning(run):
    rows = "days,cens,x\n" + "".join(f"{k + 2},{k % 2},{k % 7}\n" for k in range(30))
    message = run.error("select - --outcome days --tau 9 --increasing x", input=rows)
    assert "--event cens if 1 means an event or --censored cens if it means censored" in message


def test_the_arm_does_not_belong_in_the_formula(run, trial):
    line = "--outcome ae_free --tau 1 --method contrast --treatment arm --formula exposure*arm"
    assert "already brings in" in run.error(f"select trial.csv {line}")


def test_the_report_names_files_without_their_folders(run, trial, tmp_path):
    run(f"{SAFETY.replace('trial', f'{tmp_path}/trial')} --report={tmp_path}/report.html")
    page = html.unescape(Path("report.html").read_text("utf-8"))
    assert f"superlevel {SAFETY} --report=report.html" in page
    assert str(tmp_path) not in page
