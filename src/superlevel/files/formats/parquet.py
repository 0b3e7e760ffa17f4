"""Reads Parquet, and tells a category's true order from one that the file has lost."""

import base64
from typing import Any

import numpy as np

from superlevel.files import limits
from superlevel.files.formats.typed import arrow_copy, cells_of, field_titles, reading, typed_table
from superlevel.files.table import Request, Table, library


def read_parquet(data: bytes, request: Request) -> Table:
    arrow, parquet = library("pyarrow", "Parquet"), library("pyarrow.parquet", "Parquet")
    name = request.name
    with reading(name, "a Parquet file"):
        file = parquet.ParquetFile(arrow.BufferReader(arrow_copy(arrow, data)))
        headers = file.schema_arrow.names
        kept = request.kept(headers)
        names = list(dict.fromkeys(headers[j] for j in kept))
        limits.check_shape(name, file.metadata.num_rows, len(kept))
        chunks = _chunks(file.metadata)
        size = sum(c.total_uncompressed_size for column in names for c in chunks.get(column, ()))
        limits.refuse_past(limits.BYTES, size, name, "bytes when unpacked")
        table = file.read(None if request.whole else names)
        ranked = _ranked_columns(file, arrow)
        columns, orders = {}, {}
        for j in kept:
            twins = table.schema.get_all_field_indices(headers[j])
            column = table.column(twins[headers[:j].count(headers[j])])
            columns[j] = _cells(column, arrow)
            if headers[j] in ranked:
                orders[j] = _order(column, chunks.get(headers[j], []))
    titles = field_titles(file.schema_arrow)
    return typed_table(name, headers, columns, orders=orders, titles=titles, arrow=table)


def _chunks(metadata: Any) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)):
            found.setdefault(chunk.path_in_schema, []).append(chunk)
    return found


def _cells(column: Any, arrow: Any) -> np.ndarray:
    if column.type in (arrow.string(), arrow.large_string()):
        return column.fill_null("").to_numpy()
    try:
        return cells_of(column.to_pandas(integer_object_nulls=True))
    except (ValueError, OverflowError, NotImplementedError):  # such as a date past the year 9999
        if column.type == arrow.date32():  # as text, Arrow would write only "out of range"
            column = column.cast(arrow.int32())
        return cells_of(column.cast(arrow.string()).to_pandas())


def _ranked_columns(file: Any, arrow: Any) -> set[str]:
    """Name the columns that were ordered when written; only those of text come back so."""
    schema = file.schema_arrow
    described = (schema.pandas_metadata or {}).get("columns", ())
    ranked = {c.get("field_name") for c in described if (c.get("metadata") or {}).get("ordered")}
    if stored := (file.metadata.metadata or {}).get(b"ARROW:schema"):
        schema = arrow.ipc.read_schema(arrow.py_buffer(base64.b64decode(stored)))
    return ranked | {field.name for field in schema if getattr(field.type, "ordered", False)}


def _order(column: Any, chunks: list[Any]) -> list[Any]:
    """Return the levels, lowest first, or none if they would come in order of appearance."""
    stored = all(chunk.has_dictionary_page for chunk in chunks if chunk.num_values)
    if not (stored and getattr(column.type, "ordered", False)):
        return []
    orders = {tuple(part.dictionary.to_pylist()) for part in column.chunks} - {()}
    return list(orders.pop()) if len(orders) == 1 else []
