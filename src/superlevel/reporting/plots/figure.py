"""Draws a selection: one panel for each slice, with one legend for all."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from superlevel.errors import InputError
from superlevel.findings import Findings
from superlevel.reporting.plots.panels import Layout, Panel, arrange
from superlevel.reporting.plots.shapes import SHAPES, TINT
from superlevel.wording import exact

MOST_POINTS = 4000
_MOST_TICKS = 15
_SEED = 730_419  # not 0 or 1, lest the jitter repeat the draws behind simulated data
_INK = "#222222"


class _Kind(NamedTuple):
    colour: str
    marker: str


# Okabe and Ito's colours stay apart under colour blindness, and the markers do in grey print.
_IN, _OUT, _UNDECIDED = _Kind("#D55E00", "o"), _Kind("#0072B2", "v"), _Kind("#808080", "x")
_NAMES = {
    "lower": {_IN: "Selected", _UNDECIDED: "Not selected"},
    "upper": {_UNDECIDED: "Not ruled out", _OUT: "Ruled out"},
    "two-sided": {_IN: "In", _UNDECIDED: "Undecided", _OUT: "Out"},
}


def plot(found: Findings, x: str | None, y: str | None, at: Mapping[str, Any], ax: Any) -> Any:
    layout = arrange(found, x, y, at)
    axes = _new_axes(len(layout.panels)) if ax is None else np.ravel(ax)
    if len(axes) != len(layout.panels):
        raise InputError(
            f"This plot has {len(layout.panels)} panels, and ax has {len(axes)}. "
            "Pass one for each panel, or choose panels with at."
        )
    painter = _Painter(found, layout)
    for each, panel in zip(axes, layout.panels, strict=True):
        painter.draw(each, panel)
    if ax is None:
        _finish(axes, found, painter)
    else:
        axes[0].legend(handles=painter.legend(), fontsize="small")
    return axes[0] if len(axes) == 1 else axes


def _literal(text: object, width: int = 200) -> str:
    """Wrap a text, and stop matplotlib from reading dollar signs in it as TeX."""
    return textwrap.fill(str(text), width).replace("$", r"\$")


def _columns(panels: int) -> int:
    return panels if panels <= 3 else 2 if panels == 4 else 3 if panels in (5, 6, 9) else 4


def _new_axes(panels: int) -> np.ndarray:
    import matplotlib.pyplot as plt

    columns = _columns(panels)
    rows = math.ceil(panels / columns)
    size = (7, 5) if panels == 1 else (1 + 3.4 * columns, 1.5 + 2.8 * rows)
    _, grid = plt.subplots(
        rows, columns, figsize=size, sharex=True, sharey=True, squeeze=False, layout="constrained"
    )
    for spare in grid.flat[panels:]:
        spare.remove()
    return grid.ravel()[:panels]


def _finish(axes: np.ndarray, found: Findings, painter: "_Painter") -> None:
    figure, columns = axes[0].figure, _columns(len(axes))
    for k, ax in enumerate(axes):
        lowest = k + columns >= len(axes)
        ax.tick_params(labelbottom=lowest)
        ax.xaxis.label.set_visible(lowest)
        ax.yaxis.label.set_visible(k % columns == 0)
        ax.spines[["top", "right"]].set_visible(False)
    width = int(12 * figure.get_figwidth())
    lines = [_literal(text, width) for text in (found.claim, " ".join(painter.remarks)) if text]
    figure.suptitle("\n".join(lines), fontsize=10)
    handles = painter.legend()
    across = len(handles) if len(handles) <= 4 or columns > 2 else math.ceil(len(handles) / 2)
    figure.legend(handles=handles, loc="outside lower center", ncols=across, frameon=False)


class _Painter:
    def __init__(self, found: Findings, layout: Layout) -> None:
        self._found, self._layout, self._sample = found, layout, found._sample
        self._regions = {k: r for k, r in ((_OUT, found.upper), (_IN, found.lower)) if r}
        self._shape = SHAPES[type(found._regions[0])]
        self._lines: dict[str, Any] = {}
        self.remarks = list(layout.remarks)
        if found.lower is not None and not found.n_selected:
            self.remarks.append("No patient was selected.")
        rows = np.concatenate([panel.rows for panel in layout.panels])
        self._shown = np.ones(found.n if self._sample else 0, dtype=bool)
        if len(rows) > MOST_POINTS:
            self._shown[np.random.default_rng(_SEED).permutation(rows)[MOST_POINTS:]] = False
            self.remarks.append(f"Showing a random {MOST_POINTS:,} of {len(rows):,} patients.")
        self._size = float(np.clip(9000 / max(len(rows) / len(layout.panels), 1), 5, 20))

    def legend(self) -> list[Any]:
        handles = [
            Line2D([], [], color=kind.colour, marker=kind.marker, linestyle="", label=name)
            if self._sample
            else Patch(
                facecolor=(kind.colour, TINT * (kind in self._regions)),
                edgecolor=kind.colour,
                label=name,
            )
            for kind, name in _NAMES[self._found.side].items()
        ]
        return [*handles, *self._lines.values()]

    def draw(self, ax: Any, panel: Panel) -> None:
        layout = self._layout
        if len(layout.axes) == 1:
            self._line(ax, panel)
        else:
            for kind, region in self._regions.items():
                self._shape.fill_plane(ax, region, layout, panel.point, kind.colour)
        if self._sample:
            self._patients(ax, panel.rows[self._shown[panel.rows]])
        for name, j, limits in zip("xy", layout.axes, layout.limits, strict=False):
            column = layout.schema.columns[j]
            ax.set(**{f"{name}label": _literal(column.name), f"{name}lim": limits})
            if column.levels is not None:
                ticks = range(0, len(column.levels), math.ceil(len(column.levels) / _MOST_TICKS))
                labels = [_literal(column.levels[k], 14) for k in ticks]
                turn = 90 if name == "x" and sum(map(len, labels)) > 40 else 0
                getattr(ax, f"set_{name}ticks")(ticks, labels, rotation=turn)
            elif self._has_no_scale():
                getattr(ax, f"set_{name}ticks")([])
        ax.set_title(_literal(panel.title, 40), fontsize=10)

    def _has_no_scale(self) -> bool:
        """A loaded selection with no rule mentions no value of any covariate."""
        return not self._sample and not any(len(r._landmarks()[0]) for r in self._found._regions)

    def _line(self, ax: Any, panel: Panel) -> None:
        """One covariate across, and the response up."""
        found, layout = self._found, self._layout
        (low, high), j = layout.limits[0], layout.axes[0]
        for kind, region in self._regions.items():
            for ends in self._shape.intervals(region, layout, panel.point):
                ax.axvspan(*np.clip(ends, low, high), color=kind.colour, alpha=TINT, linewidth=0)
                for end in ends:
                    if low < end < high:
                        ax.axvline(end, color=kind.colour, linewidth=1.2)
        tau = f"τ = {exact(found.tau)}"
        self._lines["tau"] = ax.axhline(found.tau, color=_INK, linestyle="--", lw=1, label=tau)
        if curves := self._shape.curves:
            along, mean, lower, upper = curves(found._regions[0], layout, panel.point)
            # A one-sided selection vouches for one edge only.
            if found.side != "two-sided":
                bounded_below = (found.side == "lower") == (found.target == "above")
                lower, upper = (lower, mean) if bounded_below else (mean, upper)
            (self._lines["fit"],) = ax.plot(along, mean, color=_INK, label="Fitted mean", zorder=4)
            label = "Band" if found.side == "two-sided" else "One-sided band"
            self._lines["band"] = ax.fill_between(
                along, lower, upper, color=_INK, alpha=0.22, linewidth=0, label=label, zorder=3
            )
        if self._sample is None:
            ax.set_ylabel("Response")
            if not curves:
                ax.set_yticks([found.tau])
            return
        response = self._sample.response
        ax.set_ylabel(
            _literal("Pseudo-outcome" if response.effect else response.name or "Response", 40)
        )
        two_valued = response.effect.binary_outcome if response.effect else response.is_binary
        if two_valued and len(panel.rows):
            self._local_means(ax, self._sample.covariates.values[j], response.values, panel.rows)

    def _local_means(self, ax: Any, x: np.ndarray, y: np.ndarray, rows: np.ndarray) -> None:
        """Dots at 0 and 1 hide a trend, and the means of neighbouring patients show it."""
        x, y = x[rows], y[rows]
        if self._layout.schema.columns[self._layout.axes[0]].levels is None:
            edges = np.quantile(x, np.linspace(0, 1, min(len(x) // 25, 10) + 1)[1:-1])
        else:
            edges = np.unique(x)
        groups = np.unique(np.searchsorted(edges, x), return_inverse=True)[1]
        means = [np.bincount(groups, values) / np.bincount(groups) for values in (x, y)]
        (self._lines["means"],) = ax.plot(
            *means, "D", color=_INK, markerfacecolor="white", ms=4.5, label="Local mean", zorder=5
        )

    def _patients(self, ax: Any, rows: np.ndarray) -> None:
        assert self._sample is not None
        layout, upper, response = self._layout, self._found.upper, self._sample.response
        values = np.ascontiguousarray(self._sample.covariates.values[:, rows])
        noise = np.random.default_rng(_SEED).uniform(-1, 1, (2, len(rows)))
        # Jitter parts equal points, but only where it cannot carry one across a cut-off.
        position = [
            values[j] + 0.3 * shake * (layout.schema.columns[j].levels is not None)
            for j, shake in zip(layout.axes, noise, strict=False)
        ]
        if len(position) == 1:
            position.append(response.values[rows] + 0.03 * noise[1] * response.is_binary)
        inside = self._sample.selected[rows]
        outside = ~upper._holds(values) if upper and len(rows) else np.zeros(len(rows), bool)
        members = {_UNDECIDED: ~inside & ~outside, _OUT: outside, _IN: inside}
        for kind, name in _NAMES[self._found.side].items():
            ax.scatter(
                *(along[members[kind]] for along in position),
                s=self._size * (0.7 if kind is _UNDECIDED else 1),
                c=kind.colour,
                marker=kind.marker,
                linewidths=0.8 * (kind is _UNDECIDED),
                alpha=0.8,
                label=f"_{name}",
                zorder=2 + (kind is _IN) / 2,
            )
