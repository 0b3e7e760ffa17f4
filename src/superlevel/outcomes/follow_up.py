"""Reads times to an event, who had one, and the strata."""

import re
from typing import Any, NamedTuple

import numpy as np

from superlevel.basics.spelling import either, option
from superlevel.errors import ConstantResponseError, InputError
from superlevel.inputs.observed import Observed
from superlevel.inputs.options import listing
from superlevel.inputs.response import Response
from superlevel.inputs.tables import RawColumn, check_aligned, raw_column, raw_columns
from superlevel.inputs.values import as_numbers, distinct_levels, row_label

_CENSORING_FLAG = re.compile(r"(.*[_.])?(cnsr|censor|censored|censoring)([_.].*)?", re.IGNORECASE)
_SAS_ZERO = 1e-78


class Strata(NamedTuple):
    codes: np.ndarray
    names: tuple[str, ...]  # per code, such as "site = A"
    by: str


def names_censoring(name: str | None) -> bool:
    """ADaM's CNSR, and its like, are the reverse of an event flag."""
    return name is not None and _CENSORING_FLAG.fullmatch(name) is not None


def read_follow_up(time: Any, event: Any) -> Response:
    """Return the times, with the events in `observed`."""
    times, flags = raw_column(time, "time"), raw_column(event, "event")
    check_aligned(times, flags, "time", "event")
    what = f"The time {times.name!r}" if times.name else "The time"
    values = as_numbers(times, what)
    if len(values) == 0:
        raise InputError("time has no rows. Pass at least one patient.")
    if values.min() < 0:
        row = int(np.argmax(values < 0))
        raise InputError(
            f"{what} is {values[row]:g} at {row_label(row, times.index)}. Follow-up cannot be "
            "negative: correct or drop that row."
        )
    events = _read_events(flags)
    if names_censoring(flags.name) and flags.values.dtype.kind != "b":
        raise InputError(
            f"The event flag is named {flags.name!r}, which says that 1 means censored. Pass "
            f"`{flags.name} == 0`, or `{flags.name} == 1` if 1 does mean an event."
        )
    index = flags.index if times.index is None else times.index
    observed = Observed(values, events)
    return Response(values, times.name, index, observed=observed)


def _read_events(raw: RawColumn) -> np.ndarray:
    what = f"The event flag {raw.name!r}" if raw.name else "The event flag"
    values = raw.values if raw.values.dtype.kind == "b" else as_numbers(raw, what)
    events = values == 1
    if np.count_nonzero(events) != np.count_nonzero(values):
        row, found = int(np.argmax((values != 0) & ~events)), np.unique(values).tolist()
        if abs(values[row]) < _SAS_ZERO:
            remedy = "pandas reads the 0 of a SAS file as that, so round the column first."
        elif set(found) <= {1, 2}:
            twos = either("`event == 2`", option("success", 2))
            remedy = f"If 2 is an event and 1 is censored, as is common in R, pass {twos}."
        else:
            each = either("`event > 0`", f"one {option('success')} for each")
            reverse = either("pass `event == 0`", f"use {option('censored')}")
            remedy = (
                f"Competing causes are not supported: count any of them as the event, with {each}. "
                f"If positive values mean censored, as in ADaM's CNSR, {reverse}."
            )
        raise InputError(
            f"{what} is {values[row]:g} at {row_label(row, raw.index)}, but must be 1 for an event "
            f"and 0 for censoring. {remedy}"
        )
    if not events.any():
        raise ConstantResponseError(
            f"{what} shows no events: every patient is censored. Check that 1 marks an event."
        )
    return events


def read_strata(strata: Any, times: Response) -> Strata:
    """Number the combinations of levels in one or more columns."""
    raws = raw_columns(strata, "strata")
    if not raws:
        raise InputError("strata has no columns. Pass at least one, or None.")
    codes, columns = np.zeros(len(times.values), dtype=np.intp), []
    for raw in raws:
        check_aligned(times, raw, "time", "strata")
        levels, own = distinct_levels(raw, f"The stratum {raw.name!r}" if raw.name else "strata")
        _, firsts, codes = np.unique(codes * len(levels) + own, True, True)
        columns.append((raw.name, levels, own))
    names = tuple(
        ", ".join(
            f"{name} = {levels[own[row]]}" if name else repr(levels[own[row]])
            for name, levels, own in columns
        )
        for row in firsts
    )
    named = [raw.name for raw in raws if raw.name]
    return Strata(codes, names, f"stratum of {listing(named)}" if named else "stratum")
