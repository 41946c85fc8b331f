"""Verifying, exporting, reconciling, and the read models."""

import csv
import io
import json
import sqlite3
import zipfile
from contextlib import closing

import pytest

from tests.support.desk import Desk
from tests.support.keys import new_signer
from tests.support.messages import message
from tests.support.stories import DIVIDEND, LEVELS, WITH_DIVIDEND, publish_three_days
from tests.support.tampering import rewrite

STATEMENT = {"date": "2024-03-06", "revision": 9, "calculator": 0}
STATEMENT |= {"levels": [["2024-03-05", "GTR", "99.00", None]]}


@pytest.fixture
def corrected(desk):
    correction = publish_three_days(desk).propose(DIVIDEND)
    desk.ok(f"correction approve x {correction}", "ben")
    return desk


def first(events, kind):
    return next(state for topic, state in events if topic == kind)


def test_a_forged_chain_is_caught_by_the_publications_replay(desk):
    def edit(events):
        events[5][1]["data"]["values"] = "111,50"

    rewrite(publish_three_days(desk), edit)
    assert desk.fails("verify").has(
        "published-level-differs", "GTR", date="2024-03-05", level="105.00"
    )


def test_a_forged_approval_is_caught(corrected):
    rewrite(corrected, lambda events: first(events, "vote").update(user="ana"))
    assert corrected.fails("verify").has("own-proposal", "ana")


def test_a_correction_must_record_what_was_voted_on(corrected):
    def edit(events):
        first(events, "proposal")["data"]["items"][0]["change"]["amount"] = "1"

    rewrite(corrected, edit)
    assert corrected.fails("verify").has("not-in-proposal", kind="dividend")


def test_a_forged_reason_breaks_its_signature(desk):
    publish_three_days(desk, new_signer(desk, "ana")).propose(f"{DIVIDEND} --key ana.key")
    rewrite(desk, lambda events: first(events, "proposal").update(reason="another"))
    assert desk.fails("verify").has("wrong-signature", "ana")


def test_a_fact_that_went_round_its_committee_is_caught(desk):
    publish_three_days(desk, "[[committees]]\nname='c'\nsubjects=['termination']\nmembers=['ben']")
    desk.ok("record x signal date=2024-03-07 name=s value=1")

    def edit(events):
        events[-1] = ["termination", events[-1][1] | {"data": {"date": "2024-03-07"}}]

    rewrite(desk, edit)
    assert desk.fails("verify").has("committee-in-charge", committees=["c"])


@pytest.mark.parametrize(
    ("kind", "data", "cause"),
    [
        (
            "amendment",
            {"date": "2024-03-08", "changes": {"unset": "governance"}},
            "recorded-without-vote",
        ),
        (
            "amendment",
            {"date": "2024-03-05", "changes": {"unset": "governance"}},
            "recorded-without-correction",
        ),
        ("rebalance", {"date": "2024-03-07", "members": ["A"]}, "discretion-forbidden"),
        ("retraction", {"date": "2024-03-04"}, "carried-without-votes"),
        ("restatement", STATEMENT | {"official": True}, "carried-without-votes"),
        ("publication", STATEMENT | {"date": "2024-03-07"}, "wrong-days-published"),
    ],
)
def test_an_event_that_no_command_would_record_is_damage(desk, kind, data, cause):
    publish_three_days(desk, "governance.discretionary_compositions = false")
    desk.ok("record x signal date=2024-03-07 name=s value=1")
    rewrite(desk, lambda events: events.append([kind, events.pop()[1] | {"data": data}]))
    assert desk.fails("verify").has("invalid-command", cause=cause)


def test_a_restatement_must_follow_the_votes(corrected):
    rewrite(corrected, lambda events: first(events, "restatement")["data"].update(official=False))
    assert corrected.fails("verify").has("wrong-restatement")


@pytest.mark.parametrize(
    "edit", [list.pop, lambda events: events[0][1].update(user="mallory")], ids=["cut", "rewritten"]
)
def test_an_old_head_exposes_a_stream_that_is_sound_in_itself(desk, edit):
    head = publish_three_days(desk).heads()["x"].digest
    desk.ok(f"verify --head {head}")
    rewrite(desk, edit)
    desk.ok("verify")
    assert desk.fails(f"verify --head {head}").has("head-not-found", head)


def test_an_older_calculators_level_is_no_tampering_and_can_be_restated(desk):
    def edit(events):
        publication = first(events, "publication")["data"]
        publication["calculator"], publication["levels"][1][2] = 0, "105.01"

    rewrite(publish_three_days(desk), edit)
    assert desk.ok("verify").has("other-calculator", earlier_calculator=0)
    assert desk.levels()[1] == "105.01"
    desk.ok(f"correction approve x {desk.propose('')}", "ben")
    assert desk.levels() == LEVELS
    desk.ok("verify")


