"""Keeping in the stream the calendars that an index needs, so that a replay reads no package."""

import datetime as dt

from commands.runtime.calendar_packages import published_spans
from domain.consistency import calendars_needed
from domain.errors import Refused
from domain.factbook import Factbook
from domain.index import Index
from domain.market.calendars import WEEKDAYS, CalendarSpan, how_to_extend
from domain.market.exchanges import COUNTRY_OF_EXCHANGE
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY

YEARS_BEFORE_THE_START = 3
"""Selection looks back a year, and the schedule a little further."""
YEARS_AHEAD = 10
FEWEST_YEARS_AHEAD = 2


def calendars_to_record(
    before: Index, facts: Factbook, today: dt.date, notes: list[str]
) -> list[CalendarSpan]:
    """For the calendars that the stream lacks, or holds for too few years ahead."""
    start, spans = facts.original.start_date, list[CalendarSpan]()
    newest = max(today, start, facts.newest_close or start)
    last = dt.date(min(newest.year + YEARS_AHEAD, LAST_DAY.year), 12, 31)
    for name in sorted(calendars_needed(facts)):
        known = facts.calendar(name).spans
        first = dt.date(max(start.year - YEARS_BEFORE_THE_START, FIRST_DAY.year), 1, 1)
        if known:
            first = max(span.until for span in known) + ONE_DAY
            if first.year > min(newest.year + FEWEST_YEARS_AHEAD, LAST_DAY.year):
                continue
        is_new = not before.version or name not in calendars_needed(before.facts)
        # Days that were published without it stay as they are.
        found = published_spans(
            name, first if is_new else max(first, before.first_unpublished), last
        )
        spans += found
        if is_new and not found and not known:
            notes.append(
                f"no calendar is known for {name}, so a close is expected on every day. "
                + how_to_extend(name, facts.original.id)
            )
    return spans


def check_calendars_known(facts: Factbook) -> None:
    """A market that no package knows may get its holidays later; a misspelt one never will."""
    named = {name for _, rules in facts.versions for name in rules.calendars()}
    for name in sorted(named - {WEEKDAYS} - COUNTRY_OF_EXCHANGE.keys()):
        if not facts.calendar(name).spans:
            raise Refused(
                f"no calendar {name} is known for these years; use a MIC such as XNYS, or give "
                "a file of holidays: holidays.csv in the folder to load, or imported beforehand"
            )


def published_span(name: str, first: dt.date, last: dt.date) -> CalendarSpan | None:
    return next(iter(published_spans(name, first, last)), None)
