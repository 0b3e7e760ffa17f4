import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import superlevel as sl
from superlevel.cli import main

QUICK = "--replications 5 --points 500 --workers 1"
SETTINGS = {"replications": 5, "points": 500, "workers": 1, "rng": 0}


def test_version_and_help(run):
    assert run("--version").stdout == f"superlevel {sl.__version__}\n"
    assert "Examples:" in run("").stdout
    for name in main.commands:
        text = run(f"{name} --help").stdout
        assert text.isascii()
        assert f"superlevel {name}" in text.partition("Example")[2]
    assert "selekt" in run.error("selekt")


def test_the_demo_needs_only_the_base_install(run, monkeypatch):
    for module in ("openpyxl", "pyreadstat", "python_calamine", "pyarrow.parquet"):
        monkeypatch.setitem(sys.modules, module, None)
    assert "Selected 31 of 442" in run("demo --plot demo.svg").stdout
    assert "<svg" in Path("demo.svg").read_text()
    assert run.json("demo")["lower"]["boundary"][0] == {"bmi": 30, "s5": 5.3471}


def test_symbols_are_spelled_out_where_the_encoding_lacks_them(run):
    assert "bmi >= 30" in run("demo", charset="cp1252").stdout
    assert "tau = 0.76" in run("simulate --list", charset="cp1252").stdout


def test_warmup_calls_compile_all(run, monkeypatch):
    calls = []
    quick = SimpleNamespace(compile_all=lambda: calls.append("compiled"))
    monkeypatch.setitem(sys.modules, "superlevel.warmup", quick)
    assert "ready" in run("warmup").stdout
    assert calls == ["compiled"]


@pytest.mark.parametrize(("failure", "status"), [(KeyboardInterrupt, 130), (RuntimeError, 1)])
def test_an_interruption_or_a_fault_shows_no_traceback(run, monkeypatch, failure, status):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(sl, "iss", fail)
    monkeypatch.delenv("SUPERLEVEL_TRACEBACK")
    result = run("demo", status=status)
    assert isinstance(result.exception, SystemExit)
    assert len(result.stderr.splitlines()) <= 2


def test_simulate_agrees_with_the_api(run):
    printed = run.json(f"simulate step --n 100 --n 200 --calibration exact {QUICK} --plot s.png")
    study = sl.simulate("step", n=[100, 200], calibration="exact", **SETTINGS)
    assert printed["table"] == study.table.to_dict("records")
    assert Path("s.png").exists()


def test_plan_agrees_with_the_api_on_a_scenario_from_a_script(run):
    scenario = "sl.Scenario(lambda n, rng: rng.random(n), lambda x: x, 0.3)"
    Path("design.py").write_text(f"import superlevel as sl\nexpected = {scenario}\n")
    size = sl.sample_size(eval(scenario), power=0.4, procedure="holm", **SETTINGS)
    line = f"plan design.py:expected --power 0.4 --procedure holm {QUICK}"
    assert run.json(line)["n"] == size.n > 0
    assert run(line).stdout == f"{size}\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("simulate nowhere", "--list"),
        ("simulate absent.py:mine", "absent.py failed"),
        ("simulate step --method glm --procedure holm", "--procedure applies only"),
        ("simulate step --replications 0", "--replications is 0"),
        ("plan step --method glm --calibration exact", "--calibration applies only"),
        ("plan step --power 80", "--power is 80"),
    ],
)
def test_study_errors_name_flags(run, line, cause):
    assert cause in run.error(line)
