"""What is known of each instrument on a selection day: as given, or else from the ledger."""

import datetime as dt
import re
from collections.abc import Callable, Container, Iterable
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

from domain.diagnostics import Diagnostic, note
from domain.errors import Incomplete, Refused
from domain.exact import ONE, ZERO, Rational
from domain.factbook import Factbook
from domain.market.actions import Action, RightsIssue, SpinOff, Split
from domain.market.calendars import COUNTRY_OF_EXCHANGE
from domain.market.instruments import Reference
from domain.market.quotes import SIGNED_NUMBER, Signals
from domain.rules.methodology import Methodology
from domain.rules.schedule import months_before
from domain.rules.selection import InsufficientHistory
from domain.rules.selection_rules import SelectionRules
from domain.values import ONE_DAY
from projections.calculation.compatibility import CURRENT_FLAGS, CompatibilityFlags
from projections.calculation.market.price_history import Lookback, PriceHistory
from projections.calculation.market.prices import Prices

_MONTHS = re.compile(r"_([1-9][0-9]?)m$")
INSTRUMENT_FIELDS = ("instrument", "currency", "country", "exchange", "listing_country", "isin")


class FieldValues:
    """The fields of every instrument on one day. No fact dated after that day is looked at."""

    def __init__(
        self,
        facts: Factbook,
        rules: Methodology,
        day: dt.date,
        flags: CompatibilityFlags = CURRENT_FLAGS,
    ) -> None:
        self.follows_all_actions = flags.fields_follow_all_actions
        self.facts, self.day, self._currency = facts, day, rules.screening_currency
        self._rules = rules.selection or SelectionRules()
        self._numbers: dict[tuple[str, str], Rational] = {}
        self.history = PriceHistory(facts, day, self._rules.half_days is not False)

    @cached_property
    def reference(self) -> dict[str, Reference]:
        """The rows of the newest reference date, by instrument."""
        rows = self.facts.newest_first(Reference, self.day)
        newest = next(rows, None)
        if newest is None:
            return {}
        self._check_age(newest.date)
        same_day = takewhile(lambda row: row.date == newest.date, rows)
        return {row.instrument: row for row in (newest, *same_day)}

    def signal(self, name: str) -> Rational:
        for signals in self.facts.newest_first(Signals, self.day):
            if value := signals.cells().get(name):
                self._check_age(signals.date, name)
                return Rational(value)
        raise Incomplete.of("missing-signal", name, self.day)

    def flag(self, instrument: str, field: str) -> bool:
        given = (self.given(instrument, field) or "false").lower()
        if given not in ("true", "false", "1", "0"):
            raise Refused.of("field-not-a-flag", instrument, field=field, given=given)
        return given in ("true", "1")

    def text(self, instrument: str, field: str) -> str:
        attributes = self.facts.register.on(instrument, self.day)
        text = self.given(instrument, field)
        if text is None and field in INSTRUMENT_FIELDS:
            text = getattr(attributes, field)
        if text is None and field == "listing_country":
            text = COUNTRY_OF_EXCHANGE.get(attributes.exchange or "")
        if text is None:
            raise self.missing(instrument, field)
        return text

    def number(self, instrument: str, field: str) -> Rational:
        if (instrument, field) not in self._numbers:
            self._numbers[instrument, field] = self._find_number(instrument, field)
        return self._numbers[instrument, field]

    def _find_number(self, instrument: str, field: str) -> Rational:
        if (given := self.given(instrument, field)) is not None:
            if not re.fullmatch(SIGNED_NUMBER, given):
                raise Refused.of("field-not-a-number", instrument, field=field, given=given)
            return Rational(given) * self._conversion_rate(instrument, field)
        if computed := computed_field(field):
            return computed.compute(self, instrument, field)
        raise self.missing(instrument, field)

    def _conversion_rate(self, instrument: str, field: str) -> Rational:
        """Return the rate into the selection's currency, if the reference data states another."""
        unit = (self.reference[instrument].currencies or {}).get(field)
        try:
            return self.history.rates.factor(unit, self._currency) if unit else ONE
        except Incomplete as error:
            raise Incomplete.of(
                "missing-rate-for-field", instrument, self.day, cause=error, field=field, unit=unit
            ) from None

    def given(self, instrument: str, field: str) -> str | None:
        row = self.reference.get(instrument)
        return row.fields.get(field) if row else None

    @cached_property
    def share_growth(self) -> dict[str, Rational]:
        """How many shares one has become since the reference date, where that is not one."""
        since = next(iter(self.reference.values())).date + ONE_DAY
        taken_up = self.history.look_back(0).rights_taken_up if self.follows_all_actions else []
        made = [
            action
            for action in self.facts.all(Action, since, self.day)
            if isinstance(action, Split) or (type(action) is RightsIssue and action in taken_up)
        ]
        growth: dict[str, Rational] = {}
        for action in made:
            if isinstance(action, Split):
                factor = action.factor_among(a for a in made if a.ex_date == action.ex_date)
            else:
                factor = 1 + action.new_per_old
            growth[action.instrument] = growth.get(action.instrument, ONE) * factor
        return growth

    def converted_close(self, instrument: str, prices: Prices) -> Rational:
        return prices.quoted(instrument) * prices.factor(instrument, self._currency)

    def _check_age(self, date: dt.date, signal: str | None = None) -> None:
        most = self._rules.max_age_days
        if (self.day - date).days > most:
            raise Refused.of("data-too-old", signal, self.day, newest=date, max_age_days=most)

    def missing(self, instrument: str, field: str, cause: Diagnostic | None = None) -> Incomplete:
        return Incomplete.of("missing-field", instrument, self.day, field=field, cause=cause)

    def check_closes_reach(self, instrument: str, field: str, day: dt.date) -> None:
        """Refuse a history that starts too late for everyone: that is a gap, not a young stock."""
        if self.history.first_close is None or self.history.first_close > day:
            raise self.missing(instrument, field, note("closes-begin-too-late", day=day))
        prices = self.history.look_back(months_of(field)).prices[self.day]
        if not prices.last_close_date(instrument):
            raise self.missing(instrument, field, note("no-closes-at-all"))


