import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import superlevel as sl

SAFETY = {"outcome": "ae_free", "tau": 0.7, "decreasing": ["exposure", "age"]}
EFFECT = {"outcome": "score", "tau": 2, "increasing": "exposure", "adjust": ["age", "sex"]}
EFFECT |= {"treatment": "arm", "treated": "drug", "propensity": 0.5}
CHOICES = [
    (SAFETY, {"scale": "rank", "calibration": "exact"}),
    (SAFETY | {"method": "score"}, {"train": 0}),
    (EFFECT, {"folds": "all", "test": "scan", "scale": "rank"}),
    (EFFECT | {"method": "score"}, {"folds": "all", "test": "scan", "train": 0}),
]


@pytest.mark.parametrize(("keys", "choices"), CHOICES)
def test_it_selects_the_same_patients_for_any_seed_and_order(trial, keys, choices):
    found = sl.Plan(**keys, tuned=True).run(trial).selection
    assert found.settings["tuned"] == choices
    assert all(
        f"{name} = {value}" in " ".join(found.notes).replace("0.0", "0")
        for name, value in choices.items()
    )
    assert np.array_equal(sl.Plan(**keys | choices).run(trial).selection.selected, found.selected)
    assert 0 < found.n_selected < len(trial)
    for seed in range(1, 5):
        order = np.random.default_rng(seed).permutation(len(trial))
        again = sl.Plan(**keys, tuned=True, seed=seed).run(trial.iloc[order]).selection
        assert np.array_equal(again.selected, found.selected[order])


@pytest.mark.parametrize(("keys", "choices"), CHOICES)
def test_a_written_plan_spells_the_choices_out(trial, keys, choices, monkeypatch):
    plan = sl.Plan(**keys, tuned=True)
    plan.write("plan.toml")
    assert tomllib.loads(Path("plan.toml").read_text()).items() >= choices.items()
    expected = plan.run(trial).selection
    assert sl.Plan.read("plan.toml").run(trial).selection.notes == expected.notes
    later = {"test": "mean"} | ({"scale": "none"} if "scale" in choices else {"train": 0.5})
    monkeypatch.setattr("superlevel.analysis.options.tuning.tuned_options", lambda *_, **__: later)
    found = sl.Plan.read("plan.toml").run(trial).selection
    assert (found.lower.rules, found.settings["test"]) == (
        expected.lower.rules,
        expected.settings["test"],
    )


@pytest.mark.parametrize(
    ("keys", "stated", "setting"),
    [
        (SAFETY, {"scale": "sd"}, ("scale", True)),
        (SAFETY, {"no_scale": True}, ("scale", False)),
        (SAFETY, {"calibration": "martingale"}, ("calibration", "martingale")),
        (SAFETY, {"test": "mean"}, ("calibration", "martingale")),
        (SAFETY, {"method": "score", "train": 0.3}, ("train", 0.3)),
        (EFFECT, {"test": "mean"}, ("test", "Mean(rho=10.0)")),
        (EFFECT, {"test": "auto"}, ("test", "Mean(rho=10.0)")),
    ],
)
def test_a_stated_option_wins_even_at_its_default(trial, keys, stated, setting):
    plan = sl.Plan(**keys | stated, tuned=True)
    plan.write("plan.toml")
    for each in (plan, sl.Plan.read("plan.toml")):
        settings = each.run(trial).selection.settings
        assert settings[setting[0]] == setting[1]
        assert setting[0] not in settings["tuned"]


def test_a_rehearsal_suggests_it_and_an_analysis_does_not(run, trial):
    line = "select trial.csv --outcome ae_free --tau 0.7 --decreasing exposure"
    assert "Consider --tuned" in run(f"{line} --write-spec plan.toml").stdout
    assert "Consider" not in run(f"{line} --tuned --write-spec tuned.toml").stdout
    assert "tuned" not in run(f"{line} --report r.html").output + Path("r.html").read_text("utf-8")
    assert run.json(f"{line} --tuned --spec tuned.toml")["settings"]["calibration"] == "exact"


@pytest.mark.parametrize("keys", [{"tuned": True}, {"folds": "all"}])
def test_an_effect_with_no_seed_needs_its_propensity(keys):
    with pytest.raises(sl.InputError, match=re.escape("propensity=0.5")):
        sl.Plan(**EFFECT | {"propensity": None} | keys)


def test_a_plan_of_format_2_still_runs(trial):
    analysis = sl.Plan.read(Path(__file__).parents[1] / "fixtures" / "format-2-plan.toml").run(
        trial
    )
    spelled = sl.Plan(**SAFETY | {"tau": None}, taus=[0.6, 0.8], scale="rank", calibration="exact")
    rules = [found.lower.rules for found in spelled.run(trial).selections]
    assert [found.lower.rules for found in analysis.selections] == rules
    assert all(rules)


def test_a_skewed_covariate_needs_no_advice(trial_file):
    asked = {"time": "dtime", "event": "death", "at": 1826, "tau": 0.75, "increasing": "pgr"}
    rows, asked["decreasing"] = pd.read_csv(trial_file("rotterdam.csv")), "nodes"
    assert "skewed" in str(sl.Plan(**asked).run(rows))
    raw, logged = (
        sl.Plan(**asked, tuned=True).run(frame).selection
        for frame in (rows, rows.assign(pgr=np.log1p(rows.pgr)))
    )
    assert "skewed" not in str(raw)
    assert np.array_equal(raw.selected, logged.selected)
    assert raw.n_selected > 600
