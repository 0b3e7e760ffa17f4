"""Measurements as laboratories write them: with a unit, or as beyond a limit of detection."""

import re
import unicodedata

from superlevel.files.numerals import marks_of, plain

_QUANTITY = re.compile(
    r"([<>≤≥]=? ?)?([+-]?[.,]?\d(?:[\d.,'’]| (?=\d{3}))*(?:[eE][+-]?\d+)?)( ?)(.*)"
)
_UNIT = re.compile(
    r"[%‰]|°[cf]?|[kdcmμunpf]?(g|l|m|mol|iu|u|eq|gy|pa|s)2?|mcg|mmhg|bpm|kcal|lbs?|h|d|"
    r"(sec|second|min|minute|hr|hour|day|wk|week|mo|month|yr|year)s?|(x ?10\S*|[^\W\d_]*)/\S+",
    re.I,
)
_BEYOND_LIMIT = re.compile(r"[<>≤≥]=? ?(\d|[.,-]\d|[lu]?lo[dq]).*|[ab]lo?[qd]|bql|[lu]lo[qd]", re.I)


def split_unit(text: str) -> tuple[str, str] | None:
    """Split "1.5 mg/L" in two. The unit may be empty, and the number may follow a sign like <."""
    found = _QUANTITY.fullmatch(plain(text))
    if found is None or not marks_of(found[2]):
        return None
    sign, number, space, unit = found.groups("")
    unit = unicodedata.normalize("NFKC", unit).replace("×", "x")
    # 2L and 3d are a line of therapy and a stage, rather than litres and days.
    if unit and not (_UNIT.fullmatch(unit) and (space or len(unit) > 1 or unit in "%‰°g")):
        return None
    return sign + number, unit


def unit_key(unit: str) -> str:
    """Make mg/L and mg/l alike, and day and days; but not mU and MU."""
    unit = unit.replace("L", "l").replace("μ", "u").replace("mcg", "ug")
    return unit.lower().removesuffix("s") if unit.isalpha() and len(unit) > 2 else unit


def is_beyond_limit(text: str) -> bool:
    return bool(_BEYOND_LIMIT.fullmatch(text))
