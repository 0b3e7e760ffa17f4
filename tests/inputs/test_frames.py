"""Every frame is matched by name, or refused."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import superlevel as sl
from tests.inputs.test_ordinary_input import FRAME, Y


class Streamed:
    """A frame of a library that the package has not heard of."""

    def __init__(self, frame):
        self.columns, self.__arrow_c_stream__ = list(frame), pa.table(frame).__arrow_c_stream__


class Opaque:
    columns = ("b", "a")

    def __array__(self, dtype=None, copy=None):
        return FRAME[["b", "a"]].to_numpy()


@pytest.mark.parametrize("kind", [pa.table, pa.record_batch, Streamed])
def test_columns_are_matched_by_name(kind):
    frame = FRAME.assign(b=-FRAME["b"])
    found = sl.iss(kind(frame), Y, 0.5, direction={"a": "increasing", "b": "decreasing"})
    assert found.selected.any()
    assert np.array_equal(found.lower.contains(kind(frame[["b", "a"]])), found.selected)
    with pytest.raises(sl.InputError, match="no column 'b'"):
        found.lower.contains(kind(frame.rename(columns={"b": "c"})))


def test_a_frame_that_cannot_be_read_by_name_is_refused():
    with pytest.raises(sl.InputError, match=r"Opaque\. Convert it"):
        sl.iss(FRAME, Y, 0.5).lower.contains(Opaque())


def stages(codes, order=(3, 2, 1)):
    return pa.DictionaryArray.from_arrays(pa.array(codes, pa.int8()), order, ordered=True)


@pytest.mark.parametrize(
    "kind", [lambda table: table, lambda table: table.to_pandas(types_mapper=pd.ArrowDtype)]
)
def test_an_ordered_dictionary_of_integers_keeps_its_order(kind):
    codes = np.repeat([0, 1, 2], 20)
    found = sl.iss(kind(pa.table({"stage": stages(codes)})), codes > 0, 0.5)
    assert found.lower.contains({"stage": [3, 2, 1]}).tolist() == [False, True, True]
    with pytest.raises(sl.InputError, match=r"missing.*row 1"):
        sl.iss(kind(pa.table({"stage": stages([0, None, 2])})), [0, 1, 1], 0.5)


def test_chunks_that_disagree_on_the_order_are_refused():
    column = pa.chunked_array([stages([0, 1]), stages([0, 1], (1, 2, 3))])
    with pytest.raises(sl.InputError, match="different orders"):
        sl.iss(pa.table({"stage": column}), [0, 1, 1, 0], 0.5)


def test_a_scenario_resamples_an_arrow_table():
    scenario = sl.Scenario(pa.table(FRAME), lambda X: X["a"] / 10, 0.5)
    assert list(scenario.sample(20, rng=0)[0]) == ["a", "b"]
