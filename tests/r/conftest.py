import os
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT

PACKAGE = ROOT / "src" / "r"


def need_in_r(*packages):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    lacking = "cat(Filter(function(name) system.file(package = name) == '', commandArgs(TRUE)))"
    if names := subprocess.check_output(["Rscript", "-e", lacking, *packages], text=True):
        pytest.skip(f"R lacks {names}")


@pytest.fixture(scope="session")
def run_r(tmp_path_factory):
    """Run code in a new R process that has the checkout's package, and return what it prints."""
    need_in_r("reticulate", "survival", "haven", "broom")
    library = tmp_path_factory.mktemp("library")
    install = ["R", "CMD", "INSTALL", "--no-docs", "--no-test-load", f"--library={library}"]
    subprocess.run([*install, "--no-byte-compile", PACKAGE], check=True, capture_output=True)

    def run(code, folder, **variables):
        (folder / "script.R").write_text(code, "utf-8")
        paths = [
            os.path.abspath(p) for p in os.environ.get("PYTHONPATH", "").split(os.pathsep) if p
        ]
        ours = {"R_LIBS": str(library), "RETICULATE_PYTHON": sys.executable, "LC_ALL": "C.UTF-8"}
        done = subprocess.run(
            ["Rscript", "script.R"],
            cwd=folder,
            env=os.environ | ours | {"PYTHONPATH": os.pathsep.join(paths)} | variables,
            capture_output=True,
            encoding="utf-8",
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
