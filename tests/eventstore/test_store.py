"""The store's guarantees, on both databases."""

import datetime as dt
import sqlite3

import psycopg
import pytest

from domain.market.actions import CashDistribution
from domain.state.events import FORMAT_VERSION, TOPICS
from indexledger import Ledger
from tests.support.desk import Desk
from tests.support.servers import PASSWORD, free_port
from tests.support.stories import LEVELS, PRICES, publish_three_days
from tests.support.tampering import connect, execute_without_triggers

EVENT = "stored_events WHERE originator_version"
MOVE = "UPDATE stored_events SET originator_version = {} WHERE originator_version = {}"
TAMPERING = {
    "changed": [
        f"UPDATE stored_events SET state = (SELECT state FROM {EVENT} = 4) "
        "WHERE originator_version = 6"
    ],
    "relabelled": ["UPDATE stored_events SET topic = 'volume' WHERE originator_version = 6"],
    "removed": [f"DELETE FROM {EVENT} = 6"],
    "cut short": [f"DELETE FROM {EVENT} >= 6"],
    "reordered": [MOVE.format(99, 6), MOVE.format(6, 7), MOVE.format(7, 99)],
    "inserted": [
        *(MOVE.format(version + 1, version) for version in range(9, 5, -1)),
        f"INSERT INTO stored_events SELECT originator_id, 6, topic, state FROM {EVENT} = 4",
    ],
}  # fmt: skip


def test_triggers_stop_a_change(either_desk):
    publish_three_days(either_desk)
    replace = "REPLACE INTO stored_events SELECT * FROM stored_events"
    third = "TRUNCATE stored_events" if "://" in either_desk.ledger else replace
    with connect(either_desk) as database:
        for sql in ("UPDATE stored_events SET topic = 'x'", "DELETE FROM stored_events", third):
            with pytest.raises((sqlite3.Error, psycopg.Error), match="events are immutable"):
                database.execute(sql)


def test_verify_reports_a_missing_trigger(either_desk):
    publish_three_days(either_desk)
    with connect(either_desk) as database:
        database.execute(
            "DROP TRIGGER events_no_delete" + " ON stored_events" * ("://" in either_desk.ledger)
        )
    assert either_desk.fails("verify").has("trigger-missing", "events_no_delete")


@pytest.mark.parametrize("how", TAMPERING)
def test_tampering_is_found_and_the_first_bad_event_named(either_desk, how):
    execute_without_triggers(publish_three_days(either_desk), *TAMPERING[how])
    for line in ("verify", "levels x --no-cache", "export x --out x.jsonl"):
        assert either_desk.fails(line).has(
            ("digest-mismatch", "event-out-of-place", "event-missing"), version=6
        )
    assert not (either_desk.folder / "x.jsonl").exists()


def test_an_event_past_the_head_is_found(either_desk):
    copy = f"INSERT INTO stored_events SELECT originator_id, 10, topic, state FROM {EVENT} = 4"
    execute_without_triggers(publish_three_days(either_desk), copy)
    assert either_desk.fails("verify").has("events-past-head", first=10)


def test_a_ledger_of_a_newer_format_is_refused(either_desk):
    either_desk.load(PRICES)
    remote, newer = "://" in either_desk.ledger, FORMAT_VERSION + 1
    with connect(either_desk) as database:
        mark = "UPDATE indexledger_format SET version" if remote else "PRAGMA user_version"
        database.execute(f"{mark} = {newer}")
    assert either_desk.fails("levels x").has("newer-format", format=newer, supported=FORMAT_VERSION)


def test_recording_times_never_run_backwards(either_desk):
    either_desk.load(PRICES)
    before = either_desk.rows("log x")[-1]
    with Ledger(
        either_desk.ledger, "ana", clock=lambda: dt.datetime(2001, 1, 1, tzinfo=dt.UTC)
    ) as ledger:
        ledger.record("x", "price", {"date": "2024-03-08", "instrument": "A", "close": "1"})
        assert ledger.log("x")[-1]["recorded_at"] > before["recorded_at"]
        assert len(ledger.levels("x", known_at=before["recorded_at"])) == len(LEVELS)
    either_desk.ok("verify")


def test_an_event_class_can_be_renamed_and_reshaped(desk, monkeypatch):
    desk.load(PRICES, actions="ex_date,instrument,kind,amount\n2024-03-05,A,dividend,10")

    class Payout(CashDistribution):
        class_version = 2
        note: str

        @staticmethod
        def upcast_v1_v2(fields):
            fields["note"] = "upcast"

    monkeypatch.setitem(TOPICS, "dividend", Payout)
    assert desk.rows("log x --kind dividend")[0]["summary"] == "A amount=10 note=upcast"


def test_a_stream_moves_between_the_databases_with_its_head(postgres_desk):
    here = publish_three_days(Desk(postgres_desk.folder))
    here.ok("export x --out there.jsonl")
    postgres_desk.ok("restore there.jsonl")
    assert postgres_desk.heads() == here.heads()
    postgres_desk.ok("publish x --through 2024-03-07")
    postgres_desk.ok("export x --out back.jsonl")
    here.ok("restore back.jsonl")
    postgres_desk.ok("backup --out backup.db")
    assert here.heads() == postgres_desk.heads() == Desk(here.folder, "backup.db").heads()
    assert PASSWORD not in (here.folder / "back.jsonl").read_text()


def test_no_message_shows_the_password(postgres_desk):
    url = postgres_desk.ledger
    for wrong in (
        url,
        url + "_absent",
        url + "?unknown=1",
        url.replace(PASSWORD, PASSWORD + "x"),
        url.replace(PASSWORD, PASSWORD + "@x"),
        url.replace(PASSWORD, PASSWORD + "/x"),
        url.replace(PASSWORD, PASSWORD + "%zz"),
        url.replace("postgresql", "mysql"),
        f"postgresql://ledger:{PASSWORD}@127.0.0.1:{free_port()}/nobody",
    ):
        assert PASSWORD not in Desk(postgres_desk.folder, wrong).refused("levels x")


def test_a_new_ledger_does_not_inherit_the_log_of_a_deleted_one(desk):
    desk.file("ledger.db-wal", b"frames")
    assert desk.fails("create smart-cars").has("stray-wal-file", "ledger.db")


def test_a_ledger_can_be_made_where_there_are_no_hard_links(desk, monkeypatch):
    def no_links(*_):
        raise PermissionError

    monkeypatch.setattr("os.link", no_links)
    desk.load(PRICES)
    assert desk.levels() == LEVELS


def test_a_command_that_is_stored_in_parts_is_one_whole(either_desk, monkeypatch):
    monkeypatch.setattr("eventstore.store.EVENTS_PER_WRITE", 2)
    monkeypatch.setattr("eventstore.store.MOST_BYTES_HELD", 2000)
    either_desk.load("date,A,B\n2024-03-04,100,50\n2024-03-05,110,50\n2024-03-06,110,55")
    assert either_desk.levels("--no-cache") == ["100.00", "105.00", "110.00"]
    assert either_desk.fails("levels x --known-at v4").has("not-yet-created", "x")
    either_desk.ok("verify")
