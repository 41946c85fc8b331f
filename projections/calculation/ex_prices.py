"""What each corporate action does to a price and to a share count: the rule books' formulas."""

import datetime as dt
from collections.abc import Callable, Container, Iterable
from decimal import Decimal
from functools import lru_cache
from math import prod
from typing import Any, NamedTuple

from domain.errors import Contradiction, Incomplete
from domain.exact import ONE, ZERO, Rational, exact, plain
from domain.factbook import Factbook, Recorded
from domain.market.actions import (
    Action,
    Buyback,
    CashDistribution,
    Exit,
    RightsIssue,
    SpinOff,
    Split,
    TradingChange,
)
from projections.calculation.prices import Prices

CapitalChange = RightsIssue | Buyback | Split


class Effect(NamedTuple):
    """Of a capital increase, a buyback or a change of share count."""

    price: Rational
    share_factor: Rational
    moves_value: bool
    """Money comes in or goes out, so the level must be restored."""
    formula: str
    terms: dict[str, Rational]


class Payout(NamedTuple):
    """An instrument's cash distributions, for a share held before any split of the same day."""

    gross: Rational
    price_return: Rational
    """What a price variant reinvests: all but ordinary dividends."""
    parts: list[tuple[CashDistribution, Rational]]


class ExDate:
    """One ex-date's actions in the order of the steps, and within a step by instrument."""

    def __init__(
        self, day: dt.date, actions: Iterable[Recorded[Action]], facts: Factbook, prices: Prices
    ) -> None:
        self.day, self.rules, self.register = day, facts.rules(day), facts.register
        self._prices = prices
        by_class: dict[type, list[Recorded[Any]]] = {}
        # The sort is stable, and the feed has the actions in the order of their identities.
        for recorded in sorted(actions, key=lambda each: (each.fact.instrument, each.fact.kind)):
            by_class.setdefault(type(recorded.fact), []).append(recorded)
        self.exits: list[Recorded[Exit]] = by_class.get(Exit, [])
        self.distributions: dict[str, list[Recorded[CashDistribution]]] = {}
        for paid in by_class.get(CashDistribution, ()):
            self.distributions.setdefault(paid.fact.instrument, []).append(paid)
        self.spin_offs: list[Recorded[SpinOff]] = by_class.get(SpinOff, [])
        self._share_changes: list[Recorded[Split]] = by_class.get(Split, [])
        self.capital_changes: list[Recorded[CapitalChange]] = [
            *by_class.get(RightsIssue, ()),
            *by_class.get(Buyback, ()),
            *by_class.get(Split, ()),
        ]
        self.trading_changes: list[Recorded[TradingChange]] = by_class.get(TradingChange, [])
        self._payouts: dict[str, Payout] = {}

    def money(self, action: Action, amount: Decimal, of: str | None = None) -> Rational:
        """An amount of the action, in the quote unit of its instrument or of another."""
        instrument = of or action.instrument
        currency = action.currency or self.register.on(instrument, self.day).currency
        return self._prices.in_quote_unit(exact(amount), currency, instrument)

    def payout(self, instrument: str, price: Rational) -> Payout:
        payout = self._payouts.get(instrument)
        if payout is None:
            paid = [(fact, self._per_old_share(fact)) for fact, _ in self.distributions[instrument]]
            gross = price_return = ZERO
            for distribution, amount in paid:
                gross += amount
                price_return += ZERO if distribution.kind == "dividend" else amount
            payout = self._payouts[instrument] = Payout(gross, price_return, paid)
        _check_remains(payout.parts[0][0], price, payout.gross)
        return payout

    def reinvested(self, payout: Payout, returns: str | None) -> Rational:
        if returns != "net":
            return payout.gross if returns == "gross" else payout.price_return
        net = ZERO
        for distribution, amount in payout.parts:
            net += amount * _after_tax(self._tax(distribution))
        return net

    def child_price(
        self, spin_off: SpinOff, members: Container[str], price_of: Callable[[str], Rational]
    ) -> Rational:
        child = spin_off.other
        if child not in members and spin_off.price is not None:
            return self.money(spin_off, spin_off.price, of=child)
        return price_of(child) if child in members or self._prices.is_quoted(child) else ZERO

    def spun_off_value(self, spin_off: SpinOff, child_price: Rational, price: Rational) -> Rational:
        """For one share of the parent, in its quote unit."""
        if not child_price:
            return ZERO
        currency = self._prices.currencies[spin_off.other]
        value = self._prices.in_quote_unit(
            child_price * spin_off.new_per_old, currency, spin_off.instrument
        )
        _check_remains(spin_off, price, value)
        return value

    def effect(self, action: CapitalChange, price: Rational) -> Effect | None:
        """None if the action changes nothing."""
        if isinstance(action, Split):
            factor = action.factor
            return Effect(price / factor, factor, False, "x × factor", {"factor": factor})
        standard = self.rules.formula == "standard"
        if isinstance(action, Buyback):
            if (action.treatment or self.rules.treatment.buyback) == "ignore":
                return None
            return _buyback(action, price, self.money(action, action.price), standard)
        subscription = self.money(action, action.price)
        if not standard:
            return _rights_with_new_money(price, subscription, action.new_per_old)
        disadvantage = self.money(action, action.amount) if action.amount else ZERO
        return _rights_reinvested(price, subscription, disadvantage, 1 / action.new_per_old)

    def _tax(self, distribution: CashDistribution) -> Decimal:
        if distribution.tax is not None or distribution.kind == "capital-return":
            return distribution.tax or Decimal()
        country = self.register.on(distribution.instrument, self.day).country
        if country is None or country not in self.rules.withholding:
            advice = (
                f"add {country} to [withholding]" if country else "give the instrument a country"
            )
            raise Incomplete(
                f"no withholding tax for the {distribution}: {advice}, or give the row a 'tax'"
            )
        return self.rules.withholding[country]

    def _per_old_share(self, distribution: CashDistribution) -> Rational:
        amount = self.money(distribution, distribution.amount)
        if distribution.basis == "old":
            return amount
        changes = (recorded.fact for recorded in self._share_changes)
        factors = (each.factor for each in changes if each.instrument == distribution.instrument)
        return amount * prod(factors, start=ONE)


