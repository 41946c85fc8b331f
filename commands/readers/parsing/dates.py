"""Parses dates as people spell them. The order of day and month comes from the whole file."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import Literal
from zoneinfo import ZoneInfo

from commands.readers.parsing.vocabulary import word_lookup
from domain.errors import Refused
from domain.values import FIRST_DAY, LAST_DAY

DateOrTime = dt.date | dt.datetime
"""An instant's date depends on where the exchange is."""
DateOrder = Literal["day", "month"]
"""The order names whichever of the two comes first."""

_MONTH_NAMES = (
    "jan january januar jän jänner|feb february februar|mar march mär märz mrz maerz|apr april|"
    "may mai|jun june juni|jul july juli|aug august|sep sept september|oct october okt oktober|"
    "nov november|dec december dez dezember"
)
_MONTHS = word_lookup(dict(enumerate(_MONTH_NAMES.split("|"), 1)))
_WORD = r"[^\W\d_]{3,9}"
_NTH = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_SPELLINGS = [
    re.compile(rf"(?:[^\W\d_]{{2,10}}\.?, ?)??{date}(?:(?:[T ]|, )(?P<time>\d\d?:\d\d.{{0,30}}))?")
    for date in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)",
        r"(?P<one>\d\d?)[-/](?P<other>\d\d?)[-/](?P<year>\d{4}|\d\d)",
        rf"{_NTH}\.?[- /]?(?P<month>{_WORD})\.?,?[- /]?(?P<year>\d{{4}}|\d\d)",
        rf"(?P<month>{_WORD})\.?[- ]{_NTH},?[- ](?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[- ](?P<month>{_WORD})[- ](?P<day>\d\d?)",
    )
]
_CLOCK = re.compile(
    r"(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?) ?([AaPp][Mm])? ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?"
)
_ISO = re.compile(r"[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])")
"""This fits nearly all dates of nearly all files, and only days that every month has."""
_EXCEL_EPOCH = dt.date(1899, 12, 30)


def looks_like_date(text: str) -> bool:
    return _match(text) is not None


def detect_date_order(texts: Iterable[str]) -> DateOrder | None:
    shown: set[DateOrder] = set()
    for parts in filter(None, (_match(text) for text in texts if not _ISO.fullmatch(text))):
        if "one" in parts and int(parts["one"]) > 12:
            shown.add("day")
        if "other" in parts and int(parts["other"]) > 12:
            shown.add("month")
    return shown.pop() if len(shown) == 1 else None


def read_date(text: str, order: DateOrder | None, date_format: str | None) -> DateOrTime:
    when = _parse_by_format(text, date_format) if date_format else _parse_by_spelling(text, order)
    if not FIRST_DAY.year <= when.year <= LAST_DAY.year:
        years = {"first": FIRST_DAY.year, "last": LAST_DAY.year}
        raise Refused.of("date-outside-years", None, cell=text, **years)
    # Midnight is how vendors write a bare date, in whatever zone.
    if isinstance(when, dt.datetime) and (when.tzinfo is None or when.time() == dt.time.min):
        return when.date()
    return when


def local_date(when: DateOrTime, timezone: str | None) -> dt.date:
    if not isinstance(when, dt.datetime):
        return when
    return (when.astimezone(zone(timezone)) if timezone else when).date()


def zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise Refused.of("time-zone-unknown", name) from None


def _match(text: str) -> dict[str, str] | None:
    if not 6 <= len(text) <= 80:
        return None
    for spelling in _SPELLINGS:
        if found := spelling.fullmatch(text):
            parts = found.groupdict()
            month = parts.get("month", "1")
            if month.lower() in _MONTHS or (month.isdecimal() and int(month) <= 12):
                return parts
    return None


def _parse_by_format(text: str, date_format: str) -> DateOrTime:
    if date_format == "excel" and re.fullmatch(r"[0-9]{5}", text):
        return _EXCEL_EPOCH + dt.timedelta(int(text))
    for candidate in (text, text.split(" ")[0]):
        try:
            return dt.datetime.strptime(candidate, date_format)
        except (ValueError, re.error):
            continue
    # The option is for the spellings that need it; other files of the command may be clean.
    if re.match(r"\d{4}-\d\d-\d\d", text):
        return _parse_by_spelling(text, None)
    raise Refused.of("date-format-mismatch", None, cell=text, format=date_format)


def _parse_by_spelling(text: str, order: DateOrder | None) -> DateOrTime:
    if _ISO.fullmatch(text) and text >= "0001":
        return dt.date.fromisoformat(text)
    parts = _match(text)
    if parts is None:
        raise Refused.of("date-invalid", None, cell=text, is_number=text.isdecimal())
    year = int(parts["year"])
    if "one" in parts:
        day, month = int(parts["one"]), int(parts["other"])
        # With a short year, 24/03/05 could also begin with the year.
        if (order is None and day != month) or (year < 100 and order != "month"):
            y = "%y" if year < 100 else "%Y"
            mark = "/" if "/" in text else "-"
            formats = {"day_first": f"%d{mark}%m{mark}{y}", "month_first": f"%m{mark}%d{mark}{y}"}
            raise Refused.of("date-order-unclear", None, cell=text, **formats)
        day, month = (month, day) if order == "month" else (day, month)
    else:
        day, month = int(parts["day"]), _MONTHS.get(parts["month"].lower()) or int(parts["month"])
    if len(parts["year"]) == 2:
        year += 1900 if year >= 69 else 2000  # As POSIX has it.
    try:
        date = dt.date(year, month, day)
    except ValueError:
        raise Refused.of("date-not-in-calendar", None, cell=text) from None
    try:
        return _add_time(date, parts["time"]) if parts["time"] else date
    except ValueError:
        raise Refused.of("date-time-invalid", None, cell=text) from None


def _add_time(date: dt.date, clock: str) -> DateOrTime:
    found = _CLOCK.fullmatch(clock)
    if found is None:
        raise ValueError(clock)
    time, half, offset = found.groups()
    if offset is None:
        return date
    hour, rest = time.split(":", 1)
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    offset = "Z" if offset.isalpha() else offset
    return dt.datetime.fromisoformat(f"{date}T{hours:02}:{rest}{offset}")
