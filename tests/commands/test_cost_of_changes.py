"""A change costs work only from the first day that it can affect."""

import datetime as dt
import shutil

import pytest

from domain import reach
from domain.rules.methodology import Methodology
from domain.values import LAST_DAY
from projections.calculation.market.market import Market
from tests.support.tampering import rewrite

DAYS = [d for n in range(250) if (d := dt.date(2024, 3, 4) + dt.timedelta(n)).weekday() < 5]
PERIODS, LENGTH = 6, 25
CHANGES = {
    "a name": "instrument instrument=A name=N{n} date={past}",
    "an undated name": "instrument instrument=A currency=EUR country=DE name=N{n} --replace",
    "an alias": "alias instrument=A alias=T{n}",
    "a new instrument": "instrument instrument=A{n} currency=EUR",
    "a country": "instrument instrument=A country={country} date={recent}",
    "an amendment": "amendment withholding.DE=0.{n}1 date={recent}",
    "a closure": "closure calendar=weekdays session=half date={recent}",
    "a disruption": "disruption date={recent} until={recent}",
}


def closes_of(period):
    days = DAYS[period * LENGTH :][:LENGTH]
    return "date,A,B\n" + "\n".join(
        f"{day},{100 + day.day / 10},{50 + day.day / 10}" for day in days
    )


def record(desk, change, period):
    last = (period + 1) * LENGTH - 1
    values = {
        "past": DAYS[period + 1],
        "recent": DAYS[last - 1],
        "country": ["FR", "DE"][period % 2],
    }
    desk.ok(f"record x {CHANGES[change].format(n=period, **values)} --reason 'it is so'")


def publish(desk, period):
    desk.give(closes_of(period)) if period else desk.load(closes_of(0))
    desk.ok(f"publish x --through {DAYS[(period + 1) * LENGTH - 1]}")


@pytest.fixture
def calculated(monkeypatch):
    """Return the list to which each day is added whenever it is calculated."""
    days, close = [], Market.close

    def watched(market, feed, day, *rest):
        days.extend([day] if day > DAYS[0] else [])
        return close(market, feed, day, *rest)

    monkeypatch.setattr(Market, "close", watched)
    return days


@pytest.mark.parametrize("change", CHANGES)
def test_no_command_calculates_the_whole_history_for_each_change(desk, calculated, change):
    only_describes = "{recent}" not in CHANGES[change]
    for period in range(PERIODS):
        publish(desk, period)
        desk.ok("read-models --out tables.db")
        calculated.clear()
        record(desk, change, period)
        desk.ok("read-models --out tables.db")
        if only_describes:
            assert calculated == []
        assert all(day >= DAYS[period * LENGTH] for day in calculated)
    calculated.clear()
    desk.ok("verify")
    assert max(map(calculated.count, calculated)) <= (1 if only_describes else 3)


def test_a_checkpoint_from_before_a_new_instrument_serves_once_it_is_held(desk, calculated):
    publish(desk, 0)
    publish(desk, 1)
    calculated.clear()
    record(desk, "a new instrument", 1)
    today = DAYS[2 * LENGTH]
    desk.give(f"date,A1,A,B\n{today},20,101,51")
    desk.give(f"date,instrument\n{today},A1\n{today},B")
    held = desk.rows(f"explain x {today}")
    assert set(calculated) <= set(DAYS[LENGTH:])
    shutil.rmtree("ledger.db.cache")
    assert desk.rows(f"explain x {today}") == held


def test_verify_works_out_each_version_of_the_rules_a_few_times(desk, monkeypatch):
    publish(desk, 0)
    for day in DAYS[LENGTH:][:20]:
        desk.ok(f"record x amendment withholding.DE=0.{day:%m%d} date={day}")
    amended, amend = [], Methodology.with_amendment
    monkeypatch.setattr(
        Methodology, "with_amendment", lambda *given: amended.append(given) or amend(*given)
    )
    desk.ok("verify")
    assert len(amended) <= 3 * 20


def test_verify_catches_a_level_that_was_wrong_only_between_two_changes(desk):
    publish(desk, 0)
    publish(desk, 1)
    for period in (0, 1):
        record(desk, "a closure", period)
    closure = f"closure calendar=weekdays date={DAYS[LENGTH - 2]}"
    desk.ok(f"record x {closure} cancel=true --replace --reason never")

    def edit(events):
        next(state for kind, state in events if kind == "closure")["data"]["session"] = "closed"

    rewrite(desk, edit)
    assert desk.fails("verify").has("published-level-differs", date=str(DAYS[LENGTH - 2]))


def test_verify_catches_a_moved_level_whatever_a_change_is_said_to_reach(desk, monkeypatch):
    publish(desk, 0)
    for change in ("a closure", "a disruption", "a name"):
        record(desk, change, 0)
    rewrite(desk, lambda events: events[-1][1]["data"].update(currency="USD", kept=None))
    monkeypatch.setattr(reach, "_first_day_of_instrument", lambda *_: LAST_DAY)
    assert desk.fails("verify").has("replay-failed")
