"""The forms in which a selection leaves the command line: text, JSON and a figure."""

from pathlib import Path
from typing import Any

import numpy as np

from superlevel.atomic import replacing, writable_target
from superlevel.errors import InputError
from superlevel.regions.region import Region
from superlevel.saving import summary
from superlevel.selection import Selection
from superlevel.version import __version__

_FIGURES = (".png", ".pdf", ".svg")


def as_text(found: Selection) -> str:
    return str(found).replace("; see .boundary", "; --json lists them all")


def as_fields(found: Selection) -> dict[str, Any]:
    return summary(found) | {
        "rules": [] if found.lower is None else found.lower.rules,
        "upper_rules": None if found.upper is None else found.upper.rules,
        "lower": _described(found.lower),
        "upper": _described(found.upper),
        "package_version": __version__,
    }


def _described(region: Region | None) -> dict[str, Any] | None:
    if region is None:
        return None
    table = region.boundary
    return {"reading": region._heading(), "boundary": table.to_dict("records"), **table.attrs}


def check_figure(path: str | None) -> None:
    if path is not None:
        if Path(path).suffix.lower() not in _FIGURES:
            raise InputError(f"--plot is {path!r}. End its name in {', '.join(_FIGURES)}.")
        writable_target(path)


def write_figure(result: Any, path: str) -> None:
    """Save what `result.plot()` draws, be that axes or a figure."""
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")  # there may be no display, and no window is wanted
    figure = np.ravel(result.plot())[0].figure
    try:
        with replacing(path) as temporary:
            figure.savefig(temporary, dpi=150)
    finally:
        plt.close(figure)
