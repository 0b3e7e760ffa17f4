import inspect
import json
import warnings

import numpy as np
import pytest

import superlevel as sl
from superlevel import compat
from superlevel.isotonic.procedures import split_rows
from tests.conftest import ROOT
from tests.reference.pvalues import pvalue
from tests.reference.test_against_r import each_r_case

GRAPHS = json.loads((ROOT / "tests/expected/iss_r_1.0.0_graphs.json").read_text())
METHODS = {
    "binary": "classification",
    "quantile": "quantile",
    "lil": "sub-Gaussian",
    "mixture": "sub-Gaussian-normalmixture",
}
CONTROLS = {"iss": "ISS", "holm": "Holm", "mg-all": "MG all", "mg-any": "MG any"}
ARGUMENTS = {
    "ISS": "X y tau alpha m p_value sigma2 rho FWER_control minimal split_proportion eta theta rng",
    "get_p_value": "p_value_method X y x0 tau sigma2 rho theta",
    "get_p_classification": "X y x0 tau",
    "get_p_subGaussian": "X y x0 sigma2 tau",
    "get_p_subGaussian_NM": "X y x0 sigma2 tau rho",
    "get_p_Gaussian": "X y x0 tau",
    "dag_test_ISS": "X0 p alpha",
    "dag_test_MG": "X0 p alpha version leaf_weights sparse",
    "dag_test_Holm": "X0 p alpha",
    "dag_test_FS": "p_order p alpha decreasing",
    "get_DAG": "X0 sparse twoway",
    "get_boundary_points": "X",
}


def test_names_and_arguments_are_rs():
    found = {
        name: " ".join(inspect.signature(getattr(compat, name)).parameters)
        for name in compat.__all__
    }
    assert found == ARGUMENTS


@each_r_case
@pytest.mark.filterwarnings("error")
def test_rs_answers(case):
    X, y, tau, method = np.array(case["X"]), case["y"], case["tau"], METHODS[case["test"]]
    own = {
        "binary": compat.get_p_classification,
        "lil": compat.get_p_subGaussian,
        "mixture": compat.get_p_subGaussian_NM,
    }
    for row in (0, 1, 2):
        expected = pytest.approx(case["pvalues"][row], rel=1e-9, abs=0)
        assert compat.get_p_value(method, X, y, X[row], tau, **case["parameters"]) == expected
        if case["test"] in own:
            assert own[case["test"]](X, y, X[row], tau=tau, **case["parameters"]) == expected
    for procedure, rows in case["rejected"].items():
        options = {"p_value": method, "FWER_control": CONTROLS[procedure], **case["parameters"]}
        assert np.array_equal(compat.ISS(X, y, tau, case["alpha"], **options), X[sorted(rows)])
    for name, function in (("iss", compat.dag_test_ISS), ("holm", compat.dag_test_Holm)):
        rejected = function(X, case["pvalues"], case["alpha"])
        assert np.flatnonzero(rejected).tolist() == sorted(case["rejected"][name])


@pytest.mark.parametrize("case", GRAPHS)
def test_rs_graphs(case):
    given = (case["X0"], case["p"], 0.2)
    found = {
        "iss": compat.dag_test_ISS(*given),
        "all": compat.dag_test_MG(*given),
        "any": compat.dag_test_MG(*given, "any"),
        "sparse": compat.dag_test_MG(*given, sparse=True),
        "weighted": compat.dag_test_MG(*given, leaf_weights=case["leaf_weights"]),
    }
    assert {name: np.flatnonzero(rows).tolist() for name, rows in found.items()} == case["rejected"]
    assert compat.get_boundary_points(case["X0"]).tolist() == case["boundary"]
    for sparse, name in ((False, "dag"), (True, "forest")):
        graph = compat.get_DAG(case["X0"], sparse, twoway=True)
        assert json.loads(json.dumps(graph, default=np.ndarray.tolist)) == case[name]


