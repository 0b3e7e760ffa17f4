"""A CSV of a million rows through the command line, from process start to exit."""

import json
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

import superlevel as sl
from benchmarks.workloads import duration, median_seconds, select

ROWS = 10**6
QUESTION = "--outcome y --tau 0.5 --alpha 0.1 --increasing x1 --increasing x2"


def python(folder, *words):
    command = [sys.executable, *words]
    return subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout


def superlevel(folder, line):
    return python(folder, "-m", "superlevel", *line.split())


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
    return folder, X.assign(y=y), found


def compared(report, work, ours, theirs, against):
    seconds, baseline = median_seconds(ours, theirs, rounds=5)
    report(work, duration(seconds), f"{seconds / baseline:.2f} × {against}")


@pytest.mark.parametrize(
    ("name", "kind", "style"),
    [("plain", "CSV", ""), ("european", "decimal-comma CSV", "sep=';', decimal=','")],
)
def test_select(report, workload, name, kind, style):
    folder, _, found = workload
    line = f"select {name}.csv {QUESTION}"
    printed = json.loads(superlevel(folder, f"{line} --json"))
    assert printed["rules"] == found.lower.rules
    assert printed["selected_rows"] == (np.flatnonzero(found.selected) + 1).tolist()
    script = (
        f"import pandas as pd, superlevel as sl; f = pd.read_csv('{name}.csv', {style}); "
        "print(sl.iss(f[['x1', 'x2']], f['y'], 0.5, alpha=0.1))"
    )
    calls = partial(superlevel, folder, line), partial(python, folder, "-c", script)
    compared(report, f"`select`, {kind} of 10⁶ rows, d = 2", *calls, "`read_csv` and `iss`")


def test_apply(report, workload):
    folder, _, found = workload
    ours = partial(superlevel, folder, "apply saved.json plain.csv --output out.csv")
    script = "import pandas as pd; pd.read_csv('plain.csv').to_csv('copy.csv', index=False)"
    calls = ours, partial(python, folder, "-c", script)
    compared(report, "`apply`, CSV of 10⁶ rows, d = 2", *calls, "`read_csv` and `to_csv`")
    assert ((pd.read_csv(folder / "out.csv")["in_lower_set"] == "yes") == found.selected).all()


def test_a_plan_on_a_frame(report, workload):
    _, frame, found = workload
    plan = sl.Plan(outcome="y", tau=0.5, alpha=0.1, increasing=["x1", "x2"])
    assert plan.run(frame).selection.lower.rules == found.lower.rules
    calls = partial(plan.run, frame), partial(select, frame[["x1", "x2"]], frame["y"])
    compared(report, "`Plan.run`, frame of 10⁶ rows, d = 2", *calls, "`iss`")
