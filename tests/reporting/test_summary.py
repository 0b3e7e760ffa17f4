from functools import partial

import numpy as np
import pytest
import statsmodels.formula.api as smf

import superlevel as sl
from tests.reference.survival import kaplan_meier
from tests.reporting.results import (
    ARM,
    CURED,
    DIED,
    GAIN,
    MAKERS,
    TIME,
    VISITS,
    YEARS,
    X,
    effects,
    result,
)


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
    assert list(found.summary().loc["ruled out", ["n", "events", "rate"]]) == [
        out.sum(),
        CURED[out].sum(),
        CURED[out].mean(),
    ]
    rows = GAIN[result("median").selected]
    expected = [len(rows), rows.mean(), rows.std(), rows.median(), rows.median()]
    assert list(result("median").summary().loc["selected", :"estimate"]) == pytest.approx(expected)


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


def test_each_group_has_its_effect_on_the_scale_of_tau():
    found, data = result("rate"), X.assign(visits=VISITS, drug=1 * (ARM == "drug"))
    rows = found.selected
    fit = smf.poisson("visits ~ drug + age + sex", data[rows], exposure=YEARS[rows]).fit(disp=0)
    estimate, low, high = found.summary().loc["selected", "estimate":]
    assert estimate == pytest.approx(np.exp(fit.params["drug"]))
    assert 1 < low < estimate < high
    values = effects(GAIN).values[result("effect").selected]
    expected = values.mean() + np.array([0, -1.96, 1.96]) * values.std(ddof=1) / len(values) ** 0.5
    row = result("effect").summary().loc["selected", "estimate":]
    assert list(row) == pytest.approx(expected, rel=1e-4)
    table = result("survival").summary()
    assert list(table["estimate"]) == pytest.approx(list(table["Kaplan–Meier at 1"]))


@pytest.mark.parametrize("measure", ["probability", "time-lost"])
def test_a_cause_is_described_by_its_incidence(measure):
    codes = np.where(DIED, 1 + (np.arange(len(X)) % 3 == 0), 0)
    outcome = partial(sl.Survival, at=1, cause=1, measure=measure)
    tau = {"probability": 0.45, "time-lost": 0.27}[measure]
    found = sl.iss(X.marker, outcome(TIME, codes), tau, direction="decreasing", target="below")
    rows, row = found.selected, found.summary().loc["selected"]
    assert 50 < rows.sum() < len(X)
    assert row["competing events by 1"] == (rows & (codes == 2) & (TIME <= 1)).sum()
    expected = outcome(TIME[rows], codes[rows]).values.mean()
    assert list(row.iloc[-4:-2]) == pytest.approx([expected] * 2)
    assert row["low"] < expected < row["high"]
    assert not found.check().contradicted


@pytest.mark.filterwarnings("error")
def test_an_empty_group_has_no_rate():
    assert np.isnan(result("empty").summary().loc["selected", "rate"])
    assert result("empty").summary().attrs["gaps"] == {"selected": "there are no patients"}


@pytest.mark.parametrize("method", ["summary", "check", "simplify"])
def test_a_loaded_selection_has_no_rows_for_it(method, tmp_path):
    result("iss").save(tmp_path / "saved.json")
    with pytest.raises(sl.InputError, match="no patient rows"):
        getattr(sl.load(tmp_path / "saved.json"), method)()
