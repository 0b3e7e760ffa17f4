"""Finds the table among the rows of a text file or a sheet: below titles, around blank rows."""

import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from superlevel.errors import InputError
from superlevel.files.numerals import evident_marks, marks_of
from superlevel.files.table import Table, find_column, name_key, tidy
from superlevel.inputs.values import plain_level

Record: TypeAlias = tuple[int, list[Any]]  # the line or row number, and the cells

HEAD_ROWS = 200
_SUMMARY = re.compile(
    r"((grand|sub) ?)?totals?|sum|mean|average|median|summe|gesamt|totale|totaal|somme", re.I
)


class Header(NamedTuple):
    """A row that may be the header. The fields are in order of importance."""

    matches: int  # how many of the wanted names it has
    fits: bool  # most rows below it are as wide
    filled: int
    position: int  # among the records


def _is_blank(cells: Sequence[Any]) -> bool:
    return all(isinstance(cell, str) and not tidy(cell) for cell in cells)


def _is_number(cell: Any) -> bool:
    return bool(marks_of(cell.strip())) if isinstance(cell, str) else isinstance(cell, int | float)


def find_header(head: Sequence[Record], wanted: Sequence[str]) -> Header | None:
    """Pick the row that names the most wanted columns; there is none if all rows are blank."""
    keys = {name_key(name) for name in wanted}
    rows = [(position, cells) for position, (_, cells) in enumerate(head) if not _is_blank(cells)]
    headers = []
    for k, (position, cells) in enumerate(rows):
        names = [name_key(str(plain_level(cell))) for cell in cells]
        spare = [len(below) - len(cells) for _, below in rows[k + 1 : k + 21]]
        fits = 2 * spare.count(0) >= len(spare)
        filled = sum(bool(name) for name in names)
        headers.append(Header(len(keys.intersection(names)), fits, filled, position))
    if any(header.matches for header in headers):
        return max(headers, key=lambda header: header[:3])
    # Only a message will come of it, so take the first row that is about as full as any.
    fullest = max((header.filled for header in headers), default=0)
    return next((header for header in headers if 2 * header.filled > fullest), None)


def collect(
    records: Callable[[], Iterator[Record]],
    header: Header,
    wanted: Sequence[str],
    whole: bool,
    **about: Any,
) -> Table:
    """Gather the rows below the header: the wanted columns, or with `whole` every column."""
    name, unit = about["name"], about["unit"]
    stream = records()
    *above, (header_place, cells) = islice(stream, header.position + 1)
    headers = [str(plain_level(cell)) for cell in cells]
    guessed = about.get("encoding_guessed", False)
    used = sorted({find_column(headers, column, name, guessed) for column in wanted})
    kept = list(range(len(headers))) if whole else used
    # If the covariates are all there is, an empty row is a patient who lacks them all.
    empty_counts = whole and len(used) == header.filled
    width, pick, probe = len(headers), itemgetter(*kept), used[0]
    places: list[int] = []
    flat: list[Any] = []
    add: Any = flat.extend if len(kept) > 1 else flat.append
    last: deque[Record] = deque(maxlen=5)
    for record in stream:
        place, cells = record
        if len(cells) != width or not str(cells[probe]).strip():
            if _is_blank(cells) and not (empty_counts and max(len(cells), 1) == width):
                continue
            cells = _fitted(cells, headers, f"{unit} {place} of {name}", about.get("delimiter"))
        places.append(place)
        add(pick(cells))
        if record[1]:
            last.append(record)
    if not last:
        raise InputError(f"{name} has no rows of data below its header on {unit} {header_place}.")
    while places[-1] > last[-1][0]:  # empty lines at the end are never patients
        del places[-1], flat[-1]
    _refuse_data_above(above, last[0][1], used, f"{unit} {header_place}", name)
    _refuse_summary(last, records, name, unit)
    grid = np.fromiter(flat, dtype=object, count=len(flat)).reshape(-1, len(kept))
    head = islice(records(), header.position + 1, HEAD_ROWS)
    return Table(
        headers=headers,
        columns=dict(zip(kept, grid.T, strict=True)),
        places=np.array(places),
        decimal_marks=evident_marks(cell for _, cells in head for cell in cells),
        **about,
    )


def _fitted(cells: list[Any], headers: list[str], where: str, delimiter: str | None) -> list[Any]:
    """Let a row differ from the header in empty fields at its end, and in nothing else."""
    width = len(headers)
    if _is_blank(cells) or (_is_blank(cells[width:]) and _is_blank(headers[len(cells) :])):
        return (cells + [""] * width)[:width]
    if len(cells) > width:
        remedy = f"Put quotes around any value that holds {delimiter!r}, or name every column."
    else:
        remedy = "Write NA for a missing value, and delete any note below the data."
    shown = str(delimiter).join(cells)
    raise InputError(
        f"{where[0].upper()}{where[1:]} has {len(cells)} field{'s' * (len(cells) > 1)}, but the "
        f"header has {width}: {shown[:60] + '...' * (len(shown) > 60)!r}.\n{remedy}"
    )


def _refuse_data_above(
    above: Sequence[Record], typical: list[Any], used: list[int], header: str, name: str
) -> None:
    """Titles are skipped, but patients are not, as when a sort has moved the header down."""
    numeric = [j for j in used if j < len(typical) and _is_number(typical[j])]
    for _, cells in above:
        if numeric and len(cells) == len(typical) and all(_is_number(cells[j]) for j in numeric):
            raise InputError(
                f"{name} has what look like data above its header on {header}. "
                "Move the header to the top."
            )


def _refuse_summary(
    last: Sequence[Record], records: Callable[[], Iterator[Record]], name: str, unit: str
) -> None:
    for place, cells in last:
        for j, cell in enumerate(cells):
            if not isinstance(cell, str) or not _SUMMARY.fullmatch(cell.strip(" :")):
                continue
            # A word that other rows use too is a level, as in a "total" hip replacement.
            if sum(other[j : j + 1] == [cell] for _, other in records()) == 1 and (
                j == 0 or any(_is_blank([other]) for other in cells[:j])
            ):
                raise InputError(
                    f"{unit.capitalize()} {place} of {name} is labelled {cell!r}, so it looks like "
                    "a summary and not a patient. Delete it."
                )
