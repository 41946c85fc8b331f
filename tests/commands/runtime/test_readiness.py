"""Status, the dry run and the publication itself agree on what is in the way."""

import datetime as dt

import pytest

from indexledger import Ledger, Refused
from tests.support.advice import follow
from tests.support.stories import PRICES

NET = '[[variants]]\nid = "NTR"\ncurrency = "EUR"\nreturns = "net"'
SCHEDULE = "[schedule]\nmonths = [3]\nselection = {offset = -1}\nadjustment = {weekday = %s}"


@pytest.mark.parametrize(
    ("fact", "rules", "ready", "cause"),
    [
        ("price date=2024-03-07 instrument=A close=1.18", "", "if accepted", "factor of 100"),
        ("instrument instrument=A currency=USD date=2024-03-07", "", "no", "no rate from USD"),
        (
            "signal date=2024-03-07 name=s value=1",
            SCHEDULE % "'wednesday', nth = 1",
            "no",
            "2024-03-06 is due",
        ),
    ],
)
def test_all_three_name_the_same_cause(desk, fact, rules, ready, cause):
    desk.load(PRICES, rules)
    desk.ok(f"record x {fact} --replace --reason given")
    (row,) = desk.rows("status x")
    assert row["ready"] == ready and cause in row["stops"]
    publish = "publish x --through 2024-03-07 --out daily"
    assert cause in desk.refused(f"{publish} --dry-run") and cause in desk.refused(publish)
    assert not (desk.folder / "daily").exists()


@pytest.mark.parametrize(("earlier", "ready"), [("", "yes"), ("--out sent", "no")])
def test_a_set_that_cannot_be_made_is_foreseen(desk, earlier, ready):
    desk.load(PRICES, NET)
    desk.ok(f"publish x --through 2024-03-05 {earlier}")
    desk.ok("record x dividend ex_date=2024-03-08 instrument=A amount=1")
    (row,) = desk.rows("status x")
    assert (row["ready"], row["missing"].count("no withholding tax")) == (ready, 1)
    for options in ("--dry-run", ""):
        said = desk.refused(f"publish x --through 2024-03-07 --out daily {options}")
        assert "files of 2024-03-07 cannot be made: no withholding tax" in said
    desk.ok("publish x --through 2024-03-07")
    assert desk.rows("status x")[0]["ready"] == "no"


def test_status_shows_a_missing_tax_weeks_ahead_for_members_alone(desk):
    desk.load(PRICES, NET)
    desk.ok("record x instrument instrument=C currency=EUR")
    desk.ok("record x dividend ex_date=2024-04-08 instrument=C amount=1")
    assert desk.rows("status x")[0]["missing"] is None
    said = desk.ok("record x dividend ex_date=2024-04-08 instrument=A amount=1").err
    (row,) = desk.rows("status x")
    assert "no withholding tax" in said and "no withholding tax" in row["missing"]
    assert (row["ready"], row["open_warnings"]) == ("yes", "0")
    desk.ok("record x amendment date=2024-04-01 withholding.DE=0.25")
    assert desk.rows("status x")[0]["missing"] is None


def test_status_looks_at_the_next_day_once_all_are_published(desk):
    desk.load(PRICES, SCHEDULE % "'friday', nth = 2")
    desk.ok("publish x --through 2024-03-07")
    assert "2024-03-08 is due" in desk.rows("status x")[0]["stops"]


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
        with pytest.raises(Refused, match="2024-03-07 has not come yet"):
            ledger.publish("x", "2024-03-07", accept="checked")
        now += dt.timedelta(minutes=1)
        assert ledger.publish("x", "2024-03-07")[0]["days"] == 4


def test_a_misdated_close_is_pointed_out_and_can_be_withdrawn(desk):
    desk.load(PRICES)
    year = dt.datetime.now(dt.UTC).year + 2
    assert "has not come" in desk.ok(f"record x price date={year}-03-11 instrument=A close=1").err
    follow(desk, desk.rows("status x")[0]["stops"].partition(" | ")[0])
    assert desk.rows("status x")[0]["ready"] == "yes"


def test_signatures_without_keys_get_a_word_and_stop_nothing(desk):
    desk.load(PRICES, "[governance]\nsignatures = true")
    assert "protect nothing" in desk.rows("status x")[0]["warnings"]
    assert "protect nothing" in desk.ok("publish x --through 2024-03-07").err


def test_a_reason_to_accept_nothing_gets_a_word(desk):
    desk.load(PRICES)
    assert "nothing to accept" in desk.ok("publish x --through 2024-03-07 --accept always").err
