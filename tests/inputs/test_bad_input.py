import numpy as np
import pandas as pd
import polars as pl
import pytest

import superlevel as sl

FRAME = pd.DataFrame({"age": [30.0, 40, 50, 60], "dose": [1, 2, 3, 4]})
Y = pd.Series([0, 1, 0, 1], name="event")
SEXES = FRAME.assign(dose=["F", "M", "F", "M"])
UNORDERED = {"direction": ["increasing", "unordered"]}

CASES = [
    ({"X": FRAME.assign(age=[1, 2, np.nan, 4])}, "'age'.*missing.*row 2"),
    ({"X": FRAME.assign(age=pd.array([1, None, 3, 4]))}, "'age'.*missing.*row 1"),
    ({"X": pl.DataFrame({"age": [1, 2, 3, None]})}, "'age'.*missing.*row 3"),
    ({"X": np.ma.array([1, 2, 3, 4], mask=[0, 1, 0, 0])}, "'x0'.*missing.*row 1"),
    ({"X": FRAME.assign(dose=["F", None, "F", "M"]), **UNORDERED}, "'dose'.*missing.*row 1"),
    ({"X": FRAME.assign(dose=[1, np.nan, 1, 2]), **UNORDERED}, "'dose'.*missing.*row 1"),
    ({"X": FRAME.assign(dose=[1, -np.inf, 3, 4])}, "'dose'.*infinite.*row 1"),
    ({"X": FRAME.assign(dose=[1, 1e200, 3, 4])}, r"'dose'.*1e\+200.*row 1"),
    ({"X": FRAME.assign(dose=[1, 2**53 + 1, 3, 4])}, "'dose'.*row 1.*exactly"),
    ({"X": FRAME.assign(dose=[1, 2, "<5", 4])}, "'dose'.*text '<5' at row 2"),
    ({"X": [[1, 2], [3, "four"], [5, 6], [7, 8]]}, "'x1'.*text 'four' at row 1"),
    ({"X": FRAME.assign(dose=pd.date_range("2020", periods=4))}, "'dose'.*row 0.*number"),
    ({"X": FRAME.assign(dose=1j)}, "'dose'.*row 0.*number"),
    ({"X": SEXES}, "'dose' holds text.*row 0.*'unordered'"),
    ({"X": FRAME.astype({"dose": "category"})}, "'dose'.*no order"),
    ({"X": FRAME.set_axis(["a", "a"], axis=1)}, "2 columns named 'a'"),
    ({"X": FRAME.iloc[:0], "y": []}, "no rows"),
    ({"X": FRAME[[]]}, "no columns"),
    ({"X": np.ones((4, 1, 1))}, "shape"),
    ({"X": [[1, 2], [3], [4], [5]]}, "unequal length"),
    ({"X": pl.LazyFrame({"age": [1, 2, 3, 4]})}, "collect"),
    ({"y": "event"}, "Pass the column itself"),
    ({"X": None}, "NoneType"),
    ({"y": [0, 1, 0]}, "X has 4 rows and y has 3"),
    ({"y": Y[::-1]}, "indexes.*disagree at row 0"),
    ({"y": Y.set_axis(pd.array([0, None, 2, 3]))}, "indexes.*disagree at row 1"),
    ({"y": Y.where(Y.index != 3)}, "'event'.*missing.*row 3"),
    ({"y": ["no", "yes", "no", "yes"]}, "text 'no' at row 0"),
    ({"y": np.ones((4, 2))}, "one value per row"),
    ({"y": [0, 1, 2, 1], "test": sl.Binary()}, "is 2 at row 2.*Binary"),
    ({"y": [0, 1, 0, -3], "test": sl.Bounded(0, 5)}, "is -3 at row 3.*Bounded"),
    ({"tau": 1}, "tau is 1.*above 0 and below 1"),
    ({"tau": np.nan}, "tau is nan"),
    ({"tau": "0.5"}, "tau is '0.5'"),
    ({"tau": 5, "test": sl.Bounded(0, 5)}, "tau is 5.*below 5"),
    ({"alpha": 0}, "alpha is 0"),
    ({"alpha": 5}, "alpha is 5"),
    ({"direction": "up"}, "'up'.*'increasing'"),
    ({"direction": ["increasing"]}, "1 entries.*2 columns"),
    ({"direction": {"age": "increasing"}}, "leaves out column 'dose'"),
    ({"direction": {"Age": "increasing"}}, "unknown column 'Age'"),
    ({"direction": {"age": "increasing", "dose": 1}}, "direction of 'dose' is 1"),
    ({"test": "binary"}, r"sl.Binary\(\)"),
    ({"test": sl.Binary}, r"sl.Binary\(\)"),
    ({"test": sl.Gaussian(), "calibration": "exact"}, "Binary or the Quantile"),
    ({"hypotheses": 5}, "from 1 to 4"),
    ({"hypotheses": 1.5}, "whole number"),
    ({"hypotheses": FRAME[["age"]]}, "hypotheses has no column 'dose'"),
    ({"hypotheses": FRAME.iloc[:0]}, "hypotheses has no rows"),
    ({"scale": "no"}, "True or False"),
    ({"workers": 0}, "workers is 0"),
    ({"rng": -1}, "rng is -1"),
    ({"rng": "seed"}, "rng is 'seed'"),
    *(
        ({option: "other"}, f"{option} is 'other'")
        for option in ("side", "target", "procedure", "ties", "calibration", "neighbourhoods")
    ),
]


