import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import superlevel as sl
from tests.conftest import ROOT


def rscript(*arguments):
    environment = {
        **os.environ,
        "RETICULATE_PYTHON": sys.executable,
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
    }
    return subprocess.run(["Rscript", *arguments], capture_output=True, text=True, env=environment)


def run_example(name, package):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    if rscript("-e", f"library({package})").returncode:
        pytest.skip(f"the R package {package} is not installed")
    done = rscript(ROOT / "examples" / name)
    assert done.returncode == 0, done.stderr
    return done.stdout


def examples_selection(**options):
    """Select in Python, on the data that both examples draw."""
    draw = (
        "set.seed(1); X <- matrix(runif(1000), ncol = 2);"
        "write.table(cbind(X, rbinom(500, 1, plogis(8 * (rowMeans(X) - 0.5)))), col.names = FALSE,"
        " row.names = FALSE)"
    )
    table = np.loadtxt(io.StringIO(rscript("-e", draw).stdout))
    count = sl.iss(table[:, :2], table[:, 2], 0.5, **options).n_selected
    assert count > 0
    return count


def test_through_reticulate():
    printed = run_example("reticulate.R", "reticulate")
    assert re.findall(r"(\d+) rows", printed) == [str(examples_selection(scale=False))] * 2
    assert "FALSE  TRUE" in printed


def test_through_the_command_line():
    printed = run_example("command_line.R", "jsonlite")
    assert f"selected {examples_selection()} of 500 rows" in printed
