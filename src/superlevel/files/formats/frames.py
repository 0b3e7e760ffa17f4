"""Takes a pandas, polars or Arrow frame as a table, which then meets a file's checks."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from superlevel.basics.spelling import caller
from superlevel.errors import InputError
from superlevel.files.formats.typed import single_value, typed_table
from superlevel.files.table import Request, Table
from superlevel.inputs.tables import check_aligned, frame_columns, is_frame, raw_column


def read_frame(frame: Any, request: Request) -> Table:
    if not (is_frame(frame) or isinstance(frame, Mapping)):
        raise InputError(f"data is a {type(frame).__name__}. Pass a file's path, or a frame.")
    pairs = list(frame.items()) if isinstance(frame, Mapping) else frame_columns(frame, "data")
    headers = [str(name) for name, _ in pairs]
    for level, name in enumerate(getattr(getattr(frame, "index", None), "names", ())):
        if name is not None and str(name) not in headers:  # it may hold the identifiers
            headers.append(str(name))
            pairs.append((name, frame.index.get_level_values(level)))
    raws = {j: raw_column(pairs[j][1], f"Column {headers[j]!r}") for j in request.kept(headers)}
    for j, raw in raws.items():
        check_aligned(raws[min(raws)], raw, repr(headers[min(raws)]), repr(headers[j]))
    table = typed_table(
        request.name,
        headers,
        {j: _cells(raw.values) for j, raw in raws.items()},
        orders={j: list(raw.categories or ()) for j, raw in raws.items() if raw.ordered},
        categories={j for j, raw in raws.items() if raw.categories or _is_coded(pairs[j][1])},
    )
    return table if caller().language == "r" else replace(table, places=table.places - 1)


def _is_coded(column: Any) -> bool:
    return hasattr(getattr(column, "type", None), "ordered")  # an Arrow dictionary


def _cells(values: np.ndarray) -> np.ndarray:
    import pandas as pd

    if values.dtype.kind in "biuf":
        return values
    if values.dtype.kind in "mM":  # finer units would turn into integers
        values = values.astype(f"{values.dtype.kind}8[us]")
    cells = np.where(pd.isna(values), "", values.astype(object))
    return np.frompyfunc(single_value, 1, 1)(cells)
