"""Distances between mid-ranks, and the signs in X that they would serve better."""

import math

import numpy as np

from superlevel.drivers.product_order import Points

_BEYOND_NORMAL = 1.5  # standard deviations past the furthest that normal values would reach


class Ranks:
    """The mid-ranks of some rows, extended to other points so that dominance is kept."""

    def __init__(self, rows: Points) -> None:
        self._tables = []
        ranked = np.empty_like(rows.values)
        for column, out in zip(rows.values, ranked, strict=True):
            values, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
            ranks = np.cumsum(counts) - (counts - 1) / 2
            self._tables.append((values, ranks))
            out[:] = ranks[codes]
        self.rows = rows._replace(values=ranked)

    def place(self, points: Points) -> Points:
        placed = np.empty_like(points.values)
        for (values, ranks), column, out in zip(self._tables, points.values, placed, strict=True):
            out[:] = np.interp(column, values, ranks, ranks[0] - 0.5, ranks[-1] + 0.5)
            # Rounding must not carry a point onto the rank of a row beside it.
            fences = np.concatenate([[-np.inf], ranks, [np.inf]])
            below = fences[np.searchsorted(values, column)]
            above = fences[np.searchsorted(values, column, "right") + 1]
            np.clip(out, np.nextafter(below, np.inf), np.nextafter(above, -np.inf), out=out)
        return points._replace(values=placed)


def far_flung(columns: np.ndarray) -> list[int]:
    """List the columns with values so far out that the rest are crowded together."""
    centred = columns - columns.mean(axis=1, keepdims=True)
    sizes = np.abs(centred).max(axis=1, keepdims=True)
    centred /= np.maximum(sizes, 1e-300)
    reach = math.sqrt(2 * math.log(columns.shape[1])) + _BEYOND_NORMAL
    flung = np.flatnonzero((centred**2).mean(axis=1) * reach**2 < 1).tolist()
    # A rare flag is far out too, but its ranks would be no better.
    return [
        j for j in flung if np.isin(columns[j], [columns[j].min(), columns[j].max()]).mean() < 1
    ]
