"""A calculated day in full: what was held at the open, at the close and after it."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from domain.diagnostics import Diagnostic
from domain.exact import Rational, rounded
from domain.market.actions import Action
from domain.rules.compositions import Composition
from domain.state.publications import Level
from projections.calculation.calculator import Calculator, calculate_quiet_days
from projections.calculation.compatibility import CompatibilityFlags
from projections.calculation.holdings.basket import Basket
from projections.calculation.holdings.portfolio import Portfolio
from projections.calculation.journal import Step
from projections.calculation.market.market import Fixings
from projections.calculation.market.member_states import VALUATIONS, Roster, Valuation
from projections.calculation.market.prices import Prices
from projections.calculation.steps.closing import DerivedLevel
from projections.calculation.steps.opening import Entitlement
from projections.calculation.steps.rebalancing import Rebalance

Portfolios = dict[str, Portfolio]


class PendingRebalances(NamedTuple):
    roster: Roster
    fixings: Fixings
    running: Mapping[str, Rebalance]
    due: Composition | None
    flags: CompatibilityFlags


class CalculatedDay(NamedTuple):
    """A calculation day in full. The portfolios are those of the basket variants, by id."""

    date: dt.date
    levels: list[Level]
    """The levels, of which there are none on a day that a disruption leaves without one."""
    opening: Portfolios
    closing: Portfolios
    adjusted: Portfolios
    """The portfolios after any rebalance at the close."""
    steps: list[Step]
    roster: Roster
    """The members' states at the close."""
    derived_levels: Mapping[str, DerivedLevel]
    pending: PendingRebalances
    moves: Sequence[tuple[Action, Rational]] = ()
    """The actions of the open, each with the price after it over the price before it."""
    ex_prices: Mapping[dt.date, Mapping[str, Rational | Diagnostic]] = {}
    """The theoretical prices with gross amounts by ex-date, or why there is none."""
    warnings_at_open: Sequence[Diagnostic] = ()
    entitlements: Mapping[str, Sequence[Entitlement]] = {}
    """The dividends that each basket variant reinvests at this close."""
    outside_closes: Mapping[str, dt.date] = {}
    """The date of each close that the open has used of an instrument that was not held."""

    @property
    def first_closing(self) -> Portfolio:
        return next(iter(self.closing.values()))

    @property
    def member_states(self) -> dict[str, str]:
        """The members that are frozen, halted or insolvent once the day has closed."""
        shown = {name: VALUATIONS[self.roster.state(name)].shown_as for name in self._valuations}
        return {name: state for name, state in shown.items() if state}

    @property
    def member_states_at_open(self) -> dict[str, str]:
        """The members that are frozen, halted or insolvent during the day, before its close."""
        return {name: each.shown_as for name, each in self._valuations.items() if each.shown_as}

    @property
    def fixed_prices(self) -> dict[str, Rational]:
        """The closing price of each member whose quotes of the day do not count."""
        ignored = (name for name, each in self._valuations.items() if not each.quotes_count)
        return {name: self.first_closing.prices.of(name) for name in ignored}

    @property
    def theoretical_prices(self) -> dict[str, Rational]:
        """The price at which each instrument that the open has moved closes if it gets no quote."""
        places = self.first_closing.rounding.price
        last = {name: p for prices in self.ex_prices.values() for name, p in prices.items()}
        known = {name: price for name, price in last.items() if not isinstance(price, Diagnostic)}
        return {name: rounded(price, places) for name, price in known.items()}

    @property
    def _valuations(self) -> dict[str, Valuation]:
        roster, portfolios = self.roster, self.closing.values()
        members = (name for name in roster.irregular if any(name in p.units for p in portfolios))
        return {name: roster.valuation(name, self.date) for name in members}


def observe_day(
    calculator: Calculator, date: dt.date, with_steps: bool = True, adjusts: bool = True
) -> CalculatedDay | None:
    """Calculate a day and return it in full, or None if it is no calculation day.

    A look ahead should not adjust, since prices may be missing; the calculator is then spent.
    """
    steps: list[Step] = []
    calculator.journal.steps = steps if with_steps else None
    try:
        if date <= calculator.start_date:
            return _start_day(calculator, date, steps)
        is_calculated = calculator.facts.is_calculation_day(date)
        return _later_day(calculator, date, steps, adjusts) if is_calculated else None
    finally:
        calculator.journal.steps = None


def observe_quiet_days(calculator: Calculator, days: list[dt.date]) -> Iterator[CalculatedDay]:
    baskets, roster = calculator.state.baskets, calculator.market.roster
    before = calculator.market.prices.copy()
    for prices, levels in calculate_quiet_days(calculator, days):
        opening, held = _portfolios(baskets, before), _portfolios(baskets, prices)
        carried = _carried_state(calculator)
        yield CalculatedDay(prices.day, levels, opening, held, held, [], roster, *carried)
        before = prices


def _start_day(calculator: Calculator, date: dt.date, steps: list[Step]) -> CalculatedDay | None:
    if not (levels := calculator.calculate(date)):
        return None
    held, roster = _current_portfolios(calculator), calculator.market.roster
    return CalculatedDay(date, levels, held, held, held, steps, roster, *_carried_state(calculator))


def _later_day(
    calculator: Calculator, date: dt.date, steps: list[Step], adjusts: bool
) -> CalculatedDay:
    warnings = calculator.journal.warnings
    members = calculator.state.baskets[0].snapshot()
    known, opened = len(warnings), calculator.open(date)
    new_warnings = list(warnings)[known:] if len(warnings) > known else []
    opened.theoretical.complete()
    prices = calculator.market.prices.copy()
    outside = sorted(name for name in opened.openings[0].priced_outside if name not in members)
    by_id = {each.basket.variant.id: each for each in opened.openings}
    opening = {v: Portfolio.of(each.basket, prices, each.moved) for v, each in by_id.items()}
    levels = calculator.close(opened)
    closing, roster = _current_portfolios(calculator), calculator.market.roster
    state, adjusted = calculator.state, closing
    is_shown = calculator.market.flags.shows_the_last_phase or state.due
    if adjusts and calculator.adjust(opened) and (is_shown or state.rebalances):
        adjusted = _current_portfolios(calculator)
    return CalculatedDay(
        *(date, levels, opening, closing, adjusted, steps, roster, *_carried_state(calculator)),
        moves=opened.theoretical.moves,
        ex_prices=opened.theoretical.ex_prices,
        warnings_at_open=new_warnings,
        entitlements={variant: each.entitlements for variant, each in by_id.items()},
        outside_closes={name: day for name in outside if (day := prices.last_close_date(name))},
    )


def _carried_state(calculator: Calculator) -> tuple[dict[str, DerivedLevel], PendingRebalances]:
    state, market = calculator.state, calculator.market
    due = state.due.fact if state.due else None
    pending = PendingRebalances(
        market.roster, market.fixings, dict(state.rebalances), due, market.flags
    )
    return dict(state.derived_levels), pending


def _current_portfolios(calculator: Calculator) -> Portfolios:
    return _portfolios(calculator.state.baskets, calculator.market.prices.copy())


def _portfolios(baskets: list[Basket], prices: Prices) -> Portfolios:
    return {basket.variant.id: Portfolio.of(basket, prices) for basket in baskets}
