"""Kaplan–Meier estimates and their pseudo-values. A measure is "probability" or "rmst"."""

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


def pseudo_values(time, event, at, measure):
    """θ̂ + n·U_i for each patient, with U_i the derivative of θ̂ in that patient's weight."""
    n = len(time)
    derivatives = np.zeros(n)
    for patient in range(n):
        weights = np.ones(n, dtype=complex)
        weights[patient] += STEP * 1j
        derivatives[patient] = kaplan_meier(time, event, at, measure, weights).imag / STEP
    return kaplan_meier(time, event, at, measure) + n * derivatives
