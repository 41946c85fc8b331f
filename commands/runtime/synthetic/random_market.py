"""An invented market, as the tables of a folder."""

import datetime as dt
import random
from dataclasses import dataclass
from decimal import Decimal

from commands.runtime.synthetic.data_requirements import DataRequirements, is_built_in_field
from commands.runtime.write.calendar_packages import spans_from_packages
from domain.market.calendars import SATURDAY, Calendar
from domain.market.currencies import major_unit
from domain.values import ONE_DAY, days_after
from projections.outputs.tabular import TableRows
from projections.review.unused_inputs.selection_data import INVENTED

TAX = Decimal("0.15")
"""The withholding tax on the dividends of a country for which the methodology has no rate."""

_PER_EURO = {"USD": 1.15, "JPY": 130.0, "GBP": 0.85, "CHF": 1.05}
_UNITS_PER_DOLLAR = {"JPY": 110, "GBX": 75}
_TERMS = ("amount", "new", "old", "price", "other", "tax")
# The probability of each action, for each stock and trading day.
_PROBABILITIES = {
    **{"dividend": 1 / 90, "special-dividend": 1 / 3000, "split": 1 / 2000, "rights": 1 / 4000},
    **{"stock-dividend": 1 / 4000, "spin-off": 1 / 8000, "buyback": 1 / 6000, "halt": 1 / 6000},
    **{"merger": 1 / 15000, "takeover": 1 / 15000, "delisting": 1 / 20000, "insolvency": 1 / 30000},
}
_ACTION_PROBABILITY = sum(_PROBABILITIES.values())


@dataclass(eq=False)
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
    is_taken_over: bool = False


