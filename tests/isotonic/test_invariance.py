import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import superlevel as sl
from tests.strategies import TESTS, covariates, responses, seeds, trials

SIZES = (2, 40, 300)
procedures = st.sampled_from(["iss", "holm", "mg-all", "mg-any"])


def outcome(trial, X, y, procedure):
    found = sl.iss(
        X, y, trial.tau, alpha=0.3, side="two-sided", test=trial.test, procedure=procedure
    )
    return found, np.column_stack(
        [found.selected, found.upper.contains(X), found.adjusted_pvalues()]
    )


@given(trials(SIZES, shapes=("continuous", "skewed", "near chain")), seeds, procedures)
def test_row_order_column_order_and_units_do_not_matter(trial, seed, procedure):
    rng = np.random.default_rng(seed)
    n, d = trial.X.shape
    rows, columns = rng.permutation(n), rng.permutation(d)
    moved = ((trial.X + rng.normal(size=d)) * 10 ** rng.uniform(-9, 9, d))[rows][:, columns]
    _, before = outcome(trial, trial.X, trial.y, procedure)
    _, after = outcome(trial, moved, trial.y[rows], procedure)
    np.testing.assert_allclose(after, before[rows], rtol=1e-9)


@given(
    trials(SIZES, shapes=("tied", "mixed", "clumped"), kinds=sorted(set(TESTS) - {"gaussian"})),
    procedures,
)
def test_sorting_tied_rows_by_outcome_changes_nothing(trial, procedure):
    rows = np.argsort(-trial.y)
    first, before = outcome(trial, trial.X, trial.y, procedure)
    second, after = outcome(trial, trial.X[rows], trial.y[rows], procedure)
    np.testing.assert_allclose(after, before[rows], rtol=1e-11)
    assert (first.lower.rules, first.upper.rules) == (second.lower.rules, second.upper.rules)


@given(trials(SIZES), seeds)
def test_unordered_groups_equal_two_opposed_columns(trial, seed):
    groups = np.random.default_rng(seed).integers(3, size=len(trial.y))
    options = {"test": trial.test, "alpha": 0.3, "rng": 0}
    direction = ["increasing"] * trial.X.shape[1] + ["unordered"]
    grouped = sl.iss(np.c_[trial.X, groups], trial.y, trial.tau, direction=direction, **options)
    opposed = sl.iss(np.c_[trial.X, groups, -groups], trial.y, trial.tau, **options)
    assert np.array_equal(grouped.selected, opposed.selected)


@given(trials(SIZES), seeds)
def test_a_design_gives_what_iss_gives(trial, seed):
    rng = np.random.default_rng(seed)
    fixed = {"ties": str(rng.choice(["pool", "index"])), "scale": bool(rng.integers(2))}
    design = sl.Design(trial.X, **fixed)
    for y in (trial.y, rng.permutation(trial.y), trial.y):
        options = {
            "test": trial.test,
            "alpha": 0.3,
            "side": str(rng.choice(["lower", "upper", "two-sided"])),
            "target": str(rng.choice(["above", "below"])),
            "procedure": str(rng.choice(["iss", "holm", "split"])),
            "neighbourhoods": str(rng.choice(["cube", "adaptive"])),
            "rng": 5,
        }
        reused = design.select(y, trial.tau, **options)
        fresh = sl.iss(trial.X, y, trial.tau, **fixed, **options)
        assert (str(reused), reused.settings) == (str(fresh), fresh.settings)
        assert np.array_equal(reused.selected, fresh.selected)


@pytest.mark.parametrize(("shape", "kind"), [("continuous", "binary"), ("mixed", "mixture")])
def test_workers_change_nothing(shape, kind):
    rng = np.random.default_rng(0)
    X = covariates(shape, 40_000, 3, rng)
    y = responses(kind, (X / X.max(axis=0)).mean(axis=1), rng)
    test = TESTS[kind][0]
    one, *others = (sl.iss(X, y, 0.5, test=test, side="two-sided", workers=w) for w in (1, 2, 5))
    assert 0 < one.n_selected < one.n_upper < len(y)
    for other in others:
        assert other.lower.boundary.equals(one.lower.boundary)
        assert other.upper.boundary.equals(one.upper.boundary)
    p = [sl.pvalues(X, y, 0.5, at=X[:2000], test=test, workers=w) for w in (1, 3)]
    assert np.array_equal(*p)


@pytest.mark.parametrize("options", [{"procedure": "split"}, {"test": sl.Gaussian()}])
@pytest.mark.parametrize("rng", [None, np.random.default_rng(3)])
def test_the_recorded_seed_reproduces_a_random_result(options, rng):
    data = np.random.default_rng(1)
    X = covariates("tied", 400, 2, data)
    y = X.mean(axis=1) + data.normal(size=400)
    first = sl.iss(X, y, 1.0, rng=rng, **options)
    assert str(sl.iss(X, y, 1.0, rng=first.seed, **options)) == str(first)
    assert sl.iss(X, y, 1.0).seed is None


def test_results_are_frozen_picklable_and_apart_from_their_input():
    X, y = np.arange(40.0), np.ones(40)
    found = sl.iss(X, y, 0.5)
    expected = found.adjusted_pvalues()
    X[:], y[:] = 0, 0
    copy = pickle.loads(pickle.dumps(found))
    assert str(copy) == str(found)
    assert np.array_equal(copy.adjusted_pvalues(), expected)
    with pytest.raises(AttributeError):
        found.tau = 1
    with pytest.raises(ValueError, match="read-only"):
        copy.selected[0] = True
