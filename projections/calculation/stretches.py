"""Stretches of days that bring only closes and rates. Their values are one matrix product."""

import datetime as dt

from domain.governance.publications import Level
from domain.values import ONE_DAY, days_after
from projections.calculation.calculator import Calculator
from projections.calculation.market.prices import floats_of
from projections.calculation.market.stand_ins import GrossOpen
from projections.calculation.steps.closing import levels_at
from projections.calculation.steps.opening import charge_fee


def levels_through(calculator: Calculator, passed: dt.date, last: dt.date) -> list[Level]:
    """As `calculate` for each date after `passed`, up to `last` in the same month."""
    levels = []
    while passed < last:
        if len(quiet := _quiet_days(calculator, last)) > 1:
            levels += _levels_of(calculator, quiet)
            passed = quiet[-1]
        else:
            passed += ONE_DAY
            levels += calculator.calculate(passed)
    return levels


def _quiet_days(calculator: Calculator, last: dt.date) -> list[dt.date]:
    """The calculation days from the last close on, until something happens."""
    if not calculator.is_at_rest:
        return []
    last_close = calculator.market.prices.day
    last = calculator.feed.next_event(last_close, last) - ONE_DAY
    return list(filter(calculator.facts.is_calculation_day, days_after(last_close, last)))


def _levels_of(calculator: Calculator, days: list[dt.date]) -> list[Level]:
    state, market, journal = calculator.state, calculator.market, calculator.journal
    before, nothing, closes = market.prices.day, GrossOpen(market.prices), []
    rules = calculator.facts.rules(before)
    for day in days:
        market.close(calculator.feed, day, nothing, journal)
        closes.append(market.prices.copy())
    floats, levels = floats_of(closes), []
    by_basket = [basket.estimates(market.prices, floats) for basket in state.baskets]
    for prices, *estimates in zip(closes, *by_basket, strict=True):
        journal.day = prices.day
        for basket in state.baskets:
            charge_fee(basket, (prices.day - before).days)
        levels += levels_at(prices, state.baskets, estimates, state.decrements, rules, journal)
        before = prices.day
    return levels
