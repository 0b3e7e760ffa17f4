import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.stats import norm

import superlevel as sl
from tests.guarantees import nulls
from tests.guarantees.trials import errors, most_errors

families = sm.families
pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
Z = norm.isf(0.05)
RISK_DIFFERENCE = families.Binomial(families.links.Identity())


def raised_by(family, tau, copies=1, **options):
    """Of 60 controls 6 have an event, and of 300 treated patients 45."""
    counts = copies * np.array([54, 6, 255, 45])
    rows = pd.DataFrame(
        {"y": np.repeat([0, 1, 0, 1], counts), "t": np.repeat([0, 0, 1, 1], counts)}
    )
    fit = smf.glm("y ~ t", rows, family=family).fit()
    found = sl.from_model(fit, tau, treatment="t", **options)
    raised = found.critical_value.value - (
        norm.isf(0.025) if options.get("side") == "two-sided" else Z
    )
    assert ("c is raised by" in str(found)) == (raised > 1e-9)
    return raised


def test_a_difference_of_two_risks_has_the_term_of_a_studentised_mean():
    risk, n = np.array([0.15, 0.1]), np.array([300, 60])
    third = risk * (1 - risk) * (1 - 2 * risk) / n**2
    skewness = (third[0] - third[1]) / np.sum(risk * (1 - risk) / n) ** 1.5
    term = -skewness * (2 * Z**2 + 1) / 6
    assert raised_by(RISK_DIFFERENCE, 0) == pytest.approx(2 * term)
    assert raised_by(RISK_DIFFERENCE, 0, side="upper", target="below") == pytest.approx(2 * term)
    both = -skewness * (2 * norm.isf(0.025) ** 2 + 1) / 6
    assert raised_by(RISK_DIFFERENCE, 0, side="two-sided") == pytest.approx(both)


def test_a_ratio_of_two_rates_has_the_term_of_a_standardised_count():
    skewness = (1 / 6 - 1 / 45) / np.sqrt(1 / 6 + 1 / 45)
    raised = raised_by(families.Poisson(), 1, target="below")
    assert raised == pytest.approx(2 * skewness * (Z**2 - 1) / 6, rel=1e-4)


@pytest.mark.parametrize("options", [{"target": "below"}, {"side": "upper"}, {"copies": 100}])
def test_the_lighter_tail_and_a_large_trial_keep_the_plain_constant(options):
    assert raised_by(RISK_DIFFERENCE, 0, **options) == pytest.approx(0, abs=1e-9)


def test_a_users_cox_fit_is_widened_like_ours():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"x": rng.random(120), "t": 1 * (np.arange(120) >= 20)})
    rows["time"], rows["died"] = rng.exponential(size=120), rng.random(120) < 0.7
    y = sl.Survival(rows.time, rows.died)
    ours = sl.contrast(rows[["x"]], y, rows.t, 1, target="below")
    fit = smf.phreg("time ~ t * x", rows, status="died", ties="efron").fit()
    theirs = sl.from_model(fit, 1, treatment="t", target="below")
    plain = sl.contrast(rows[["x"]], y, rows.t, 1).critical_value.value
    assert ours.critical_value.value == pytest.approx(theirs.critical_value.value)
    assert 0.15 < ours.critical_value.value - plain < 0.5


def test_a_risk_difference_with_ten_control_events_holds_alpha():
    """The plain band errs 0.19 here."""
    draw = nulls.risks("identity", 0, 0.1, 0.1)
    count = errors(lambda rng: nulls.contrast(draw, 0.75, "above", rng), 400)
    assert count <= most_errors(400)
