"""The Kaplan–Meier or Aalen–Johansen estimate of one group, with each patient's pseudo-value."""

from typing import NamedTuple

import numpy as np

from superlevel_kernels.survival import jackknife


class Estimate(NamedTuple):
    value: float
    pseudo_values: np.ndarray
    censoring: np.ndarray  # per patient, the cumulative hazard of censoring before the horizon


def kaplan_meier(
    time: np.ndarray,
    event: np.ndarray,
    at: float,
    measure: str,
    competing: np.ndarray | None = None,
    early: np.ndarray | None = None,
) -> Estimate:
    """Estimate the "probability" of no event by `at`, the "rmst", or the "time-lost" to the event.

    Given who had a `competing` event, the probability is that of the event: its incidence.
    `early` has the rows up to `at` in order of time, if they are sorted already.
    """
    if early is None:
        early = np.flatnonzero(time <= at)  # the order of the others does not matter
        early = early[np.argsort(time[early])]
    cause = event[early]
    ended = cause if competing is None else cause | competing[early]
    incidence, area = competing is not None or measure == "time-lost", measure != "probability"
    in_order, by_row = np.empty((2, len(early) + 1)), np.empty((2, len(time)))
    value = jackknife(time[early], ended, cause, len(time), float(at), incidence, area, *in_order)
    for found, out in zip(in_order, by_row, strict=True):
        out[:] = found[-1]
        out[early] = found[:-1]
    return Estimate(value, *by_row)


def is_known_at(time: np.ndarray, ended: np.ndarray, at: float) -> bool:
    """Was anyone followed until `at`, or had the curve already reached 0?"""
    return bool(len(time) and (time.max() >= at or ended[time == time.max()].all()))
