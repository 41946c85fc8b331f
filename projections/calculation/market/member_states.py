"""A member's state: what leads to it, and what the member is worth in it.

The close, the rebalance, selection and intraday levels all go by the two tables here.
"""

import datetime as dt
from collections.abc import Container, Iterable, Mapping, Set
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from domain.market.actions import (
    Addition,
    Exit,
    MembershipChange,
    Reinstatement,
    Replacement,
    TradingChange,
)
from domain.rules.compositions import LONGEST_LEAD, Composition
from domain.rules.treatments import Treatment
from projections.calculation.compatibility import CompatibilityFlags


class MemberState(Enum):
    TRADING = auto()
    HALTED = auto()
    UNLISTED = auto()
    """It has been spun off, and has no price so far."""
    INSOLVENT = auto()
    SUSPENDED = auto()
    """It is both insolvent and halted."""
    INSOLVENT_UNTIL_FROZEN = auto()
    """It is insolvent, and is frozen from this day's close."""
    FROZEN = auto()
    GONE = auto()
    """It has exited and is not held, and no target may bring it back."""


class PriceRule(Enum):
    LAST_CLOSE = auto()
    LAST_CLOSE_OR_ZERO = auto()
    CLOSE_OF_THE_DAY_OR_ZERO = auto()
    """On a day when its exchange is closed, the price of the day before stays."""
    AS_THE_DAY_BEFORE = auto()
    FIXED = auto()


class Valuation(NamedTuple):
    price: PriceRule
    quotes_count: bool
    shown_as: str | None = None


TRADING, HALTED, UNLISTED, INSOLVENT, SUSPENDED, INSOLVENT_UNTIL_FROZEN, FROZEN, GONE = MemberState

VALUATIONS = {
    TRADING: Valuation(PriceRule.LAST_CLOSE, quotes_count=True),
    HALTED: Valuation(PriceRule.LAST_CLOSE, quotes_count=False, shown_as="halted"),
    UNLISTED: Valuation(PriceRule.LAST_CLOSE_OR_ZERO, quotes_count=True),
    INSOLVENT: Valuation(
        PriceRule.CLOSE_OF_THE_DAY_OR_ZERO, quotes_count=True, shown_as="insolvent"
    ),
    SUSPENDED: Valuation(PriceRule.AS_THE_DAY_BEFORE, quotes_count=False, shown_as="halted"),
    INSOLVENT_UNTIL_FROZEN: Valuation(PriceRule.AS_THE_DAY_BEFORE, quotes_count=True),
    FROZEN: Valuation(PriceRule.FIXED, quotes_count=False, shown_as="frozen"),
    GONE: Valuation(PriceRule.LAST_CLOSE, quotes_count=True),
}

_BASE_STATES = (TRADING, UNLISTED, INSOLVENT, FROZEN)
TRANSITIONS: dict[str, dict[MemberState, MemberState]] = {
    "freeze": dict.fromkeys(_BASE_STATES, FROZEN),
    "hold": dict.fromkeys(_BASE_STATES, INSOLVENT),
    "spun off without a price": {TRADING: UNLISTED},
    "first close": {UNLISTED: TRADING},
    "bought again": {INSOLVENT: TRADING, FROZEN: TRADING},
    "leaves": dict.fromkeys(_BASE_STATES, TRADING),
    # A halt and an exclusion lie over the states above, which show again once they are lifted.
    "while halted": {TRADING: HALTED, INSOLVENT: SUSPENDED},
    "while excluded": {TRADING: GONE},
}


class Member(NamedTuple):
    base_state: MemberState = TRADING
    """The state without regard to a halt or an exclusion."""
    halt: str | None = None
    """The treatment of a running halt."""
    frozen_from: tuple[dt.date, MemberState] | None = None
    """For one frozen at its own price, the ex-date and the state that gives that day's price."""


_REGULAR = Member()


