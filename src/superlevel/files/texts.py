"""A large text file's columns, kept in Arrow so that no cell need become a Python string."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

_NEGATIVE_NUMBER = r"^-[0-9]+([.,][0-9]+)?([eE][+-]?[0-9]+)?$"


class Texts:
    """One column. Each method gives what a loop over its cells would, or None if in doubt."""

    def __init__(self, chunks: Any) -> None:
        self.chunks = chunks  # a chunked array of strings, with no nulls
        self._arrow, self._compute = import_module("pyarrow"), import_module("pyarrow.compute")

    @cached_property
    def cells(self) -> np.ndarray:
        return self.chunks.to_numpy()

    def cell(self, row: int) -> str:
        return self.chunks[int(row)].as_py()

    def distinct(self) -> tuple[list[str], np.ndarray]:
        """Return the cells in order of appearance, and each row's position among them."""
        coded = self.chunks.dictionary_encode().combine_chunks()
        return coded.dictionary.to_pylist(), coded.indices.to_numpy().astype(np.intp)

    def may_hold(self, characters: str) -> bool:
        """Is any of these ASCII characters in the buffers behind the cells?"""
        buffers = (chunk.buffers()[2] for chunk in self.chunks.chunks)
        blocks = (buffer.to_pybytes() for buffer in buffers if buffer is not None)
        return any(code in block for block in blocks for code in characters.encode())

    def begins_between(self, low: str, high: str) -> np.ndarray:
        """Mark the cells whose first character is from `low` to `high`, which are ASCII."""
        return (self._first_bytes >= ord(low)) & (self._first_bytes <= ord(high))

    @cached_property
    def _first_bytes(self) -> np.ndarray:
        """0 stands for an empty cell."""
        parts = []
        for chunk in self.chunks.chunks:
            _, offsets, data = chunk.buffers()
            ends = np.frombuffer(offsets, np.int32, len(chunk) + 1, 4 * chunk.offset)
            firsts = np.frombuffer(data or b"\0", np.uint8).take(ends[:-1], mode="clip")
            parts.append(firsts * (ends[1:] > ends[:-1]))
        return np.concatenate(parts)

    def numbers(self, mark: str | None, gaps: Collection[str]) -> np.ndarray | None:
        """Return doubles, with NaN for the `gaps`, if each other cell is a bare, finite numeral."""
        compute, chunks = self._compute, self.chunks
        # Only a cell that begins as some gap does can be one.
        absent = np.zeros(len(chunks), dtype=bool)
        for gap in gaps:
            absent |= self._first_bytes == (gap or "\0").encode()[0]
        if absent.any():
            marked = compute.is_in(chunks, self._arrow.array(list(gaps)))
            chunks, absent = chunks.filter(compute.invert(marked)), marked.to_numpy()
        if mark != "." and Texts(chunks).may_hold("."):
            return None
        if mark == ",":
            chunks = self._arrow.chunked_array(map(self._with_points, chunks.chunks), "string")
        try:
            found = chunks.cast("float64").to_numpy()
        except self._arrow.ArrowInvalid:
            return None
        if not np.isfinite(found).all():
            return None
        if len(found) == len(absent):
            return np.require(found, requirements="W")
        values = np.full(len(absent), np.nan)
        values[~absent] = found
        return values

    def _with_points(self, chunk: Any) -> Any:
        nulls, offsets, data = chunk.buffers()
        data = self._arrow.py_buffer(bytes(data or b"").replace(b",", b"."))
        return self._arrow.Array.from_buffers(
            chunk.type, len(chunk), [nulls, offsets, data], offset=chunk.offset
        )

    def guarded(self, is_formula: Callable[[str], bool]) -> tuple["Texts", int]:
        """Put an apostrophe before each formula, and count them."""
        compute = self._compute
        plain = self._first_bytes == 0
        for low, high in ("09", "AZ", "az"):
            plain |= self.begins_between(low, high)
        odd = self.chunks.filter(~plain)
        odd = odd.filter(compute.invert(compute.match_substring_regex(odd, _NEGATIVE_NUMBER)))
        if not (formulas := list(filter(is_formula, odd.unique().to_pylist()))):
            return self, 0
        rows = compute.is_in(self.chunks, self._arrow.array(formulas))
        marked = compute.binary_join_element_wise("'", self.chunks, "")
        return Texts(compute.if_else(rows, marked, self.chunks)), compute.sum(rows).as_py()

    def quoted(self, delimiter: str) -> "Texts":
        """Quote the cells that hold the delimiter or a quote."""
        if not self.may_hold(f'"{delimiter}'):
            return self
        compute = self._compute
        rows = compute.match_substring_regex(self.chunks, f'["{delimiter}]')
        doubled = compute.replace_substring(self.chunks, '"', '""')
        wrapped = compute.binary_join_element_wise('"', doubled, '"', "")
        return Texts(compute.if_else(rows, wrapped, self.chunks))


class TextColumns(Mapping[int, np.ndarray]):
    """Columns by position, each of which becomes an array of strings only if asked for."""

    def __init__(self, texts: dict[int, Texts]) -> None:
        self.texts = texts

    def __getitem__(self, position: int) -> np.ndarray:
        return self.texts[position].cells

    def __contains__(self, position: object) -> bool:
        return position in self.texts

    def __iter__(self) -> Iterator[int]:
        return iter(self.texts)

    def __len__(self) -> int:
        return len(self.texts)


def lines_of(columns: list[Texts], delimiter: str) -> Iterator[str]:
    """Yield the rows as lines of text, many at a time."""
    arrow, compute = import_module("pyarrow"), import_module("pyarrow.compute")
    join = compute.binary_join_element_wise
    table = arrow.table([texts.chunks for texts in columns], names=[""] * len(columns))
    for batch in table.to_batches(2**15):
        lines = join(*batch.columns[:-1], join(batch.columns[-1], "", "\n"), delimiter)
        whole = arrow.ListArray.from_arrays([0, len(lines)], lines)
        yield compute.binary_join(whole, "")[0].as_py()
