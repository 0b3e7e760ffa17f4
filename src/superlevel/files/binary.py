"""Reads Excel, Parquet and SAS files, with the libraries of the `files` extra."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from superlevel.errors import InputError
from superlevel.files.layout import HEAD_ROWS, collect, find_header
from superlevel.files.table import Table, find_column, library, name_key
from superlevel.inputs.options import listing

_TRANSPORT_RECORD = 80


@contextmanager
def _reading(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has its own family of errors
        cause = str(error).partition("\n")[0][:120].rstrip(".")
        raise InputError(
            f"{name} cannot be read as {kind}: {cause}.\n"
            "It may be damaged or need a password. Export it again."
        ) from error


def read_excel(
    data: bytes, name: str, wanted: Sequence[str], whole: bool, sheet: str | None
) -> Table:
    """Read the sheet that has the wanted columns."""
    calamine = library("python_calamine", "Excel")
    with _reading(name, "an Excel workbook"):
        book = calamine.load_workbook(io.BytesIO(data))
        titles = [t for t in book.sheet_names if sheet is None or name_key(t) == name_key(sheet)]
        if not titles:
            raise InputError(f"{name} has no sheet {sheet!r}. Use {listing(book.sheet_names)}.")
        sheets = {
            title: list(enumerate(book.get_sheet_by_name(title).to_python(False), start=1))
            for title in titles
        }
    headers = {t: h for t, rows in sheets.items() if (h := find_header(rows[:HEAD_ROWS], wanted))}
    if not headers:
        raise InputError(f"{name} is empty. Pass a table with a header and one row per patient.")
    everything = len({name_key(column) for column in wanted})
    complete = [title for title, header in headers.items() if header.matches == everything]
    if len(complete) > 1:
        raise InputError(
            f"The sheets {listing(complete)} of {name} all have these columns. "
            "Choose one with --sheet."
        )
    best = max(headers, key=lambda title: headers[title][:3])
    return collect(sheets[best].__iter__, headers[best], wanted, whole, name=name, unit="row")


def read_parquet(data: bytes, name: str, wanted: Sequence[str], whole: bool) -> Table:
    parquet = library("pyarrow.parquet", "Parquet")
    with _reading(name, "a Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(data))
        headers = file.schema_arrow.names
        used = {headers[find_column(headers, column, name)] for column in wanted}
        arrow = file.read(None if whole else sorted(used))
        frame = arrow.to_pandas(ignore_metadata=True, integer_object_nulls=True)
    return _typed_table(frame, name, arrow=arrow)


def read_sas(data: bytes, name: str, transport: bool, encoding: str | None) -> Table:
    """Read with ReadStat, because pandas reads a transport file's zeros as 5.4e-79."""
    readstat = library("pyreadstat", "SAS")
    read = readstat.read_xport if transport else readstat.read_sas7bdat
    if transport and len(data) % _TRANSPORT_RECORD:
        raise InputError(f"{name} is cut short: it ends within a record. Copy it again.")
    if transport and data.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError(f"{name} holds several data sets. Export the one you need by itself.")
    with _reading(name, "a SAS data set"):
        try:
            return _typed_table(read(io.BytesIO(data), encoding=encoding)[0], name)
        except UnicodeDecodeError:
            if encoding:
                raise
        frame = read(io.BytesIO(data), encoding="windows-1252")[0]
    return _typed_table(frame, name, encoding_guessed=True)


def _typed_table(frame: Any, name: str, **about: Any) -> Table:
    if len(frame) == 0:
        raise InputError(f"{name} has no rows of data.")
    columns, orders = {}, {}
    for j, (_, series) in enumerate(frame.items()):
        if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf":
            columns[j] = series.to_numpy()
        else:
            cells = np.where(series.isna(), "", series.to_numpy(dtype=object))
            columns[j] = np.frompyfunc(_single_value, 1, 1)(cells)
        if getattr(series.dtype, "ordered", False):
            orders[j] = series.dtype.categories.tolist()
    places = np.arange(1, len(frame) + 1)
    headers = [str(header) for header in frame.columns]
    return Table(name, headers, columns, places, typed=True, orders=orders, **about)


def _single_value(cell: Any) -> Any:
    """Give Parquet's lists and structures a text form."""
    cell = cell.tolist() if isinstance(cell, np.ndarray) else cell
    return str(cell) if isinstance(cell, list | dict) else cell
