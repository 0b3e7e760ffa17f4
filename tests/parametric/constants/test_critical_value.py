import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import superlevel as sl
from superlevel.parametric.constants.affine_region import Cones
from superlevel.parametric.constants.closed_form import angle_between, interval_constant
from superlevel.parametric.constants.monte_carlo import simulate_constant

CASES = json.loads((Path(__file__).parents[2] / "expected" / "critical_values.json").read_text())
INTERVALS, THREE = CASES[:4], CASES[8]


def uniform_design(d):
    design = np.column_stack([np.ones(500), np.random.default_rng(d).random((500, d))])
    return np.linalg.inv(design.T @ design), [(0, 1)] * d


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("side", ["lower", "upper", "two-sided"])
def test_independently_computed_constants(case, side):
    found = sl.critical_value(
        case["cov"], case["box"], alpha=case["alpha"], df=case["df"], side=side, rng=0
    )
    expected = case["two_sided" if side == "two-sided" else "one_sided"]
    assert abs(found.value - expected) <= case["tolerance"] + 3 * found.standard_error
    assert found.standard_error <= (0 if case in INTERVALS else 0.003)


@pytest.mark.parametrize("case", INTERVALS)
def test_sharper_constant_of_a_two_sided_set(case):
    ends = np.column_stack([[1, 1], case["box"][0]]) @ np.linalg.cholesky(case["cov"])
    found = interval_constant(angle_between(*ends), case["alpha"], "set", case["df"])
    assert found == pytest.approx(case["two_sided_exact"], abs=case["tolerance"])


@pytest.mark.parametrize("case", INTERVALS)
def test_simulation_agrees_with_the_closed_form(case):
    cones = Cones(np.linalg.cholesky(case["cov"])[None], *np.array(case["box"]).T.copy())
    for two_sided, key in [(False, "one_sided"), (True, "two_sided")]:
        found = simulate_constant(cones, case["alpha"], two_sided, case["df"], 30_000, 0)
        assert found.value == pytest.approx(case[key], abs=1e-4)


@pytest.mark.parametrize("df", [None, 1, 7])
@pytest.mark.parametrize("d", [0, 1, 3])
def test_one_point_gives_the_pointwise_quantile_and_nothing_falls_below_it(d, df):
    cov, law = uniform_design(d)[0], stats.norm if df is None else stats.t(df)
    for side, tail in [("lower", 0.05), ("two-sided", 0.025)]:
        point = sl.critical_value(cov, [(0.3, 0.3)] * d, side=side, df=df)
        assert (point.value, point.standard_error) == (pytest.approx(law.isf(tail)), 0)
        for seed in range(10):
            box = [(0.3, 0.3 + 1e-9)] * d
            near = sl.critical_value(cov, box, side=side, df=df, draws=100, rng=seed)
            assert near.value >= point.value


def test_a_huge_box_gives_scheffes_constant():
    found = sl.critical_value(uniform_design(3)[0], [(-1e9, 1e9)] * 3, side="two-sided", df=10)
    assert found.value == pytest.approx(np.sqrt(4 * stats.f.isf(0.05, 4, 10)), abs=1e-6)


def test_the_standard_error_is_the_spread_between_seeds():
    runs = [sl.critical_value(THREE["cov"], THREE["box"], rng=seed) for seed in range(200)]
    values, errors = np.array([(run.value, run.standard_error) for run in runs]).T
    assert values.std() == pytest.approx(np.sqrt(np.mean(errors**2)), rel=0.2)
    assert values.mean() == pytest.approx(THREE["one_sided"], abs=THREE["tolerance"])


def test_the_result_depends_only_on_the_seed():
    def run(**options):
        return sl.critical_value(THREE["cov"], THREE["box"], **options)

    first = run(rng=1)
    assert run(rng=2) != first
    assert run(rng=1, draws=30_000).standard_error < first.standard_error / 4
    assert run(rng=1) == first


def test_twenty_covariates():
    found = sl.critical_value(*uniform_design(20), rng=0)
    assert found.standard_error <= 0.003
    assert np.sqrt(stats.chi2.isf(0.05, 17)) < found.value < np.sqrt(stats.chi2.isf(0.05, 21))


def test_units_do_not_matter():
    units = np.array([1, 1e-6, 1, 2e5])
    cov, box = THREE["cov"] / np.outer(units, units), THREE["box"] * units[1:, None]
    plain = sl.critical_value(THREE["cov"], THREE["box"], rng=0)
    assert sl.critical_value(cov, box, rng=0).value == pytest.approx(plain.value, abs=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cov": np.ones((2, 2))}, "positive definite"),
        ({"cov": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"cov": [1, 2]}, "square"),
        ({"cov": "identity"}, "numbers"),
        ({"cov": np.eye(201)}, "limit is 200"),
        ({"box": [(0, 1), (0, 1)]}, "one \\(low, high\\) per covariate"),
        ({"box": [(1, 0)]}, "down to"),
        ({"box": [(0, np.inf)]}, "finite"),
        ({"alpha": 0.95}, "error rate"),
        ({"df": 0}, "df"),
        ({"draws": 10**12}, "67,108,864"),
        ({"side": "both"}, "two-sided"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(sl.InputError, match=message):
        sl.critical_value(**{"cov": np.eye(2), "box": [(0, 1)]} | change)
