"""The outline of what a region decides, along one covariate or in a plane of two.

A lower set decides the points inside it, and an upper set those outside it.
"""

from typing import Any

import numpy as np

from superlevel.results.band import BandRegion
from superlevel.results.orthants import OrthantRegion
from superlevel.results.plots.panels import Layout

_LINE_POINTS, _PLANE_POINTS = 4001, 241


def spread(point: np.ndarray, axes: tuple[int, ...], *coordinates: np.ndarray) -> np.ndarray:
    """Return copies of a point, as encoded rows, that take the given values on the axes."""
    values = np.repeat(point[:, None], coordinates[0].size, axis=1)
    values[list(axes)] = [along.ravel() for along in coordinates]
    return values


def _depth(band: BandRegion, values: np.ndarray) -> np.ndarray:
    """Return a smooth measure that is positive where the band decides, and NaN off its domain."""
    margin = band._margin(values)
    margin[~(band._domain.holds(values) & np.isfinite(margin))] = np.nan
    return -margin if band._upper else margin


def _grid(band: BandRegion, layout: Layout, j: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return where to draw and where to evaluate. An isolated value gets a narrow strip."""
    axis = band._domain.axes[j]
    if axis.values is None and axis.low < axis.high:
        return (np.linspace(axis.low, axis.high, size),) * 2
    values = np.array(axis.values or [axis.low])
    span = np.ptp(layout.limits[layout.axes.index(j)])
    half = 0.5 if layout.schema.columns[j].levels else np.diff(values).min(initial=span / 20) / 3
    drawn = values[:, None] + [-half, half, half]
    return drawn.ravel(), (values[:, None] + [0, 0, np.nan]).ravel()


def _open_corners(region: OrthantRegion, layout: Layout, point: np.ndarray) -> np.ndarray:
    """Return the corners whose orthants meet this panel, on the axes only."""
    signs, gaps = np.array(region._signs)[:, None], point[:, None] - region._corners
    met = np.where(signs == 0, gaps == 0, signs * gaps >= 0)
    met[list(layout.axes)] = True
    corners = region._corners[:, met.all(axis=0)]
    # A level takes up the unit around its position, so its cut-off is half a unit earlier.
    levelled = np.array([column.levels is not None for column in layout.schema.columns])
    return (corners - 0.5 * signs * levelled[:, None])[list(layout.axes)]


def intervals(region: Any, layout: Layout, point: np.ndarray) -> list[tuple[float, float]]:
    """Return the decided stretches of the only axis. An end may be infinite."""
    (j,) = layout.axes
    if isinstance(region, OrthantRegion):
        (cuts,), sign = _open_corners(region, layout, point), region._signs[j]
        if sign == 0 or len(cuts) == 0:
            return [(cut - 0.5, cut + 0.5) for cut in np.unique(cuts)]
        return [(cuts.min(), np.inf) if sign > 0 else (-np.inf, cuts.max())]
    drawn, evaluated = _grid(region, layout, j, _LINE_POINTS)
    decided = _depth(region, spread(point, layout.axes, evaluated)) >= 0
    changes = np.flatnonzero(np.diff(decided, prepend=False, append=False))
    return list(zip(drawn[changes[::2]], drawn[changes[1::2] - 1], strict=True))


def band_curves(band: BandRegion, layout: Layout, point: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the axis, the fitted mean and the band's two edges, with NaN off the domain."""
    drawn, evaluated = _grid(band, layout, layout.axes[0], _PLANE_POINTS)
    values = spread(point, layout.axes, evaluated)
    return drawn, *np.where(band._domain.holds(values), band._band(values), np.nan)


def staircase(region: OrthantRegion, layout: Layout, point: np.ndarray) -> np.ndarray:
    """Return the closed outline, (2, vertices), of the orthants in a plane."""
    signs = np.array([region._signs[j] for j in layout.axes])[:, None]
    x, y = signs * _open_corners(region, layout, point)
    if len(x) == 0:
        return np.empty((2, 0))
    order = np.lexsort((y, x))
    x, y = x[order], np.minimum.accumulate(y[order])
    # The outline closes beyond the edge of the panel, where it is not seen.
    limits = signs * np.array(layout.limits)
    far_x, far_y = np.maximum(limits.max(axis=1), [x[-1], y[0]]) + np.ptp(limits, axis=1)
    return signs * [[*np.repeat(x, 2), far_x, far_x], [far_y, *np.repeat(y, 2), far_y]]


def surface(band: BandRegion, layout: Layout, point: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return a grid of a plane, and values whose zero contour bounds what the band decides."""
    (x, at_x), (y, at_y) = (_grid(band, layout, j, _PLANE_POINTS) for j in layout.axes)
    depth = _depth(band, spread(point, layout.axes, *np.meshgrid(at_x, at_y)))
    return x, y, depth.reshape(len(y), len(x))
