"""`superlevel apply`: a saved selection, put to new patients."""

from collections import Counter
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import click
import numpy as np

from superlevel.cli import flags as shared
from superlevel.cli.console import gathering_warnings, show
from superlevel.cli.messages import speaking_of_flags
from superlevel.cli.trial.rows import population, restrictions
from superlevel.errors import InputError, warn
from superlevel.files.columns.cells import Cells
from superlevel.files.columns.quantities import unit_key
from superlevel.files.reading import read_table
from superlevel.files.table import ReadOptions, Table
from superlevel.files.writing import check_output, write_table
from superlevel.selection import load

_ANSWERS = ("yes", "no", "unknown")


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
@shared.reading
def apply(**options: Any) -> None:
    """Mark each patient in FILE as in or out of the selection in SAVED.

    Every row and column of FILE is kept. The added columns, in_lower_set and in_upper_set, hold
    yes, no, or unknown where a covariate is missing or the patient is outside the selection's
    --where. FILE may be - for standard input.

    \b
    Example:
      superlevel apply safe.json new_patients.csv --output screened.csv
    """
    flags = SimpleNamespace(**options)
    check_output(flags.output)
    shared.refuse_overwriting([flags.saved, flags.file], {"--output": flags.output})
    with gathering_warnings() as cautions:
        found = load(flags.saved)
        added = _mark(found, flags)
        if "false_share" in found.settings or found.method == "score":
            warn(f"These answers vouch for no one patient. {found.claim}")
    lines = [f"Wrote {flags.output}."]
    for name, answers in added.items():
        counts = Counter(answers)
        lines.append(f"{name}: " + ", ".join(f"{counts[word]:,} {word}" for word in _ANSWERS))
    show("" if flags.output == "-" else "\n".join(lines), cautions)


def _mark(found: Any, flags: Any) -> dict[str, list[str]]:
    regions = {
        f"{flags.prefix}in_{side}_set": region
        for side, region in (("lower", found.lower), ("upper", found.upper))
        if region is not None
    }
    schema = next(iter(regions.values()))._schema
    chosen = found.settings.get("data", {})
    options = shared.read_options(flags)
    options = replace(options, missing=(*options.missing, *chosen.get("missing", ())))
    if chosen.get("spellings") == "merge":
        options = replace(options, spellings="merge")
    table = read_table(flags.file, schema.names, options, whole=True)
    for name in regions:
        if table.has(name):
            raise InputError(
                f"{table.name} has a column {name!r} already. Name the new one with --prefix."
            )
    filters = [name for name, _ in chosen.get("where", ()) if table.has(name)]
    options = _with_the_trials_changes(options, chosen, table, [*schema.names, *filters])
    values = np.empty((len(schema.columns), len(table.places)))
    for j, column in enumerate(schema.columns):
        cells = Cells(table, column.name, options, column.levels or ())
        if column.levels is None:
            # Only then may "no" mean 0: a dose of "no" must not pass for the lowest.
            binary = all(set(region._landmarks()[j]) <= {0, 1} for region in regions.values())
            values[j] = cells.numbers(answers=binary)
            _check_unit(cells, chosen.get("units", {}).get(column.name, ""))
        else:
            values[j] = _level_codes(cells, column.levels, flags.allow_new_levels)
            _check_codes(cells, column.levels, chosen.get("codes", {}).get(column.name, {}))
    known = ~np.isnan(values).any(axis=0) & _in_population(table, options, chosen.get("where", ()))
    added = {}
    for name, region in regions.items():
        answers = np.full(len(table.places), "unknown")
        if known.any():
            with speaking_of_flags(lambda row: table.where(np.flatnonzero(known)[row])):
                inside = region._holds(np.ascontiguousarray(values[:, known]))
            answers[known] = np.where(inside, "yes", "no")
        added[name] = answers.tolist()
    worded = [c.name for c in schema.columns if any(isinstance(v, str) for v in c.levels or ())]
    write_table(table, added, flags.output, options.decimal, [*map(table.position, worded)])
    return added


def _with_the_trials_changes(
    options: ReadOptions, chosen: dict[str, Any], table: Table, used: list[str]
) -> ReadOptions:
    """Add the trial's --blank and --recode, unless the same cells are given a new meaning."""
    positions = set(map(table.position, used))
    for flag, changes in (("blank", options.blank.items()), ("recode", options.recode)):
        for name, *_ in changes:
            if table.position(name) not in positions:
                raise InputError(
                    f"--{flag} names {name!r}, which the selection does not use. Remove it."
                )

    def merged(saved: Any, given: Any) -> list[Any]:
        changes = [c for c in (*saved, *given) if table.has(c[0])]
        latest = {(table.position(c[0]), *c[1:-1]): c for c in changes}
        return [change for key, change in latest.items() if key[0] in positions]

    return replace(
        options,
        blank=dict(merged(chosen.get("blank", ()), options.blank.items())),
        recode=merged(chosen.get("recode", ()), options.recode),
    )


def _check_unit(cells: Cells, trial: str) -> None:
    if unit_key(cells.unit) == unit_key(trial):
        return
    has = f"Column {cells.name!r} is in {cells.unit or 'no stated unit'}"
    if cells.unit and trial:
        raise InputError(f"{has}, and the trial's was in {trial}. Convert it.")
    message = f"{has}, and the trial's was in {trial or 'no stated unit'}. Check that they agree."
    warn(message)


def _check_codes(cells: Cells, levels: tuple[Any, ...], trial: dict[str, str]) -> None:
    """The dose 0.50 is the trial's 0.5, but the site 1.10 is not its 1.1."""
    fractions = {str(level) for level in levels if isinstance(level, float)}
    for level, code in cells.decimal_codes().items() if fractions else ():
        if level in fractions and code != (known := trial.get(level, level)):
            message = f"Column {cells.name!r}: read {code!r} as the trial's {known!r}."
            warn(message)


def _in_population(table: Table, options: ReadOptions, where: Any) -> np.ndarray:
    """Mark the rows that the trial's --where would have kept; nothing is claimed of the rest."""
    inside = np.ones(len(table.places), dtype=bool)
    for name, levels in restrictions(where).items():
        if table.has(name):
            cells = Cells(table, name, options, levels)
            kept = cells.positions_among([level for level in levels if level], None) >= 0
            if "" in levels:
                kept |= cells.blanks()
            inside &= kept
            doubt = "" if kept.all() else f"Other rows are marked unknown: {(~kept).sum():,} here."
        else:
            doubt = f"{table.name} has no such column, so check that its patients qualify."
        if doubt:
            claim = f"The selection covers only patients with {population(name, levels)}."
            warn(f"{claim} {doubt}")
    return inside


def _level_codes(cells: Cells, levels: tuple[Any, ...], allow_new_levels: bool) -> np.ndarray:
    remedy = "Correct it, or pass --allow-new-levels to mark such rows as unknown."
    codes = cells.positions_among(
        levels, None if allow_new_levels else f"which the trial lacked.\n{remedy}"
    )
    return np.where(codes < 0, np.nan, codes)
