"""An invented market that fits a methodology, so that any rule book can be tried at once."""

import datetime as dt
import os
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from commands.readers.methodology_file import methodology_bytes, read_definition
from commands.runtime.arguments import File
from commands.runtime.calendars import published_span
from commands.runtime.rows import Rows
from domain.errors import Refused
from domain.market.calendars import SATURDAY, Calendar
from domain.market.exchanges import COUNTRY_OF_EXCHANGE
from domain.rules.determinations import Amendment
from domain.rules.methodology import Methodology, methodology_versions
from domain.rules.selection_rules import SelectionRules
from domain.values import ONE_DAY, days_after
from eventstore.files import write_whole
from projections.outputs.tabular import Table, csv_text

DAYS_BEFORE_THE_START = 420
"""Selection looks back a year."""

_QUOTED_IN = {"XNYS": "USD", "XNAS": "USD", "XETR": "EUR", "XTKS": "JPY", "XLON": "GBX"}
_PER_EURO = {"USD": 1.15, "JPY": 130.0, "GBP": 0.85, "CHF": 1.05}
_UNITS_PER_DOLLAR = {"USD": 1, "EUR": 1, "JPY": 110, "GBX": 75}
_ACTION_COLUMNS = ("ex_date", "instrument", "kind", "amount", "new", "old", "price", "other")
_REFERENCE_COLUMNS = "date instrument group shares_outstanding free_float score picked".split()
# For each stock and trading day.
_CHANCES = {
    **{"dividend": 1 / 90, "special-dividend": 1 / 3000, "split": 1 / 2000, "rights": 1 / 4000},
    **{"stock-dividend": 1 / 4000, "spin-off": 1 / 8000, "buyback": 1 / 6000, "halt": 1 / 6000},
    **{"merger": 1 / 15000, "takeover": 1 / 15000, "delisting": 1 / 20000, "insolvency": 1 / 30000},
}


@dataclass
class _Stock:
    id: str
    name: str
    exchange: str
    group: str
    price: float
    shares: float
    score: float
    trades_from: dt.date = dt.date.min
    trades_until: dt.date = dt.date.max


def generate(
    methodology: File, folder: File, *, seed: int = 1, years: int = 3, names: int | None = None
) -> Rows:
    """Write a folder for `load`: the methodology, and invented data that its rules can run on."""
    definition = read_definition(os.fspath(methodology))
    amendments = [
        entry.change for entry in definition.entries if isinstance(entry.change, Amendment)
    ]
    newest = methodology_versions(definition.methodology, amendments)[-1][1]
    if Path(folder).is_dir() and any(Path(folder).iterdir()):
        raise Refused(f"{os.fspath(folder)} is not empty; name a new folder")
    tables = _Market(newest, random.Random(seed), years, names).run()
    write_whole(Path(folder, "index.toml"), [methodology_bytes(os.fspath(methodology)).data])
    for name, rows in tables.items():
        write_whole(Path(folder, f"{name}.csv"), [csv_text(rows).encode()])
    written = ((str(Path(folder, f"{name}.csv")), len(rows) - 1) for name, rows in tables.items())
    return Rows(("file", "rows"), written, ["every price, rate, action and score here is invented"])


