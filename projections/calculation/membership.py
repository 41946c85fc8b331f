"""Who is a member on a day and who is barred, from the facts alone: a selection needs no level."""

import datetime as dt
from collections.abc import Iterable
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from domain.factbook import Factbook
from domain.market.actions import (
    Action,
    Addition,
    Exit,
    MembershipChange,
    Replacement,
    SpinOff,
    TradingChange,
)
from domain.rules.compositions import Composition
from domain.values import ONE_DAY
from projections.calculation.ex_prices import step_of
from projections.calculation.roster import Roster
from projections.calculation.rulings import TODAY


class Membership(NamedTuple):
    held: frozenset[str] = frozenset()
    """With the frozen and the insolvent. A rebalance counts as made on its first day."""
    roster: Roster = Roster()

    @property
    def members(self) -> set[str]:
        """Those that are held and not barred."""
        return set(self.held - self.roster.bars.keys())

    @property
    def barred(self) -> dict[str, Exit]:
        return dict(self.roster.bars)

    def after_actions(self, facts: Factbook, actions: Iterable[Action]) -> "Membership":
        held, roster = set(self.held), self.roster
        for action in sorted(actions, key=lambda a: (a.ex_date, step_of(a), a.instrument, a.kind)):
            name, treatment = action.instrument, facts.rules(action.ex_date).treatment
            if isinstance(action, TradingChange):
                roster = roster.after_trading_change(action, treatment)
            elif isinstance(action, Exit):
                is_held = name in held or action.ex_date <= facts.original.start_date
                roster = roster.after_exit(action, treatment, is_held, TODAY)
                held -= {name} if treatment.of_exit(action) == "redistribute" else set()
            elif isinstance(action, SpinOff) and name in held and name not in roster.frozen:
                held |= (
                    {action.other} if (action.treatment or treatment.spin_off) == "add" else set()
                )
            elif isinstance(action, MembershipChange):
                roster = roster.after_membership_change(action)
                if isinstance(action, Replacement) and name in held:
                    held, roster = held - {name} | {action.other}, roster.after("leaves", [name])
                elif isinstance(action, Addition):
                    held.add(name)
        return Membership(frozenset(held), roster)

    def after_composition(self, composition: Composition) -> "Membership":
        roster, listed = self.roster, _listed(composition)
        for change in roster.replacements:
            is_news = change.ex_date > (composition.selection_date or composition.date)
            if is_news and change.instrument in listed:
                listed = listed - {change.instrument} | {change.other}
        kept = listed & roster.held_after_exit if composition.in_shares else set()
        held = frozenset(listed - roster.bars.keys() | kept)
        return Membership(held, roster.among(kept).after_target(kept, composition.date, TODAY))


def membership(facts: Factbook, day: dt.date, before: dt.date | None = None) -> Membership:
    """After the actions up to `day`, and the compositions dated `before` a day, by default it."""
    found = Membership()
    actions = [a for a in facts.all(Action, last=day) if isinstance(a, _BEARING_ON_MEMBERSHIP)]
    compositions = facts.all(Composition, last=(before or day) - ONE_DAY)
    # The sort is stable, so a day's actions come before its composition, as the open does.
    for is_action, run in groupby(
        sorted([*actions, *compositions], key=attrgetter("day")), lambda f: isinstance(f, Action)
    ):
        if is_action:
            found = found.after_actions(facts, (each for each in run if isinstance(each, Action)))
        else:
            for composition in run:
                assert isinstance(composition, Composition)
                found = found.after_composition(composition)
    return found


_BEARING_ON_MEMBERSHIP = (Exit, SpinOff, MembershipChange, TradingChange)


def _listed(composition: Composition) -> set[str]:
    """Without those that it gives nothing."""
    if composition.by_variant:
        return {n for held in composition.by_variant.values() for n, x in held.shares.items() if x}
    amounts = composition.weights or composition.shares or [1] * len(composition.members)
    return {name for name, amount in zip(composition.members, amounts, strict=True) if amount}