def test_an_event_of_an_unknown_kind_is_never_skipped(desk):
    rewrite(publish_three_days(desk), lambda events: events[5].__setitem__(0, "os.system"))
    assert desk.fails("levels x").has("newer-event", kind="os.system")


def test_an_export_is_readable_and_restores_to_the_same_head(corrected):
    corrected.ok("export x --out x.jsonl")
    lines = (corrected.folder / "x.jsonl").read_text().splitlines()
    assert json.loads(lines[6])["data"]["values"] == {"A": "110", "B": "50"}
    copy = Desk(corrected.folder, "copy.db")
    copy.ok("restore x.jsonl")
    assert (copy.heads(), copy.levels()) == (corrected.heads(), WITH_DIVIDEND)
    assert copy.ok("restore x.jsonl").has("already-restored")


def test_a_restore_never_overwrites_another_history(corrected):
    corrected.ok("export x --out x.jsonl")
    other = Desk(corrected.folder, "other.db")
    other.ok("load in")
    assert other.fails("restore x.jsonl").has("other-history", "x")
    assert other.fails("export x --out other.db").has("output-is-the-ledger")


def test_an_audit_pack_holds_the_records_and_replays_on_its_own(corrected):
    corrected.ok("record x price date=2024-03-07 instrument=B close=57 --replace --reason late")
    corrected.ok("audit-pack x --from 2024-03-05 --out pack.zip")
    with zipfile.ZipFile("pack.zip") as pack:
        texts = {name: pack.read(name).decode() for name in pack.namelist()}

    def table(name):
        return list(csv.DictReader(io.StringIO(texts[f"{name}.csv"])))

    assert json.loads(texts["methodology.json"])[0]["formula"] == "standard"
    prices = [(r["date"], r["user"], r["source"]) for r in table("inputs") if r["kind"] == "price"]
    assert prices[0] == ("2024-03-05", "ana", "prices.csv")
    assert [(r["input"], r["reason"]) for r in table("set-aside")] == [
        ("price 2024-03-07 B=56", "late")
    ]
    assert table("decisions")[0]["votes"] == "ben for"
    assert [r["level"] for r in table("publications")] == ["105.00", "115.00", "111.11", "121.67"]
    elsewhere = Desk(corrected.folder, "audit.db")
    elsewhere.ok("restore pack.zip")
    assert elsewhere.levels("--from 2024-03-05") == [row["level"] for row in table("levels")]


def test_reconcile_keeps_to_its_tolerance(corrected):
    corrected.file("theirs.csv", "Datum;Indexstand\n04.03.2024;100,00\n05.03.2024;111,13")
    for tolerance in ("0.02", "2bp"):
        assert corrected.ok(f"reconcile x theirs.csv --tolerance {tolerance}").has(
            "figures-compared", agreeing=2, count=2, quantity="levels"
        )
    found = corrected.fails("reconcile x theirs.csv --tolerance 0.01")
    dividend = message("adjustment", "A", rule="dividend")
    assert found.has("first-difference", date="2024-03-05", cause=dividend)


def tables(file):
    with closing(sqlite3.connect(file)) as database:
        names = ("levels", "holdings", "adjustments", "publications", "events")
        return {n: sorted(database.execute(f"SELECT * FROM {n}"), key=repr) for n in names}


def test_read_models_catch_up_to_what_a_rebuild_gives(desk):
    publish_three_days(desk).ok("read-models --out kept.db")
    correction = desk.propose(DIVIDEND)
    for line in (
        "record x price date=2024-03-08 instrument=A close=119",
        f"correction approve x {correction}",
        "record x split instrument=B ex_date=2024-03-07 ratio=2:1 ref=r",
        "record x split instrument=B ex_date=2024-03-08 ratio=2:1 ref=r --replace --reason moved",
        "record x split instrument=B ref=r cancel=true --replace --reason never",
        "record x price date=2024-03-08 instrument=A cancel=true --replace --reason early",
        "publish x --through 2024-03-07",
    ):
        desk.ok(line, "ben")
        assert int(desk.rows("read-models --out kept.db")[0]["new_events"]) < 6
        desk.ok("read-models --out fresh.db --rebuild")
        assert tables("kept.db") == tables("fresh.db")
    assert [row[3] for row in tables("kept.db")["levels"]] == WITH_DIVIDEND
    assert all(tables("kept.db").values())
