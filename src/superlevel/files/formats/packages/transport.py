"""Counts the rows of a SAS transport file, which fills its last record of 80 bytes with padding."""

import re

from superlevel.errors import InputError, warn

_RECORD = 80
_ROWS_BEGIN = re.compile(rb"HEADER RECORD\*{7}OBS(?:V8  ?|    ) *HEADER RECORD!{7}(.{32})", re.S)


def check_transport(data: bytes, name: str) -> None:
    if len(data) % _RECORD:
        raise InputError(f"{name} is cut short: it ends within a record. Copy it again.")
    if data.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError(f"{name} holds several data sets. Export the one you need by itself.")


def count_rows(data: bytes, name: str, width: int, has_text: bool) -> int:
    """Return how many rows of `width` bytes are data. Padding is spaces, or sometimes NULs."""
    begin = _ROWS_BEGIN.search(data)
    if begin is None:
        raise InputError(f"{name} is cut short: it ends before its rows. Copy it again.")
    body = data[begin.end() :]
    room, spare = divmod(len(body), width)
    rest = body[room * width :]
    declared = int(begin[1][:15]) if begin[1][:15].strip().isdigit() else 0  # version 8 only
    if rest.strip(b"\0") and (rest.strip(b" ") or spare >= _RECORD):
        raise InputError(f"{name} is cut short: it ends inside row {room + 1:,}. Copy it again.")
    if declared > room:
        raise InputError(
            f"{name} is cut short: it has {room:,} of its {declared:,} rows. Copy it again."
        )
    if declared:
        return declared
    filler = b"\0" if body.endswith(b"\0") else b" "
    rows = -(-len(body.rstrip(filler)) // width)
    if filler == b"\0" and rows < room and not has_text:
        # A row of numbers that are all zero is NULs too.
        if len(body) - rows * width >= _RECORD:
            raise InputError(
                f"{name} ends in {room - rows:,} rows that may be zeros or padding. "
                "Export it with an identifier column, or as CSV."
            )
        message = (
            f"The NUL bytes after row {rows:,} of {name} were read as padding. If the last "
            "patients have 0 in every column, export the file with an identifier column."
        )
        warn(message)
    return rows
