"""Dates as files write them. Nothing here decides between day and month."""

import datetime
import re
from typing import Any, NamedTuple

from superlevel.files.numerals import plain
from superlevel.files.table import Clock

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {word: k for k, name in enumerate(_MONTHS.split(), 1) for word in (name, name[:3])}
_MONTH_NUMBERS["sept"] = 9
_NAME = rf"(?:{'|'.join(_MONTH_NUMBERS)})"
_MONTH, _DAY = rf"(?P<month>{_NAME})\.?", r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_YEAR, _LONG_YEAR = r"(?P<year>\d{4}|\d\d)", r"(?P<year>\d{4})"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_TIME = (
    r"(?:t\d\d|(?:[t :]|, )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?"
)
_FORMS = [
    re.compile(_WEEKDAY + form + _TIME, re.ASCII)
    for form in (
        rf"{_LONG_YEAR}(?P<mark>[-/.]) ?(?P<month>\d\d?|{_NAME})(?P=mark) ?(?P<day>\d\d?)\.?",
        rf"{_LONG_YEAR}年(?P<month>\d\d?)月(?P<day>\d\d?)日",
        r"(?P<year>(?:19|20)\d\d)(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)",
        rf"{_DAY}[-/ ]?{_MONTH}(?:[-/ ]|, )?{_YEAR}",
        rf"{_MONTH}[-/ ]?{_DAY}(?:[-/ ]|, ?){_YEAR}",
        rf"(?P<day>\d\d?)(?P<doubt>[-/.]) ?(?P<month>\d\d?)(?P=doubt) ?{_YEAR}",
    )
]
_PART = rf"(?:\d\d?|{_NAME}|unk?|uk|nk|xx+|\?+|-)"
_PARTIAL = re.compile(
    rf"(?:19|20)\d\d(?:[-/.]{_PART}){{0,2}}-*|(?:{_PART}[-/. ]?){{1,2}}(?:19|20)\d\d", re.ASCII
)
_STAND_INS = "which is more likely a stand-in for no date than a patient's."


class Written(NamedTuple):
    """A date's parts. Where `doubt` has the mark between them, day and month may be swapped."""

    year: int
    month: int
    day: int
    time: datetime.time | None = None
    doubt: str = ""

    def moment(self, month_first: bool) -> datetime.datetime:
        month, day = (self.day, self.month) if month_first else (self.month, self.day)
        try:
            date = datetime.date(self.year, month, day)
        except ValueError:
            raise NoDate("which is in no calendar.") from None
        return datetime.datetime.combine(date, self.time or datetime.time())


class NoDate(Exception):
    """Why an entry cannot be used as a date."""


def is_date(entry: Any) -> bool:
    """Is it beyond doubt meant as a whole date? 20200314 and 1.2.10 may be other things."""
    if not isinstance(entry, str):
        return isinstance(entry, datetime.date)
    found = None if entry.isdigit() else _match(entry)
    return bool(found and (found.get("doubt") != "." or len(found["year"]) == 4))


def written_date(entry: Any, clock: Clock | None) -> Written:
    """Return the parts of a typed date, of one in text, or of a count on the file's clock."""
    if clock is not None and isinstance(entry, int | float):
        try:
            entry = clock.epoch + datetime.timedelta(seconds=entry * clock.seconds)
        except OverflowError:
            raise NoDate(_STAND_INS) from None
    if isinstance(entry, datetime.date):
        time = entry.timetz() if isinstance(entry, datetime.datetime) else None
        date = Written(entry.year, entry.month, entry.day, time)
    else:
        date = _from_text(str(entry).removesuffix(".0") if isinstance(entry, float) else str(entry))
    if not 1900 < date.year < 2099:
        raise NoDate(_STAND_INS)
    return date


def _match(text: str) -> dict[str, str] | None:
    text = plain(text).lower()
    return next((found.groupdict("") for form in _FORMS if (found := form.fullmatch(text))), None)


def _from_text(text: str) -> Written:
    parts = _match(text)
    if parts is None and not (_PARTIAL.fullmatch(text.lower()) and not text[4:].isdigit()):
        raise NoDate("where a date such as 2020-03-14 is needed.")
    if parts is None or "00" in (parts["day"], parts["month"]):
        raise NoDate("which is only part of a date. Complete it by your study's rule.")
    if len(parts["year"]) < 4:
        raise NoDate("whose year has two digits. Write dates as 2020-03-14.")
    month = _MONTH_NUMBERS.get(parts["month"]) or int(parts["month"])
    time = _time(parts) if parts["hour"] else None
    return Written(int(parts["year"]), month, int(parts["day"]), time, parts.get("doubt", ""))


def _time(parts: dict[str, str]) -> datetime.time:
    hour, zone = int(parts["hour"]), parts["zone"]
    if parts["half"] and hour <= 12:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    offset = "Z" if zone.isalpha() else zone
    try:
        return datetime.time.fromisoformat(
            f"{hour:02}:{parts['minute']}:{parts['second'] or '00'}{offset}"
        )
    except ValueError:
        raise NoDate("whose time of day is on no clock.") from None
