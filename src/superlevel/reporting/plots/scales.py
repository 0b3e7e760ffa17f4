"""Axes for skewed covariates and for ratios, with plain numbers on them."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

_CROWDED = 0.2  # the share of its range below the median, at which a covariate is skewed
_MOST_TICKS = 8


class Scale(NamedTuple):
    """Linear; or, with a `width`, linear near 0 and logarithmic far beyond that."""

    width: float | None = None

    @classmethod
    def suiting(cls, values: np.ndarray) -> "Scale":
        low, high = values.min(), values.max()
        crowded = low >= 0 and np.median(values) - low < _CROWDED * (high - low)
        if not crowded or len(np.unique(values)) < 10:
            return cls()
        return cls(float(np.quantile(values[values > 0], 0.05)))

    def forward(self, values: Any) -> Any:
        return values if self.width is None else np.arcsinh(np.divide(values, self.width))

    def inverse(self, places: Any) -> Any:
        return places if self.width is None else self.width * np.sinh(places)

    def between(self, low: float, high: float, size: int) -> np.ndarray:
        """Return values that look evenly spaced."""
        places = np.linspace(self.forward(low), self.forward(high), size)
        return np.clip(self.inverse(places), low, high)

    def apply(self, ax: Any, name: str, limits: tuple[float, float]) -> None:
        if self.width is not None:
            getattr(ax, f"set_{name}scale")("asinh", linear_width=self.width)
            ticks = _round_ticks(max(self.width, limits[0]), limits[1])
            _plain_ticks(getattr(ax, f"{name}axis"), [0] * (limits[0] <= 0) + ticks)
        ax.set(**{f"{name}lim": limits})


def ratio_axis(ax: Any, low: float, high: float, name: str = "y") -> None:
    ax.set(**{f"{name}scale": "log", f"{name}lim": (low, high)})
    ticks = _round_ticks(low, high, _MOST_TICKS if name == "y" else 6)
    if len(ticks) < 4 and high < 3 * low:  # so narrow a range is nearly linear
        ticks = [
            t
            for t in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
            if low <= t <= high
        ]
    _plain_ticks(getattr(ax, f"{name}axis"), ticks)


def _round_ticks(low: float, high: float, most: int = _MOST_TICKS) -> list[float]:
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    for steps in ([1, 1.25, 1.5, 2, 3, 4, 5, 6, 8], [1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1, 3], [1]):
        ticks = [tick for tick in np.outer(powers, steps).flat if low <= tick <= high]
        if len(ticks) <= most:
            break
    return ticks[:: len(ticks) // most + 1] if len(ticks) > most else ticks or [low, high]


def _plain_ticks(axis: Any, ticks: list[float]) -> None:
    axis.set_major_locator(FixedLocator(ticks))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{value:,.0f}" if 1e3 <= value < 1e9 else f"{value:.4g}")
    )
