"""`superlevel apply`: a saved selection, put to new patients."""

from collections import Counter
from typing import Any

import click

from superlevel.analysis.keys import Keys, read_options
from superlevel.analysis.screening import ANSWERS, screen_file
from superlevel.cli.console import gathering_warnings, show
from superlevel.cli.flags import flags


@click.command(short_help="Mark new patients as in or out of a saved selection.")
@click.argument("saved")
@click.argument("file")
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    default="-",
    help="A .csv, .tsv, .txt, .xlsx or .parquet file.  [default: standard output]",
)
@click.option("--prefix", default="", help="Text to put before the names of the added columns.")
@click.option(
    "--allow-new-levels", is_flag=True, help="Mark a level that the trial lacked as unknown."
)
@flags("sheet", "encoding", "decimal", "missing", "blank", "recode")
def apply(
    saved: str, file: str, output: str, prefix: str, allow_new_levels: bool, **reading: Any
) -> None:
    """Mark each patient in FILE as in or out of the selection in SAVED.

    Every row and column of FILE is kept. The added columns, in_lower_set and in_upper_set, hold
    yes, no, or unknown where a covariate is missing or the patient is outside the selection's
    --where. FILE may be - for standard input.

    \b
    Example:
      superlevel apply safe.json new_patients.csv --output screened.csv
    """
    options = read_options(Keys(**reading))
    with gathering_warnings() as cautions:
        added = screen_file(saved, file, output, options, prefix, allow_new_levels)
    lines = [f"Wrote {output}."]
    for name, answers in added.items():
        counts = Counter(answers)
        lines.append(f"{name}: " + ", ".join(f"{counts[word]:,} {word}" for word in ANSWERS))
    show("" if output == "-" else "\n".join(lines), cautions)
