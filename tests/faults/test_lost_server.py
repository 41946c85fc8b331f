"""A PostgreSQL server that is slow to answer, or goes away in the middle of a family."""

import datetime as dt
from contextlib import closing
from functools import partial
from unittest import mock

import psycopg
import pytest

from indexledger import Ledger, Workers
from tests.support.messages import Messages
from tests.support.servers import clock_that, set_reachable
from tests.support.stories import PRICES

IDS = [f"eu-{number}" for number in range(5)]


@pytest.fixture
def family(postgres_desk, monkeypatch):
    monkeypatch.setattr("eventstore.postgres.RECONNECT_SECONDS", 0)
    for index in IDS:
        postgres_desk.ok(f"load {postgres_desk.lay_out(PRICES)} --id {index}")
    return postgres_desk


def failed(rows):
    errors = (each for each in rows.diagnostics if each.severity == "error")
    return sorted(index for each in errors for index in each.indices)


def test_the_report_is_kept_and_the_server_is_tried_once(family):
    goes_away = partial(set_reachable, family.ledger, False)
    clock = clock_that(goes_away, once="daily/eu-1_2024-03-07_manifest.json")
    spying = mock.patch("psycopg.connect", wraps=psycopg.connect)
    with Ledger(family.ledger, "ana", clock=clock) as ledger, spying as connect:
        rows = ledger.publish("eu-*", "2024-03-07", out="daily")
        assert ([row["index"] for row in rows], failed(rows)) == (IDS[:2], IDS[2:])
        assert Messages(rows.diagnostics).has("database-unavailable", indices=["eu-4"])
        assert connect.call_count == 2  # To open the ledger, and once in vain.
        set_reachable(family.ledger, True)
        assert [row["index"] for row in ledger.publish("eu-*", "2024-03-07")] == IDS[2:]


def test_commands_whose_shared_commit_never_came_are_not_reported_as_done(family):
    readings, before = [], family.heads()

    def clock():
        readings.append(None)
        if len(readings) == 5:  # Two indices have decided, and wait for the others.
            set_reachable(family.ledger, False)
        return dt.datetime.now(dt.UTC)

    with Ledger(family.ledger, "ana", clock=clock) as ledger:
        rows = ledger.publish("eu-*", "2024-03-07")
    set_reachable(family.ledger, True)
    assert (list(rows), failed(rows), family.heads()) == ([], IDS, before)


def test_local_processes_report_every_index(family):
    goes_away = partial(set_reachable, family.ledger, False)
    clock = clock_that(goes_away, once="daily/eu-0_2024-03-07_manifest.json")
    with (
        Ledger(family.ledger, "ana", clock=clock) as ledger,
        closing(psycopg.connect(family.ledger)) as other,
    ):
        # The second process waits here, or it could do all the rest before the first has done one.
        other.execute("SELECT 1 FROM streams WHERE index_id = 'eu-1' FOR UPDATE")
        rows = ledger.publish("eu-*", "2024-03-07", out="daily", workers=Workers(jobs=2))
    done = [row["index"] for row in rows]
    assert "eu-0" in done and not rows.ok
    assert sorted(done + failed(rows)) == IDS


def test_a_dropped_connection_stops_no_family(family):
    dropped = partial(set_reachable, family.ledger, True)
    clock = clock_that(dropped, once="daily/eu-1_2024-03-07_manifest.json")
    with Ledger(family.ledger, "ana", clock=clock) as ledger:
        assert [row["index"] for row in ledger.publish("eu-*", "2024-03-07", out="daily")] == IDS


@pytest.mark.parametrize(
    ("query", "variable", "seconds"),
    [("", None, 10), ("", "45", 45), ("?connect_timeout=60", "45", 60)],
)
def test_every_connection_gets_the_users_timeout(
    postgres_desk, monkeypatch, query, variable, seconds
):
    postgres_desk.load(PRICES)
    monkeypatch.delenv("PGCONNECT_TIMEOUT", raising=False)
    if variable:
        monkeypatch.setenv("PGCONNECT_TIMEOUT", variable)
    spying = mock.patch("psycopg.connect", wraps=psycopg.connect)
    with Ledger(postgres_desk.ledger + query) as ledger, spying as spy:
        ledger.levels("x")
        set_reachable(postgres_desk.ledger, True)
        ledger.levels("x")
    assert [int(call.kwargs["connect_timeout"]) for call in spy.call_args_list] == [seconds] * 2
