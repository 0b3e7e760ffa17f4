import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from sklearn.linear_model import LinearRegression

import superlevel as sl
from superlevel.drivers.kaplan_meier import kaplan_meier
from superlevel.regions.region import region_of
from tests.reference import pvalues as reference_pvalues
from tests.reference import survival as reference
from tests.strategies import seeds

EXPECTED = json.loads((Path(__file__).parents[1] / "expected" / "survival.json").read_text())
pytestmark = pytest.mark.filterwarnings("error::superlevel.DataWarning")
measures = pytest.mark.parametrize("measure", ["probability", "rmst"])


def cohort(n=400, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.random(n)
    event, censoring = rng.exponential(np.exp(4 * x - 1)), rng.uniform(0, 6, n)
    return x, np.minimum(event, censoring), event <= censoring


X, TIME, EVENT = cohort()
ARM = np.arange(400) % 2


@measures
@given(seeds, st.sampled_from([1, 2, 9, 40]), st.sampled_from([1, 3, 1000]))
def test_the_kernel_against_the_reference(measure, seed, n, distinct):
    rng = np.random.default_rng(seed)
    time, event = rng.integers(distinct + 1, size=n) / distinct, rng.random(n) < rng.random()
    at = float(rng.choice([*time, 0.5, 2]))
    found = kaplan_meier(time, event, at, measure)
    assert found.value == pytest.approx(reference.kaplan_meier(time, event, at, measure), abs=1e-12)
    expected = reference.pseudo_values(time, event, at, measure)
    np.testing.assert_allclose(found.pseudo_values, expected, atol=1e-10)
    assert found.censoring.sum() == pytest.approx(((time < at) & ~event).sum())


@pytest.mark.parametrize(("measure", "key"), [("probability", "survival"), ("rmst", "rmst")])
def test_the_values_of_r(trial_file, measure, key):
    rows = pd.read_csv(trial_file("gbsg.csv"))
    y = sl.Survival(rows.rfstime, rows.status, at=1826, measure=measure)
    np.testing.assert_allclose(y.values[:8], EXPECTED["first_pseudo_values"][key], rtol=1e-10)
    groups = {"all": slice(None), "control": rows.hormon == 0, "treated": rows.hormon == 1}
    for name, members in groups.items():
        assert y[members].values.mean() == pytest.approx(EXPECTED[key][name], rel=1e-10)


def test_five_year_survival_in_the_rotterdam_cohort(trial_file):
    rows = pd.read_csv(trial_file("rotterdam.csv"))
    y = sl.Survival(rows.dtime, rows.death, at=1826)
    found = sl.iss(rows[["nodes", "pgr"]], y, 0.8, direction=["decreasing", "increasing"])
    assert found.n_selected == 656
    assert "event-free beyond dtime = 1826 is at least 0.8" in found.claim
    assert "Censoring is independent of the event time and of the covariates." in found.assumptions


@measures
def test_strata_and_arms_get_pseudo_values_of_their_own(measure):
    site, sex = np.arange(400) // 200, np.where(np.arange(400) % 4 < 2, "F", "M")
    y = sl.Survival(TIME, EVENT, at=2, measure=measure, strata={"site": site, "sex": sex})
    rows = (site == 1) & (sex == "F")
    expected = reference.pseudo_values(TIME[rows], EVENT[rows], 2, measure)
    np.testing.assert_allclose(y.values[rows], expected, atol=1e-10)
    rows &= ARM == 1
    expected = reference.pseudo_values(TIME[rows], EVENT[rows], 2, measure)
    effects = sl.pseudo_outcomes(X, y, ARM, propensity=0.5, learner=Zero(), rng=0)
    np.testing.assert_allclose(effects.values[rows], 2 * expected, atol=1e-10)
    assert "within each arm and each stratum of 'site', 'sex'" in str(sl.glm(X, effects, 0))


class Zero(LinearRegression):
    def predict(self, X):
        return np.zeros(len(X))


@pytest.mark.parametrize(("measure", "span"), [("probability", 1), ("rmst", 2)])
@pytest.mark.parametrize("share", [0.5, 0.9])
def test_iss_uses_the_mean_test_with_a_floor_on_the_variance(measure, span, share):
    y = sl.Survival(TIME, EVENT, at=2, measure=measure)
    unit = y.values / span
    m, v = unit.mean(), unit.var()
    floor = share * (1 - share) * (max(1, v / (m * (1 - m))) if span == 1 else 1)
    test, points = ("mean", 10, max(v, floor)), [[0.8], [1.0]]
    expected = [
        reference_pvalues.pvalue(X[:, None], unit, x, share, test, weights=[1]) for x in points
    ]
    np.testing.assert_allclose(sl.pvalues(X, y, share * span, at=points), expected, rtol=1e-8)
    assert sl.Design(X).select(y, share * span).settings["test"] == "Mean(rho=10.0)"


def test_with_no_censoring_before_the_time_the_test_is_exact():
    event = EVENT | (TIME < 2)
    found = sl.iss(X, sl.Survival(TIME, event, at=2), 0.4, calibration="exact")
    assert found.n_selected > 0
    np.testing.assert_array_equal(
        found.selected, sl.iss(X, TIME > 2, 0.4, calibration="exact").selected
    )
    assert "finite-sample" in str(found)


@pytest.mark.parametrize(("measure", "span"), [("probability", 1), ("rmst", 2)])
def test_glm_solves_the_logit_equations_with_hc3(measure, span, tmp_path):
    y = sl.Survival(TIME, EVENT, at=2, measure=measure)
    found = sl.glm(X, y, 0.6 * span)
    estimate, cov = region_of(found.lower).predictor.uncentred()
    design = sm.add_constant(X)
    mean = expit(design @ estimate)
    residuals, weights = y.values / span - mean, mean * (1 - mean)
    np.testing.assert_allclose(residuals @ design, 0, atol=0.01)
    bread = np.linalg.inv(design.T * weights @ design)
    steps = design @ bread * (residuals / (1 - weights * (design @ bread * design).sum(1)))[:, None]
    np.testing.assert_allclose(cov, steps.T @ steps, rtol=1e-6)
    assert 0.6 < mean[found.selected].min() < 0.7
    found.save(tmp_path / "saved.json")
    loaded = sl.load(tmp_path / "saved.json")
    np.testing.assert_allclose(region_of(loaded.lower).band(X[None])[0], span * mean)
    assert str(loaded) == str(pickle.loads(pickle.dumps(found)))


def changed(values, row, value):
    values = np.array(values, dtype=float)
    values[row] = value
    return values


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time": changed(TIME, 7, -1)}, "-1 at row 7.*negative"),
        ({"time": changed(TIME, 7, np.nan)}, "missing value .* row 7"),
        ({"event": changed(EVENT, 7, np.nan)}, "missing value .* row 7"),
        ({"event": EVENT + 1}, "event == 2"),
        ({"event": changed(EVENT, 7, 2)}, "2 at row 7.*Competing causes"),
        ({"event": np.where(EVENT, "dead", "alive")}, "text"),
        ({"event": EVENT[1:]}, "lengths differ"),
        ({"event": 0 * EVENT}, "no events"),
        ({"event": EVENT & (TIME > 2)}, "no events by time 2"),
        ({"at": 7}, "beyond the last follow-up, which is 5.9"),
        (
            {"strata": {"late": EVENT | (TIME > 1)}},
            "beyond the last follow-up in stratum late = False",
        ),
        ({"strata": changed(ARM, 7, np.nan)}, "missing value .* row 7"),
        ({"at": 0}, "at is 0"),
        ({"at": None, "measure": "rmst"}, "Pass at="),
        ({"measure": "median"}, "'probability', 'rmst'"),
    ],
)
def test_bad_follow_up(changes, message):
    with pytest.raises(sl.InputError, match=message):
        sl.Survival(**{"time": TIME, "event": EVENT, "at": 2} | changes)


