"""Parametric selection beside a bare statsmodels fit, and its band constant beside R's credsubs."""

import json
import shutil
import subprocess
import time

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import superlevel as sl
from benchmarks.workloads import median_seconds, standard
from superlevel.regions.region import region_of

# One-sided, as critical_value is by default. Only the call itself is timed.
CREDSUBS = """
library(credsubs)
set.seed(1)
root <- chol(matrix(scan(file("stdin"), quiet = TRUE), 4))
axis <- seq(0, 1, length.out = 21)
design <- cbind(1, as.matrix(expand.grid(axis, axis, axis)))
for (run in 1:5) {
  draws <- matrix(rnorm(4e4), ncol = 4) %*% root
  spent <- system.time(band <- sim.cred.band(draws, design, sides = "upper"))
  seconds <- spent[["user.self"]] + spent[["sys.self"]]
  cat(sprintf("[%f, %f]\\n", seconds, abs(band$W.crit)))
}
"""

COXPH = """
library(survival)
trial <- read.csv(file("stdin"))
for (run in 1:7) {
  spent <- system.time(fit <- coxph(Surv(time, event) ~ arm * (a + b), trial))
  cat(sprintf("[%f, %s]\\n", spent[["elapsed"]], toString(coef(fit)[c("arm", "arm:a", "arm:b")])))
}
"""


def covariance(d):
    design = sm.add_constant(standard(1000, d)[0])
    return np.linalg.inv(design.T @ design)


@pytest.mark.parametrize("case", ["d = 3", "one covariate and a binary factor"])
def test_logistic_selection_against_a_bare_fit(benchmark, report, case):
    X, y = standard(1000, 3)
    if case != "d = 3":
        X = pd.DataFrame({"x": X[:, 0], "flag": X[:, 1] > 0.5})
    design = sm.add_constant(np.asarray(X, dtype=float))
    found = benchmark(sl.glm, X, y, 0.5, alpha=0.1, rng=0)
    assert found.critical_value.standard_error <= 0.003
    assert sm.Logit(y, design).fit(disp=0).predict()[found.selected].min() > 0.5
    ours, glm, logit = median_seconds(
        lambda: sl.glm(X, y, 0.5, alpha=0.1),
        lambda: sm.GLM(y, design, family=sm.families.Binomial()).fit(),
        lambda: sm.Logit(y, design).fit(disp=0),
        rounds=100,
    )
    report(
        f"`glm`, logistic, n = 1,000, {case}",
        f"{ours * 1e3:.1f} ms: {ours / glm:.1f} × statsmodels' GLM, {ours / logit:.1f} × its Logit",
    )


def test_membership(benchmark, report):
    X, y = standard(1000, 3)
    lower, points = sl.glm(X, y, 0.5, rng=0).lower, np.random.default_rng(1).random((10**5, 3))
    inside = benchmark(lower.contains, points)
    assert np.mean(points[inside].mean(axis=1) > 0.5) > 0.99
    (seconds,) = median_seconds(lambda: lower.contains(points), rounds=50)
    report("`contains` of a `glm` set, 10⁵ points, d = 3", f"{seconds * 1e3:.1f} ms")


