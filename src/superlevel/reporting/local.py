"""Estimates the claimed quantity over some of the rows, from totals that add up."""

from typing import NamedTuple

import numpy as np

from superlevel.regions.model.links import LINKS
from superlevel.results.findings import Findings

_LEAST_PER_ARM = 10


class Local(NamedTuple):
    """On the scale of the link for a ratio. NaN where the rows say too little."""

    estimate: np.ndarray
    error: np.ndarray


def is_ratio(found: Findings) -> bool:
    return "ratio" in str(found.settings.get("measure"))


def row_terms(found: Findings, rows: np.ndarray) -> np.ndarray:
    """Return, with a column per row, the numbers whose totals `from_totals` takes."""
    sample = found.rows
    if sample.working is None:
        y = sample.response.values[rows] - found.tau  # so that squares lose no digits
        return np.array([np.ones(len(y)), y, y * y])
    seen, (expected, effects, link) = sample.response.observed, sample.working
    assert seen is not None
    assert seen.arms is not None
    y, mean = (seen.values if seen.events is None else 1.0 * seen.events)[rows], expected[rows]
    if link == "identity":
        y, mean = y - mean, 0 * mean
    terms = np.array([np.ones(len(y)), y, mean, y * y, y * mean, mean * mean, effects[rows]])
    treated = seen.arms.is_treated[rows]
    return np.vstack([terms * treated, terms * ~treated])


def from_totals(found: Findings, totals: np.ndarray) -> Local:
    sample = found.rows
    with np.errstate(all="ignore"):
        if sample.working is None:
            count, total, squares = totals
            variance = np.maximum(squares - total**2 / count, 0) / (count - 1)
            return Local(found.tau + total / count, np.sqrt(variance / count))
        # The fitted contrast, moved by as much as each arm departs from the model.
        by_arm = totals.reshape(2, -1, totals.shape[1]).transpose(1, 0, 2)
        counts, effects = by_arm[0], by_arm[-1]
        of_events = not str(found.settings["measure"]).endswith("means")
        shifts, variances = _departures(by_arm[:-1], sample.working.link, 0.5 * of_events)
        estimate = effects.sum(axis=0) / counts.sum(axis=0) + shifts[0] - shifts[1]
        enough = counts.min(axis=0) >= _LEAST_PER_ARM
        return Local(np.where(enough, estimate, np.nan), np.sqrt(variances.sum(axis=0)))


def _departures(totals: np.ndarray, link: str, half: float) -> tuple[np.ndarray, np.ndarray]:
    """Compare outcomes with the model's means, on the scale of the link; also give the variance.

    Adding `half` an event keeps a group with none finite.
    """
    count, seen, expected, squares, products, expected_squares = totals
    if link == "identity":
        return seen / count, (squares - seen**2 / count + half) / (count - 1) / count
    if link == "log":
        ratio = (seen + half) / (expected + half)
        spread = squares - 2 * ratio * products + ratio**2 * expected_squares
        return np.log(ratio), (spread * count / (count - 1) + half) / (seen + half) ** 2
    forward, (share, fitted) = LINKS[link].forward, (totals[1:3] + half) / (count + 2 * half)
    variance = share * (1 - share)
    slope = (forward(share + 1e-6 * variance) - forward(share)) / (1e-6 * variance)
    return forward(share) - forward(fitted), slope**2 * variance / count
