"""The Kaplan–Meier estimate of one group of patients, with each one's pseudo-value."""

from typing import NamedTuple

import numpy as np

from superlevel_kernels.survival import jackknife


class Estimate(NamedTuple):
    value: float
    pseudo_values: np.ndarray
    censoring: np.ndarray  # per patient, the cumulative hazard of censoring before the horizon


def kaplan_meier(time: np.ndarray, event: np.ndarray, at: float, measure: str) -> Estimate:
    early = np.flatnonzero(time <= at)  # the order of the others does not matter
    early = early[np.argsort(time[early])]
    in_order, by_row = np.empty((2, len(early) + 1)), np.empty((2, len(time)))
    value = jackknife(time[early], event[early], len(time), at, measure == "rmst", *in_order)
    for found, out in zip(in_order, by_row, strict=True):
        out[:] = found[-1]
        out[early] = found[:-1]
    return Estimate(value, *by_row)
