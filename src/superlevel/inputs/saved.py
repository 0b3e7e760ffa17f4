"""Checks of the values in a saved file."""

import math
from collections.abc import Collection
from typing import Any

from superlevel.errors import InputError

_LARGEST = 1e300


def require(condition: object, what: str, wanted: str) -> None:
    if not condition:
        raise InputError(f"The saved region is damaged: {what} must be {wanted}.")


def mapping(data: Any, keys: Collection[str], what: str) -> dict[str, Any]:
    fits = isinstance(data, dict) and data.keys() == set(keys)
    require(fits, what, f"an object with exactly the keys {', '.join(keys)}")
    return data


def entries_of(data: Any, what: str, size: int | None = None) -> list[Any]:
    require(isinstance(data, list) and data, what, "a list with entries")
    require(size in (None, len(data)), what, f"a list of length {size}")
    return data


def word(data: Any, what: str, options: Collection[str]) -> str:
    require(isinstance(data, str) and data in options, what, f"known, not {data!r:.40}")
    return data


def finite(data: Any, what: str) -> float:
    sound = (type(data) is float and math.isfinite(data)) or (
        type(data) is int and abs(data) < _LARGEST
    )
    require(sound, what, "finite and numeric")
    return float(data)


def finites(data: Any, what: str, size: int | None = None) -> tuple[float, ...]:
    return tuple(finite(entry, what) for entry in entries_of(data, what, size))


def rising(data: Any, what: str) -> tuple[float, ...]:
    numbers = finites(data, what)
    require(list(numbers) == sorted(set(numbers)), what, "strictly increasing")
    return numbers


def typed(fields: Any, name: str, *types: type) -> Any:
    require(type(fields[name]) in types, f"the field {name!r}", "of another type")
    return fields[name]


def list_of(fields: Any, name: str, *types: type) -> tuple[Any, ...]:
    suits = all(type(item) in types for item in typed(fields, name, list))
    require(suits, f"the entries of {name!r}", "of another type")
    return tuple(fields[name])
