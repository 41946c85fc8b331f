"""A ledger that may only be read: in an archive, or by an auditor while others write."""

import os
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest
from eventsourcing.sqlite import SQLiteCursor

from domain.diagnostics import problem
from indexledger import Ledger
from tests.support.desk import Desk
from tests.support.messages import raises_refusal
from tests.support.stories import LEVELS, PRICES
from tests.support.thorough import thorough

# Permissions do not bind root, unless it gives that privilege up.
AS_ANYONE = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
PUBLISH = "publish x --through 2024-03-07"


@pytest.mark.parametrize(
    "locked",
    [
        ["vault/ledger.db", "vault"],
        *(pytest.param([one], marks=thorough) for one in ("vault/ledger.db", "vault")),
    ],
)
def test_it_can_be_read_and_a_write_is_refused_clearly(desk, locked):
    def run(line):
        command = [*AS_ANYONE, sys.executable, "-m", "indexledger", *desk.words(line)]
        return subprocess.run(command, capture_output=True, text=True)

    (desk.folder / "vault").mkdir()
    desk = Desk(desk.folder, "vault/ledger.db")
    desk.load(PRICES)
    shutil.rmtree("vault/ledger.db.cache")
    for name in locked:
        (desk.folder / name).chmod(0o555)
    assert run("levels x").stdout.split()[-2] == LEVELS[-1]
    refusal = run(PUBLISH)
    expected = problem("ledger-read-only", desk.ledger)
    assert (refusal.returncode, refusal.stderr) == (1, f"error: {expected}\n")
    assert [path.name for path in Path("vault").iterdir()] == ["ledger.db"]
    for name in locked:
        (desk.folder / name).chmod(0o755)
    again = run(PUBLISH)
    assert again.returncode == 0, again.stderr


def auditor(location="ledger.db"):
    """Return a `Ledger` that has found its file read-only, in a process that may write it."""
    ledger = Ledger(location, "cleo")
    with mock.patch("eventstore.sqlite.is_read_only", return_value=True):
        ledger.indices()
    return ledger


def files_of_the_ledger():
    return sorted(path.name for path in Path().glob("ledger.db*") if path.is_file())


@pytest.mark.parametrize("location", ["ledger.db", "link"])
def test_an_open_ledger_sees_each_commit(desk, location):
    desk.load(PRICES)
    Path("link").symlink_to("ledger.db")
    with auditor(location) as reader:
        desk.ok("publish x --through 2024-03-05")
        assert str(reader.status("x")[0]["published_through"]) == "2024-03-05"
        assert files_of_the_ledger() == ["ledger.db"]
        with Ledger("ledger.db", "ana") as writer:
            writer.publish("x", "2024-03-06")  # It stays in the -wal file.
            assert str(reader.status("x")[0]["published_through"]) == "2024-03-06"
        assert reader.verify().ok
        assert files_of_the_ledger() == ["ledger.db"]


@pytest.mark.parametrize("is_torn", [False, True])
def test_a_read_during_which_a_writer_came_and_went_is_made_again(desk, is_torn):
    desk.load(PRICES)
    fetch, writers = SQLiteCursor.fetchall, [PUBLISH]

    def fetch_and_let_a_writer_in(cursor):
        rows = fetch(cursor)
        if writers:
            assert desk.process(writers.pop()).status == 0
            if is_torn:
                raise sqlite3.DatabaseError("database disk image is malformed")
        return rows

    with (
        auditor() as reader,
        mock.patch.object(SQLiteCursor, "fetchall", fetch_and_let_a_writer_in),
    ):
        assert [row["publications"] for row in reader.verify("x")] == [1]


def test_a_wal_file_that_cannot_be_read_is_named_and_not_passed_over(desk, monkeypatch):
    monkeypatch.setattr("eventstore.sqlite.SIDE_FILE_SECONDS", 0)
    desk.load(PRICES)
    with Ledger("ledger.db", "ana") as writer:
        writer.publish("x", "2024-03-06")
        for end in ("", "-wal"):
            shutil.copy(f"ledger.db{end}", f"copy.db{end}")
    with raises_refusal("side-files-unreadable"):
        auditor("copy.db")
    assert not Path("copy.db-shm").exists()


def test_a_reader_that_is_given_permission_can_record(desk):
    desk.load(PRICES)
    with auditor() as reader:
        reader.publish("x", "2024-03-06")
    assert desk.rows("status x")[0]["published_through"] == "2024-03-06"
