"""Learns the default score: a ridge regression on ranks, rounded to a table of points."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from superlevel.basics.wording import roundest
from superlevel.inputs.covariates import Column, Covariates
from superlevel.regions.points_table import PointsTable, Steps

# Chosen by simulation, in benchmarks/test_score.py.
BINS = 8
MOST_POINTS = 10  # for the covariate that matters most
PENALTY = 10.0  # in rows: as if that many more had shown no effect of each covariate

_RANK_SCALE = 12**0.5  # gives the ranks of a continuous covariate variance 1
_LEVEL_SCALE = 1.5**0.5  # penalises two levels as it does a column of 0 and 1


class _Binned(NamedTuple):
    """A covariate in steps, and the features that stand for each step."""

    cuts: np.ndarray
    bins: np.ndarray  # per row
    features: np.ndarray  # (bins, features)


def learn_points(rows: Covariates, y: np.ndarray, signs: tuple[int, ...]) -> PointsTable:
    """Signs of 1 and -1 make a covariate's points rise or fall; 0 leaves them free."""
    binned = [_bin(*pair) for pair in zip(rows.schema.columns, rows.values, strict=True)]
    widths = [each.features.shape[1] for each in binned]
    design = np.hstack([each.features[each.bins] for each in binned])
    slopes = _ridge(design - design.mean(axis=0), y - y.mean(), np.repeat(signs, widths))
    shares = [
        each.features @ part
        for each, part in zip(binned, np.split(slopes, np.cumsum(widths)[:-1]), strict=True)
    ]
    unit = max(np.ptp(share) for share in shares) / MOST_POINTS or 1.0
    steps = []
    for each, share in zip(binned, shares, strict=True):
        points = np.rint((share - share.min()) / unit).astype(int)
        changes = np.diff(points) != 0
        kept = points[np.append(True, changes)]
        steps.append(Steps(tuple(each.cuts[changes].tolist()), tuple(kept.tolist())))
    return PointsTable(rows.schema, tuple(steps))


def _bin(column: Column, values: np.ndarray) -> _Binned:
    if column.levels is None:
        cuts = _round_cuts(np.sort(values))
    else:
        cuts = np.arange(1.0, len(column.levels))
    bins = np.searchsorted(cuts, values, "right")
    if column.levels is not None and not column.ordered:
        return _Binned(cuts, bins, _LEVEL_SCALE * np.eye(len(column.levels)))
    counts = np.bincount(bins, minlength=len(cuts) + 1)
    ranks = (np.cumsum(counts) - counts / 2) / len(values)
    return _Binned(cuts, bins, _RANK_SCALE * ranks[:, None])


def _round_cuts(ordered: np.ndarray) -> np.ndarray:
    """Cut near each quantile, at a round number that has rows on both sides."""
    n, cuts = len(ordered), set()
    distinct = ordered[np.append(True, ordered[1:] > ordered[:-1])]
    if len(distinct) <= BINS:
        windows = list(pairwise(distinct))
    else:
        ends = ordered[((np.arange(1, BINS)[:, None] + [-0.25, 0.25]) * n / BINS).astype(int)]
        # A window within a run of equal values moves to the gap above it, or at the top, below.
        after = np.minimum(np.searchsorted(distinct, ends[:, 0], "right"), len(distinct) - 1)
        windows = list(
            zip(distinct[after - 1], np.maximum(ends[:, 1], distinct[after]), strict=True)
        )
    for low, high in windows:
        whole = low.is_integer() and high.is_integer()
        cuts.add(roundest(min(low + 1, high) if whole else np.nextafter(low, high), high))
    return np.array(sorted(cuts))


def _ridge(design: np.ndarray, y: np.ndarray, signs: np.ndarray) -> np.ndarray:
    gram = design.T @ design + PENALTY * np.eye(len(signs))
    # Rounding must not make a score of a constant outcome.
    moments = y @ design / np.abs(y).max() if np.ptp(y) else np.zeros(len(signs))
    slopes = np.linalg.solve(gram, moments)
    if (slopes * signs >= 0).all():
        return slopes
    from scipy.optimize import lsq_linear

    root = np.linalg.cholesky(gram)
    bounds = np.where(signs > 0, 0, -np.inf), np.where(signs < 0, 0, np.inf)
    return lsq_linear(root.T, np.linalg.solve(root, moments), bounds, method="bvls").x.clip(*bounds)
