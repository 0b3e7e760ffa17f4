"""Puts a selection to new patients, reading their table as the trial's was read."""

from dataclasses import replace
from typing import Any

import numpy as np

from superlevel.analysis.trial.rows import population, restrictions
from superlevel.basics.atomic import refuse_overwriting
from superlevel.basics.spelling import called_from, option
from superlevel.errors import InputError, warn
from superlevel.files.columns.cells import Cells
from superlevel.files.columns.quantities import unit_key
from superlevel.files.reading import read_table
from superlevel.files.table import ReadOptions, Table
from superlevel.files.writing import check_output, write_table
from superlevel.results.findings import Findings
from superlevel.selection import findings_of, load

ANSWERS = ("yes", "no", "unknown")


def screen_file(
    saved: str, file: str, output: str, options: ReadOptions, prefix: str, allow_new_levels: bool
) -> dict[str, list[str]]:
    """Write the file again with the answers, and return those by the name of their column."""
    check_output(output)
    refuse_overwriting([saved, file], {option("output"): output})
    found = findings_of(load(saved))
    table, answers = screen(found, file, options, allow_new_levels)
    added = {f"{prefix}{name}": column for name, column in answers.items()}
    for name in filter(table.has, added):
        raise InputError(
            f"{table.name} has a column {name!r} already. Name the new one with {option('prefix')}."
        )
    columns = found.regions[0].schema.columns
    worded = [c.name for c in columns if any(isinstance(v, str) for v in c.levels or ())]
    write_table(table, added, output, options.decimal, [*map(table.position, worded)])
    return added


def screen(
    found: Findings, data: Any, options: ReadOptions, allow_new_levels: bool = False
) -> tuple[Table, dict[str, list[str]]]:
    """Return the table of a file or a frame and, for each set, one of `ANSWERS` for each row."""
    schema, chosen = found.regions[0].schema, found.settings.get("data", {})
    options = replace(
        options,
        missing=(*options.missing, *chosen.get("missing", ())),
        spellings="merge" if chosen.get("spellings") == "merge" else "keep",
    )
    table = read_table(data, schema.names, options, whole=True)
    filters = [name for name, _ in chosen.get("where", ()) if table.has(name)]
    options = _with_the_trials_changes(options, chosen, table, [*schema.names, *filters])
    values = np.empty((len(schema.columns), len(table.places)))
    for j, column in enumerate(schema.columns):
        cells = Cells(table, column.name, options, column.levels or ())
        if column.levels is None:
            # Only then may "no" mean 0: a dose of "no" must not pass for the lowest.
            binary = all(set(region.landmarks()[j]) <= {0, 1} for region in found.regions)
            values[j] = cells.numbers(answers=binary)
            _check_unit(cells, chosen.get("units", {}).get(column.name, ""))
        else:
            values[j] = _level_codes(cells, column.levels, allow_new_levels)
            _check_codes(cells, column.levels, chosen.get("codes", {}).get(column.name, {}))
    known = ~np.isnan(values).any(axis=0) & _in_population(table, options, chosen.get("where", ()))
    added = {}
    for side in ("lower", "upper"):
        if (region := getattr(found, side)) is not None:
            answers = np.full(len(table.places), "unknown")
            if known.any():
                with called_from(place=lambda row: table.where(int(known.nonzero()[0][row]))):
                    inside = region.holds(np.ascontiguousarray(values[:, known]))
                answers[known] = np.where(inside, "yes", "no")
            added[f"in_{side}_set"] = answers.tolist()
    if "false_share" in found.settings or found.method == "score":
        warn(f"These answers vouch for no one patient. {found.claim}")
    return table, added


def _with_the_trials_changes(
    options: ReadOptions, chosen: dict[str, Any], table: Table, used: list[str]
) -> ReadOptions:
    """Add the trial's `blank` and `recode`, unless the same cells are given a new meaning."""
    positions = set(map(table.position, used))
    for flag, changes in (("blank", options.blank.items()), ("recode", options.recode)):
        for name, *_ in changes:
            if table.position(name) not in positions:
                raise InputError(
                    f"{option(flag)} names {name!r}, which the selection does not use. Remove it."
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
    """Mark the rows that the trial's `where` would have kept; nothing is claimed of the rest."""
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
    remedy = f"Correct it, or pass {option('allow_new_levels', True)} to mark such rows as unknown."
    codes = cells.positions_among(
        levels, None if allow_new_levels else f"which the trial lacked.\n{remedy}"
    )
    return np.where(codes < 0, np.nan, codes)
