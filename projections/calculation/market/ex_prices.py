"""What each corporate action does to a price and to a share count: the rule books' formulas."""

import datetime as dt
from collections.abc import Callable, Container, Iterable, Iterator
from decimal import Decimal
from functools import lru_cache
from math import prod
from operator import attrgetter
from typing import Any, NamedTuple

from domain.diagnostics import Diagnostic, warning
from domain.errors import Contradiction, Incomplete
from domain.exact import ONE, ZERO, Rational, exact, trimmed_decimal
from domain.factbook import Factbook, Recorded
from domain.market.actions import (
    Action,
    Addition,
    Buyback,
    CashDistribution,
    CountChange,
    Exit,
    MembershipChange,
    Reinstatement,
    Replacement,
    RightsIssue,
    SpinOff,
    Split,
    TradingChange,
)
from domain.market.instruments import InstrumentRegister
from domain.rules.methodology import Methodology
from domain.rules.variants import Variant
from projections.calculation.market.prices import Prices

CapitalChange = RightsIssue | Buyback | Split
PriceAction = CashDistribution | SpinOff | CapitalChange


class Effect(NamedTuple):
    price: Rational
    share_factor: Rational
    moves_value: bool
    """Whether money comes in or goes out, so that the level must be restored."""
    formula: str
    terms: dict[str, Rational]


class Payout(NamedTuple):
    """An instrument's cash distributions, for a share held before any split of the same day."""

    gross: Rational
    parts: list[tuple[CashDistribution, Rational]]

    @classmethod
    def of(cls, parts: list[tuple[CashDistribution, Rational]]) -> "Payout":
        return cls(parts[0][1] if len(parts) == 1 else sum((y for _, y in parts), ZERO), parts)

    def dividends(self) -> "Payout":
        return Payout.of([part for part in self.parts if part[0].kind == "dividend"])


_STEPS = (
    *(TradingChange, Exit, CashDistribution, SpinOff, RightsIssue, Buyback, Split),
    *(Replacement, CountChange, Addition, Reinstatement),
)
_ORDER_WITHIN_STEP = attrgetter("fact.instrument", "fact.kind")


def step_number(action: Action) -> int:
    return _STEPS.index(type(action))


def withholding_tax_rate(facts: Factbook, action: Action, variant: Variant) -> Decimal | None:
    """Return the rate that a variant withholds, or None if it does not reinvest the action."""
    if not isinstance(action, CashDistribution) or variant.returns is None:
        return None
    if variant.returns == "net":
        return _tax_rate(action, facts.rules(action.ex_date), facts.register)
    return None if variant.returns == "price" and action.kind == "dividend" else Decimal()


def compounding_warning(action: Action, same_day: Iterable[Action]) -> Diagnostic | None:
    """Warn of a stock dividend without a basis, if that makes it compound with other issues."""
    if not isinstance(action, Split) or action.kind != "stock-dividend" or action.basis:
        return None
    if (before := action.shares_before(same_day)) == 1:
        return None
    return warning(
        "stock-dividend-compounds",
        action.instrument,
        action.ex_date,
        compounded=trimmed_decimal(before * action.factor, 6),
        on_old_shares=trimmed_decimal(before + action.new_per_old, 6),
    )


