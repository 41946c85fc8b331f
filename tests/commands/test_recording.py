"""What is recorded, refused, replaced and known when."""

import datetime as dt
import sqlite3
from decimal import Decimal

import pandas as pd
import pytest

from indexledger import Ledger, Refused
from tests.support.desk import GROSS
from tests.support.messages import NO_EFFECT, message
from tests.support.places import HARBOUR

PRICES = """
date,A,B
2024-03-04,100,50
2024-03-05,110,50
2024-03-06,120,55
"""
LEVELS = ["100.00", "105.00", "115.00"]
NET = '[[variants]]\nid = "NTR"\ncurrency = "EUR"\nreturns = "net"'
CLOSE = "price date=2024-03-05 instrument=A"
DIVIDEND = "ex_date,instrument,kind,amount\n2024-03-05,A,dividend,"
REPLACING = "--replace --reason 'the vendor corrected it'"


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"rules": "colour = 'red'"}, message("unknown-key", "colour")),
        ({"rules": "[rounding]\nlevels = 2"}, message("unknown-key", "rounding.levels")),
        (
            {"actions": "ex_date,instrument,kind\n2024-03-05,A,picnic"},
            message("unknown-action-kind", "picnic"),
        ),
        (
            {"actions": DIVIDEND + "100"},
            message("payout-exceeds-price", "A", date="2024-03-05", line=2, paid=100),
        ),
        ({"actions": DIVIDEND}, message("missing-key", "amount")),
        (
            {"members": "date,instrument,weight\n2024-03-04,A,0.5\n2024-03-04,B,0.4"},
            message("weights-do-not-add-up", total="0.9"),
        ),
        (
            {"instruments": "instrument,currency\nA,USD\nB,EUR"},
            message("no-rate", base="USD", quote="EUR"),
        ),
        ({"rules": NET, "actions": DIVIDEND + "1"}, message("missing-tax-rate", country="DE")),
        ({"members": None}, "no-first-composition"),
        ({"start": "2024-03-03"}, "start-not-a-calculation-day"),
    ],
)
def test_a_bad_load_names_its_cause_and_leaves_no_ledger(desk, files, cause):
    assert desk.fails(f"load {desk.lay_out(PRICES, **files)}").has(cause)
    assert not list(desk.folder.glob("*ledger.db*"))


def test_a_load_with_an_unknown_member_names_its_line_and_leaves_no_ledger(desk):
    folder = desk.lay_out(PRICES, members="date,instrument\n2024-03-04,Z")
    assert "line 2: unknown member Z" in desk.refused(f"load {folder}")
    assert not list(desk.folder.glob("*ledger.db*"))


@pytest.mark.parametrize("content", [b"date,close\n" * 200, b"", None])
def test_a_file_that_is_no_ledger_is_left_alone(desk, content):
    if content is None:
        sqlite3.connect("ledger.db").execute("CREATE TABLE other (x)").connection.close()
    else:
        desk.file("ledger.db", content)
    before = (desk.folder / "ledger.db").read_bytes()
    for line in ("levels x", f"load {HARBOUR}"):
        assert desk.fails(line).has(("not-a-ledger", "ledger-unreadable"), "ledger.db")
    assert (desk.folder / "ledger.db").read_bytes() == before


def test_reading_makes_no_ledger(desk):
    assert desk.fails("levels x").has("no-ledger")
    assert not list(desk.folder.iterdir())


def test_wrong_usage_is_status_2(desk):
    assert desk.run("levels").status == desk.run("holdings x tomorrow").status == 2


def test_a_dry_run_records_nothing(desk):
    folder = desk.lay_out(PRICES)
    assert desk.rows(f"load {folder} --dry-run")[0]["level"] == "115.00"
    assert not desk.heads()
    desk.ok(f"load {folder}")
    heads = desk.heads()
    desk.ok(f"record x {CLOSE} close=90 {REPLACING} --dry-run")
    desk.ok("publish x --through 2024-03-06 --dry-run")
    desk.propose(f"--fact '{CLOSE} close=90' --dry-run")
    assert desk.heads() == heads


