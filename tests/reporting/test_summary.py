import numpy as np
import pytest

import superlevel as sl
from tests.reference.survival import kaplan_meier
from tests.reporting.results import ARM, CURED, DIED, GAIN, MAKERS, TIME, VISITS, YEARS, X, result


@pytest.mark.parametrize("name", MAKERS)
def test_the_groups_share_out_the_rows(name):
    found = result(name)
    table = found.summary()
    assert (table["n"].sum(), table["n"]["selected"]) == (found.n, found.n_selected)
    assert table["n"].get("ruled out", 0) == found.n - (found.n_upper or found.n)
    assert "descriptive" in str(table)


def test_events_rates_and_means():
    found = result("iss")
    out = ~found.upper.contains(X)
    assert list(found.summary().loc["ruled out"]) == [
        out.sum(),
        CURED[out].sum(),
        CURED[out].mean(),
    ]
    rows = GAIN[result("median").selected]
    expected = [len(rows), rows.mean(), rows.std(), rows.median()]
    assert list(result("median").summary().loc["selected"]) == pytest.approx(expected)


def test_effects_are_described_by_the_outcomes_of_each_arm():
    rows = result("effect").selected & (ARM == "placebo")
    row = result("effect").summary().loc["selected"]
    assert (row["n (placebo)"], row["mean (placebo)"]) == pytest.approx(
        (rows.sum(), GAIN[rows].mean())
    )
    rows = result("rate").selected & (ARM == "drug")
    rate = result("rate").summary().loc["selected", "rate (drug)"]
    assert rate == pytest.approx(VISITS[rows].sum() / YEARS[rows].sum())


@pytest.mark.parametrize(
    ("name", "column", "at", "measure"),
    [
        ("survival", "Kaplan–Meier at 1", 1, "probability"),
        ("rmst", "Kaplan–Meier RMST to 1", 1, "rmst"),
        ("hazard", "Kaplan–Meier at 1 (drug)", 1, "probability"),
    ],
)
def test_survival_is_described_by_kaplan_meier(name, column, at, measure):
    rows = result(name).selected & ((ARM == "drug") | (name != "hazard"))
    expected = kaplan_meier(TIME[rows], DIED[rows], at, measure)
    assert result(name).summary().loc["selected", column] == pytest.approx(expected)


def test_events_are_counted_up_to_the_time_of_the_question():
    assert result("survival").summary()["events by 1"].sum() == (DIED & (TIME <= 1)).sum()


@pytest.mark.filterwarnings("error")
def test_an_empty_group_has_no_rate():
    assert np.isnan(result("empty").summary().loc["selected", "rate"])


@pytest.mark.parametrize("method", ["summary", "check", "simplify"])
def test_a_loaded_selection_has_no_rows_for_it(method, tmp_path):
    result("iss").save(tmp_path / "saved.json")
    with pytest.raises(sl.InputError, match="no patient rows"):
        getattr(sl.load(tmp_path / "saved.json"), method)()
