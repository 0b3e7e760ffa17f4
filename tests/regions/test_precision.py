"""A model's rules, as a reader would apply them."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest

import superlevel as sl

RNG, N = np.random.default_rng(8), 400
DATA = pd.DataFrame({"age": RNG.integers(20, 80, N), "male": RNG.integers(2, size=N)})
DATA["bmi"], DATA["site"] = RNG.normal(26, 4, N).round(1), RNG.choice(["a", "b"], N)
DATA["day"] = 1e6 + RNG.random(N) * 100
Y = RNG.normal((DATA.age - 50) / 20 + (DATA.bmi - 26) / 5 + DATA.male - 0.5)


def select(formula, y=Y):
    return sl.glm(DATA, y, 0, formula=formula, side="two-sided", draws=200, rng=0)


def meets(rules, rows):
    code = " or ".join(f"({rule})" for rule in rules).replace("≤", "<=").replace(" = ", " == ")
    return rows.eval(code).to_numpy()


@pytest.mark.parametrize(
    ("formula", "decimals"), [("age", 0), ("bmi", 1), ("male", 0), ("age + male", 0)]
)
def test_cut_offs_have_the_datas_decimals_and_err_on_the_safe_side(formula, decimals, tmp_path):
    select(formula).save(tmp_path / "saved.json")
    found = sl.load(tmp_path / "saved.json")
    between = DATA.assign(age=RNG.uniform(20, 79, N), bmi=RNG.uniform(20, 32, N))
    for region in (found.lower, found.upper):
        fractions = re.findall(r"\.(\d+)", " ".join(region.rules))
        assert max(map(len, fractions), default=0) == decimals
        assert not re.search("[≤<] male", " ".join(region.rules))
        assert np.array_equal(meets(region.rules, DATA), region.contains(DATA))
    assert (meets(found.lower.rules, between) <= found.lower.contains(between)).all()
    assert (meets(found.upper.rules, between) >= found.upper.contains(between)).all()


def test_the_boundary_stays_unrounded_and_a_narrow_region_keeps_its_rule():
    assert 0 < select("male").lower.boundary["male from"][0] < 1
    assert sl.glm(DATA.age, Y, 0, region=(70.2, 70.6)).lower.rules == ["70.2 ≤ age ≤ 70.6"]


def test_a_pickled_set_carries_no_rows():
    assert len(pickle.dumps(select("age + bmi").lower)) < 8 * N


@pytest.mark.parametrize("formula", ["age + bmi + site", "age * np.log(bmi)", "day + age"])
def test_a_rule_in_several_covariates_can_be_worked_out_from_what_is_printed(formula):
    found = select(formula)
    (error,) = re.findall(r"^se = √(.*)$", str(found), re.MULTILINE)

    def value(text, **more):
        for old, new in (("·", "*"), (":", "*"), ("²", "**2"), ("≥", ">="), ("site[b]", "b")):
            text = text.replace(old, new)
        return eval(text, {"np": np, "b": 1.0 * (DATA.site == "b"), **DATA, **more})

    for region in (found.lower, found.upper):
        (rule,) = region.rules
        assert np.array_equal(value(rule, se=np.sqrt(value(error))), region.contains(DATA))


def test_a_rule_that_nobody_could_work_out_says_so():
    assert "cannot be worked out by hand" in str(select("ns(age, df=3) + bmi"))
