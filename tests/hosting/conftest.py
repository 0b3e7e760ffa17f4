import os
import subprocess
import sys
import textwrap

import pytest

import superlevel as sl

AS_INSTALLED = """
import numpy as np
import superlevel as sl

def trial(n, d=2):
    rng = np.random.default_rng(0)
    X = rng.random((n, d))
    return X, rng.random(n) < 1 / (1 + np.exp(8 * (0.5 - X.mean(axis=1))))

def answer(n=400):
    return sl.iss(*trial(n), 0.5, side="two-sided").lower.rules
"""
PREAMBLE = f"""{AS_INSTALLED}
from superlevel_kernels.first_call import compile_at_once
compile_at_once()
"""


@pytest.fixture(scope="session")
def here():
    """The preamble's functions in this process, with the kernels in the cache."""
    names = {}
    exec(PREAMBLE, names)
    assert names["answer"]()
    assert names["sl"] is sl
    return names


@pytest.fixture
def start(tmp_path):
    """Start a script, after the preamble, in a new interpreter."""
    started = []

    def launch(code, stderr=subprocess.PIPE, preamble=PREAMBLE, **variables):
        script = tmp_path / f"script{len(started)}.py"
        script.write_text(preamble + textwrap.dedent(code), encoding="utf-8")
        environment = {**os.environ, "PYTHONUTF8": "1", **variables}
        started.append(
            subprocess.Popen(
                [sys.executable, script],
                env={name: str(value) for name, value in environment.items() if value is not None},
                stdout=subprocess.PIPE,
                stderr=stderr,
                encoding="utf-8",
            )
        )
        return started[-1]

    yield launch
    for process in started:
        process.kill()
        process.wait()


def output(process):
    out, errors = process.communicate(timeout=400)
    assert process.returncode == 0, errors
    return out.strip()
