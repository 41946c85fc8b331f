"""What is known of each instrument on a selection day: as given, or else from the ledger."""

import datetime as dt
import re
from collections import defaultdict
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

from domain.errors import Incomplete, Refused
from domain.exact import ONE, ZERO, Rational
from domain.factbook import Factbook
from domain.market.actions import Action, Split
from domain.market.calendars import SATURDAY
from domain.market.exchanges import COUNTRY_OF_EXCHANGE
from domain.market.instruments import Reference
from domain.market.quotes import SIGNED_NUMBER, Closes, Signals, Volumes
from domain.rules.methodology import Methodology
from domain.rules.schedule import months_before
from domain.rules.selection import InsufficientHistory
from domain.rules.selection_rules import SelectionRules
from domain.values import ONE_DAY
from projections.calculation.market.market import KNOWN_CLOSE_DAYS, market_days
from projections.calculation.market.prices import Prices
from projections.calculation.market.rates import RateTable

_OVER_MONTHS = re.compile(r"(adtv|total_return)_([1-9][0-9]?)m")
_ATTRIBUTES = ("instrument", "currency", "country", "exchange", "listing_country", "isin")


class _Stretch(NamedTuple):
    prices: dict[dt.date, Prices]
    """Of every date, oldest first."""
    adjustments: dict[str, list[tuple[dt.date, Rational | Refused]]]
    """By instrument: the price after each action over the price before it."""


