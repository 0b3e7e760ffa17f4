"""Tells a row of totals or means from a patient, by its label or by its arithmetic."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from superlevel.errors import InputError
from superlevel.files.table import Table

_WORDS = (
    "total|sum|mean|average|avg|median|overall|gesamt|mittelwert|durchschnitt|totaal|somme|"
    "moyenne|promedio|gemiddelde|deviation|stdev|合計|合计|平均"
)
_LABEL = re.compile(
    rf"((grand|sub|standard|overall|column)[ -]?)?({_WORDS})(s|e|me|mary)?( ?[(/±].*)?", re.I
)
# These could be levels elsewhere, but among identifiers they are not.
_AMONG_IDENTIFIERS = re.compile(
    rf"(.* )?(sub-?)?({_WORDS})s?( .*)?|s\.?d\.?|sem?|std.*|(min|max)(imum)?|n|count|all", re.I
)
EDGE_ROWS = 8  # at either end, where summaries are put
_FEW_ROWS = 4  # whose summary a patient could easily match
_MOST_SUSPECTS = 200
# The greatest chance that a patient's values would agree as well with the summaries.
_CHANCE_IF_ODD, _CHANCE_IF_PLAIN = 1e-3, 1e-6


def is_summary_label(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_LABEL.fullmatch(cell.strip(" :")))


def labelled_summary(where: str, file: str, label: str) -> InputError:
    return InputError(
        f"{where.capitalize()} of {file} is labelled {label!r}, so it looks like a summary and "
        "not a patient. Delete it."
    )


def refuse_summaries(
    table: Table, numbers: Sequence[np.ndarray], wordy: dict[int, str] | None, keep: np.ndarray
) -> None:
    """Stop at a kept row that summarises others.

    `numbers` are the used numeric columns. `wordy` has, by row, the identifiers that are blank
    or unlike the rest, and is None if the table has no identifiers.
    """
    for row, label in (wordy or {}).items():
        if keep[row] and (
            is_summary_label(label) or _AMONG_IDENTIFIERS.fullmatch(label.strip(":"))
        ):
            raise labelled_summary(table.where(row), table.name, label)
    n = len(keep)
    odd = np.zeros(n, dtype=bool)
    odd[list(table.unlabelled if wordy is None else wordy)] = True
    for values in numbers if wordy is None else ():
        for part in (values[: n // 4], values):  # a quarter rules out most measurements
            fractions = np.abs(part - np.rint(part)) > 0
            if np.count_nonzero(fractions) > n // 5:
                break
        else:
            odd |= fractions
    for row, blocks, chance in _suspects(odd):
        if keep[row] and any(_chance(numbers, row, block, odd[row]) < chance for block in blocks):
            raise InputError(
                f"{table.where(row).capitalize()} of {table.name} holds the totals or averages of "
                "other rows, so it looks like a summary and not a patient. Delete it."
                + "\nIf it is a patient, give every row an identifier."
                * bool(odd[row])
            )


def _suspects(odd: np.ndarray) -> Iterator[tuple[int, list[Any], float]]:
    """Yield rows, the groups of rows that each may summarise, and how sure a match must be."""
    n, rows = len(odd), np.flatnonzero(odd)
    if 0 < len(rows) <= _MOST_SUSPECTS:
        start, above = 0, slice(0)
        for row in rows.tolist():
            above = slice(start, row) if row > start else above  # a subtotal's own rows
            at_edge = min(row, n - 1 - row) < EDGE_ROWS
            yield row, [above, ~odd] if at_edge else [above], _CHANCE_IF_ODD / len(rows)
            start = row + 1
    for row in range(max(n - EDGE_ROWS, 0), n):
        yield row, [slice(row)], _CHANCE_IF_PLAIN
    yield 0, [slice(1, None)], _CHANCE_IF_PLAIN


def _chance(numbers: Sequence[np.ndarray], row: int, block: Any, odd: bool) -> float:
    """Roughly, how often a patient would match the block's summaries as well as this row does."""
    chance = 1.0
    for values in numbers:
        value, others = float(values[row]), values[block]
        if value != value:
            continue
        if np.isnan(total := others.sum()):
            others = others[~np.isnan(others)]
            total = others.sum()
        if len(others) < _FEW_ROWS:
            return 1.0
        last_digit = min(int(Decimal(repr(value)).normalize().as_tuple().exponent), 0)
        slack = max(0.5001 * 10.0**last_digit, 1e-9 * abs(value))  # it may have been rounded
        summaries = [total, total / len(others), *([np.median(others)] if odd else [])]
        if min(abs(value - summary) for summary in summaries) > slack:
            return 1.0
        # A value that patients have too, as on a coarse scale, says little.
        shared = (np.count_nonzero(np.abs(values - value) <= slack) - 1) / len(values)
        spread = max(float(others.std()), abs(value - total / len(others)), slack)
        rate = 0 < value < 1 and value != 0.5 and bool(np.isin(others, (0, 1)).all())
        chance *= max(shared, _CHANCE_IF_PLAIN if rate else slack / spread)
    return chance
