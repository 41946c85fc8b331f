"""Warnings about selections, the schedule and the calendars."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

from domain.diagnostics import Diagnostic, data_warning, warning
from domain.factbook import Factbook
from domain.facts import Change
from domain.market.calendars import (
    CalendarSpan,
    Closure,
    extend_calendar_advice,
    years_with_moving_holidays,
)
from domain.market.instruments import Instrument, Reference
from domain.market.quotes import Sheet
from domain.recording.consistency import calendars_in_use
from domain.rules.compositions import Composition
from domain.rules.declarations import Amendment, Redefinition
from domain.rules.schedule import months_before
from domain.state.index_state import IndexState
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY, days_after
from projections.selection.schedule_changes import (
    new_schedule_warnings,
    rebalances_rolled_into_published_days,
)
from projections.selection.staleness import stale_selections

MONTHS_OF_NOTICE = 3
"""How long before a calendar ends the warnings begin."""
SMALLEST_POOL_RATIO = Fraction(2, 3)


def selection_findings(index: IndexState, through: dt.date, today: dt.date) -> Iterator[Diagnostic]:
    """Yield what bears on a publication of the days up to `through`."""
    yield from (each.warning for each in stale_selections(index))
    if index.published_through:
        yield from rebalances_rolled_into_published_days(index, through)
    notice = months_before(max(today, through), -MONTHS_OF_NOTICE)
    yield from ending_calendars(index.facts, through, notice)


def selection_warnings(
    before: IndexState, after: IndexState, changes: Sequence[Change]
) -> Iterator[Diagnostic]:
    old, tables = before.facts if before.version else None, {c.identity.table for c in changes}
    if stale := stale_selections(after, untouched_until=before.version):
        known = {each.warning for each in stale_selections(before)} if old else set()
        yield from (each.warning for each in stale if each.warning not in known)
    if moving := [c.day or FIRST_DAY for c in changes if _may_move_rebalance(old, after.facts, c)]:
        yield from new_schedule_warnings(before, after, min(moving))
    if old and CalendarSpan.table in tables:
        yield from _dropped_holidays(old, after.facts, changes)


def ending_calendars(facts: Factbook, since: dt.date, until: dt.date) -> Iterator[Diagnostic]:
    """Warn of the calendars in use that are not known on every day of that period."""
    until = min(until, facts.terminated_on or LAST_DAY)
    for name in sorted(calendars_in_use(facts)):
        calendar = facts.calendar(name)
        day = calendar.first_uncertain_day(since) if calendar.spans else None
        if day and day <= until and _is_used(facts, name, day):
            yield _calendar_end_warning(facts, name, day)


def incomplete_calendar_warnings(
    facts: Factbook, since: dt.date, until: dt.date
) -> Iterator[Diagnostic]:
    """Warn of calendars that the first release recorded for that period without moving holidays."""
    for name in sorted(calendars_in_use(facts)):
        day = facts.calendar(name).first_uncertain_day(since)
        if day and day <= until and facts.calendar(name).knows(day) and _is_used(facts, name, day):
            yield _calendar_end_warning(facts, name, day)


def _may_move_rebalance(before: Factbook | None, after: Factbook, change: Change) -> bool:
    if isinstance(change, Sheet):
        return False
    table, _, names = change.identity
    if table == Instrument.table and before and names[0] in before.register:
        schedules = (rules.schedule for _, rules in after.versions)
        return any(each and each.adjustment.members_exchanges for each in schedules)
    return table in (Amendment.table, Redefinition.table, CalendarSpan.table, Closure.table)


def _calendar_end_warning(facts: Factbook, name: str, day: dt.date) -> Diagnostic:
    calendar = facts.calendar(name)
    end = max((span.until for span in calendar.spans if span.until < day), default=None)
    remedy = extend_calendar_advice(name, facts.original.id)
    if calendar.knows(day):
        _, listed = years_with_moving_holidays(name)
        return warning("calendar-incomplete", name, max(listed, end or listed), remedy=remedy)
    return warning("calendar-ends", name, end or day, has_end=bool(end), remedy=remedy)


def _is_used(facts: Factbook, name: str, day: dt.date) -> bool:
    listed = (facts.register.on(each, day).exchange for each in facts.register.attributes)
    return name in facts.rules(day).calendars() or name in listed


def _dropped_holidays(
    before: Factbook, after: Factbook, changes: Sequence[Change]
) -> Iterator[Diagnostic]:
    """Warn of holidays that are dropped, as by a file with only the new holidays of a year."""
    for span in (c for c in changes if isinstance(c, CalendarSpan) and c.origin == "file"):
        old, new = before.calendar(span.calendar), after.calendar(span.calendar)
        days = days_after(span.date - ONE_DAY, span.until)
        if opened := [str(day) for day in days if old.is_known_closed(day) and new.is_open(day)]:
            yield warning("holidays-dropped", span.calendar, days=opened)


def shrunken_pool(facts: Factbook, composition: Composition) -> Diagnostic | None:
    """Warn if the pool is far below the largest since the previous composition's."""
    rules, day = facts.rules(composition.date), composition.selection_date
    if not (composition.selection and day and rules.selection):
        return None
    is_listed = rules.listed and rules.listed.composition and rules.listed.date == composition.date
    if rules.selection.universe != "reference" or is_listed:
        return None
    previous = next(facts.newest_first(Composition, composition.date - ONE_DAY), None)
    last_drawn = previous.chosen_on if previous else FIRST_DAY
    sizes: Counter[dt.date] = Counter()
    for row in facts.newest_first(Reference, day):
        if row.date not in sizes and len(sizes) > 1 and min(sizes) <= last_drawn:
            break
        sizes[row.date] += 1
    if len(sizes) < 2:
        return None
    used, *earlier = sizes
    if previous and used <= last_drawn and previous.selection:
        return None  # The same pool again.
    largest = max(earlier, key=sizes.__getitem__)
    if sizes[used] >= SMALLEST_POOL_RATIO * sizes[largest]:
        return None
    return data_warning(
        "shrunken-pool",
        None,
        composition.date,
        selection_day=day,
        day=used,
        count=sizes[used],
        earlier_day=largest,
        earlier_count=sizes[largest],
        index=rules.id,
    )
