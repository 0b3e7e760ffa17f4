"""One column's cells: which are missing, and which the user has told us to read otherwise."""

import re
from collections.abc import Collection
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from superlevel.errors import InputError
from superlevel.files.columns.matching import same
from superlevel.files.table import NoValue, ReadOptions, Table, tidy

# "None" and "unknown" are absent on purpose: they are real levels in many trials.
MISSING = frozenset({"na", "n/a", "#n/a", "<na>", "nan", "null", "."})
_SAS_MISSING = re.compile(r"\.[A-Z_]")
SHEET_ERROR = re.compile(r"#(N/A|NAME\?|(DIV/0|VALUE|REF|NUM|NULL|SPILL|CALC)!)")


class Entries:
    """A column under the name that the user gave it.

    `named` are levels that a plan names. They are never markers of missing values, so that NA can
    be sodium.
    """

    def __init__(
        self, table: Table, name: str, options: ReadOptions, named: Collection[Any] = ()
    ) -> None:
        position = self._position = table.position(name)
        joined, table = table.joined, table.origin(position)
        if joined and table.decimal_marks and options.decimal not in table.decimal_marks:
            options = replace(options, decimal=None)  # it was meant for the other file
        self.name, self._table, self._options, self._named = name, table, options, named
        self.file = table.name
        self._cells = table.columns[position]
        self.order = table.orders.get(position)
        self.labels = table.labels.get(position, {})
        self.changed: dict[str, int] = {}  # cells read otherwise, by what they held
        changes = [*options.recode, *((c, "", value) for c, value in options.blank.items())]
        changes = [(old, new) for c, old, new in changes if table.position(c) == position]
        for (old, new), rows in [(change, self._holding(change[0])) for change in changes]:
            value = next((code for code, label in self.labels.items() if label == new), new)
            self.replace_cells(rows, "" if table.exact and self._is_marker(value) else value)
            self.changed[old] = int(rows.sum())

    def within(self, keep: np.ndarray) -> Self:
        """Return the column with the other rows emptied."""
        part = copy(self)
        part.replace_cells(~keep, "")
        return part

    def replace_cells(self, rows: np.ndarray, value: Any) -> None:
        self._cells = np.where(rows, np.array(value, dtype=object), self._cells.astype(object))
        for cached in ("_written", "_distinct", "dates"):
            vars(self).pop(cached, None)

    def fault(self, row: int, problem: str) -> InputError:
        where = f"on {self.where(row)} of {self.file}"
        return InputError(f"Column {self.name!r} has {self.shown(row)} {where}, {problem}")

    def where(self, row: int) -> str:
        """Name the row as the column's own file numbers it."""
        return self._table.where(row)

    def shown(self, row: int) -> str:
        cell = self._cells[row]
        return repr(cell[:60]) if isinstance(cell, str) else str(cell)

    def distinct(self) -> tuple[list[Any], np.ndarray]:
        """Return the distinct entries, with None for each missing one, and each row's position."""
        return self._distinct

    def row_of(self, k: int) -> int:
        """Return the first row that holds the kth distinct entry."""
        return int(np.argmax(self._distinct[1] == k))

    def spelling(self, row: int) -> str:
        cell = self._cells[row]
        return tidy(cell) if isinstance(cell, str) else ""

    def blanks(self) -> np.ndarray:
        return self._holding("")

    def voids(self) -> np.ndarray:
        """Mark the cells whose value was lost, as to a spreadsheet's error."""
        entries, codes = self._written
        return np.array([self._is_void(entry) for entry in entries])[codes]

    def _holding(self, text: str) -> np.ndarray:
        entries, codes = self._written
        text = tidy(text)
        found = [e == text if isinstance(e, str) else same(e, text) for e in entries]
        return np.array(found)[codes]

    @cached_property
    def _written(self) -> tuple[list[Any], np.ndarray]:
        """The distinct entries, tidied, with "" for an empty one, and each row's position."""
        if self._cells.dtype.kind != "O":
            found, codes = np.unique(self._cells, return_inverse=True)
            return [_tidied(cell) for cell in found.tolist()], codes
        cells = self._cells.tolist()
        positions = {cell: k for k, cell in enumerate(dict.fromkeys(cells))}
        codes = np.fromiter(map(positions.__getitem__, cells), dtype=np.intp, count=len(cells))
        return [_tidied(cell) for cell in positions], codes

    @cached_property
    def _distinct(self) -> tuple[list[Any], np.ndarray]:
        """The same, with None for each missing entry."""
        entries, codes = self._written
        return [None if self._is_missing(entry) else entry for entry in entries], codes

    def _is_missing(self, entry: Any) -> bool:
        if entry == "" or self._is_void(entry):
            return True
        if self._options.missing:
            return any(same(entry, marker) for marker in self._options.missing)
        return not self._table.exact and self._is_marker(entry)

    def _is_marker(self, entry: Any) -> bool:
        return (
            isinstance(entry, str)
            and (entry.lower() in MISSING or (len(entry) == 2 and bool(_SAS_MISSING.match(entry))))
            and not any(entry.lower() == str(level).lower() for level in self._named)
        )

    def _is_void(self, entry: Any) -> bool:
        if not isinstance(entry, str) or isinstance(entry, NoValue):
            return isinstance(entry, NoValue)
        return entry[:1] == "#" and not self._table.exact and bool(SHEET_ERROR.fullmatch(entry))

    def _first_row(self, entry: Any) -> int:
        return self.row_of(self._distinct[0].index(entry))

    def _is_numeric(self) -> bool:
        return self._cells.dtype.kind != "O"


def _tidied(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell if isinstance(cell, NoValue) else tidy(cell)
    return "" if cell != cell else cell
