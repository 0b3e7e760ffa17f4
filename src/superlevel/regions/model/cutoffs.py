"""Finds where a band's edge crosses the threshold along one covariate."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from superlevel.regions.model.domain import Domain

_SCAN = 4097
_CELLS_PER_PASS = 64
_HALVINGS = 80


class Stretches(NamedTuple):
    """Closed intervals of covariate `along`, or single points if that is None."""

    along: int | None
    starts: np.ndarray  # (columns, stretches), encoded
    ends: np.ndarray


def find_stretches(domain: Domain, margin: Callable[[np.ndarray], np.ndarray]) -> Stretches:
    """Return where margin ≥ 0, in a domain with at most one continuous covariate."""
    cells = domain.cells()
    if not domain.continuous:
        chosen = cells[:, margin(cells) >= 0]
        return Stretches(None, chosen, chosen[0])
    (along,) = domain.continuous
    grid = np.linspace(domain.axes[along].low, domain.axes[along].high, _SCAN)
    parts = [
        _scan(cells[:, first : first + _CELLS_PER_PASS], along, grid, margin)
        for first in range(0, cells.shape[1], _CELLS_PER_PASS)
    ]
    return Stretches(along, np.hstack([p[0] for p in parts]), np.hstack([p[1] for p in parts]))


def _scan(
    cells: np.ndarray, along: int, grid: np.ndarray, margin: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    def margin_at(cell: np.ndarray, x: np.ndarray) -> np.ndarray:
        points = cells[:, cell.ravel()]
        points[along] = x.ravel()
        return margin(points).reshape(x.shape)

    owner, x = np.meshgrid(np.arange(cells.shape[1]), grid, indexing="ij")
    height = margin_at(owner, x)

    # A stretch or a gap narrower than the grid hides at a turning point, so move onto those.
    with np.errstate(invalid="ignore"):
        rise = np.diff(height)
        cell, node = np.nonzero(rise[:, :-1] * rise[:, 1:] < 0)
    left, right, sign = grid[node], grid[node + 2], np.sign(rise[cell, node])
    for _ in range(_HALVINGS if len(cell) else 0):
        first, second = (2 * left + right) / 3, (left + 2 * right) / 3
        later = sign * margin_at(cell, first) < sign * margin_at(cell, second)
        left, right = np.where(later, first, left), np.where(later, right, second)
    turned = margin_at(cell, left)
    better = sign * turned > sign * height[cell, node + 1]
    x[cell[better], node[better] + 1] = left[better]
    height[cell[better], node[better] + 1] = turned[better]

    def last_inside(cell: np.ndarray, node: np.ndarray, outward: int) -> np.ndarray:
        inner, outer = x[cell, node], x[cell, np.clip(node + outward, 0, len(grid) - 1)]
        for _ in range(_HALVINGS):
            middle = inner + (outer - inner) / 2
            if ((middle == inner) | (middle == outer)).all():
                break
            inside = margin_at(cell, middle) >= 0
            inner, outer = np.where(inside, middle, inner), np.where(inside, outer, middle)
        return inner

    change = np.diff((height >= 0).astype(int), prepend=0, append=0)
    cell, first = np.nonzero(change == 1)
    starts = cells[:, cell]
    starts[along] = last_inside(cell, first, -1)
    return starts, last_inside(cell, np.nonzero(change == -1)[1] - 1, 1)
