"""Interprets one column of a table: as numbers, as yes and no, or as levels."""

import math
import numbers
import re
import warnings
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from superlevel.errors import DataWarning, InputError
from superlevel.files.numerals import NUMERAL, marks_of, plain, value_of
from superlevel.files.table import ReadOptions, Table, tidy
from superlevel.inputs.options import listing
from superlevel.inputs.values import Level, plain_level, spelling_key

# "None" and "unknown" are absent on purpose: they are real levels in many trials.
_MISSING = frozenset({"na", "n/a", "#n/a", "<na>", "nan", "null", "."})
_USUAL_MISSING = ("", "NA", ".")
_SAS_MISSING = re.compile(r"\.[A-Z_]")
_YES_NO = (
    {"y": 1, "yes": 1, "true": 1, "1": 1, "n": 0, "no": 0, "false": 0, "0": 0},
    {"t": 1, "true": 1, "f": 0, "false": 0},  # apart, since T beside N means something else
)
_EXACT_INTEGERS = 2**53


class Cells:
    """A column under the name that the user gave it."""

    def __init__(self, table: Table, name: str, options: ReadOptions) -> None:
        self.name, self._table, self._options = name, table, options
        position = table.position(name)
        self._cells = table.columns[position]
        self.order = table.orders.get(position)
        self.filled = 0  # how many blanks --blank has filled
        for column, value in options.blank.items():
            if table.position(column) == position:
                blank = np.array([cell != cell or not tidy(str(cell)) for cell in self._cells])
                self._cells = np.where(blank, value, self._cells.astype(object))
                self.filled = int(blank.sum())

    def fault(self, row: int, problem: str) -> InputError:
        cell = self._cells[row]
        shown = repr(cell[:60]) if isinstance(cell, str) else str(cell)
        where = f"on {self._table.where(row)} of {self._table.name}"
        return InputError(f"Column {self.name!r} has {shown} {where}, {problem}")

    def spelling(self, row: int) -> str:
        cell = self._cells[row]
        return tidy(cell) if isinstance(cell, str) else ""

    @cached_property
    def _distinct(self) -> tuple[list[Any], np.ndarray]:
        """The distinct entries, tidied, with None for a missing one, and each row's position."""
        cells = self._cells.tolist()
        positions = {cell: k for k, cell in enumerate(dict.fromkeys(cells))}
        codes = np.fromiter(map(positions.__getitem__, cells), dtype=np.intp, count=len(cells))
        entries = [tidy(cell) if isinstance(cell, str) else cell for cell in positions]
        return [None if self._is_missing(entry) else entry for entry in entries], codes

    def _is_missing(self, entry: Any) -> bool:
        if entry == "" or entry != entry:
            return True
        if self._options.missing:
            return any(_same(entry, marker) for marker in self._options.missing)
        return isinstance(entry, str) and (
            entry.lower() in _MISSING or (len(entry) == 2 and bool(_SAS_MISSING.match(entry)))
        )

    def _first_row(self, entry: Any) -> int:
        entries, codes = self._distinct
        return int(np.argmax(codes == entries.index(entry)))

    def holds_words(self) -> bool:
        """Is every entry text other than a number?"""
        entries = [entry for entry in self._distinct[0] if entry is not None]
        return bool(entries) and all(
            isinstance(entry, str) and (self._table.typed or not marks_of(plain(entry)))
            for entry in entries
        )

    def numbers(self, remedy: str = "", *, answers: bool = True) -> np.ndarray:
        """Return doubles, with NaN where missing and, if `answers`, yes and no as 1 and 0.

        `remedy` is what to advise if the column holds nothing but words.
        """
        values = self._plain_numbers()
        if values is None:
            entries, codes = self._distinct
            read = (answers and yes_or_no(entries)) or self._read_numbers(entries, remedy)
            values = np.array(read, dtype=float)[codes]
        if np.isinf(values).any():
            raise self.fault(int(np.argmax(np.isinf(values))), "which is infinite. Correct it.")
        rest = values[:-1][values[:-1] > 0]
        if len(rest) >= 10 and math.isclose(values[-1], rest.sum(), rel_tol=1e-9):
            raise self.fault(len(values) - 1, "the sum of the rows above. Delete the totals row.")
        return values

    def _plain_numbers(self) -> np.ndarray | None:
        """Convert at speed where no cell needs thought, and else return None."""
        if self._options.missing:
            return None
        if self._cells.dtype.kind != "O":
            return self._cells.astype(float)
        mark, marks = self._options.decimal, self._table.decimal_marks
        if mark is None and len(marks) == 1:
            (mark,) = marks
        elif mark is None and not marks and self._table.delimiter != ";":
            mark = "."
        texts = ["nan" if cell in _USUAL_MISSING else cell for cell in self._cells.tolist()]
        try:
            joined = "".join(texts)
            if "_" in joined or any(other in joined for other in ".," if other != mark):
                return None  # Python would read 1_0 as 10
            if mark == ",":
                texts = [text.replace(",", ".") for text in texts]
            return np.fromiter(map(float, texts), dtype=float, count=len(texts))
        except (TypeError, ValueError):
            return None

    def _read_numbers(self, entries: list[Any], remedy: str) -> list[Any]:
        for entry in entries:
            if not isinstance(entry, str | numbers.Real | Decimal | None):
                raise self.fault(self._first_row(entry), "where a number is needed. Recode it.")
        mark = self._decimal_mark([entry for entry in entries if isinstance(entry, str)], remedy)
        return [value_of(plain(e), mark) if isinstance(e, str) else e for e in entries]

    def _decimal_mark(self, texts: list[str], remedy: str) -> str:
        """Return the one mark under which every text is a number, or say which text is not."""
        allowed = self._options.decimal or ".,"
        unread = {
            mark: next((t for t in texts if not NUMERAL[mark].fullmatch(plain(t))), None)
            for mark in allowed
        }
        fitting = [mark for mark in allowed if unread[mark] is None]
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            return self._settle_doubt(texts)
        for text in texts:
            if not marks_of(plain(text)):
                if not (remedy and self.holds_words()):
                    remedy = "Correct it, or write NA if it is missing."
                    if self._options.missing:  # which replaces NA and the other usual markers
                        remedy = f"Correct it, or add --missing {text} if it means missing."
                    if self._first_row(text) == 0:
                        remedy += " Delete the row if it only gives units."
                raise self.fault(self._first_row(text), f"where a number is needed.\n{remedy}")
        row = max(self._first_row(text) for text in unread.values())
        other = "--decimal" if self._options.decimal else "the rows above"
        raise self.fault(
            row, f"whose decimal mark disagrees with {other}. Use one mark throughout."
        )

    def _settle_doubt(self, texts: list[str]) -> str:
        """Decide whether 1,234 or 1.234 is near one or above a thousand."""
        example = next((text for text in texts if "." in text or "," in text), None)
        if example is None:
            return "."
        marks = self._table.decimal_marks
        usual = "," if self._table.delimiter == ";" else "."
        if usual in example and marks <= {usual}:
            return usual
        if len(marks) == 1 and (mark := min(marks)) in example:
            return mark
        raise self.fault(
            self._first_row(example),
            "whose mark may set off decimals or thousands.\n"
            "Pass --decimal point or --decimal comma.",
        )

    def _as_levels(self, numeric: bool) -> list[Any]:
        """Return the distinct entries as plain values; with `numeric`, as numbers if all are."""
        found = [None if entry is None else plain_level(entry) for entry in self._distinct[0]]
        texts = [level for level in found if isinstance(level, str)]
        if not (numeric and all(_is_small_number(text) for text in texts)):
            return found
        mark = self._decimal_mark(texts, "")
        return [plain_level(value_of(v, mark)) if isinstance(v, str) else v for v in found]

    def levels(self) -> tuple[list[Level], np.ndarray]:
        """Return the levels, and each row's position among them, which is -1 where missing."""
        found, codes = self._as_levels(numeric=not self._table.typed), self._distinct[1]
        if texts := [level for level in found if isinstance(level, str)]:
            found = self._one_spelling([v if v is None else str(v) for v in found], codes)
            self._warn_of_guessed_letters(texts)
        levels = list(dict.fromkeys(level for level in found if level is not None))
        positions = {level: k for k, level in enumerate(levels)} | {None: -1}
        return levels, np.array([positions[level] for level in found])[codes]

    def positions_among(self, known: Sequence[Level], problem: str | None) -> np.ndarray:
        """Return each row's position among known levels, which is -1 where it is missing.

        Any other level is an error that states `problem`, or without one counts as missing.
        """
        entries = self._as_levels(numeric=not any(isinstance(level, str) for level in known))
        codes = self._distinct[1]
        self._warn_of_guessed_letters([entry for entry in entries if isinstance(entry, str)])
        positions = []
        for k, entry in enumerate(entries):
            position = -1 if entry is None else match_level(entry, known)
            if position is None and problem is not None:
                first, _, remedy = problem.partition("\n")
                listed = f"{first} The known levels are {listing(known)}.\n{remedy}"
                if self._table.encoding_guessed and not str(entry).isascii():
                    listed = f"{first} The file is not UTF-8, so it may need --encoding."
                raise self.fault(int(np.argmax(codes == k)), listed.strip())
            positions.append(-1 if position is None else position)
        respelled = [
            f"{entry!r} as {known[k]!r}"
            for entry, k in zip(entries, positions, strict=True)
            if k >= 0 and isinstance(known[k], str) and not _same(entry, known[k])
        ]
        if respelled:
            message = f"Column {self.name!r}: read {', '.join(dict.fromkeys(respelled[:5]))}."
            warnings.warn(message, DataWarning, stacklevel=2)
        return np.array(positions)[codes]

    def _one_spelling(self, found: list[Any], codes: np.ndarray) -> list[Any]:
        """Neither merge nor split F and f unasked: AA and Aa, for one, are different genotypes."""
        if self._options.spellings == "keep":
            return found
        truths = yes_or_no(found)
        keys: list[Any] = truths or [text and spelling_key(text) for text in found]
        commonest: dict[Any, Any] = {}
        for k in np.argsort(-np.bincount(codes), kind="stable"):
            usual = commonest.setdefault(keys[k], found[k])
            if usual != found[k] and not truths and self._options.spellings != "merge":
                raise self.fault(
                    int(np.argmax(codes == k)),
                    f"and {usual!r} elsewhere.\nPass --spellings merge if they are one level, "
                    "or --spellings keep if they are two.",
                )
        return [commonest[key] for key in keys]

    def _warn_of_guessed_letters(self, texts: list[str]) -> None:
        doubtful = [text for text in texts if not text.isascii()]
        if self._table.encoding_guessed and doubtful:
            message = (
                f"{self._table.name} is not UTF-8, so it was read as Windows-1252. "
                f"If {listing(doubtful, 2)} looks wrong, pass --encoding."
            )
            warnings.warn(message, DataWarning, stacklevel=2)


