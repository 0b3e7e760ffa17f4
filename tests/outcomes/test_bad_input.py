import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression, RidgeClassifier
from sklearn.tree import DecisionTreeClassifier

import superlevel as sl
from tests.outcomes.test_effects import Constant

N = 40
AGE, ARM = np.linspace(20, 60, N), np.arange(N) % 2
Y = np.sin(np.arange(N))
IPW = {"method": "ipw", "learner": None}


def call(**changes):
    given = {"X": AGE, "y": Y, "treatment": ARM, "propensity": 0.5, "learner": LinearRegression()}
    return sl.pseudo_outcomes(**given | {"rng": 0} | changes)


def with_value(values, row, value):
    values = list(values)
    values[row] = value
    return values


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"treatment": list("bacd") * 10}, "4 arms: 'a', 'b', 'c', 'd'"),
        ({"treatment": [1] * N}, "single arm 1"),
        ({"treatment": ["drug", "placebo"] * 20}, "'drug', 'placebo'.*treated="),
        ({"treatment": ARM + 1}, "arms 1, 2.*treated="),
        ({"treated": "drug"}, "not an arm. Use one of 0, 1"),
        ({"treatment": with_value(ARM, 7, np.nan)}, "missing.*row 7"),
        ({"treatment": ARM[1:]}, "treatment has 39"),
        ({"y": pd.Series(Y), "treatment": pd.Series(ARM)[::-1]}, "indexes of y and treatment"),
        ({"treatment": np.arange(N) < 3, "propensity": 0.1}, "too small for 4 folds: it has 3"),
        ({"folds": 1}, "folds is 1"),
        ({"propensity": 0}, "above 0 and below 1"),
        ({"propensity": 1.0}, "above 0 and below 1"),
        ({"propensity": "half"}, "above 0 and below 1"),
        ({"propensity": with_value([0.5] * N, 4, 1)}, "is 1 at row 4"),
        ({"propensity": with_value([0.5] * N, 5, 0)}, "is 0 at row 5"),
        ({"propensity": ARM}, "arm labels"),
        ({"propensity": ARM == 1}, "arm labels"),
        ({"propensity": ["drug", "placebo"] * 20}, "text 'drug'"),
        ({"propensity": [0.5, 0.5]}, "propensity has 2"),
        ({"propensity": RidgeClassifier()}, "predict_proba"),
        ({"y": with_value(Y, 9, np.nan)}, "missing.*row 9"),
        ({"y": ARM + 1}, "only 1.0, 2.0. Recode"),
        ({"bounds": (0, 1)}, "row 4, outside the bounds"),
        ({"bounds": (1, -1)}, "upper bound"),
        ({"bounds": 3}, r"\(low, high\)"),
        ({"method": "tmle"}, "'dr', 'ipw'"),
        (IPW, "bounds="),
        (IPW | {"propensity": None, "bounds": (-1, 1)}, "known propensity"),
        ({"method": "ipw", "bounds": (-1, 1)}, "fits no model"),
        ({"learner": LinearRegression}, r"LinearRegression\(\)"),
        ({"learner": "forest"}, "scikit-learn estimator"),
        ({"learner": LogisticRegression()}, "Pass a regressor"),
        ({"learner": Constant(np.nan)}, "predicted a missing"),
        ({"X": {"age": AGE, "arm": np.where(ARM, "b", "a")}}, "'arm' of X repeats the treatment"),
        ({"X": {"age": AGE, "change": Y}}, "'change' of X repeats the outcome"),
        ({"X": {"id": [f"p{i}" for i in range(N)]}}, "'id' has 40 levels"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(sl.InputError, match=message):
        call(**changes)


def test_pseudo_outcomes_are_not_outcomes():
    with pytest.raises(sl.InputError, match="already"):
        call(y=call())


@pytest.mark.filterwarnings("error")
def test_a_constant_half_is_fine_in_any_form():
    for half in (np.full(N, 0.5), pd.Series([0.5] * N), np.float32(0.5), np.array(0.5)):
        np.testing.assert_array_equal(call(propensity=half), call())


def test_a_model_that_is_sure_of_the_arm_is_clipped():
    with pytest.warns(sl.DataWarning, match="gave 40 of 40 rows") as caught:
        found = call(propensity=DecisionTreeClassifier())
    assert caught[0].filename == __file__
    assert found.propensity_range == (0.01, 0.99)


def test_the_propensity_of_the_wrong_arm_is_noticed():
    with pytest.warns(sl.DataWarning, match="about 8 patients in arm True, but there are 32"):
        call(treatment=np.arange(N) % 5 > 0, propensity=0.2)
