import pickle
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import superlevel as sl
from superlevel.simulation.planning import estimate, search

QUICK = {"replications": 20, "points": 2000, "rng": 0, "workers": 1}
sample_size = partial(sl.sample_size, **QUICK)


def curve(n):
    return 1 - 4 / np.sqrt(n + 16)


@pytest.mark.parametrize("true", [11, 48, 125, 385, 7000, 9990])
def test_the_search_finds_a_known_crossing(true):
    target = curve(true - 0.5)
    measured = search(lambda n: (curve(n), 0.0), target, 10_000)
    n, (low, high) = estimate(measured, target)
    assert n == low == high == pytest.approx(true, rel=1e-3)
    assert len(measured) <= 12


def test_the_interval_covers_the_true_size():
    rng, results = np.random.default_rng(0), []
    for _ in range(300):
        measured = search(lambda n: (rng.normal(curve(n), 0.007), 0.007), 0.8, 10_000)
        n, (low, high) = estimate(measured, 0.8)
        assert low <= n <= high
        results.append((n, low <= 384 <= high, high / low))
    n, covered, width = np.mean(results, axis=0)
    assert n == pytest.approx(384, rel=0.02)
    assert covered >= 0.95
    assert width < 1.5


def test_an_interval_may_run_past_the_limit():
    n, interval = estimate(search(lambda n: (curve(n), 0.02), 0.8, 400), 0.8)
    assert (n, interval[1]) == (pytest.approx(384, abs=1), None)


def test_a_fresh_study_confirms_the_size():
    found = pickle.loads(pickle.dumps(sample_size("logistic", "iss", power=0.6, replications=50)))
    low, high = found.interval
    assert f"n = {found.n:,} reaches a mean power of 0.6" in repr(found)
    assert "Do not plan" not in repr(found)
    fresh = QUICK | {"replications": 200, "rng": 1}
    below, above = sl.simulate("logistic", "iss", n=[low, high], **fresh).table["power"]
    assert below < 0.6 < above
    figure = found.plot()
    assert figure.axes[0].get_title() == f"logistic, iss: n = {found.n:,}"
    plt.close(figure)


def test_the_curve_is_the_study_at_those_sizes_with_the_same_options():
    options = {"calibration": "exact", "neighbourhoods": "adaptive", "procedure": "holm"}
    options |= QUICK | {"replications": 5}
    found = sl.sample_size("group-additive", "iss", power=0.1, **options)
    study = sl.simulate("group-additive", "iss", n=found.curve["n"], **options)
    assert_frame_equal(found.curve, study.table, check_exact=True)


def test_a_power_out_of_reach():
    found = sample_size("logistic-truncated", limit=300)
    assert (found.n, found.interval) == (None, None)
    assert list(found.curve["n"]) == [125, 250, 300]
    assert repr(found).startswith("No n up to 300 reaches")
    plt.close(found.plot())


def test_a_power_that_the_smallest_size_reaches():
    found = sample_size(sl.Scenario([1.0], lambda x: 1, 0.1))
    assert (found.n, found.interval) == (10, (10, 10))
    assert "No smaller n" in repr(found)


def test_power_bought_with_errors_is_called_out():
    assert "Do not plan" in repr(sample_size("logistic-quadratic", "iss", power=0.6))


def test_a_search_resumes_and_serves_another_target(tmp_path):
    path = tmp_path / "search.jsonl"
    sample_size("logistic", power=0.4, checkpoint=path)
    resumed = sample_size("logistic", power=0.5, checkpoint=path)
    assert repr(resumed) == repr(sample_size("logistic", power=0.5))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"power": 80}, "below 1"),
        ({"limit": 5}, "at least 10"),
        ({"replications": 1}, "at least 2"),
        ({"method": ["iss", "glm"]}, "one method"),
    ],
)
def test_bad_settings_are_refused(changes, message):
    with pytest.raises(sl.InputError, match=message):
        sample_size("logistic", **changes)