def _is_small_number(text: str) -> bool:
    """Longer identifiers stay text, because doubles would merge them."""
    return any(abs(value_of(text, mark)) < _EXACT_INTEGERS for mark in marks_of(text))


def _same(first: Any, second: Any) -> bool:
    """Compare as text, or as numbers where both are, so that 1, "1" and "1.0" agree."""
    texts = [tidy(str(first)), tidy(str(second))]
    if texts[0] != texts[1] and all(NUMERAL["."].fullmatch(text) for text in texts):
        return Decimal(re.sub("[, '’]", "", texts[0])) == Decimal(re.sub("[, '’]", "", texts[1]))
    return texts[0] == texts[1]


def yes_or_no(entries: Sequence[Any]) -> list[int | None]:
    """Return 1 or 0 for each entry, and None for None, if all are words for yes and no."""
    for words in _YES_NO:
        truths = []
        for entry in entries:
            word = None if entry is None else str(plain_level(entry)).lower()
            if word is not None and word not in words:
                break
            truths.append(None if word is None else words[word])
        else:
            return truths
    return []


def match_level(value: Level, levels: Sequence[Level]) -> int | None:
    """Return the position of the one level that `value` means, closest spelling first."""
    if value in levels:
        return levels.index(value)
    truths = yes_or_no([value, *levels])
    for alike in (
        [_same(value, level) for level in levels],
        [spelling_key(tidy(str(value))) == spelling_key(tidy(str(level))) for level in levels],
        [truth == truths[0] for truth in truths[1:]],
    ):
        if any(alike):
            return alike.index(True) if sum(alike) == 1 else None
    return None
