"""An index in memory, for trials too many to go through files and a ledger."""

import datetime as dt

from domain.exact import to_decimal
from domain.fact_kinds import parse_change
from domain.index import Index
from domain.market.quotes import Closes, Rates
from domain.rules.methodology import Methodology
from domain.state.events import Creation, Stamp
from projections.calculation import CALCULATOR_VERSION
from projections.calculation.replay import Replay

MONDAY = dt.date(2024, 3, 4)
GROSS = {"id": "GTR", "currency": "EUR", "returns": "gross"}


def day(number):
    """Return the date that is `number` calendar days after the start."""
    return MONDAY + dt.timedelta(number)


def memory_index(rules, facts=()):
    index = Index("x")
    usual = {"id": "x", "name": "In Memory", "formula": "standard", "start_date": MONDAY}
    index.record(Creation(methodology=Methodology.of(usual | rules)), Stamp(""))
    return index.with_changes(facts)


def fact(kind, **fields):
    return parse_change({"kind": kind} | {k: v for k, v in fields.items() if v is not None})


def closes(date, prices):
    return Closes.from_cells(date, {name: str(price) for name, price in prices.items()})


def rate(date, pair, value):
    return Rates.from_cells(date, {pair: value})


def action_on(number, kind, instrument, **terms):
    return fact(kind, ex_date=day(number), instrument=instrument, **terms)


def small_index(later_closes, *facts, **rules):
    """Return an index of A at 100 and B at 50, with C at 20 outside. A closes every day."""
    usual = [
        *(fact("instrument", instrument=name, currency="EUR", country="DE") for name in "ABCD"),
        closes(MONDAY, {"A": 100, "B": 50, "C": 20}),
        *(closes(day(n), {"A": 100} | prices) for n, prices in enumerate(later_closes, 1)),
        fact("rebalance", date=MONDAY, members=["A", "B"]),
    ]
    return memory_index({"start_level": 100, "variants": [GROSS]} | rules, [*usual, *facts])


def levels(index, calculator=CALCULATOR_VERSION):
    """Return the levels after the start, as text."""
    replay = Replay(index.facts, calculator=calculator)
    return [str(each.level) for each in replay.calculate(index.facts.newest_close, day(1)).levels]


def on(index, number, calculator=CALCULATOR_VERSION):
    return next(Replay(index.facts, calculator=calculator).days(day(number), day(number)))


def held(index, number, calculator=CALCULATOR_VERSION):
    """Return the first variant's shares once that day is over."""
    portfolio = next(iter(on(index, number, calculator).adjusted.values()))
    return {each.instrument: to_decimal(each.shares, 20) for each in portfolio.positions()}
