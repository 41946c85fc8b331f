"""The open of a calculation day: the corporate actions, step by step, and then the fee."""

from domain.errors import Incomplete
from domain.exact import ZERO, Rational, exact
from domain.factbook import Recorded
from domain.market.actions import Exit, SpinOff
from projections.calculation.basket import CASH, Basket
from projections.calculation.ex_prices import CapitalChange, ExDate
from projections.calculation.journal import Cause
from projections.calculation.market import Market

DAYS_A_YEAR = 365


class Opening:
    """One variant's open, at the previous day's prices and rates."""

    def __init__(self, basket: Basket, market: Market) -> None:
        self.basket, self.market, self.prices = basket, market, market.prices
        self.moved: dict[str, Rational] = {}
        """The theoretical prices that the steps pass on, unrounded."""

    def apply(self, ex_date: ExDate) -> None:
        if ex_date.exits:
            self._redistribute(ex_date)
        if ex_date.distributions:
            self._reinvest_cash(ex_date)
        for spin_off in ex_date.spin_offs:
            if self._follows(spin_off.fact.instrument):
                self._spin_off(ex_date, spin_off)
        for change in ex_date.capital_changes:
            if self._follows(change.fact.instrument):
                self._change_capital(ex_date, change)

    def _follows(self, name: str) -> bool:
        return name in self.basket.units and name not in self.market.frozen

    def _price(self, name: str) -> Rational:
        moved = self.moved.get(name)
        return self.prices.of(name) if moved is None else moved

    def _value(self) -> Rational:
        return self.basket.value(self.prices, self.moved)

    def _redistribute(self, ex_date: ExDate) -> None:
        basket, treatment = self.basket, ex_date.rules.treatment
        leavers = [
            recorded
            for recorded in ex_date.exits
            if recorded.fact.instrument in basket.units
            and treatment.of_exit(recorded.fact) == "redistribute"
        ]
        if not leavers:
            return
        for leaving, event in leavers:
            if leaving.price is not None:
                name, stated = leaving.instrument, ex_date.money(leaving, leaving.price)
                cause = Cause(leaving.kind, name, event)
                basket.note(cause, "price", self._price(name), stated, "the stated price", {})
                self.moved[name] = stated
        before = self._value()
        for recorded in leavers:
            if treatment.keeps_shares(recorded.fact):
                self._keep_merger_shares(recorded)
        for leaving, event in leavers:
            basket.set_shares(leaving.instrument, ZERO, Cause(leaving.kind, None, event), "leaves")
        cause = Cause(leavers[0].fact.kind, None, leavers[0].version)
        if not basket.units and ex_date.rules.cash:
            basket.set_shares(CASH, before, cause, "M_before", M_before=before)
        basket.restore_level(before, self._value(), cause)

    def _keep_merger_shares(self, recorded: Recorded[Exit]) -> None:
        basket, (merger, event) = self.basket, recorded
        if merger.other in basket.units and merger.other and merger.new and merger.old:
            gained = basket.shares(merger.instrument) * exact(merger.new) / exact(merger.old)
            shares, cause = basket.shares(merger.other) + gained, Cause(merger.kind, None, event)
            basket.set_shares(merger.other, shares, cause, "x + gained", gained=gained)

    def _reinvest_cash(self, ex_date: ExDate) -> None:
        returns, payouts = self.basket.variant.returns, []
        for name, paid in ex_date.distributions.items():
            if self._follows(name):
                price = self._price(name)
                if reinvested := ex_date.reinvested(ex_date.payout(name, price), returns):
                    payouts.append(
                        (name, price, reinvested, Cause(paid[0].fact.kind, name, paid[0].version))
                    )
        if payouts:
            self._reinvest(payouts)

    def _reinvest(self, payouts: list[tuple[str, Rational, Rational, Cause]]) -> None:
        """Each payout is the member, its price `p`, the amount `y` a share, and its cause."""
        basket = self.basket
        value, paid = self._value() if basket.has_divisor else ZERO, ZERO
        for name, p, y, cause in payouts:
            self.moved[name] = p - y
            if basket.has_divisor:
                paid += basket.shares(name) * y * basket.factor(name, self.prices)
                basket.note(cause, "price", p, p - y, "p − y", {"y": y})
            else:
                shares = basket.shares(name) * p / (p - y)
                basket.set_shares(name, shares, cause, "x × p / (p − y)", p=p, y=y)
        if basket.has_divisor:
            cause = payouts[0][3] if len(payouts) == 1 else Cause("distributions")
            divisor = basket.divisor * (value - paid) / value
            basket.set_divisor(divisor, cause, "D × (M − paid) / M", M=value, paid=paid)

    def _spin_off(self, ex_date: ExDate, recorded: Recorded[SpinOff]) -> None:
        basket, (spin_off, event) = self.basket, recorded
        parent, child = spin_off.instrument, spin_off.other
        price, cause = self._price(parent), Cause(spin_off.kind, parent, event)
        child_price = ex_date.child_price(spin_off, basket.units, self._price)
        value = ex_date.spun_off_value(spin_off, child_price, price)
        if (spin_off.treatment or ex_date.rules.treatment.spin_off) == "reinvest":
            if not value:
                raise Incomplete(f"the {spin_off} is reinvested, so {child} needs a price")
            tax = exact(spin_off.tax or 0) if basket.variant.returns == "net" else ZERO
            if tax < 1:
                self._reinvest([(parent, price, value * (1 - tax), cause)])
        else:
            if not child_price and child not in basket.units:
                self.market.not_yet_trading.add(child)
                basket.journal.remark(
                    f"{child}, spun off by {parent}, has no price and counts as 0"
                )
            gained = basket.shares(parent) * spin_off.new_per_old
            shares = basket.shares(child) + gained
            basket.set_shares(child, shares, cause, "x + gained", gained=gained, p=child_price)
            basket.note(cause, "price", price, price - value, "p − v", {"v": value})
            self.moved[child] = child_price
        self.moved[parent] = price - value

    def _change_capital(self, ex_date: ExDate, recorded: Recorded[CapitalChange]) -> None:
        basket, (change, event) = self.basket, recorded
        name, price = change.instrument, self._price(change.instrument)
        cause, effect = Cause(change.kind, name, event), ex_date.effect(change, price)
        if effect is None:
            basket.note(cause, "price", price, price, "no adjustment", {})
            return
        one_share_each = ex_date.rules.weighting.scheme == "price"
        before = self._value() if one_share_each or effect.moves_value else None
        if not one_share_each:
            shares = basket.shares(name) * effect.share_factor
            basket.set_shares(name, shares, cause, effect.formula, **effect.terms)
        basket.note(cause, "price", price, effect.price, "theoretical ex price", effect.terms)
        self.moved[name] = effect.price
        if before is not None:
            basket.restore_level(before, self._value(), cause)


def charge_fee(basket: Basket, days: int) -> None:
    if basket.variant.fee:
        fee, elapsed = exact(basket.variant.fee), Rational(days)
        divisor = basket.divisor / (1 - fee * elapsed / DAYS_A_YEAR)
        basket.set_divisor(divisor, Cause("fee"), "D / (1 − fee × days/365)", fee=fee, days=elapsed)
