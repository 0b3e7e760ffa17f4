"""Learns the default score: a ridge regression on ranks, rounded to a table of points."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from superlevel.basics.wording import roundest
from superlevel.inputs.covariates import Column, Covariates
from superlevel.regions.points_table import PointsTable, tidy_steps

# Chosen by simulation, in benchmarks/test_score.py.
BINS = 8
MOST_POINTS = 10  # for the covariate that matters most
PENALTY = 10.0  # in rows: as if that many more had shown no effect of each covariate

_RANK_SCALE = 12**0.5  # gives the ranks of a continuous covariate variance 1
_LEVEL_SCALE = 1.5**0.5  # penalises two levels as it does a column of 0 and 1
_GAP_SCALE = 3**0.5  # and likewise the mark of a missing value


class _Binned(NamedTuple):
    """A covariate in steps, and the features that stand for each step."""

    cuts: np.ndarray
    bins: np.ndarray  # per row
    features: np.ndarray  # (bins, features); any last bin beyond the cuts is for missing values


def learn_points(rows: Covariates, y: np.ndarray, signs: tuple[int, ...]) -> PointsTable:
    """Signs of 1 and -1 make a covariate's points rise or fall; 0 leaves them free.

    A covariate with gaps gets points for a missing value, even if none of these rows has one.
    """
    pairs = zip(rows.schema.columns, rows.values, strict=True)
    binned = [_bin(column, values, column.name in rows.schema.gaps) for column, values in pairs]
    widths = [each.features.shape[1] for each in binned]
    design = np.hstack([each.features[each.bins] for each in binned])
    bound = np.zeros(sum(widths), dtype=int)
    bound[np.cumsum(widths) - widths] = signs  # of each covariate's first feature
    slopes = _ridge(design - design.mean(axis=0), y - y.mean(), bound)
    shares = [
        each.features @ part
        for each, part in zip(binned, np.split(slopes, np.cumsum(widths)[:-1]), strict=True)
    ]
    unit = max(np.ptp(share) for share in shares) / MOST_POINTS or 1.0
    steps = (
        tidy_steps(each.cuts, np.rint((share - share.min()) / unit).astype(int))
        for each, share in zip(binned, shares, strict=True)
    )
    return PointsTable(rows.schema, tuple(steps))


def _bin(column: Column, values: np.ndarray, has_gaps: bool) -> _Binned:
    known = ~np.isnan(values)
    if column.levels is None:
        cuts = _round_cuts(np.sort(values[known])) if known.any() else np.empty(0)
    else:
        cuts = np.arange(1.0, len(column.levels))
    bins = np.where(known, np.searchsorted(cuts, values, "right"), len(cuts) + 1)
    if not column.ordered:
        return _Binned(cuts, bins, _LEVEL_SCALE * np.eye(len(cuts) + 1 + has_gaps))
    counts = np.bincount(bins[known], minlength=len(cuts) + 1)
    ranks = (np.cumsum(counts) - counts / 2) / counts.sum() if known.any() else counts + 0.5
    features = _RANK_SCALE * ranks[:, None]
    if has_gaps:  # which take the middle rank, and a feature of their own
        features = np.vstack([np.pad(features, ((0, 0), (0, 1))), [_RANK_SCALE / 2, _GAP_SCALE]])
    return _Binned(cuts, bins, features)


def round_cut(low: float, high: float) -> float:
    """Return a round number above `low`, and at most `high`."""
    whole = low.is_integer() and high.is_integer()
    above = math.nextafter(low, high)
    return roundest(min(max(low + 1, above), high) if whole else above, high)


def _round_cuts(ordered: np.ndarray) -> np.ndarray:
    """Cut near each quantile, at a round number that has rows on both sides."""
    n = len(ordered)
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
    return np.array(sorted({round_cut(low, high) for low, high in windows}))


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
