"""Corporate actions. `new` and `old` always read "new shares for every old"."""

import datetime as dt
from collections.abc import Iterable, Mapping
from itertools import takewhile
from math import prod
from operator import attrgetter
from typing import Any, ClassVar, Literal, Self, get_args

from pydantic import ValidationInfo, field_validator, model_validator

from domain.errors import Refused
from domain.exact import ONE, Rational, exact
from domain.facts import Fact, Identity
from domain.market.currencies import QuoteUnit
from domain.values import Day, Name, NonNegative, Positive, Share


class Action(Fact):
    table: ClassVar[str] = "action"

    ex_date: Day
    instrument: Name
    currency: QuoteUnit | None = None
    """The currency of `amount` and `price`, where that is not the instrument's quote unit."""
    ref: Name | None = None

    @property
    def day(self) -> dt.date:
        return self.ex_date

    @property
    def identity(self) -> Identity:
        other = self.__dict__.get("other")
        return action_identity(self.ex_date, self.instrument, self.kind, other, self.ref)

    @property
    def instruments(self) -> tuple[str, ...]:
        """The instruments that the index must know: the action's own, and any that it brings in."""
        return (self.instrument,)

    @field_validator("other", check_fields=False)
    @classmethod
    def _check_other_differs(cls, other: str | None, info: ValidationInfo) -> str | None:
        if other and other == info.data.get("instrument"):
            raise ValueError("must be another instrument")
        return other

    def __str__(self) -> str:
        return f"{self.kind} of {self.instrument} on {self.ex_date}"

    def summary(self) -> str:
        shown_elsewhere = {"kind", "ex_date", "instrument"}
        terms = self.model_dump(mode="json", exclude_defaults=True, exclude=shown_elsewhere)
        return " ".join([self.instrument, *(f"{key}={value}" for key, value in terms.items())])


class ActionWithRatio(Action):
    new: Positive
    old: Positive

    @property
    def new_per_old(self) -> Rational:
        return exact(self.new) / exact(self.old)


class Exit(Action):
    kind: Literal["merger", "takeover", "delisting", "nationalisation", "removal", "insolvency"]
    price: NonNegative | None = None
    other: Name | None = None
    new: Positive | None = None
    old: Positive | None = None
    amount: Positive | None = None
    """The cash that the terms of a merger pay for a share."""
    treatment: Literal["freeze", "redistribute", "hold", "keep", "sell"] | None = None
    """`keep` and `sell` redistribute, and say what becomes of the acquirer's shares."""

    @model_validator(mode="after")
    def _check_ratio(self) -> Self:
        if (self.new is None) != (self.old is None):
            raise ValueError("give both 'new' and 'old', or neither")
        return self


class CashDistribution(Action):
    kind: Literal["dividend", "special-dividend", "capital-return"]
    amount: Positive
    tax: Share | None = None
    basis: Literal["old", "new"] = "old"


class SpinOff(ActionWithRatio):
    kind: Literal["spin-off"] = "spin-off"
    other: Name
    price: NonNegative | None = None
    tax: Share | None = None
    treatment: Literal["add", "reinvest"] | None = None

    @property
    def instruments(self) -> tuple[str, ...]:
        return self.instrument, self.other


class RightsIssue(ActionWithRatio):
    kind: Literal["rights"] = "rights"
    price: NonNegative
    amount: NonNegative | None = None
    """The dividend disadvantage of the new shares."""


class Buyback(ActionWithRatio):
    kind: Literal["buyback"] = "buyback"
    price: Positive
    treatment: Literal["ignore", "adjust"] | None = None

    @model_validator(mode="after")
    def _check_some_shares_remain(self) -> Self:
        if self.new >= self.old:
            raise ValueError("a tender is for 'new' in every 'old' shares, so 'new' is the smaller")
        return self


