"""Exchanges, and their calendars as the stream holds them, so that no package can move history."""

import datetime as dt
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field

from domain.diagnostics import Diagnostic, note
from domain.errors import Incomplete
from domain.facts import STATIC, Fact, Identity
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY, Day

WEEKDAYS = "weekdays"
US_BANKS = "us-banks"
SATURDAY = 5

_EXCHANGES = {
    "AE": "XADS XDFM", "AR": "XBUE", "AT": "XWBO WBAH", "AU": "XASX", "BE": "XBRU", "BR": "BVMF",
    "CA": "XTSE XTSX XCNQ NEOE", "CH": "XSWX XVTX XBRN", "CL": "XSGO", "CN": "XSHG XSHE",
    "CO": "XBOG", "CZ": "XPRA", "DE": "XETR XFRA XSTU XMUN XDUS XHAM XBER XHAN", "DK": "XCSE",
    "EE": "XTAL", "EG": "XCAI", "ES": "XMAD XMCE BMEX", "FI": "XHEL", "FR": "XPAR ALXP",
    "GB": "XLON AIMX", "GR": "ASEX XATH", "HK": "XHKG", "HU": "XBUD", "ID": "XIDX",
    "IE": "XDUB XMSM", "IL": "XTAE", "IN": "XBOM XNSE", "IS": "XICE", "IT": "XMIL MTAA",
    "JP": "XTKS XJPX XOSE XNGO", "KR": "XKRX XKOS", "KW": "XKUW", "LT": "XLIT", "LU": "XLUX",
    "LV": "XRIS", "MX": "XMEX", "MY": "XKLS", "NL": "XAMS", "NO": "XOSL", "NZ": "XNZE",
    "PE": "XLIM", "PH": "XPHS", "PK": "XKAR", "PL": "XWAR", "PT": "XLIS", "QA": "DSMD",
    "RO": "XBSE", "RU": "XMOS MISX", "SA": "XSAU", "SE": "XSTO", "SG": "XSES", "TH": "XBKK",
    "TR": "XIST", "TW": "XTAI ROCO", "US": "XNYS XNAS XNGS XNMS XNCM XASE ARCX BATS IEXG OTCM",
    "VN": "XSTC", "ZA": "XJSE",
}  # fmt: skip

COUNTRY_OF_EXCHANGE = {mic: country for country, mics in _EXCHANGES.items() for mic in mics.split()}

CALENDAR_OF_SEGMENT = {
    **dict.fromkeys(("XNAS", "XNGS", "XNMS", "XNCM", "XASE", "ARCX", "BATS", "IEXG"), "XNYS"),
    **{"XJPX": "XTKS", "XKOS": "XKRX", "MTAA": "XMIL", "XMCE": "XMAD", "XVTX": "XSWX"},
    **{"XTSX": "XTSE", "AIMX": "XLON", "XSHE": "XSHG", "ROCO": "XTAI", "XMSM": "XDUB"},
    **{"WBAH": "XWBO", "XCNQ": "XTSE", "NEOE": "XTSE", "XBRN": "XSWX", "XHAN": "XHAM"},
    **{"BMEX": "XMAD", "ALXP": "XPAR", "XATH": "ASEX", "MISX": "XMOS", "OTCM": "XNYS"},
    **{"XOSE": "XTKS", "XNGO": "XTKS"},
}
"""Markets that keep the trading days of another."""

_YEARS_LISTED = {
    "AIXK": (2017, 2049), "XBKK": (1981, 2029), "XIDX": (2002, 2026), "XIST": (1981, 2049),
    "XKAR": (2002, 2025), "XKLS": (2003, 2029), "XNZE": (1800, 2049), "XPHS": (2002, 2027),
    "XTAI": (1960, 2049), "XTKS": (1997, 2040),
}  # fmt: skip


def years_with_moving_holidays(mic: str) -> tuple[dt.date, dt.date]:
    """Return the period for which `exchange_calendars` 4.13 lists a market's moving holidays.

    It gives other years all the same, as if Eid, Vesak or the equinoxes did not fall in them.
    """
    years = _YEARS_LISTED.get(CALENDAR_OF_SEGMENT.get(mic, mic))
    return (dt.date(years[0], 1, 1), dt.date(years[1], 12, 31)) if years else (FIRST_DAY, LAST_DAY)


CalendarName = Annotated[str, Field(pattern=f"^({WEEKDAYS}|{US_BANKS}|[A-Z0-9]{{4}})$")]
Session = Literal["closed", "half", "full"]


def usual_session(day: dt.date) -> Session:
    return "full" if day.weekday() < SATURDAY else "closed"


