"""The schedule on the recorded calendars: which rebalances fall when, and which are due."""

import datetime as dt
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from domain.factbook import Factbook
from domain.rules.compositions import Composition
from domain.rules.methodology import Methodology
from domain.rules.schedule import DateRule, IsBusinessDay, months_before, next_or_same, shifted
from domain.values import LAST_DAY, ONE_DAY

_LONGEST_ROLL = 45 * ONE_DAY


class ScheduledRebalance(NamedTuple):
    selection_day: dt.date
    adjustment_day: dt.date
    scheduled_day: dt.date
    """The adjustment day before any roll."""
    rules: Methodology
    composition: Composition | None = None


def scheduled_between(facts: Factbook, first: dt.date, last: dt.date) -> list[ScheduledRebalance]:
    """Those whose adjustment day lies in that stretch, each under the version then in force."""
    first, last = max(first, facts.original.start_date), min(last, facts.terminated_on or last)
    ends = [start - ONE_DAY for start, _ in facts.versions[1:]]
    found = []
    for (start, rules), end in zip(facts.versions, [*ends, LAST_DAY], strict=True):
        since, through = max(first, start), min(last, end)
        if since <= through:
            planned = _planned(facts, rules, since, through)
            found += [each for each in planned if since <= each.adjustment_day <= through]
    return found


def first_rebalance(facts: Factbook) -> ScheduledRebalance:
    """The start. Where that is an adjustment day, it has its own selection day."""
    start = facts.original.start_date
    composition = next(facts.newest_first(Composition, start), None)
    for adjustment in scheduled_between(facts, start, start + _LONGEST_ROLL):
        if start in (adjustment.adjustment_day, adjustment.scheduled_day):
            return adjustment._replace(adjustment_day=start, composition=composition)
    return ScheduledRebalance(start, start, start, facts.rules(start), composition)


def selectable(facts: Factbook, since: dt.date, selected_by: dt.date) -> list[ScheduledRebalance]:
    """The start, and the adjustments from `since` on whose selection day has come."""
    first = first_rebalance(facts)
    lead = max((_lead(rules) for _, rules in facts.versions), default=ONE_DAY)
    later = scheduled_between(facts, max(since, first.adjustment_day + ONE_DAY), selected_by + lead)
    scheduled = [each for each in later if each.scheduled_day != first.scheduled_day]
    return [first, *(each for each in scheduled if each.selection_day <= selected_by)]


def due(facts: Factbook, since: dt.date, selected_by: dt.date) -> list[ScheduledRebalance]:
    return [each for each in selectable(facts, since, selected_by) if each.composition is None]


def with_members(
    facts: Factbook, adjustment: ScheduledRebalance, members: Iterable[str]
) -> dt.date:
    """The adjustment day, once the exchanges of these new members and of the old ones count."""
    rules, scheduled = adjustment.rules, adjustment.scheduled_day
    assert rules.schedule is not None
    rule, exchanges = rules.schedule.adjustment, set()
    if rule.members_exchanges:
        old = next(facts.newest_first(Composition, scheduled - ONE_DAY), None)
        names = {*members, *(old.members if old else ())}
        exchanges = {facts.register.on(name, scheduled).exchange for name in names}
    day = rule.rolled(scheduled, _business_days(facts, rules, rule, filter(None, exchanges)))
    return next_or_same(day, facts.is_calculation_day)


def _lead(rules: Methodology) -> dt.timedelta:
    """More than the longest time from a selection day to its adjustment day."""
    days = (rules.schedule.selection, rules.schedule.adjustment) if rules.schedule else ()
    return _LONGEST_ROLL + 2 * sum(abs(rule.offset or 0) for rule in days) * ONE_DAY


def _planned(
    facts: Factbook, rules: Methodology, first: dt.date, last: dt.date
) -> Iterator[ScheduledRebalance]:
    schedule = rules.schedule
    if schedule is None:
        return
    selection, adjustment = schedule.selection, schedule.adjustment
    selects, adjusts = (_business_days(facts, rules, rule) for rule in (selection, adjustment))
    rolls_back = 7 * ONE_DAY if adjustment.roll == "previous" else dt.timedelta()
    for year, month in schedule.months_between(first - _lead(rules), last + rolls_back):
        if adjustment.offset is None:
            scheduled = adjustment.in_month(year, month, adjusts)
        else:
            scheduled = shifted(
                _in_month(selection, year, month, selects), adjustment.offset, adjusts
            )
        if selection.offset is not None:
            selected = shifted(adjustment.rolled(scheduled, adjusts), selection.offset, selects)
        elif (selected := _in_month(selection, year, month, selects)) > scheduled:
            earlier = months_before(dt.date(year, month, 1), 1)
            selected = _in_month(selection, earlier.year, earlier.month, selects)
        if scheduled >= (schedule.first or scheduled):
            yield _with_composition(
                facts, ScheduledRebalance(selected, scheduled, scheduled, rules)
            )


def _in_month(rule: DateRule, year: int, month: int, is_business_day: IsBusinessDay) -> dt.date:
    day = rule.in_month(year, month, is_business_day)
    return rule.rolled(day, is_business_day) if rule.roll else day


def _with_composition(facts: Factbook, planned: ScheduledRebalance) -> ScheduledRebalance:
    """A recorded composition belongs to its scheduled date, and settles the actual one."""
    scheduled, actual = planned.scheduled_day, with_members(facts, planned, ())
    for composition in facts.all(Composition, scheduled - _LONGEST_ROLL, scheduled + _LONGEST_ROLL):
        if composition.selection:
            belongs = scheduled in (composition.selection.scheduled_day, composition.date)
        else:
            its_day = with_members(facts, planned, composition.members)
            belongs = composition.date in (scheduled, actual, its_day)
        dates = composition.selection_date, composition.date
        if belongs or dates == (planned.selection_day, actual):
            day = next_or_same(composition.date, facts.is_calculation_day)
            return planned._replace(adjustment_day=day, composition=composition)
    return planned._replace(adjustment_day=actual)


def _business_days(
    facts: Factbook, rules: Methodology, rule: DateRule, exchanges: Iterable[str] = ()
) -> IsBusinessDay:
    names = [*(rule.calendars or [rules.calendar]), *sorted(exchanges)]
    return rule.business_days([facts.calendar(name) for name in names])
