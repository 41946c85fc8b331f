"""The rebalance: who is in the index after a day's close, at what target, and why."""

import datetime as dt
from fractions import Fraction
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from domain.errors import Refused
from domain.exact import ZERO, Rational, exact, trimmed_decimal
from domain.facts import Fact
from domain.values import Day, Name, NonNegative, Proportion, Value

WEIGHT_TOLERANCE = Rational(1, 10**6)
LONGEST_LEAD = dt.timedelta(days=365)
"""The longest time from a selection day to its adjustment day."""


class Candidate(Value):
    instrument: Name
    selected: bool
    reason: str


class Selection(Value):
    """The record of how the rules arrived at a composition."""

    scheduled_day: Day
    """The adjustment day before any roll. A later calendar change does not orphan the selection."""
    candidates: tuple[Candidate, ...]


class Holdings(Value):
    shares: dict[Name, NonNegative]
    cash: NonNegative | None = None
    """The cash in the variant's currency. Without it, the cash stays as it is."""


class Composition(Fact):
    """An index's target members. Without weights or shares, the methodology weights them."""

    table: ClassVar[str] = "composition"
    kind: Literal["rebalance"] = "rebalance"
    date: Day
    members: tuple[Name, ...]
    weights: tuple[Proportion, ...] | None = None
    shares: tuple[NonNegative, ...] | None = None
    selection_date: Day | None = None
    selection: Selection | None = None
    cash: NonNegative | None = None
    """The cash that goes with `shares`, as an amount in each variant's currency."""
    by_variant: dict[Name, Holdings] | None = None
    """An alternative to `shares` and `cash`. The `members` are those of all variants together."""

    @model_validator(mode="after")
    def _check_consistent(self) -> Self:
        if len(set(self.members)) != len(self.members):
            raise ValueError("a member is listed twice")
        if self.weights is not None and self.shares is not None:
            raise ValueError("give weights or shares, not both")
        if (targets := self._targets()) is not None and len(targets) != len(self.members):
            raise ValueError("give a weight, or shares, for every member or for none")
        if self.cash is not None and self.shares is None:
            raise ValueError("an amount of cash goes with shares; what weights leave of 1 is cash")
        if self.by_variant is not None:
            if targets is not None:
                raise ValueError("give shares by variant, or one target for all variants, not both")
            if {n for held in self.by_variant.values() for n in held.shares} != set(self.members):
                raise ValueError("the members are those that the variants hold")
        if self.selection_date and self.selection_date > self.date:
            raise ValueError("the selection date lies after the adjustment day")
        return self

    def _targets(self) -> tuple[Fraction, ...] | tuple[NonNegative, ...] | None:
        return self.shares if self.weights is None else self.weights

    def same_as(self, other: Fact) -> bool:
        """Compare two compositions, ignoring the order of their members."""
        return isinstance(other, Composition) and self._terms() == other._terms()

    def _terms(self) -> tuple[object, ...]:
        targets = self._targets() or [None] * len(self.members)
        by_member = dict(zip(self.members, targets, strict=True))
        holdings = self.cash, self.by_variant
        return self.date, self.selection_date, self.weights is None, by_member, holdings

    @property
    def chosen_on(self) -> dt.date:
        return self.selection_date or self.date

    @property
    def in_shares(self) -> bool:
        return self.shares is not None or self.by_variant is not None

    def holdings(self, variant: str) -> Holdings | None:
        """Return the shares and cash that are given for a variant, or None if there are none."""
        if self.shares is None:
            return (self.by_variant or {}).get(variant)
        shares = dict(zip(self.members, self.shares, strict=True))
        return Holdings.model_construct(shares=shares, cash=self.cash)

    def given_weights(self, cash_allowed: bool) -> dict[str, Rational]:
        """Return the weights as fractions of 1. What they leave of 1 is cash."""
        weights = dict(zip(self.members, map(exact, self.weights or ()), strict=True))
        total = sum(weights.values(), ZERO)
        if any(abs(total / whole - 1) <= WEIGHT_TOLERANCE for whole in (1, 100)):
            return {member: weight / total for member, weight in weights.items()}
        if cash_allowed and total < 1:
            return weights
        shown = trimmed_decimal(total)
        raise Refused.of(
            "weights-do-not-add-up", None, self.date, total=shown, cash_allowed=cash_allowed
        )

    def summary(self) -> str:
        origin = f", selected on {self.selection_date}" if self.selection else ""
        return f"{len(self.members)} members{origin}"