class Split(ActionWithRatio):
    kind: Literal["split", "capital-reduction", "stock-dividend"]
    basis: Literal["old", "new"] | None = None
    """Whether a stock dividend is on the shares before or after the day's other new ones."""

    @model_validator(mode="after")
    def _check_basis(self) -> Self:
        if self.basis and self.kind != "stock-dividend":
            raise ValueError("only a stock dividend or a cash payment has a 'basis'")
        return self

    @property
    def factor(self) -> Rational:
        """The number of shares after the action for each share before it, if it stands alone."""
        return self.new_per_old + 1 if self.kind == "stock-dividend" else self.new_per_old

    @property
    def order(self) -> tuple[object, ...]:
        """Its place among a day's splits. One on the `new` shares comes after all the others."""
        return self.instrument, self.kind, (None, "old", "new").index(self.basis)

    def factor_among(self, same_day: Iterable[Action]) -> Rational:
        """Return the factor beside the day's actions, which must lack rights that nobody takes."""
        if self.basis != "old":
            return self.factor
        return 1 + self.new_per_old / self.shares_before(same_day)

    def shares_before(self, same_day: Iterable[Action]) -> Rational:
        """Return what the day's rights and earlier stock dividends have made of one share."""
        own = [each for each in same_day if each.instrument == self.instrument]
        shares = prod((1 + a.new_per_old for a in own if isinstance(a, RightsIssue)), start=ONE)
        bonuses = (a for a in own if isinstance(a, Split) and a.kind == "stock-dividend")
        for bonus in takewhile(self.__ne__, sorted(bonuses, key=attrgetter("order"))):
            shares = shares + bonus.new_per_old if bonus.basis == "old" else shares * bonus.factor
        return shares


class TradingChange(Action):
    kind: Literal["halt", "resume"]
    treatment: Literal["ignore", "postpone"] | None = None


class MembershipChange(Action):
    """A decision on who is held, or how much, between two reviews."""


class Replacement(MembershipChange):
    """The member leaves, and `other` enters with its value."""

    kind: Literal["replacement"] = "replacement"
    other: Name

    @property
    def instruments(self) -> tuple[str, ...]:
        return self.instrument, self.other


class CountChange(MembershipChange):
    """The index holds `shares` of the member, or `new` for every `old` that it held."""

    kind: Literal["share-change"] = "share-change"
    shares: Positive | None = None
    new: Positive | None = None
    old: Positive | None = None

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if (self.new is None) != (self.old is None) or (self.new is None) == (self.shares is None):
            raise ValueError("give either 'shares', or 'new' and 'old'")
        return self


class Addition(MembershipChange):
    kind: Literal["addition"] = "addition"
    shares: Positive | None = None
    weight: Positive | None = None
    """The weight once all changes of the ex-date are made. Price weighting needs no size."""

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.shares and self.weight:
            raise ValueError("give 'shares' or 'weight', not both")
        if self.weight and self.weight >= 1:
            raise ValueError("'weight' is a fraction below 1, such as 0.05 for 5%")
        return self


class Reinstatement(MembershipChange):
    """An earlier exit no longer excludes the instrument from targets and selections."""

    kind: Literal["reinstatement"] = "reinstatement"


ACTIONS: dict[str, type[Action]] = {
    kind: action
    for action in (
        Exit,
        CashDistribution,
        SpinOff,
        RightsIssue,
        Buyback,
        Split,
        TradingChange,
        Replacement,
        CountChange,
        Addition,
        Reinstatement,
    )
    for kind in get_args(action.__annotations__["kind"])
}


def action_identity(
    ex_date: dt.date | None, instrument: str, kind: str, other: str | None, ref: str | None
) -> Identity:
    """Return an action's identity. With a `ref`, it stays the same when the ex-date moves."""
    if ref:
        return Identity(Action.table, None, (instrument, ref))
    return Identity(Action.table, ex_date, (instrument, kind, other or ""))


def parse_action(fields: Mapping[str, Any]) -> Action:
    """Return the action that a row describes. `fields` must leave out empty cells."""
    kind = fields.get("kind")
    if kind not in ACTIONS:
        raise Refused.of("unknown-action-kind", str(kind), known=[*ACTIONS])
    if unknown := sorted(fields.keys() - ACTIONS[kind].model_fields.keys()):
        raise Refused.of("unknown-action-field", kind, fields=unknown)
    return ACTIONS[kind].of(fields)
