"""The schedule on the recorded calendars: the days that the rules alone give for each month."""

import datetime as dt
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from domain.diagnostics import Diagnostic
from domain.errors import Incomplete
from domain.factbook import Factbook
from domain.market.calendars import SATURDAY, Calendar
from domain.market.instruments import Instrument
from domain.rules.compositions import Composition
from domain.rules.methodology import Methodology
from domain.rules.schedule import (
    DateRule,
    IsBusinessDay,
    add_business_days,
    business_day_from,
    months_before,
)
from domain.values import LAST_DAY, ONE_DAY

LONGEST_ROLL = 45 * ONE_DAY
LONGEST_HOLIDAY = 10 * ONE_DAY


class ScheduledRebalance(NamedTuple):
    selection_day: dt.date
    adjustment_day: dt.date
    scheduled_day: dt.date
    """The adjustment day before any roll."""
    rules: Methodology
    composition: Composition | None = None
    month: int = 0
    """The month of the schedule, counted from the year 0."""
    unknown_calendar: Diagnostic | None = None
    """The calendar that is not known, if any. The days are then the earliest likely ones."""

    def require_known_calendars(self) -> "ScheduledRebalance":
        if self.unknown_calendar:
            raise Incomplete(self.unknown_calendar)
        return self


class MethodologyVersion(NamedTuple):
    rules: Methodology
    first: dt.date
    last: dt.date


def versions_between(
    facts: Factbook, first: dt.date, last: dt.date
) -> Iterator[MethodologyVersion]:
    ends = [*(start - ONE_DAY for start, _ in facts.versions[1:]), LAST_DAY]
    for (start, rules), end in zip(facts.versions, ends, strict=True):
        if max(first, start) <= min(last, end):
            yield MethodologyVersion(rules, start, end)


def planned_rebalances(
    facts: Factbook, rules: Methodology, first: dt.date, last: dt.date
) -> Iterator[ScheduledRebalance]:
    """Yield at least the rebalances that can fall in the period, ignoring members' exchanges."""
    schedule = rules.schedule
    if schedule is None:
        return
    rolls_back = LONGEST_HOLIDAY if schedule.adjustment.roll == "previous" else dt.timedelta()
    for year, month in schedule.months_between(first - longest_lead_time(rules), last + rolls_back):
        rebalance = rebalance_of_month(facts, rules, year, month)
        if rebalance.scheduled_day >= (schedule.first or dt.date.min):
            yield rebalance


def rebalance_of_month(
    facts: Factbook, rules: Methodology, year: int, month: int
) -> ScheduledRebalance:
    assert rules.schedule is not None
    selection, adjustment = rules.schedule.selection, rules.schedule.adjustment
    days = BusinessDays(facts, rules)
    selects, adjusts = days.predicate(selection), days.predicate(adjustment)
    if adjustment.offset is None:
        scheduled = adjustment.in_month(year, month, adjusts)
    else:
        anchor = _anchor_day(selection, year, month, selects)
        scheduled = add_business_days(anchor, adjustment.offset, adjusts)
    if selection.offset is not None:
        selected = add_business_days(days.rolled(adjustment, scheduled), selection.offset, selects)
    elif (selected := _anchor_day(selection, year, month, selects)) > scheduled:
        earlier = months_before(dt.date(year, month, 1), 1)
        selected = _anchor_day(selection, earlier.year, earlier.month, selects)
    day = days.adjustment_day(adjustment, scheduled)
    return ScheduledRebalance(
        selected, day, scheduled, rules, None, 12 * year + month, days.unknown_calendar
    )


def effective_day(facts: Factbook, date: dt.date) -> dt.date:
    """Return the first day, from that date on, that can have a level."""
    return business_day_from(date, facts.may_be_calculation_day)


def longest_lead_time(rules: Methodology) -> dt.timedelta:
    """Return an upper bound on the time from a selection day to its adjustment day."""
    days = (rules.schedule.selection, rules.schedule.adjustment) if rules.schedule else ()
    return LONGEST_ROLL + 2 * sum(abs(rule.offset or 0) for rule in days) * ONE_DAY


def _anchor_day(rule: DateRule, year: int, month: int, is_business_day: IsBusinessDay) -> dt.date:
    day = rule.in_month(year, month, is_business_day)
    return rule.rolled(day, is_business_day) if rule.roll else day


class BusinessDays:
    """Business days that note an unknown calendar and go on, as the day may not matter at all."""

    def __init__(self, facts: Factbook, rules: Methodology) -> None:
        self._facts, self._rules = facts, rules
        self.unknown_calendar: Diagnostic | None = None

    def predicate(
        self, rule: DateRule, exchanges: Iterable[str] = (), closed_after: dt.date = LAST_DAY
    ) -> IsBusinessDay:
        names = [*(rule.calendars or [self._rules.calendar]), *sorted(exchanges)]
        calendars = [self._facts.calendar(name) for name in names]
        if self._rules.schedule and self._rules.schedule.ignore_closures:
            calendars = [calendar.without_closures for calendar in calendars]
        return lambda day: self._is_open(calendars, day, rule.full_day, closed_after)

    def rolled(self, rule: DateRule, day: dt.date, exchanges: Iterable[str] = ()) -> dt.date:
        # Unknown holidays could roll it back into days that are known.
        closed_after = day - LONGEST_HOLIDAY if rule.roll == "previous" else LAST_DAY
        return rule.rolled(day, self.predicate(rule, exchanges, closed_after))

    def adjustment_day(
        self, rule: DateRule, scheduled: dt.date, exchanges: Iterable[str] = ()
    ) -> dt.date:
        return business_day_from(self.rolled(rule, scheduled, exchanges), self._is_calculation_day)

    def _is_calculation_day(self, day: dt.date) -> bool:
        return self._is_open([self._facts.calendar(self._facts.rules(day).calendar)], day)

    def _is_open(
        self,
        calendars: list[Calendar],
        day: dt.date,
        full_day: bool = False,
        closed_after: dt.date = LAST_DAY,
    ) -> bool:
        unknown_calendar = None
        for calendar in calendars:
            try:
                if not (calendar.is_full_day(day) if full_day else calendar.is_open(day)):
                    return False
            except Incomplete as unknown:
                unknown_calendar = unknown_calendar or unknown.diagnostics[0]
        self.unknown_calendar = self.unknown_calendar or unknown_calendar
        return unknown_calendar is None or (day.weekday() < SATURDAY and day <= closed_after)


_WESTERNMOST_ZONE = dt.timezone(-dt.timedelta(hours=12))


def has_begun(facts: Factbook, day: dt.date, now: dt.datetime) -> bool:
    """Return whether the day has begun in any of the index's markets.

    An unknown market counts as UTC, because no exchange closes before its day begins there.
    """
    if day <= now.astimezone(_WESTERNMOST_ZONE).date():
        return True
    return any(day <= now.astimezone(zone).date() for zone in _time_zones(facts, day))


def _time_zones(facts: Factbook, day: dt.date) -> list[dt.tzinfo]:
    rules = facts.rules(day)
    exchanges = {instrument.exchange for instrument in facts.all(Instrument)}
    names = {(exchange and facts.calendar(exchange).timezone) or "UTC" for exchange in exchanges}
    own = {facts.calendar(rules.calendar).timezone, rules.intraday.timezone} - {None, "UTC"}
    zones: list[dt.tzinfo] = []
    for name in names | own:
        with suppress(ZoneInfoNotFoundError, ValueError, OSError):
            zones.append(dt.UTC if name == "UTC" else ZoneInfo(str(name)))
    return zones or [dt.UTC]
