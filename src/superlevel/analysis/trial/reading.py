"""Reads a trial: its columns, then the rows that take part, then the checks on both."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from superlevel.analysis.keys import Keys, read_options
from superlevel.analysis.kinds import listed
from superlevel.analysis.roles import OUTCOME_ROLES, response_of, roles_of, two_roles
from superlevel.analysis.trial.censoring import censoring_columns, refuse_censored_times
from superlevel.analysis.trial.columns import read_censoring, read_column, read_outcome
from superlevel.analysis.trial.patients import Patients
from superlevel.analysis.trial.rows import apply_where, choose_arms, drop_missing
from superlevel.basics.spelling import caller, option
from superlevel.errors import InputError
from superlevel.files.columns.cells import Cells
from superlevel.files.reading import read_table
from superlevel.files.summaries import refuse_summaries
from superlevel.files.table import ReadOptions, Table
from superlevel.inputs.identifiers import find_identifier
from superlevel.inputs.values import Level


class RowCounts(NamedTuple):
    """What became of the file's rows. The last four add up to the first."""

    read: int
    filtered: int  # by `where`
    other_arms: int
    dropped: int  # for a missing value
    used: int


class Trial(NamedTuple):
    """The rows that take part."""

    frame: Any  # a pandas frame of the used columns, under the names that the plan gave
    event: str | None  # such as "outcome = 0_no", if the outcome was recoded as that event
    treated: Level | None
    rows: np.ndarray  # positions among the file's rows
    table: Table
    notes: list[str]
    counts: RowCounts
    units: dict[str, str]  # of the columns whose cells state one
    codes: dict[str, dict[str, str]]  # by column, the levels such as 1.10 that a number respells


def read_trial(plan: Keys, data: Any, blind: bool = False) -> Trial:
    """If `blind`, the outcome's columns must exist, but nothing in them is looked at."""
    import pandas as pd

    roles, options = roles_of(plan), read_options(plan)
    table, cells = _open(plan, data, roles, options)
    hidden = {table.position(name) for name, role in roles if blind and role in OUTCOME_ROLES}
    roles = [(name, role) for name, role in roles if table.position(name) not in hidden]
    notes = _changes(table, options, hidden)
    keep = np.ones(len(table.places), dtype=bool)
    row_notes: list[str] = []
    lost = apply_where(plan.where, cells, keep, row_notes)
    left = [len(keep), int(keep.sum())]
    columns, event = _columns(plan, roles, table, cells, keep, notes)
    units = {name: cells[name].unit for name in columns if cells[name].unit}
    notes += [f"Read {name} as numbers, with {unit} as their unit." for name, unit in units.items()]
    notes += row_notes
    treated = None
    if plan.treatment is not None:
        treated = choose_arms(columns[plan.treatment], cells[plan.treatment], plan, keep, notes)
    left.append(int(keep.sum()))
    patients = Patients(table, plan.id)
    recoded = None if event is None else plan.event or response_of(plan)
    numbers = [v for name, v in columns.items() if isinstance(v, np.ndarray) and name != recoded]
    refuse_summaries(table, numbers, patients.unusual(), keep)
    missing = {name: np.asarray(pd.isna(values)) for name, values in columns.items()}
    missing |= {name: rows | missing.get(name, False) for name, rows in lost.items()}
    drop_missing(missing, cells, table, plan.drop_missing, keep, notes)
    if not keep.any():
        raise InputError(f"No row of {table.name} is left. {' '.join(notes)}")
    patients.check(keep, plan, notes)
    if event is None and plan.time is None and not blind:
        refuse_censored_times(table, columns[response_of(plan)], keep, plan, notes)
    left.append(int(keep.sum()))
    counts = RowCounts(left[0], left[0] - left[1], left[1] - left[2], left[2] - left[3], left[3])
    groups = (name for name, role in roles if role == "unordered")
    codes = {
        name: respelled
        for name in groups
        if (respelled := {k: v for k, v in cells[name].decimal_codes().items() if k != v})
    }
    frame = pd.DataFrame({name: values[keep] for name, values in columns.items()})
    return Trial(frame, event, treated, np.flatnonzero(keep), table, notes, counts, units, codes)


