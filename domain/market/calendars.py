"""Calendars as recorded in the stream, so that no package update can move history."""

import datetime as dt
from collections.abc import Iterable
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from domain.errors import Incomplete
from domain.facts import LASTING, Fact, Identity
from domain.values import Day

WEEKDAYS = "weekdays"
US_BANKS = "us-banks"
SATURDAY = 5

CalendarName = Annotated[str, Field(pattern=f"^({WEEKDAYS}|{US_BANKS}|[A-Z0-9]{{4}})$")]


class CalendarSpan(Fact):
    """A market's days from `date` to `until`, as they differ from Monday to Friday."""

    table: ClassVar[str] = "calendar"
    shelf = LASTING
    kind: Literal["calendar"] = "calendar"
    calendar: CalendarName
    date: Day
    until: Day
    timezone: str | None = None
    holidays: tuple[Day, ...] = ()
    weekend_sessions: tuple[Day, ...] = ()
    half_days: tuple[Day, ...] = ()

    @property
    def identity(self) -> Identity:
        return Identity(self.table, self.date, (self.calendar,))

    def summary(self) -> str:
        return f"{self.calendar} to {self.until}, {len(self.holidays)} holidays"


class Closure(Fact):
    """An operator's word on one day, which overrides the recorded calendar."""

    table: ClassVar[str] = "closure"
    shelf = LASTING
    kind: Literal["closure"] = "closure"
    calendar: CalendarName
    date: Day
    session: Literal["closed", "half", "full"] = "closed"

    @property
    def identity(self) -> Identity:
        return Identity(self.table, self.date, (self.calendar,))


class Calendar:
    def __init__(self, name: str, spans: Iterable[CalendarSpan], closures: Iterable[Closure]):
        self.name = name
        self.spans = sorted(spans, key=lambda span: span.date)
        self._sessions: dict[dt.date, str] = {}
        for span in self.spans:
            # Where spans overlap, the one that starts later is the newer knowledge.
            self._sessions = {
                day: session
                for day, session in self._sessions.items()
                if not span.date <= day <= span.until
            }
            self._sessions |= dict.fromkeys(span.holidays, "closed")
            self._sessions |= dict.fromkeys(span.weekend_sessions, "full")
            self._sessions |= dict.fromkeys(span.half_days, "half")
        self._sessions |= {closure.date: closure.session for closure in closures}

    @property
    def timezone(self) -> str | None:
        return self.spans[-1].timezone if self.spans else None

    def knows(self, day: dt.date) -> bool:
        return self.name == WEEKDAYS or any(span.date <= day <= span.until for span in self.spans)

    def is_open(self, day: dt.date) -> bool:
        return self._session(day) != "closed"

    def is_full_day(self, day: dt.date) -> bool:
        return self._session(day) == "full"

    def is_known_shut(self, day: dt.date) -> bool:
        """For excusing a missing close: an unknown day excuses nothing."""
        return (day in self._sessions or self.knows(day)) and not self.is_open(day)

    def _session(self, day: dt.date) -> str:
        if day in self._sessions:
            return self._sessions[day]
        if not self.knows(day):
            known = f"{self.spans[0].date} to {self.spans[-1].until}" if self.spans else "no day"
            raise Incomplete(
                f"the calendar {self.name} is not known for {day}: the ledger holds it for "
                f"{known}. To record more of it: indexledger calendar --help"
            )
        return "full" if day.weekday() < SATURDAY else "closed"
