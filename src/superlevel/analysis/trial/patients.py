"""Checks that each patient has one row: the guarantee counts every row as a new patient."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from superlevel.analysis.keys import Keys
from superlevel.analysis.roles import response_of
from superlevel.basics.spelling import option
from superlevel.errors import InputError
from superlevel.files.columns.entries import MISSING
from superlevel.files.summaries import EDGE_ROWS
from superlevel.files.table import NoValue, Table, name_key, tidy
from superlevel.inputs.identifiers import find_identifier, is_scope
from superlevel.inputs.options import listing
from superlevel.inputs.values import plain_level

_TELLING = (
    "param",
    "visit",
    "event",
    "tpt",
    "time",
    "period",
    "cycle",
    "week",
    "day",
    "instrument",
)
_MOST_FILTERS = 3
_MOST_LEVELS = 200  # of a column that a filter could name


class Patients:
    """The identifiers of a table's rows: the columns `named`, or else the one that looks so."""

    def __init__(self, table: Table, named: Sequence[str]) -> None:
        # A joined identifier would be missing for the patients whom its file lacks.
        own = [None if j in table.origins else name for j, name in enumerate(table.headers)]
        found: list[int | None] = [*map(table.position, named)] or [find_identifier(own)]
        self._table, self._positions = table, [j for j in found if j is not None]
        self._columns = [table.columns[j] for j in self._positions]

    @cached_property
    def _texts(self) -> list[list[str]]:
        return [_texts(cells) for cells in self._columns]

    def _are_distinct_numbers(self) -> bool:
        """Spare the usual case the cost of writing each number as text."""
        if len(self._columns) != 1 or self._columns[0].dtype.kind == "O":
            return False
        return bool((np.diff(np.sort(self._columns[0])) > 0).all())

    def unusual(self) -> dict[int, str] | None:
        """Return, by row, the identifiers that are empty, or are words where most are codes."""
        if self._are_distinct_numbers():
            return {}
        if len(self._texts) != 1:
            return None
        (texts,) = self._texts
        # Only the ends are looked at, unless one fast search finds a reason to look at all.
        joined = "\n".join(texts).lower()
        rows: Any = range(len(texts))
        if not any(sign in joined for sign in ("\n\n", "total", "mean", "average")):
            rows = [*rows[:EDGE_ROWS], *rows[-EDGE_ROWS:]]
        coded = 2 * sum(map(_is_code, texts[:100])) > len(texts[:100])
        return {k: texts[k] for k in rows if not texts[k] or (coded and not _is_code(texts[k]))}

    def check(self, keep: np.ndarray, plan: Keys, notes: list[str]) -> None:
        """Stop if an identifier repeats among the rows kept."""
        import pandas as pd

        if not self._columns or self._are_distinct_numbers():
            return
        keys: Any = self._texts[0]
        if len(self._texts) > 1:
            keys = [" ".join(parts).strip() for parts in zip(*self._texts, strict=True)]
        rows = np.flatnonzero(keep)
        keys = keys if keep.all() else [keys[k] for k in rows.tolist()]
        # Sorting hashes is faster than a set, and equal ones only lead to the exact count.
        if np.diff(np.sort(np.fromiter(map(hash, keys), np.int64, len(keys)))).all():
            return
        who, names = pd.factorize(np.array(keys, dtype=object))
        known = np.array([bool(name) and name.lower() not in MISSING for name in names])[who]
        rows, who = rows[known], who[known]
        counts = np.bincount(who, minlength=1)
        if counts.max() < 2:
            return
        label = " and ".join(tidy(self._table.headers[j]) for j in self._positions)
        if plan.allow_repeated_ids:
            notes.append(f"{label} repeats; the claim assumes each row is a different patient.")
            return
        again = int(np.argmax(counts[who] > 1))
        first, second = (self._table.where(row) for row in rows[who == who[again]][:2])
        raise InputError(
            f"{label} repeats in {self._table.name}: {len(rows):,} rows hold "
            f"{np.count_nonzero(counts):,} patients ({names[who[again]]!r} is on {first} and "
            f"{second}). The guarantee needs one row per patient.\n"
            f"{self._advice(rows, who, plan)} If the rows are different patients, name their "
            f"identifier with {option('id')}, or pass {option('allow_repeated_ids', True)}."
        )

    def _advice(self, rows: np.ndarray, who: np.ndarray, plan: Keys) -> str:
        import pandas as pd

        table = self._table
        with suppress(InputError):  # all its columns may be past a limit
            table = table.whole()
        patients, outcome = len(np.unique(who)), table.position(response_of(plan))
        varying, repeated = {}, np.bincount(who)[who] > 1
        repeaters = len(np.unique(who[repeated]))
        for j, cells in table.columns.items():
            codes, written = pd.factorize(cells[rows], use_na_sentinel=False)
            levels = _texts(written[: _MOST_LEVELS + 1])
            pairs = who[repeated] * len(written) + codes[repeated]
            if len(pd.unique(pairs)) > repeaters and tidy(table.headers[j]):
                varying[j] = codes, levels
        if not varying:
            return "The repeated rows are copies: delete them."
        order = sorted(varying, key=lambda j: (_precedence(table.headers[j]), len(varying[j][1])))
        names = {j: tidy(table.headers[j]) for j in order}
        differ = f"A patient's rows differ in {listing(names.values(), 6)}."
        for j in filter(lambda j: is_scope(names[j]), order):
            if len(np.unique(who * len(who) + varying[j][0])) == len(who):
                both = [names[j], *(tidy(table.headers[k]) for k in self._positions)]
                ids = option("id", both)
                return f"{differ} If each {names[j]} numbers its own patients, pass {ids}."
        # Rows chosen by the outcome, or by what follows from it, would void the guarantee.
        usable = [j for j in order if j != outcome and len(varying[j][1]) <= _MOST_LEVELS]
        usable = [j for j in usable if not name_key(names[j]).startswith(("aval", "chg", "pchg"))]
        chosen, left = _filters({j: varying[j][0] for j in usable}, who, patients)
        if not chosen:
            return f"{differ} No {option('where')} leaves one row each, so keep one in the file."
        where = option("where", [f"{names[j]}={varying[j][1][code]}" for j, code in chosen])
        return f"{differ} For example, {where} leaves one row each for {left:,} patients."


