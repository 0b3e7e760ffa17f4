"""The description of a band region in plain JSON values."""

import copy
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import superlevel as sl
from superlevel.regions.band import BandRegion
from superlevel.regions.region import region_of

FORMULAS = ["x * sex", "bs(x, df=4) + sex", "0 + ns(x, 2):sex + np.log(x)", "C(np.floor(x)) + sex"]


def reloaded(region):
    text = json.dumps(region_of(region).to_dict(), allow_nan=False)
    return BandRegion.from_dict(region_of(region).schema, json.loads(text)).for_users()


@pytest.fixture(scope="module")
def regions(shared_trial):
    options = [{"formula": formula} for formula in FORMULAS]
    options.append({"formula": "x + sex", "region": shared_trial[:40], "target": "below"})
    results = [
        sl.glm(shared_trial, shared_trial.cured, 0.5, side="two-sided", draws=100, rng=0, **o)
        for o in options
    ]
    return [region for found in results for region in (found.lower, found.upper)]


@given(st.data())
def test_membership_survives_to_the_last_bit_around_the_boundary(regions, data):
    region = data.draw(st.sampled_from(regions))
    stretches = region_of(region).stretches
    x = data.draw(st.sampled_from([*stretches.starts[0], *stretches.ends]) | st.floats(-1, 6))
    near = pd.DataFrame({"x": x + np.spacing(x) * np.arange(-3, 4)})
    near["sex"] = data.draw(st.sampled_from("FM"))
    again, expected = reloaded(region), region.contains(near)
    np.testing.assert_array_equal(again.contains(near), expected)
    assert again.contains(near[3:4])[0] == expected[3]


def test_description_and_words_survive(regions):
    for region in regions:
        again = reloaded(region)
        assert (region_of(again).to_dict(), again.rules) == (
            region_of(region).to_dict(),
            region.rules,
        )


def places(data, path=()):
    yield path
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(min(len(data), 5)):
            yield from places(data[key], (*path, key))


JUNK = st.sampled_from(
    [None, True, -1, 7, 0.5, 10**400, np.nan, np.inf, "", "load", [], [[]], {}, ["column", 9]]
)


@given(st.data(), JUNK)
def test_any_damage_is_refused_or_leaves_a_working_region(regions, shared_trial, data, junk):
    region = data.draw(st.sampled_from(regions))
    holder = [region_of(region).to_dict()]
    *path, last = data.draw(st.sampled_from(list(places(holder))[1:]))
    parent = holder
    for key in path:
        parent = parent[key]
    parent[last] = copy.deepcopy(junk)
    try:
        again = BandRegion.from_dict(region_of(region).schema, holder[0]).for_users()
        assert again.contains(shared_trial).dtype == bool
        assert str(again)
    except sl.InputError:
        pass


@pytest.mark.parametrize(
    "expression", [["load", ["number", 1]], ["log"], ["column", True], ["number", "1"], "np.log(x)"]
)
def test_only_listed_operations_load(regions, expression):
    data = region_of(regions[0]).to_dict()
    data["terms"][1]["expression"] = expression
    with pytest.raises(sl.InputError, match="damaged"):
        BandRegion.from_dict(region_of(regions[0]).schema, data)


def test_endless_nesting_is_refused(regions):
    data = region_of(regions[0]).to_dict()
    for _ in range(5000):
        data["terms"][1]["expression"] = ["negative", data["terms"][1]["expression"]]
    with pytest.raises(sl.InputError, match="levels deep"):
        BandRegion.from_dict(region_of(regions[0]).schema, data)


def test_an_own_function_works_but_cannot_be_saved(trial):
    def bend(x):
        return x**1.5

    found = sl.glm(trial, trial.score, 0, formula="bend(x)")
    assert found.lower.contains({"x": [1, 4]}).tolist() == [False, True]
    with pytest.raises(sl.InputError, match=r"bend\(x\) needs Python code"):
        region_of(found.lower).to_dict()
