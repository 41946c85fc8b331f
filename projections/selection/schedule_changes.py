"""Rebalances that a closure, a calendar or an amendment would have skipped or doubled."""

import datetime as dt
from collections.abc import Iterator
from itertools import pairwise

from domain.diagnostics import Diagnostic, Severity, data_warning, warning
from domain.factbook import Factbook
from domain.messages.advice import Advice
from domain.rules.compositions import Composition
from domain.rules.methodology import Methodology
from domain.rules.schedule import Schedule
from domain.state.index_state import IndexState
from domain.timetable import (
    LONGEST_ROLL,
    ScheduledRebalance,
    longest_lead_time,
    planned_rebalances,
    versions_between,
)
from domain.values import ONE_DAY
from projections.calculation.market.adjustment_days import is_scheduled
from projections.selection.rebalances import due_rebalances, scheduled_rebalances

_A_YEAR_AND_MORE = 400 * ONE_DAY
_IMMINENT = 31 * ONE_DAY
"""How long before its selection day a rebalance counts as imminent."""


def new_schedule_warnings(
    before: IndexState, after: IndexState, since: dt.date
) -> list[Diagnostic]:
    """Warn of what changes to the calendars or the rules from that day on do to the rebalances."""
    if not before.version:
        return list(_amendment_warnings(after.facts))
    known = {*_amendment_warnings(before.facts), *_missed_rebalances(before, since)}
    found = (*_amendment_warnings(after.facts), *_missed_rebalances(after, since))
    return [*(each for each in found if each not in known), *_orphaned_compositions(before, after)]


def rebalances_rolled_into_published_days(
    index: IndexState, through: dt.date
) -> Iterator[Diagnostic]:
    """Warn of coming rebalances that a closure has moved into the published days."""
    facts, since = index.facts, index.first_unpublished
    for version in versions_between(facts, since - ONE_DAY, through):
        for plan in planned_rebalances(facts, version.rules, since, through):
            if plan.adjustment_day < since <= plan.scheduled_day <= through:
                for each in due_rebalances(facts, plan.adjustment_day, through):
                    if each.scheduled_day == plan.scheduled_day and each.adjustment_day < since:
                        yield _skipped_warning(index, each)


def _missed_rebalances(index: IndexState, since: dt.date) -> Iterator[Diagnostic]:
    facts, through = index.facts, index.published_through
    if through is None:
        return
    start = facts.original.start_date
    for each in scheduled_rebalances(facts, max(since - LONGEST_ROLL, start + ONE_DAY), through):
        if each.composition is None and each.scheduled_day != start and not each.unknown_calendar:
            yield _skipped_warning(index, each).with_severity(Severity.WARNING)


def _skipped_warning(index: IndexState, rebalance: ScheduledRebalance) -> Diagnostic:
    select, day, moved_to = None, rebalance.scheduled_day, rebalance.adjustment_day
    if day >= index.first_unpublished:
        select = Advice("select", (index.id, str(rebalance.selection_day)))
    return data_warning("skipped-rebalance", None, day, adjustment_day=moved_to, select=select)


def _orphaned_compositions(before: IndexState, after: IndexState) -> Iterator[Diagnostic]:
    """Warn of given compositions that have lost their rebalance. A selection is stale instead."""
    since = max(after.first_unpublished, after.facts.original.start_date + ONE_DAY)
    for composition in before.facts.all(Composition, since):
        if after.facts.on(Composition, composition.date) != composition:
            continue
        was, now = (is_scheduled(each.facts, composition) for each in (before, after))
        if was and not now and after.facts.rules(composition.date).schedule:
            yield warning("composition-now-extraordinary", None, composition.date, index=after.id)


def _amendment_warnings(facts: Factbook) -> Iterator[Diagnostic]:
    for (_, old), (day, new) in pairwise(facts.versions):
        differs = (old.schedule, old.calendar) != (new.schedule, new.calendar)
        if differs and old.schedule and day > facts.original.start_date:
            plans = _plans_in_force(facts, day - _A_YEAR_AND_MORE, day + _A_YEAR_AND_MORE)
            last = next((each for each in reversed(plans) if each.adjustment_day < day), None)
            following = next((each for each in plans if each.adjustment_day >= day), None)
            gaps = _month_gaps(old.schedule) + (_month_gaps(new.schedule) if new.schedule else [])
            uneven = last and following and _spacing_warning(day, last, following, gaps)
            if what := uneven or _cancellation_warning(facts, old, day, following):
                yield what


def _spacing_warning(
    day: dt.date, last: ScheduledRebalance, following: ScheduledRebalance, gaps: list[int]
) -> Diagnostic | None:
    """Warn if the rebalances around an amendment, each by its own version, are too near or far."""
    months = following.month - last.month
    days = {"last_day": last.adjustment_day, "next_day": following.adjustment_day}
    if 2 * months >= 3 * max(gaps):
        return warning("amendment-skips-rebalance", None, day, **days)
    if 2 * months <= min(gaps) and last.adjustment_day > last.rules.start_date:
        return warning("amendment-doubles-rebalance", None, day, **days)
    return None


def _cancellation_warning(
    facts: Factbook, old: Methodology, day: dt.date, following: ScheduledRebalance | None
) -> Diagnostic | None:
    """Warn if an imminent rebalance is lost. Fewer months, or no schedule, are meant otherwise."""
    for plan in planned_rebalances(facts, old, day, day + longest_lead_time(old)):
        planned = plan.adjustment_day
        is_imminent = planned >= day >= plan.selection_day - _IMMINENT
        lapses = following is None or following.month > plan.month
        is_caused_by_it = facts.rules(planned).schedule == facts.rules(day).schedule
        if is_imminent and lapses and is_caused_by_it and not facts.on(Composition, planned):
            return warning("amendment-cancels-rebalance", None, day, adjustment_day=planned)
    return None


def _plans_in_force(facts: Factbook, first: dt.date, last: dt.date) -> list[ScheduledRebalance]:
    """Return the plans, even those before the start, which tell when the first was to come."""
    found: list[ScheduledRebalance] = []
    for rules, since, until in versions_between(facts, first, last):
        plans = planned_rebalances(facts, rules, max(first, since), min(last, until) + LONGEST_ROLL)
        found += (plan for plan in plans if since <= plan.adjustment_day <= until)
    return found


def _month_gaps(schedule: Schedule) -> list[int]:
    months = sorted(set(schedule.months))
    return [later - month for month, later in pairwise([*months, months[0] + 12])]
