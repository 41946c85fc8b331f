"""The methodology keys whose effect shows in a command's output, rather than in a level."""

from typing import NamedTuple

import pytest

from tests.support.desk import GROSS, MONDAY
from tests.support.messages import NO_EFFECT, Expected, Messages, message

FILES = {
    "prices": """date,A,B
        2024-03-27,100,50
        2024-03-28,110,50
        2024-03-29,111,50
        2024-04-01,109,51""",
    "instruments": "instrument,currency\nA,EUR\nB,USD",
    "fx": "date,base,quote,rate\n2024-03-27,EUR,USD,1\n2024-03-28,EUR,USD,1.1",
    "actions": "ex_date,instrument,kind,amount\n2024-03-29,A,dividend,1\n2024-04-01,A,dividend,1",
    "reference": """date,instrument,group,market_cap,free_float
        2024-03-27,A,a,800,0.25
        2024-03-27,B,b,200,1""",
}
START = "2024-03-27"
TICKS = "time,instrument,price\n2024-04-02T09:59:30,A,100\n2024-04-02T10:02:10,A,101"


class Probe(NamedTuple):
    """What a command shows under these rules, and does not show `without` the key."""

    rules: str
    command: str
    shows: str | Expected
    without: str = ""


def weighted(keys, weight, without="", more=""):
    """Return a probe that expects A to have this weight under these keys of [weighting]."""
    tables = (f"weighting = {{ {each} }}\n{more}" for each in (keys, without))
    return Probe(next(tables), f"holdings x {START} --format csv", f",{weight:.12f}", next(tables))


def decrement(underlying, rate):
    price = GROSS.replace("GTR", "PR").replace("gross", "price")
    own = f'[[variants]]\nid = "AR"\nunderlying = "{underlying}"\ndecrement = {rate}'
    return f"{GROSS}\n{price}\n{own}"


BY_SIZE, RANKED = "scheme = 'market-cap'", "selection.rank_by = 'market_cap'"
LEVELS, LIVE, CHECK = (f"{each} --format csv" for each in ("levels x", "live x t.csv", "check x"))
SPLIT = "split ex_date=2024-04-02 instrument=A ratio=2:1"
PROBES = {
    "weighting.scheme": weighted(BY_SIZE, 0.8),
    "weighting.cap": weighted(f"{BY_SIZE}, cap = 0.6", 0.6, BY_SIZE),
    "weighting.free_float": weighted(f"{BY_SIZE}, free_float = true", 0.5, BY_SIZE),
    "weighting.weights": weighted("scheme = 'rank', weights = [0.7, 0.3]", 0.7, more=RANKED),
    "weighting.segments": weighted("scheme = 'segment', segments = { a = 0.9, b = 0.1 }", 0.9),
    "weighting.weight": weighted("scheme = 'fixed', weight = 0.4", 0.4, more="cash = true"),
    "calendar": Probe(
        "calendar = 'XNYS'", "holdings x 2024-03-29", message("not-a-calculation-day")
    ),
    "live_date": Probe("live_date = 2024-03-28", LEVELS, "back-tested"),
    "intraday.interval_seconds": Probe("intraday.interval_seconds = 20", LIVE, "T10:00:20"),
    "intraday.opens": Probe("intraday.opens = 10:00:15", LIVE, "T10:01:15"),
    "intraday.closes": Probe("", LIVE, "T10:02:00", "intraday.closes = 10:01:00"),
    "intraday.timezone": Probe("intraday.timezone = 'Asia/Tokyo'", LIVE, "+09:00"),
    "checks.jump": Probe("checks.jump = 0.05", CHECK, "2024-03-28,jump,A"),
    "checks.rate_jump": Probe("checks.rate_jump = 0.05", CHECK, "2024-03-28,jump,EUR/USD"),
    "checks.dividend": Probe("checks.dividend = 0.005", CHECK, "outsized-dividend"),
    "checks.repeated_dividend_days": Probe(
        "", CHECK, "repeated-dividend", "checks.repeated_dividend_days = 2"
    ),
    "checks.unchanged_closes": Probe("checks.unchanged_closes = 2", CHECK, "stale-price"),
    "checks.stale_rate_days": Probe("checks.stale_rate_days = 2", CHECK, "stale-rate"),
    "treatment.notice_days": Probe(
        "treatment.notice_days = 2", f"record x {SPLIT}", message("short-notice")
    ),
    "governance.signatures": Probe(
        "governance.signatures = true", "status x", message("signatures")
    ),
    "governance.discretionary_compositions": Probe(
        "governance.discretionary_compositions = false",
        "record x rebalance date=2024-03-28 members=A",
        message("discretion-forbidden"),
    ),
    # On 28 March the underlying is 0.5 × 110 + 50 / 1.1 = 100.45, and a day costs 0.36 / 360.
    "variant.decrement": Probe(
        decrement("GTR", 0.36), LEVELS, "2024-03-28,AR,100.35", decrement("GTR", 0)
    ),
    # A day later it is 0.5 × 111 + 50 / 1.1 = 100.95 without the dividend.
    "variant.underlying": Probe(
        decrement("PR", 0), LEVELS, "2024-03-29,AR,100.95", decrement("GTR", 0)
    ),
}
TESTED_SEPARATELY = {"start_date", "governance.must_restate"}


def load(desk, rules, name="x"):
    desk.ledger = f"{name}.db"
    members = {"members": ""} if "selection." in rules else {}
    return desk.ok(f"load {desk.lay_out(rules=rules, start=START, **FILES, **members)}")


def is_shown(expected, result):
    if isinstance(expected, Expected):
        return Messages(diagnostic for diagnostic, _ in result.texts).has(expected)
    return expected in result.out + result.err


@pytest.mark.parametrize("key", PROBES)
def test_a_key_changes_what_a_command_shows(desk, key):
    rules, command, shows, without = PROBES[key]
    desk.file("t.csv", TICKS)
    assert not load(desk, rules).has("unused-key", key)
    assert is_shown(shows, desk.run(command))
    load(desk, without, "without")
    assert not is_shown(shows, desk.run(command))


def test_the_start_date_is_the_day_of_the_start_level(desk):
    desk.load("date,A\n2024-03-04,100\n2024-03-05,110\n2024-03-06,121", start="2024-03-05")
    assert desk.levels() == ["100.00", "110.00"]


@pytest.mark.parametrize(("must", "status"), [("true", 1), ("false", 0)])
def test_must_restate_forbids_leaving_a_level_wrong(desk, must, status):
    desk.load("date,A\n2024-03-04,100\n2024-03-05,110", f"governance.must_restate = {must}")
    desk.ok("publish x --through 2024-03-05")
    proposal = desk.propose("--fact 'price date=2024-03-05 instrument=A close=111'")
    assert desk.run(f"correction approve x {proposal} --no-restate", "ben").status == status


@pytest.mark.parametrize(
    ("rules", "key"),
    [
        ("live_date = 2024-03-01", "live_date"),
        (f"live_date = {MONDAY}", None),
        (
            "selection = { rank_by = 'score', top = 1 }\n"
            "weighting = { scheme = 'rank', weights = [0.6, 0.4] }",
            "weighting.weights.2",
        ),
    ],
)
def test_a_key_that_cannot_have_an_effect_is_reported(desk, rules, key):
    result = desk.ok(f"create {desk.methodology(rules)}")
    assert result.has("unused-key", key) if key else not result.has(NO_EFFECT)
