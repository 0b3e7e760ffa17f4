"""Pseudo-outcomes that leave one patient out, and those whose covariates have gaps."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import superlevel as sl
from tests.reference import effects as reference

pytestmark = pytest.mark.filterwarnings("error::superlevel.DataWarning")
ALL = {"propensity": 0.5, "folds": "all"}
RNG = np.random.default_rng(0)
X = pd.DataFrame({"x": RNG.random(200), "site": RNG.choice(list("abc"), 200)})
ARM, LOST = np.arange(200) % 2 == 0, RNG.random(200) < 0.3
Y = RNG.normal(X.x * ARM + 5 * LOST)
GAPS = X.assign(bmi=np.where(LOST, np.nan, RNG.normal(25, 3, 200)), site=X.site.mask(X.x < 0.1))


@pytest.mark.parametrize(("n", "d"), [(4, 1), (40, 3), (12, 30)])
@pytest.mark.parametrize("binary", [False, True])
def test_leaving_one_out_against_the_reference(n, d, binary):
    rng = np.random.default_rng(n)
    table, arm, chance = rng.lognormal(size=(n, d)), ARM[:n], rng.uniform(0.3, 0.7, n)
    y = rng.normal(table[:, 0])
    y, limits = (1.0 * (y > np.median(y)), (0, 1)) if binary else (y, (-np.inf, np.inf))
    found = sl.pseudo_outcomes(table, y, arm, propensity=chance, folds="all")
    expected = reference.leave_one_out(table, y, arm, chance, limits)
    np.testing.assert_allclose(found.values, expected, atol=1e-10)


def test_levels_count_as_columns_and_constants_do_not():
    table = pd.get_dummies(X).to_numpy(float)
    found = sl.pseudo_outcomes(X.assign(dose=0.1), Y, ARM, **ALL)
    np.testing.assert_allclose(found.values, reference.leave_one_out(table, Y, ARM, 0.5))
    alone = sl.pseudo_outcomes(np.ones(200), Y, ARM, **ALL)
    assert alone.average_effect == pytest.approx(Y[ARM].mean() - Y[~ARM].mean())


def test_neither_a_seed_nor_the_order_of_rows_matters():
    order, options = RNG.permutation(200), ALL | {"missing": "indicate"}
    found = sl.pseudo_outcomes(GAPS, Y, ARM, **options, rng=1)
    again = sl.pseudo_outcomes(GAPS.iloc[order], Y[order], ARM[order], **options)
    np.testing.assert_allclose(again.values, found.values[order], atol=1e-12)
    assert found.seed is None


def test_the_spread_on_actg175(trial_file):
    rows = pd.read_csv(trial_file("ACTG175.txt"), sep=" ").query("arms < 2")
    table = rows[["age", "wtkg", "karnof", "cd40", "cd80", "symptom", "str2"]]
    assert 220 < sl.pseudo_outcomes(table, rows.cd420, rows.arms, **ALL).values.std() < 240


PICKY = make_pipeline(
    make_column_transformer((OneHotEncoder(), ["site"]), remainder="passthrough"),
    LinearRegression(),
)


@pytest.mark.parametrize(
    "options", [{}, {"learner": LinearRegression()}, {"learner": PICKY}, {"folds": "all"}]
)
def test_being_missing_is_adjusted_for_and_reported(options):
    found = sl.pseudo_outcomes(GAPS, Y, ARM, propensity=0.5, missing="indicate", rng=0, **options)
    assert found.values.std() < 3  # 5 if the gaps were ignored
    for method in (sl.iss, sl.glm, sl.by_score):
        notes = " ".join(method(X.x[:150], found[:150], 0, rng=0).notes)
        assert f"bmi ({LOST.sum()} rows, with {GAPS.bmi.median():g})" in notes
        assert f"site ({(X.x < 0.1).sum()} rows)" in notes


def test_weighting_fills_nothing_and_survival_keeps_the_notes():
    options = {"propensity": 0.5, "missing": "indicate"}
    found = [sl.pseudo_outcomes(t, Y > 1, ARM, method="ipw", **options) for t in (GAPS, X)]
    np.testing.assert_array_equal(*found)
    y = sl.Survival(np.exp(Y), np.arange(200) % 5 > 0, at=2)
    assert "bmi (" in str(sl.iss(X.x, sl.pseudo_outcomes(GAPS, y, ARM, folds="all", **options), 0))
    assert "bmi (" not in str(sl.iss(X.x, y, 0.5))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"propensity": None}, "folds='all' needs the known propensity"),
        ({"learner": LinearRegression()}, "Leave out learner"),
        ({"folds": "loo"}, "or 'all'"),
        ({"treatment": np.arange(200) == 0, "propensity": 0.01}, "has one patient"),
        ({"X": X.assign(dose=2 * ARM)}, "'dose' of X repeats the treatment"),
        ({"X": GAPS}, "missing value.*pass missing='indicate'"),
        ({"missing": None}, "'raise', 'indicate'"),
        ({"X": {"a": Y * np.nan}, "missing": "indicate"}, "Every value of 'a' is missing"),
        ({"y": GAPS.bmi, "missing": "indicate"}, "'bmi' has a missing value.*first.$"),
        ({"X": X.assign(pk=X.x.where(ARM)), "missing": "indicate"}, "'pk missing'.*treatment"),
    ],
)
def test_bad_options(changes, message):
    with pytest.raises(sl.InputError, match=message):
        sl.pseudo_outcomes(**{"X": X, "y": Y, "treatment": ARM} | ALL | changes)
