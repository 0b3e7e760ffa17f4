import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.compose import make_column_transformer
from sklearn.ensemble import StackingRegressor
from sklearn.linear_model import LassoCV, LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, KFold, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeRegressor

import superlevel as sl
from tests.outcomes.test_effects import quick, trial


@pytest.mark.parametrize(
    "learner",
    [
        LassoCV(cv=KFold(3, shuffle=True)),
        make_pipeline(LassoCV(cv=ShuffleSplit(2))),
        GridSearchCV(Ridge(), {"alpha": np.logspace(-2, 2, 9)}, cv=KFold(2, shuffle=True)),
        StackingRegressor([("ridge", Ridge())], cv=KFold(2, shuffle=True)),
    ],
)
def test_one_seed_gives_one_answer_whatever_the_learner_shuffles(learner):
    before = repr(learner)
    first, second = (quick(*trial(), learner=learner).values for _ in range(2))
    np.testing.assert_array_equal(first, second)
    assert repr(learner) == before


@pytest.mark.parametrize("wrap", [lambda frozen: frozen, make_pipeline])
def test_a_frozen_learner_is_refused(wrap):
    frozen = pytest.importorskip("sklearn.frozen")
    X, y, arm = trial()
    learner = wrap(frozen.FrozenEstimator(DecisionTreeRegressor().fit(X, y)))
    with pytest.raises(sl.InputError, match=r"frozen.*unfitted"):
        quick(X, y, arm, learner=learner)


@pytest.mark.parametrize("columns", [(["site"], ["age"]), ([0], [1])])
@pytest.mark.parametrize("table", [dict, pl.DataFrame])
def test_a_column_transformer_gets_the_columns_as_given(table, columns):
    X, y, arm = trial()
    data = {"site": list("abc") * 40, "age": X[:, 0]}
    picker = make_column_transformer((OneHotEncoder(), columns[0]), ("passthrough", columns[1]))
    learner = make_pipeline(picker, LinearRegression())
    expected = quick(pd.DataFrame(data), y, arm, learner=learner)
    np.testing.assert_allclose(quick(table(data), y, arm, learner=learner), expected)


def test_thousands_of_levels_are_refused_at_once():
    _, y, arm = trial(20_000)
    with pytest.raises(sl.InputError, match=r"8,000 levels.*limit"):
        quick({"site": (np.arange(20_000) % 8000).astype(str)}, y, arm)
