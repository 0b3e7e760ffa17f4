"""Draws docs/figures/growth.png: python -m benchmarks.plot_growth"""

from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.workloads import median_seconds, select, standard, yardstick

LARGEST_POWER = {1: 7, 2: 7, 3: 6, 5: 5}
COLOURS = {1: "#009E73", 2: "#0072B2", 3: "#D55E00", 5: "#CC79A7"}


def main():
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    select(*standard(100, 2))
    for d, largest in LARGEST_POWER.items():
        sizes = [round(10 ** (half / 2)) for half in range(4, 2 * largest + 1)]
        data = [standard(n, d) for n in sizes]
        seconds = median_seconds(*(partial(select, X, y) for X, y in data), rounds=3)
        axes.loglog(sizes, seconds, "o-", color=COLOURS[d], markersize=4, label=f"iss, d = {d}")
        if d == 2:
            seconds = median_seconds(*(partial(yardstick, X) for X, _ in data), rounds=1)
            axes.loglog(sizes, seconds, "--", color="0.4", label="yardstick, d = 2")
    axes.set(xlabel="rows", ylabel="seconds")
    axes.grid(color="0.9")
    axes.legend()
    figure.savefig(Path(__file__).parents[1] / "docs" / "figures" / "growth.png", dpi=100)


if __name__ == "__main__":
    main()
