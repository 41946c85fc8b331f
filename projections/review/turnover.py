"""One-way turnover: the part of a basket that is sold, and bought again as something else."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from domain.factbook import Factbook
from domain.market.actions import Action, Exit, MembershipChange
from domain.timetable import effective_day
from projections.calculation.holdings.basket import CASH
from projections.calculation.holdings.portfolio import Portfolio
from projections.calculation.observation import CalculatedDay

Turnovers = dict[str, dict[dt.date, float]]
"""By basket variant, the days on which something was traded."""


def between(before: Portfolio, after: Portfolio) -> float:
    """Both are valued at prices of the same moment."""
    return float(np.abs(_weights(after) - _weights(before)).sum()) / 2


class TurnoverMeter:
    """Of rebalances, exits and changes of membership. Reinvesting a dividend does not count."""

    def __init__(self, facts: Factbook, first: dt.date, last: dt.date) -> None:
        changing = (a for a in facts.all(Action, first, last) if _changes_members(a))
        self._ex_dates = {effective_day(facts, a.ex_date) for a in changing}
        self._previous: CalculatedDay | None = None
        self.turnovers: Turnovers = defaultdict(dict)

    def add(self, day: CalculatedDay) -> None:
        for variant, closing in day.closing.items():
            traded = 0.0
            if self._previous and day.date in self._ex_dates:
                traded += between(self._previous.adjusted[variant], day.opening[variant])
            if day.adjusted is not day.closing:
                traded += between(closing, day.adjusted[variant])
            if traded or not self.turnovers[variant]:
                self.turnovers[variant][day.date] = traded
        self._previous = day

    def of(self, days: Iterable[CalculatedDay]) -> Turnovers:
        for day in days:
            self.add(day)
        return self.turnovers


def _changes_members(action: Action) -> bool:
    return isinstance(action, Exit | MembershipChange)


def _weights(portfolio: Portfolio) -> NDArray[np.float64]:
    """By the columns of the prices, and cash last."""
    prices, names = portfolio.prices, portfolio.members
    columns = [prices.columns[name] for name in names]
    quoted = prices.floats() / 10**prices.scale
    for name, price in portfolio.moved.items():
        quoted[prices.columns[name]] = float(price)
    one_in_each = {prices.currencies[name]: name for name in names}
    factors = {unit: float(portfolio.factor(name)) for unit, name in one_in_each.items()}
    values = np.zeros(len(quoted) + 1)
    values[columns] = np.nan_to_num(quoted[columns]) * [
        portfolio.units[name] * factors[prices.currencies[name]] for name in names
    ]
    values[-1] = portfolio.units.get(CASH, 0)
    total: float = values.sum()
    return values / (total or 1)
