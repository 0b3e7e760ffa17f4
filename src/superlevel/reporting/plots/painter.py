"""Draws one panel: the sets, the patients, and their outcomes."""

import math
import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from superlevel.basics.wording import exact
from superlevel.reporting.groups import RULED_OUT, SELECTED, UNDECIDED, groups_of
from superlevel.reporting.local import is_ratio
from superlevel.reporting.plots.panels import Layout, Panel
from superlevel.reporting.plots.scales import ratio_axis
from superlevel.reporting.plots.shapes import SHAPES, TINT
from superlevel.reporting.plots.trends import is_indirect, local_trend
from superlevel.results.findings import Findings

MOST_POINTS = 4000
_MOST_TICKS = 15
_SEED = 730_419  # not 0 or 1, lest the jitter repeat the draws behind simulated data
_INK = "#222222"
_CARD = np.array([0.065, 0.06])  # the shares of a panel that one number covers
_RUG = 0.09  # the share of a panel's height that shows patients with no outcome of their own


class _Kind(NamedTuple):
    colour: str
    marker: str


# Okabe and Ito's colours stay apart under colour blindness, and the markers do in grey print.
_KINDS = {
    SELECTED: _Kind("#D55E00", "o"),
    RULED_OUT: _Kind("#0072B2", "v"),
    UNDECIDED: _Kind("#808080", "s"),
}
_NAMES = {
    "lower": {SELECTED: "Selected", UNDECIDED: "Not selected"},
    "upper": {UNDECIDED: "Not ruled out", RULED_OUT: "Ruled out"},
    "two-sided": {SELECTED: "In", UNDECIDED: "Undecided", RULED_OUT: "Out"},
}


def literal(text: object, width: int = 200) -> str:
    """Wrap a text, and stop matplotlib from reading dollar signs in it as TeX."""
    return textwrap.fill(str(text), width).replace("$", r"\$")


