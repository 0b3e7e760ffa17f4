"""Reads text separated by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import Any

from superlevel.errors import InputError
from superlevel.files import limits
from superlevel.files.formats import bulk
from superlevel.files.formats.decoding import decode
from superlevel.files.formats.layout import HEAD_ROWS, Header, Record, collect, find_header
from superlevel.files.table import Request, Table

# In order of preference, where several fit.
_DELIMITERS = (",", "\t", ";", "|", " ")
_HEAD_CHARACTERS = 2**20
_BLOCK = 2**16  # characters that are split into lines at a time
_LINE_END = re.compile(r"\r\n?|\n")
_ROW_NAME = re.compile(r'"\d+"[ ,;\t]|\d+\t')


def read_delimited(data: bytes, request: Request) -> Table:
    name = request.name
    csv.field_size_limit(2 * limits.LINE)  # so that only an unclosed quote can reach it
    rows = max(bulk.count(data, end) if end in data else 0 for end in b"\n\r") - 1
    limits.refuse_past(limits.ROWS, rows, name, "rows")
    text, encoding, guessed = decode(data, name, request.options.encoding)
    if not text or text.isspace():
        raise InputError(f"{name} is empty. Pass a table with a header and one row per patient.")
    next(_blocks(text, ",", name))  # a first line past a limit is not worth a search for the header
    delimiter, header, head = _best_reading(text[:_HEAD_CHARACTERS], name, request.wanted)
    text = _tightened(text, delimiter)
    first = list(islice(_lines(text, delimiter, name), head[-1][0]))
    in_bulk, below = None, head[header.position + 1 :]
    if len(data) >= bulk.LEAST_BYTES and delimiter != " " and below:
        unchanged = encoding == "utf-8" and text.isascii() and len(text) == len(data)
        with suppress(UnicodeEncodeError):  # a rare codec may yield half a character
            utf8, above = data if unchanged else text.encode(), "".join(first[: below[0][0] - 1])
            in_bulk = partial(bulk.split_in_bulk, utf8, len(above.encode()), below[0][0], delimiter)
    if _lacks_a_header_for_row_names(first, head[header.position :]):
        line = head[header.position][0] - 1
        first[line] = f'""{delimiter}{first[line]}'

    def records() -> Iterator[Record]:
        rest = islice(_lines(text, delimiter, name), len(first), None)
        if '"' in text:
            return _records(chain(first, rest), delimiter, name)
        return enumerate(_reader(chain(first, rest), delimiter), start=1)  # a line is a row

    return collect(
        records,
        rows,
        header,
        request,
        in_bulk,
        unit="line",
        delimiter=delimiter if len(head[header.position][1]) > 1 else ",",
        encoding=encoding,
        encoding_guessed=guessed,
    )


def _best_reading(text: str, name: str, wanted: Sequence[str]) -> tuple[str, Header, list[Record]]:
    """Choose the delimiter under which some row names the wanted columns."""
    readings = []
    for delimiter in _DELIMITERS:
        head: list[Record] = []
        with suppress(InputError):  # if this is the right delimiter, the full pass will say so
            lines = _lines(_tightened(text, delimiter), delimiter, name)
            head.extend(islice(_records(lines, delimiter, name), HEAD_ROWS))
        if header := find_header(head, wanted):
            several = header.filled > 1
            merit = (header.matches, several and delimiter != " ", header.fits, several)
            readings.append((merit, delimiter, header, head))
    if not readings:
        raise InputError(f"{name} has no readable header. Check the quotes on its first line.")
    return max(readings, key=lambda reading: reading[0])[1:]


def _tightened(text: str, delimiter: str) -> str:
    """The csv module allows no spaces around a quoted field."""
    if delimiter == " " or '"' not in text or not (' "' in text or '" ' in text):
        return text
    edge = rf"{re.escape(delimiter)}\r\n"
    return re.sub(rf'(?<![^{edge}]) *+("(?:[^"]++|"")*+") *+(?![^{edge}])', r"\1", text)


def _blocks(text: str, delimiter: str, name: str) -> Iterator[io.StringIO]:
    start = 0
    while start < len(text):
        found = _LINE_END.search(text, start + _BLOCK, start + _BLOCK + limits.LINE)
        end = found.end() if found else len(text)
        limits.refuse_past(limits.LINE, end - start - _BLOCK, name, "characters on one line")
        if end - start > _BLOCK + limits.COLUMNS:
            fields = text.count(delimiter, start + _BLOCK, end)
            limits.refuse_past(limits.COLUMNS, fields, name, "columns")
        yield io.StringIO(text[start:end], newline="")
        start = end


def _lines(text: str, delimiter: str, name: str) -> Iterator[str]:
    lines = chain.from_iterable(_blocks(text, delimiter, name))
    if delimiter == " ":
        return (line.replace("\t", " ").strip() + "\n" for line in lines)
    return lines


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    # Without `strict`, a stray quote would silently swallow the rows after it.
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter == " ", strict=True)


def _records(lines: Iterable[str], delimiter: str, name: str) -> Iterator[Record]:
    reader = _reader(lines, delimiter)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'Line {line} of {name} has a quote (") that does not close at the end of its field. '
            "Remove it, or close it."
        ) from None


def _lacks_a_header_for_row_names(lines: Sequence[str], head: Sequence[Record]) -> bool:
    """R's write.table numbers the rows in a first column that has no header."""
    (_, names), *rows = (record for record in head if record[1])
    return (
        bool(rows)
        and all(len(cells) == len(names) + 1 and _ROW_NAME.match(lines[n - 1]) for n, cells in rows)
        and any(cells[-1].strip() for _, cells in rows)
        and len({cells[0] for _, cells in rows}) == len(rows)
    )
