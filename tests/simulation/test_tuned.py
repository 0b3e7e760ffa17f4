from functools import partial

import pytest
from sklearn.linear_model import LinearRegression

import superlevel as sl
from superlevel.simulation import catalogue

QUICK = {"n": 250, "replications": 3, "points": 2000, "rng": 0, "workers": 1}


def figures(scenario, method, **options):
    table = sl.simulate(scenario, {"it": method}, **QUICK | options).table
    assert table.power.item() > 0
    return table.to_dict()


@pytest.mark.parametrize(
    ("scenario", "name", "spelled_out"),
    [
        ("three-additive", "iss-tuned", partial(sl.iss, scale="rank", calibration="exact")),
        ("effect-or-ideal", "iss-tuned", partial(sl.iss, scale="rank", calibration="exact")),
        ("survival", "iss-tuned", partial(sl.iss, scale="rank", test=sl.Mean())),
        ("three-additive", "score-tuned", partial(sl.by_score, train=0)),
    ],
)
def test_a_tuned_method_is_its_options_spelled_out(scenario, name, spelled_out):
    assert figures(scenario, name) == figures(scenario, spelled_out)


def test_explicit_options_win():
    plain = {"calibration": "martingale", "procedure": "holm"}
    assert figures("logistic", "iss-tuned", **plain) == figures("logistic", "iss", **plain)


@pytest.mark.parametrize(
    ("name", "spelled_out"),
    [("iss-tuned", partial(sl.iss, scale="rank")), ("score-tuned", partial(sl.by_score, train=0))],
)
def test_effects_get_the_scan_and_leave_one_out(name, spelled_out, monkeypatch):
    tuned = figures("effect-or", name)

    def leave_one_out(X, y, arm, rng):
        return sl.pseudo_outcomes(X, y, arm, propensity=0.5, folds="all")

    monkeypatch.setattr(catalogue, "pseudo_outcomes", leave_one_out)
    assert tuned == figures("effect-or", partial(spelled_out, test=sl.Scan()))


def test_a_tuned_method_changes_no_other_and_resumes(monkeypatch, tmp_path):
    def quick(X, y, arm, **options):
        usual = {"propensity": 0.5, "learner": LinearRegression()} if "rng" in options else {}
        return sl.pseudo_outcomes(X, y, arm, **options, **usual)

    monkeypatch.setattr(catalogue, "pseudo_outcomes", quick)
    methods, path = ["score-tuned", "iss"], tmp_path / "study.jsonl"
    alone = [sl.simulate("effect-linear", method, **QUICK).table.power.item() for method in methods]
    for _ in range(2):
        study = sl.simulate("effect-linear", methods, checkpoint=path, **QUICK)
        assert study.table.power.tolist() == alone
    assert "those who share a score" in str(study)


def test_tuning_needs_fewer_patients():
    options = {"power": 0.4, "replications": 20, "points": 1000, "rng": 0, "workers": 1}
    tuned, plain = (sl.sample_size("logistic", name, **options) for name in ("iss-tuned", "iss"))
    assert tuned.n < plain.n
