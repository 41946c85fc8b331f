"""Watching a day being calculated: what was held at the open, at the close and after it."""

import datetime as dt
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from domain.exact import Rational
from domain.governance.publications import Level
from domain.market.actions import Action
from projections.calculation.journal import Step
from projections.calculation.market import Standing
from projections.calculation.portfolio import Portfolio

if TYPE_CHECKING:
    from projections.calculation.calculator import Calculator

Portfolios = dict[str, Portfolio]


class Day(NamedTuple):
    """A calculation day in full. The portfolios are those of the basket variants, by id."""

    date: dt.date
    levels: list[Level]
    """Empty while a disruption leaves the day without a level."""
    opening: Portfolios
    closing: Portfolios
    adjusted: Portfolios
    """After any rebalance at the close."""
    steps: list[Step]
    standing: Standing
    moves: Sequence[tuple[Action, Rational]] = ()
    """The actions of the open, each with the price after it over the price before it."""


def observe(
    calculator: "Calculator", date: dt.date, with_steps: bool = True, adjusts: bool = True
) -> Day | None:
    """As `calculator.calculate`, with a look after each part. None if it is no calculation day.

    A look ahead should not adjust, since prices may be missing; the calculator is then spent.
    """
    steps: list[Step] = []
    calculator.journal.steps = steps if with_steps else None
    try:
        if date <= calculator.start_date:
            levels = calculator.calculate(date)
            held = _portfolios(calculator)
            return Day(date, levels, held, held, held, steps, Standing()) if levels else None
        if not calculator.facts.is_calculation_day(date):
            return None
        opened = calculator.open(date)
        prices = calculator.market.prices.copy()
        opening = {
            each.basket.variant.id: Portfolio.of(each.basket, prices, each.moved)
            for each in opened.openings
        }
        levels = calculator.close(opened)
        closing = adjusted = _portfolios(calculator)
        standing = calculator.market.standing()
        if adjusts and calculator.adjust(opened):
            adjusted = _portfolios(calculator)
        return Day(date, levels, opening, closing, adjusted, steps, standing, opened.gross.moves)
    finally:
        calculator.journal.steps = None


def _portfolios(calculator: "Calculator") -> Portfolios:
    prices = calculator.market.prices.copy()
    return {basket.variant.id: Portfolio.of(basket, prices) for basket in calculator.state.baskets}
