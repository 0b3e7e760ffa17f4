"""Decides when two spellings mean one level."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from superlevel.files.numerals import NUMERAL
from superlevel.files.table import tidy, unguarded
from superlevel.inputs.values import Level, plain_level, spelling_key

_YES_NO = (
    {"y": 1, "yes": 1, "true": 1, "1": 1, "n": 0, "no": 0, "false": 0, "0": 0},
    {"t": 1, "true": 1, "f": 0, "false": 0},  # apart, since T beside N means something else
)


def code_key(entry: Any) -> str:
    """Make 1 and 1.0 alike, as programs write both; but not 01 and 1, or 1.1 and 1.10."""
    return re.sub(r"\.0+$", "", str(plain_level(entry)).replace(",", "."))


def same(first: Any, second: Any) -> bool:
    """Compare as text, or as numbers where both are, so that 1, "1" and "1.0" agree."""
    texts = [unguarded(str(first)), unguarded(str(second))]
    if texts[0] != texts[1] and all(NUMERAL["."].fullmatch(text) for text in texts):
        return Decimal(re.sub("[, '’]", "", texts[0])) == Decimal(re.sub("[, '’]", "", texts[1]))
    return texts[0] == texts[1]


def yes_or_no(entries: Sequence[Any]) -> list[int | None]:
    """Return 1 or 0 for each entry, and None for None, if all are words for yes and no."""
    for words in _YES_NO:
        truths = []
        for entry in entries:
            word = None if entry is None else str(plain_level(entry)).lower()
            if word is not None and word not in words:
                break
            truths.append(None if word is None else words[word])
        else:
            return truths
    return []


def match_level(value: Level, levels: Sequence[Level]) -> int | None:
    """Return the position of the one level that `value` means, closest spelling first."""
    if value in levels:
        return levels.index(value)
    truths = yes_or_no([value, *levels])
    for alike in (
        [same(value, level) for level in levels],
        [spelling_key(tidy(str(value))) == spelling_key(tidy(str(level))) for level in levels],
        [truth == truths[0] for truth in truths[1:]],
    ):
        if any(alike):
            return alike.index(True) if sum(alike) == 1 else None
    return None