def test_a_second_value_needs_replace_and_a_reason(desk):
    desk.load(PRICES)
    assert desk.rows(f"record x {CLOSE} close=110.00")[0]["events"] == "0"
    assert desk.fails(f"record x {CLOSE} close=90").has("conflict", recorded=110, given=90)
    assert desk.fails(f"record x {CLOSE} close=90 --replace").has("reason-required")


def test_an_earlier_revision_gives_the_earlier_levels(desk):
    desk.load(PRICES)
    last = desk.rows("log x")[-1]
    desk.ok(f"record x {CLOSE} close=90 {REPLACING}")
    assert desk.levels() == ["100.00", "95.00", "115.00"]
    assert desk.levels(f"--known-at v{last['version']}") == LEVELS
    assert desk.levels(f"--known-at {last['recorded_at']}") == LEVELS
    assert desk.ok("levels x --known-at 2199-01-01").has("revision-in-future")
    assert desk.fails("levels x --known-at 2001-01-01").has("not-yet-created", "x")
    assert desk.fails("levels x --known-at yesterday").has("invalid-revision", revision="yesterday")


def test_a_revision_inside_a_command_means_the_state_before_it(desk):
    desk.load(PRICES)
    before = desk.version()
    desk.give("date,A,B\n2024-03-07,100,50\n2024-03-08,100,50")
    assert desk.levels(f"--known-at v{before + 1}") == LEVELS


def test_a_cumulative_file_still_loads_after_a_replacement(desk):
    desk.load(PRICES)
    desk.ok(f"record x {CLOSE} close=90 {REPLACING}")
    assert desk.give(PRICES + "2024-03-07,100,50").has(
        "superseded-value-skipped", fact="close A of 2024-03-05"
    )
    assert desk.levels() == ["100.00", "95.00", "115.00", "100.00"]


def test_a_cancelled_close_leaves_the_one_before_it(desk):
    desk.load(PRICES)
    cancel = desk.file("cancel.csv", "date,instrument,close,cancel\n2024-03-05,A,,true")
    assert desk.fails(f"import x {cancel}").has("conflict", given=None)
    desk.ok(f"import x {cancel} {REPLACING}")
    assert desk.levels() == ["100.00", "100.00", "115.00"]


def test_an_action_with_a_ref_can_move_its_ex_date(desk):
    desk.load(PRICES)
    split = "record x split instrument=B ratio=2:1 ref=s1 ex_date="
    desk.ok(split + "2024-03-05")
    assert desk.levels() == ["100.00", "155.00", "170.00"]
    desk.ok(f"{split}2024-03-06 {REPLACING}")
    assert desk.levels() == ["100.00", "105.00", "170.00"]


def test_what_is_only_incomplete_is_accepted_and_shown(desk):
    desk.ok(f"create {desk.methodology()}")
    desk.give("instrument,currency\nA,USD")
    desk.give("date,instrument\n2024-03-04,A")
    desk.give("date,instrument,close\n2024-03-04,A,10")
    assert desk.status("missing").has("no-rate", base="USD", quote="EUR")
    assert desk.fails("levels x").has("missing-rate", "A", date="2024-03-04", cause="no-rate")
    desk.ok("record x rate date=2024-03-01 base=EUR quote=USD rate=1.25")
    assert desk.shares("2024-03-04") == {"A": "12.500000"}


def test_earlier_days_keep_an_instruments_old_currency(desk):
    desk.load("date,A\n2024-03-04,100\n2024-03-05,110", fx="date,EUR/USD\n2024-03-01,1.25")
    desk.ok("record x instrument instrument=A currency=USD date=2024-03-06")
    desk.give("date,A\n2024-03-06,150")
    assert desk.levels() == ["100.00", "110.00", "120.00"]