def test_rs_faults_are_not_copied():
    apart = [[0, 1], [1, 0]]
    assert compat.dag_test_ISS(apart, [0.001, 0.001], 0.05).all()
    assert compat.dag_test_MG(apart, [0.001, 0.001], 0.05).all()
    assert not compat.dag_test_Holm(apart, [0.04, 0.045], 0.05).any()
    assert compat.get_DAG(apart)["leaves"].tolist() == [1, 2]
    p = compat.get_p_Gaussian(-np.arange(30), np.tile([2, 4], 15), 0, 0)
    assert p == pytest.approx(2.7948e-13, rel=1e-4, abs=0)


def test_fixed_sequence():
    assert compat.dag_test_FS([0.5, 0, 1], [0.01, 0.1, 0.05], 0.05, True).tolist() == [1, 0, 1]
    assert compat.dag_test_FS([1, 1, 2, 2], [0.01, 0.5, 0.01, 0.01], 0.05).tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize("control", ["split", "split oracle"])
def test_splitting(control):
    rng = np.random.default_rng(0)
    X = rng.random((150, 2))
    y = 1.0 * (X.sum(axis=1) > 0.7)
    first, second = split_rows(150, 7, 0.3)

    def p(rows):
        options = {"weights": np.ones(2), "ties": "index"}
        return np.array([pvalue(X[rows], y[rows], x, 0.5, ("binary",), **options) for x in X[:60]])

    order = np.argsort(p(first) if control == "split" else -X[:60].sum(axis=1), kind="stable")
    expected = np.sort(order[: np.argmax(p(second)[order] > 0.05)])
    options = {"FWER_control": control, "split_proportion": 0.3, "eta": sum, "rng": 7.0}
    assert len(expected) > 5
    assert np.array_equal(compat.ISS(X, y, 0.5, m=60.0, p_value="class", **options), X[expected])


def test_rs_edge_values():
    x = np.array([5, 9, 9, 1, 8, 7, 2, 3, 4, 6, 10, 12, 11])
    options = {"p_value": "classification", "minimal": True}
    assert compat.ISS(x, np.ones(13), 0.5, **options).tolist() == [[7]]
    assert compat.ISS(x, np.zeros(13), 0.5, **options).shape == (0, 1)
    assert compat.ISS(x, np.zeros(13), 0.5, alpha=1, **options).tolist() == [[1]]
    assert compat.get_p_classification(x, np.ones(13), 5, 0) < 1e-300
    assert compat.get_p_classification(x, np.zeros(13), 5, 0) == 1


@pytest.mark.parametrize("by_site", [False, True])
def test_tied_rows_sorted_by_outcome_warn(by_site):
    rng = np.random.default_rng(0)
    x, y = rng.integers(1, 6, 300), 1.0 * (rng.random(300) < 0.4)
    rows = np.lexsort((-y, x)) if by_site else np.argsort(-y, kind="stable")
    with pytest.warns(sl.DataWarning, match="sorted by outcome"):
        compat.ISS(x[rows], y[rows], 0.5, p_value="classification")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        compat.ISS(x, y, 0.5, p_value="classification")
        compat.ISS(rng.random(300), y[rows], 0.5, p_value="classification")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: compat.ISS([1, 2], [1, 2], 1), "needs sigma2"),
        (lambda: compat.ISS([1, 2], [1, 2], 1, p_value="sub"), "p_value is 'sub'"),
        (lambda: compat.ISS([1, 2], [1, 2], 1, m=1.5, sigma2=1), "m is 1.5"),
        (lambda: compat.ISS([1, 2], [1, 2], 1, sigma2=1, FWER_control="split oracle"), "needs eta"),
        (lambda: compat.get_p_value("quantile", [1], [1], tau=1), "x0 is missing"),
        (lambda: compat.get_p_Gaussian([[1, 2]], [1], [1], 0), "x0 has 1 entries"),
        (lambda: compat.dag_test_ISS([1, 2], [0.1, 2], 0.05), "p is 2 at row 1"),
        (lambda: compat.dag_test_MG(np.eye(2), [1, 1], 0.05, leaf_weights=[1]), "needs 2"),
        (lambda: compat.get_DAG(np.arange(5001)), "limit of 5,000"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sl.InputError, match=message):
        call()
