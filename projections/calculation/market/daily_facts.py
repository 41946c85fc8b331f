"""The dated facts, arranged for a walk through the days."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from domain.factbook import Factbook, Recorded
from domain.market.actions import Action
from domain.market.instruments import Instrument
from domain.market.quotes import Closes, DeterminedPrices, Rates, Sheet, unpack_names
from domain.rules.compositions import Composition
from domain.values import ONE_DAY, days_after, month_end
from projections.calculation.market.exact_vectors import rounded_units
from projections.calculation.market.prices import Prices


class PriceVector(NamedTuple):
    columns: NDArray[np.intp]
    units: NDArray[Any]


class Month(NamedTuple):
    closes: dict[dt.date, PriceVector]
    determined: dict[dt.date, PriceVector]
    rates: dict[dt.date, Rates]
    actions: dict[dt.date, list[Recorded[Action]]]
    compositions: dict[dt.date, Recorded[Composition]]
    selection_dates: set[dt.date]


class DailyFacts:
    def __init__(self, facts: Factbook, first: dt.date = dt.date.min) -> None:
        """Leave out the facts that are dated before `first`."""
        self.facts, self._first = facts, first
        self._scale, self.fixes_shares = facts.layout.price_places, facts.layout.fixes_shares
        self._names = {name: column for column, name in enumerate(facts.register.attributes)}
        self._columns: dict[str, NDArray[np.intp]] = {}
        self._months: dict[int, Month] = {}
        self.new_attributes: dict[dt.date, list[Instrument]] = defaultdict(list)
        for entries in facts.register.attributes.values():
            for entry in entries[1:]:
                self.new_attributes[entry.date or first].append(entry)
        self._change_days = {*self.new_attributes, *(since for since, _ in facts.versions)}

    def no_prices(self, day: dt.date) -> Prices:
        """Return empty prices, in the currencies of that day."""
        register = self.facts.register
        currencies = {name: register.on(name, day).currency for name in self._names}
        return Prices(currencies, self._scale)

    def month(self, day: dt.date) -> Month:
        key = 12 * day.year + day.month
        if key not in self._months:
            self._months.pop(key - 2, None)
            self._months[key] = self._read_month(day.replace(day=1))
        return self._months[key]

    def has_prices_on(self, day: dt.date) -> bool:
        month = self.month(day)
        return day in month.closes or day in month.determined

    def next_event(self, after: dt.date, last: dt.date) -> dt.date:
        """Return the first date that brings more than quotes, or else the one after `last`."""
        facts = self.facts
        for day in days_after(after, last):
            month = self.month(day)
            if day in month.actions or day in month.compositions or day in self._change_days:
                return day
            if facts.disruption_on(day) or (self.fixes_shares and day in month.selection_dates):
                return day
        return last + ONE_DAY

    def _read_month(self, month: dt.date) -> Month:
        facts, span = self.facts, (max(self._first, month), month_end(month))
        actions = defaultdict(list)
        for recorded in facts.recorded(Action, *span):
            actions[recorded.fact.ex_date].append(recorded)
        return Month(
            self._price_vectors(facts.all(Closes, *span)),
            self._price_vectors(facts.all(DeterminedPrices, *span)),
            {rates.date: rates for rates in facts.all(Rates, *span)},
            actions,
            {recorded.fact.date: recorded for recorded in facts.recorded(Composition, *span)},
            facts.selection_dates(month),
        )

    def _price_vectors(self, sheets: Sequence[Sheet]) -> dict[dt.date, PriceVector]:
        vectors = {}
        for places, run in groupby(sheets, lambda s: self.facts.rules(s.date).rounding.price):
            group = list(run)
            all_units = rounded_units([sheet.values for sheet in group], places, self._scale)
            for sheet, units in zip(group, all_units, strict=True):
                vectors[sheet.date] = PriceVector(self._columns_of(sheet.names), units)
        return vectors

    def _columns_of(self, names: str) -> NDArray[np.intp]:
        if names not in self._columns:
            if len(self._columns) > 256:
                self._columns.clear()
            self._columns[names] = np.array([self._names[n] for n in unpack_names(names)], np.intp)
        return self._columns[names]
