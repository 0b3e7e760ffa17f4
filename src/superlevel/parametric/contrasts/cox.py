"""Cox models: statsmodels' fit, and the checks that it leaves out."""

from typing import Any, NamedTuple

import numpy as np

from superlevel.basics.spelling import either, option
from superlevel.errors import CollinearityError, ConvergenceError, SeparationError, warn
from superlevel.parametric.contrasts.risk_sets import Breslow, Risks, expected_events, rivals
from superlevel.parametric.fitting.estimation import Fit
from superlevel.parametric.fitting.likelihood import quietly

CENSORING = "Censoring is independent of the event time, given the arm and the model's covariates."
_CLEARLY = 0.005  # the level of the test for proportional hazards


class Slope(NamedTuple):
    """A likelihood's derivatives at an estimate."""

    estimate: np.ndarray
    score: np.ndarray
    information: np.ndarray


def slope_at(model: Any, estimate: np.ndarray) -> Slope:
    with np.errstate(all="ignore"):
        return Slope(estimate, model.score(estimate), -model.hessian(estimate))


def fit_cox(design: np.ndarray, risks: Risks, contrast: np.ndarray) -> Fit:
    """Fit with Efron's ties. `contrast` takes the estimate to what must be estimable."""
    from statsmodels.duration.hazard_regression import PHReg

    # The baseline hazards absorb the intercept, and whatever else is constant within strata.
    within = design.copy()
    for rows in risks.groups():
        within[rows] -= design[rows].mean(axis=0)
    sizes, axes = np.linalg.eigh(within.T @ within / len(design))
    free, absorbed = axes[:, sizes > 1e-10], axes[:, sizes <= 1e-10]
    if np.abs(contrast @ absorbed).max(initial=0) > 1e-6 * np.abs(contrast).max():
        raise CollinearityError(
            "The strata separate the arms, which then cannot be compared. Leave the arm out of "
            f"{option('strata')}, or merge the strata that hold only one arm."
        )
    columns = within @ free
    with quietly():
        # statsmodels loops over the event times in Python, so it starts from near the top.
        near = _maximise(Breslow(columns, risks), np.zeros(free.shape[1]))
        model = PHReg(risks.time, columns, risks.event, strata=risks.strata, ties="efron")
        top = _maximise(model, near.estimate)
        refuse_infinite_maximum(columns, top)
    estimate, cov = top.estimate, np.linalg.inv(top.information)
    expected = expected_events(design @ free @ estimate, risks)
    return Fit(
        free @ estimate, free @ cov @ free.T, None, expected, risks.event - expected, expected
    )


def _maximise(model: Any, start: np.ndarray) -> Slope:
    """Newton's method, as in `fit`, but halving the steps with which that would overshoot."""
    slope = slope_at(model, start)
    for _ in range(40):
        estimate, score, information = slope
        if not np.isfinite(information + score).all():
            break
        step = np.linalg.lstsq(information, score)[0]
        if (gain := abs(score @ step)) < 1e-14:
            break
        if gain < 1e-7:  # too little to see in the likelihood, and the last step needed
            return slope_at(model, estimate + step)
        height, trials = model.loglike(estimate), (estimate + step / 2**k for k in range(30))
        higher = next((t for t in trials if height < model.loglike(t) < np.inf), None)
        if higher is None:
            break
        slope = slope_at(model, higher)
    return slope


def refuse_infinite_maximum(design: np.ndarray, slope: Slope) -> None:
    """Towards a maximum at infinity the likelihood flattens, and Newton's steps do not shorten."""
    _, score, information = slope
    whitening = np.linalg.inv(np.linalg.qr(design - design.mean(axis=0)).R)
    information = len(design) * whitening.T @ information @ whitening
    if np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 1e-6:
        step = len(design) * whitening @ np.linalg.solve(information, whitening.T @ score)
        if np.ptp(design @ step) < 0.3:
            return
        if score @ step > 0.1:
            raise ConvergenceError("The Cox model did not converge. Use fewer terms.")
    raise SeparationError(
        "The Cox likelihood has no finite maximum: some group has no events, or all its events "
        "come before everyone else's. Merge levels or drop terms."
    )


def doubt_proportional_hazards(
    design: np.ndarray, linear: np.ndarray, cov: np.ndarray, risks: Risks, contrast: np.ndarray
) -> tuple[str, ...]:
    """Grambsch and Therneau's test of whether the contrast drifts with the rank of time."""
    from scipy.special import chdtrc

    failed, _, mean = rivals(design, linear, risks)
    when = risks.time[failed]
    ordered = np.sort(when)
    ranks = np.searchsorted(ordered, when) + np.searchsorted(ordered, when, "right") - len(when)
    if not ranks.any():
        return ()
    drift = contrast @ cov @ (ranks @ (design[failed] - mean))
    variance = contrast @ cov @ contrast.T * np.mean(ranks**2.0)
    pvalue = chdtrc(len(drift), drift @ np.linalg.solve(variance, drift))
    doubt = (
        f"The hazards are not proportional (p = {max(pvalue, 1e-300):.1g}), so no one hazard ratio "
        "holds at all times. Compare survival or RMST at a time, with "
        + either("pseudo_outcomes.", f"{option('at')} and {option('method', 'iss')} or glm.")
    )
    return (warn(doubt),) if pvalue < _CLEARLY else ()
