"""Draws a selection: one panel for each slice, with one legend for all."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from superlevel.errors import InputError
from superlevel.inputs.covariates import Column, Covariates, Schema
from superlevel.regions.orthants import OrthantRegion
from superlevel.regions.score import ScoreRegion
from superlevel.reporting.plots.painter import Painter, literal
from superlevel.reporting.plots.panels import arrange
from superlevel.results.findings import Findings


def plot(
    found: Findings,
    x: str | None,
    y: str | None,
    at: Mapping[str, Any],
    ax: Any,
    new_figure: Any = None,
) -> Any:
    """Draw on `ax`, or else on a figure from `new_figure`, which is by default pyplot's."""
    if isinstance(found.regions[0], ScoreRegion) and x in (None, "score") and y is None and not at:
        found, x = _along_the_score(found), None
    layout = arrange(found, x, y, at)
    axes = _new_axes(len(layout.panels), new_figure) if ax is None else np.ravel(ax)
    if len(axes) != len(layout.panels):
        raise InputError(
            f"This plot has {len(layout.panels)} panels, and ax has {len(axes)}. "
            "Pass one for each panel, or choose panels with at."
        )
    painter = Painter(found, layout)
    for each, panel in zip(axes, layout.panels, strict=True):
        painter.draw(each, panel)
    painter.fit_heights(axes)
    if ax is None:
        _finish(axes, found, painter)
    else:
        axes[0].legend(handles=painter.legend(), fontsize="small")
    return axes[0] if len(axes) == 1 else axes


def figure_of(members: Sequence[Findings]) -> Figure:
    """Draw without pyplot, which would open a window or keep the figure."""
    return np.ravel(plot(members[0], None, None, {}, None, Figure))[0].figure


def _along_the_score(found: Findings) -> Findings:
    """Make the score the only covariate."""
    schema, sample, first = Schema((Column("score"),), True), found.sample, found.regions[0]
    assert isinstance(first, ScoreRegion)

    def line(region: Any) -> OrthantRegion:
        corners = np.array([[] if region.cutoff is None else [region.cutoff]], dtype=float)
        return OrthantRegion(schema, (region.sign,), corners, region.complement)

    if sample is not None:
        scores = first.scorer(sample.covariates.values)
        sample = sample._replace(covariates=Covariates(schema, scores[None]))
    lower, upper = (region and line(region) for region in (found.lower, found.upper))
    return replace(found, lower=lower, upper=upper, sample=sample)


def _columns(panels: int) -> int:
    return panels if panels <= 3 else 2 if panels == 4 else 3 if panels in (5, 6, 9) else 4


def _new_axes(panels: int, new_figure: Any) -> np.ndarray:
    if new_figure is None:
        from matplotlib.pyplot import figure as new_figure

    columns = _columns(panels)
    rows = math.ceil(panels / columns)
    size = (7, 5) if panels == 1 else (1 + 3.4 * columns, 1.5 + 2.8 * rows)
    figure = new_figure(figsize=size, layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for spare in grid.flat[panels:]:
        spare.remove()
    return grid.ravel()[:panels]


def _finish(axes: np.ndarray, found: Findings, painter: Painter) -> None:
    figure, columns = axes[0].figure, _columns(len(axes))
    for k, ax in enumerate(axes):
        lowest = k + columns >= len(axes)
        ax.tick_params(labelbottom=lowest)
        ax.xaxis.label.set_visible(lowest)
        ax.yaxis.label.set_visible(k % columns == 0)
        ax.spines[["top", "right"]].set_visible(False)
    width = int(12 * figure.get_figwidth())
    lines = [literal(text, width) for text in (found.claim, " ".join(painter.remarks)) if text]
    figure.suptitle("\n".join(lines), fontsize=10)
    handles = painter.legend()
    across = math.ceil(len(handles) / math.ceil(len(handles) / (5 if columns > 2 else 3)))
    figure.legend(handles=handles, loc="outside lower center", ncols=across, frameon=False)