class Painter:
    def __init__(self, found: Findings, layout: Layout) -> None:
        self._found, self._layout, self._sample = found, layout, found.sample
        sets = ((RULED_OUT, found.upper), (SELECTED, found.lower))
        self._regions = {group: region for group, region in sets if region}
        self._groups = groups_of(found) if self._sample else {}
        self._shape, self._indirect = SHAPES[type(found.regions[0])], is_indirect(found)
        self._keys: dict[str, Any] = {}
        self._heights = [found.tau]  # that the vertical axis must show
        self.remarks = list(layout.remarks)
        if found.lower is not None and not found.n_selected:
            self.remarks.append("No patient was selected.")
        rows = np.concatenate([panel.rows for panel in layout.panels])
        self._shown = np.ones(found.n if self._sample else 0, dtype=bool)
        if len(rows) > MOST_POINTS:
            self._shown[np.random.default_rng(_SEED).permutation(rows)[MOST_POINTS:]] = False
            self.remarks.append(f"Showing a random {MOST_POINTS:,} of {len(rows):,} patients.")
        if self._sample and len(layout.axes) == 2:
            self.remarks.append(f"Numbers are local estimates, against τ = {exact(found.tau)}.")
        elif self._indirect:
            self.remarks.append("The strip along the bottom shows where the patients lie.")
        self._size = float(np.clip(9000 / max(len(rows) / len(layout.panels), 1), 5, 20))

    def legend(self) -> list[Any]:
        found, handles = self._found, []
        counts = {SELECTED: found.n_selected, RULED_OUT: found.n - (found.n_upper or 0)}
        counts[UNDECIDED] = found.n - sum(counts[group] for group in self._regions)
        counts |= {group: int(rows.sum()) for group, rows in self._groups.items()}
        for group, name in _NAMES[found.side].items():
            (colour, marker), label = _KINDS[group], f"{name} ({counts[group]:,})"
            tint = (colour, TINT * (group in self._regions))
            handles.append(
                Line2D([], [], color=colour, marker=marker, linestyle="", label=label)
                if self._sample
                else Patch(facecolor=tint, edgecolor=colour, label=label)
            )
        return [*handles, *self._keys.values()]

    def draw(self, ax: Any, panel: Panel) -> None:
        layout = self._layout
        if len(layout.axes) == 1:
            self._line(ax, panel)
        else:
            self._plane(ax, panel)
        if self._sample:
            self._patients(ax, panel.rows[self._shown[panel.rows]])
        for name, j, limits, scale in zip(
            "xy", layout.axes, layout.limits, layout.scales, strict=False
        ):
            column = layout.schema.columns[j]
            ax.set(**{f"{name}label": literal(column.name)})
            scale.apply(ax, name, limits)
            if column.levels is not None:
                ticks = range(0, len(column.levels), math.ceil(len(column.levels) / _MOST_TICKS))
                labels = [literal(column.levels[k], 14) for k in ticks]
                turn = 90 if name == "x" and sum(map(len, labels)) > 40 else 0
                getattr(ax, f"set_{name}ticks")(ticks, labels, rotation=turn)
            elif self._has_no_scale():
                getattr(ax, f"set_{name}ticks")([])
        ax.set_title(literal(panel.title, 40), fontsize=10)

    def fit_heights(self, axes: np.ndarray) -> None:
        """Let the estimates set the vertical axis, where no raw values do."""
        ratio = is_ratio(self._found)
        if len(self._layout.axes) > 1 or not (self._indirect or ratio):
            return
        heights = np.array(self._heights)
        heights = np.log(heights[heights > 0]) if ratio else heights
        low, high = np.nanmin(heights), np.nanmax(heights[np.isfinite(heights)])
        span = high - low or 1.0
        limits = low - (0.05 + 1.3 * _RUG) * span, high + 0.05 * span
        for ax in axes:
            if ratio:
                ratio_axis(ax, *np.exp(limits))
            else:
                ax.set_ylim(limits)

    def _has_no_scale(self) -> bool:
        """A loaded selection with no rule mentions no value of any covariate."""
        return not self._sample and not any(
            len(values) for region in self._found.regions for values in region.landmarks()
        )

    def _plane(self, ax: Any, panel: Panel) -> None:
        for group, region in self._regions.items():
            self._shape.fill_plane(ax, region, self._layout, panel.point, _KINDS[group].colour)
        if len(panel.rows):
            self._local_numbers(ax, panel.rows)

    def _local_numbers(self, ax: Any, rows: np.ndarray) -> None:
        layout, taken = self._layout, np.empty((0, 2))
        trend = local_trend(self._found, layout, rows)
        axes = zip(layout.scales, trend.places, layout.limits, strict=True)
        spots = np.transpose([s.forward(v) / np.ptp(s.forward(ends)) for s, v, ends in axes])
        card = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": _INK, "lw": 0.5, "alpha": 0.9}
        room = _CARD * (1 if len(layout.panels) == 1 else 1.8)
        for x, y, value, spot in zip(*trend.places, trend.estimates, spots, strict=True):
            if np.isfinite(value) and not (np.abs(taken - spot) < room).all(axis=1).any():
                taken = np.vstack([taken, spot])
                text = (
                    f"{value:.2f}"
                    if 0.1 <= abs(value) < 10
                    else f"{value:.{2 if abs(value) < 1 else 3}g}"
                )
                ax.text(x, y, text, size=8, ha="center", va="center", bbox=card, zorder=6)

    def _line(self, ax: Any, panel: Panel) -> None:
        """One covariate across, and the response up."""
        found, layout, sample = self._found, self._layout, self._sample
        low, high = layout.limits[0]
        for group, region in self._regions.items():
            colour = _KINDS[group].colour
            for ends in self._shape.intervals(region, layout, panel.point):
                ax.axvspan(*np.clip(ends, low, high), color=colour, alpha=TINT, linewidth=0)
                for end in ends:
                    if low < end < high:
                        ax.axvline(end, color=colour, linewidth=1.2)
        tau = f"τ = {exact(found.tau)}"
        self._keys["tau"] = ax.axhline(found.tau, color=_INK, linestyle="--", lw=1, label=tau)
        if self._shape.curves:
            self._band(ax, *self._shape.curves(found.regions[0], layout, panel.point))
        elif sample is None:
            ax.set_yticks([found.tau])
        if sample is None or self._indirect:
            name = found.settings.get("measure") or found.quantity.removeprefix("the ")
            ax.set_ylabel(literal(name[:1].upper() + name[1:], 40))
        else:
            ax.set_ylabel(literal(sample.response.name or "Response", 40))
        if sample and len(panel.rows) and (self._indirect or sample.response.is_binary):
            self._local_estimates(ax, panel.rows)

    def _band(self, ax: Any, along: Any, fit: np.ndarray, lower: Any, upper: Any) -> None:
        found = self._found
        if found.side != "two-sided":  # which vouches for one edge only
            bounded_below = (found.side == "lower") == (found.target == "above")
            lower, upper = (lower, fit) if bounded_below else (fit, upper)
        label = "Fit" if found.method == "contrast" else "Fitted mean"
        (self._keys["fit"],) = ax.plot(along, fit, color=_INK, label=label, zorder=4)
        label = "Band" if found.side == "two-sided" else "One-sided band"
        self._keys["band"] = ax.fill_between(
            along, lower, upper, color=_INK, alpha=0.22, linewidth=0, label=label, zorder=3
        )
        if np.isfinite(fit).any():  # the band's far ends may leave the panel
            self._heights += [*np.nanquantile([lower, upper], [0.05, 0.95]), *fit]

    def _local_estimates(self, ax: Any, rows: np.ndarray) -> None:
        (x,), estimates, lows, highs = local_trend(self._found, self._layout, rows)
        known = np.isfinite(estimates)
        self._heights += [*estimates[known], *lows[known], *highs[known]]
        kind = "estimate" if self._found.method == "contrast" else "mean"
        self._keys["means"] = ax.errorbar(
            x,
            estimates,
            np.maximum([estimates - lows, highs - estimates], 0),
            fmt="D",
            color=_INK,
            markerfacecolor="white",
            markersize=4.5,
            linewidth=1,
            label=f"Local {kind}, 95% interval",
            zorder=5,
        )

    def _patients(self, ax: Any, rows: np.ndarray) -> None:
        layout, response, options = self._layout, self._found.rows.response, {}
        values, y = self._found.rows.covariates.values[:, rows], response.values[rows]
        noise = np.random.default_rng(_SEED).uniform(-1, 1, (2, len(rows)))
        # Jitter parts equal points, but only where it cannot carry one across a cut-off.
        position = [
            values[j] + 0.3 * shake * (layout.schema.columns[j].levels is not None)
            for j, shake in zip(layout.axes, noise, strict=False)
        ]
        filled = np.ones(len(rows), dtype=bool)
        if len(position) == 2 and not self._indirect:
            filled = self._high_outcomes()[rows]
        elif len(position) == 1 and self._indirect:
            position.append(_RUG * (0.55 + 0.35 * noise[1]))
            options["transform"] = ax.get_xaxis_transform()
        elif len(position) == 1:
            position.append(y + 0.03 * noise[1] * response.is_binary)
        for group, name in _NAMES[self._found.side].items():
            (colour, marker), members = _KINDS[group], self._groups[group][rows]
            ax.scatter(
                *(along[members] for along in position),
                s=self._size * (0.6 if group == UNDECIDED else 1),
                facecolors=np.where(filled[members, None], to_rgba(colour, 0.8), 0),
                edgecolors=to_rgba(colour, 0.8),
                marker=marker,
                linewidths=0.6,
                label=f"_{name}",
                zorder=2 + (group == SELECTED) / 2,
                **options,
            )

    def _high_outcomes(self) -> np.ndarray:
        """Mark the patients whose markers are filled, and add the key to them."""
        response, tau = self._found.rows.response, self._found.tau
        name = "event-free" if response.horizon else response.name or "response"
        high = response.values == 1 if response.is_binary else response.values >= tau
        words = ("= 1", "= 0") if response.is_binary else (f"≥ {exact(tau)}", f"< {exact(tau)}")
        for word, count, fill in zip(
            words, (high.sum(), (~high).sum()), (_INK, "none"), strict=True
        ):
            look = "Hollow" if fill == "none" else "Filled"
            label = f"{look}: {literal(name, 30)} {word} ({count:,})"
            self._keys[fill] = Line2D([], [], c=_INK, mfc=fill, marker="o", ls="", label=label)
        return high