@dataclass(frozen=True)
class Roster:
    irregular: Mapping[str, Member] = field(default_factory=dict)
    """The members that are halted, or are not valued at their last close."""
    exclusions: Mapping[str, Exit] = field(default_factory=dict)
    """The instruments that are dropped from the next target, each with its exit."""
    replacements: tuple[Replacement, ...] = ()
    """The replacements that a selection still to come may not know of, oldest first."""

    def member(self, name: str) -> Member:
        return self.irregular.get(name, _REGULAR)

    def state(self, name: str) -> MemberState:
        state, halt, _ = self.member(name)
        if halt:
            state = TRANSITIONS["while halted"].get(state, state)
        return TRANSITIONS["while excluded"].get(state, state) if name in self.exclusions else state

    def valuation(self, name: str, day: dt.date) -> Valuation:
        _, halt, frozen_from = self.member(name)
        state = frozen_from[1] if frozen_from and frozen_from[0] == day else self.state(name)
        valuation = VALUATIONS[state]
        return valuation._replace(quotes_count=False) if halt else valuation

    @property
    def unquoted_members(self) -> Set[str]:
        return self.irregular.keys()

    @cached_property
    def halted(self) -> Set[str]:
        return {name for name, member in self.irregular.items() if member.halt}

    @property
    def with_postponing_halt(self) -> Set[str]:
        return {name for name, member in self.irregular.items() if member.halt == "postpone"}

    @cached_property
    def frozen(self) -> Set[str]:
        return self.names_in_state(FROZEN)

    @cached_property
    def repriced(self) -> list[str]:
        """The members whose price each close decides anew."""
        return sorted(self.names_in_state(UNLISTED, INSOLVENT, SUSPENDED))

    @cached_property
    def held_after_exit(self) -> Set[str]:
        """Exited members still held. Only a target in shares keeps them; no halt delays them."""
        return self.names_in_state(FROZEN, INSOLVENT, SUSPENDED)

    def names_in_state(self, *states: MemberState) -> set[str]:
        return {name for name in self.irregular if self.state(name) in states}

    def replacements_after(self, composition: Composition) -> list[Replacement]:
        """Return the replacements that whoever chose these members could not know of."""
        return [each for each in self.replacements if each.ex_date > composition.chosen_on]

    def after(self, event: str, names: Iterable[str]) -> "Roster":
        roster = self
        for name in names:
            member = roster.member(name)
            if state := TRANSITIONS[event].get(member.base_state):
                roster = roster._with_member(name, Member(state, member.halt))
        return roster

    def limited_to(self, members: Container[str]) -> "Roster":
        """Return the roster in which whoever else was held has left, and is quoted again."""
        return self.after("leaves", [name for name in self.irregular if name not in members])

    def after_trading_change(self, change: TradingChange, treatment: Treatment) -> "Roster":
        return self._with_halt(change.instrument, treatment.halt_treatment(change))

    def after_exit(
        self, leaving: Exit, treatment: Treatment, is_held: bool, flags: CompatibilityFlags
    ) -> "Roster":
        name, roster = leaving.instrument, self
        event = treatment.exit_terms(leaving).treatment if is_held else "redistribute"
        if name not in self.exclusions or self.exclusions[name].kind in flags.exits_excluding_once:
            roster = replace(roster, exclusions={**self.exclusions, name: leaving})
        if event != "hold" or not flags.insolvent_keeps_its_price:
            roster = roster._with_halt(name, None)
        if event == "freeze" and leaving.price is None:
            if name in self.frozen:
                return roster
            is_suspended = self.state(name) is SUSPENDED and flags.insolvent_keeps_its_price
            was = SUSPENDED if is_suspended else roster.member(name).base_state
            if was is INSOLVENT and flags.insolvent_freezes_at_last_price:
                was = INSOLVENT_UNTIL_FROZEN
            return roster._with_member(name, Member(FROZEN, frozen_from=(leaving.ex_date, was)))
        return roster.after("leaves" if event == "redistribute" else event, [name])

    def after_membership_change(self, change: MembershipChange) -> "Roster":
        roster = self.without_exclusions([readmitted_instrument(change)])
        newest = (change,) if isinstance(change, Replacement) else ()
        return replace(roster, replacements=self.replacements + newest)

    def after_target(self, spared: Set[str], day: dt.date, flags: CompatibilityFlags) -> "Roster":
        """Return the roster without the exclusions that last for one target, but for `spared`."""
        once = {n for n, by in self.exclusions.items() if by.kind in flags.exits_excluding_once}
        recent = (each for each in self.replacements if day - each.ex_date <= LONGEST_LEAD)
        return replace(self.without_exclusions(once - spared), replacements=tuple(recent))

    def without_exclusions(self, names: Container[str | None]) -> "Roster":
        exclusions = {name: by for name, by in self.exclusions.items() if name not in names}
        return Roster(self.irregular, exclusions, self.replacements)

    def _with_halt(self, name: str, halt: str | None) -> "Roster":
        return self._with_member(name, self.member(name)._replace(halt=halt))

    def _with_member(self, name: str, member: Member) -> "Roster":
        if member == self.member(name):
            return self
        irregular = {**self.irregular, name: member}
        if member == _REGULAR:
            del irregular[name]
        return replace(self, irregular=irregular)


def readmitted_instrument(change: MembershipChange) -> str | None:
    if isinstance(change, Replacement):
        return change.other
    return change.instrument if isinstance(change, Addition | Reinstatement) else None
