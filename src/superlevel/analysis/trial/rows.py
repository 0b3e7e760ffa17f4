"""Chooses the rows that take part, and notes each one that does not."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from superlevel.analysis.keys import Keys
from superlevel.analysis.trial.columns import position_of
from superlevel.basics.spelling import option
from superlevel.errors import InputError
from superlevel.files.columns.cells import Cells
from superlevel.files.columns.matching import yes_or_no
from superlevel.files.table import Table
from superlevel.inputs.options import listing
from superlevel.inputs.values import Level


def restrictions(where: Sequence[Sequence[str]]) -> dict[str, list[str]]:
    """Map each column of `where` to the levels that it allows."""
    allowed = defaultdict(list)
    for name, value in where:
        allowed[name].append(value)
    return allowed


def _either(values: Sequence[str]) -> str:
    return " or ".join(value or "empty" for value in values)


def population(name: str, values: Sequence[str]) -> str:
    return f"{name} = {_either(values)}"


def apply_where(
    where: Sequence[Sequence[str]], cells: dict[str, Cells], keep: np.ndarray, notes: list[str]
) -> dict[str, np.ndarray]:
    """Keep the rows of the levels named. Return, by column, those whose level the file has lost."""
    lost = {}
    for name, values in restrictions(where).items():
        column = cells[name]
        levels, codes = column.levels()
        inside = np.isin(codes, [position_of(v, levels, "where", column) for v in values if v])
        if "" in values:
            inside |= column.blanks()
        lost[name] = column.voids()
        outside = ~inside & ~lost[name]
        why = f"where {name} is not {_either(values)}"
        if absent := np.count_nonzero(outside & keep & (codes < 0)):
            why += f" ({absent:,} with no value)"
        _leave_out(outside, keep, notes, why)
    return lost


def _leave_out(rows: np.ndarray, keep: np.ndarray, notes: list[str], why: str) -> None:
    if count := np.count_nonzero(rows & keep):
        notes.append(f"Left out {count:,} of {np.count_nonzero(keep):,} rows {why}.")
        keep &= ~rows


def choose_arms(arms: Any, cells: Cells, plan: Keys, keep: np.ndarray, notes: list[str]) -> Level:
    """Keep the rows of two arms, and return the treated one."""
    levels, name = arms.categories.tolist(), plan.treatment
    present = [int(code) for code in np.unique(arms.codes[keep]) if code >= 0]
    shown = listing(levels[code] for code in present)
    treated, control = (
        None if value is None else position_of(value, levels, key, cells)
        for key, value in (("treated", plan.treated), ("control", plan.control))
    )
    if len(present) < 2:
        raise InputError(f"An effect needs two arms, and column {name!r} has {shown or 'none'}.")
    if len(present) == 2:
        truths = yes_or_no([levels[code] for code in present])
        if treated is None and control is None and set(truths) == {0, 1}:
            treated = present[truths.index(1)]
        if treated is None and control is not None:
            treated = next(code for code in present if code != control)
        if control is None and treated is not None:
            control = next(code for code in present if code != treated)
    both = f"{option('treated')} and {option('control')}"
    if treated is None or control is None:
        needs = option("treated") if len(present) == 2 else both
        raise InputError(f"Column {name!r} has the arms {shown}. Choose with {needs}.")
    if treated == control:
        raise InputError(f"{both} name the same arm. Choose two different arms.")
    others = (arms.codes >= 0) & ~np.isin(arms.codes, [treated, control])
    _leave_out(others, keep, notes, f"where {name} is not {levels[treated]} or {levels[control]}")
    return levels[treated]


def drop_missing(
    missing: dict[str, np.ndarray],
    cells: dict[str, Cells],
    table: Table,
    allowed: bool,
    keep: np.ndarray,
    notes: list[str],
) -> None:
    gaps = {name: np.flatnonzero(rows & keep) for name, rows in missing.items()}
    gaps = {name: rows for name, rows in gaps.items() if len(rows)}

    def counts(detail: Callable[[str, int], str]) -> str:
        return ", ".join(f"{len(r):,} in {name}{detail(name, r[0])}" for name, r in gaps.items())

    def first(name: str, row: int) -> str:
        marker = cells[name].spelling(row)
        return f" (first{f' {marker!r}' * bool(marker)} on {table.where(row)})"

    incomplete = np.logical_or.reduce(list(missing.values())) & keep
    count = int(incomplete.sum())
    if count and not allowed:
        raise InputError(
            f"{table.name} has missing values: {counts(first)}.\nFill them in, or pass "
            f"{option('drop_missing', True)} to leave out {count:,} row{'s' * (count > 1)}."
        )
    if count:
        notes.append(
            f"Dropped {count:,} of {np.count_nonzero(keep):,} rows with missing values "
            f"({counts(lambda *_: '')}). The claim assumes that, at given covariates, being "
            "missing says nothing about the outcome."
        )
        keep &= ~incomplete
    elif allowed:
        notes.append("Dropped 0 rows: no used column has a missing value.")
