"""Size limits for the work that grows faster than the number of rows."""

from superlevel.errors import InputError

ROWS = 500_000_000
COVER_GRAPH_HYPOTHESES = 10_000
# Rows times points, wherever every point needs a p-value, or every p-value a full scan.
ALL_PVALUES_PAIRS = 10**12
SCANNED_PVALUES_PAIRS = 10**10
# A selection tests few of its points, so these two reach further.
GAUSSIAN_SELECTION_PAIRS = 10**11
EXACT_SELECTION_PAIRS = 4 * 10**12


def refuse_past(limit: int, size: int, what: str, unit: str, remedy: str) -> None:
    if size > limit:
        raise InputError(
            f"{what} has a limit of {limit:,} {unit}, and this job has {size:,}. {remedy}"
        )
