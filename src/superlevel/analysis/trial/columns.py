"""Reads each column as its role needs: as numbers, as groups or as ranks."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from superlevel.basics.spelling import option
from superlevel.errors import InputError, warn
from superlevel.files.columns.cells import Cells
from superlevel.files.columns.matching import yes_or_no
from superlevel.files.table import tidy
from superlevel.inputs.options import listing
from superlevel.inputs.values import Level

_EVENT_FLAG = re.compile(r"(.*[_.])?(event|status|death|dead|died)", re.IGNORECASE)


def _sorted(levels: Sequence[Level]) -> list[Level]:
    return sorted(levels, key=lambda level: (isinstance(level, str), level))


def position_of(value: str, levels: Sequence[Level], key: str, cells: Cells) -> int:
    position = cells.find(value, levels)
    if position is None:
        raise InputError(
            f"{option(key)} is {value!r}, which is not a level of {cells.name!r}. "
            f"Use one of {listing(_sorted(levels))}."
        )
    return position


def read_column(cells: Cells, role: str, order: list[str] | None) -> Any:
    """Return doubles, or a pandas categorical."""
    import pandas as pd

    directed = role in ("increasing", "decreasing")
    if directed and (steps := order or cells.order):
        return pd.Categorical.from_codes(*_ranks(cells, steps), ordered=True)
    ranking, groups = option("order", f"{cells.name}=LOW,MIDDLE,HIGH"), option("unordered")
    if directed and cells.order is not None:
        raise InputError(
            f"Column {cells.name!r} is an ordered category, but the file has not kept its order.\n"
            f"State it with {ranking}, or use {groups}."
        )
    free = role in ("covariate", "adjust")
    if role in ("unordered", "treatment", "strata") or (free and cells.holds_words()):
        levels, codes = cells.levels()
        return pd.Categorical.from_codes(codes, levels).reorder_categories(_sorted(levels))
    return cells.numbers(f"Use {groups}, or rank its levels with {ranking}." * directed)


def _ranks(cells: Cells, order: Sequence[Any]) -> tuple[np.ndarray, list[Any]]:
    key = option("order")
    steps = [tidy(step) if isinstance(step, str) else step for step in order]
    if len(set(steps)) < len(steps) or "" in steps:
        raise InputError(f"{key} has an empty or repeated level for {cells.name!r}. Remove it.")
    return cells.positions_among(steps, f"which {key} does not list. Add it."), steps


def read_outcome(cells: Cells, success: Sequence[str], notes: list[str]) -> tuple[Any, str | None]:
    if not success:
        values = cells.numbers(f"Say which level counts as a success, with {_naming_a_level()}.")
        if cells.holds_words():
            _refuse_half_a_flag(cells)
        return values, None
    levels, codes = cells.levels()
    _refuse_half_a_flag(cells)
    chosen = {position_of(value, levels, "success", cells) for value in success}
    if truths := yes_or_no(levels):  # Y and yes are one answer
        chosen = {k for k, truth in enumerate(truths) if truth in {truths[j] for j in chosen}}
    others = [level for k, level in enumerate(levels) if k not in chosen]
    if len(others) > 1 and not truths:
        notes.append(f"These levels of {cells.name} count as failures: {listing(_sorted(others))}.")
    values = np.where(codes < 0, np.nan, np.isin(codes, list(chosen)))
    return values, f"{cells.name} = {' or '.join(success)}"


def read_censoring(cells: Cells, keep: np.ndarray) -> np.ndarray:
    """In ADaM, each positive value is a reason for censoring."""
    event, censored = option("event"), option("censored")
    values = cells.numbers(f"Use {event}, and name the event's level with {_naming_a_level()}.")
    if cells.holds_words():
        _refuse_half_a_flag(cells)
    if (values[keep] < 0).any() or not (values[keep] == 0).any():
        found = "a negative value" if (values[keep] < 0).any() else "no 0, and so no events"
        raise InputError(
            f"Column {cells.name!r} has {found}. With {censored}, 0 is an event and a positive "
            f"value is censored.\nFor other codes, use {event} with {_naming_a_level()}."
        )
    if _EVENT_FLAG.fullmatch(cells.name):
        warn(f"{censored} is {cells.name}, so 1 means no event. If it means one, use {event}.")
    return values


def _naming_a_level() -> str:
    return option("success", slot="LEVEL")


def _refuse_half_a_flag(cells: Cells) -> None:
    """Clinical flags are often Y or blank. Dropping the blanks would leave only one answer."""
    levels = cells.levels()[0]
    if len(levels) == 1 and (blanks := int(cells.blanks().sum())):
        raise InputError(
            f"Column {cells.name!r} holds only {levels[0]!r} and {blanks:,} empty cells.\n"
            f"If empty means no, pass {option('blank', f'{cells.name}=N')}."
        )
