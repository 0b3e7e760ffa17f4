"""A CSV of a million rows through the command line, from process start to exit."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import superlevel as sl

ROWS = 10**6
QUESTION = "--outcome y --tau 0.5 --alpha 0.1 --increasing x1 --increasing x2"


def superlevel(folder, line):
    command = [sys.executable, "-m", "superlevel", *line.split()]
    return subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout


@pytest.fixture(scope="module")
def workload(tmp_path_factory):
    """The standard workload at full precision. Selecting from it here also compiles the kernels."""
    folder, rng = tmp_path_factory.mktemp("million"), np.random.default_rng(0)
    X = pd.DataFrame(rng.random((ROWS, 2)), columns=["x1", "x2"])
    y = (rng.random(ROWS) < 1 / (1 + np.exp(-8 * (X.mean(axis=1) - 0.5)))).astype(int)
    X.assign(y=y).to_csv(folder / "plain.csv", index=False)
    X.assign(y=y).to_csv(folder / "european.csv", index=False, sep=";", decimal=",")
    found = sl.iss(X, y, 0.5, alpha=0.1)
    found.save(folder / "saved.json")
    found.lower.contains(X[:1])
    return folder, found


def timed(benchmark, report, folder, line, work):
    printed = benchmark.pedantic(superlevel, (folder, line), rounds=3)
    if benchmark.stats is not None:
        report(work, f"{benchmark.stats['median']:.1f} s")
    return printed


@pytest.mark.parametrize(("name", "kind"), [("plain", "CSV"), ("european", "decimal-comma CSV")])
def test_select(benchmark, report, workload, name, kind):
    folder, found = workload
    line, work = f"select {name}.csv {QUESTION} --json", f"`select`, {kind} of 10⁶ rows, d = 2"
    printed = json.loads(timed(benchmark, report, folder, line, work))
    assert printed["rules"] == found.lower.rules
    assert printed["selected_rows"] == (np.flatnonzero(found.selected) + 1).tolist()


def test_apply(benchmark, report, workload):
    folder, found = workload
    line = "apply saved.json plain.csv --output out.csv"
    timed(benchmark, report, folder, line, "`apply`, CSV of 10⁶ rows, d = 2")
    assert ((pd.read_csv(folder / "out.csv")["in_lower_set"] == "yes") == found.selected).all()
