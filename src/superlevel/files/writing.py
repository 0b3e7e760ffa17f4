"""Writes a table back with columns added, such that no text can run as a spreadsheet formula."""

import csv
import datetime
import io
import sys
import warnings
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from superlevel.atomic import replacing, writable_target
from superlevel.errors import DataWarning, InputError
from superlevel.files.numerals import marks_of
from superlevel.files.table import Table, library, tidy
from superlevel.inputs.options import listing

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_SHEET_ROWS = 2**20


def check_output(path: str) -> None:
    """Refuse a destination before any work is done for it."""
    if path == "-":
        return
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"Cannot write {path}. End its name in one of {listing(_SUFFIXES)}.")
    writable_target(path)


def write_table(table: Table, added: Mapping[str, Sequence[Any]], path: str) -> None:
    """Write every column of `table`, then `added`, to a file or to standard output ("-")."""
    headers = [*table.headers, *added]
    columns = [*(_listed(cells) for cells in table.columns.values()), *added.values()]
    suffix = Path(path).suffix.lower()
    # A guessed code page may be wrong, but writing it back restores the very same bytes.
    encoding = "utf-8-sig" if table.encoding.startswith(("utf-16", "utf-32")) else table.encoding
    if path == "-":
        text = io.StringIO(newline="")
        _write_text(text, headers, columns, _delimiter(table, suffix))
        sys.stdout.buffer.write(text.getvalue().encode(encoding.removesuffix("-sig")))
        sys.stdout.buffer.flush()
        return
    with replacing(path) as temporary:
        if suffix == ".xlsx":
            _write_excel(temporary, headers, columns, table)
        elif suffix == ".parquet":
            _write_parquet(temporary, headers, columns, table.arrow)
        else:
            with temporary.open("w", encoding=encoding, newline="") as file:
                _write_text(file, headers, columns, _delimiter(table, suffix))


def _listed(cells: np.ndarray) -> list[Any]:
    return ["" if cell != cell else cell for cell in cells.tolist()]


def _delimiter(table: Table, suffix: str) -> str:
    if suffix == ".csv":
        return ";" if table.delimiter == ";" else ","
    return "\t" if suffix == ".tsv" else table.delimiter or ","


def _as_text(cell: Any) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _is_formula(text: str) -> bool:
    start = text.lstrip()
    if not start.startswith(_FORMULA_STARTS):
        return False
    rest = tidy(start[1:])
    return not (
        start[0] in "+-" and (not rest.strip("+-") or marks_of(rest) or rest.lower() == "inf")
    )


def _write_text(file: TextIO, headers: list[str], columns: list[Any], delimiter: str) -> None:
    texts = [
        [header, *(cell if isinstance(cell, str) else _as_text(cell) for cell in cells)]
        for header, cells in zip(headers, columns, strict=True)
    ]
    guarded = 0
    for cells in texts:
        for row in [row for row, text in enumerate(cells) if _is_formula(text)]:
            cells[row] = "'" + cells[row]
            guarded += 1
    # Between spaces an empty field would vanish, and with it the place of every later one.
    quote_all = delimiter == " " and any("" in cells for cells in texts)
    quote_all = quote_all or any("\r" in "".join(cells) for cells in texts)
    quoting: Any = csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL
    writer = csv.writer(file, delimiter=delimiter, lineterminator="\n", quoting=quoting)
    writer.writerows(zip(*texts, strict=True))
    if guarded:
        message = (
            f"An apostrophe was put before {guarded:,} cell{'s' * (guarded > 1)} that a "
            "spreadsheet would run as a formula. Output to .xlsx or .parquet needs none."
        )
        warnings.warn(message, DataWarning, stacklevel=2)


def _write_excel(path: Path, headers: list[str], columns: list[Any], table: Table) -> None:
    openpyxl = library("openpyxl", "Excel")
    if len(table.places) >= _SHEET_ROWS:
        raise InputError(f"A sheet holds {_SHEET_ROWS:,} rows at most. Write CSV or Parquet.")
    unwritable = openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE
    for header, cells in zip(headers, columns, strict=True):
        if unwritable.search(header + "".join(cell for cell in cells if isinstance(cell, str))):
            raise InputError(
                f"Column {header!r} has a control character that Excel cannot hold. Write CSV."
            )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("patients")

    def to_cell(value: Any) -> Any:
        if isinstance(value, bool) or value == "":
            return value if isinstance(value, bool) else None
        dated = isinstance(value, datetime.date | datetime.time | datetime.timedelta)
        if dated and getattr(value, "tzinfo", None) is None:
            return value
        text = _as_text(value)
        cell = openpyxl.cell.WriteOnlyCell(sheet, text)
        # As text, a number keeps all its digits. Left alone, a leading "=" would make a formula.
        numeric = isinstance(value, int | float | Decimal) and abs(float(value)) < 1e15
        cell.data_type = "n" if numeric else "s"
        return cell

    for row in [headers, *zip(*columns, strict=True)]:
        sheet.append([to_cell(value) for value in row])
    book.save(path)


def _write_parquet(path: Path, headers: list[str], columns: list[Any], original: Any) -> None:
    arrow, parquet = library("pyarrow", "Parquet"), library("pyarrow.parquet", "Parquet")
    arrays = [] if original is None else list(original.columns)
    for cells in columns[len(arrays) :]:
        try:
            arrays.append(arrow.array([None if cell == "" else cell for cell in cells]))
        except (arrow.ArrowException, TypeError):  # a sheet's column may mix numbers and text
            arrays.append(arrow.array([_as_text(cell) or None for cell in cells]))
    metadata = None if original is None else original.schema.metadata
    parquet.write_table(arrow.table(arrays, names=headers, metadata=metadata), path)