class ExDate:
    """One ex-date's actions in the order of the steps, and within a step by instrument."""

    def __init__(
        self, day: dt.date, actions: Iterable[Recorded[Any]], facts: Factbook, prices: Prices
    ) -> None:
        self.day, self.rules, self.register = day, facts.rules(day), facts.register
        self._prices, self._payouts = prices, dict[str, tuple[Rational, Payout]]()
        self.distributions: dict[str, list[Recorded[CashDistribution]]] = {}
        self.needed_by_other_steps: set[str] = set()
        """The instruments whose theoretical price a step other than the distributions may need."""
        by_class: dict[type, list[Recorded[Any]]] = {}
        # The sort is stable, and the actions come in the order of their identities.
        for each in sorted(actions, key=_ORDER_WITHIN_STEP):
            if type(each.fact) is CashDistribution:
                self.distributions.setdefault(each.fact.instrument, []).append(each)
            else:
                by_class.setdefault(type(each.fact), []).append(each)
                self.needed_by_other_steps.update(each.fact.instruments)

        if Split in by_class:
            by_class[Split].sort(key=attrgetter("fact.order"))

        def actions_of(*classes: type) -> list[Recorded[Any]]:
            return [r for kind in classes for r in by_class.get(kind, ())] if by_class else []

        self.trading_changes: list[Recorded[TradingChange]] = actions_of(TradingChange)
        self.exits: list[Recorded[Exit]] = actions_of(Exit)
        self.spin_offs: list[Recorded[SpinOff]] = actions_of(SpinOff)
        self.capital_changes: list[Recorded[CapitalChange]] = actions_of(
            RightsIssue, Buyback, Split
        )
        self.membership_changes: list[Recorded[MembershipChange]] = actions_of(
            Replacement, CountChange, Addition, Reinstatement
        )

    @property
    def priced_instruments(self) -> set[str]:
        """The instruments whose price a step may need, acquirers included."""
        acquirers = (leaving.other for leaving, _ in self.exits)
        known = {name for name in acquirers if name and name in self._prices.columns}
        return known.union(self.distributions, self.needed_by_other_steps)

    def money(self, action: Action, amount: Decimal, of: str | None = None) -> Rational:
        """Convert an action's amount into the quote unit of its instrument, or of another."""
        instrument = of or action.instrument
        currency = action.currency or self.register.on(instrument, self.day).currency
        return self._prices.in_quote_unit(exact(amount), currency, instrument)

    def payout(self, instrument: str, moved: Rational | None) -> tuple[Rational, Payout]:
        """Return the price before the payout, and the payout.

        The price is the index's last unless a step has `moved` it. Mostly no step has, and then all
        variants share the work.
        """
        if moved is None and (known := self._payouts.get(instrument)):
            return known
        price = self._prices.of(instrument) if moved is None else moved
        recorded = self.distributions[instrument]
        paid = [(fact, self._amount_per_old_share(fact)) for fact, _ in recorded]
        found = price, Payout.of(paid)
        _check_price_remains(paid[0][0], price, found[1].gross)
        if moved is None:
            self._payouts[instrument] = found
        return found

    def reinvested(self, payout: Payout, returns: str | None) -> Rational:
        if returns == "gross":
            return payout.gross
        total = ZERO
        for distribution, amount in payout.parts:
            if returns == "net":
                total += amount * _net_fraction(_tax_rate(distribution, self.rules, self.register))
            elif distribution.kind != "dividend":
                total += amount
        return total

    def child_price(
        self, spin_off: SpinOff, members: Container[str], price_of: Callable[[str], Rational]
    ) -> Rational:
        child = spin_off.other
        if child not in members and spin_off.price is not None:
            return self.money(spin_off, spin_off.price, of=child)
        return price_of(child) if child in members or self._prices.is_quoted(child) else ZERO

    def spun_off_value(self, spin_off: SpinOff, child_price: Rational, price: Rational) -> Rational:
        """Return the value spun off from one share of the parent, in its quote unit."""
        if not child_price:
            return ZERO
        amount = child_price * spin_off.new_per_old
        currency = self._prices.currencies[spin_off.other]
        value = self._prices.in_quote_unit(amount, currency, spin_off.instrument)
        _check_price_remains(spin_off, price, value)
        return value

    def changes_made(self, skipped: Container[Action] = ()) -> Iterator[Action]:
        return (change for change, _ in self.capital_changes if change not in skipped)

    def effect(
        self, action: CapitalChange, price: Rational, skipped: Container[Action]
    ) -> Effect | None:
        """Return the action's effect at that price, or None if it changes nothing.

        `skipped` holds the earlier actions that have changed nothing.
        """
        if isinstance(action, Split):
            factor = action.factor_among(self.changes_made(skipped))
            return Effect(price / factor, factor, False, "x × factor", {"factor": factor})
        standard = self.rules.formula == "standard"
        if self.rules.treatment.ignores(action):
            return None
        if isinstance(action, Buyback):
            return _buyback_effect(action, price, self.money(action, action.price), standard)
        subscription = self.money(action, action.price)
        if not standard:
            return _divisor_rights_effect(price, subscription, action.new_per_old)
        disadvantage = self.money(action, action.amount) if action.amount else ZERO
        return _standard_rights_effect(price, subscription, disadvantage, 1 / action.new_per_old)

    def _amount_per_old_share(self, distribution: CashDistribution) -> Rational:
        amount = self.money(distribution, distribution.amount)
        if distribution.basis == "old":
            return amount
        splits = (change for change, _ in self.capital_changes if isinstance(change, Split))
        own = (each for each in splits if each.instrument == distribution.instrument)
        factors = (each.factor_among(self.changes_made()) for each in own)
        return amount * prod(factors, start=ONE)


def _tax_rate(
    distribution: CashDistribution, rules: Methodology, register: InstrumentRegister
) -> Decimal:
    if distribution.tax is not None or distribution.kind == "capital-return":
        return distribution.tax or Decimal()
    name, day = distribution.instrument, distribution.ex_date
    country = register.on(name, day).country
    if country is None or country not in rules.withholding:
        raise Incomplete.of("missing-tax-rate", name, day, action=distribution, country=country)
    return rules.withholding[country]


@lru_cache(maxsize=256)
def _net_fraction(tax: Decimal) -> Rational:
    return 1 - exact(tax)


def _standard_rights_effect(p: Rational, s: Rational, n: Rational, bv: Rational) -> Effect | None:
    right = (p - s - n) / (bv + 1)
    if right <= 0:
        return None
    terms = {"p": p, "s": s, "N": n, "BV": bv, "r": right}
    formula = "x × p / (p − r), r = (p − s − N) / (BV + 1)"
    return Effect(p - right, p / (p - right), False, formula, terms)


def _divisor_rights_effect(p: Rational, s: Rational, b: Rational) -> Effect | None:
    if s >= p:
        return None
    return Effect((p + s * b) / (1 + b), 1 + b, True, "x × (1 + B)", {"p": p, "s": s, "B": b})


def _buyback_effect(action: Buyback, p: Rational, s: Rational, standard: bool) -> Effect | None:
    if s <= p:
        return None
    tendered = action.new_per_old
    _check_price_remains(action, p, tendered * s)
    ex_price, terms = (p - tendered * s) / (1 - tendered), {"p": p, "s": s, "T": tendered}
    if standard:
        return Effect(ex_price, p / ex_price, False, "x × p (1 − T) / (p − T × s)", terms)
    return Effect(ex_price, 1 - tendered, True, "x × (1 − T)", terms)


def _check_price_remains(action: Action, price: Rational, paid: Rational) -> None:
    if paid >= price:
        name, day = action.instrument, action.ex_date
        shown_paid, shown_price = trimmed_decimal(paid), trimmed_decimal(price)
        raise Contradiction.of(
            "payout-exceeds-price", name, day, action=action, paid=shown_paid, price=shown_price
        )
