"""What a history of levels comes to: return, volatility, drawdown and turnover, in percent."""

import datetime as dt
import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from domain.exact import exact, to_decimal
from domain.factbook import Factbook
from domain.market.actions import Action, Exit, MembershipChange
from domain.state.publications import Level
from domain.timetable import effective_day
from projections.calculation.calculated_days import CalculatedDay
from projections.calculation.holdings.basket import CASH
from projections.calculation.holdings.portfolio import Portfolio

TRADING_DAYS_A_YEAR = 252
DAYS_A_YEAR = 365.25


Turnovers = dict[str, dict[dt.date, float]]
"""Each basket variant's turnover on the days on which something was traded."""


def turnover_between(before: Portfolio, after: Portfolio) -> float:
    """Return the one-way turnover. Both portfolios must be valued at prices of the same moment."""
    return float(np.abs(_weights(after) - _weights(before)).sum()) / 2


class TurnoverMeter:
    """The turnover of rebalances, exits and membership changes, but not of reinvested dividends."""

    def __init__(self, facts: Factbook, first: dt.date, last: dt.date) -> None:
        actions = facts.all(Action, first, last)
        changing = (a for a in actions if isinstance(a, Exit | MembershipChange))
        self._ex_dates = {effective_day(facts, a.ex_date) for a in changing}
        self._previous: CalculatedDay | None = None
        self.turnovers: Turnovers = defaultdict(dict)

    def add(self, day: CalculatedDay) -> None:
        for variant, closing in day.closing.items():
            traded = 0.0
            if self._previous and day.date in self._ex_dates:
                traded += turnover_between(self._previous.adjusted[variant], day.opening[variant])
            if day.adjusted is not day.closing:
                traded += turnover_between(closing, day.adjusted[variant])
            if traded or not self.turnovers[variant]:
                self.turnovers[variant][day.date] = traded
        self._previous = day

    def measure(self, days: Iterable[CalculatedDay]) -> Turnovers:
        for day in days:
            self.add(day)
        return self.turnovers


def _weights(portfolio: Portfolio) -> NDArray[np.float64]:
    """Return the weights in the columns of the prices, with cash last."""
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


Series = dict[dt.date, Decimal]
"""One variant's levels, oldest first."""


class History(NamedTuple):
    series: Mapping[str, Series]
    turnovers: Turnovers


class Performance(NamedTuple):
    """A history's figures in percent. One that the period is too short for is None."""

    total_return: Decimal | None
    annual_return: Decimal | None
    volatility: Decimal | None
    drawdown: Decimal
    turnover: Decimal | None
    annual_turnover: Decimal | None


MEASURES = ("return", *Performance._fields[1:])


class Comparison(NamedTuple):
    variant: str
    measure: str
    before: Decimal | None
    after: Decimal | None
    change: Decimal | None


def series_of(levels: Iterable[Level]) -> dict[str, Series]:
    series: dict[str, Series] = defaultdict(dict)
    for date, variant, level, _ in sorted(levels, key=lambda each: each.date):
        if level is not None:
            series[variant][date] = level
    return dict(series)


def percent_change(before: Decimal, after: Decimal) -> Decimal | None:
    return to_decimal(100 * (exact(after) / exact(before) - 1), 2) if before else None


def drawdowns(levels: Series) -> Series:
    peaks = accumulate(levels.values(), max)
    return {
        day: percent_change(peak, level) or Decimal("0.00")
        for (day, level), peak in zip(levels.items(), peaks, strict=True)
    }


def performance(levels: Series, turnovers: Mapping[dt.date, float] | None) -> Performance:
    """Measure a history. `turnovers` begins on the first calculated day; imports have none."""
    first, last = min(levels), max(levels)
    growth = float(levels[last]) / float(levels[first]) if levels[first] else None
    years = _years(first, last)
    traded = annual = None
    if turnovers:
        traded = sum(part for day, part in turnovers.items() if first <= day <= last)
        calculated = _years(max(first, min(turnovers)), last)
        annual = traded / calculated if calculated else None
    return Performance(
        percent_change(levels[first], levels[last]),
        _percent(growth ** (1 / years) - 1 if growth is not None and years else None),
        _percent(_volatility(levels)),
        min(drawdowns(levels).values()),
        _percent(traded),
        _percent(annual),
    )


def yearly_returns(levels: Series) -> dict[int, Decimal | None]:
    """Return each year's return since the end of the year before, or else since the first level."""
    ends = {day.year: level for day, level in levels.items()}
    periods = pairwise([levels[min(levels)], *ends.values()])
    return {year: percent_change(*period) for year, period in zip(ends, periods, strict=True)}


def common_period(one: Series, other: Series) -> tuple[Series, Series]:
    """Cut both to the period from the first to the last day that they share, if there is one."""
    shared = one.keys() & other.keys()
    if not shared:
        return {}, {}
    first, last = min(shared), max(shared)
    return (
        {day: level for day, level in one.items() if first <= day <= last},
        {day: level for day, level in other.items() if first <= day <= last},
    )


def compare_performance(before: History, after: History) -> Iterator[Comparison]:
    """Compare over the period that both cover. A variant that one side lacks stands alone."""
    for variant in {**before.series, **after.series}:
        old, new = before.series.get(variant, {}), after.series.get(variant, {})
        both = common_period(old, new) if old and new else (old, new)
        figures = (
            performance(levels, side.turnovers.get(variant)) if levels else [None] * len(MEASURES)
            for levels, side in zip(both, (before, after), strict=True)
        )
        for measure, one, other in zip(MEASURES, *figures, strict=True):
            if one is not None or other is not None:
                gap = None if one is None or other is None else other - one
                yield Comparison(variant, measure, one, other, gap)


def _years(first: dt.date, last: dt.date) -> float | None:
    """Return the period in years, or None if it is under a year, which is not annualised."""
    days = (last - first).days
    return days / DAYS_A_YEAR if days >= 365 else None


def _volatility(levels: Series) -> float | None:
    returns = [new / old - 1 for old, new in pairwise(map(float, levels.values())) if old]
    if len(returns) < 2:
        return None
    # Imported levels may be weekly or monthly.
    step = statistics.median((later - day).days for day, later in pairwise(levels))
    periods = TRADING_DAYS_A_YEAR if step < 5 else DAYS_A_YEAR / step
    return statistics.stdev(returns) * math.sqrt(periods)


def _percent(fraction: float | None) -> Decimal | None:
    return None if fraction is None else to_decimal(100 * exact(Decimal(fraction)), 2)