def _is_code(text: str) -> bool:
    """As S-001 or Patient 7, but not Site 1 total or Total (n=60)."""
    return any(map(str.isdigit, text.rpartition(" ")[2])) and "=" not in text


def _texts(cells: np.ndarray) -> list[str]:
    values = cells.tolist()
    if cells.dtype.kind in "iu":
        return list(map(str, values))
    with suppress(TypeError):  # unless all are text
        joined = "".join(values)
        plain = joined.isascii() and not any(sign in joined for sign in " \t\r\n\0#=")
        if plain:
            return values
    return ["" if v != v or isinstance(v, NoValue) else tidy(str(plain_level(v))) for v in values]


def _precedence(header: str) -> int:
    """Put first the columns that usually say which of a patient's records a row is."""
    key = name_key(header)
    if key == "paramcd":
        return -1
    usual = (k for k, word in enumerate(_TELLING) if word in key)
    return next(usual, len(_TELLING) + (not key.endswith(("fl", "dtype"))))


def _filters(
    columns: dict[int, np.ndarray], who: np.ndarray, patients: int
) -> tuple[list[tuple[int, int]], int]:
    """Choose levels that leave one row each for at least half the patients, and count those."""
    chosen: list[tuple[int, int]] = []
    inside = np.ones(len(who), dtype=bool)
    size = int(who.max()) + 1
    for j, codes in columns.items():
        pairs = np.unique(codes[inside] * size + who[inside])
        reached = np.bincount(pairs // size)
        code = len(reached) - 1 - int(np.argmax(reached[::-1]))  # of equals, the latest visit
        narrowed = inside & (codes == code)
        left = int(reached[code])
        if 2 * left < patients or narrowed.sum() - left >= inside.sum() - len(set(who[inside])):
            continue
        chosen, inside = [*chosen, (j, code)], narrowed
        if inside.sum() == left:
            return chosen, left
        if len(chosen) == _MOST_FILTERS:
            break
    return [], 0
