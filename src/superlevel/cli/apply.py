"""`superlevel apply`: a saved selection, put to new patients."""

from collections import Counter
from typing import Any

import click

from superlevel.analysis.options.keys import Keys, read_options
from superlevel.analysis.screening import UNKNOWN, screen_file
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
@click.option(
    "--bounds", is_flag=True, help="For a model, add each patient's estimate and its bounds."
)
@flags("sheet", "encoding", "decimal", "missing", "blank", "recode")
def apply(
    saved: str,
    file: str,
    output: str,
    prefix: str,
    allow_new_levels: bool,
    bounds: bool,
    **reading: Any,
) -> None:
    """Mark each patient in FILE as in or out of the selection in SAVED.

    Every row and column of FILE is kept. The added columns, in_lower_set and in_upper_set, hold
    yes, no, or unknown where a covariate is missing or the patient is outside the selection's
    --where. Several thresholds give a tier instead. FILE may be - for standard input.

    \b
    Example:
      superlevel apply safe.json new_patients.csv --output screened.csv
    """
    options = read_options(Keys(**reading))
    with gathering_warnings() as cautions:
        added = screen_file(
            saved, file, output, options, prefix, allow_new_levels=allow_new_levels, bounds=bounds
        )
    lines = [f"Wrote {output}."]
    for name, answers in added.items():
        if answers.dtype == object:
            usual = ("yes", "no") if name.startswith(f"{prefix}in_") else ()
            counts = Counter(dict.fromkeys(usual, 0))
            counts.update(answers.tolist())
            counts[UNKNOWN] = counts.pop(UNKNOWN, 0)  # which comes last
            lines.append(f"{name}: " + ", ".join(f"{n:,} {word}" for word, n in counts.items()))
    show("" if output == "-" else "\n".join(lines), cautions)