def test_band_constant_against_credsubs(benchmark, report):
    probe = ["Rscript", "-e", "library(credsubs)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("R with the package credsubs is not installed")
    cov, box = covariance(3), [(0, 1)] * 3
    found = benchmark(sl.critical_value, cov, box, rng=0)
    (ours,) = median_seconds(lambda: sl.critical_value(cov, box), rounds=100)
    printed = subprocess.check_output(
        ["Rscript", "-e", CREDSUBS], input=" ".join(map(str, cov.flat)), text=True
    )
    seconds, constants = np.array([json.loads(line) for line in printed.splitlines()]).T
    assert found.standard_error <= 0.003
    assert constants.mean() == pytest.approx(found.value, abs=0.04)
    theirs = np.median(seconds)
    report(
        "`critical_value`, d = 3, against credsubs with 10⁴ draws on a 21³ grid",
        f"{theirs / ours:,.0f} × faster: {ours * 1e3:.1f} ms (standard error "
        f"{found.standard_error:.4f}) against {theirs:.1f} s ({constants.std(ddof=1):.3f})",
    )


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
@pytest.mark.parametrize("times", ["distinct", "in days"])
def test_cox_contrast_against_coxph(benchmark, report, times):
    rng, n = np.random.default_rng(0), 10**5
    X, arm = rng.random((n, 2)), rng.integers(2, size=n)
    failure, leaving = rng.exponential(np.exp(arm * X[:, 0] - X[:, 1])), rng.exponential(3, n)
    seen, event = 365 * np.minimum(failure, leaving), 1 * (failure <= leaving)
    seen = np.ceil(seen) if times == "in days" else seen

    def select():
        return sl.contrast(X, sl.Survival(seen, event), arm, 0.8, target="below", rng=0)

    found = benchmark(select)
    (ours,) = median_seconds(select, rounds=7)
    trial = pd.DataFrame({"time": seen, "event": event, "arm": arm, "a": X[:, 0], "b": X[:, 1]})
    printed = subprocess.check_output(["Rscript", "-e", COXPH], input=trial.to_csv(), text=True)
    runs = np.array([json.loads(line) for line in printed.splitlines()])
    assert region_of(found.lower).predictor.uncentred()[0] == pytest.approx(runs[0, 1:], abs=1e-5)
    report(
        f"Cox `contrast`, n = 10⁵, two covariates, times {times}",
        f"{ours * 1e3:.0f} ms: {ours / np.median(runs[:, 0]):.2f} × R's `coxph`",
    )


@pytest.mark.parametrize("d", [5, 10, 20, 40])
def test_band_constant_in_many_dimensions(benchmark, report, d):
    cov, box = covariance(d), [(0, 1)] * d
    found = benchmark.pedantic(sl.critical_value, (cov, box), {"rng": 0}, warmup_rounds=1, rounds=3)
    assert found.standard_error <= 0.003
    (seconds,) = median_seconds(lambda: sl.critical_value(cov, box), rounds=5)
    report(f"`critical_value`, d = {d}", f"{seconds * 1e3:,.0f} ms")


def test_a_spline_with_a_factor(benchmark, report):
    X, y = standard(1000, 2)
    X = pd.DataFrame({"x": X[:, 0], "flag": X[:, 1] > 0.5})

    def select():
        return sl.glm(X, y, 0.5, formula="ns(x, df=3) + flag")

    assert benchmark(select).critical_value.standard_error <= 0.003
    (seconds,) = median_seconds(select, rounds=20)
    report("`glm`, logistic, n = 1,000, a spline and a factor", f"{seconds * 1e3:,.0f} ms")


@pytest.mark.parametrize(("flags", "numbers"), [(12, 1), (0, 199)])
def test_many_columns(report, flags, numbers):
    rng, n = np.random.default_rng(0), 5000
    X = {f"flag{j}": rng.random(n) < 0.5 for j in range(flags)}
    X |= {f"x{j}": rng.random(n) for j in range(numbers)}
    y = X["x0"] + rng.normal(size=n)
    sl.glm(*standard(100, 3), 0.5)
    start = time.process_time()
    assert sl.glm(X, y, 0.5, rng=0).critical_value.standard_error <= 0.003
    work = f"`glm`, n = {n:,}, {flags + numbers} columns of which {flags} are flags"
    report(work, f"{time.process_time() - start:.1f} CPU-seconds")


@pytest.mark.filterwarnings("ignore")
def test_mixed_model_miss_rate_with_few_groups(report):
    """The mean is tau everywhere, so any selection is a miss. A failed fit selects nobody."""
    generator, runs, groups = np.random.default_rng(0), 600, np.arange(50) // 5
    x = generator.random(10)[groups]
    grid = sm.add_constant(np.linspace(x.min(), x.max(), 101))
    ours = as_known = 0
    for _ in range(runs):
        y = generator.normal(size=10)[groups] + generator.normal(size=50)
        fit = sm.MixedLM(y, sm.add_constant(x), groups).fit()
        try:
            ours += sl.from_model(fit, 0).lower.contains(grid[:, 1]).any()
        except sl.FitError:
            continue
        cov = fit.cov_params()[:2, :2]
        largest = np.max(grid @ fit.fe_params / np.sqrt(np.sum(grid @ cov * grid, axis=1)))
        as_known += largest > sl.critical_value(cov, (x.min(), x.max())).value
    assert ours / runs < 0.05 + 3 * np.sqrt(0.05 * 0.95 / runs)
    report(
        "miss rate of `from_model`, mixed model, 10 groups of 5",
        f"{ours / runs:.1%}, against {as_known / runs:.1%} with the variances taken as known",
    )
