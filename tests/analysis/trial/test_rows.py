"""Which rows are patients."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

Q = "--outcome y --tau 0.6 --increasing x"


def select(run, frame, flags="", fails=False):
    frame.to_csv("t.csv", index=False)
    return (run.error if fails else run.json)(f"select t.csv {Q} {flags}")


def test_the_clean_file_gives_no_note_and_no_warning(run, samples):
    printed = run.json(f"select clean.csv {Q}")
    assert (printed["n"], printed["n_selected"], printed["rules"]) == (60, 32, ["x ≥ 29"])
    assert printed["notes"] == printed["warnings"] == []


def test_repeated_patients_stop_with_a_way_out(run, samples):
    line = "select repeated.csv --outcome RESPFL --tau 0.7 --increasing AGE"
    message = run.error(line)
    assert "USUBJID repeats in repeated.csv: 20 rows hold 4 patients" in message
    assert "differ in 'AVISIT'" in message
    assert "--where 'AVISIT=Week 20' leaves one row each for 4 patients" in message
    assert run.json(f"{line} --where 'AVISIT=Week 20'")["n"] == 4
    allowed = run.json(f"{line} --allow-repeated-ids")
    assert allowed["n"] == 20
    assert "each row is a different patient" in allowed["notes"][0]
    piped = run.error(line.replace("repeated.csv", "-"), input=Path("repeated.csv").read_text())
    assert "'AVISIT'" in piped


@pytest.mark.parametrize(
    "name", ["USUBJID", "subjid", "record_id", "Patient", "ID", "Subject No.", "pid", "PatientID"]
)
def test_the_usual_identifiers_are_known(run, samples, name):
    twice = pd.concat([samples, samples]).rename(columns={"id": name})
    assert f"{name} repeats" in (message := select(run, twice, fails=True))
    assert "are copies" in message


def test_the_most_specific_identifier_decides(run, samples):
    sites = samples.assign(SITEID=np.arange(60) // 20, SUBJID=np.arange(60) % 20)
    assert select(run, sites.assign(USUBJID=samples["id"]))["n_selected"] == 32
    assert "--id SITEID --id SUBJID" in select(run, sites, fails=True)
    assert select(run, sites, "--id SITEID --id SUBJID")["n_selected"] == 32
    assert "SITEID repeats" in select(run, sites, "--id siteid", fails=True)
    assert "no column 'code'" in select(run, sites, "--id code", fails=True)


def test_only_known_identifiers_of_used_rows_can_repeat(run, samples):
    assert select(run, samples.assign(id=["", "NA"] * 30))["n_selected"] == 32
    unused = pd.concat([samples, samples.assign(y=np.nan)])
    assert select(run, unused, "--drop-missing")["n_selected"] == 32
    spaced = samples.assign(id=samples["id"].replace("S01", " S00 "))
    assert "'S00' is on line 2 and line 3" in select(run, spaced, fails=True)


def test_the_advice_for_a_long_file_works(run, samples):
    long = pd.concat(
        samples.assign(PARAMCD=code, AVISIT=visit, DTYPE=kind, y=y)
        for code, y in (("CRP", "2 mg/L"), ("RESP", samples["y"]))
        for visit in ("Week 4", "Week 8")
        for kind in ("LOCF", "")
    )
    message = select(run, long, "--where PARAMCD=RESP", fails=True)
    advice = message.partition("For example, ")[2].partition(" leaves")[0]
    assert advice == "--where 'AVISIT=Week 8' --where DTYPE="
    printed = select(run, long, f"--where PARAMCD=RESP {advice}")
    assert (printed["n"], printed["n_selected"]) == (60, 32)


def test_censored_times_are_no_plain_outcome(run, samples):
    line = "select adtte.csv --outcome AVAL --tau 90 --target below --decreasing AGE"
    assert "--time AVAL, with --censored CNSR" in (message := run.error(line))
    assert "--at or --rmst" in message
    assert "despite CNSR" in run.json(f"{line} --uncensored")["notes"][-1]
    times = pd.read_csv("adtte.csv")
    times.assign(CNSR=[0, 2] * 30).to_csv("adtte.csv", index=False)
    assert "--time" in run.error(f"{line} --where CNSR=0")
    for complete in (0, ""):
        times.assign(CNSR=complete).to_csv("adtte.csv", index=False)
        assert run.json(line)["n"] == 60


@pytest.mark.parametrize(
    ("outcome", "beside", "stops"),
    [
        ("time", "status", True),
        ("OS_MONTHS", "OS_STATUS", True),
        ("pfs", "pfs_event", True),
        ("days", "cens", True),
        ("rfstime", "status", True),
        ("cd420", "cens", False),
        ("hospital_days", "death", False),
        ("time", "smoking_status", False),
    ],
)
def test_censoring_under_other_names(run, samples, outcome, beside, stops):
    samples.assign(**{outcome: samples["x"] * 3, beside: [0, 1] * 30}).to_csv("t.csv", index=False)
    result = run(f"select t.csv {Q} --outcome {outcome} --tau 9", status=2 * stops)
    assert ("--rmst" in result.stderr) == stops


def test_real_times_to_an_event(run, trial_file):
    pytest.importorskip("pyreadstat")
    line = f"select {trial_file('adtte.xpt')} --outcome AVAL --tau 30 --increasing AGE"
    assert "--censored CNSR" in run.error(line)
    assert run.json(line.replace("AVAL", "TRTDUR"))["n"] == 254


def test_an_unlabelled_row_of_means(run, samples):
    pytest.importorskip("python_calamine")
    assert "Row 63 of average_row.xlsx holds the totals or averages" in run.error(
        f"select average_row.xlsx {Q}"
    )


@pytest.mark.parametrize("at", [0, 30, 60])
@pytest.mark.parametrize(
    "label", ["Total", "Mean (SD)", "Average:", "Site 1 subtotal", "TOTAL (n=60)"]
)
def test_a_labelled_summary_anywhere(run, samples, label, at):
    row = pd.DataFrame({"id": [label], "x": [7], "y": [1]})
    message = select(run, pd.concat([samples[:at], row, samples[at:]]), fails=True)
    assert f"Line {at + 2} of t.csv is labelled" in message


@pytest.mark.parametrize("columns", [["id", "x", "y"], ["x", "y"]])
@pytest.mark.parametrize(
    ("at", "x", "y"), [(60, 30.5, 0.67), (0, 30.5, 2 / 3), (30, 15.5, 1 / 3), (60, 1830, 40)]
)
def test_an_unlabelled_summary_anywhere(run, samples, columns, at, x, y):
    row = pd.DataFrame({"id": [""], "x": [x], "y": [y]})
    message = select(run, pd.concat([samples[:at], row, samples[at:]])[columns], fails=True)
    assert f"line {at + 2} of t.csv" in message.lower()
    assert "totals" in message


@pytest.mark.parametrize("label", ["SD", "Max", "n"])
def test_other_statistics_among_identifiers(run, samples, label):
    samples.loc[60] = [label, 17, 1]
    assert "Line 62 of t.csv is labelled" in select(run, samples, fails=True)


def test_a_word_in_an_unused_column_is_no_summary(run, samples):
    assert select(run, samples.assign(gap="", sleep=["good"] * 59 + ["average"]))["n"] == 60


def test_a_middling_patient_is_no_summary(run, samples):
    samples.loc[60] = ["", 30, 1]
    assert select(run, samples)["n"] == 61
    assert select(run, pd.DataFrame({"x": [1, 3] * 10 + [2], "y": [1] * 21}))["n"] == 21
    pd.DataFrame({"g": "a", "y": [0, 1, 0, 1, 0, 1, 0.5] * 8}).to_csv("t.csv", index=False)
    assert run.json("select t.csv --outcome y --tau 0.2 --unordered g")["n"] == 56


def test_a_blank_is_not_the_level_asked_for(run, samples):
    printed = run.json(f"select flag.csv {Q} --where DIABFL=Y")
    assert printed["n"] == 30
    assert printed["notes"] == ["Left out 30 of 60 rows where DIABFL is not Y (30 with no value)."]
    assert run.json(f"select flag.csv {Q} --where DIABFL=")["n"] == 30


@pytest.mark.parametrize("level", ["NA", "K"])
def test_na_can_be_sodium(run, samples, level):
    assert run.json(f"select sodium.csv {Q} --where PARAMCD={level} --save s.json")["n"] == 30
    assert run("apply s.json sodium.csv").stdout.count("unknown") == 30


def test_every_row_is_accounted_for(run, samples):
    frame = samples.assign(fl=["N"] * 6 + ["Y"] * 54, arm=["a", "b", "c"] * 20)
    frame.loc[[6, 7, 8], "x"] = np.nan
    effect = "--treatment arm --treated a --control b --propensity 0.5 --estimator ipw --bounds 0 1"
    counts = select(run, frame, f"--where fl=Y --drop-missing {effect}")["rows"]
    assert counts == {"read": 60, "filtered": 6, "other_arms": 18, "dropped": 2, "used": 34}
