import warnings

import numpy as np
import pandas as pd
import pytest

import superlevel as sl
from superlevel.inputs.identifiers import find_identifier

X = pd.DataFrame({"x": np.arange(40.0)})
Y = np.arange(40) % 3 > 0
TWICE = np.arange(40) // 2


@pytest.mark.parametrize("method", [sl.iss, sl.glm])
@pytest.mark.parametrize(
    "index",
    [
        pd.Index(TWICE, name="USUBJID"),
        pd.MultiIndex.from_arrays([TWICE, [1, 2] * 20], names=["patient_id", "visit"]),
    ],
)
def test_an_identifier_that_repeats_warns_once_and_not_in_contains(method, index):
    with pytest.warns(sl.DataWarning, match="40 rows hold 20 patients") as caught:
        found = method(X.set_index(index), Y, 0.5)
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(found.lower.contains(X.set_index(index))) == 40


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(TWICE),
        pd.Index(TWICE, name="site"),
        pd.Index(range(40), name="id"),
        pd.MultiIndex.from_arrays([[1, 2] * 20, TWICE], names=["SITEID", "SUBJID"]),
    ],
)
def test_other_indexes_pass_in_silence(index):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert sl.iss(X.set_index(index), Y, 0.5).n == 40


def trial(n, levels, seed=0):
    rng = np.random.default_rng(seed)
    x, time = rng.integers(levels, size=n), rng.integers(1, levels + 2, size=n)
    return pd.DataFrame({"x": x, "y": rng.random(n) < 0.5, "time": time, "arm": np.arange(n) % 2})


def effect(rows):
    y = sl.pseudo_outcomes(rows[["x"]], rows.y, rows.arm, propensity=0.5, folds="all")
    return sl.iss(rows[["x"]], y, 0)


CALLS = [
    lambda rows: sl.iss(rows[["x"]], rows.y, 0.5),
    lambda rows: sl.glm(rows.x.to_numpy(), rows.y, 0.5),
    lambda rows: sl.iss(rows[["x"]], sl.Survival(rows.time, rows.y, at=1.5), 0.5),
    lambda rows: sl.contrast(rows[["x"]], sl.Survival(rows.time, rows.y), rows.arm, 1),
    effect,
]


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("levels", [2, 10**6])
def test_rows_that_repeat_with_their_labels_warn_once(call, levels):
    rows = trial(200, levels)
    rows["time"] = rows.time / rows.time.max() * 3
    for twice in (pd.concat([rows, rows]), rows.loc[rows.index.repeat(3)]):
        with pytest.warns(sl.DataWarning) as caught:
            found = call(twice)
        assert sum("Rows are repeated: 200 labels" in str(w.message) for w in caught) == 1
        assert sum("Rows are repeated" in note for note in found.notes) == 1


def test_a_few_repeated_rows_warn_too():
    rows = trial(200, 10**6)
    with pytest.warns(sl.DataWarning, match="Rows are repeated: 3 labels"):
        CALLS[0](pd.concat([rows, rows[:3]]))


@pytest.mark.filterwarnings("error::superlevel.DataWarning")
@pytest.mark.parametrize("levels", [2, 30, 10**6])
@pytest.mark.parametrize("order", [[], ["x"], ["y", "x"], ["time", "y"]])
def test_stacked_tables_of_different_patients_pass_in_silence(levels, order):
    for seed in range(10):
        parts = [trial(n, levels, 2 * seed + n % 2).sort_values(order) for n in (100, 101)]
        rows = pd.concat([part.reset_index(drop=True) for part in parts])
        for x in (rows.x, rows.index.to_series()):  # the second is one design, run twice
            assert sl.iss(x, rows.y, 0.5).n == len(sl.Survival(rows.time, rows.y))


def test_the_most_specific_name_wins():
    names = ["STUDYID", "id", "record_id", "Subject", "SUBJID", "USUBJID"]
    assert [find_identifier(names[:k]) for k in range(1, 7)] == [None, 1, 2, 3, 4, 5]
