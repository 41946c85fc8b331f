"""Status, the dry run and the publication itself agree on what is in the way."""

import datetime as dt

import pytest

from indexledger import Ledger
from tests.support.advice import follow
from tests.support.messages import message, raises_refusal
from tests.support.stories import PRICES

NET = '[[variants]]\nid = "NTR"\ncurrency = "EUR"\nreturns = "net"'
SCHEDULE = "[schedule]\nmonths = [3]\nselection = {offset = -1}\nadjustment = {weekday = %s}"


@pytest.mark.parametrize(
    ("fact", "rules", "ready", "cause"),
    [
        ("price date=2024-03-07 instrument=A close=1.18", "", "if accepted", "factor-of-100"),
        (
            "instrument instrument=A currency=USD date=2024-03-07",
            "",
            "no",
            message("no-rate", base="USD"),
        ),
        (
            "signal date=2024-03-07 name=s value=1",
            SCHEDULE % "'wednesday', nth = 1",
            "no",
            message("due", date="2024-03-06"),
        ),
    ],
)
def test_all_three_name_the_same_cause(desk, fact, rules, ready, cause):
    desk.load(PRICES, rules)
    desk.ok(f"record x {fact} --replace --reason given")
    (row,) = desk.rows("status x")
    assert row["ready"] == ready and desk.status("stops").has(cause)
    publish = "publish x --through 2024-03-07 --out daily"
    assert desk.fails(f"{publish} --dry-run").has(cause) and desk.fails(publish).has(cause)
    assert not (desk.folder / "daily").exists()


@pytest.mark.parametrize(("earlier", "ready"), [("", "yes"), ("--out sent", "no")])
def test_files_that_cannot_be_made_are_reported_in_advance(desk, earlier, ready):
    desk.load(PRICES, NET)
    desk.ok(f"publish x --through 2024-03-05 {earlier}")
    desk.ok("record x dividend ex_date=2024-03-08 instrument=A amount=1")
    (row,) = desk.rows("status x")
    (no_tax,) = desk.status("missing").find("missing-tax-rate")
    assert (row["ready"], row["missing"].count(no_tax.text)) == (ready, 1)
    for options in ("--dry-run", ""):
        result = desk.fails(f"publish x --through 2024-03-07 --out daily {options}")
        assert result.has("files-impossible", date="2024-03-07", cause="missing-tax-rate")
    desk.ok("publish x --through 2024-03-07")
    assert desk.rows("status x")[0]["ready"] == "no"


def test_status_shows_a_missing_tax_weeks_ahead_for_members_alone(desk):
    desk.load(PRICES, NET)
    desk.ok("record x instrument instrument=C currency=EUR")
    desk.ok("record x dividend ex_date=2024-04-08 instrument=C amount=1")
    assert desk.rows("status x")[0]["missing"] is None
    result = desk.ok("record x dividend ex_date=2024-04-08 instrument=A amount=1")
    (row,) = desk.rows("status x")
    assert result.has("missing-tax-rate", "A") and desk.status("missing").has(
        "missing-tax-rate", "A"
    )
    assert (row["ready"], row["open_warnings"]) == ("yes", "0")
    desk.ok("record x amendment date=2024-04-01 withholding.DE=0.25")
    assert desk.rows("status x")[0]["missing"] is None


def test_status_looks_at_the_next_day_once_all_are_published(desk):
    desk.load(PRICES, SCHEDULE % "'friday', nth = 2")
    desk.ok("publish x --through 2024-03-07")
    assert desk.status("stops").has("due", date="2024-03-08")


@pytest.mark.parametrize(
    ("exchange", "begins"),
    [("XNZE", "2024-03-06T11:00Z"), ("", "2024-03-07T00:00Z"), ("XNYS", "2024-03-07T05:00Z")],
)
def test_a_day_comes_in_the_zone_of_the_market(desk, exchange, begins):
    desk.load(
        PRICES, instruments=f"instrument,currency,exchange\nA,EUR,{exchange}\nB,EUR,{exchange}"
    )
    now = dt.datetime.fromisoformat(begins) - dt.timedelta(minutes=1)
    with Ledger("ledger.db", user="ana", clock=lambda: now) as ledger:
        with raises_refusal("future", date="2024-03-07"):
            ledger.publish("x", "2024-03-07", accept="checked")
        now += dt.timedelta(minutes=1)
        assert ledger.publish("x", "2024-03-07")[0]["days"] == 4


def test_a_misdated_close_is_pointed_out_and_can_be_withdrawn(desk):
    desk.load(PRICES)
    year = dt.datetime.now(dt.UTC).year + 2
    assert desk.ok(f"record x price date={year}-03-11 instrument=A close=1").has(
        "future-closes", date=f"{year}-03-11"
    )
    follow(desk, desk.status("stops").find("future"))
    assert desk.rows("status x")[0]["ready"] == "yes"


def test_signatures_without_keys_warn_and_stop_nothing(desk):
    desk.load(PRICES, "[governance]\nsignatures = true")
    assert desk.status("warnings").has("signatures")
    assert desk.ok("publish x --through 2024-03-07").has("signatures")


def test_a_reason_to_accept_nothing_is_reported(desk):
    desk.load(PRICES)
    assert desk.ok("publish x --through 2024-03-07 --accept always").has("nothing-to-accept")
