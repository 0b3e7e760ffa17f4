"""Kaplan–Meier and Aalen–Johansen estimates, and their pseudo-values."""

import numpy as np

# The complex step: Im f(w + ih) / h is f'(w), with no subtraction and an error of order h².
STEP = 1e-30


def kaplan_meier(time, event, at, measure, weights=None):
    """The chance of being event-free beyond `at`, or the area under that curve from 0 to `at`.

    An event exactly at `at` counts. Past the last follow-up the curve stays level.
    """
    assert measure in ("probability", "rmst")
    time, event = np.asarray(time, dtype=float), np.asarray(event, dtype=bool)
    weights = np.ones(len(time)) if weights is None else np.asarray(weights)
    survival, area, previous = 1.0, 0.0, 0.0
    for now in np.unique(time[event & (time <= at)]):
        area += survival * (now - previous)
        # Events come before censorings, so a patient censored now is still at risk.
        at_risk = weights[time >= now].sum()
        failing = weights[event & (time == now)].sum()
        survival *= 1 - failing / at_risk
        previous = now
    area += survival * (at - previous)
    return survival if measure == "probability" else area


def aalen_johansen(time, code, cause, at, measure, weights=None):
    """The chance of an event of one cause by `at`, or the area under that curve: the time lost."""
    assert measure in ("probability", "time-lost")
    time, code = np.asarray(time, dtype=float), np.asarray(code)
    weights = np.ones(len(time)) if weights is None else np.asarray(weights)
    survival, incidence, area, previous = 1.0, 0.0, 0.0, 0.0
    for now in np.unique(time[(code != 0) & (time <= at)]):
        area += incidence * (now - previous)
        at_risk = weights[time >= now].sum()
        incidence += survival * weights[(code == cause) & (time == now)].sum() / at_risk
        survival *= 1 - weights[(code != 0) & (time == now)].sum() / at_risk
        previous = now
    area += incidence * (at - previous)
    return incidence if measure == "probability" else area


def pseudo_values(time, event, at, measure, cause=None):
    """θ̂ + n·U_i for each patient, with U_i the derivative of θ̂ in that patient's weight."""

    def estimate(weights):
        if cause is None:
            return kaplan_meier(time, event, at, measure, weights)
        return aalen_johansen(time, event, cause, at, measure, weights)

    n = len(time)
    derivatives = np.zeros(n)
    for patient in range(n):
        weights = np.ones(n, dtype=complex)
        weights[patient] += STEP * 1j
        derivatives[patient] = estimate(weights).imag / STEP
    return estimate(None) + n * derivatives
