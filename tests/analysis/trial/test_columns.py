"""What a column's cells mean."""

from pathlib import Path

import pandas as pd
import pytest

import superlevel as sl
from superlevel.regions.region import region_of

Q = "--outcome y --tau 0.6 --increasing x"
CRP = "--outcome y --tau -3 --method glm --covariate crp --save s.json"


def saved_column(position):
    return region_of(sl.load("s.json").lower).schema.columns[position]


def rewrite(name, old, new, count=1):
    Path(name).write_text(Path(name).read_text().replace(old, new, count))


@pytest.mark.parametrize("codes", [("1.1", "1.10"), ("01", "1")])
def test_codes_that_differ_only_as_text(run, samples, codes):
    rewrite("site_codes.csv", ",1.10\n", f",{codes[1]}\n", -1)
    rewrite("site_codes.csv", ",1.1\n", f",{codes[0]}\n", -1)
    line = f"select site_codes.csv {Q} --unordered site --save s.json"
    assert "--spellings keep" in run.error(line)
    run(f"{line} --spellings merge")
    assert len(saved_column(1).levels) == 1
    selected = run.json(f"{line} --spellings keep")["n_selected"]
    assert saved_column(1).levels == codes
    assert run("apply s.json site_codes.csv").stdout.count(",yes") == selected > 0
    assert (
        run.json(f"select site_codes.csv {Q} --where site={codes[0]} --spellings keep")["n"] == 30
    )


def test_a_new_code_does_not_pass_for_an_old_one(run, samples):
    run(f"select site_codes.csv {Q} --unordered site --save s.json --spellings merge")
    assert run("apply s.json site_codes.csv").stdout.count(",unknown") == 0
    samples.assign(site="1.1").to_csv("t.csv", index=False)
    run(f"select t.csv {Q} --unordered site --save s.json")
    assert "'1.10' on line 3" in run.error("apply s.json -", input="x,site\n50,1.1\n50,1.10\n")
    assert "'1.10' as the trial's '1.1'" in run("apply s.json -", input="x,site\n50,1.10\n").stderr
    samples.assign(site="1.10").to_csv("t.csv", index=False)
    run(f"select t.csv {Q} --unordered site --save s.json")
    assert run("apply s.json t.csv").stderr == ""
    assert "'1.1' as the trial's '1.10'" in run("apply s.json -", input="x,site\n50,1.1\n").stderr
    samples.assign(site="01").to_csv("t.csv", index=False)
    run(f"select t.csv {Q} --unordered site --save s.json")
    for code in ("01", "1"):  # a spreadsheet drops the zero
        assert run("apply s.json -", input=f"x,site\n50,{code}\n").stdout.endswith("yes\n")


def test_percent_is_a_unit(run, samples):
    printed = run.json(f"select percent.csv {Q}")
    assert printed["n_selected"] == 32
    assert printed["notes"] == ["Read x as numbers, with % as their unit."]


def test_one_unit_gives_numbers_and_two_stop(run, samples):
    assert "with mg/L as their unit" in run.json(f"select units.csv {CRP}")["notes"][-1]
    assert saved_column(0).levels is None
    assert run("apply s.json -", input="crp\n3 mg/l\n").stderr == ""
    assert "trial's was in mg/L" in run.error("apply s.json -", input="crp\n3 mg/dL\n")
    assert "Check that they agree" in run("apply s.json -", input="crp\n3\n").stderr


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("3 mg/dL", "one unit throughout"),
        ("3", "one unit throughout"),
        ("<1 mg/L", "--recode"),
        ("haemolysed", "number is needed"),
    ],
)
def test_a_stray_among_measurements_stops(run, samples, cell, cause):
    rewrite("units.csv", "3 mg/L", cell)
    assert cause in run.error(f"select units.csv {CRP}")