def test_each_event_records_who_why_and_from_which_file(desk):
    desk.load(PRICES)
    desk.ok(f"import x {desk.file('late.csv', DIVIDEND + '1')} --reason 'came late'", "ben")
    (event,) = desk.rows("log x --by BEN --kind action --instrument A --from 2024-03-05")
    assert (event["kind"], event["date"]) == ("dividend", "2024-03-05")
    assert (event["user"], event["reason"], event["source"]) == ("ben", "came late", "late.csv")
    assert desk.rows("log x --kind split") == []


def test_the_python_interface_fills_a_data_frame(desk):
    with Ledger("ledger.db", user="ana") as ledger:
        ledger.load(desk.lay_out(PRICES))
        frame = pd.DataFrame(ledger.levels("x"))
        with pytest.raises(Refused, match="a float, which is inexact"):
            ledger.record("x", "price", {"date": "2024-03-07", "instrument": "A", "close": 1.1})
        assert ledger.indices()[0]["index"] == "x"
    assert list(frame["level"]) == list(map(Decimal, LEVELS))
    assert frame["date"][0] == dt.date(2024, 3, 4)


def test_an_imported_level_has_nothing_to_explain(desk):
    desk.load(PRICES, history="date,variant,level\n2024-03-01,GTR,99")
    assert desk.fails("explain x 2024-03-01").has("level-is-imported")


def test_an_action_that_is_typed_for_no_member_is_reported(desk):
    known = "instrument,currency\nA,EUR\nB,EUR\nC,EUR\nD,EUR"
    members = "date,instrument\n2024-03-04,A\n2024-03-04,B\n2024-03-28,A\n2024-03-28,D"
    desk.load(PRICES, instruments=known, members=members)
    paying = "dividend ex_date=2024-03-07 amount=1 instrument="
    unused = message("unused-fact", fact="dividend of C on 2024-03-07", cause="not-a-member")
    assert desk.ok(f"record x {paying}C --dry-run").has(unused)
    for line in (f"x {paying}A", f"x {paying}D", f"'x*' {paying}C --dry-run"):
        assert not desk.ok(f"record {line}").has(NO_EFFECT)
    assert not desk.give("ex_date,instrument,kind,amount\n2024-03-07,C,dividend,1").has(NO_EFFECT)


def test_an_action_cannot_be_given_to_one_variant(desk):
    desk.load(PRICES, f"{GROSS}\n{NET}")
    header = "ex_date,instrument,kind,amount,shares,variant\n2024-03-06,A"
    file = desk.file("actions.csv", f"{header},share-change,,3,NTR")
    assert "in every variant, and not only in NTR" in desk.refused(f"import x {file}")
    assert "the variant column has no effect" in desk.give(f"{header},dividend,1,,NTR").err


def test_a_stock_dividend_that_is_open_to_two_readings_is_questioned_when_it_is_recorded(desk):
    desk.load("date,A\n2024-03-04,100")
    bonus = "record x stock-dividend ex_date=2024-06-03 instrument=A new=3 old=10"
    assert not desk.ok(bonus).warnings
    rights = "record x rights ex_date=2024-06-03 instrument=A new=2 old=10 price=25"
    assert desk.ok(rights).has("stock-dividend-compounds", "A")
    assert not desk.ok(f"{bonus} basis=old --replace --reason 'as the notice says'").warnings


@pytest.mark.parametrize("index", ["x", "x*"])
def test_importing_no_files_gives_an_empty_receipt(desk, index):
    desk.load(PRICES)
    version = desk.version()
    with Ledger(desk.ledger, "ana") as ledger:
        receipt = ledger.import_files(index)
    assert list(receipt) == [{"index": "x", "version": version, "events": 0, "already_known": 0}]
    assert receipt.ok and receipt.diagnostics[0].code == "no-files"
