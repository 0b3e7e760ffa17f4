import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from superlevel.cli import main


class Shell:
    """Runs `superlevel` in this process, in an empty folder."""

    def __call__(self, line, *, status=0, **options):
        charset = options.pop("charset", "utf-8")
        result = CliRunner(charset).invoke(main, shlex.split(line), **options)
        assert result.exit_code == status, result.output
        return result

    def json(self, line, **options):
        result = self(f"{line} --json", **options)
        assert result.stderr == ""
        return json.loads(result.stdout)

    def error(self, line, **options):
        result = self(line, status=2, **options)
        assert result.stdout == ""
        assert result.stderr.startswith("Error: ")
        assert len(result.stderr.splitlines()) <= 2
        return result.stderr


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SUPERLEVEL_TRACEBACK", "1")
    return Shell()


@pytest.fixture
def trial(run):
    """A trial's frame, which is also in trial.csv."""
    rng, n = np.random.default_rng(4), 400
    exposure, arm = rng.uniform(1, 100, n).round(2), rng.choice(["drug", "placebo"], n)
    frame = pd.DataFrame(
        {
            "id": [f"{k:04d}" for k in range(n)],
            "exposure": exposure,
            "age": rng.integers(20, 80, n),
            "sex": rng.choice(["F", "M"], n),
            "arm": arm,
            "ae_free": (rng.random(n) < 1 / (1 + np.exp((exposure - 70) / 10))).astype(int),
            "score": rng.normal(exposure / 10 * (arm == "drug")).round(3),
        }
    )
    frame.to_csv("trial.csv", index=False)
    return frame


@pytest.fixture
def samples(run):
    """Copy the small made-up trials here. In clean.csv, y is 1 where x is above 20."""
    shutil.copytree(Path(__file__).parents[1] / "fixtures" / "trials", ".", dirs_exist_ok=True)
    return pd.read_csv("clean.csv")
