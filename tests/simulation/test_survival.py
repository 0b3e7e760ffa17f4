import dataclasses

import pytest
from pandas.testing import assert_frame_equal

import superlevel as sl

QUICK = {"n": 500, "replications": 10, "points": 2000, "rng": 0, "workers": 1}


@pytest.mark.parametrize(
    ("name", "methods"), [("survival", ["iss", "glm"]), ("hazard-ratio", ["contrast"])]
)
def test_the_built_in_scenarios(name, methods):
    table = sl.simulate(name, **QUICK).table
    assert list(table["method"]) == methods
    assert (table["power"] > 0.3).all()
    assert (table["false_selection_rate"] < 0.02).all()


@pytest.mark.parametrize(("name", "method"), [("survival", "glm"), ("hazard-ratio", "contrast")])
def test_a_variant_resumes_from_its_checkpoint(name, method, tmp_path):
    scenario = dataclasses.replace(sl.scenarios[name], tau=0.75)
    options = QUICK | {"n": 200, "replications": 3, "checkpoint": tmp_path / "study"}
    assert_frame_equal(*(sl.simulate(scenario, method, **options).table for _ in range(2)))


def test_a_sample_size_for_a_hazard_ratio():
    options = {"power": 0.5, "replications": 5, "points": 500, "rng": 0, "workers": 1}
    assert 60 < sl.sample_size("hazard-ratio", "contrast", limit=500, **options).n < 500


@pytest.mark.parametrize(("name", "method"), [("logistic", "contrast"), ("hazard-ratio", "iss")])
def test_a_method_that_does_not_suit_the_scenario(name, method):
    with pytest.raises(sl.InputError, match="method 'contrast'"):
        sl.simulate(name, method, **QUICK)


def test_a_method_that_names_no_treatment_gets_the_pair():
    def mine(X, y, tau):
        return sl.contrast(X, *y, tau, target="below", alpha=0.1)

    options = QUICK | {"replications": 2}
    table = sl.simulate("hazard-ratio", {"mine": mine, "theirs": "contrast"}, **options).table
    assert table["power"][0] == pytest.approx(table["power"][1], abs=0.02)
