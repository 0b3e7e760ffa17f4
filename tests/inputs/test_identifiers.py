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


def test_the_most_specific_name_wins():
    names = ["STUDYID", "id", "record_id", "Subject", "SUBJID", "USUBJID"]
    assert [find_identifier(names[:k]) for k in range(1, 7)] == [None, 1, 2, 3, 4, 5]
