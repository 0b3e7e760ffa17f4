"""The kernel, against a literal twin, statsmodels and R."""

import json
import shutil
import subprocess
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from superlevel.parametric.fitting.basis import Basis
from superlevel.parametric.hazards.cox import Hazards
from superlevel.parametric.hazards.risk_sets import Risks, likelihood, risk_sets
from tests.reference import hazards as twin

STEP = 1e-30
ESTIMATE = np.array([0.4, -0.7])


def draw(seed, n=40, visits=6, strata=3, late=True):
    """Some are censored before any event, and a stratum may have none."""
    rng = np.random.default_rng(seed)
    x, time = rng.normal(size=(n, 2)), np.ceil(visits * rng.random(n))
    entry = (time * rng.random(n)).round() * (rng.random(n) < 0.5) * late
    stratum, event = rng.integers(strata, size=n), (rng.random(n) < 0.7) & (time > 1)
    return x, Risks(time, event & (stratum < 2), stratum, entry, 0.3 * rng.normal(size=n))


def evaluate(x, risks, ties, estimate=ESTIMATE):
    at_risk = risk_sets(risks)
    found, residuals = likelihood(x[at_risk.rows], at_risk, ties, estimate, True), np.zeros_like(x)
    residuals[at_risk.rows] = found.parts.residuals
    return found, residuals


def fitted(x, hazards):
    return hazards.fit(Basis((), np.zeros(2), x, np.eye(2)), np.eye(2))


@pytest.mark.parametrize("ties", ["breslow", "efron"])
@pytest.mark.parametrize(("visits", "strata", "late"), [*product((3, 999), (1, 3), (False, True))])
def test_against_the_twin_and_statsmodels(ties, visits, strata, late):
    x, risks = draw(visits + strata, 40, visits, strata, late)
    found, residuals = evaluate(x, risks, ties)

    def score(weights):
        linears = x @ (ESTIMATE[:, None] + 1j * STEP * np.eye(2)) + risks.offset[:, None]
        heights = [twin.partial_likelihood(v, *risks[:4], ties, weights) for v in linears.T]
        return np.imag(heights) / STEP

    ones, linear = np.ones(40), x @ ESTIMATE + risks.offset
    assert found.height == pytest.approx(twin.partial_likelihood(linear, *risks[:4], ties, ones))
    np.testing.assert_allclose(found.score, score(ones))
    for row in range(0, 40, 8):  # a residual is the score's derivative in that row's weight
        nudge = 1e-5 * (np.arange(40) == row)
        slope = (score(ones + nudge) - score(ones - nudge)) / 2e-5
        np.testing.assert_allclose(residuals[row], slope, atol=1e-7)
    model = sm.PHReg(risks.time, x, risks.event, risks.entry, risks.strata, risks.offset, ties)
    np.testing.assert_allclose(found.information, -model.hessian(ESTIMATE))


@pytest.mark.filterwarnings("ignore::superlevel.DataWarning")
@pytest.mark.parametrize("strata", [1, 3])
def test_grouped_times_against_a_binomial_model_of_each_visit(strata):
    x, risks = draw(1, 300, 4, strata, late=False)
    time = risks.time - 0.5 * (~risks.event & (np.arange(300) % 2 == 0))  # censored between visits
    risks = risks._replace(time=time, event=risks.event | (time == 4), entry=None)
    patient, visit, failed = twin.person_periods(*risks[:3])
    design = np.column_stack([x[patient], visit[:, None] == np.unique(visit)])
    family = sm.families.Binomial(sm.families.links.CLogLog())
    model = sm.GLM(failed, design, family, offset=risks.offset[patient])
    theirs = model.fit(tol=1e-13).params
    cov = np.linalg.inv(-model.hessian(theirs, observed=True))
    ours = fitted(x, Hazards(risks, "grouped"))
    np.testing.assert_allclose(ours.estimate, theirs[:2], atol=1e-6)
    np.testing.assert_allclose(ours.cov, cov[:2, :2], rtol=1e-5)
    assert evaluate(x, risks, "grouped", theirs[:2])[0].height == pytest.approx(
        model.loglike(theirs)
    )

    steps = pd.DataFrame(model.score_obs(theirs) @ cov[:, :2]).groupby(patient // 5).sum()
    clustered = fitted(x, Hazards(risks, "grouped", np.arange(300) // 5))
    np.testing.assert_allclose(clustered.cov, steps.T @ steps, rtol=1e-4)


def test_a_late_entrant_counts_from_the_first_whole_interval():
    time, entry = np.array([1.0, 2, 3, 3, 3, 2]), np.array([0, 0, 0, 1, 1.5, 1.5])
    risks = Risks(time, np.ones(6, bool), entry=entry)
    assert risk_sets(risks).sets.sizes.tolist() == [4, 5, 3]
    sets = risk_sets(risks, grouped=True).sets
    assert (sets.sizes.tolist(), sets.counts.tolist()) == ([3, 3, 3], [1, 1, 3])


COXPH = """
library(survival)
d <- read.csv(file("stdin"))
for (ties in c("breslow", "efron")) {
  fit <- coxph(Surv(entry - 0.5, time, event) ~ a + b + strata(s) + offset(o), d, ties = ties,
               cluster = g, control = coxph.control(eps = 1e-11))
  cat(sprintf("[%s]\\n", toString(sprintf("%.15g", c(coef(fit), fit$naive.var, fit$var)))))
}
"""


@pytest.mark.filterwarnings("ignore::superlevel.DataWarning")
@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_against_r_with_strata_late_entry_and_clusters():
    """In R a patient is not yet at risk at the time of entry."""
    (x, risks), clusters = draw(5, 300, 12), np.arange(300) // 6
    columns = dict(zip(("time", "event", "s", "entry", "o"), risks[:5], strict=True))
    table = pd.DataFrame(columns | {"a": x[:, 0], "b": x[:, 1], "g": clusters}) * 1
    printed = subprocess.check_output(["Rscript", "-e", COXPH], input=table.to_csv(), text=True)
    for ties, line in zip(("breslow", "efron"), printed.splitlines(), strict=True):
        plain, clustered = (fitted(x, Hazards(risks, ties, groups)) for groups in (None, clusters))
        ours = [*plain.estimate, *plain.cov.flat, *clustered.cov.flat]
        np.testing.assert_allclose(ours, json.loads(line), rtol=1e-6)
