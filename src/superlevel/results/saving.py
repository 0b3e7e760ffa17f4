"""Selections as versioned JSON files, which hold data only. docs/saved-files.md has the format."""

import hashlib
import json
import math
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from superlevel.errors import InputError
from superlevel.inputs.covariates import Column, Schema
from superlevel.inputs.options import SIDES, TARGETS, choice, number
from superlevel.results.atomic import replacing
from superlevel.results.band import BandRegion
from superlevel.results.orthants import OrthantRegion
from superlevel.results.region import Region
from superlevel.results.selection import CriticalValue, Selection
from superlevel.version import __version__

FORMAT = "superlevel-selection"
FORMAT_VERSION = 1

_RELATIONS = {1: ">=", -1: "<=", 0: "=="}
_NONE = type(None)
_PLAIN_FIELDS: dict[str, tuple[type, ...]] = {
    "method": (str,),
    "tau": (int, float),
    "alpha": (int, float),
    "side": (str,),
    "target": (str,),
    "n": (int,),
    "n_selected": (int,),
    "n_upper": (int, _NONE),
    "claim": (str,),
    "seed": (int, _NONE),
}


def plain_value(value: Any) -> Any:
    """Convert to the types of strict JSON, which has no NaN or infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_value(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def summary(found: Selection) -> dict[str, Any]:
    """Return everything about a selection but its regions."""
    return {name: getattr(found, name) for name in _PLAIN_FIELDS} | {
        "assumptions": found.assumptions,
        "notes": found.notes,
        "settings": found.settings,
        "critical_value": found.critical_value and asdict(found.critical_value),
    }


def save(found: Selection, path: str | os.PathLike[str]) -> None:
    region = found.lower or found.upper
    assert region is not None
    content = plain_value(
        {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "package_version": __version__,
            **summary(found),
            "covariates": [asdict(column) for column in region._schema.columns],
            "named": region._schema.named,
            "lower": found.lower and _region_fields(found.lower),
            "upper": found.upper and _region_fields(found.upper),
        }
    )
    content["checksum"] = checksum(content)
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", "ascii")


def _region_fields(region: Any) -> dict[str, Any]:
    if not isinstance(region, OrthantRegion):
        return {"kind": "band", "band": region._to_dict()}
    return {
        "kind": "orthants",
        "relations": [_RELATIONS[sign] for sign in region._signs],
        "corners": region._corners.T,
        "complement": region._complement,
    }


def checksum(content: dict[str, Any]) -> str:
    """Digest the values, not their layout: a file survives reformatting, but no changed digit."""

    def canonical(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: canonical(item) for key, item in value.items()}
        if isinstance(value, list):
            return [canonical(item) for item in value]
        return int(value) if isinstance(value, float) and value.is_integer() else value

    values = canonical({key: value for key, value in content.items() if key != "checksum"})
    text = json.dumps(values, sort_keys=True, separators=(",", ":"))
    return "sha256:" + hashlib.sha256(text.encode()).hexdigest()


def load(path: str | os.PathLike[str]) -> Selection:
    """Read a selection that `Selection.save` wrote. Nothing in the file is ever run as code.

    The result prints, plots and answers `contains` as the original did. It has no patient rows,
    so `selected` and `adjusted_pvalues` are not available.
    """
    content = _read_json(path)
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path} is not a saved selection. Pass a file that superlevel saved.")
    version = content.get("format_version")
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, from a newer release than superlevel {__version__}, "
            f"which reads up to format {FORMAT_VERSION}. Upgrade superlevel."
        )
    try:
        if version != FORMAT_VERSION:
            raise ValueError("it has no valid format_version")
        if content["checksum"] != checksum(content):
            raise ValueError("its checksum does not match, so it changed after it was saved")
        return _selection(content)
    except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError) as error:
        cause = f"it lacks the field {error}" if isinstance(error, KeyError) else str(error)
        raise _damaged(path, cause) from None


def _damaged(path: object, cause: str) -> InputError:
    cause = cause.removeprefix("The saved region is damaged: ")
    return InputError(f"{path} is damaged: {cause.rstrip('.')}. Restore it, or save it again.")


def _read_json(path: str | os.PathLike[str]) -> Any:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path is {path!r}. Pass the name of a file.")
    try:
        data = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    try:
        return json.loads(data)
    except (ValueError, RecursionError) as error:
        if data.strip() and FORMAT.encode() not in data and not data.startswith(b"{"):
            return None
        where = f" from line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise _damaged(path, f"it is not valid JSON{where}") from None


def _typed(fields: Any, name: str, *types: type) -> Any:
    if type(fields[name]) not in types:
        raise TypeError(f"the field {name!r} has the wrong type")
    return fields[name]


def _list_of(fields: Any, name: str, *types: type) -> tuple[Any, ...]:
    if any(type(item) not in types for item in _typed(fields, name, list)):
        raise TypeError(f"the field {name!r} has an entry of the wrong type")
    return tuple(fields[name])


def _selection(content: dict[str, Any]) -> Selection:
    fields = {name: _typed(content, name, *types) for name, types in _PLAIN_FIELDS.items()}
    fields["tau"] = number("tau", fields["tau"])
    fields["alpha"] = number("alpha", fields["alpha"], above=0, below=1)
    choice("target", fields["target"], TARGETS)
    side = choice("side", fields["side"], SIDES)
    if side != "lower":
        _typed(content, "n_upper", int)
    schema = _schema(content)
    constant = _typed(content, "critical_value", dict, _NONE)
    return Selection(
        **fields,
        lower=None if side == "upper" else _region(schema, _typed(content, "lower", dict)),
        upper=None if side == "lower" else _region(schema, _typed(content, "upper", dict)),
        assumptions=_list_of(content, "assumptions", str),
        notes=_list_of(content, "notes", str),
        critical_value=None
        if constant is None
        else CriticalValue(*(number(key, constant[key]) for key in ("value", "standard_error"))),
        _settings=_typed(content, "settings", dict),
    )


def _schema(content: dict[str, Any]) -> Schema:
    columns = tuple(
        Column(
            _typed(fields, "name", str),
            None if fields["levels"] is None else _list_of(fields, "levels", str, int, float, bool),
            _typed(fields, "ordered", bool),
        )
        for fields in _list_of(content, "covariates", dict)
    )
    for items in ([column.name for column in columns], *(column.levels for column in columns)):
        if items is not None and not 0 < len(items) == len(set(items)):
            raise ValueError("its covariates or their levels are missing or repeated")
    return Schema(columns, _typed(content, "named", bool))


def _region(schema: Schema, fields: dict[str, Any]) -> Region:
    if choice("kind", fields["kind"], ("orthants", "band")) == "band":
        return BandRegion._from_dict(schema, _typed(fields, "band", dict))
    sign_of = {relation: sign for sign, relation in _RELATIONS.items()}
    signs = tuple(sign_of[choice("relation", text, sign_of)] for text in fields["relations"])
    rows = _list_of(fields, "corners", list)
    if any(len(row) != len(schema.columns) for row in (signs, *rows)):
        raise ValueError("its rules do not have one entry per covariate")
    corners = np.array([[number("A corner", value) for value in row] for row in rows], dtype=float)
    corners = np.ascontiguousarray(corners.reshape(-1, len(signs)).T)
    for column, codes in zip(schema.columns, corners, strict=True):
        if column.levels is not None and not np.isin(codes, range(len(column.levels))).all():
            raise ValueError(f"a rule has a level that {column.name!r} lacks")
    return OrthantRegion(schema, signs, corners, _typed(fields, "complement", bool))
