"""Exports of any size, and the copies that `restore` keeps up to date."""

import gzip
import io
import os
import sys
import tracemalloc
import zipfile
from pathlib import Path

import pytest

from indexledger import Ledger
from tests.support.desk import Desk
from tests.support.packing import zipped
from tests.support.stories import PRICES, publish_three_days
from tests.support.tampering import connect

FILES = "files x 2024-03-06 --out daily"
HEADER = b'{"indexledger": 3, "index": "x", "events": 1, "head": ""}\n'


class Pipe(io.BytesIO):
    def seekable(self):
        return False


@pytest.fixture
def original(desk):
    desk = publish_three_days(Desk(desk.folder, "original.db"))
    desk.ok("export x --out x.jsonl")
    return desk


@pytest.mark.parametrize("form", ["plain", "gzip", "pack", "windows"])
def test_every_form_restores_from_a_pipe(desk, original, monkeypatch, form):
    original.ok("record x price date=2024-03-08 instrument=A close=120", user="Zoë")
    original.ok("export x --out x.jsonl")
    original.ok("audit-pack x --out x.zip")
    plain = Path("x.jsonl").read_bytes()
    data = {
        "plain": plain,
        "gzip": gzip.compress(plain),
        "pack": Path("x.zip").read_bytes(),
        "windows": plain.decode().replace("\n", "\r\n").encode("cp1252"),
    }
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(Pipe(data[form])))
    desk.ok("restore -")
    assert desk.heads() == original.heads()


def test_a_stream_is_never_held_whole(either_desk, monkeypatch):
    for module in ("eventstore.store", "eventstore.export"):
        monkeypatch.setattr(f"{module}.BYTES_AT_ONCE", 2**16)
    monkeypatch.setattr("commands.readers.limits.LONGEST_LINE_BYTES", 2**15)
    names = ",".join(f"{number:x>200}" for number in range(100))
    days = (f"2024-{month:02}-{day:02}" for month in range(3, 13) for day in range(4, 29))
    either_desk.load(f"date,{names}\n" + "\n".join(day + ",50" * 100 for day in days))
    with Ledger(either_desk.ledger) as ledger, Ledger("copy.db") as copy:
        tracemalloc.start()
        try:
            ledger.export("x", "x.jsonl")
            ledger.backup("backup.db")
            copy.restore("x.jsonl")
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert peak < Path("x.jsonl").stat().st_size / 2
    assert Desk(".", "copy.db").heads() == Desk(".", "backup.db").heads() == either_desk.heads()


def test_a_pack_that_would_pass_for_a_bomb_is_left_unpacked(desk, original, monkeypatch):
    monkeypatch.setattr("commands.readers.limits.SMALL_BYTES", 0)
    monkeypatch.setattr("commands.readers.limits.MOST_UNPACKED_RATIO", 1)
    original.ok(f"record x price date=2024-03-08 instrument=A close=120 --reason {'o' * 50_000}")
    original.ok("audit-pack x --out x.zip")
    assert zipfile.ZipFile("x.zip").getinfo("stream.jsonl").compress_type == zipfile.ZIP_STORED
    desk.ok("restore x.zip")


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (b"x" * 2**21, "line-too-long"),
        (HEADER + b"x" * 2**23, "line-too-long"),
        (HEADER + b" " * 2**10 + (b"\n" + b" " * 2**10) * 2**11, "too-many-blank-lines"),
        (gzip.compress(HEADER + b"x" * 2**22), "file-too-large"),
        (zipped(HEADER + b"x" * 2**22), "file-too-large"),
        (gzip.compress(HEADER)[:-4], "archive-damaged"),
    ],
    ids=["first line", "later line", "blank lines", "gzip bomb", "zip bomb", "cut off"],
)
def test_hostile_input_is_refused(desk, monkeypatch, data, code):
    monkeypatch.setattr("commands.readers.limits.SMALL_BYTES", 2**21)
    monkeypatch.setattr("commands.readers.limits.LONGEST_EVENT_BYTES", 2**22)
    assert desk.fails(f"restore {desk.file('hostile', data)}").has(code)
    assert not os.path.lexists(desk.ledger)


def assert_files_leave_it_a_copy(copy, original):
    assert copy.ok(FILES).has("stream-is-a-copy", "x")
    copy.ok("publish x --through 2024-03-06 --out daily")
    assert Path("daily/x_2024-03-06_manifest.json").exists()
    original.ok("publish x --through 2024-03-07")
    original.ok("export x --out x.jsonl")
    copy.ok("restore x.jsonl")
    assert copy.heads()["x"] == original.heads()["x"]


@pytest.mark.parametrize("is_older", [False, True])
def test_files_record_nothing_in_a_standby_copy(either_desk, original, is_older):
    either_desk.ok(f"load {either_desk.lay_out(PRICES)} --id other")
    if is_older:
        with connect(either_desk) as database:
            database.execute("ALTER TABLE streams DROP COLUMN copied_through")
    either_desk.ok("restore x.jsonl")
    assert_files_leave_it_a_copy(either_desk, original)


def test_a_backup_can_begin_a_standby_copy(desk, original):
    original.ok(f"backup --out {desk.ledger}")
    assert_files_leave_it_a_copy(desk, original)


def test_a_copy_that_has_taken_over_records_its_files(desk, original):
    desk.ok("restore x.jsonl")
    desk.ok("publish x --through 2024-03-07")
    desk.ok(FILES)
    assert len(desk.recorded("dispatch")) == 1


def test_restoring_its_own_export_does_not_make_the_original_a_copy(original):
    original.ok("restore x.jsonl")
    original.ok(FILES)
    assert len(original.recorded("dispatch")) == 1
