"""A frame meets the same checks as a file."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import superlevel as sl
from tests.analysis.test_plan import SAFETY

each_library = pytest.mark.parametrize(
    "convert", [pd.DataFrame, pd.DataFrame.convert_dtypes, pl.from_pandas, pa.Table.from_pandas]
)


@each_library
def test_a_frame_gives_what_its_file_gives(trial, convert):
    treated = trial.index[trial.arm == "drug"]
    trial.loc[treated[[3, 9]], "exposure"], trial.loc[treated[20], "sex"] = np.nan, None
    trial.to_csv("trial.csv", index=False)
    plan = sl.Plan(**SAFETY, unordered="sex", where={"arm": "drug"}, drop_missing=True)
    before, expected = trial.copy(), plan.run("trial.csv").to_dict()
    assert plan.run(convert(trial)).to_dict() == expected
    assert expected["n_selected"] > 0 < expected["rows"]["dropped"]
    pd.testing.assert_frame_equal(trial, before)


@each_library
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(id=t.id.replace("0007", "0002")), "'0002' is on row 2 and row 7"),
        (lambda t: t.assign(exposure=t.exposure.mask(t.index == 5)), "exposure (first on row 5)"),
        (lambda t: t.rename(columns={"exposure": "exposur"}), "no column 'exposure'"),
        (lambda t: t.assign(ae_free="well"), "success=LEVEL"),
        (lambda t: t.assign(exposure=pd.Timestamp("2020-01-01")), "'exposure' has 2020-01-01"),
        (lambda t: t.iloc[:0], "has no rows"),
    ],
)
def test_a_bad_frame_is_refused_by_column_and_row(trial, convert, change, message):
    with pytest.raises(sl.InputError, match=re.escape(message)):
        sl.Plan(**SAFETY, save="saved.json").run(convert(change(trial)))
    assert not Path("saved.json").exists()


@each_library
def test_a_censored_time_is_no_plain_outcome(trial, convert):
    frame = convert(trial.assign(AVAL=trial.age * 3, CNSR=trial.ae_free))
    with pytest.raises(sl.InputError, match="Use time='AVAL', with censored='CNSR'"):
        sl.Plan(outcome="AVAL", tau=100, increasing="exposure").run(frame)


def test_identifiers_in_the_index_are_checked(trial):
    with pytest.raises(sl.InputError, match="id repeats"):
        sl.Plan(**SAFETY).run(pd.concat([trial, trial]).set_index("id"))


@pytest.mark.parametrize("convert", [pd.DataFrame, pa.Table.from_pandas])
def test_an_ordered_category_keeps_its_order(trial, convert):
    trial["exposure"] = pd.cut(trial.exposure, [0, 30, 60, 100], labels=["low", "middle", "high"])
    found = sl.iss(trial[["exposure"]], trial.ae_free, 0.7, direction="decreasing")
    assert sl.Plan(**SAFETY).run(convert(trial)).selection.lower.rules == found.lower.rules != []


@pytest.mark.parametrize("convert", [pd.DataFrame, pa.Table.from_pandas])
def test_a_category_of_numbers_holds_levels(trial, convert):
    trial["site"] = pd.Categorical(trial.age % 3)
    found = sl.glm(trial[["exposure", "site"]], trial.ae_free, 0.7, rng=0)
    plan = sl.Plan(**SAFETY, covariate="site", method="glm")
    assert plan.run(convert(trial)).selection.lower.rules == found.lower.rules


def test_a_methods_error_names_the_row_of_the_whole_frame(trial):
    trial.loc[[0, 1], "sex"], trial.loc[7, ["sex", "ae_free"]] = "M", ["F", 2]
    with pytest.raises(sl.InputError, match="is 2 at row 7"):
        sl.Plan(**SAFETY, test="binary", where={"sex": "F"}).run(trial)


def test_the_report_of_a_frame_digests_its_values(trial):
    sl.Plan(**SAFETY).run(trial).report("report.html")
    assert "SHA-256 of the values" in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "data", [None, np.ones((5, 2)), [[1, 2]], {"ae_free": [1], "exposure": []}]
)
def test_other_data_are_refused(data):
    with pytest.raises(sl.InputError, match=r"Pass a file's path, or a frame|lengths differ"):
        sl.Plan(**SAFETY).run(data)


def test_rows_that_repeat_with_their_index_are_doubted(trial):
    rows, plan = trial.drop(columns="id"), sl.Plan(**SAFETY, unordered="sex")
    with pytest.warns(sl.DataWarning, match="one row per patient"):
        analysis = plan.run(pd.concat([rows, rows]))
    assert analysis.warnings[0] in analysis.selection.notes
    stacked = pd.concat([rows[:200], rows[200:].reset_index(drop=True)])
    assert plan.run(stacked).warnings == ()
