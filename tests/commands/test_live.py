"""Intraday levels. The index holds 0.5 A and 1 B."""

import json

import pytest

from domain.diagnostics import note
from tests.support.desk import read_csv
from tests.support.messages import message
from tests.support.places import HARBOUR

HOURS = """
[intraday]
interval_seconds = 15
opens = 09:00:00
closes = 09:00:45
timezone = "Europe/Berlin"
"""


@pytest.fixture
def trading(desk):
    desk.load("date,A,B\n2024-03-04,100,50", HOURS)
    return desk


def printed(result):
    return [(row["time"][11:19], row["level"]) for row in json.loads(result.out)]


def test_levels_come_at_the_interval_within_the_hours_and_once_at_the_end(trading):
    ticks = """time,instrument,price
    2024-03-05T08:59:00,A,102
    2024-03-05T08:00:15Z,B,51
    2024-03-05T09:00:20,A,-1
    2024-03-05T09:00:21,Z,1
    2024-03-05T09:00:01,B,1
    2024-03-05T09:00:31,A,104
    2024-03-05T18:00:00,B,60"""
    result = trading.ok(f"live x {trading.file('ticks.csv', ticks)} --format json")
    assert printed(result) == [
        ("09:00:00", "101.00"),
        ("09:00:15", "102.00"),
        ("09:00:30", "102.00"),
        ("09:00:45", "103.00"),
        ("18:00:00", "112.00"),
    ]
    assert [(each.code, each.values["line"]) for each in result.messages] == [
        ("tick-skipped", line) for line in (4, 5, 6)
    ]


def test_json_lines_on_standard_input_start_from_the_opening_shares(trading):
    trading.ok("record x split instrument=A ex_date=2024-03-05 ratio=2:1")
    tick = '{"time": "2024-03-05T12:00:00+01:00", "instrument": "A", "price": 51.5}\n{"broken'
    result = trading.process("live x --format json", given=tick)
    assert printed(result) == [("12:00:00", "101.50")]
    assert note("tick-skipped", line=2, cause="").text.strip() in result.err


@pytest.mark.parametrize("day", ["2024-02-15", "2024-03-15", "2024-03-18"])
def test_fed_the_closes_it_ends_on_the_closing_level(harbour, day):
    quotes = [*read_csv(HARBOUR / "prices.csv"), *read_csv(HARBOUR / "fx.csv")]
    ticks = (json.dumps(q | {"time": f"{day}T17:30:01"}) for q in quotes if q["date"] == day)
    rows = harbour.rows(f"live harbour {harbour.file('ticks.jsonl', chr(10).join(ticks))}")
    assert [row["level"] for row in rows] == harbour.levels(f"--from {day} --to {day}", "harbour")


def ticking(desk, *ticks):
    lines = "\n".join(["time,instrument,price", *(f"2024-03-06T{tick}" for tick in ticks)])
    return desk.ok(f"live x {desk.file('ticks.csv', lines)} --format json")


def test_a_tick_may_lag_a_little_behind_another_instruments(trading):
    result = ticking(trading, "12:00:30,A,102", "12:00:29,B,51", "12:02:00,A,104", "12:00:40,B,9")
    assert printed(result) == [("12:02:00", "103.00")]
    assert result.has("tick-skipped", line=5, cause="tick-too-late")


@pytest.mark.parametrize(("yesterday", "level"), [("40", "90.00"), ("", "50.00")])
def test_an_insolvent_member_has_yesterdays_price_until_its_first_tick(desk, yesterday, level):
    insolvency = "ex_date,instrument,kind\n2024-03-05,B,insolvency"
    desk.load(f"date,A,B\n2024-03-04,100,50\n2024-03-05,100,{yesterday}", actions=insolvency)
    result = ticking(desk, "12:00:00,A,100", "12:00:30,B,30")
    assert printed(result) == [("12:00:00", level), ("12:00:30", "80.00")]
    assert result.has("insolvent-without-close", "B") == (not yesterday)


def test_it_warns_of_a_due_rebalance_and_of_ticks_that_do_not_count(desk):
    schedule = (
        "[schedule]\nselection = { offset = 0 }\nadjustment = { weekday = 'tuesday', nth = 1 }"
    )
    desk.load("date,A,B\n2024-03-04,100,50\n2024-03-05,100,50", schedule)
    desk.ok("record x halt instrument=B ex_date=2024-03-06")
    result = ticking(desk, "12:00:10,B,1", "12:00:20,B,2")
    assert printed(result) == [("12:00:20", "100.00")]
    assert result.has("rebalance-missing", date="2024-03-05")
    (ignored,) = result.messages.find(
        "ticks-ignored", "B", cause=message("quotes-do-not-count", state="halted")
    )
    assert result.err.count(ignored.text) == 1


def test_a_tick_is_checked_against_its_instruments_currency(desk):
    desk.load("date,A\n2024-03-04,100")
    ticks = """time,instrument,price,currency
        2024-03-05T10:00:01,A,11000,EUr
        2024-03-05T10:00:02,A,120,USD"""
    shown = desk.ok(f"live x {desk.file('ticks.csv', ticks)} --format csv")
    assert shown.out.splitlines()[-1].endswith(",110.00")
    assert shown.has("tick-skipped", line=3)
