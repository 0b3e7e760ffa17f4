import csv
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import superlevel as sl

SELECT = "select trial.csv --outcome ae_free --tau 0.7 --decreasing exposure --save safe.json"


@pytest.fixture
def saved(run, trial):
    run(f"{SELECT} --unordered sex")


def applied(run, text, flags=""):
    return run(f"apply safe.json - {flags}", input=text).stdout


@pytest.mark.parametrize("method", ["iss", "glm"])
def test_membership_agrees_with_contains_and_the_rest_is_untouched(run, trial, method):
    run(f"{SELECT} --unordered sex --side two-sided --method {method}")
    result = run("apply safe.json trial.csv --output out.csv")
    before, after = (Path(name).read_text().splitlines() for name in ("trial.csv", "out.csv"))
    assert [line.rsplit(",", 2)[0] for line in after] == before
    found, out = sl.load("safe.json"), pd.read_csv("out.csv")
    assert (out["in_lower_set"] == np.where(found.lower.contains(trial), "yes", "no")).all()
    assert (out["in_upper_set"] == np.where(found.upper.contains(trial), "yes", "no")).all()
    assert f"in_lower_set: {found.n_selected} yes, {400 - found.n_selected} no" in result.stdout


def test_cells_keep_their_spelling_and_a_missing_covariate_is_unknown(run, saved):
    rows = ["ID;Exposure;SEX;note", "007; 1,50 ;F;NA", "008;NA;F;", '009;99,0;M;"a;b"', "010;2;;x"]
    marks = ["in_lower_set", "yes", "unknown", "no", "unknown"]
    expected = [f"{row};{mark}" for row, mark in zip(rows, marks, strict=True)]
    assert applied(run, "\n".join(rows)).splitlines() == expected


def test_an_empty_row_is_a_patient_where_only_covariates_are_listed(run, trial):
    run(SELECT)
    expected = "exposure,in_lower_set\n1,yes\n,unknown\n99,no\n"
    assert applied(run, "exposure\n1\n\n99\n\n\n") == expected
    assert applied(run, "exposure\nNA\n") == "exposure,in_lower_set\nNA,unknown\n"
    assert len(applied(run, "id,exposure\n1,1\n,\n2,99\n").splitlines()) == 3


def test_levels_must_be_known(run, saved):
    text = "exposure,sex\n1,f \n1,X\n"
    assert "'X' on line 3" in run.error("apply safe.json -", input=text)
    result = run("apply safe.json - --allow-new-levels", input=text)
    assert result.stdout.splitlines()[1:] == ["1,f ,yes", "1,X,unknown"]
    assert "read 'f' as 'F'" in result.stderr


def test_no_does_not_pass_for_an_exposure_of_zero(run, saved):
    assert "number is needed" in run.error("apply safe.json -", input="exposure,sex\nno,F\n")


def test_numeric_and_true_or_false_levels_match_however_written(run, trial):
    X = trial[["exposure"]].assign(dose=np.where(trial["age"] > 50, 0.5, 1), old=trial["age"] > 50)
    direction = ["decreasing", "unordered", "unordered"]
    sl.iss(X, trial["ae_free"], 0.5, direction=direction).save("safe.json")
    out = applied(run, "exposure;dose;old\n5;0,5;Y\n5;1,0;FALSE\n5;1;true\n")
    assert [line.split(";")[-1] for line in out.splitlines()[1:]] == ["yes", "yes", "no"]


FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", "\r=1", " =1", '=HYPERLINK("a","b")']
HARMLESS = ["-1.5", "+3", "-1e-3", "-", "a=b"]


@pytest.fixture
def notes(saved):
    with open("new.csv", "w", newline="") as file:
        rows = ([1, "F", note] for note in FORMULAS + HARMLESS)
        csv.writer(file).writerows([["exposure", "sex", "=note"], *rows])


def test_no_text_becomes_a_formula_in_csv(run, notes):
    assert "before 9 cells" in run("apply safe.json new.csv -o out.csv").stderr
    with open("out.csv", newline="") as file:
        written = [row[2] for row in csv.reader(file)]
    assert written == ["'" + text for text in ["=note", *FORMULAS]] + HARMLESS


def test_no_text_becomes_a_formula_in_excel(run, notes):
    openpyxl = pytest.importorskip("openpyxl")
    run("apply safe.json new.csv -o out.xlsx")
    cells = openpyxl.load_workbook("out.xlsx").active["C"]
    assert {cell.data_type for cell in cells} == {"s"}
    assert [cell.value for cell in cells[:3]] == ["=note", "=1+1", "+A1"]


