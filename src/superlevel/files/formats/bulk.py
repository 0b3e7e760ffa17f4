"""Splits a large text file with Arrow, where that surely gives what the csv module would.

That is so where each line is one full row, and quotes stand only around whole fields. For any
other file the answer is None, and the careful reader finds the rows, or the fault.
"""

import codecs
import csv
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from superlevel.files.formats.layout import Body, Record, is_blank
from superlevel.files.formats.typed import arrow_copy
from superlevel.files.summaries import EDGE_ROWS
from superlevel.files.texts import TextColumns, Texts

LEAST_BYTES = 2**18  # below which little would be gained
_LONGEST_LINE = 2**16
_LINE_FEED, _RETURN, _QUOTE = b'\n\r"'
_BLOCK = 2**18  # bytes that are searched at a time, in cache


def split_in_bulk(
    data: bytes, start: int, first_line: int, delimiter: str, width: int, kept: list[int]
) -> Body | None:
    """Return the columns `kept` of the UTF-8 rows from the byte `start`, on line `first_line`."""
    stop = len(data)
    while stop > start and data[stop - 1] in (_LINE_FEED, _RETURN):
        stop -= 1
    if width < 2 or stop == start or data.startswith(codecs.BOM_UTF8, start) or b"\0" in data:
        return None
    body = np.frombuffer(data, np.uint8, stop - start, start)
    if data.find(b"\r", start) >= 0 and (body[_places(body, _RETURN) + 1] != _LINE_FEED).any():
        return None

    @cache
    def edges() -> np.ndarray:
        return np.concatenate([[-1], _places(body, _LINE_FEED), [len(body)]])

    if data.find(b'"', start) >= 0 and not _quotes_are_plain(body, edges(), delimiter):
        return None
    table, rows = _parsed(body, delimiter, width, kept), count(body, _LINE_FEED) + 1
    if table is None or table.num_rows != rows:  # Arrow skips empty lines
        return None

    def cells(begin: int, end: int) -> list[str]:
        return next(csv.reader([data[begin:end].decode()], delimiter=delimiter))

    texts, unseen = dict(zip(kept, map(Texts, table.columns), strict=True)), np.ones(rows, bool)
    for column in texts.values():
        if unseen.any():
            unseen &= ~column.begins_between("!", "~")
    for row in np.flatnonzero(unseen).tolist():
        if is_blank(cells(start + edges()[row] + 1, start + edges()[row + 1])):
            return None
    last: list[Record] = []
    for row in range(rows)[::-1][:EDGE_ROWS]:
        begin = max(data.rfind(b"\n", start, stop) + 1, start)
        last.insert(0, (first_line + row, cells(begin, stop)))
        stop = begin - 1
    return Body(TextColumns(texts), np.arange(first_line, first_line + rows), last)


def count(data: bytes | np.ndarray, byte: int) -> int:
    """Count a byte several times as fast as `bytes.count` does."""
    body, starts = np.frombuffer(data, np.uint8), range(0, len(data), _BLOCK)
    return sum(int(np.count_nonzero(body[k : k + _BLOCK] == byte)) for k in starts)


def _places(body: np.ndarray, byte: int) -> np.ndarray:
    starts = range(0, len(body), _BLOCK)
    return np.concatenate([np.flatnonzero(body[k : k + _BLOCK] == byte) + k for k in starts])


def _quotes_are_plain(body: np.ndarray, edges: np.ndarray, delimiter: str) -> bool:
    """Does each quote open a field, close one on the same line, or double another?"""
    quotes = _places(body, _QUOTE)
    if (np.searchsorted(quotes, edges) % 2).any() or np.diff(edges).max() > _LONGEST_LINE:
        return False
    allowed = np.zeros(256, dtype=bool)
    allowed[[ord(delimiter), _LINE_FEED, _RETURN, _QUOTE]] = True
    # At either end of the body, clipping finds the quote itself.
    beside = (body.take(places, mode="clip") for places in (quotes[::2] - 1, quotes[1::2] + 1))
    return all(allowed[codes].all() for codes in beside)


def _parsed(body: np.ndarray, delimiter: str, width: int, kept: list[int]) -> Any:
    try:
        arrow, reader = import_module("pyarrow"), import_module("pyarrow.csv")
    except ImportError:
        return None
    names = list(map(str, kept))
    try:
        return reader.read_csv(
            arrow_copy(arrow, body),
            reader.ReadOptions(column_names=list(map(str, range(width))), use_threads=False),
            reader.ParseOptions(delimiter=delimiter),
            reader.ConvertOptions(
                include_columns=names, column_types=dict.fromkeys(names, "string"), check_utf8=False
            ),
        )
    except arrow.ArrowInvalid:  # such as a row of another length, or one of megabytes
        return None
