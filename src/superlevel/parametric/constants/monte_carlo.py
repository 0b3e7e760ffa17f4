"""The band constant by simulation.

The statistic is R·h(U), with U a uniform direction and R an independent radius of known law.
So only directions are simulated, and P(R·h(U) > c) = E[P(R > c / h(U))] is solved for c.
"""

import math
from typing import Protocol

import numpy as np

from superlevel.basics.terminal import Progress
from superlevel.parametric.constants.closed_form import pointwise, scheffe
from superlevel.parametric.constants.directions import draw_directions
from superlevel.results.findings import CriticalValue

TARGET_ERROR = 0.003
MOST_DRAWS = 2**26

_MOST_DEFAULT_DRAWS = 2**22
_REPLICATES = 16
_LARGEST_PATTERN = 4096
_BINS = 512
_HEIGHTS = np.arange(1, _BINS + 1) / _BINS


class Shape(Protocol):
    """A region, whitened."""

    @property
    def dimension(self) -> int: ...

    @property
    def convex(self) -> bool:
        """Is it one convex cone? Then h is smooth, and fewer directions are likely to do."""

    @property
    def batch(self) -> int:
        """How many directions `heights` can take and still return within a moment."""

    def heights(self, directions: np.ndarray) -> np.ndarray:
        """Return h(U), the largest cosine between U and the region or else 0, per row U."""


def simulate_constant(
    shape: Shape, alpha: float, two_sided: bool, df: float | None, draws: int | None, seed: int
) -> CriticalValue:
    """Use about `draws` directions or, by default, as many as the target error needs."""
    generator = np.random.default_rng(seed)
    planned = draws or (1024 if shape.convex else 2048)
    while True:
        tallies, used = _tally(shape, two_sided, planned, generator)
        found = _solve(tallies, shape.dimension, alpha, two_sided, df)
        # The error is itself estimated, so stop only once it is well within the target.
        if draws or found.standard_error <= 0.8 * TARGET_ERROR or used >= _MOST_DEFAULT_DRAWS:
            return found
        # Even patterns gain faster than the square root of their size, until they stop growing.
        power = 1.6 if used < 2 * _REPLICATES * _LARGEST_PATTERN else 2
        growth = (found.standard_error / (0.7 * TARGET_ERROR)) ** power
        planned = min(math.ceil(used * growth), _MOST_DEFAULT_DRAWS)


def _tally(
    shape: Shape, two_sided: bool, draws: int, generator: np.random.Generator
) -> tuple[np.ndarray, int]:
    """Return each replicate's distribution of h over `_HEIGHTS`, and the directions used."""
    pairs = math.ceil(draws / 2)
    count = min(1 << (math.ceil(pairs / _REPLICATES) - 1).bit_length(), _LARGEST_PATTERN)
    replicates = max(math.ceil(pairs / count), _REPLICATES)
    together = max(min(shape.batch, 2**16) // (2 * count), 1)
    used, done, tallies = 2 * count * replicates, 0, []
    with Progress("Band constant", used, " draws") as progress:
        for first in range(0, replicates, together):
            half = draw_directions(
                generator, min(together, replicates - first), count, shape.dimension
            )
            directions = np.concatenate([half, -half], axis=1).reshape(-1, shape.dimension)
            heights = np.empty(len(directions))
            for start in range(0, len(directions), shape.batch):
                part = slice(start, start + shape.batch)
                heights[part] = shape.heights(directions[part])
                done += len(heights[part])
                progress.show(done)
            paired = heights.reshape(len(half), 2, count)
            tallies.append(_bin(paired.max(axis=1) if two_sided else paired.reshape(len(half), -1)))
    return np.concatenate(tallies), used


def _bin(heights: np.ndarray) -> np.ndarray:
    """Share each height between its two neighbours on the grid, which keeps the mean."""
    replicates, count = heights.shape
    position = np.minimum(heights, 1.0) * _BINS
    below = np.minimum(position.astype(np.intp), _BINS - 1)
    share = (position - below).ravel()
    index = (below + np.arange(replicates)[:, None] * (_BINS + 1)).ravel()
    size = replicates * (_BINS + 1)
    tally = np.bincount(index, 1 - share, size) + np.bincount(index + 1, share, size)
    return tally.reshape(replicates, -1)[:, 1:] / count  # a height of 0 never exceeds c


def _radius_law(
    radius: np.ndarray, dimension: int, df: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return P(R > r), and r times the density of R; R² is χ²_p, or p·F(p, df)."""
    from scipy import special

    half, square = dimension / 2, radius * radius
    if df is None:
        log_density = half * np.log(square / 2) - square / 2 - math.lgamma(half)
        return special.chdtrc(dimension, square), 2 * np.exp(log_density)
    log_density = (
        half * np.log(square / df)
        - (half + df / 2) * np.log1p(square / df)
        - special.betaln(half, df / 2)
    )
    return special.fdtrc(dimension, df, square / dimension), 2 * np.exp(log_density)


def _solve(
    tallies: np.ndarray, dimension: int, alpha: float, two_sided: bool, df: float | None
) -> CriticalValue:
    """Run Newton's method on the log of the miss probability, within a shrinking bracket."""
    pooled = tallies.mean(axis=0)
    filled = np.flatnonzero(pooled)
    pooled, inverse_heights = pooled[filled], 1 / _HEIGHTS[filled]
    low, high = pointwise(alpha, two_sided, df), scheffe(alpha, dimension, df)
    least, most = low, max(low, high)
    c = (low + 3 * most) / 4
    for _ in range(100):
        tail, density = _radius_law(c * inverse_heights, dimension, df)
        miss, slope = float(pooled @ tail), float(pooled @ density) / c
        low, high = (c, high) if miss > alpha else (low, c)
        step = math.log(miss / alpha) * miss / slope if miss > 0 and slope > 0 else math.inf
        if abs(step) < 1e-4:  # what is left after this step is of the order of its square
            c += step
            break
        if high - low < 1e-7:
            break
        c = c + step if low < c + step < high else (low + high) / 2
    spread = float(np.std(tallies[:, filled] @ tail, ddof=1)) / math.sqrt(len(tallies))
    return CriticalValue(min(max(c, least), most), spread / slope if slope > 0 else 0.0)
