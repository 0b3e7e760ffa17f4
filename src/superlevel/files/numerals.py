"""Numbers as they are written with a decimal point or a decimal comma."""

import re
import unicodedata
from collections.abc import Iterable


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+"
    return re.compile(
        rf"[+-]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII
    )


NUMERAL = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_FULL_WIDTH = {code: unicodedata.normalize("NFKC", chr(code)) for code in range(0xFF0B, 0xFF1A)}
_PLAIN_SIGNS = _FULL_WIDTH | {ord("−"): "-"}


def plain(text: str) -> str:
    """Replace typographic minus signs and full-width digits."""
    return text if text.isascii() else text.translate(_PLAIN_SIGNS)


def marks_of(text: str) -> set[str]:
    """Return the decimal marks under which the text is a number."""
    return {mark for mark, pattern in NUMERAL.items() if pattern.fullmatch(text)}


def value_of(text: str, mark: str) -> float:
    return float(text.translate(_TO_PYTHON[mark]))


def evident_marks(cells: Iterable[object]) -> frozenset[str]:
    """Return the decimal marks that some cell uses beyond doubt, as 0,5 does and 1,500 does not."""
    readings = (marks_of(cell.strip()) for cell in cells if isinstance(cell, str))
    return frozenset(marks.pop() for marks in readings if len(marks) == 1)
