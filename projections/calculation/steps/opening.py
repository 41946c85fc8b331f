"""The open of a calculation day, in the steps of docs/calculation.md."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

from domain.diagnostics import Diagnostic, note
from domain.errors import Incomplete
from domain.exact import ZERO, Rational, exact
from domain.factbook import Recorded
from domain.market.actions import Action, SpinOff
from projections.calculation.holdings.basket import Basket
from projections.calculation.journal import Cause
from projections.calculation.market.ex_prices import CapitalChange, ExDate, compounding_warning
from projections.calculation.market.market import Market
from projections.calculation.market.theoretical_prices import TheoreticalPrices

DAYS_A_YEAR = 365
_FROZEN, _OUT_OF_THE_MONEY = note("member-frozen"), note("out-of-the-money")


class Entitlement(NamedTuple):
    """A member's ordinary dividends, which its variant reinvests at the close."""

    instrument: str
    shares: Rational
    amount: Rational
    """The amount for a share, in its quote unit, after any tax."""
    event: int


class Opening:
    """One variant's open, at the previous day's prices and rates."""

    def __init__(self, basket: Basket, market: Market, theoretical: TheoreticalPrices) -> None:
        self.basket, self.market, self.prices = basket, market, market.prices
        self._theoretical = theoretical
        self.moved: dict[str, Rational] = {}
        """The theoretical prices that the steps pass on, unrounded."""
        self.entitlements: list[Entitlement] = []
        self.skipped: list[tuple[Action, Diagnostic]] = []
        self.priced_outside: set[str] = set()
        """The instruments whose close it has used while they were not held."""

    def apply_corporate_actions(self, ex_date: ExDate) -> None:
        """Apply steps 2 to 6: distributions, spin-offs and changes of capital."""
        if self.market.roster.frozen:
            self._skip_frozen_members(ex_date)
        if ex_date.distributions:
            self._reinvest_cash(ex_date)
        for spin_off in ex_date.spin_offs:
            if self.follows(spin_off.fact.instrument):
                self._spin_off(ex_date, spin_off)
        for change in ex_date.capital_changes:
            if self.follows(change.fact.instrument):
                self._change_capital(ex_date, change)

    def follows(self, name: str) -> bool:
        return name in self.basket.units and name not in self.market.roster.frozen

    def price(self, name: str) -> Rational:
        moved = self.moved.get(name)
        return self.prices.of(name) if moved is None else moved

    def price_of_any_instrument(self, name: str) -> Rational:
        if name in self.basket.units:
            return self.price(name)
        self.priced_outside.add(name)
        return self._theoretical.price(name)

    def price_since_last_level(self, name: str) -> Rational | None:
        """Return a member's newer price, if it has closed on a day without a level since."""
        return None if name in self.market.roster.frozen else self._theoretical.newer_price(name)

    def value(self) -> Rational:
        return self.basket.value(self.prices, self.moved)

    def trade(self, name: str, factor: Rational) -> None:
        """Scale a member's dividend that waits for the close: it is in `p`, so goes with shares."""
        self.entitlements = [
            each._replace(shares=each.shares * factor) if each.instrument == name else each
            for each in self.entitlements
            if factor or each.instrument != name
        ]

    def _skip_frozen_members(self, ex_date: ExDate) -> None:
        actions: list[Recorded[Any]] = [*ex_date.spin_offs, *ex_date.capital_changes]
        for recorded in chain(*ex_date.distributions.values(), actions):
            name = recorded.fact.instrument
            if name in self.basket.units and not self.follows(name):
                self._skip(recorded, _FROZEN)

    def _skip(self, recorded: Recorded[Any], why: Diagnostic) -> None:
        price = self.price(recorded.fact.instrument)
        self.basket.note(_cause(recorded), "price", price, price, f"no adjustment: {why.text}", {})
        self.skipped.append((recorded.fact, why))

    def _reinvest_cash(self, ex_date: ExDate) -> None:
        basket, moved, frozen, payouts = self.basket, self.moved, self.market.roster.frozen, []
        returns, at_close = basket.variant.returns, basket.variant.reinvest == "close"
        for name, paid in ex_date.distributions.items():
            if name in basket.units and name not in frozen:
                price, payout = ex_date.payout(name, moved.get(name))
                y = ex_date.reinvested(payout, returns)
                if at_close and (later := ex_date.reinvested(payout.dividends(), returns)):
                    claim = Entitlement(name, basket.shares(name), later, paid[0].version)
                    self.entitlements.append(claim)
                    y -= later
                if y:
                    payouts.append((name, price, y, paid[0]))
        if payouts:
            self._reinvest(payouts)

    def _reinvest(self, payouts: list[tuple[str, Rational, Rational, Recorded[Any]]]) -> None:
        """Reinvest payouts, each of a member, its price `p`, an amount `y` and the action."""
        basket, explains = self.basket, self.basket.journal.steps is not None
        if not basket.has_divisor:
            for name, p, y, action in payouts:
                ex_price = self.moved[name] = p - y
                if explains:
                    shares = basket.shares(name) * p / ex_price
                    basket.set_shares(name, shares, _cause(action), "x × p / (p − y)", p=p, y=y)
                else:
                    basket.scale_shares(name, p / ex_price)
            return
        value, paid, quoted_in = self.value(), ZERO, self.prices.currencies
        factors = basket.factors(self.prices).exactly
        for name, p, y, action in payouts:
            self.moved[name] = p - y
            paid += basket.units[name] * y * factors[quoted_in[name]]
            if explains:
                basket.note(_cause(action), "price", p, p - y, "p − y", {"y": y})
        paid /= basket.one
        cause = _cause(payouts[0][3]) if len(payouts) == 1 else Cause("distributions")
        divisor = basket.divisor * (value - paid) / value
        basket.set_divisor(divisor, cause, "D × (M − paid) / M", M=value, paid=paid)

    def _spin_off(self, ex_date: ExDate, recorded: Recorded[SpinOff]) -> None:
        basket, spin_off, cause = self.basket, recorded.fact, _cause(recorded)
        parent, child = spin_off.instrument, spin_off.other
        price = self.price(parent)
        child_price = ex_date.child_price(spin_off, basket.units, self.price)
        value = ex_date.spun_off_value(spin_off, child_price, price)
        if child not in basket.units and spin_off.price is None:
            self.priced_outside.add(child)
        if not ex_date.rules.treatment.adds_child(spin_off):
            if not value:
                raise Incomplete.of("spin-off-needs-price", child, ex_date.day, action=spin_off)
            tax = exact(spin_off.tax or 0) if basket.variant.returns == "net" else ZERO
            if tax < 1:
                self._reinvest([(parent, price, value * (1 - tax), recorded)])
        else:
            if not child_price and child not in basket.units:
                self.market.roster = self.market.roster.after("spun off without a price", [child])
                basket.journal.warn("child-without-price", child, parent=parent)
            gained = basket.shares(parent) * spin_off.new_per_old
            shares = basket.shares(child) + gained
            basket.set_shares(child, shares, cause, "x + gained", gained=gained, p=child_price)
            basket.note(cause, "price", price, price - value, "p − v", {"v": value})
            self.moved[child] = child_price
        self.moved[parent] = price - value

    def _change_capital(self, ex_date: ExDate, recorded: Recorded[CapitalChange]) -> None:
        basket, change, cause = self.basket, recorded.fact, _cause(recorded)
        name, price = change.instrument, self.price(change.instrument)
        skipped = [action for action, _ in self.skipped]
        effect = ex_date.effect(change, price, skipped)
        if doubt := compounding_warning(change, ex_date.changes_made(skipped)):
            basket.journal.warn(doubt.code, name, **doubt.values)
        if effect is None:
            if ex_date.rules.treatment.ignores(change):
                basket.note(cause, "price", price, price, "no adjustment", {})
            else:
                self._skip(recorded, _OUT_OF_THE_MONEY)
            return
        one_share_each = ex_date.rules.weighting.one_share_each
        before = self.value() if one_share_each or effect.moves_value else None
        if one_share_each:
            self.trade(name, 1 / effect.share_factor)
        else:
            shares = basket.shares(name) * effect.share_factor
            basket.set_shares(name, shares, cause, effect.formula, **effect.terms)
        basket.note(cause, "price", price, effect.price, "theoretical ex price", effect.terms)
        self.moved[name] = effect.price
        if before is not None:
            basket.restore_level(before, self.value(), cause)


def warn_skipped_actions(openings: Sequence[Opening]) -> None:
    """Warn once for each action. Variants that reinvest a payout meet an offer at another price."""
    variants = defaultdict[tuple[str, str, Diagnostic], list[str]](list)
    for opening in openings:
        for action, why in opening.skipped:
            variants[action.instrument, str(action), why].append(opening.basket.variant.id)
    for (name, what, why), ids in variants.items():
        only = ids if len(set(ids)) < len(openings) else None
        openings[0].basket.journal.warn("action-skipped", name, action=what, only=only, cause=why)


def charge_fee(basket: Basket, days: int) -> None:
    if basket.variant.fee:
        fee, elapsed = exact(basket.variant.fee), Rational(days)
        divisor = basket.divisor / (1 - fee * elapsed / DAYS_A_YEAR)
        basket.set_divisor(divisor, Cause("fee"), "D / (1 − fee × days/365)", fee=fee, days=elapsed)


def _cause(recorded: Recorded[Any]) -> Cause:
    return Cause(recorded.fact.kind, recorded.fact.instrument, recorded.version)