class FieldValues:
    """It never looks at a fact dated after `day`."""

    def __init__(self, facts: Factbook, rules: Methodology, day: dt.date) -> None:
        self.facts, self.day, self._currency = facts, day, rules.screening_currency
        self._rules = rules.selection or SelectionRules()
        self._numbers: dict[tuple[str, str], Rational] = {}
        self._stretch, self._months = _Stretch({}, {}), -1
        self._volumes: dict[dt.date, dict[str, str]] = {}
        self._windows: dict[tuple[str | None, int], list[tuple[Prices, bool]]] = {}

    @cached_property
    def reference(self) -> dict[str, Reference]:
        """The rows of the newest reference date, by instrument."""
        rows = self.facts.newest_first(Reference, self.day)
        newest = next(rows, None)
        if newest is None:
            return {}
        self._check_age("reference data", newest.date)
        same_day = takewhile(lambda row: row.date == newest.date, rows)
        return {row.instrument: row for row in (newest, *same_day)}

    def signal(self, name: str) -> Rational:
        for signals in self.facts.newest_first(Signals, self.day):
            if value := signals.cells().get(name):
                self._check_age(f"signal {name}", signals.date)
                return Rational(value)
        raise Incomplete(f"there is no signal {name} on or before {self.day}; import signals")

    def flag(self, instrument: str, field: str) -> bool:
        given = (self._given(instrument, field) or "false").lower()
        if given not in ("true", "false", "1", "0"):
            raise Refused(f"{field} of {instrument} is '{given}'; it must be true or false")
        return given in ("true", "1")

    def text(self, instrument: str, field: str) -> str:
        attributes = self.facts.register.on(instrument, self.day)
        text = self._given(instrument, field)
        if text is None and field in _ATTRIBUTES:
            text = getattr(attributes, field)
        if text is None and field == "listing_country":
            text = COUNTRY_OF_EXCHANGE.get(attributes.exchange or "")
        if text is None:
            raise self._missing(instrument, field)
        return text

    def number(self, instrument: str, field: str) -> Rational:
        if (instrument, field) not in self._numbers:
            given = self._given(instrument, field)
            if given is not None and not re.fullmatch(SIGNED_NUMBER, given):
                raise Refused(f"{field} of {instrument} is '{given}'; it must be a number")
            self._numbers[instrument, field] = (
                self._computed(instrument, field)
                if given is None
                else Rational(given) * self._rate_of_given(instrument, field)
            )
        return self._numbers[instrument, field]

    def _rate_of_given(self, instrument: str, field: str) -> Rational:
        """Into the selection's currency, where the reference data states another."""
        unit = (self.reference[instrument].currencies or {}).get(field)
        try:
            return self._rates.factor(unit, self._currency) if unit else ONE
        except Incomplete as lack:
            raise Incomplete(
                f"{field} of {instrument} is in {unit}, and there is {lack} by {self.day}; "
                "import rates"
            ) from None

    @cached_property
    def _rates(self) -> RateTable:
        prices, _ = next(market_days(self.facts, self.day, self.day, with_older_rates=True))
        return prices.rates

    def _given(self, instrument: str, field: str) -> str | None:
        row = self.reference.get(instrument)
        return row.fields.get(field) if row else None

    def _computed(self, instrument: str, field: str) -> Rational:
        if field == "close":
            return self._converted(instrument, self._look_back(0).prices[self.day])
        if field == "market_cap":
            return self._shares_outstanding(instrument) * self.number(instrument, "close")
        if field == "free_float_market_cap":
            return self.number(instrument, "market_cap") * self.number(instrument, "free_float")
        if match := _OVER_MONTHS.fullmatch(field):
            measure = self._traded_value if match[1] == "adtv" else self._total_return
            return measure(instrument, field, int(match[2]))
        raise self._missing(instrument, field)

    def _shares_outstanding(self, instrument: str) -> Rational:
        """As of the selection day: a split since the reference date multiplies them."""
        if self._given(instrument, "shares_outstanding") is None:
            raise self._missing(instrument, "market_cap or shares_outstanding")
        shares = self.number(instrument, "shares_outstanding")
        for action in self._splits:
            if action.instrument == instrument:
                shares *= action.factor
        return shares

    @cached_property
    def _splits(self) -> list[Split]:
        since = next(iter(self.reference.values())).date + ONE_DAY
        return [a for a in self.facts.all(Action, since, self.day) if isinstance(a, Split)]

    def _traded_value(self, instrument: str, field: str, months: int) -> Rational:
        """The mean over the exchange's trading days; without an exchange, over those it traded."""
        start, total, days = months_before(self.day, months), ZERO, 0
        exchange = self.facts.register.on(instrument, self.day).exchange
        self._check_reach(instrument, field, start + 7 * ONE_DAY)
        if self._look_back(months).prices[self.day].last_close_date(instrument) is None:
            raise self._missing(instrument, field, "it has no closes")
        for prices, is_trading_day in self._window(exchange, months):
            if prices.last_close_date(instrument) == (day := prices.day):
                volume = self._volumes_on(day).get(instrument)
                if volume is None:
                    raise self._missing(instrument, field, f"it has no volume on {day}")
                total += Rational(volume) * self._converted(instrument, prices)
                days += 1
            elif is_trading_day:
                days += 1
        return total / days if days else ZERO

    def _window(self, exchange: str | None, months: int) -> list[tuple[Prices, bool]]:
        """The dates that may count, each with whether the exchange is known to have been open."""
        if (exchange, months) not in self._windows:
            start = months_before(self.day, months)
            calendar = self.facts.calendar(exchange) if exchange else None
            skips_half_days = self._rules.half_days is False
            self._windows[exchange, months] = [
                (prices, bool(calendar and calendar.knows(day) and calendar.is_open(day)))
                for day, prices in self._look_back(months).prices.items()
                if day > start
                and not (skips_half_days and calendar and calendar.is_known_half(day))
            ]
        return self._windows[exchange, months]

    def _total_return(self, instrument: str, field: str, months: int) -> Rational:
        """In its own currency, with every distribution reinvested gross on its ex-date."""
        start, stretch = months_before(self.day, months), self._look_back(months)
        self._check_reach(instrument, field, start)
        then, now = stretch.prices[start], stretch.prices[self.day]
        if now.last_close_date(instrument) is None:
            raise self._missing(instrument, field, "it has no closes")
        if then.last_close_date(instrument) is None:
            raise InsufficientHistory(f"no {field}: it has no close in the month up to {start}")
        adjusted = ONE
        for day, ratio in stretch.adjustments.get(instrument, ()):
            if day > start:
                if isinstance(ratio, Refused):
                    raise ratio
                adjusted *= ratio
        first = now.in_quote_unit(then.quoted(instrument), then.currencies[instrument], instrument)
        return now.quoted(instrument) / (first * adjusted) - 1

    def _converted(self, instrument: str, prices: Prices) -> Rational:
        return prices.quoted(instrument) * prices.factor(instrument, self._currency)

    def _volumes_on(self, day: dt.date) -> dict[str, str]:
        if day not in self._volumes:
            volumes = self.facts.on(Volumes, day)
            self._volumes[day] = volumes.cells() if volumes else {}
        return self._volumes[day]

    def _look_back(self, months: int) -> _Stretch:
        # A year at least, so that no answer depends on which measure was asked for first.
        months = max(months, 12)
        if months != self._months:
            self._check_closes_have_arrived()
            first = months_before(self.day, months) - KNOWN_CLOSE_DAYS * ONE_DAY
            self._stretch, self._months = _Stretch({}, defaultdict(list)), months
            for prices, theoretical in market_days(
                self.facts, first, self.day, with_older_rates=True
            ):
                self._stretch.prices[prices.day] = prices.copy()
                outcomes: list[tuple[Action, Rational | Refused]] = [
                    *theoretical.moves,
                    *theoretical.faults,
                ]
                for action, ratio in outcomes:
                    self._stretch.adjustments[action.instrument].append((prices.day, ratio))
        return self._stretch

    def _check_closes_have_arrived(self) -> None:
        day, newest = self.day, self.facts.newest_close or dt.date.min
        everyone_shut = all(
            self.facts.is_exchange_closed(name, day) for name in self.facts.register.attributes
        )
        if newest < day and day.weekday() < SATURDAY and not everyone_shut:
            raise Incomplete(f"the selection needs the closes of {day}; import them first")

    def _check_reach(self, instrument: str, field: str, day: dt.date) -> None:
        """A history that starts too late for everyone is a gap in the ledger, not a young stock."""
        if self._first_close is None or self._first_close > day:
            raise self._missing(instrument, field, f"the closes do not reach back to {day}")

    @cached_property
    def _first_close(self) -> dt.date | None:
        return next((closes.date for closes in self.facts.oldest_first(Closes)), None)

    def _check_age(self, what: str, date: dt.date) -> None:
        if (self.day - date).days > self._rules.max_age_days:
            raise Refused(
                f"the newest {what} on or before {self.day} is of {date}, older than the "
                f"{self._rules.max_age_days} days that the methodology allows; import newer data"
            )

    def _missing(self, instrument: str, field: str, because: str = "") -> Incomplete:
        cause = f", and {because} to compute it from" if because else ""
        return Incomplete(
            f"{instrument} has no {field} for {self.day}{cause}; give it in the reference data"
        )
