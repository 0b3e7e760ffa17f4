"""Calls `compat` with R's matrices."""

from typing import Any

import numpy as np

from superlevel import compat


def call(name: str, arguments: dict[str, Any]) -> Any:
    """Arrays cross as their bytes, with their shape, column by column."""
    given = {key: _array(**v) if isinstance(v, dict) else v for key, v in arguments.items()}
    if "eta" in given:  # R has already evaluated it at the points to be tested
        truth = dict(zip(map(tuple, given["X"]), given["eta"], strict=False))
        given["eta"] = lambda point: truth[tuple(point)]
    found = getattr(compat, name)(**given)
    if isinstance(found, dict):
        return {
            key: [*map(_bytes, rows)] if isinstance(rows, list) else _bytes(rows)
            for key, rows in found.items()
        }
    return _bytes(found)


def _array(values: bytearray, shape: list[int]) -> np.ndarray:
    return np.frombuffer(values).reshape(shape, order="F")


def _bytes(values: Any) -> bytearray:
    return bytearray(np.ravel(values, order="F").astype(float, copy=False).data)
