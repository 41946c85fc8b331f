"""Copying calendars from the packages into the stream, which is the only time they are read."""

import datetime as dt
from functools import cache

from domain.consistency import calendars_needed
from domain.errors import Refused
from domain.factbook import Factbook
from domain.market.calendars import SATURDAY, US_BANKS, CalendarSpan
from domain.market.exchanges import CALENDAR_OF_SEGMENT
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY, days_after

YEARS_BEFORE_THE_START = 3
"""Selection looks back a year, and the schedule a little further."""
YEARS_AHEAD = 10
FEWEST_YEARS_AHEAD = 2


def missing_spans(facts: Factbook, today: dt.date, notes: list[str]) -> list[CalendarSpan]:
    """For the calendars that the stream lacks, or holds for too few years ahead."""
    start, spans = facts.original.start_date, []
    newest = max(today, start, facts.newest_close or start)
    named_by_rules = {name for _, rules in facts.versions for name in rules.calendars()}
    for name in sorted(calendars_needed(facts)):
        known = facts.calendar(name).spans
        first = dt.date(max(start.year - YEARS_BEFORE_THE_START, FIRST_DAY.year), 1, 1)
        if known:
            first = max(span.until for span in known) + ONE_DAY
            if first.year > min(newest.year + FEWEST_YEARS_AHEAD, LAST_DAY.year):
                continue
        last = dt.date(min(newest.year + YEARS_AHEAD, LAST_DAY.year), 12, 31)
        if span := published_span(name, first, last):
            spans.append(span)
        elif not known and name in named_by_rules:
            raise Refused(f"no calendar {name} is known from {first} on; use a MIC such as XNYS")
        elif not known:
            notes.append(f"no calendar is known for {name}, so a close is expected on every day")
    return spans


@cache
def published_span(name: str, first: dt.date, last: dt.date) -> CalendarSpan | None:
    """As much of that stretch as the packages know; None if they know none of it."""
    return _us_banks(first, last) if name == US_BANKS else _exchange(name, first, last)


def _us_banks(first: dt.date, last: dt.date) -> CalendarSpan | None:
    import holidays

    market = holidays.financial_holidays("XFED", years=range(first.year, last.year + 1))
    # Outside its years the package returns no holidays at all.
    first = max(first, dt.date(market.start_year, 1, 1))
    last = min(last, dt.date(market.end_year, 12, 31))
    if first > last:
        return None
    closed = sorted(day for day in market if first <= day <= last and day.weekday() < SATURDAY)
    return CalendarSpan(calendar=US_BANKS, date=first, until=last, holidays=tuple(closed))


def _exchange(mic: str, first: dt.date, last: dt.date) -> CalendarSpan | None:
    from exchange_calendars.calendar_utils import global_calendar_dispatcher as known

    name = CALENDAR_OF_SEGMENT.get(mic, mic)
    if not known.has_calendar(name):
        return None
    # The class gives its bounds without the half second that building a calendar takes.
    exchange = known._calendar_factories[known.resolve_alias(name)]
    first = max(first, exchange.bound_min().date() if exchange.bound_min() else first)
    last = min(last, exchange.bound_max().date() if exchange.bound_max() else last)
    if last - first < 7 * ONE_DAY:
        return None
    calendar = exchange(start=first, end=last)
    sessions = set(calendar.sessions.date)
    days = list(days_after(first - ONE_DAY, last))
    return CalendarSpan(
        calendar=mic,
        date=first,
        until=last,
        timezone=str(calendar.tz),
        holidays=tuple(day for day in days if day.weekday() < SATURDAY and day not in sessions),
        weekend_sessions=tuple(
            day for day in days if day.weekday() >= SATURDAY and day in sessions
        ),
        half_days=tuple(calendar.early_closes.date),
    )
