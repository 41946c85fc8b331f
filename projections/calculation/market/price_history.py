"""The closes, volumes and actions of the months up to a selection day."""

import datetime as dt
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

from domain.errors import Incomplete, Refused
from domain.exact import Rational
from domain.factbook import Factbook
from domain.market.actions import Action, RightsIssue, SpinOff
from domain.market.calendars import SATURDAY
from domain.market.quotes import Closes, Volumes
from domain.rules.schedule import months_before
from domain.values import ONE_DAY
from projections.calculation.market.market import KNOWN_CLOSE_DAYS, market_days
from projections.calculation.market.prices import Prices, RateTable


class Lookback(NamedTuple):
    prices: dict[dt.date, Prices]
    """The prices of every date, oldest first."""
    adjustments: dict[str, list[tuple[dt.date, Rational | Refused]]]
    """By instrument, the price after each action over the price before it."""
    rights_taken_up: list[RightsIssue]
    unpriced_spin_offs: dict[str, list[tuple[int, SpinOff]]]
    """By parent, those that gave nothing away, each with its place among the adjustments."""


class PriceHistory:
    """The market's history before `day`, which is read only as far back as it is asked for."""

    def __init__(self, facts: Factbook, day: dt.date, counts_half_days: bool) -> None:
        self._facts, self._day, self._counts_half_days = facts, day, counts_half_days
        self._lookback, self._months = Lookback({}, {}, [], {}), -1
        self._volumes: dict[dt.date, dict[str, str]] = {}
        self._windows: dict[tuple[str | None, int], list[tuple[Prices, bool]]] = {}

    @cached_property
    def first_close(self) -> dt.date | None:
        return next((closes.date for closes in self._facts.oldest_first(Closes)), None)

    @cached_property
    def rates(self) -> RateTable:
        prices, _ = next(market_days(self._facts, self._day, self._day, with_older_rates=True))
        return prices.rates

    def look_back(self, months: int) -> Lookback:
        # A year at least, so that no answer depends on which field was asked for first.
        months = max(months, 12)
        if months != self._months:
            self._check_closes_have_arrived()
            first = months_before(self._day, months) - KNOWN_CLOSE_DAYS * ONE_DAY
            self._lookback, self._months = _read_lookback(self._facts, first, self._day), months
        return self._lookback

    def window(self, exchange: str | None, months: int) -> list[tuple[Prices, bool]]:
        """Return the dates of an average, each with whether the exchange was open for certain."""
        if (exchange, months) not in self._windows:
            start = months_before(self._day, months)
            calendar = self._facts.calendar(exchange) if exchange else None
            self._windows[exchange, months] = [
                (prices, bool(calendar and calendar.knows(day) and calendar.is_open(day)))
                for day, prices in self.look_back(months).prices.items()
                if day > start
                if self._counts_half_days or not (calendar and calendar.is_known_half(day))
            ]
        return self._windows[exchange, months]

    def volumes_on(self, day: dt.date) -> dict[str, str]:
        if day not in self._volumes:
            volumes = self._facts.on(Volumes, day)
            self._volumes[day] = volumes.cells() if volumes else {}
        return self._volumes[day]

    def _check_closes_have_arrived(self) -> None:
        facts, day = self._facts, self._day
        all_closed = all(facts.is_exchange_closed(name, day) for name in facts.register.attributes)
        is_missing = (facts.newest_close or dt.date.min) < day
        if is_missing and day.weekday() < SATURDAY and not all_closed:
            raise Incomplete.of("selection-needs-closes", None, day)


def _read_lookback(facts: Factbook, first: dt.date, last: dt.date) -> Lookback:
    found = Lookback({}, defaultdict(list), [], defaultdict(list))
    for prices, opened in market_days(facts, first, last, with_older_rates=True):
        found.prices[prices.day] = prices.copy()
        outcomes: list[tuple[Action, Rational | Refused]] = [*opened.moves, *opened.faults]
        for action, ratio in outcomes:
            adjustments = found.adjustments[action.instrument]
            if isinstance(action, SpinOff) and action.price is None and ratio == 1:
                found.unpriced_spin_offs[action.instrument].append((len(adjustments), action))
            elif isinstance(action, RightsIssue) and not isinstance(ratio, Refused):
                found.rights_taken_up.append(action)
            adjustments.append((prices.day, ratio))
    return found
