"""The forms in which a selection leaves the command line: text, JSON and a figure."""

import shlex
from pathlib import Path
from typing import Any

import click
import numpy as np

from superlevel.basics.atomic import replacing, writable_target
from superlevel.cli.trial.reading import Trial
from superlevel.errors import InputError
from superlevel.regions.region import Region
from superlevel.results.saving import summary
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


def provenance(context: click.Context, flags: Any, trial: Trial) -> dict[str, str]:
    """Return what a report needs to know of this run."""
    read, filtered, other_arms, dropped, used = trial.counts
    rows = [f"{read:,} read", f"{filtered:,} left out by --where", f"{other_arms:,} in other arms"]
    rows = [text for text, count in zip(rows, trial.counts, strict=False) if count]
    facts = {
        "Rows": ", ".join([*rows, f"{dropped:,} dropped for missing values", f"{used:,} used"]),
        "Command": shlex.join(["superlevel", "select", *context.meta["superlevel.typed"]]),
        "Data file": trial.table.name,
        "SHA-256 of the data file": trial.table.sha256(),
    }
    return facts | ({"SHA-256 of the plan": flags.spec_sha256} if flags.spec_sha256 else {})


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