def _close(values: FieldValues, instrument: str, field: str) -> Rational:
    return values.converted_close(instrument, values.history.look_back(0).prices[values.day])


def _market_cap(values: FieldValues, instrument: str, field: str) -> Rational:
    if values.given(instrument, "shares_outstanding") is None:
        raise Incomplete.of("missing-market-cap", instrument, values.day)
    shares = values.number(instrument, "shares_outstanding")
    shares *= values.share_growth.get(instrument, ONE)
    return shares * values.number(instrument, "close")


def _free_float_market_cap(values: FieldValues, instrument: str, field: str) -> Rational:
    return values.number(instrument, "market_cap") * values.number(instrument, "free_float")


def _average_traded_value(values: FieldValues, instrument: str, field: str) -> Rational:
    """Average over the exchange's trading days, or without an exchange over the stock's own."""
    months, total, days = months_of(field), ZERO, 0
    exchange = values.facts.register.on(instrument, values.day).exchange
    values.check_closes_reach(instrument, field, months_before(values.day, months) + 7 * ONE_DAY)
    for prices, is_trading_day in values.history.window(exchange, months):
        if prices.last_close_date(instrument) == (day := prices.day):
            volume = values.history.volumes_on(day).get(instrument)
            if volume is None:
                raise values.missing(instrument, field, note("no-volume", day=day))
            total += Rational(volume) * values.converted_close(instrument, prices)
            days += 1
        elif is_trading_day:
            days += 1
    return total / days if days else ZERO


def _total_return(values: FieldValues, instrument: str, field: str) -> Rational:
    """Return the stock's return in its own currency, with every distribution reinvested gross."""
    start = months_before(values.day, months_of(field))
    lookback = values.history.look_back(months_of(field))
    values.check_closes_reach(instrument, field, start)
    then, now = lookback.prices[start], lookback.prices[values.day]
    if then.last_close_date(instrument) is None:
        raise InsufficientHistory.of("insufficient-history", None, start, field=field)
    adjusted = ONE
    for day, ratio in lookback.adjustments.get(instrument, ()):
        if day > start:
            if isinstance(ratio, Refused):
                raise ratio
            adjusted *= ratio
    for place, spin_off in lookback.unpriced_spin_offs.get(instrument, ()):
        if spin_off.ex_date > start and values.follows_all_actions:
            if (kept := _part_kept_at_first_close(lookback, place, spin_off)) is None:
                cause = note("spin-off-not-valued", action=spin_off, child=spin_off.other)
                raise values.missing(instrument, field, cause)
            adjusted *= kept
    first = now.in_quote_unit(then.quoted(instrument), then.currencies[instrument], instrument)
    return now.quoted(instrument) / (first * adjusted) - 1


def _part_kept_at_first_close(lookback: Lookback, place: int, spin_off: SpinOff) -> Rational | None:
    """Return the parent's part of what its holders have once the child has closed, if it has."""
    parent, child = spin_off.instrument, spin_off.other
    later = (prices for day, prices in lookback.prices.items() if day >= spin_off.ex_date)
    if (prices := next((each for each in later if each.is_quoted(child)), None)) is None:
        return None
    own = prices.quoted(parent)
    for day, ratio in lookback.adjustments[parent][place:]:
        if day <= prices.day and not isinstance(ratio, Refused):
            own /= ratio
    given = prices.quoted(child) * spin_off.new_per_old
    return own / (own + prices.in_quote_unit(given, prices.currencies[child], parent))


class ComputedField(NamedTuple):
    """A field that the ledger works out where the reference data does not give it."""

    compute: Callable[[FieldValues, str, str], Rational]
    """A function of the day's values, the instrument, and the field's full name."""
    inputs: tuple[str, ...] = ()
    """The other fields that it reads."""
    reads_volumes: bool = False
    converts_prices: bool = False
    """Whether it takes closes in the selection's currency."""


COMPUTED_FIELDS = {
    "close": ComputedField(_close, converts_prices=True),
    "market_cap": ComputedField(_market_cap, ("shares_outstanding", "close")),
    "free_float_market_cap": ComputedField(_free_float_market_cap, ("market_cap", "free_float")),
    "adtv_{months}m": ComputedField(
        _average_traded_value, reads_volumes=True, converts_prices=True
    ),
    "total_return_{months}m": ComputedField(_total_return),
}


def computed_field(name: str) -> ComputedField | None:
    return COMPUTED_FIELDS.get(_MONTHS.sub("_{months}m", name))


def months_of(name: str) -> int:
    """Return how many months a computed field looks back, such as 6 for `adtv_6m`."""
    found = _MONTHS.search(name)
    return int(found[1]) if found and computed_field(name) else 0


def fields_with_inputs(names: Iterable[str], given: Container[str] = ()) -> set[str]:
    """Return the fields, and all that is read to compute those of them that are not given."""
    needed = set(names)
    for name in list(needed):
        if name not in given and (computed := computed_field(name)):
            needed |= fields_with_inputs(computed.inputs, given)
    return needed


def computed_fields_read(rules: Methodology) -> list[ComputedField]:
    return list(filter(None, map(computed_field, fields_with_inputs(rules.required_fields()))))