class RandomMarket:
    def __init__(
        self,
        requirements: DataRequirements,
        seed: int,
        years: int,
        names: int | None,
        is_simplified: bool,
    ):
        """Set up a market. In a simplified one, no stock enters or leaves, and all pass screens."""
        self.requirements, self.is_simplified = requirements, is_simplified
        self.rng = random.Random(seed)
        rules, groups = requirements.rules, requirements.groups
        self.start = rules.start_date
        self.first = self.start - requirements.days_of_history * ONE_DAY
        self.last = self.start + round(365.25 * years) * ONE_DAY
        exchanges = requirements.exchanges[: 1 if is_simplified else None]
        self.calendars = {
            mic: Calendar(mic, spans_from_packages(mic, self.first, self.last), ())
            for mic in exchanges
        }
        listed = requirements.listed_companies
        count = names or (requirements.most_members if is_simplified else None)
        if rules.listed and rules.listed.universe:
            count = len(listed)
        invented = (count or requirements.enough_names) - len(listed)
        self.stocks: list[_Stock] = []
        for n, name in enumerate([*listed, *(f"INV{n:04}" for n in range(invented))]):
            exchange, group = self.rng.choice(exchanges), groups[n % len(groups)]
            self.stocks.append(self._new_stock(name, listed.get(name), exchange, group))
        used = [variant.currency for variant in rules.variants]
        used += [each.currency for each in requirements.selections]
        used += [major_unit(requirements.currency(mic))[0] for mic in exchanges]
        self.rates = {currency: 1.0 for currency in used if currency} | _PER_EURO
        self.rates.pop("EUR", None)
        self.tables: dict[str, TableRows] = {
            "prices": [("date", "instrument", "close", "volume")],
            "fx": [("date", "base", "quote", "rate")],
            "actions": [("ex_date", "instrument", "kind", *_TERMS)],
        }

    def run(self) -> dict[str, TableRows]:
        requirements, reviewed = self.requirements, dt.date.min
        if requirements.versions[0].selection is None:
            self.tables["members"] = self._first_members()
        reviews_from = dt.date.max
        if requirements.has_reference:
            reviews_from = self.start - requirements.lead_days * ONE_DAY
        for day in days_after(self.first - ONE_DAY, self.last):
            if day.weekday() < SATURDAY:
                self._trade(day)
            if day >= reviews_from and (day - reviewed).days >= requirements.max_age_days:
                reviewed = day
                self._add_reference(day)
        instruments: TableRows = [("instrument", "name", "currency", "country", "exchange")]
        for stock in self.stocks:
            mic = stock.exchange
            currency, country = requirements.currency(mic), requirements.country(mic)
            instruments.append((stock.id, stock.name, currency, country, mic))
        tables = {"instruments": instruments, **self.tables}
        return {name: rows for name, rows in tables.items() if len(rows) > 1}

    def _first_members(self) -> TableRows:
        rules = self.requirements.versions[0]
        members = self.stocks[: self.requirements.most_members]
        if not rules.weighting.one_share_each and not all(map(rules.start_level_of, rules.baskets)):
            counts = ((self.start, stock.id, round(stock.shares)) for stock in members)
            return [("date", "instrument", "shares"), *counts]
        if ranks := rules.weighting.method.weights_by_rank():
            weights = ((self.start, s.id, w) for s, w in zip(members, ranks, strict=False))
            return [("date", "instrument", "weight"), *weights]
        return [("date", "instrument"), *((self.start, stock.id) for stock in members)]

    def _new_stock(self, stock_id: str, name: str | None, exchange: str, group: str) -> _Stock:
        dollars = self.rng.uniform(20, 200)
        price = dollars * _UNITS_PER_DOLLAR.get(self.requirements.currency(exchange), 1)
        shares = 10 ** self.rng.uniform(8.8, 11) / dollars
        name = name or f"Invented {stock_id}"
        return _Stock(stock_id, name, exchange, group, price, shares, self.rng.uniform(0, 100))

    def _trade(self, day: dt.date) -> None:
        rng, market = self.rng, self.rng.gauss(0.0004, 0.007)
        for currency in self.rates:
            self.rates[currency] *= 1 + rng.gauss(0, 0.004)
            self.tables["fx"].append((day, "EUR", currency, _decimal(self.rates[currency], 4)))
        is_open = {mic: not each.is_known_closed(day) for mic, each in self.calendars.items()}
        for stock in list(self.stocks):
            if is_open[stock.exchange] and stock.trades_from <= day <= stock.trades_until:
                if day > self.first + 10 * ONE_DAY and rng.random() < _ACTION_PROBABILITY:
                    (kind,) = rng.choices(list(_PROBABILITIES), list(_PROBABILITIES.values()))
                    self._apply_action(day, stock, kind)
                stock.price = max(stock.price * (1 + market + rng.gauss(0, 0.014)), 0.5)
                volume = round(stock.shares * rng.uniform(0.002, 0.01))
                if stock.trades_from <= day:  # Unless it has just been halted.
                    self.tables["prices"].append((day, stock.id, _decimal(stock.price), volume))

    def _apply_action(self, day: dt.date, stock: _Stock, kind: str) -> None:
        terms: dict[str, object] = {}
        requirements = self.requirements
        if stock.is_taken_over or (kind == "buyback" and not requirements.adjusts_for_buybacks):
            return  # The rules might skip the action, with a warning.
        if kind in ("dividend", "special-dividend"):
            paid = stock.price * self.rng.uniform(0.003, 0.012 if kind == "dividend" else 0.08)
            tax = TAX if requirements.lacks_tax(requirements.country(stock.exchange)) else None
            terms, stock.price = {"amount": _decimal(paid, 4), "tax": tax}, stock.price - paid
        elif kind in ("split", "stock-dividend"):
            new, old, factor = (2, 1, 2.0) if kind == "split" else (1, 20, 1.05)
            if stock.price < factor:
                return  # It would fall through the lowest price.
            terms = {"new": new, "old": old}
            stock.price, stock.shares = stock.price / factor, stock.shares * factor
        elif kind in ("rights", "buyback"):
            offer, after = (0.7, 0.94) if kind == "rights" else (1.03, 0.99)
            terms = {"new": 1, "old": 4, "price": _decimal(stock.price * offer)}
            stock.price *= after
        elif day <= self.start or self.is_simplified:
            return  # No stock enters or leaves before the start.
        elif kind == "spin-off":
            child = self._new_stock(f"INV{len(self.stocks):04}S", None, stock.exchange, stock.group)
            child.price, child.trades_from = stock.price / 2, day + ONE_DAY
            stock.price -= child.price / 4
            self.stocks.append(child)
            self.tables["prices"].append((day, child.id, _decimal(child.price), 0))
            terms = {"new": 1, "old": 4, "price": _decimal(child.price), "other": child.id}
        elif kind == "halt":
            stock.trades_from = day + 14 * ONE_DAY
            self._add_action(stock.trades_from, stock, "resume", {})
        elif kind == "takeover":
            stock.is_taken_over = True
        else:
            stock.trades_until = day
        self._add_action(day, stock, kind, terms)

    def _add_action(self, day: dt.date, stock: _Stock, kind: str, terms: dict[str, object]) -> None:
        self.tables["actions"].append((day, stock.id, kind, *map(terms.get, _TERMS)))

    def _add_reference(self, day: dt.date) -> None:
        requirements = self.requirements
        trading = [stock for stock in self.stocks if day <= stock.trades_until]
        for stock in trading:
            stock.score = abs(stock.score + self.rng.gauss(0, 12))
        most = requirements.most_members or requirements.selection.max_count
        best = set(sorted(trading, key=lambda stock: -stock.score)[: most or 20])
        for stock in trading[: most if self.is_simplified else None]:
            row = {"date": day, "instrument": stock.id} | self._reference_row(stock, stock in best)
            self.tables.setdefault("reference", [list(row)]).append(list(row.values()))
        by_name = {each.signal.name: each.signal for each in requirements.selections if each.signal}
        for signal in by_name.values():
            step = self.rng.choice([-1, 0, 0, 1])
            # Nobody could enter the first composition below it.
            value = signal.min + (abs(step) if day <= self.start or self.is_simplified else step)
            signals = self.tables.setdefault("signals", [("date", "name", "value")])
            signals.append((day, signal.name, value))

    def _reference_row(self, stock: _Stock, is_among_best: bool) -> dict[str, object]:
        """Return reference data. The first five fields are always there, for a what-if to use."""
        requirements = self.requirements
        fields: dict[str, object] = {
            "group": stock.group,
            "shares_outstanding": round(stock.shares),
            "free_float": _decimal(self.rng.uniform(0.08, 1)),
            "score": _decimal(stock.score),
            "picked": is_among_best,
        }
        usual = set(fields)
        for screen in requirements.screens:
            field = screen.field
            has_value = field in usual or is_built_in_field(field)
            if screen.flag is not None:
                fields[field] = screen.flag and (is_among_best or self.is_simplified)
            elif screen.one_of is not None:
                if not has_value:
                    fields[field] = self.rng.choice(requirements.allowed(field) or ["other"])
            elif self.is_simplified or not has_value:
                fields[field] = self._random_within_bounds(field)
        for field in requirements.reference_fields:
            fields.setdefault(field, fields["score"])
        return fields | {INVENTED: True}

    def _random_within_bounds(self, field: str) -> Decimal:
        least, most = self.requirements.bounds(field)
        is_fraction = field == "free_float"
        if most is None:
            most = Decimal(1) if is_fraction else (least or 0) + 2 * abs(least or Decimal(1))
        if least is None:
            least = most - abs(most or Decimal(1)) / 2
        return least + (most - least) * self.rng.randint(1, 100) / 100


def _decimal(number: float, places: int = 2) -> Decimal:
    return Decimal(f"{number:.{places}f}")