@pytest.mark.parametrize("suffix", ["parquet", "xlsx"])
def test_typed_files_keep_their_values(run, saved, suffix):
    pytest.importorskip("openpyxl")
    new = pd.DataFrame(
        {
            "id": ["007", "A", "009"],
            "exposure": [1.25, np.nan, 99.0],
            "sex": ["F", "M", "M"],
            "visit": pd.to_datetime(["2024-01-31", "2024-02-01", None]),
            "ok": [True, False, True],
        }
    )
    kind = "excel" if suffix == "xlsx" else suffix
    getattr(new, f"to_{kind}")(f"new.{suffix}", index=False)
    run(f"apply safe.json new.{suffix} -o out.{suffix}")
    read = pd.read_parquet if suffix == "parquet" else partial(pd.read_excel, engine="openpyxl")
    before, after = read(f"new.{suffix}"), read(f"out.{suffix}")
    assert after.pop("in_lower_set").tolist() == ["yes", "unknown", "no"]
    pd.testing.assert_frame_equal(after, before)
    assert run(f"apply safe.json new.{suffix}").stdout.splitlines()[3] == "009,99,M,,TRUE,no"


@pytest.mark.parametrize("encoding", ["cp1251", "shift_jis", "utf-8-sig"])
def test_text_in_any_code_page_keeps_its_bytes(run, saved, encoding):
    Path("new.csv").write_text("name,exposure,sex\nЛера,1,F\n", encoding)
    run("apply safe.json new.csv -o out.csv")
    expected = "name,exposure,sex,in_lower_set\nЛера,1,F,yes\n"
    assert Path("out.csv").read_bytes() == expected.encode(encoding)


def test_errors_leave_no_file(run, saved):
    run("apply safe.json trial.csv -o once.csv")
    assert "--prefix" in run.error("apply safe.json once.csv -o out.csv")
    assert "would overwrite" in run.error("apply safe.json trial.csv -o trial.csv")
    assert "'.xlsx'" in run.error("apply safe.json trial.csv -o out.xpt")
    assert "not a saved selection" in run.error("apply trial.csv safe.json -o out.csv")
    assert "no column 'sex'" in run.error("apply safe.json - -o out.csv", input="exposure\n1\n")
    assert not list(Path().glob("out*"))
    header = run("apply safe.json once.csv --prefix new_").stdout.partition("\n")[0]
    assert header.endswith("in_lower_set,new_in_lower_set")


def test_the_trials_missing_markers_still_count(run, trial):
    run(f"{SELECT} --missing -99")
    assert applied(run, "exposure\n-99\n1\n").splitlines()[1:] == ["-99,unknown", "1,yes"]
    assert "add --missing NA" in run.error("apply safe.json -", input="exposure\n1\nNA\n")
    assert "NA,unknown" in applied(run, "exposure\n1\nNA\n", "--missing NA")


def test_a_selection_from_some_rows_claims_nothing_of_others(run, trial):
    assert "covers only patients with arm = drug." in run(f"{SELECT} --where arm=drug").stdout
    marked = run("apply safe.json -", input="exposure,ARM\n1,drug\n1,placebo\n1,\n")
    assert [row.split(",")[-1] for row in marked.stdout.split()[1:]] == [
        "yes",
        "unknown",
        "unknown",
    ]
    assert "marked unknown: 2" in marked.stderr
    unsure = run("apply safe.json -", input="exposure\n1\n")
    assert "1,yes" in unsure.stdout
    assert "check that its patients qualify" in unsure.stderr


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{SELECT} --treatment arm --treated drug --treated placebo", "with one --control"),
        (f"{SELECT} --where 'age>=40'", "Write it as COLUMN=LEVEL"),
    ],
)
def test_no_flag_is_quietly_dropped_or_misread(run, trial, line, cause):
    assert cause in run.error(line)


def test_a_contradicted_claim_stays_contradicted(run):
    x = np.arange(600)
    pd.DataFrame({"x": x, "y": (x >= 40) & (x % 20 > 0)}).to_csv("wrong.csv", index=False)
    run("select wrong.csv --outcome y --tau 0.5 --decreasing x --save safe.json")
    assert "do not use these rules" in run("apply safe.json -", input="x\n3\n").stderr
    with pytest.warns(sl.DataWarning, match="contradict the claim"):
        assert "contradict the claim" in str(sl.load("safe.json"))


@pytest.mark.parametrize("flags", ["", "--false-share 0.2", "--method score"])
def test_a_claim_about_no_one_patient_is_applied_with_a_warning(run, trial, flags):
    run(f"{SELECT} {flags}")
    warning = run("apply safe.json -", input="exposure\n3\n").stderr
    assert ("vouch for no one patient" in warning) == bool(flags)
