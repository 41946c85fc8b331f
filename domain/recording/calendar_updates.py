"""The changes that lay new calendar data over what the stream holds."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from domain.factbook import Factbook
from domain.facts import Change, Withdrawal
from domain.market.calendars import Calendar, CalendarSpan
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY, days_after


def holiday_list_changes(
    facts: Factbook,
    name: str,
    sessions: Mapping[dt.date, str],
    first: dt.date = FIRST_DAY,
    last: dt.date = LAST_DAY,
) -> list[Change]:
    """Return the changes by which a holiday list covers each of its years, within the bounds."""
    spans = [
        CalendarSpan.from_sessions(
            sessions,
            calendar=name,
            date=max(first, dt.date(year, 1, 1)),
            until=min(last, dt.date(year, 12, 31)),
            timezone=facts.calendar(name).timezone,
            origin="file",
        )
        for year in sorted({day.year for day in sessions})
        if first.year <= year <= last.year
    ]
    return span_changes(facts.calendar(name), spans)


def span_changes(calendar: Calendar, spans: Sequence[CalendarSpan]) -> list[Change]:
    """Return the changes after which the spans hold on all their days, and no other day differs.

    The span that starts later prevails, so one that starts inside a new span has to make way.
    """
    changes: list[Change] = list(spans)
    for old in calendar.spans:
        if _is_covered(old.date, spans):
            if all(new.date != old.date for new in spans):
                changes.append(Withdrawal.for_identity(old.identity))
            changes += _remainders(calendar, old, spans)
    return changes


def _remainders(
    calendar: Calendar, old: CalendarSpan, spans: Sequence[CalendarSpan]
) -> Iterator[CalendarSpan]:
    def remains(day: dt.date) -> bool:
        return calendar.span_on(day) is old and not _is_covered(day, spans)

    kept = old.model_dump(include={"calendar", "timezone", "origin"})
    for is_kept, run in groupby(days_after(old.date - ONE_DAY, old.until), remains):
        if is_kept:
            days = list(run)
            yield CalendarSpan.from_sessions(old.sessions(), date=days[0], until=days[-1], **kept)


def _is_covered(day: dt.date, spans: Sequence[CalendarSpan]) -> bool:
    return any(span.date <= day <= span.until for span in spans)