class CalendarSpan(Fact):
    """A market's days from `date` to `until`, as they differ from Monday to Friday."""

    table: ClassVar[str] = "calendar"
    partition = STATIC
    kind: Literal["calendar"] = "calendar"
    calendar: CalendarName
    date: Day
    until: Day
    timezone: str | None = None
    holidays: tuple[Day, ...] = ()
    weekend_sessions: tuple[Day, ...] = ()
    half_days: tuple[Day, ...] = ()
    origin: Literal["exchange_calendars", "holidays", "file"] | None = None
    """The source, or None if the first release recorded every year that a package gave."""

    @classmethod
    def from_sessions(cls, sessions: Mapping[dt.date, str], **fields: Any) -> Self:
        """Make a span from the sessions, ignoring those outside its period."""
        unusual: dict[str, list[dt.date]] = {"closed": [], "half": [], "full": []}
        for day, session in sorted(sessions.items()):
            if fields["date"] <= day <= fields["until"] and session != usual_session(day):
                unusual[session].append(day)
        closed, half, full = unusual.values()
        return cls.of(fields | {"holidays": closed, "weekend_sessions": full, "half_days": half})

    def sessions(self) -> dict[dt.date, Session]:
        sessions: dict[dt.date, Session] = dict.fromkeys(self.holidays, "closed")
        sessions.update(dict.fromkeys(self.weekend_sessions, "full"))
        sessions.update(dict.fromkeys(self.half_days, "half"))
        return sessions

    def same_as(self, other: Fact) -> bool:
        """Compare the days, and ignore the origin and the time zone."""
        return self == other.model_copy(update={"origin": self.origin, "timezone": self.timezone})

    @property
    def identity(self) -> Identity:
        return Identity(self.table, self.date, (self.calendar,))

    def summary(self) -> str:
        return f"{self.calendar} to {self.until}, {len(self.holidays)} holidays"


class Closure(Fact):
    """An operator's override of the recorded calendar for one day."""

    table: ClassVar[str] = "closure"
    partition = STATIC
    kind: Literal["closure"] = "closure"
    calendar: CalendarName
    date: Day
    session: Session = "closed"

    @property
    def identity(self) -> Identity:
        return Identity(self.table, self.date, (self.calendar,))


class Calendar:
    def __init__(
        self,
        name: str,
        spans: Iterable[CalendarSpan],
        closures: Iterable[Closure],
        index: str = "INDEX",
    ):
        self.name, self._index = name, index
        self.spans = sorted(spans, key=lambda span: span.date)
        self._sessions: dict[dt.date, Session] = {}
        for span in self.spans:
            # Where spans overlap, the one that starts later is the newer knowledge.
            self._sessions = {
                day: session
                for day, session in self._sessions.items()
                if not span.date <= day <= span.until
            }
            self._sessions |= span.sessions()
        self._sessions |= {closure.date: closure.session for closure in closures}

    @cached_property
    def without_closures(self) -> "Calendar":
        """The days as they were scheduled."""
        return Calendar(self.name, self.spans, (), self._index)

    @property
    def timezone(self) -> str | None:
        return next((span.timezone for span in reversed(self.spans) if span.timezone), None)

    def span_on(self, day: dt.date) -> CalendarSpan | None:
        return next((span for span in reversed(self.spans) if span.date <= day <= span.until), None)

    def first_uncertain_day(self, since: dt.date) -> dt.date | None:
        """Return the first day from `since` that is unknown, or lacks its moving holidays."""
        if self.name == WEEKDAYS:
            return None
        _, listed = years_with_moving_holidays(self.name)
        ends = (listed, *(span.until for span in self.spans))
        for day in sorted({since, *(end + ONE_DAY for end in ends if end >= since)}):
            span = self.span_on(day)
            if span is None or (span.origin is None and day > listed):
                return day
        return None

    def first_difference(self, other: "Calendar") -> dt.date:
        """Return the first day that only one of the two knows, or that they give differently."""
        spans = (*self.spans, *other.spans)
        days = {day for day, _ in self._sessions.items() ^ other._sessions.items()}
        edges = (day for span in spans for day in (span.date, span.until + ONE_DAY))
        return min([LAST_DAY, *days, *(d for d in edges if self.knows(d) != other.knows(d))])

    def knows(self, day: dt.date) -> bool:
        return self.name == WEEKDAYS or any(span.date <= day <= span.until for span in self.spans)

    def is_open(self, day: dt.date) -> bool:
        return self.session(day) != "closed"

    def is_full_day(self, day: dt.date) -> bool:
        return self.session(day) == "full"

    def is_known_closed(self, day: dt.date) -> bool:
        return (day in self._sessions or self.knows(day)) and not self.is_open(day)

    def is_known_half(self, day: dt.date) -> bool:
        return self._sessions.get(day) == "half"

    def session(self, day: dt.date) -> Session:
        if day in self._sessions:
            return self._sessions[day]
        if not self.knows(day):
            held, remedy = self._known_periods(), extend_calendar_advice(self.name, self._index)
            raise Incomplete.of("calendar-not-known", self.name, day, held=held, remedy=remedy)
        return usual_session(day)

    def _known_periods(self) -> list[Diagnostic]:
        periods: list[list[dt.date]] = []
        for span in self.spans:
            if periods and span.date <= periods[-1][1] + ONE_DAY:
                periods[-1][1] = max(periods[-1][1], span.until)
            else:
                periods.append([span.date, span.until])
        return [note("period", first=first, last=last) for first, last in periods]


def extend_calendar_advice(name: str, index: str) -> Diagnostic:
    return note("extend-calendar", name, index=index)
