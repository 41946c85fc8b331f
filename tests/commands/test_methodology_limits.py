"""Limits on a methodology bind new input, and spare what is stored."""

import datetime as dt
from unittest import mock

import pytest

from tests.support.desk import GROSS, Desk
from tests.support.stories import LEVELS, PRICES, approve, publish_three_days, put

WRONG = '[intraday]\ntimezone = "Europe/Frankfurt"\n'
AMENDMENT = "amendment date=2024-04-01 intraday.timezone=Europe/Frankfurt"


def variants(count):
    return "\n".join(GROSS.replace("GTR", f"V{number}") for number in range(count))


def amendments(count):
    days = (dt.date(2024, 4, 1) + dt.timedelta(number) for number in range(count))
    return "".join(f'[[amendments]]\ndate = {day}\nname = "As of {day}"\n' for day in days)


@pytest.mark.parametrize(
    ("rules", "code", "values"),
    [
        (variants(3000), "too-many-variants", {"count": 3000, "most": 200}),
        (amendments(3000), "too-many-amendments", {"count": 3000, "most": 1000}),
    ],
    ids=["variants", "amendments"],
)
def test_thousands_are_refused(desk, rules, code, values):
    folder = desk.lay_out(PRICES, rules)
    for line in (f"load {folder}", "create in/index.toml", "generate in/index.toml market"):
        assert desk.fails(line).has(code, **values)


def test_the_limits_count_what_is_recorded_already(desk, monkeypatch):
    monkeypatch.setattr("commands.readers.limits.MOST_AMENDMENTS", 2)
    monkeypatch.setattr("commands.readers.limits.MOST_VARIANTS", 1)
    desk.load(PRICES, amendments(2))
    assert desk.fails("record x amendment date=2024-05-01 name=N").has("too-many-amendments")
    second = f"load {desk.lay_out(PRICES, variants(2))} --replace --reason another"
    assert desk.fails(second).has("too-many-variants", count=2)


def test_a_wrong_zone_is_refused_on_every_way_in(desk):
    def assert_refused(line):
        assert desk.fails(line).has("intraday-zone-unknown", "Europe/Frankfurt")

    assert_refused(f"create {desk.methodology(WRONG)}")
    assert_refused(f"load {desk.lay_out(PRICES, WRONG)}")
    desk.load(PRICES)
    assert_refused(f"load {desk.lay_out(PRICES, WRONG)} --replace --reason moved")
    assert_refused(f"record x {AMENDMENT}")
    assert_refused(f"decision propose x --fact '{AMENDMENT}' --reason moved")
    desk.ok(f"record x {AMENDMENT.replace('Frankfurt', 'Berlin')}")


def test_what_was_stored_without_the_limits_goes_on(desk, monkeypatch):
    with mock.patch("commands.runtime.write.gate.check_new_rules"):
        publish_three_days(desk, WRONG + amendments(3) + variants(2))
        proposal = put(desk, "decision", AMENDMENT)
    monkeypatch.setattr("commands.readers.limits.MOST_AMENDMENTS", 1)
    monkeypatch.setattr("commands.readers.limits.MOST_VARIANTS", 1)
    desk.ok("load in")
    assert approve(desk, proposal, "ben") == "carried"
    desk.ok("record x amendment date=2024-04-02 intraday.timezone=Europe/Berlin")
    desk.ok("export x --out x.jsonl")
    copy = Desk(desk.folder, "copy.db")
    copy.ok("restore x.jsonl")
    copy.ok("verify")
    assert copy.levels("--variant V0") == LEVELS
