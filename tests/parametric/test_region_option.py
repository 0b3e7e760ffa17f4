"""The region option, and the rules that a result prints."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import superlevel as sl
from superlevel.regions.region import region_of


def select(trial, columns=("x", "sex"), **options):
    return sl.glm(trial[list(columns)], trial.score, 0, **{"side": "two-sided", "rng": 0} | options)


def test_nothing_is_claimed_outside_the_region(trial):
    found = select(trial, region={"x": (1, 4), "sex": "M"})
    patients = {"x": [4, 4.01, 4, 1, 0.99, 1], "sex": ["M", "M", "F"] * 2}
    assert found.lower.contains(patients).tolist() == [True] + [False] * 5
    assert found.upper.contains(patients).tolist() == [True] * 3 + [False, True, True]
    assert found.critical_value.standard_error == 0
    assert found.critical_value.value < select(trial).critical_value.value
    assert [axis[:2] for axis in region_of(found.lower).domain.axes] == [(1, 4), (1, 1)]
    assert found.lower.contains(trial[:0]).shape == (0,)


def test_the_default_is_the_observed_range_and_levels(trial):
    assert select(trial).settings["region"] == {
        "x": {"range": [trial.x.min(), trial.x.max()]},
        "sex": {"values": ["F", "M"]},
    }


@pytest.mark.parametrize(
    ("region", "expected"),
    [
        ((1, 4), {"range": [1, 4]}),
        ([[1, 4]], {"range": [1, 4]}),
        (np.array([[1, 4]]), {"range": [1, 4]}),
        ({"dose": (2, None)}, {"range": [2, 4]}),
        ({"dose": {4, 1}}, {"values": [1, 4]}),
        ([1, 2, 4], {"values": [1, 2, 4]}),
        ({"dose": 2}, {"values": [2]}),
    ],
)
def test_ways_to_write_a_region(trial, region, expected):
    assert select(trial, ["dose"], region=region).settings["region"] == {"dose": expected}


@pytest.mark.parametrize(
    "region", [pd.DataFrame({"sex": ["M"] * 2, "x": [4] * 2}), {"x": (4, 4), "sex": ["M"]}]
)
def test_one_point_gives_the_pointwise_quantile(trial, region):
    for side, tail in [("lower", 0.05), ("two-sided", 0.025)]:
        found = select(trial, region=region, side=side)
        assert found.critical_value.value == pytest.approx(stats.t.isf(tail, 297))
        assert found.lower.rules == ["x = 4 and sex = M"]


def test_a_frame_of_points(trial):
    points = pd.DataFrame({"x": [0.0, 4.0, 4.5], "sex": ["F", "M", "F"]})
    found = select(trial, region=points)
    assert found.lower.contains(points).tolist() == [False, True, True]
    assert found.lower.boundary.equals(points[1:].reset_index(drop=True))
    others = {"x": [4.0, -0.0, 0.0], "sex": ["F", "F", "M"]}
    assert not found.lower.contains(others).any()
    assert found.upper.contains(others).tolist() == [True, False, True]


def test_independent_levels_give_sidaks_constant(trial):
    trial["arm"] = np.arange(300) % 3 == 0
    trial["group"] = trial.sex + trial.arm.astype(str)
    found = sl.glm(trial.group, trial.cured, 0.5, rng=0).critical_value
    assert abs(found.value - stats.norm.ppf(0.95**0.25)) < 4 * found.standard_error
    crossed = sl.glm(trial, trial.cured, 0.5, formula="sex * arm", rng=0).critical_value
    assert crossed.value == pytest.approx(found.value, abs=0.01)


@pytest.mark.parametrize("formula", ["x * sex", "sex + ns(x, df=3)", "sex + np.sin(3 * x)"])
def test_cutoffs_are_the_last_members_and_printed_ones_are_safe(trial, formula):
    trial["score"] += 2 * np.sin(3 * trial.x) * ("sin" in formula)
    found = select(trial, formula=formula, draws=500)
    for region in (found.lower, found.upper):
        table = region.boundary
        assert len(table) >= 2
        for end, outward in [("x from", -1e-9), ("x to", 1e-9)]:
            assert region.contains({"x": table[end], "sex": table.sex}).all()
            inner = table[table[end].between(trial.x.min(), trial.x.max(), inclusive="neither")]
            assert not region.contains({"x": inner[end] + outward, "sex": inner.sex}).any()
        by_rules = np.zeros(len(trial), dtype=bool)
        for rule, (_, row) in zip(region.rules, table.iterrows(), strict=True):
            low, _, high = rule.split(" and ")[1].split(" ≤ ")
            inward = np.array([float(low) - row["x from"], row["x to"] - float(high)])
            assert (inward >= 0).all() if region is found.lower else (inward <= 0).all()
            by_rules |= (trial.sex == row.sex) & trial.x.between(row["x from"], row["x to"])
        np.testing.assert_array_equal(by_rules, region.contains(trial))


def test_a_stretch_far_narrower_than_the_region_is_found(trial):
    y = trial.score - np.polyval(np.polyfit(trial.x, trial.score, 1), trial.x) + 10
    found = sl.glm(trial.x, y, 9.5, region=(-1e5, 1.37e5))
    (row,) = found.lower.boundary.to_numpy()
    assert -20 < row[0] < 2.5 < row[1] < 20


def test_the_table_of_an_inequality_reproduces_the_set(trial):
    found = select(trial, ["x", "u"])
    table, design = found.lower.boundary, np.column_stack([np.ones(300), trial.x, trial.u])
    error = np.sqrt(np.einsum("ij,jk,ik->i", design, table.iloc[:, 2:].to_numpy(), design))
    edge = design @ table.coefficient - table.attrs["c"] * error
    assert table.attrs["relation"] == "- c·se ≥"
    np.testing.assert_array_equal(edge >= table.attrs["threshold"], found.selected)


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ({"age": (1, 2)}, "'age', which the model does not use"),
        ({"x": (4, 1)}, "down to"),
        ({"x": (1, np.inf)}, "infinite"),
        ({"x": []}, "empty"),
        ({"sex": ["F", "X"]}, "unknown level 'X'"),
        (pd.DataFrame({"x": [1]}), "no column 'sex'"),
        (pd.DataFrame({"x": [], "sex": []}), "no rows"),
        (pd.DataFrame({"x": np.arange(100_001), "sex": "F"}), "limit is 100,000"),
        (np.eye(2), "two ranges or two points"),
        ("observed", "by column"),
    ],
)
def test_bad_regions(trial, region, message):
    with pytest.raises(sl.InputError, match=message):
        select(trial, region=region)