@lru_cache(maxsize=256)
def _after_tax(tax: Decimal) -> Rational:
    return 1 - exact(tax)


def _rights_reinvested(p: Rational, s: Rational, n: Rational, bv: Rational) -> Effect | None:
    right = (p - s - n) / (bv + 1)
    if right <= 0:
        return None
    terms = {"p": p, "s": s, "N": n, "BV": bv, "r": right}
    formula = "x × p / (p − r), r = (p − s − N) / (BV + 1)"
    return Effect(p - right, p / (p - right), False, formula, terms)


def _rights_with_new_money(p: Rational, s: Rational, b: Rational) -> Effect | None:
    if s >= p:
        return None
    return Effect((p + s * b) / (1 + b), 1 + b, True, "x × (1 + B)", {"p": p, "s": s, "B": b})


def _buyback(action: Buyback, p: Rational, s: Rational, standard: bool) -> Effect | None:
    if s <= p:
        return None
    tendered = action.new_per_old
    _check_remains(action, p, tendered * s)
    ex_price, terms = (p - tendered * s) / (1 - tendered), {"p": p, "s": s, "T": tendered}
    if standard:
        return Effect(ex_price, p / ex_price, False, "x × p (1 − T) / (p − T × s)", terms)
    return Effect(ex_price, 1 - tendered, True, "x × (1 − T)", terms)


def _check_remains(action: Action, price: Rational, paid: Rational) -> None:
    if paid >= price:
        raise Contradiction(
            f"the {action} pays out {plain(paid)} a share, and the price before it is only "
            f"{plain(price)}; check its amount and currency and that close, and replace or "
            "cancel the wrong one"
        )