def effects(y, arm=ARM, **options):
    return sl.pseudo_outcomes(X, y, arm, **{"learner": LinearRegression(), "rng": 0} | options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: sl.iss(X, sl.Survival(TIME, EVENT), 0.5), "Pass at="),
        (lambda y: sl.iss(X, y, 80), "tau is 80.0.*below 1"),
        (lambda y: sl.glm(X, y, 80), "tau is 80.0.*below 1"),
        (lambda y: sl.iss(X, y, 0.5, test=sl.Quantile()), "test='auto'"),
        (lambda y: sl.iss(X, y, 0.5, test=sl.Bounded(-9, 9)), "test='auto'"),
        (lambda y: sl.iss(X, effects(y), 0, test=sl.Quantile()), "test='auto'"),
        (lambda y: sl.glm(X, y, 0.5, family="normal"), "logit link"),
        (lambda y: sl.glm(X, y, 0.5, covariance="model"), "Leave covariance out"),
        (
            lambda y: sl.glm({"few": np.cumsum(TIME > 3) * (TIME > 3) % 40 == 1}, y, 0.5),
            "no finite estimate",
        ),
        (
            lambda y: effects(y, TIME[~EVENT & (TIME < 1)].max() < TIME),
            "no events|beyond the last follow-up in arm False",
        ),
        (lambda y: effects(y, EVENT), "no events by time 2 in arm False"),
        (lambda y: effects(y, method="ipw", propensity=0.5), "method='dr'"),
        (lambda y: effects(y, bounds=(0, 1)), "Leave out bounds"),
    ],
)
def test_questions_that_cannot_be_answered(call, message):
    with pytest.raises(sl.InputError, match=message):
        call(sl.Survival(TIME, EVENT, at=2))


