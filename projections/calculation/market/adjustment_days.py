"""The adjustment day of a scheduled rebalance once its members' exchanges count."""

import datetime as dt
from collections.abc import Iterable

from domain.factbook import Factbook
from domain.market.actions import Action, Exit
from domain.rules.compositions import Composition
from domain.timetable import (
    LONGEST_HOLIDAY,
    BusinessDays,
    ScheduledRebalance,
    effective_day,
    planned_rebalances,
)
from domain.values import ONE_DAY


def is_scheduled(facts: Factbook, composition: Composition) -> bool:
    """Whether it is that of an adjustment day; any other is extraordinary.

    It reads no dated fact after the composition, so the calculation may ask.
    """
    if composition.selection:
        return True
    day = composition.date
    near = planned_rebalances(facts, facts.rules(day), day, day + LONGEST_HOLIDAY)
    return any(belongs_to(facts, composition, each) for each in near)


def belongs_to(facts: Factbook, composition: Composition, rebalance: ScheduledRebalance) -> bool:
    """A selection remembers its scheduled day, and a given composition is known by its date."""
    date, scheduled = composition.date, rebalance.scheduled_day
    if date == scheduled:
        return True
    if composition.selection:
        same_days = (composition.selection_date, date) == rebalance[:2]
        return same_days or composition.selection.scheduled_day == scheduled
    before = min(date, scheduled)
    days = (with_members(facts, rebalance, names, before) for names in ((), composition.members))
    return effective_day(facts, date) in (each.adjustment_day for each in days)


def with_members(
    facts: Factbook,
    rebalance: ScheduledRebalance,
    members: Iterable[str],
    old_ones_before: dt.date | None = None,
) -> ScheduledRebalance:
    """On the day that the rules give once the exchanges of the new and the old members count."""
    rules, scheduled = rebalance.rules, rebalance.scheduled_day
    assert rules.schedule is not None
    rule, exchanges = rules.schedule.adjustment, set()
    if rule.members_exchanges:
        old = next(facts.newest_first(Composition, (old_ones_before or scheduled) - ONE_DAY), None)
        names = {*members, *(_still_held(facts, old, rebalance.selection_day) if old else ())}
        exchanges = {facts.register.on(name, scheduled).exchange for name in names}
    days = BusinessDays(facts, rules)
    day = days.adjustment_day(rule, scheduled, filter(None, exchanges))
    return rebalance._replace(adjustment_day=day, doubt=rebalance.doubt or days.doubt)


def _still_held(facts: Factbook, composition: Composition, day: dt.date) -> set[str]:
    exits = (a for a in facts.all(Action, composition.date + ONE_DAY, day) if isinstance(a, Exit))
    sold = (a for a in exits if facts.rules(a.ex_date).treatment.of_exit(a) == "redistribute")
    return set(composition.members) - {leaving.instrument for leaving in sold}
