"""Planting wrong corporate actions in a real market, to see how many the checks catch."""

import math
from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

from domain.index import Index
from domain.market.actions import Action, parse_action
from domain.market.calendars import CalendarSpan
from domain.market.instruments import Instrument
from domain.market.quotes import Closes, Rates
from domain.rules.compositions import Composition
from projections.calculation.replay import Replay
from projections.review.checks.runner import check_members
from tests.support.messages import Messages

SMALLEST, LARGEST = 0.01, 0.5
DAYS_APART = 90


class Planted(NamedTuple):
    error: str
    size: float
    """The fraction by which the error misstates the stock's value."""
    is_caught: bool
    is_named: bool


def number(value):
    return Decimal(f"{value:.6g}")


def cash(amount, kind="dividend"):
    return {"kind": kind, "amount": number(amount)}


def shares(factor, kind="split"):
    """Return a split or a stock dividend. The latter's `new` counts only the added shares."""
    return {"kind": kind, "new": number(1000 * (factor - (kind != "split"))), "old": 1000}


def spin_off(value, new=1, old=1):
    return {"kind": "spin-off", "new": new, "old": old, "price": number(value * old / new)}


def errors(size, close, rng):
    """Return each error's check, the part of the close that truly remains, and its rows.

    Each record takes the theoretical price that far from the true one.
    """
    part, factor = size / (1 + size), 1 + size
    paid, root = close * part, math.sqrt(factor)
    half = close * size / (1 + 2 * size)  # Paid twice, it leaves 1/factor of what it should.
    times = rng.choice([10, 100])
    little = size / (times * factor - 1)
    much = size / (factor - 0.01)
    regular = close * 0.01
    special = (close - regular) * size / (1 + 2 * size)
    rights = {"kind": "rights", "new": 2, "old": 1, "price": number(close - 1.5 * paid)}
    event = rng.choice([cash(paid), cash(paid, "special-dividend"), spin_off(paid), rights])
    bonus = shares(factor, "stock-dividend")
    quarter = size / (4 * factor - 1)
    return {
        "it did not happen": ("already-adjusted", 1, [event]),
        "closes already adjusted": ("already-adjusted", 1, [rng.choice([bonus, shares(factor)])]),
        "ratio inverted": rng.choice(
            [
                ("inverted-ratio", 1 / root, [shares(1 / root)]),
                ("inverted-ratio", 1 - quarter, [spin_off(4 * quarter * close, 2, 1)]),
            ]
        ),
        "unit too large": ("wrong-unit", 1 - little, [cash(close * little * times)]),
        "unit too small": ("wrong-unit", 1 - much, [cash(close * much / 100)]),
        "with and without ref": ("repeated-action", 1 / factor, [bonus, bonus | {"ref": True}]),
        "split and stock dividend": ("repeated-action", 1 / factor, [bonus, shares(factor)]),
        "spin-off and dividend": (
            "repeated-action",
            1 - half / close,
            [spin_off(half), cash(half)],
        ),
        "a sum and its part": (
            "repeated-action",
            1 - (regular + special) / close,
            [cash(regular + special), cash(special, "special-dividend")],
        ),
    }


def plant(facts, rng):
    """Plant an error in each member about every four months, and yield how each fared."""
    sheets = {sheet.date: sheet.cells() for sheet in facts.all(Closes)}
    places = list(_places(facts, sheets, rng))
    scale, actions, wanted = defaultdict(lambda: 1.0), [], []
    real, by_day = defaultdict(list), defaultdict(list)
    for action in facts.all(Action):
        real[action.ex_date].append(action)
    for day, name, close in places:
        by_day[day].append((name, close))
    # From the end backwards: what an event truly takes off a price is added to the closes before.
    for day in sorted({*sheets, *real}, reverse=True):
        cells = sheets.get(day, {})
        cells.update({name: f"{float(close) * scale[name]:.6f}" for name, close in cells.items()})
        actions += (_scaled(action, scale[action.instrument]) for action in real[day])
        for name, close in by_day[day]:
            size = math.exp(rng.uniform(math.log(SMALLEST), math.log(LARGEST)))
            error, rng_state = rng.choice(list(errors(size, 1, rng))), rng.getstate()
            scale[name] /= errors(size, 1, rng)[error][1]
            rng.setstate(rng_state)
            check, _, rows = errors(size, close * scale[name], rng)[error]
            actions += (_action(facts, day, name, row) for row in rows)
            wanted.append((day, name, error, size, check))
    found = defaultdict(list)
    replay = Replay(_market(facts, sheets, actions))
    for warning in check_members(replay, facts.original.start_date, facts.newest_close):
        found[warning.date, warning.subject].append(warning)
    for day, name, error, size, check in wanted:
        warnings = Messages(found[day, name])
        yield Planted(error, size, bool(warnings), warnings.has((check, *_CAUSES[check])))


_CAUSES = {
    "already-adjusted": ["price-ignores-actions"],
    "inverted-ratio": ["ratio-looks-inverted"],
    "wrong-unit": ["amount-in-wrong-unit"],
    "repeated-action": ["action-given-twice", "action-partly-repeated"],
}
"""The causes that name each check's error, even within the warning of another check."""


def _places(facts, sheets, rng):
    """Yield the days on which a member closes, as on the day before, and has no real action."""
    taken = {(action.ex_date, action.instrument) for action in facts.all(Action)}
    wait = defaultdict(lambda: rng.randrange(DAYS_APART))
    before = {}
    for day in Replay(facts).days(facts.original.start_date, facts.newest_close, with_steps=False):
        cells = sheets.get(day.date, {})
        for name in next(iter(day.closing.values())).members:
            wait[name] -= 1
            is_free = (
                day.date,
                name,
            ) not in taken and name not in day.roster.unquoted_members
            if wait[name] < 0 and name in cells and name in before and is_free:
                wait[name] = rng.randrange(DAYS_APART // 2, 3 * DAYS_APART // 2)
                yield day.date, name, float(before[name])
        before = cells


def _scaled(action, scale):
    money = {key: getattr(action, key, None) for key in ("amount", "price")}
    return action.model_copy(update={k: number(float(v) * scale) for k, v in money.items() if v})


def _action(facts, day, name, row):
    row = row | {"ex_date": day, "instrument": name}
    if row["kind"] == "spin-off":
        row["other"] = f"child in {facts.register.on(name, day).currency}"
    return parse_action(row | ({"ref": str(day)} if "ref" in row else {}))


def _market(facts, sheets, actions):
    planted = Index("planted").facts
    planted.define(facts.original)
    units = {each.currency for each in facts.all(Instrument)}
    for fact in (
        *(
            each
            for kind in (Instrument, CalendarSpan, Composition, Rates)
            for each in facts.all(kind)
        ),
        *(Instrument(instrument=f"child in {unit}", currency=unit, country="US") for unit in units),
        *(Closes.from_cells(day, cells) for day, cells in sheets.items()),
        *actions,
    ):
        planted.apply(fact, 1)
    return planted