@pytest.mark.parametrize(("change", "message"), CASES)
def test_iss_names_the_cause(change, message):
    with pytest.raises(sl.InputError, match=message):
        sl.iss(**{"X": FRAME, "y": Y, "tau": 0.5, **change})


def test_a_row_is_also_named_by_its_label():
    with pytest.raises(sl.InputError, match=r"row 1 \(index 'p2'\)"):
        sl.iss(pd.Series([1, np.nan], index=["p1", "p2"]), [0, 1], 0.5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sl.Quantile(1), "theta is 1"),
        (lambda: sl.SubGaussian(0), "sigma2 is 0"),
        (lambda: sl.SubGaussian(1, rho=-1), "rho is -1"),
        (lambda: sl.SubGaussian(1, boundary="other"), "boundary is 'other'"),
        (lambda: sl.Bounded(2, 1), "high is 1"),
        (lambda: sl.Bounded(-np.inf, 1), "low is -inf"),
        (lambda: sl.pvalues(FRAME, Y, 0.5, side="two-sided"), "side is 'two-sided'"),
        (lambda: sl.iss(FRAME, Y, 0.5, procedure="split").adjusted_pvalues(), "split"),
    ],
)
def test_other_calls_name_the_cause(make, message):
    with pytest.raises(sl.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (SEXES.assign(dose=["F", "F", "X", "M"]), "'dose'.*unknown level 'X' at row 2"),
        (SEXES.assign(age=np.nan), "'age'.*missing.*row 0"),
        (SEXES[["age"]], "no column 'dose'"),
        (np.ones((2, 3)), "3 columns.*needs 2"),
    ],
)
def test_new_rows_are_checked_too(new, message):
    with pytest.raises(sl.InputError, match=message):
        sl.iss(SEXES, Y, 0.5, **UNORDERED).lower.contains(new)


@pytest.mark.parametrize(
    ("function", "rows", "options", "limit"),
    [
        (sl.iss, 10_001, {"procedure": "mg-any"}, "10,000 distinct points"),
        (sl.iss, 1_000_001, {"procedure": "holm"}, "1,000,000,000,000 rows × points"),
        (sl.pvalues, 1_000_001, {}, "1,000,000,000,000 rows × points"),
        (sl.pvalues, 100_001, {"test": sl.Gaussian()}, "10,000,000,000 rows × points"),
        (sl.iss, 400_000, {"test": sl.Gaussian()}, "100,000,000,000 rows × points"),
        (sl.iss, 2_000_001, {"calibration": "exact"}, "4,000,000,000,000 rows × points"),
    ],
)
def test_a_job_past_its_limit_is_refused(function, rows, options, limit):
    with pytest.raises(sl.InputError, match=f"limit of {limit}"):
        function(np.arange(rows), np.ones(rows), 0.5, **options)


@pytest.mark.parametrize("method", [sl.iss, sl.glm])
@pytest.mark.parametrize(
    ("shift", "codes"), [(0, [99]), (0, [-9] * 12), (0, [7, 8, 9]), (0, [2]), (0, [-1]), (1, [99])]
)
def test_a_stray_code_in_a_binary_outcome_is_named(method, shift, codes):
    y = np.arange(60) % 2 + shift
    y[5 : 5 + len(codes)] = codes
    with pytest.warns(sl.DataWarning, match=f"binary but for {codes[0]}.* row 5"):
        method(np.arange(60), y, 0.5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("values", [[0, 1, 2], [-1, 0, 1], [0, 0, 1, 1, 2, 3, 9], [1, 2, 3, 4, 5]])
def test_counts_and_scales_have_no_stray_codes(values):
    assert sl.iss(np.arange(60), np.resize(values, 60), -2).n_selected > 0
