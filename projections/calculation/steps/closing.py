"""The close: dividends that waited for it, each basket's level, and the derived variants."""

import datetime as dt
from collections.abc import Callable, Sequence
from typing import NamedTuple

from domain.exact import ZERO, Rational, exact, from_units, round_half_up, rounded, to_decimal
from domain.rules.methodology import Methodology
from domain.rules.variants import Variant
from domain.state.publications import Level
from projections.calculation.holdings.basket import Basket
from projections.calculation.journal import Cause, Journal, Step
from projections.calculation.market.prices import Prices
from projections.calculation.steps.opening import Entitlement

REINVESTMENT = "reinvestment"
CARRIED_PLACES = 10


class DerivedLevel(NamedTuple):
    """What a derived variant carries from one day with a level to the next."""

    day: dt.date
    level: Rational
    underlying: Rational

    def advance(self, variant: Variant, day: dt.date, underlying: Rational) -> "DerivedLevel":
        growth = underlying / self.underlying if self.underlying else ZERO
        level = variant.derivation.next_level(self.level, growth, (day - self.day).days)
        return DerivedLevel(day, rounded(max(level, ZERO), CARRIED_PLACES), underlying)


def reinvest_at_close(basket: Basket, entitlements: Sequence[Entitlement], prices: Prices) -> None:
    value = basket.value(prices)
    paid = total_entitlement(entitlements, lambda name: basket.factor(name, prices))
    if basket.journal.steps is not None:
        for name, x, y, event in entitlements:
            f = basket.factor(name, prices)
            cause, terms = Cause(REINVESTMENT, name, event), {"x": x, "y": y, "f": f}
            basket.note(cause, "dividend", None, x * y * f, "x × y × f", terms)
    divisor = basket.divisor * value / (value + paid)
    basket.set_divisor(divisor, Cause(REINVESTMENT), "D × M / (M + paid)", M=value, paid=paid)


def total_entitlement(
    entitlements: Sequence[Entitlement], factor: Callable[[str], Rational]
) -> Rational:
    return sum((x * y * factor(name) for name, x, y, _ in entitlements), ZERO)


def levels_at(
    prices: Prices,
    baskets: list[Basket],
    estimates: Sequence[list[float]],
    derived_levels: dict[str, DerivedLevel],
    rules: Methodology,
    journal: Journal,
) -> list[Level]:
    """Return the levels in the order of the variants, and advance `derived_levels` to this day."""
    day, places = prices.day, rules.rounding.level
    units, divisors = {}, {}
    for basket, by_currency in zip(baskets, estimates, strict=True):
        variant = basket.variant
        if day == rules.start_date and (start_level := rules.start_level_of(variant)):
            units[variant.id] = round_half_up(exact(start_level) * 10**places)
        else:
            units[variant.id] = basket.level_units(prices, by_currency)
        if basket.has_divisor:
            divisors[variant.id] = to_decimal(basket.divisor, rules.rounding.divisor)
    for variant in rules.variants:
        if variant.underlying:
            underlying = Rational(units[variant.underlying], 10**places)
            if before := derived_levels.get(variant.id):
                after = _next_derived_level(before, variant, underlying, journal)
            else:
                first = exact(rules.start_level_of(variant) or 0) or underlying
                after = DerivedLevel(day, first, underlying)
            derived_levels[variant.id] = after
            units[variant.id] = round_half_up(after.level * 10**places)
    return [
        Level(day, v.id, from_units(units[v.id], places), divisors.get(v.id))
        for v in rules.variants
    ]


def _next_derived_level(
    before: DerivedLevel, variant: Variant, underlying: Rational, journal: Journal
) -> DerivedLevel:
    after = before.advance(variant, journal.day, underlying)
    if journal.steps is not None:
        terms = {"U": underlying, "U_before": before.underlying}
        terms |= variant.derivation.terms((journal.day - before.day).days)
        change = (before.level, after.level, variant.derivation.formula, terms)
        journal.steps.append(Step(variant.id, Cause(str(variant.derived_by)), "level", *change))
    return after
