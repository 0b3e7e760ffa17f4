"""The R package beside R's ISS, and beside the Python that it calls."""

import numpy as np
import pandas as pd
import pytest

import superlevel as sl
from benchmarks.workloads import ALPHA, TAU, duration, median_seconds, select, standard
from superlevel import compat
from tests.r.conftest import need_in_r, run_r  # noqa: F401

SET_UP = f"""
data <- matrix(readBin("data.bin", "double", file.size("data.bin") / 8), ncol = 3)
X <- data[, 1:2]
y <- data[, 3]
trial <- data.frame(a = X[, 1], b = X[, 2], y = y)
with_package <- function(ISS) ISS(X, y, {TAU}, {ALPHA}, p_value = "classification")
with_formula <- function() superlevel::select_subgroup(
  y ~ increasing(a) + increasing(b), trial, {TAU}, alpha = {ALPHA}
)
seconds <- function(call, rounds) median(replicate(rounds, {{
  start <- Sys.time()
  call()
  as.numeric(Sys.time() - start, units = "secs")
}}))
"""


@pytest.fixture
def in_r(run_r, tmp_path):  # noqa: F811
    def run(X, y, code):
        np.c_[X, y].T.tofile(tmp_path / "data.bin")
        return [*map(float, run_r(SET_UP + code, tmp_path).split())]

    return run


def test_against_the_iss_package(in_r, report):
    need_in_r("ISS")
    code = """
    ours <- with_package(superlevel::ISS)
    cat(seconds(function() with_package(superlevel::ISS), 200), "")
    cat(seconds(function() theirs <<- with_package(ISS::ISS), 1))
    stopifnot(nrow(ours) > 0, identical(ours, theirs))
    """
    ours, theirs = in_r(*standard(2000, 2), code)
    measured = f"{theirs / ours:,.0f} × faster ({duration(ours)}; ISS {duration(theirs)})"
    report("ISS() from R, n = 2,000", "3,000 × the ISS package", measured)
    assert theirs / ours >= 3000


@pytest.mark.parametrize("name", ["ISS()", "select_subgroup()"])
def test_a_million_rows_beside_python(in_r, report, name):
    X, y = standard(1_000_000, 2)
    frame = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "y": y})
    plan = sl.Plan(outcome="y", increasing=["a", "b"], tau=TAU, alpha=ALPHA)
    # R's result has the summary and the other fields of `to_dict` already made.
    in_python, call = {
        "ISS()": (
            lambda: len(compat.ISS(X, y, TAU, ALPHA, p_value="classification")),
            "nrow(with_package(superlevel::ISS))",
        ),
        "select_subgroup()": (
            lambda: plan.run(frame).to_dict()["n_selected"],
            "with_formula()$n_selected",
        ),
    }[name]
    count, ours = in_r(X, y, f"cat({call}, seconds(function() {call}, 7))")
    assert count == in_python()
    theirs, bare = median_seconds(in_python, lambda: select(X, y), rounds=7)
    times = f"{duration(ours)}; Python {duration(theirs)}; sl.iss alone {duration(bare)}"
    measured = f"{ours / theirs:.2f} × ({times})"
    report(f"{name} from R, a million rows", "1.5 × the Python call", measured)
    assert ours / theirs <= 1.5
