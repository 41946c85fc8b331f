"""What one action or composition does to who is held or excluded. It needs no prices."""

from collections.abc import Iterable, Set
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
from projections.calculation.compatibility import CURRENT_FLAGS, CompatibilityFlags
from projections.calculation.market.ex_prices import step_number
from projections.calculation.market.handover import (
    drop_expired_exclusions,
    excluded_since_last_review,
    is_handover,
)
from projections.calculation.market.member_states import Roster

_MEMBERSHIP_ACTIONS = (Exit, SpinOff, MembershipChange, TradingChange)


class Membership(NamedTuple):
    held: frozenset[str] = frozenset()
    """All that are held, even frozen or insolvent. A rebalance counts as made on its first day."""
    roster: Roster = Roster()
    unsold: frozenset[str] = frozenset()
    """Leavers whose sale a halt has postponed."""

    @property
    def members(self) -> set[str]:
        return set(self.held - self.roster.exclusions.keys())

    @property
    def excluded(self) -> dict[str, Exit]:
        return dict(self.roster.exclusions)

    def after(
        self, facts: Factbook, fact: Action, flags: CompatibilityFlags = CURRENT_FLAGS
    ) -> "Membership":
        held, roster, unsold = self
        name, treatment = fact.instrument, facts.rules(fact.ex_date).treatment
        if isinstance(fact, TradingChange):
            roster = roster.after_trading_change(fact, treatment)
        elif isinstance(fact, Exit):
            is_before_start = fact.ex_date <= facts.original.start_date
            may_be_held = name in held or name in unsold or is_before_start
            roster = roster.after_exit(fact, treatment, may_be_held, flags)
            if treatment.exit_terms(fact).leaves_at_once:
                held -= {name}
        elif isinstance(fact, SpinOff) and name in held and name not in roster.frozen:
            if treatment.adds_child(fact):
                held |= {fact.other}
        elif isinstance(fact, MembershipChange):
            roster = roster.after_membership_change(fact)
            if isinstance(fact, Replacement) and name in held:
                held, roster = held - {name} | {fact.other}, roster.after("leaves", [name])
            elif isinstance(fact, Addition):
                held |= {name}
        return Membership(held, roster, unsold and unsold & roster.halted)

    def after_composition(
        self,
        facts: Factbook,
        composition: Composition,
        flags: CompatibilityFlags = CURRENT_FLAGS,
        keeps_exclusions: bool = False,
        insolvent_kept: Set[str] = frozenset(),
    ) -> "Membership":
        roster = drop_expired_exclusions(facts, composition, self.roster)
        listed = _members_with_an_amount(composition)
        for change in roster.replacements_after(composition):
            if change.instrument in listed:
                listed = listed - {change.instrument} | {change.other}
        kept = listed & roster.held_after_exit if composition.in_shares else set()
        bought = listed - roster.exclusions.keys()
        kept |= insolvent_kept - bought
        is_as_given = is_handover(facts, composition)
        held = frozenset(listed if is_as_given else bought | kept)
        spared = kept | excluded_since_last_review(facts, composition, roster)
        if keeps_exclusions:
            spared = set(roster.exclusions)
        waiting = (self.held | self.unsold) & roster.with_postponing_halt
        unsold = waiting - held - roster.held_after_exit
        roster = roster.limited_to(kept).after_target(spared, composition.date, flags)
        return Membership(held, roster, unsold)


def membership_actions_in_order(actions: Iterable[Action]) -> list[Action]:
    """Return the actions that bear on membership, in the order of the calculation."""
    relevant = (a for a in actions if isinstance(a, _MEMBERSHIP_ACTIONS))
    return sorted(relevant, key=lambda a: (a.ex_date, step_number(a), a.instrument, a.kind))


def _members_with_an_amount(composition: Composition) -> set[str]:
    if composition.by_variant:
        return {n for held in composition.by_variant.values() for n, x in held.shares.items() if x}
    amounts = composition.weights or composition.shares or [1] * len(composition.members)
    return {name for name, amount in zip(composition.members, amounts, strict=True) if amount}