def _open(
    plan: Keys, data: Any, roles: list[tuple[str, str]], options: ReadOptions
) -> tuple[Table, dict[str, Cells]]:
    def also(headers: Sequence[str]) -> list[int]:
        identifier = None if plan.id else find_identifier(headers)
        censoring = list(censoring_columns(headers, response_of(plan)))
        return censoring if identifier is None else [identifier, *censoring]

    used = [name for name, _ in (*roles, *plan.where)]
    changed = [*options.blank, *(name for name, *_ in options.recode)]
    table = read_table(data, [*used, *changed, *plan.id], options, also=also)
    _check_roles(table, roles, plan)
    named: list[Any] = [
        *plan.where,
        *((plan.event or response_of(plan), level) for level in plan.success),
    ]
    named += [(name, level) for name, text in plan.order for level in listed(text)]
    named += [(plan.treatment, arm) for arm in (plan.treated, plan.control) if arm is not None]
    return table, {
        name: Cells(
            table, name, options, [v for c, v in named if table.position(c) == table.position(name)]
        )
        for name in used
    }


def _changes(table: Table, options: ReadOptions, hidden: set[int]) -> list[str]:
    notes = [
        f"Read {Cells(table, name, options).changed['']:,} empty cells of {name} as {value}."
        for name, value in options.blank.items()
        if table.position(name) not in hidden
    ]
    for name, old, new in options.recode:
        if table.position(name) in hidden:
            continue
        if not (count := Cells(table, name, options).changed[old]):
            raise InputError(
                f"{option('recode')} names {old!r}, which is not in column {name!r}. Remove it."
            )
        notes.append(f"Read {old} as {new} in {count:,} cell{'s' * (count > 1)} of {name}.")
    return notes


def _columns(
    plan: Keys,
    roles: list[tuple[str, str]],
    table: Table,
    cells: dict[str, Cells],
    keep: np.ndarray,
    notes: list[str],
) -> tuple[dict[str, Any], str | None]:
    """Return the values of each role's column, and the event that the outcome counts."""
    orders = {table.position(name): listed(text) for name, text in plan.order}
    columns, events = {}, {}

    def read(name: str, role: str) -> None:
        if role in ("outcome", "event"):
            columns[name], events[name] = read_outcome(cells[name], plan.success, notes)
        elif role == "censored":
            columns[name] = read_censoring(cells[name], keep)
        else:
            columns[name] = read_column(cells[name], role, orders.get(table.position(name)))

    for name, role in roles:
        if role in ("covariate", "adjust") and not keep.all() and cells[name].holds_words():
            part = cells[name].within(keep)
            cells[name] = cells[name] if part.holds_words() else part
        try:
            read(name, role)
        except InputError:
            if keep.all():
                raise
            # In a long file, the rows of other parameters have their own units and words.
            cells[name] = cells[name].within(keep)
            read(name, role)
    return columns, events.get(plan.event or response_of(plan))


def _check_roles(table: Table, roles: list[tuple[str, str]], plan: Keys) -> None:
    taken: dict[int, str] = {}
    for name, role in roles:
        if (position := table.position(name)) in taken:
            raise two_roles(name, taken[position], role)
        taken[position] = role
    for name, _ in plan.order:
        if name not in dict(roles) or dict(roles)[name] not in ("increasing", "decreasing"):
            directed = f"{option('increasing')} or {option('decreasing', name)}"
            raise InputError(f"{option('order')} applies only with {directed}.")
    filters = {table.position(name) for name, _ in plan.where}
    if any(taken.get(position) in OUTCOME_ROLES for position in filters):
        raise InputError(
            f"{option('where')} cannot use the outcome: choosing rows by it voids the guarantee."
        )
    word = "flag" if caller().language == "shell" else "key"
    for key in ("blank", "recode"):
        for name, *_ in getattr(plan, key):
            if table.position(name) not in taken.keys() | filters:
                raise InputError(
                    f"{option(key)} names {name!r}, which no other {word} uses. Remove it."
                )
