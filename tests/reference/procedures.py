"""From p-values to rejections, for points oriented so that η increases in each coordinate.

`ranked_among`, if given, holds the rows whose mid-ranks measure the forest's distances.
"""

import numpy as np

from tests.reference.ranks import positions

# A p-value this close to its budget, in relative terms, equals it and so rejects.
SLACK = 1e-12


def at_or_below(points, others):
    """Entry (i, j) says whether points[i] ≤ others[j] in every coordinate."""
    return (np.asarray(points)[:, None, :] <= np.asarray(others)[None, :, :]).all(axis=2)


def _strictly_below(points):
    below = at_or_below(points, points)
    return below & ~below.T


def first_rows(points):
    """The first row that holds each distinct point, in row order."""
    first = {}
    for row, point in enumerate(np.asarray(points).tolist()):
        first.setdefault(tuple(point), row)
    return np.array(list(first.values()), dtype=int)


def with_groups(points, weights, groups):
    """Append the columns ξ and −ξ, which make points of different groups incomparable."""
    points = np.asarray(points, dtype=float)
    if groups is None:
        return points, np.asarray(weights, dtype=float)
    xi = np.asarray(groups, dtype=float)
    return np.column_stack([points, xi, -xi]), np.append(weights, [1.0, 1.0])


def minimal_points(points):
    """The distinct points with none strictly below them, in lexicographic order."""
    points = np.asarray(points, dtype=float)
    rows = [row for row in first_rows(points) if not _is_above_another(points[row], points)]
    return points[sorted(rows, key=lambda row: tuple(points[row]))]


def _is_above_another(point, points):
    return ((points <= point).all(axis=1) & (points < point).any(axis=1)).any()


def forest_parents(points, weights, ties, ranked_among=None):
    """The row of each point's parent, the nearest of those strictly above it; −1 for a root."""
    assert ties in ("pool", "index")
    points = np.asarray(points, dtype=float)
    placed = positions(points, ranked_among)
    parents = np.full(len(points), -1)
    for child, is_above in enumerate(_strictly_below(points)):
        above = np.flatnonzero(is_above)
        if len(above):
            distances = ((placed[above] - placed[child]) * weights).max(axis=1)
            nearest = above[distances == distances.min()]
            parents[child] = min(nearest, key=lambda i: i if ties == "index" else tuple(points[i]))
    return parents


def cover_parents(points):
    """For each point, a list of the rows strictly above it with no point strictly between."""
    below = _strictly_below(points)
    covers = below & ~(below @ below)
    return [np.flatnonzero(row).tolist() for row in covers]


def _forest_shares(points, weights, ties, ranked_among):
    parents = forest_parents(points, weights, ties, ranked_among)
    leaves = [node for node in range(len(points)) if node not in parents]
    leaves_under = np.zeros(len(points))
    for node in leaves:
        while node != -1:
            leaves_under[node] += 1
            node = parents[node]

    def shares(rejected):
        candidate = ~rejected & ((parents == -1) | rejected[parents])
        return candidate * leaves_under / np.sum(~rejected[leaves])

    return shares


def _meijer_goeman_shares(points, variant):
    parents = cover_parents(points)
    points_below = _strictly_below(points).sum(axis=0)
    children_first = np.argsort(points_below).tolist()

    def shares(rejected):
        leaves = (points_below == 0) & ~rejected
        weight = leaves.astype(float).tolist()
        for node in children_first:
            unrejected = [parent for parent in parents[node] if not rejected[parent]]
            if not unrejected:
                continue
            ways = len(unrejected) if variant == "mg-all" else len(parents[node])
            share = weight[node] / ways
            for parent in unrejected:
                weight[parent] += share
            weight[node] = share * (ways - len(unrejected))
        return np.array(weight) / leaves.sum()

    return shares


def _holm_shares(rejected):
    return ~rejected / np.sum(~rejected)


def _set_up(points, p, procedure, weights, ties, groups, ranked_among):
    """Return what every procedure needs.

    That is: the hypotheses' p-values; a function from those rejected so far to each one's share of
    α; which hypotheses fall with each one as it is rejected; and which rows are at or above each.
    """
    assert groups is None or ranked_among is None, "with ranks, append the groups' columns first"
    points, weights = with_groups(points, weights, groups)
    p = np.asarray(p, dtype=float)
    below = at_or_below(points, points)
    assert (p[:, None] == p)[below & below.T].all(), "equal points need equal p-values"

    by_row = procedure == "holm" and ties == "index"
    rows = np.arange(len(points)) if by_row else first_rows(points)
    implied = below[np.ix_(rows, rows)]
    if procedure == "iss":
        shares = _forest_shares(points[rows], weights, ties, ranked_among)
    elif procedure in ("mg-all", "mg-any"):
        shares = _meijer_goeman_shares(points[rows], procedure)
    elif procedure == "holm":
        # Holm's divisor ignores the order: rejections spread upwards only once it has stopped.
        shares, implied = _holm_shares, np.eye(len(rows), dtype=bool)
    else:
        raise ValueError(f"unknown procedure {procedure!r}")
    return p[rows], shares, implied, below[rows]


def reject(points, p, alpha, procedure, weights, ties, groups=None, ranked_among=None):
    """Say whether each row is rejected. Rows may repeat a point, with its p-value."""
    p, shares, implied, rows_above = _set_up(
        points, p, procedure, weights, ties, groups, ranked_among
    )
    rejected = np.zeros(len(p), dtype=bool)
    while not rejected.all():
        share = shares(rejected)
        new = (share > 0) & (p <= alpha * share * (1 + SLACK))
        if not new.any():
            break
        rejected |= implied[new].any(axis=0)
    return rows_above[rejected].any(axis=0)


def adjusted(points, p, procedure, weights, ties, groups=None, ranked_among=None):
    """The least α that rejects each row, capped at 1.

    Shares never shrink, so raise α just enough for one more rejection until none is left.
    """
    p, shares, implied, rows_above = _set_up(
        points, p, procedure, weights, ties, groups, ranked_among
    )
    rejected = np.zeros(len(p), dtype=bool)
    least = np.ones(len(points))
    alpha = 0.0
    while not rejected.all():
        share = shares(rejected)
        needed, easiest = min((p[i] / share[i], i) for i in np.flatnonzero(share > 0))
        alpha = max(alpha, needed)
        rejected |= implied[easiest]
        least[rows_above[easiest]] = np.minimum(least[rows_above[easiest]], alpha)
    return least


def split_sequence(points, ordering_p):
    """The rows by increasing p-value, with ties going lexicographically from the top."""
    return sorted(range(len(points)), key=lambda row: (ordering_p[row], tuple(-points[row])))


def reject_in_sequence(points, p, alpha, sequence):
    """Test the rows in turn, stop at the first failure, then add every row above a rejected one."""
    passed = []
    for row in sequence:
        if p[row] > alpha * (1 + SLACK):
            break
        passed.append(row)
    return at_or_below(points[passed], points).any(axis=0)


def adjusted_in_sequence(points, p, sequence):
    """The least α at which `reject_in_sequence` rejects each row."""
    return least_at_or_below(points[sequence], np.maximum.accumulate(p[sequence]), points)


def least_at_or_below(points, levels, others):
    """For each of `others`, the least level among the points at or below it, capped at 1."""
    return np.where(at_or_below(points, others), levels[:, None], 1.0).min(axis=0, initial=1.0)
