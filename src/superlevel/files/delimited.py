"""Reads text separated by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice

from superlevel.errors import InputError
from superlevel.files.decoding import decode
from superlevel.files.layout import HEAD_ROWS, Header, Record, collect, find_header
from superlevel.files.table import Table

# In order of preference, where several fit.
_DELIMITERS = (",", "\t", ";", "|", " ")
_HEAD_CHARACTERS = 2**20
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_ROW_NAME = re.compile(r'"\d+"[ ,;\t]|\d+\t')


def read_delimited(
    data: bytes, name: str, wanted: Sequence[str], whole: bool, encoding: str | None
) -> Table:
    csv.field_size_limit(2**31 - 1)
    text, encoding, guessed = decode(data, name, encoding)
    if not text.strip():
        raise InputError(f"{name} is empty. Pass a table with a header and one row per patient.")
    delimiter, header, head = _best_reading(text[:_HEAD_CHARACTERS], name, wanted)
    lines = _lines(text, delimiter)
    if _lacks_a_header_for_row_names(lines, head[header.position :]):
        line = head[header.position][0] - 1
        lines[line] = f'""{delimiter}{lines[line]}'
    return collect(
        partial(_records, lines, delimiter, name),
        header,
        wanted,
        whole,
        name=name,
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
            head.extend(islice(_records(_lines(text, delimiter), delimiter, name), HEAD_ROWS))
        if header := find_header(head, wanted):
            several = header.filled > 1
            merit = (header.matches, several and delimiter != " ", header.fits, several)
            readings.append((merit, delimiter, header, head))
    if not readings:
        raise InputError(f"{name} has no readable header. Check the quotes on its first line.")
    return max(readings, key=lambda reading: reading[0])[1:]


def _lines(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [line.replace("\t", " ").strip() + "\n" for line in _LINE.findall(text)]
    if ' "' in text or '" ' in text:  # the csv module allows no spaces around a quoted field
        edge = rf"{re.escape(delimiter)}\r\n"
        text = re.sub(rf'(?<![^{edge}]) *+("(?:[^"]++|"")*+") *+(?![^{edge}])', r"\1", text)
    return _LINE.findall(text)


def _records(lines: Iterable[str], delimiter: str, name: str) -> Iterator[Record]:
    # Without `strict`, a stray quote would silently swallow the rows after it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter == " ", strict=True)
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
