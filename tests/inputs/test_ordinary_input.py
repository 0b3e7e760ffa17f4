import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import superlevel as sl

RNG = np.random.default_rng(0)
X = RNG.integers(0, 9, (300, 2))
Y = (RNG.random(300) < X.sum(axis=1) / 12).astype(int)
FRAME = pd.DataFrame(X, columns=["a", "b"])


def read_only(array):
    array = array.astype(float)
    array.flags.writeable = False
    return array


FORMS = {
    "integer": (X, Y),
    "small and boolean": (X.astype(np.uint8), Y.astype(bool)),
    "float32": (X.astype(np.float32), Y.astype(np.float32)),
    "big-endian": (X.astype(">f8"), Y.astype(">i4")),
    "read-only": (read_only(X), read_only(Y)),
    "Fortran": (np.asfortranarray(X, dtype=float), Y[:, None]),
    "strided": (np.repeat(X, 2, axis=1).astype(float)[:, ::2], np.repeat(Y, 2)[::2]),
    "objects": (X.astype(object), Y.astype(object)),
    "unmasked": (np.ma.array(X), np.ma.array(Y)),
    "lists": (X.tolist(), Y.tolist()),
    "mapping": ({"a": X[:, 0], "b": X[:, 1].tolist()}, Y),
    "records": (FRAME.to_records(index=False), Y),
    "pandas": (FRAME, pd.DataFrame({"y": Y})),
    "nullable": (FRAME.astype({"a": "Int64", "b": "Float32"}), pd.Series(Y, dtype="boolean")),
    "arrow": (FRAME.astype("int64[pyarrow]"), pd.Series(Y, dtype="bool[pyarrow]")),
    "polars": (pl.DataFrame({"a": X[:, 0], "b": X[:, 1]}), pl.Series(Y == 1)),
    "Arrow table": (pa.table(FRAME), pa.chunked_array([Y[:9], Y[9:]])),
    "Arrow batch": (pa.record_batch(FRAME), pa.array(Y == 1)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_selection(form):
    expected = sl.iss(X.astype(float), Y.astype(float), 0.5).selected
    found = sl.iss(*FORMS[form], 0.5)
    assert expected.any()
    assert np.array_equal(found.selected, expected)
    assert np.array_equal(found.lower.contains(FORMS[form][0]), expected)


GRADES = ["mild", "moderate", "severe", "fatal"]


@pytest.mark.parametrize(
    "make",
    [
        lambda grades: pd.DataFrame({"grade": pd.Categorical(grades, GRADES, ordered=True)}),
        lambda grades: pl.DataFrame({"grade": pl.Series(grades, dtype=pl.Enum(GRADES))}),
    ],
)
def test_ordered_categories_keep_their_order(make):
    grades = np.repeat(GRADES[:3], 20).tolist()
    found = sl.iss(make(grades), np.repeat([0, 1, 1], 20), 0.5)
    assert found.lower.rules == ["grade in {moderate, severe, fatal}"]
    assert "in grade (mild < moderate < severe < fatal)." in str(found)
    assert found.lower.contains({"grade": GRADES}).tolist() == [False, True, True, True]


@pytest.mark.parametrize("procedure", ["iss", "holm", "mg-all", "mg-any", "split"])
def test_degenerate_shapes(procedure):
    def count(X, **options):
        return sl.iss(X, np.ones(len(X)), 0.5, procedure=procedure, rng=0, **options).n_selected

    line = np.arange(60.0)
    assert count([[1, 2]], side="two-sided") == 0
    assert count(np.c_[line, np.full(60, 7)]) == count(line) > 0
    assert count(np.ones((60, 2))) == 60
    assert count(np.c_[line, -line]) == 0
    assert count(["a", "b"] * 30, direction="unordered") == 60


def test_new_rows_are_matched_by_name():
    lower = sl.iss(FRAME, Y, 0.5, direction={"b": "increasing", "a": "increasing"}).lower
    shuffled = FRAME[["b", "a"]].assign(note=None)
    assert np.array_equal(lower.contains(shuffled), lower.contains(X))
    assert lower.contains({"a": 8, "b": 8}).tolist() == lower.contains([8, 8]).tolist() == [True]
    assert lower.contains(FRAME.iloc[:0]).shape == (0,)


def test_one_row_of_a_frame_is_one_patient():
    found = sl.iss(FRAME.assign(b=FRAME["b"] * 10), Y, 0.5)
    patients = FRAME.assign(b=FRAME["b"] * 10, note="x")[["note", "b", "a"]]
    assert [found.lower.contains(patients.iloc[i])[0] for i in range(40)] == found.selected[
        :40
    ].tolist()


def test_a_combination_of_levels_with_no_rows_is_not_selected():
    frame = pd.DataFrame({"sex": ["F", "M"] * 20, "site": [1, 2] * 20})
    found = sl.iss(frame, np.ones(40), 0.5, direction="unordered", side="two-sided")
    new = {"sex": ["F", "F", "M"], "site": [1.0, 2.0, 1.0]}
    assert found.lower.contains(new).tolist() == [True, False, False]
    assert found.upper.contains(new).all()
    assert sl.pvalues(frame, np.ones(40), 0.5, direction="unordered", at=new)[1:].tolist() == [1, 1]


def test_levels_that_look_alike_are_pointed_out():
    with pytest.warns(sl.DataWarning, match="'F' and 'f '"):
        sl.iss(["F", "f "], [0, 1], 0.5, direction="unordered")


@pytest.mark.filterwarnings("error")
def test_levels_that_differ_in_a_sign_are_not_suspected():
    levels = ["A+", "A-", "<5", ">5", "1.5", "15", "*1", "1"]
    assert len(sl.iss(levels * 20, np.ones(160), 0.5, direction="unordered").lower.rules) == 8


@pytest.mark.parametrize("method", [sl.iss, sl.glm])
def test_a_binary_response_in_another_coding_is_pointed_out(method):
    with pytest.warns(sl.DataWarning, match="only 1 and 2"):
        method(X, Y + 1, 0.8)


def test_the_response_among_the_covariates_is_pointed_out():
    frame = FRAME.assign(event=Y)
    with pytest.warns(sl.DataWarning, match="'event' of X is the response"):
        sl.iss(frame, frame["event"], 0.5)
