"""Cox models: statsmodels' fit, and the checks that it leaves out."""

from typing import Any, NamedTuple

import numpy as np

from superlevel.errors import CollinearityError, ConvergenceError, SeparationError, warn
from superlevel.parametric.fitting.estimation import Fit
from superlevel.parametric.fitting.likelihood import quietly

CENSORING = "Censoring is independent of the event time, given the arm and the model's covariates."
_CLEARLY = 0.005  # the level of the test for proportional hazards


class Risks(NamedTuple):
    """Who was at risk when."""

    time: np.ndarray
    event: np.ndarray
    strata: np.ndarray | None = None
    entry: np.ndarray | None = None

    def groups(self) -> list[np.ndarray]:
        if self.strata is None:
            return [np.arange(len(self.time))]
        codes = np.unique(self.strata, return_inverse=True)[1]
        return np.split(np.argsort(codes), np.cumsum(np.bincount(codes))[:-1])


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
            "strata, or merge the strata that hold only one arm."
        )
    with quietly():
        model = PHReg(risks.time, within @ free, risks.event, strata=risks.strata, ties="efron")
        estimate = _maximise(model)
        refuse_infinite_maximum(model, estimate)
        cov = np.linalg.inv(-model.hessian(estimate))
    expected = expected_events(design @ free @ estimate, risks)
    return Fit(
        free @ estimate, free @ cov @ free.T, None, expected, risks.event - expected, expected
    )


def _maximise(model: Any) -> np.ndarray:
    """Newton's method, as in `fit`, but halving the steps with which that would overshoot."""
    estimate = np.zeros(model.exog.shape[1])
    height = model.loglike(estimate)
    for _ in range(40):
        score, information = model.score(estimate), -model.hessian(estimate)
        if not np.isfinite(information + score).all():
            break
        step = np.linalg.lstsq(information, score)[0]
        if abs(score @ step) < 1e-7:
            return estimate + step
        for _ in range(30):
            if np.isfinite(reached := model.loglike(estimate + step)) and reached > height:
                break
            step /= 2
        else:
            break
        estimate, height = estimate + step, reached
    return estimate


def refuse_infinite_maximum(model: Any, estimate: np.ndarray) -> None:
    """Towards a maximum at infinity the likelihood flattens, and Newton's steps do not shorten."""
    with np.errstate(all="ignore"):
        score, information = model.score(estimate), -model.hessian(estimate)
    whitening = np.linalg.inv(np.linalg.qr(model.exog - model.exog.mean(axis=0)).R)
    information = len(model.exog) * whitening.T @ information @ whitening
    if np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 1e-6:
        step = len(model.exog) * whitening @ np.linalg.solve(information, whitening.T @ score)
        if np.ptp(model.exog @ step) < 0.3:
            return
        if score @ step > 0.1:
            raise ConvergenceError("The Cox model did not converge. Use fewer terms.")
    raise SeparationError(
        "The Cox likelihood has no finite maximum: some group has no events, or all its events "
        "come before everyone else's. Merge levels or drop terms."
    )


def _at_risk(values: np.ndarray, risks: Risks, rows: np.ndarray, when: np.ndarray) -> np.ndarray:
    """Total the rows of `values` over those at risk at each time."""

    def from_the_end(times: np.ndarray, side: Any) -> np.ndarray:
        order = np.argsort(times)
        totals = np.cumsum(np.vstack([values[order], 0 * values[:1]])[::-1], axis=0)[::-1]
        return totals[np.searchsorted(times[order], when, side)]

    totals = from_the_end(risks.time[rows], "left")
    return totals if risks.entry is None else totals - from_the_end(risks.entry[rows], "right")


def expected_events(linear: np.ndarray, risks: Risks) -> np.ndarray:
    """Return each patient's cumulative hazard, by Breslow's estimate."""
    expected = np.zeros(len(linear))
    for rows in risks.groups():
        weights, when = np.exp(linear[rows] - linear[rows].max()), _event_times(risks, rows)
        hazard = np.append(0, np.cumsum(1 / _at_risk(weights[:, None], risks, rows, when)))
        run = hazard[np.searchsorted(when, risks.time[rows], "right")]
        if risks.entry is not None:
            run -= hazard[np.searchsorted(when, risks.entry[rows])]
        expected[rows] = weights * run
    return expected


def _event_times(risks: Risks, rows: np.ndarray) -> np.ndarray:
    return np.sort(risks.time[rows][risks.event[rows]])


def doubt_proportional_hazards(
    design: np.ndarray, linear: np.ndarray, cov: np.ndarray, risks: Risks, contrast: np.ndarray
) -> tuple[str, ...]:
    """Grambsch and Therneau's test of whether the contrast drifts with the rank of time."""
    from scipy.special import chdtrc

    times, residuals = [], []
    for rows in risks.groups():
        failed, weights = rows[risks.event[rows]], np.exp(linear[rows] - linear[rows].max())
        weighted = np.column_stack([weights, design[rows] * weights[:, None]])
        totals = _at_risk(weighted, risks, rows, risks.time[failed])
        times.append(risks.time[failed])
        residuals.append(design[failed] - totals[:, 1:] / totals[:, :1])
    when = np.concatenate(times)
    ordered = np.sort(when)
    ranks = np.searchsorted(ordered, when) + np.searchsorted(ordered, when, "right") - len(when)
    if not ranks.any():
        return ()
    drift = contrast @ cov @ (ranks @ np.vstack(residuals))
    variance = contrast @ cov @ contrast.T * np.mean(ranks**2.0)
    pvalue = chdtrc(len(drift), drift @ np.linalg.solve(variance, drift))
    doubt = (
        f"The hazards are not proportional (p = {max(pvalue, 1e-300):.1g}), so no one hazard ratio "
        "holds at all times. Compare survival or RMST at a time, with pseudo_outcomes."
    )
    return (warn(doubt),) if pvalue < _CLEARLY else ()
