"""Data that no model can be fitted to, and options that make no sense."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import superlevel as sl

pytestmark = pytest.mark.filterwarnings("error")

SEPARATED = [
    ([1, 2, 3, 4], [0, 0, 1, 1]),
    ([0, 0, 0, 0, 1, 1, 1, 1], [0, 1, 0, 1, 1, 1, 1, 1]),
    ([1, 2, 2, 3], [1, 1, 0, 0]),
]


def test_every_failure_of_a_fit_has_one_base():
    kinds = sl.SeparationError, sl.CollinearityError, sl.ConstantResponseError, sl.ConvergenceError
    assert all(issubclass(kind, sl.FitError) for kind in kinds)
    assert issubclass(sl.FitError, sl.InputError)


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
@pytest.mark.parametrize(("x", "y"), SEPARATED)
def test_separation_names_the_covariate_and_suggests_iss(x, y, link):
    with pytest.raises(sl.SeparationError, match=r"separated by 'dose'.*iss"):
        sl.glm({"dose": x}, y, 0.5, link=link)


@given(st.lists(st.tuples(st.integers(0, 4), st.booleans()), min_size=3, max_size=12))
def test_separation_is_raised_exactly_when_the_classes_do_not_overlap(rows):
    x, y = np.array(rows).T
    if np.ptp(y) == 0 or np.ptp(x) == 0:
        with pytest.raises(sl.CollinearityError if np.ptp(y) else sl.ConstantResponseError):
            sl.glm(x, y, 0.5)
    elif any(x[y == a].max() <= x[y == b].min() for a, b in itertools.permutations([0, 1])):
        with pytest.raises(sl.SeparationError):
            sl.glm(x, y, 0.5)
    else:
        assert sl.glm(x, y, 0.5).n == len(rows)


def test_only_the_covariates_that_separate_are_named(trial):
    X = trial[["x", "sex", "u", "dose"]]
    with pytest.raises(sl.SeparationError, match="by 'x', 'u':"):
        sl.glm(X, trial.x + trial.u > 2.5, 0.5)
    with pytest.raises(sl.SeparationError, match="by 'sex':"):
        sl.glm(X, trial.visits * (trial.sex == "M"), 1, family="poisson")


def test_one_overlapping_pair_among_thousands_is_enough():
    x = np.arange(4000.0)
    y = x >= 2000
    with pytest.raises(sl.SeparationError):
        sl.glm(x, y, 0.5)
    y[[1999, 2000]] = True, False
    assert sl.glm(x, y, 0.5).critical_value.value > 1.64


def test_collinear_columns_are_named(trial):
    X = trial[["x", "dose", "u"]].assign(total=1e3 + 3 * trial.x - trial.u)
    with pytest.raises(sl.CollinearityError, match=r"'total' is collinear with 'x', 'u'.*iss"):
        sl.glm(X, trial.score, 0)
    with pytest.raises(sl.CollinearityError, match="'fixed' is constant"):
        sl.glm(trial[["x"]].assign(fixed=0.1), trial.score, 0)
    with pytest.raises(sl.CollinearityError, match="more rows than terms"):
        sl.glm([1, 2], [0.5, 2], 0)


def test_a_response_without_variation(trial):
    for value in (0, 1, 2.5):
        with pytest.raises(sl.ConstantResponseError, match=r"constant.*iss"):
            sl.glm(trial.x, np.full(len(trial), value), 0.5)
    with pytest.raises(sl.ConstantResponseError, match="exactly"):
        sl.glm(trial.x, 2 * trial.x, 0.5)
    with pytest.raises(sl.ConstantResponseError, match="exactly"):
        sl.glm(trial.x, np.exp(trial.x), 0.5, family="gamma", link="log")


def test_a_model_that_cannot_give_positive_means_does_not_converge(trial):
    with pytest.raises(sl.ConvergenceError, match="did not converge"):
        sl.glm(trial, trial.cost, 1, family="gamma", formula="0 + u")


def test_hc3_with_a_level_of_one_row(trial):
    trial.loc[5, "sex"] = "X"
    with pytest.raises(sl.FitError, match="Row 5 alone"):
        sl.glm(trial[["x", "sex"]], trial.score, 0, covariance="HC3")


def test_an_unseen_level_is_refused_by_name(trial):
    sex = pd.Categorical(trial.sex, ["F", "M", "X"], ordered=True)
    found = sl.glm(trial[["x"]].assign(sex=sex), trial.score, 0)
    with pytest.raises(sl.InputError, match="unknown level 'X'"):
        found.lower.contains({"x": [4], "sex": ["X"]})


def test_levels_that_would_explode_are_refused():
    generator = np.random.default_rng(0)
    y = generator.normal(size=5000)
    with pytest.raises(sl.InputError, match=r"'id'.*limit is 200"):
        sl.glm({"id": np.arange(5000).astype(str)}, y, 0)
    with pytest.raises(sl.InputError, match="combinations of levels; the limit is 4,096"):
        sl.glm(generator.choice(["a", "b"], (5000, 40)), y, 0)
    with pytest.raises(sl.InputError, match="limit is 200"):
        sl.glm(np.zeros((5000, 300)), y, 0)


@pytest.mark.parametrize(
    ("y", "tau", "options", "message"),
    [
        ("cured", 1, {}, "between 0 and 1"),
        ("visits", 0, {"family": "poisson"}, "above 0"),
        ("visits", 0.5, {"family": "binomial"}, "must be 0 or 1"),
        ("cost", 1, {"family": "poisson"}, "must be a count"),
        ("score", 1, {"family": "gamma"}, "must be positive"),
        ("score", 0, {"family": "cox"}, "'poisson'"),
        ("score", 0, {"link": "logit"}, "normal family, link"),
        ("score", 0, {"covariance": "HC9"}, "'HC3'"),
        ("score", np.nan, {}, "tau"),
        ("score", 0, {"target": "over"}, "'below'"),
    ],
)
def test_bad_options_are_not_failures_of_the_fit(trial, y, tau, options, message):
    with pytest.raises(sl.InputError, match=message) as caught:
        sl.glm(trial.x, trial[y], tau, **options)
    assert not isinstance(caught.value, sl.FitError)
