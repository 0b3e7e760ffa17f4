"""Builds the arguments of a method from a data file and the flags that name its columns."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from superlevel.cli.flags import read_options
from superlevel.errors import InputError
from superlevel.files.cells import Cells, match_level, yes_or_no
from superlevel.files.reading import read_table
from superlevel.files.table import Table, tidy
from superlevel.inputs.options import listing
from superlevel.inputs.values import Level


class Trial(NamedTuple):
    """The rows that take part."""

    frame: Any  # a pandas frame of the used columns, under the names that the flags gave
    event: str | None  # such as "outcome = 0_no", if the outcome was recoded as that event
    treated: Level | None
    rows: np.ndarray  # positions among the file's rows
    table: Table
    notes: list[str]


def read_trial(flags: Any, covariates: dict[str, str], propensity: str | None) -> Trial:
    """Read the trial. `covariates` maps each name to the flag that gave it, without dashes."""
    import pandas as pd

    roles = [*covariates.items(), (flags.outcome, "outcome")]
    roles += [(name, "adjust") for name in dict.fromkeys(flags.adjust) if name not in covariates]
    roles += [(flags.treatment, "treatment")] * (flags.treatment is not None)
    roles += [(propensity, "propensity")] * (propensity is not None)
    wanted = [name for name, _ in (*roles, *flags.where)]
    options = read_options(flags)
    table = read_table(flags.file, [*wanted, *options.blank], options)
    _check_roles(table, roles, flags)
    cells = {name: Cells(table, name, options) for name in wanted}
    notes = [
        f"Read {column.filled:,} empty cells of {name} as {value}."
        for name, value in flags.blank
        for column in [Cells(table, name, options)]
    ]
    orders = {table.position(name): text.split(",") for name, text in flags.order}
    columns, event = {}, None
    for name, role in roles:
        if role == "outcome":
            columns[name], event = _outcome(cells[name], flags.success, notes)
        else:
            columns[name] = _column(cells[name], role, orders.get(table.position(name)))
    missing = {name: np.asarray(pd.isna(values)) for name, values in columns.items()}
    keep = np.ones(len(table.places), dtype=bool)
    _apply_where(flags.where, cells, keep, missing, notes)
    treated = None
    if flags.treatment is not None:
        treated = _choose_arms(columns[flags.treatment], flags, keep, notes)
    _drop_missing(missing, cells, table, flags.drop_missing, keep, notes)
    if not keep.any():
        raise InputError(f"No row of {table.name} is left. {' '.join(notes)}")
    frame = pd.DataFrame({name: values[keep] for name, values in columns.items()})
    return Trial(frame, event, treated, np.flatnonzero(keep), table, notes)


def _check_roles(table: Table, roles: list[tuple[str, str]], flags: Any) -> None:
    taken: dict[int, str] = {}
    for name, role in roles:
        if (position := table.position(name)) in taken:
            raise InputError(
                f"Column {name!r} is given as both --{taken[position]} and --{role}. Keep one."
            )
        taken[position] = role
    for name, _ in flags.order:
        if name not in dict(roles) or dict(roles)[name] not in ("increasing", "decreasing"):
            raise InputError(f"--order applies only with --increasing or --decreasing {name}.")
    filters = {table.position(name) for name, _ in flags.where}
    if table.position(flags.outcome) in filters:
        raise InputError("--where cannot use the outcome: choosing rows by it voids the guarantee.")
    for name, _ in flags.blank:
        if table.position(name) not in taken.keys() | filters:
            raise InputError(f"--blank names {name!r}, which no other flag uses. Remove it.")


def _sorted(levels: Sequence[Level]) -> list[Level]:
    return sorted(levels, key=lambda level: (isinstance(level, str), level))


def _position(value: str, levels: Sequence[Level], flag: str, column: str) -> int:
    position = match_level(value, levels)
    if position is None:
        raise InputError(
            f"{flag} is {value!r}, which is not a level of {column!r}. "
            f"Use one of {listing(_sorted(levels))}."
        )
    return position


def _column(cells: Cells, role: str, order: list[str] | None) -> Any:
    """Return doubles, or a pandas categorical."""
    import pandas as pd

    directed = role in ("increasing", "decreasing")
    if directed and (steps := order or cells.order):
        return pd.Categorical.from_codes(*_ranks(cells, steps), ordered=True)
    free = role in ("covariate", "adjust")
    if role in ("unordered", "treatment") or (free and cells.holds_words()):
        levels, codes = cells.levels()
        return pd.Categorical.from_codes(codes, levels).reorder_categories(_sorted(levels))
    remedy = f"Use --unordered, or rank its levels with --order {cells.name}=LOW,MIDDLE,HIGH."
    return cells.numbers(remedy if directed else "")


def _ranks(cells: Cells, order: Sequence[Any]) -> tuple[np.ndarray, list[Any]]:
    steps = [tidy(step) if isinstance(step, str) else step for step in order]
    if len(set(steps)) < len(steps) or "" in steps:
        raise InputError(f"--order has an empty or repeated level for {cells.name!r}. Remove it.")
    return cells.positions_among(steps, "which --order does not list. Add it."), steps


def _outcome(cells: Cells, success: Sequence[str], notes: list[str]) -> tuple[Any, str | None]:
    if not success:
        values = cells.numbers("Say which level counts as a success, with --success LEVEL.")
        if cells.holds_words():
            _refuse_half_a_flag(cells)
        return values, None
    levels, codes = cells.levels()
    _refuse_half_a_flag(cells)
    chosen = {_position(value, levels, "--success", cells.name) for value in success}
    if truths := yes_or_no(levels):  # Y and yes are one answer
        chosen = {k for k, truth in enumerate(truths) if truth in {truths[j] for j in chosen}}
    others = [level for k, level in enumerate(levels) if k not in chosen]
    if len(others) > 1 and not truths:
        notes.append(f"These levels of {cells.name} count as failures: {listing(_sorted(others))}.")
    values = np.where(codes < 0, np.nan, np.isin(codes, list(chosen)))
    return values, f"{cells.name} = {' or '.join(success)}"


def _refuse_half_a_flag(cells: Cells) -> None:
    """Clinical flags are often Y or blank. Dropping the blanks would leave only one answer."""
    levels, codes = cells.levels()
    blanks = [row for row in np.flatnonzero(codes < 0).tolist() if not cells.spelling(row)]
    if len(levels) == 1 and blanks:
        raise InputError(
            f"Column {cells.name!r} holds only {levels[0]!r} and {len(blanks):,} empty cells.\n"
            f"If empty means no, pass --blank {cells.name}=N."
        )


def restrictions(where: Sequence[Sequence[str]]) -> dict[str, list[str]]:
    """Map each column of --where to the levels that it allows."""
    allowed = defaultdict(list)
    for name, value in where:
        allowed[name].append(value)
    return allowed


def _apply_where(
    where: Sequence[tuple[str, str]],
    cells: dict[str, Cells],
    keep: np.ndarray,
    missing: dict[str, np.ndarray],
    notes: list[str],
) -> None:
    for name, values in restrictions(where).items():
        levels, codes = cells[name].levels()
        chosen = [_position(value, levels, "--where", name) for value in values]
        missing[name] = codes < 0
        why = f"where {name} is not {' or '.join(values)}"
        _leave_out((codes >= 0) & ~np.isin(codes, chosen), keep, notes, why)


def _leave_out(rows: np.ndarray, keep: np.ndarray, notes: list[str], why: str) -> None:
    if count := np.count_nonzero(rows & keep):
        notes.append(f"Left out {count:,} of {np.count_nonzero(keep):,} rows {why}.")
        keep &= ~rows


def _choose_arms(arms: Any, flags: Any, keep: np.ndarray, notes: list[str]) -> Level:
    """Keep the rows of two arms, and return the treated one."""
    levels, name = arms.categories.tolist(), flags.treatment
    present = [int(code) for code in np.unique(arms.codes[keep]) if code >= 0]
    shown = listing(levels[code] for code in present)
    treated, control = (
        None if value is None else _position(value, levels, flag, name)
        for flag, value in (("--treated", flags.treated), ("--control", flags.control))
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
    if treated is None or control is None:
        needs = "--treated" if len(present) == 2 else "--treated and --control"
        raise InputError(f"Column {name!r} has the arms {shown}. Choose with {needs}.")
    if treated == control:
        raise InputError("--treated and --control name the same arm. Choose two different arms.")
    others = (arms.codes >= 0) & ~np.isin(arms.codes, [treated, control])
    _leave_out(others, keep, notes, f"where {name} is not {levels[treated]} or {levels[control]}")
    return levels[treated]


def _drop_missing(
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
            f"--drop-missing to leave out {count:,} row{'s' * (count > 1)}."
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
