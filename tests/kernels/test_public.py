import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import superlevel as sl
import superlevel_kernels as kernels
from tests.reference import procedures, pvalues
from tests.strategies import point_sets, seeds, trials

X = np.random.default_rng(0).random((200, 2))
Y = (X.sum(axis=1) > 0.8).astype(float)


def kernel_options(trial):
    return ("bounded" if trial.kind == "binary" else trial.kind), 0.09, 2.0


@given(point_sets(), seeds)
def test_dominated_order(points, seed):
    x = points[np.random.default_rng(seed).integers(len(points), size=3)].max(axis=0)
    expected, _ = pvalues.dominated_order(points, x, np.ones(len(x)))
    assert np.array_equal(kernels.dominated_order(points, x), expected)


@given(point_sets(), seeds)
def test_contains(points, seed):
    corners = points[np.random.default_rng(seed).random(len(points)) < 0.2]
    expected = procedures.at_or_below(corners, points).any(axis=0)
    assert np.array_equal(kernels.contains(corners, points), expected)


@given(point_sets(sizes=(5, 60, 120)), seeds, st.sampled_from([0.05, 0.3]))
def test_dag_test(points, seed, alpha):
    first = (points[:, None] == points[None]).all(axis=2).argmax(axis=1)
    p = (np.random.default_rng(seed).random(len(points)) ** 10)[first]
    expected = procedures.reject(points, p, alpha, "iss", np.ones(points.shape[1]), "pool")
    assert np.array_equal(kernels.dag_test(points, p, alpha), expected)


@given(trials(sizes=(1, 40, 600), kinds=("binary", "mixture", "lil")))
def test_selection_and_pvalues_equal_the_api(trial):
    data, options = (trial.X, trial.y, trial.tau), {"test": trial.test, "scale": False}
    selected = kernels.iss_select(*data, 0.1, *kernel_options(trial))
    assert np.array_equal(selected, sl.iss(*data, alpha=0.1, **options).selected)
    p = kernels.martingale_pvalues(trial.X, trial.y, trial.X, trial.tau, *kernel_options(trial))
    np.testing.assert_allclose(p, sl.pvalues(*data, **options), rtol=1e-12)


def test_callable_from_a_users_compiled_function():
    @numba.njit
    def everything(X, y):
        selected = kernels.iss_select(X, y, 0.5, 0.05, "bounded", 1.0, 0.5)
        p = kernels.martingale_pvalues(X, y, X, 0.5, "bounded", 1.0, 0.5)
        return (
            selected,
            kernels.dag_test(X, p, 0.05),
            kernels.contains(X[selected], X),
            kernels.dominated_order(X, X[7])[0],
            kernels.band_supremum(np.array([[1.5, 0.0]]), np.eye(2), np.zeros(1), np.ones(1))[0],
        )

    selected, rejected, inside, nearest, supremum = everything(X, Y)
    assert selected.any()
    assert np.array_equal(selected, sl.iss(X, Y, 0.5, scale=False).selected)
    assert np.array_equal(rejected, selected)
    assert np.array_equal(inside, selected)
    assert (nearest, supremum) == (7, pytest.approx(1.5))


def test_no_points_give_no_answers():
    none = np.empty((0, 2))
    assert len(kernels.martingale_pvalues(X, Y, none, 0.5, "bounded", 1.0, 0.5)) == 0
    assert len(kernels.dag_test(none, np.empty(0), 0.05)) == 0
    assert len(kernels.dominated_order(none, X[0])) == 0
    assert len(kernels.contains(X, none)) == 0


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("dominated_order", (X, np.ones(3)), "one per column"),
        ("dominated_order", (Y, np.ones(1)), "2-D"),
        ("dominated_order", (X, X), "1-D"),
        ("contains", (np.ones((1, 3)), X), "same number of columns"),
        ("contains", (np.ones((1, 0)), X), "at least one column"),
        ("contains", (X, X * np.nan), "finite"),
        ("dag_test", (X, Y[:5], 0.05), "one entry per row"),
        ("dag_test", (X, Y + 1, 0.05), r"\[0, 1\]"),
        ("dag_test", (X * 0, Y, 0.05), "equal p-values"),
        ("dag_test", (X, Y, 0.0), "alpha"),
        ("iss_select", (X, Y[:5], 0.5, 0.05, "bounded", 1.0, 0.5), "one entry per row"),
        ("iss_select", (X[:0], Y[:0], 0.5, 0.05, "bounded", 1.0, 0.5), "at least one row"),
        ("iss_select", (X, Y, 1.0, 0.05, "bounded", 1.0, 0.5), "tau"),
        ("iss_select", (X, Y, 0.5, 0.05, "mixture", 0.0, 0.5), "sigma2"),
        ("iss_select", (X, Y, 0.5, 0.05, "other", 1.0, 0.5), "test must be"),
        ("martingale_pvalues", (X, Y, np.ones((2, 3)), 0.5, "bounded", 1.0, 0.5), "same number"),
    ],
)
def test_broken_preconditions_raise(name, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(kernels, name)(*arguments)