class _Market:
    def __init__(
        self, rules: Methodology, dice: random.Random, years: int, names: int | None
    ) -> None:
        self.rules, self.dice, self.selection = rules, dice, rules.selection or SelectionRules()
        self.first = rules.start_date - DAYS_BEFORE_THE_START * ONE_DAY
        self.last = rules.start_date + round(365.25 * years) * ONE_DAY
        exchanges = [mic for mic in _QUOTED_IN if self._admits(mic)] or ["XNYS"]
        self.calendars = {
            mic: Calendar(mic, filter(None, [published_span(mic, self.first, self.last)]), ())
            for mic in exchanges
        }
        groups = self._allowed("group") or list(rules.weighting.segments or ["all"])
        listed = rules.listed.composition | rules.listed.universe if rules.listed else {}
        enough = max(45, 3 * (self.selection.top or 0), 2 * (self.selection.min_count or 0))
        count = len(listed) if rules.listed and rules.listed.universe else names or enough
        ids = [*listed, *(f"INV{n:04}" for n in range(count - len(listed)))]
        self.stocks = [
            self._stock(name, listed.get(name), dice.choice(exchanges), groups[n % len(groups)])
            for n, name in enumerate(ids)
        ]
        self.rates = {v.currency: 1.0 for v in rules.variants if v.currency} | _PER_EURO
        self.rates.pop("EUR", None)
        self.tables: dict[str, Table] = {
            "prices": [("date", "instrument", "close", "volume")],
            "fx": [("date", "base", "quote", "rate")],
            "actions": [_ACTION_COLUMNS],
        }

    def run(self) -> dict[str, Table]:
        reviewed = dt.date.min
        for day in days_after(self.first - ONE_DAY, self.last):
            if day.weekday() < SATURDAY:
                self._trade(day)
            is_needed = self.rules.selection and day >= self.rules.start_date - 60 * ONE_DAY
            if is_needed and (day - reviewed).days >= self.selection.max_age_days:
                reviewed = day
                self._review(day)
        if self.rules.selection is None:
            founders = (stock for stock in self.stocks if stock.trades_from < self.rules.start_date)
            self.tables["members"] = [
                ("date", "instrument"),
                *((self.rules.start_date, s.id) for s in founders),
            ]
        header = ("instrument", "name", "currency", "country", "exchange")
        instruments: Table = [
            (s.id, s.name, _QUOTED_IN[s.exchange], COUNTRY_OF_EXCHANGE[s.exchange], s.exchange)
            for s in self.stocks
        ]
        return {"instruments": [header, *instruments], **self.tables}

    def _allowed(self, field: str) -> list[str]:
        screens = self.selection.screens.values()
        return [
            value for screen in screens if screen.field == field for value in screen.one_of or ()
        ]

    def _admits(self, mic: str) -> bool:
        attributes = {"exchange": mic, "listing_country": COUNTRY_OF_EXCHANGE[mic]}
        return all(own in (self._allowed(field) or [own]) for field, own in attributes.items())

    def _stock(self, stock_id: str, name: str | None, exchange: str, group: str) -> _Stock:
        dollars = self.dice.uniform(20, 200)
        price = dollars * _UNITS_PER_DOLLAR[_QUOTED_IN[exchange]]
        shares = 10 ** self.dice.uniform(8.8, 11) / dollars
        name = name or f"Invented {stock_id}"
        return _Stock(stock_id, name, exchange, group, price, shares, self.dice.uniform(0, 100))

    def _trade(self, day: dt.date) -> None:
        dice, market = self.dice, self.dice.gauss(0.0004, 0.007)
        for currency in self.rates:
            self.rates[currency] *= 1 + dice.gauss(0, 0.004)
            self.tables["fx"].append((day, "EUR", currency, _decimal(self.rates[currency], 4)))
        is_open = {mic: not calendar.is_known_shut(day) for mic, calendar in self.calendars.items()}
        for stock in list(self.stocks):
            if is_open[stock.exchange] and stock.trades_from <= day <= stock.trades_until:
                if day > self.first + 10 * ONE_DAY and dice.random() < sum(_CHANCES.values()):
                    (kind,) = dice.choices(list(_CHANCES), list(_CHANCES.values()))
                    self._act(day, stock, kind)
                stock.price = max(stock.price * (1 + market + dice.gauss(0, 0.014)), 0.5)
                volume = round(stock.shares * dice.uniform(0.002, 0.01))
                self.tables["prices"].append((day, stock.id, _decimal(stock.price), volume))

    def _act(self, day: dt.date, stock: _Stock, kind: str) -> None:
        terms: dict[str, object] = {}
        if kind in ("dividend", "special-dividend"):
            paid = stock.price * self.dice.uniform(0.003, 0.012 if kind == "dividend" else 0.08)
            terms, stock.price = {"amount": _decimal(paid, 4)}, stock.price - paid
        elif kind in ("split", "stock-dividend"):
            new, old, factor = (2, 1, 2.0) if kind == "split" else (1, 20, 1.05)
            terms = {"new": new, "old": old}
            stock.price, stock.shares = stock.price / factor, stock.shares * factor
        elif kind in ("rights", "buyback"):
            offer, after = (0.7, 0.94) if kind == "rights" else (1.03, 0.99)
            terms = {"new": 1, "old": 4, "price": _decimal(stock.price * offer)}
            stock.price *= after
        elif day <= self.rules.start_date:
            return  # Who is there at the start stays until then.
        elif kind == "spin-off":
            child = self._stock(f"INV{len(self.stocks):04}S", None, stock.exchange, stock.group)
            child.price, child.trades_from = stock.price / 2, day + ONE_DAY
            stock.price -= child.price / 4
            self.stocks.append(child)
            self.tables["prices"].append((day, child.id, _decimal(child.price), 0))
            terms = {"new": 1, "old": 4, "price": _decimal(child.price), "other": child.id}
        elif kind == "halt":
            stock.trades_from = day + 14 * ONE_DAY
            self._add_action(stock.trades_from, stock, "resume", {})
        elif kind != "takeover":
            stock.trades_until = day
        self._add_action(day, stock, kind, terms)

    def _add_action(self, day: dt.date, stock: _Stock, kind: str, terms: dict[str, object]) -> None:
        self.tables["actions"].append((day, stock.id, kind, *map(terms.get, _ACTION_COLUMNS[3:])))

    def _review(self, day: dt.date) -> None:
        self.tables.setdefault("reference", [_REFERENCE_COLUMNS]).extend(self._reference_rows(day))
        if signal := self.selection.signal:
            value = signal.min + self.dice.choice([-1, 0, 0, 1])
            self.tables.setdefault("signals", [("date", "name", "value")]).append(
                (day, signal.name, value)
            )

    def _reference_rows(self, day: dt.date) -> Iterator[Sequence[object]]:
        trading = [stock for stock in self.stocks if day <= stock.trades_until]
        for stock in trading:
            stock.score = abs(stock.score + self.dice.gauss(0, 12))
        best = sorted(trading, key=lambda stock: -stock.score)[: self.selection.max_count or 20]
        for stock in trading:
            size = round(stock.shares), _decimal(self.dice.uniform(0.08, 1))
            yield day, stock.id, stock.group, *size, _decimal(stock.score), stock in best


def _decimal(number: float, places: int = 2) -> Decimal:
    return Decimal(f"{number:.{places}f}")
