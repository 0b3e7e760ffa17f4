"""The groups into which a selection puts its rows."""

import numpy as np

from superlevel.results.findings import Findings

SELECTED, UNDECIDED, RULED_OUT = "selected", "undecided", "ruled out"


def groups_of(found: Findings) -> dict[str, np.ndarray]:
    """Mark the rows of each group that the selection's side allows."""
    inside, outside = found.rows.selected, np.zeros(found.n, dtype=bool)
    if found.upper is not None:
        outside = ~found.upper.holds(found.rows.covariates.values) & ~inside
    groups = {SELECTED: inside, UNDECIDED: ~inside & ~outside, RULED_OUT: outside}
    absent = {"lower": RULED_OUT, "upper": SELECTED}.get(found.side)
    return {name: rows for name, rows in groups.items() if name != absent}
