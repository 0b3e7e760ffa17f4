"""The score that needs no split: every candidate is written out, and each is weighed alone.

A column is an array of numbers, with NaN where it is missing. Its kind is +1 or −1 for a stated
direction, 0 for a free one, or "levels" for a category.
"""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import combinations, product

import numpy as np

from tests.reference.ranks import mid_rank


def fifths(column):
    """0 to 4 points, by the fifth in which the mid-rank lies; a missing value takes the middle."""
    known = column[~np.isnan(column)]
    return np.array(
        [2 if np.isnan(v) else int(5 * (mid_rank(v, known) - 0.5) // len(known)) for v in column]
    )


def terms(columns, kinds):
    """Yield the points of each term, and the signs that it may take."""
    for column, kind in zip(columns, kinds, strict=True):
        gaps = np.isnan(column)
        if kind == "levels":
            levels = [column == level for level in np.unique(column[~gaps])] + [gaps] * bool(
                gaps.any()
            )
            for marks in levels[1:] if len(levels) == 2 else levels:
                yield 4 * marks, (1, -1)
        else:
            yield fifths(column), (kind,) if kind else (1, -1)
            yield 4 * gaps, (1, -1)


def candidates(columns, kinds):
    """Return each candidate's scores and its share of α."""
    varying = [(points, signs) for points, signs in terms(columns, kinds) if np.ptp(points)]
    if not varying:
        return [(np.zeros(len(columns[0])), Fraction(1))]
    shares, left = defaultdict(Fraction), Fraction(1)
    plain_sum = tuple((k, signs[0]) for k, (_, signs) in enumerate(varying) if len(signs) == 1)
    if plain_sum and all(kind in (1, -1) for kind in kinds):
        shares[plain_sum] = left = Fraction(1, 2)
    sizes = [size for size in (1, 2, 3) if size <= len(varying)]
    for size in sizes:
        listed = [
            tuple(zip(subset, weights, strict=True))
            for subset in combinations(range(len(varying)), size)
            for weights in product(
                *([s * w for w in (1, 2) for s in varying[k][1]] for k in subset)
            )
            if math.gcd(*weights) == 1
        ]
        for candidate in listed:
            shares[candidate] += left / len(sizes) / len(listed)
    assert sum(shares.values()) == 1
    return [
        (sum(weight * varying[k][0] for k, weight in candidate), share)
        for candidate, share in shares.items()
    ]


def merit(scores, share, y):
    r = np.corrcoef(scores, y)[0, 1] if np.ptp(scores) and np.ptp(y) else 0.0
    return -np.sign(r) * len(y) / 2 * math.log(max(1 - r**2, 1e-6)) + math.log(share)


def choose(columns, kinds, y):
    """Return the scores and the share of the best candidate, the first of any that tie."""
    listed = candidates(columns, kinds)
    merits = [merit(scores, share, y) for scores, share in listed]
    best = max(merits)
    return next(
        c for c, m in zip(listed, merits, strict=True) if m >= best - 1e-8 * (1 + abs(best))
    )
