"""Who is a member or excluded on a day, from the facts alone, as a selection needs no level."""

import datetime as dt
from collections.abc import Iterator, Sequence
from operator import attrgetter

from domain.factbook import Factbook
from domain.market.actions import Action
from domain.rules.compositions import Composition
from domain.values import ONE_DAY
from projections.calculation.compatibility import CURRENT_FLAGS, CompatibilityFlags
from projections.calculation.market.adjustment_days import insolvent_to_keep, keeps_exclusions
from projections.calculation.market.membership_steps import Membership, membership_actions_in_order


def membership_after(
    facts: Factbook,
    known: Membership,
    fact: Action | Composition,
    flags: CompatibilityFlags = CURRENT_FLAGS,
) -> Membership:
    if not isinstance(fact, Composition):
        return known.after(facts, fact, flags)
    is_spared = bool(known.roster.exclusions) and keeps_exclusions(facts, fact, flags)
    insolvent = insolvent_to_keep(facts, fact, known.roster) & known.held
    return known.after_composition(facts, fact, flags, is_spared, insolvent)


def membership_on(facts: Factbook, day: dt.date, before: dt.date | None = None) -> Membership:
    """Apply the actions up to `day`, and the compositions dated before `before`, or else `day`."""
    found = Membership()
    for fact in _facts_in_order(facts, day, before or day):
        found = membership_after(facts, found, fact)
    return found


def memberships_before(
    facts: Factbook, actions: Sequence[Action]
) -> Iterator[tuple[Action, Membership]]:
    """Yield the membership that each action meets. They must be of kinds that bear on it."""
    if actions:
        wanted, found = {action.identity for action in actions}, Membership()
        last = max(action.ex_date for action in actions)
        for fact in _facts_in_order(facts, last, last):
            if isinstance(fact, Action) and fact.identity in wanted:
                yield fact, found
            found = membership_after(facts, found, fact)


def _facts_in_order(facts: Factbook, day: dt.date, before: dt.date) -> list[Action | Composition]:
    actions = membership_actions_in_order(facts.all(Action, last=day))
    compositions = facts.all(Composition, last=before - ONE_DAY)
    # The sort is stable, so a day's actions come before its composition, as the open does.
    return sorted([*actions, *compositions], key=attrgetter("day"))
