"""The outline of what a region decides, along one covariate or in a plane of two.

A lower set decides the points inside it, and an upper set those outside it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from superlevel.regions.band import BandRegion
from superlevel.regions.boxes import BoxRegion
from superlevel.regions.model.precision import as_read
from superlevel.regions.orthants import OrthantRegion
from superlevel.regions.score import ScoreRegion
from superlevel.reporting.plots.panels import Layout

TINT = 0.16
_LINE_POINTS, _PLANE_POINTS = 4001, 241
_Intervals = list[tuple[float, float]]


def spread(point: np.ndarray, axes: tuple[int, ...], *coordinates: np.ndarray) -> np.ndarray:
    """Return copies of a point, as encoded rows, that take the given values on the axes."""
    values = np.repeat(point[:, None], coordinates[0].size, axis=1)
    values[list(axes)] = [along.ravel() for along in coordinates]
    return values


def _depth(band: BandRegion, values: np.ndarray) -> np.ndarray:
    """Return a smooth measure that is positive where the band decides, and NaN off its domain."""
    margin = band.margin(values)
    margin[~(band.domain.holds(values) & np.isfinite(margin))] = np.nan
    return -margin if band.upper else margin


def _grid(band: BandRegion, layout: Layout, j: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return where to draw and where to evaluate. An isolated value gets a narrow strip."""
    axis = as_read(band.domain, band.decimals).axes[j]
    if axis.values is None and axis.low < axis.high:
        return (layout.scales[layout.axes.index(j)].between(axis.low, axis.high, size),) * 2
    values = np.array(axis.values or [axis.low])
    span = np.ptp(layout.limits[layout.axes.index(j)])
    stepped = layout.schema.columns[j].levels or axis != band.domain.axes[j]
    half = 0.5 if stepped else np.diff(values).min(initial=span / 20) / 3
    drawn = values[:, None] + [-half, half, half]
    return drawn.ravel(), (values[:, None] + [0, 0, np.nan]).ravel()


def _open_corners(region: OrthantRegion, layout: Layout, point: np.ndarray) -> np.ndarray:
    """Return the corners whose orthants meet this panel, on the axes only."""
    signs, gaps = np.array(region.signs)[:, None], point[:, None] - region.corners
    met = np.where(signs == 0, gaps == 0, signs * gaps >= 0)
    met[list(layout.axes)] = True
    corners = region.corners[:, met.all(axis=0)]
    # A level takes up the unit around its position, so its cut-off is half a unit earlier.
    levelled = np.array([column.levels is not None for column in layout.schema.columns])
    return (corners - 0.5 * signs * levelled[:, None])[list(layout.axes)]


def _orthant_intervals(region: OrthantRegion, layout: Layout, point: np.ndarray) -> _Intervals:
    (cuts,), sign = _open_corners(region, layout, point), region.signs[layout.axes[0]]
    if sign == 0 or len(cuts) == 0:
        return [(cut - 0.5, cut + 0.5) for cut in np.unique(cuts)]
    return [(cuts.min(), np.inf) if sign > 0 else (-np.inf, cuts.max())]


def _band_intervals(region: BandRegion, layout: Layout, point: np.ndarray) -> _Intervals:
    drawn, evaluated = _grid(region, layout, layout.axes[0], _LINE_POINTS)
    decided = _depth(region, spread(point, layout.axes, evaluated)) >= 0
    return _runs(drawn, decided)


def _runs(drawn: np.ndarray, decided: np.ndarray) -> _Intervals:
    changes = np.flatnonzero(np.diff(decided, prepend=False, append=False))
    return list(zip(drawn[changes[::2]], drawn[changes[1::2] - 1], strict=True))


def _band_curves(band: BandRegion, layout: Layout, point: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the axis, the fitted mean and the band's two edges, with NaN off the domain."""
    drawn, evaluated = _grid(band, layout, layout.axes[0], _PLANE_POINTS)
    values = spread(point, layout.axes, evaluated)
    return drawn, *np.where(band.domain.holds(values), band.band(values), np.nan)


def _staircase(ax: Any, region: OrthantRegion, layout: Layout, point: np.ndarray, ink: str) -> None:
    signs = np.array([region.signs[j] for j in layout.axes])[:, None]
    x, y = signs * _open_corners(region, layout, point)
    if len(x) == 0:
        return
    order = np.lexsort((y, x))
    x, y = x[order], np.minimum.accumulate(y[order])
    # The outline closes beyond the edge of the panel, where it is not seen.
    limits = signs * np.array(layout.limits)
    far_x, far_y = np.maximum(limits.max(axis=1), [x[-1], y[0]]) + np.ptp(limits, axis=1)
    outline = signs * [[*np.repeat(x, 2), far_x, far_x], [far_y, *np.repeat(y, 2), far_y]]
    ax.fill(*outline, facecolor=(ink, TINT), edgecolor=ink, linewidth=1.2)


def _contour(ax: Any, band: BandRegion, layout: Layout, point: np.ndarray, ink: str) -> None:
    (x, at_x), (y, at_y) = (_grid(band, layout, j, _PLANE_POINTS) for j in layout.axes)
    depth = _depth(band, spread(point, layout.axes, *np.meshgrid(at_x, at_y))).reshape(len(y), -1)
    _fill(ax, x, y, depth, ink)


def _fill(ax: Any, x: np.ndarray, y: np.ndarray, depth: np.ndarray, ink: str) -> None:
    if (depth >= 0).any():
        ax.contourf(x, y, depth, [0, np.inf], colors=[ink], alpha=TINT)
        if (depth < 0).any():
            ax.contour(x, y, depth, [0], colors=[ink], linewidths=1.2)


def _sampled(region: Any, layout: Layout, point: np.ndarray, size: int) -> tuple[Any, ...]:
    """Return a grid for each axis, and where on those the region decides."""
    grids = [
        scale.between(*ends, size) for scale, ends in zip(layout.scales, layout.limits, strict=True)
    ]
    values = spread(point, layout.axes, *np.meshgrid(*grids))
    for j in layout.axes:
        if levels := layout.schema.columns[j].levels:
            values[j] = np.clip(np.rint(values[j]), 0, len(levels) - 1)
    return *grids, (region.holds(values) != region.complement).reshape([size] * len(grids))


def _sampled_intervals(region: Any, layout: Layout, point: np.ndarray) -> _Intervals:
    return _runs(*_sampled(region, layout, point, _LINE_POINTS))


def _sampled_plane(ax: Any, region: Any, layout: Layout, point: np.ndarray, ink: str) -> None:
    x, y, decided = _sampled(region, layout, point, 2 * _PLANE_POINTS)
    _fill(ax, x, y, decided - 0.5, ink)


class Shape(NamedTuple):
    intervals: Callable[..., _Intervals]  # the decided stretches of one axis; ends may be infinite
    fill_plane: Callable[..., None]
    curves: Callable[..., tuple[np.ndarray, ...]] | None = None


SHAPES: dict[type, Shape] = {
    OrthantRegion: Shape(_orthant_intervals, _staircase),
    BandRegion: Shape(_band_intervals, _contour, _band_curves),
    BoxRegion: Shape(_sampled_intervals, _sampled_plane),
    ScoreRegion: Shape(_sampled_intervals, _sampled_plane),
}
