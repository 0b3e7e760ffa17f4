"""Reads which patients of an outcome are wanted."""

from typing import Any

import numpy as np

from superlevel.errors import InputError
from superlevel.inputs.response import Response
from superlevel.inputs.tables import check_aligned, raw_column


def choose_rows(rows: Any, response: Response, what: str) -> np.ndarray:
    """Turn a slice, a mask or positions into positions."""
    if not isinstance(rows, slice):
        raw = raw_column(rows, "The choice of rows")
        rows = raw.values
        if rows.dtype.kind == "O" and all(isinstance(row, bool) for row in rows):
            rows = rows.astype(bool)
        if rows.dtype.kind == "b":
            check_aligned(response, raw, what, "the mask")
        elif rows.size and rows.dtype.kind not in "iu":
            raise InputError("Choose rows by a slice, positions, or a mask with none missing.")
    chosen = np.arange(len(response.values))[rows] if np.size(rows) else np.arange(0)
    if chosen.size == 0:
        raise InputError("That choice of rows leaves no patient. Choose at least one.")
    if len(np.unique(chosen)) < len(chosen):
        raise InputError("A patient is chosen twice, and would count as two. Choose each once.")
    return chosen