@pytest.mark.parametrize(
    "levels", [("1L", "2L", "3L"), ("<65", "65-80", ">80"), ("10 mg", "20 mg", "Placebo")]
)
def test_categories_that_start_with_a_number_stay_so(run, samples, levels):
    pd.read_csv("units.csv").assign(crp=levels * 20).to_csv("units.csv", index=False)
    run(f"select units.csv {CRP}")
    assert set(saved_column(0).levels) == set(levels)


@pytest.mark.parametrize("cell", ["<0.5", "<=0.5", "BLQ", "<LLOQ"])
def test_a_value_below_the_limit_is_given_one(run, samples, cell):
    rewrite("below_limit.csv", "<0.5", cell, -1)
    line = f"select below_limit.csv {Q}"
    message = run.error(f"{line} --drop-missing")
    assert f"x={cell}=NUMBER" in message
    assert "NA" not in message
    printed = run.json(f"{line} --recode 'x={cell}=0.25' --save s.json")
    assert (printed["n"], printed["n_selected"]) == (60, 32)
    assert f"Read {cell} as 0.25" in printed["notes"][0]
    assert f"S00,{cell},0,no" in run("apply s.json below_limit.csv").stdout


@pytest.mark.parametrize(
    ("flag", "cause"),
    [("x=99=1", "not in column"), ("id=S00=1", "no other flag uses"), ("x=1", "COLUMN=OLD=NEW")],
)
def test_a_recoding_must_have_an_effect(run, samples, flag, cause):
    assert cause in run.error(f"select clean.csv {Q} --recode {flag}")


def test_a_level_with_a_comma_can_be_quoted(run, samples):
    line = f"select comma_levels.csv {Q} --increasing g --save s.json"
    run(f"""{line} --order 'g=No,"Yes, mild","Yes, severe"'""")
    assert saved_column(1).levels == ("No", "Yes, mild", "Yes, severe")
    assert "does not close" in run.error(f"""{line} --order 'g=No,"Yes'""")


@pytest.mark.parametrize("suffix", ["sav", "dta"])
def test_value_labels_name_the_levels(run, samples, suffix):
    write = getattr(pytest.importorskip("pyreadstat"), f"write_{suffix}")
    frame = samples.assign(y=2 - samples["y"], sex=[1, 2] * 30)
    labels = {"y": {1: "Yes", 2: "No"}, "sex": {1: "Male", 2: "Female"}}
    write(frame, "t", variable_value_labels=labels)
    for flags in ("", "--success Yes", "--success 1"):
        assert run.json(f"select t {Q} {flags}")["n_selected"] == 32
    for level in ("Female", "2"):
        assert run.json(f"select t {Q} --where sex={level} --save s.json")["n"] == 30
        assert run("apply s.json t").stdout.count("unknown") == 30
    selected = run.json(f"select t {Q} --unordered sex --save s.json")["n_selected"]
    assert saved_column(1).levels == ("Female", "Male")
    assert run("apply s.json t").stdout.count(",yes") == selected > 0
    assert "1 = Male, 2 = Female" in run.json(f"select t {Q} --increasing sex")["warnings"][0]


@pytest.mark.parametrize(
    ("levels", "options"),
    [(["c", "b", "a"], {"use_dictionary": False}), ([3, 2, 1], {})],
)
def test_an_order_that_parquet_lost_is_asked_for(run, levels, options):
    pytest.importorskip("pyarrow")
    grades = pd.Categorical([v for v in levels[::-1] for _ in range(30)], levels, ordered=True)
    pd.DataFrame({"x": grades, "y": [1] * 60 + [0] * 30}).to_parquet("t.parquet", **options)
    assert "--order x=" in run.error(f"select t.parquet {Q}")
    order = ",".join(map(str, levels))
    assert run.json(f"select t.parquet {Q} --order x={order} --save s.json")["n_selected"] == 60
    run("apply s.json t.parquet -o out.parquet")
    assert "--order x=" in run.error(f"select out.parquet {Q}")
