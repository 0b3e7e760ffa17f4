"""How large a data file may be. Each limit is checked before the memory is asked for."""

from superlevel.errors import InputError

BYTES = 10**9  # once unpacked
ROWS = 10**7
COLUMNS = 10**5
CELLS = 4 * 10**7  # of the columns that are held
LINE = 10**7  # characters


def refuse_past(limit: int, count: int, name: str, things: str) -> None:
    if count > limit:
        raise InputError(
            f"{name} has more than {limit:,} {things}, which is the limit.\n"
            "Export only the rows and columns that you need."
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    refuse_past(ROWS, rows, name, "rows")
    refuse_past(COLUMNS, columns, name, "columns")
    refuse_past(CELLS, rows * columns, name, "cells to read")
