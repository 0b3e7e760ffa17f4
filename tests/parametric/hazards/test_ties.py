"""Tied times, clusters and causes, as `contrast` and `from_model` meet them."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import superlevel as sl
from superlevel.regions.region import region_of
from tests.guarantees.of_models import seen_at_visits
from tests.reference.hazards import person_periods

pytestmark = pytest.mark.filterwarnings("error::superlevel.DataWarning")


def draw(visits, n=600, **options):
    return seen_at_visits(visits, 1.5, np.random.default_rng(0), n, **options)


def own(rows, **options):
    return sl.contrast(rows[["x"]], sl.Survival(rows.time, rows.died, **options), rows.arm, 1)


def foreign(rows, groups=None, status="died", **options):
    fit = smf.phreg("time ~ arm * x", rows, status=status, **options).fit(groups)
    return sl.from_model(fit, 1, treatment="arm")


def estimate(found):
    return region_of(found.lower).predictor.uncentred()[0]


def test_few_visits_get_the_grouped_time_model():
    rows = draw(3, dropout=0.2)
    patient, visit, failed = person_periods(rows.time, rows.died == 1, 0 * rows.site)
    periods = rows.iloc[patient].assign(visit=visit, failed=failed)
    family = sm.families.Binomial(sm.families.links.CLogLog())
    fit = smf.glm("failed ~ arm * x + C(visit)", periods, family=family).fit(tol=1e-12)
    for found in (own(rows), foreign(rows), foreign(rows, ties="efron")):
        np.testing.assert_allclose(estimate(found), fit.params[["arm", "arm:x"]], rtol=1e-5)
        assert found.settings["ties"] == "grouped"
        assert "so the grouped-time model is used" in found.notes[0]
        assert "censored between" in str(found)
        assert not found.check().contradicted


def test_breslows_rule_is_mended_at_lighter_ties_than_efrons():
    rows = draw(30)
    mended, efron = foreign(rows), own(rows)
    assert (mended.settings["ties"], efron.settings["ties"]) == ("efron", "efron")
    assert "Breslow's rule would bias" in mended.notes[0]
    np.testing.assert_allclose(estimate(mended), estimate(efron))


def test_times_in_days_keep_the_fits_own_rule(trial_file):
    rows = pd.read_csv(trial_file("gbsg.csv"))
    fit = smf.phreg("rfstime ~ hormon * age", rows, status="status").fit()
    found = sl.from_model(fit, 1, treatment="hormon")
    assert found.settings["ties"] == "breslow"
    np.testing.assert_allclose(estimate(found), fit.params[::2])


def test_times_that_differ_by_rounding_are_tied_in_a_users_fit():
    rows = draw(3, 300)
    entry_age = np.random.default_rng(1).uniform(30, 80, 300)
    blurred = rows.assign(time=(entry_age + rows.time / 10) - entry_age)
    assert blurred.time.nunique() > 3
    np.testing.assert_allclose(estimate(foreign(blurred)), estimate(own(rows)))


def test_a_last_visit_at_which_everyone_fails_says_nothing():
    rows = draw(3)
    earlier = rows.assign(died=rows.died * (rows.time < 3))
    np.testing.assert_allclose(estimate(own(rows.assign(died=1))), estimate(own(earlier)))
    with pytest.raises(sl.FitError, match="too few patients outlast"):
        own(rows.assign(died=1, time=1))


def test_strata_that_are_many_or_tiny():
    rows = draw(2, 2000, sites=50)
    assert "which is taken out" in own(rows, strata=rows.site).notes[1]
    with pytest.raises(sl.FitError, match="finer times, or fewer strata"):
        own(rows, strata=rows.index // 2)
    rows = draw(40, 1000)
    with pytest.warns(sl.DataWarning, match="finer times, or fewer strata"):
        assert own(rows, strata=rows.index // 2).settings["ties"] == "efron"


@pytest.fixture
def clustered():
    """The first patient is censored before any event, which makes statsmodels' variance NaN."""
    rows = draw(60, 240)
    rows.loc[0, ["time", "died"]] = [0.5, 0]
    return rows, np.arange(240) // 4


def test_a_cluster_variance_is_our_own(clustered):
    rows, groups = clustered
    found, without = (
        foreign(rows, groups, ties="efron"),
        foreign(rows[1:], groups[1:], ties="efron"),
    )
    covs = (region_of(each.lower).predictor.uncentred()[1] for each in (found, without))
    np.testing.assert_allclose(*covs)
    assert (found.settings["covariance"], found.settings["df"]) == ("cluster", 59)
    with pytest.warns(sl.DataWarning, match="from 6 clusters"):
        foreign(rows, groups // 10)


@pytest.mark.parametrize("keeps_its_groups", [True, False], ids=["0.15", "0.14"])
def test_a_later_fit_of_the_model_does_not_change_the_clusters(clustered, keeps_its_groups):
    rows, groups = clustered
    model = smf.phreg("time ~ arm * x", rows[1:], status="died")

    def used(fit):
        if not keeps_its_groups:
            vars(fit).pop("groups", None)
        return sl.from_model(fit, 1, treatment="arm").settings["df"]

    plain, first = model.fit(), model.fit(groups[1:])
    latest = model.fit(groups[1:] // 2)
    assert (used(plain), used(latest)) == (None, 29)
    if keeps_its_groups and hasattr(first, "groups"):
        assert used(first) == 59
    else:
        with pytest.raises(sl.InputError, match="fitted again"):
            used(first)


@pytest.mark.parametrize("name", ["CNSR", "alive", "Censor Flag"])
@pytest.mark.parametrize("kind", [int, bool])
def test_a_status_that_reads_as_censored_is_refused(name, kind):
    rows = draw(60, 100)
    rows[name] = (1 - rows.pop("died")).astype(kind)
    rows["x"] = rows.x.mask((rows.index == 3) & (kind is int))  # which statsmodels drops
    with pytest.raises(sl.InputError, match=f"status is the column '{name}'"):
        foreign(rows, status=name)
    assert foreign(rows, status=1 - rows[name]).n == rows.x.count()
    named = foreign(rows.assign(died=1 - rows[name]))
    assert "the hazard ratio for died = 1 (arm 1 over 0)" in named.claim


def test_a_cause_specific_hazard_ratio(trial_file, tmp_path):
    rows = pd.read_csv(trial_file("big198.csv"))
    given = (rows.trt, 1)
    found, censoring = (
        sl.contrast(rows[["ki67"]], y, *given, treated=1, target="below")
        for y in (
            sl.Survival(rows.time, rows.event, cause=1),
            sl.Survival(rows.time, rows.event == 1),
        )
    )
    assert np.array_equal(found.selected, censoring.selected)
    assert "the cause-specific hazard ratio for cause 1 in event (trt 1 over 2)" in found.claim
    assert found.settings["measure"] == "cause-specific hazard ratio"
    assert "says nothing of the probability of the event" in str(found)
    found.save(tmp_path / "saved.json")
    assert str(sl.load(tmp_path / "saved.json")) == str(found)
