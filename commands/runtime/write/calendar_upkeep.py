"""Keeping in the stream the calendars that an index needs, so that a replay reads no package."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from commands.runtime.write.calendar_packages import spans_from_packages
from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.factbook import Factbook
from domain.facts import STATIC
from domain.index import Index
from domain.market.calendars import (
    COUNTRY_OF_EXCHANGE,
    WEEKDAYS,
    CalendarSpan,
    extend_calendar_advice,
)
from domain.recording.consistency import calendars_in_use
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY

YEARS_BEFORE_THE_START = 3
"""Selection looks back a year, and the schedule a little further."""
YEARS_AHEAD = 10
FEWEST_YEARS_AHEAD = 2


def calendars_to_record(
    before: Index, facts: Factbook, today: dt.date, notes: list[Diagnostic]
) -> list[CalendarSpan]:
    """Return spans for the calendars that the stream lacks, or holds for too few years ahead."""
    start, spans = facts.original.start_date, list[CalendarSpan]()
    year = max(today, start, facts.newest_close or start).year
    earliest = dt.date(max(start.year - YEARS_BEFORE_THE_START, FIRST_DAY.year), 1, 1)
    soon, last = (_year_end(year + ahead) for ahead in (FEWEST_YEARS_AHEAD, YEARS_AHEAD))
    has_static_changes = not before.version or facts.pages.edited_since(before.version, STATIC)
    # The packages are slow to start, so plain evenings ask them for more years once a month.
    if not has_static_changes and _latest_month(before.facts) == _latest_month(facts):
        return []
    names, new = calendars_in_use(facts), set[str]()
    if has_static_changes:
        new = names - calendars_in_use(before.facts) if before.version else names
    has_moved = before.version and start < before.facts.original.start_date
    for calendar in map(facts.calendar, sorted(names)):
        name = calendar.name
        starts = {span.until + ONE_DAY for span in calendar.spans}
        if name in new or has_moved or (has_static_changes and not starts):
            starts.add(earliest)
        found = list[CalendarSpan]()
        for first in sorted(day for day in starts if day <= soon and not calendar.knows(day)):
            until = min([last, *(s.date - ONE_DAY for s in calendar.spans if s.date > first)])
            # Days that were published without it stay as they are.
            since = first if name in new else max(first, before.first_unpublished)
            if since <= until:
                found += spans_from_packages(name, since, until)
        spans += found
        if name in new:
            remedy = extend_calendar_advice(name, facts.original.id)
            missing = note("no-calendar", name, remedy=remedy)
            # A later file of the same command may have brought it.
            notes[:] = [each for each in notes if each != missing]
            if not found and not calendar.spans:
                notes.append(missing)
    return spans


def _latest_month(facts: Factbook) -> dt.date | None:
    return facts.newest_close and facts.newest_close.replace(day=1)


def _year_end(year: int) -> dt.date:
    return dt.date(min(year, LAST_DAY.year), 12, 31)


def check_calendars_known(facts: Factbook) -> None:
    """A market that no package knows may get its holidays later; a misspelt one never will."""
    named = {name for _, rules in facts.versions for name in rules.calendars()}
    for name in sorted(named - {WEEKDAYS} - COUNTRY_OF_EXCHANGE.keys()):
        if not facts.calendar(name).spans:
            raise Refused.of("unknown-calendar", name)


@contextmanager
def advise_holidays_file(index: Index) -> Iterator[None]:
    """A refusal leaves a new index uncreated, so its holidays must come along with it."""
    is_new = not index.version
    try:
        yield
    except Refused as error:
        if not is_new or not index.version:
            raise
        raise type(error)(*map(_swap_advice, error.diagnostics)) from None


def _swap_advice(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_swap_advice, value))
    if not isinstance(value, Diagnostic):
        return value
    if value.code == "extend-calendar":
        return note("add-holidays-file", value.subject)
    return replace(value, values={k: _swap_advice(v) for k, v in value.values.items()})
