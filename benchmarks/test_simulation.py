"""The safety part of the paper's study, one replicate, and memory as replicates grow."""

import tracemalloc

import numpy as np
import pytest

import superlevel as sl
from benchmarks import paper_study
from benchmarks.workloads import duration, median_seconds


def test_the_safety_study(benchmark, report):
    sl.simulate("three-additive", n=100, replications=1)  # compiles the kernels

    studies = benchmark.pedantic(
        lambda: {name: paper_study.run(name) for name in paper_study.SAFETY}
    )

    assert sum(len(study.table) for study in studies.values()) == (7 * 2 + 3 * 4) * 4
    for name in paper_study.LOGISTIC:
        power = studies[name].table.pivot(index="n", columns="method", values="power")
        assert (power["glm"] > power["iss"]).all()
    for name in paper_study.MONOTONE:
        errors = paper_study.column(studies[name], "iss", "type_i_error")
        assert errors.max() <= paper_study.error_limit(name)
    if benchmark.stats:
        work = "safety study: 10 scenarios × 4 sizes × 200 trials, every method, M = 10⁵"
        report(work, f"{benchmark.stats['median']:.0f} s")


@pytest.mark.parametrize("methods", [["iss"], ["iss", "glm"]])
def test_a_replicate(report, methods):
    """The yardstick is what no replicate can avoid: drawing its fresh patients and their truth."""
    scenario, rng, count = sl.scenarios["group-additive"], np.random.default_rng(0), 200

    def study():
        sl.simulate(scenario, methods, n=250, replications=count, rng=0, workers=1)

    def draws():
        for _ in range(count):
            scenario.truth(scenario.covariates(100_000, rng))

    study()
    ours, least = median_seconds(study, draws, rounds=3)
    work = f"a replicate of group-additive, n = 250, {' and '.join(methods)}"
    report(work, f"{duration(ours / count)}, {ours / least:.1f} × drawing its 10⁵ patients")


def test_memory_is_flat_in_the_number_of_replicates(report):
    def peak(replications):
        tracemalloc.start()
        try:
            sl.simulate("logistic", n=250, replications=replications, rng=0, workers=1)
            return tracemalloc.get_traced_memory()[1] / 1e6
        finally:
            tracemalloc.stop()

    sl.simulate("logistic", n=250, replications=1)  # imports and compiles
    few, many = peak(50), peak(1000)
    assert many < 1.25 * few
    report("peak memory of a study, 50 and 1,000 trials", f"{few:.1f} and {many:.1f} MB")
