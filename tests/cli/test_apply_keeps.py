"""`apply` loses nothing."""

import datetime
from pathlib import Path

import pandas as pd
import pytest

openpyxl = pytest.importorskip("openpyxl")
parquet = pytest.importorskip("pyarrow.parquet")

Q = "--outcome y --tau 0.6 --increasing x --save s.json"


@pytest.fixture
def saved(run, samples):
    run(f"select clean.csv {Q}")


def written(name):
    if name.endswith("parquet"):
        return parquet.read_table(name).to_pydict()
    columns = openpyxl.load_workbook(name).active.iter_cols(values_only=True)
    return {header: cells for header, *cells in columns}


def test_blanks_mean_what_they_meant_in_the_trial(run, samples):
    run(f"select flag.csv {Q} --unordered DIABFL --blank DIABFL=N")
    assert "20 yes, 40 no, 0 unknown" in run("apply s.json flag.csv -o out.csv").stdout
    assert "S01,2,0,,no" in Path("out.csv").read_text()
    assert "30 unknown" in run("apply s.json flag.csv -o out.csv --blank diabfl=NA").stdout
    run(f"select flag.csv {Q} --where DIABFL=N --blank DIABFL=N --blank y=0")
    assert run("apply s.json flag.csv").stdout.count("unknown") == 30
    assert run("apply s.json -", input="x\n60\n").stdout.endswith("60,yes\n")


def test_errors_and_formulas_are_not_erased(run, saved):
    book = openpyxl.load_workbook("error_cells.xlsx")
    book.active["C2"] = "=B2*2"
    book.save("t.xlsx")
    for name in ("out.xlsx", "out.parquet"):
        run(f"apply s.json t.xlsx -o {name}")
        cells = written(name)["AEFL"]
        assert (cells[0], cells.count("#N/A")) == ("=B2*2", 20)
    sheet = openpyxl.load_workbook("out.xlsx").active
    assert (sheet["C2"].data_type, sheet["C42"].data_type) == ("s", "e")


def test_times_of_day_survive_a_first_midnight(run, saved):
    times = [datetime.datetime(2024, 1, 1), datetime.datetime(2024, 1, 2, 13, 30)]
    pd.DataFrame({"x": [1, 2], "at": times, "mixed": [2.5, True]}).to_excel("t.xlsx", index=False)
    run("apply s.json t.xlsx -o out.parquet")
    assert written("out.parquet")["at"] == times
    assert written("out.parquet")["mixed"] == ["2.5", "TRUE"]


def test_what_excel_cannot_hold_is_refused(run, saved):
    long, wide = f"x,note\n1,{'a' * 32_768}\n", "x" + ",c" * 16_383 + "\n1" + ",1" * 16_383
    assert "32,767" in run.error("apply s.json - -o out.xlsx", input=long)
    assert "16,384" in run.error("apply s.json - -o out.xlsx", input=wide)
    assert not Path("out.xlsx").exists()
    run("apply s.json - -o out.xlsx", input=long.replace("a", "", 1))
    assert len(written("out.xlsx")["note"][0]) == 32_767


@pytest.mark.parametrize("name", ["out.xlsx", "out.parquet"])
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1", "-20", ""], [1, -20, None]),
        (["1.50", "2", "3e-2"], [1.5, 2, 0.03]),
        (["0.30000000000000004", "1", "2"], [0.30000000000000004, 1, 2]),
        (['"0,5"', '"1,250"', "2"], [0.5, 1.25, 2]),
        (["007", "12", "13"], None),
        (["1.1", "1.10", "2"], None),
        (["1E5", "2", "3"], None),
        (["+49", "2", "3"], None),
        (["1234567890123456789", "2", "3"], None),
    ],
)
def test_numbers_become_numbers_and_codes_stay_text(run, saved, name, cells, expected):
    run(f"apply s.json - -o {name}", input="x,c\n" + "".join(f"60,{cell}\n" for cell in cells))
    assert written(name)["x"] == [60] * 3
    assert written(name)["c"] == (expected or cells)


def test_dates_past_any_calendar_stop_nothing(run, saved):
    arrow = pytest.importorskip("pyarrow")
    far = {
        "day": arrow.array([10**8], arrow.date32()),
        "moment": arrow.array([2**60], arrow.timestamp("ms")),
    }
    parquet.write_table(arrow.table({"x": [60], **far}), "t.parquet")
    run("apply s.json t.parquet -o out.xlsx")
    assert written("out.xlsx")["day"] == ["100000000"]
    assert written("out.xlsx")["moment"][0].startswith("36536598-01-28")
