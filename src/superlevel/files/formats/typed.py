"""What the readers of formats with declared types share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from superlevel.errors import InputError
from superlevel.files.table import Table


@contextmanager
def reading(name: str, kind: str) -> Iterator[None]:
    """Report a library's failure as it is: the file may be sound, and only unusual."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has its own family of errors
        cause = str(error).partition("\n")[0][:120].rstrip(".")
        raise InputError(
            f"{name} cannot be read as {kind}: {cause}.\n"
            "Export it again, or save it as CSV." + " It may need a password." * ("Excel" in kind)
        ) from error


def cells_of(series: Any) -> np.ndarray:
    """Return a pandas column as numbers, or else as objects with "" where one is absent."""
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf":
        return series.to_numpy()
    if str(series.dtype) in ("str", "string"):
        return series.to_numpy(dtype=object, na_value="")
    cells = np.where(series.isna(), "", series.to_numpy(dtype=object))
    return np.frompyfunc(single_value, 1, 1)(cells)


def single_value(cell: Any) -> Any:
    """Give lists and structures a text form."""
    cell = cell.tolist() if isinstance(cell, np.ndarray) else cell
    return str(cell) if isinstance(cell, list | dict) else cell


def typed_table(
    name: str, headers: list[str], columns: dict[int, np.ndarray], **about: Any
) -> Table:
    rows = len(next(iter(columns.values())))
    if rows == 0:
        raise InputError(f"{name} has no rows of data.")
    return Table(name, headers, columns, np.arange(1, rows + 1), typed=True, **about)
