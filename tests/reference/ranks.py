"""The coordinates in which `scale="rank"` measures distances."""

import numpy as np


def mid_rank(value, column):
    """The mean of the ranks, from 1, that the rows holding this value share."""
    return np.sum(column < value) + (np.sum(column == value) + 1) / 2


def positions(points, ranked_among):
    """Each point's mid-ranks among the rows of `ranked_among`; the point itself if that is None.

    Ranks are linear between the rows' distinct values, and held half a rank outside beyond them.
    Distinct points can therefore share a position, so positions must never decide dominance.
    """
    points = np.asarray(points, dtype=float)
    if ranked_among is None:
        return points
    placed = np.empty_like(points)
    for j, column in enumerate(np.asarray(ranked_among, dtype=float).T):
        values = np.unique(column)
        ranks = [mid_rank(value, column) for value in values]
        placed[..., j] = np.interp(points[..., j], values, ranks, ranks[0] - 0.5, ranks[-1] + 0.5)
    return placed
