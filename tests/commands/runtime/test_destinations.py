"""No output lands on a ledger or a backup."""

import os
from pathlib import Path

import pytest

from tests.support.stories import PRICES

WRITERS = ("export x", "audit-pack x", "report x", "diff x now now", "read-models", "backup")


@pytest.fixture
def backed_up(desk):
    desk.load(PRICES)
    desk.ok("backup --out backup.db")
    return desk


def test_no_command_overwrites_a_backup(backed_up):
    content = Path("backup.db").read_bytes()
    for line in WRITERS:
        assert backed_up.fails(f"{line} --out backup.db").has("output-is-a-ledger", "backup.db")
    assert Path("backup.db").read_bytes() == content


def test_no_spelling_reaches_a_ledger(backed_up):
    Path("link").symlink_to("backup.db")
    Path("twin").hardlink_to("ledger.db")
    Path("dangling").symlink_to("backup.db-wal")
    Path("here").symlink_to(".")
    spellings = ("link", "twin", "dangling", "here/backup.db", "new/../backup.db", "./ledger.db")
    for out in (*spellings, "backup.db-journal", "backup.db-wal/x.jsonl", "ledger.db-shm"):
        assert backed_up.fails(f"export x --out {out}").has(
            ("output-is-a-ledger", "output-is-the-ledger")
        )
    assert not Path("new").exists() and not Path("backup.db-wal").exists()


def test_a_folder_of_files_never_overwrites_a_backup_in_it(backed_up):
    backed_up.ok("backup --out daily/x_2024-03-05_opening.csv")
    backed_up.fails("files x 2024-03-05 --out daily")
    backed_up.fails("publish x --through 2024-03-05 --out daily")
    backed_up.ok("--ledger daily/x_2024-03-05_opening.csv verify")


@pytest.mark.parametrize("out", ["backup.db", "in/prices.csv/daily", "backup.db-wal"])
def test_publish_first_refuses_a_folder_that_cannot_be_written(backed_up, out):
    backed_up.fails(f"publish x --through 2024-03-05 --out {out}")
    backed_up.fails(f"publish x --through 2024-03-05 --out {out} --dry-run")


def test_an_earlier_export_is_overwritten(backed_up):
    backed_up.file("x.jsonl", "old")
    backed_up.ok("export x --out x.jsonl")
    backed_up.ok("--ledger copy.db restore x.jsonl")


def test_a_folder_is_synced_before_its_manifest_appears_and_after(desk, monkeypatch):
    desk.load(PRICES)
    synced, fsync = [], os.fsync

    def note_folders(descriptor):
        for folder in filter(Path.exists, (Path(), Path("out"), Path("out/daily"))):
            if os.path.samestat(os.fstat(descriptor), folder.stat()):
                synced.append((str(folder), {path.name for path in Path().glob("out/daily/x_*")}))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", note_folders)
    desk.ok("publish x --through 2024-03-07 --out out/daily")
    names = {path.name for path in Path("out/daily").iterdir()}
    others = names - {"x_2024-03-07_manifest.json"}
    assert synced == [("out", set()), (".", set()), ("out/daily", others), ("out/daily", names)]
