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
from domain.values import FIRST_DAY, ONE_DAY, days_after
from projections.calculation.compatibility import CURRENT_FLAGS, CompatibilityFlags
from projections.calculation.market.member_states import INSOLVENT, SUSPENDED, Roster
from projections.calculation.market.membership_steps import Membership, membership_actions_in_order


def is_scheduled(
    facts: Factbook, composition: Composition, flags: CompatibilityFlags = CURRENT_FLAGS
) -> bool:
    """Say whether a composition is that of an adjustment day, rather than extraordinary.

    It reads no dated fact after the composition, so the calculation may ask.
    """
    if composition.selection:
        return True
    day = composition.date
    near = planned_rebalances(facts, facts.rules(day), day, day + LONGEST_HOLIDAY)
    return any(belongs_to_rebalance(facts, composition, each, flags) for each in near)


def keeps_exclusions(facts: Factbook, composition: Composition, flags: CompatibilityFlags) -> bool:
    """Say whether the stocks that a takeover or a removal keeps out of it stay out afterwards."""
    return flags.exclusions_last_until_scheduled and _is_extraordinary(facts, composition)


def insolvent_to_keep(facts: Factbook, composition: Composition, roster: Roster) -> set[str]:
    """Return the insolvent members that stay until the next scheduled rebalance."""
    if not facts.rules(composition.date).rebalance.extraordinary_keeps_insolvent:
        return set()
    insolvent = roster.names_in_state(INSOLVENT, SUSPENDED)
    return insolvent if insolvent and _is_extraordinary(facts, composition) else set()


def _is_extraordinary(facts: Factbook, composition: Composition) -> bool:
    rules = facts.rules(composition.date)
    is_between = rules.schedule is not None and composition.date > rules.start_date
    return is_between and not is_scheduled(facts, composition)


def belongs_to_rebalance(
    facts: Factbook,
    composition: Composition,
    rebalance: ScheduledRebalance,
    flags: CompatibilityFlags = CURRENT_FLAGS,
) -> bool:
    """Match a selection by its scheduled day, and a given composition by its date."""
    date, scheduled = composition.date, rebalance.scheduled_day
    if date == scheduled:
        return True
    if composition.selection:
        same_days = (composition.selection_date, date) == rebalance[:2]
        return same_days or composition.selection.scheduled_day == scheduled
    before = min(date, scheduled)
    # One that was given for the day to which calculator 2 rolled it stays the scheduled one.
    rolled = (
        roll_for_member_exchanges(facts, rebalance, names, before, follows_membership)
        for follows_membership in {flags.exchanges_follow_membership, False}
        for names in ((), composition.members)
    )
    return effective_day(facts, date) in (each.adjustment_day for each in rolled)


def roll_for_member_exchanges(
    facts: Factbook,
    rebalance: ScheduledRebalance,
    members: Iterable[str],
    old_members_before: dt.date | None = None,
    follows_membership: bool = True,
) -> ScheduledRebalance:
    """Move the adjustment day to where it falls once new and old members' exchanges count."""
    rules, scheduled = rebalance.rules, rebalance.scheduled_day
    assert rules.schedule is not None
    rule, exchanges = rules.schedule.adjustment, set()
    if rule.members_exchanges:
        before = old_members_before or scheduled
        old = next(facts.newest_first(Composition, before - ONE_DAY), None)
        find = _old_members if follows_membership else _old_members_of_calculator_2
        names = {*members, *(find(facts, old, rebalance.selection_day) if old else ())}
        exchanges = {facts.register.on(name, scheduled).exchange for name in names}
    days = BusinessDays(facts, rules)
    day = days.adjustment_day(rule, scheduled, filter(None, exchanges))
    unknown_calendar = rebalance.unknown_calendar or days.unknown_calendar
    return rebalance._replace(adjustment_day=day, unknown_calendar=unknown_calendar)


def phase_count(
    facts: Factbook, composition: Composition, flags: CompatibilityFlags = CURRENT_FLAGS
) -> int:
    rules = facts.rules(composition.date)
    days, extraordinary_days = rules.rebalance.days, rules.rebalance.extraordinary_days
    if extraordinary_days in (None, days) or rules.schedule is None:
        return days
    return days if is_scheduled(facts, composition, flags) else extraordinary_days or days


def is_phasing_in(facts: Factbook, composition: Composition, day: dt.date) -> bool:
    """Say whether phases or a disruption leave its rebalance unfinished at that day's open."""
    closes = (
        date
        for date in days_after(composition.date - ONE_DAY, day - ONE_DAY)
        if facts.may_be_calculation_day(date)
        if not (facts.rules(date).disruption.days and facts.disruption_on(date))
    )
    return sum(1 for _ in closes) < phase_count(facts, composition)


def _old_members(facts: Factbook, composition: Composition, day: dt.date) -> frozenset[str]:
    """Return who is held that day, from the newest composition and the actions around it."""
    previous = next(facts.newest_first(Composition, composition.date - ONE_DAY), None)
    since = min(previous.date if previous else FIRST_DAY, composition.chosen_on)
    membership = Membership()
    for action in membership_actions_in_order(facts.all(Action, since + ONE_DAY, composition.date)):
        membership = membership.after(facts, action)
    membership = membership.after_composition(facts, composition)
    for action in membership_actions_in_order(facts.all(Action, composition.date + ONE_DAY, day)):
        membership = membership.after(facts, action)
    return membership.held


def _old_members_of_calculator_2(
    facts: Factbook, composition: Composition, day: dt.date
) -> frozenset[str]:
    membership = Membership(frozenset(composition.members))
    for action in facts.all(Action, composition.date + ONE_DAY, day):
        if isinstance(action, Exit):
            membership = membership.after(facts, action)
    return membership.held