def test_few_at_risk():
    with pytest.warns(sl.DataWarning, match="Few patients are still at risk at time .*: 5"):
        y = sl.Survival(TIME, EVENT, at=np.sort(TIME)[-5])
    assert "still at risk" in str(sl.iss(X, y, 0.2))


def test_a_flag_named_for_censoring_does_not_pass_silently():
    flag = pd.Series(1 - EVENT, name="CNSR")
    with pytest.raises(sl.InputError, match="CNSR == 0"):
        sl.Survival(TIME, flag, at=2)
    assert "400 patients" in repr(sl.Survival(TIME, flag == 0, at=2))
    with pytest.raises(sl.InputError, match="round the column"):
        sl.Survival(TIME, flag + 5.4e-79, at=2)


def test_a_result_counts_its_events_so_that_a_reversed_flag_shows():
    x, y = np.arange(len(TIME)), sl.Survival(TIME, EVENT, at=2)
    assert f"{EVENT.sum():.0f} of the 400 rows end in an event" in str(sl.iss(x, y, 0.1))


@pytest.mark.parametrize("method", [sl.iss, sl.glm])
@pytest.mark.parametrize("levels", [None, ["a", "b"]])
def test_censoring_that_depends_on_a_covariate_is_found_and_mended_by_strata(method, levels):
    early = np.where(ARM == 1, np.random.default_rng(1).exponential(2, 400), np.inf)
    time, event = np.minimum(TIME, early), EVENT & (early >= TIME)
    site = ARM if levels is None else pd.Categorical.from_codes(ARM, levels, ordered=True)
    table = pd.DataFrame({"x": X, "site": site})
    with pytest.warns(sl.DataWarning, match="Censoring depends on 'site', which"):
        assert "Pass strata" in str(method(table, sl.Survival(time, event, at=2), 0.5))
    assert method(table, sl.Survival(time, event, at=2, strata=site), 0.3).n_selected > 0


def test_independent_censoring_is_seldom_doubted(recwarn):
    for seed in range(300):
        x, time, event = cohort(150, seed)
        sl.pvalues(x, sl.Survival(time, event, at=2), 0.5, at=[1])
    assert len(recwarn) <= 8
