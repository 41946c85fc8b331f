"""The rebalances that are running or announced, as far as one day's closes can tell."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from domain.errors import Incomplete
from domain.exact import ZERO, Rational
from domain.factbook import Factbook
from domain.market.actions import Action
from domain.rules.compositions import Composition
from domain.rules.weighting import Weights
from domain.timetable import effective_day
from domain.values import LAST_DAY, ONE_DAY
from projections.calculation.calculated_days import CalculatedDay
from projections.calculation.holdings.portfolio import Portfolio
from projections.calculation.journal import Cause, Journal
from projections.calculation.market.adjustment_days import phase_count
from projections.calculation.market.member_states import Roster
from projections.calculation.market.membership import membership_after
from projections.calculation.market.membership_steps import Membership, membership_actions_in_order
from projections.calculation.steps.rebalancing import Rebalance, fixed_target
from projections.calculation.steps.targets import Target, TargetBuilder, as_weights


class Phase(NamedTuple):
    """The weights and shares that one close will set. Those that rest on prices are indicative."""

    composition: Composition
    variant: str
    date: dt.date | None
    """The day of the close, or None for changes that wait for the end of a halt."""
    number: int
    of: int
    weights: Weights
    """The weights, which a target in shares lacks until all its members have a price."""
    shares: Weights
    """The shares of the members that have a price already."""


def coming_phases(facts: Factbook, day: CalculatedDay) -> list[Phase]:
    last, pending = facts.terminated_on or LAST_DAY, day.pending
    if day.date >= last:
        return []
    phases: list[Phase] = []
    for variant, rebalance in pending.running.items():
        phases += _remaining_phases(facts, rebalance, variant, day.adjusted[variant], day.date)
    held = frozenset(name for portfolio in day.adjusted.values() for name in portfolio.units)
    expected, known_through = Membership(held, pending.roster), day.date
    for composition in filter(None, [pending.due, *facts.all(Composition, day.date + ONE_DAY)]):
        actions = facts.all(Action, known_through + ONE_DAY, composition.date)
        for action in membership_actions_in_order(actions):
            expected = membership_after(facts, expected, action, pending.flags)
        if composition.date < last:
            phases += _announced_phases(facts, composition, expected.roster, day)
        expected = membership_after(facts, expected, composition, pending.flags)
        known_through = max(known_through, composition.date)
    return phases


def _announced_phases(
    facts: Factbook, composition: Composition, roster: Roster, day: CalculatedDay
) -> Iterator[Phase]:
    builder = TargetBuilder(facts, composition, roster, day.pending.flags, Journal().warn)
    targets = builder.targets(day.adjusted)
    days, fixings = phase_count(facts, composition, builder.flags), day.pending.fixings
    for variant, target in targets.items():
        held, goal, kept = day.adjusted[variant], target, frozenset[str]()
        if target.in_shares or composition.selection_date in fixings:
            with suppress(Incomplete):  # A newcomer's first close may be yet to come.
                goal = fixed_target(builder, target, held, fixings)
        with suppress(Incomplete):
            goal, kept = builder.with_insolvent_kept(goal, held)
        rebalance = Rebalance(composition, Cause("rebalance"), goal, kept=kept)
        if days > 1 and not goal.in_shares:
            rebalance = replace(rebalance, days=days, origin=held.weights())
            rebalance = rebalance.without(roster.exclusions.keys() - goal.amounts.keys())
        eve = max(composition.date - ONE_DAY, day.date)
        yield from _remaining_phases(facts, rebalance, variant, held, eve)


def _remaining_phases(
    facts: Factbook, rebalance: Rebalance, variant: str, held: Portfolio, date: dt.date
) -> Iterator[Phase]:
    composition, days = rebalance.composition, rebalance.days
    kept = sorted(rebalance.kept & held.units.keys())
    for number in range(rebalance.days_done + 1, days + 1):
        date = effective_day(facts, date + ONE_DAY)
        target = _beside_kept(rebalance.phase(number), kept, held)
        figures = _weights_and_shares(facts, target, held)
        yield Phase(composition, variant, date, number, days, *figures)
    if rebalance.days_done == days:
        waiting = rebalance.postponed
        if rebalance.target.in_shares:
            weights, shares = {}, waiting
        else:
            whole = _beside_kept(Target(waiting, False), kept, held).amounts
            weights = {name: whole[name] for name in waiting}
            shares = _shares_for_weights(weights, held)
        yield Phase(composition, variant, None, days, days, weights, shares)


def _beside_kept(target: Target, kept: list[str], held: Portfolio) -> Target:
    """Return the target for the whole portfolio, with the members that stay as they are."""
    if not kept:
        return target
    if target.in_shares:
        counts = {name: Rational(held.units[name], held.one) for name in kept}
        return Target(target.amounts | counts, True)
    staying = {name: weight for name, weight in held.weights().items() if name in kept}
    rest = 1 - sum(staying.values(), ZERO)
    return Target({name: weight * rest for name, weight in target.amounts.items()} | staying, False)


def _weights_and_shares(
    facts: Factbook, target: Target, held: Portfolio
) -> tuple[Weights, Weights]:
    amounts = {name: amount for name, amount in target.amounts.items() if amount}
    if not target.in_shares:
        return amounts, _shares_for_weights(amounts, held)
    try:
        weights = as_weights(amounts, held)
    except Incomplete:
        return {}, amounts
    if facts.original.formula == "divisor":
        return weights, amounts
    # The standard formula has no divisor to take up the difference, and scales the shares.
    return weights, _shares_for_weights(weights, held)


def _shares_for_weights(weights: Weights, held: Portfolio) -> Weights:
    value, shares = held.value(), {}
    for name, weight in weights.items():
        with suppress(Incomplete):
            shares[name] = weight * value / held.buying_value(name)
    return shares
