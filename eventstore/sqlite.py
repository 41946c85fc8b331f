"""The ledger as one SQLite file, or in memory."""

import os
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path, PurePath
from typing import Any

from eventsourcing.persistence import PersistenceError, StoredEvent
from eventsourcing.sqlite import SQLiteApplicationRecorder, SQLiteDatastore

from domain.errors import Damaged, Refused
from domain.state.events import FORMAT_VERSION
from eventstore.database import Database, NoLedger, as_row

APPLICATION_ID = int.from_bytes(b"IXLG")
OLDEST_SQLITE = (3, 37)
"""The first version with STRICT tables, which an older one takes for damage."""
LOCK_TIMEOUT_SECONDS = 600
PAGE_BYTES = 2**15
"""Pages are large, as a day's closes would fill several usual ones, each a system call."""

_REFUSE = "BEGIN SELECT RAISE(ABORT, 'events are immutable'); END"
_TRIGGERS = {
    "events_no_update": f"BEFORE UPDATE ON stored_events {_REFUSE}",
    "events_no_delete": f"BEFORE DELETE ON stored_events {_REFUSE}",
    # REPLACE deletes the old row without firing the trigger on DELETE.
    "events_no_replace": (
        "BEFORE INSERT ON stored_events WHEN EXISTS (SELECT 1 FROM stored_events WHERE "
        "originator_id = NEW.originator_id AND originator_version = NEW.originator_version) "
        f"OR EXISTS (SELECT 1 FROM stored_events WHERE rowid = NEW.rowid) {_REFUSE}"
    ),
}


class _Sqlite(Database):
    recorder: SQLiteApplicationRecorder
    placeholder = "?"
    triggers = frozenset(_TRIGGERS)
    _errors = (PersistenceError, sqlite3.Error, UnicodeDecodeError, IndexError)

    def __init__(self, name: str) -> None:
        self.name = name
        if sqlite3.sqlite_version_info < OLDEST_SQLITE:
            needed = ".".join(map(str, OLDEST_SQLITE))
            raise Refused.of("sqlite-too-old", needed=needed, found=sqlite3.sqlite_version)

    def _open(self, datastore: SQLiteDatastore) -> None:
        self._datastore = datastore
        self.recorder = SQLiteApplicationRecorder(datastore)
        self._check_format(self.query("PRAGMA user_version")[0][0])

    def installed_triggers(self) -> set[str]:
        rows = self.query("SELECT sql FROM sqlite_master WHERE type = 'trigger'")
        installed = {row["sql"] for row in rows}
        return {name for name in _TRIGGERS if _create_trigger(name) in installed}

    def _lock(self, cursor: Any, index_ids: list[str]) -> None:
        # A transaction waits for the lock only if its first statement writes.
        cursor.execute("UPDATE streams SET version = version WHERE 0")

    def _insert(self, cursor: Any, events: Sequence[StoredEvent]) -> None:
        cursor.executemany(self.recorder.insert_events_statement, map(as_row, events))

    def _mark_format(self, cursor: Any) -> None:
        cursor.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def _refusal(self, error: Exception) -> Refused:
        cause = str(error)
        if "locked" in cause or "busy" in cause:
            return Refused.of("ledger-locked", self.name)
        if "readonly" in cause or "unable to open" in cause:
            return Refused.of("ledger-read-only", self.name)
        if "full" in cause or "I/O" in cause:
            return Refused.of("ledger-write-failed", self.name, cause=cause)
        return Damaged.of("ledger-damaged", self.name, cause=cause)


class MemoryDatabase(_Sqlite):
    def __init__(self, create: bool) -> None:
        super().__init__("the ledger in memory")
        if not create:
            raise NoLedger.of("empty-ledger", self.name)
        # Named, so that the pool's connections share it and no other ledger does.
        datastore = _datastore(f"file:{os.urandom(12).hex()}?mode=memory&cache=shared")
        _create_tables(datastore)
        self._open(datastore)


class SqliteDatabase(_Sqlite):
    def __init__(self, path: Path, create: bool) -> None:
        super().__init__(str(path))
        self.path = path
        if create and not path.exists():
            self._create()
        self._check_header()
        self._open(_file_datastore(path))

    def _create(self) -> None:
        """Build the file aside and link it into place, so that nobody meets half a ledger."""
        draft = self.path.with_name(f".{self.path.name}.{os.urandom(6).hex()}.new")
        if not self.path.parent.is_dir():
            raise Refused.of("no-ledger-folder", self.name, folder=self.path.parent)
        if Path(f"{self.path}-wal").exists() and not self.path.exists():
            raise Refused.of("stray-wal-file", self.name)
        try:
            with self.translate_errors(), closing(sqlite3.connect(draft)) as empty:
                empty.executescript(f"PRAGMA page_size = {PAGE_BYTES}; VACUUM")
            with self.translate_errors(), closing(_file_datastore(draft)) as datastore:
                _create_tables(datastore)
                with datastore.get_connection(commit=True) as connection:
                    connection.cursor().execute("PRAGMA wal_checkpoint(TRUNCATE)")
            try:
                os.link(draft, self.path)
            except OSError:  # Someone else was first, or this file system has no hard links.
                if not self.path.exists():
                    draft.rename(self.path)
        finally:
            for suffix in ("", "-wal", "-shm"):
                Path(f"{draft}{suffix}").unlink(missing_ok=True)

    def _check_header(self) -> None:
        """Refuse a foreign file before `eventsourcing` connects and switches it to WAL."""
        if not self.path.exists():
            raise NoLedger.of("no-ledger", self.name)
        try:
            is_ours = is_ledger_file(self.path)
        except sqlite3.Error as error:
            raise Refused.of("ledger-unreadable", self.name, cause=error) from None
        if not is_ours:
            raise Refused.of("not-a-ledger", self.name)


def is_ledger_file(path: Path) -> bool:
    """Return whether the file's header marks a ledger. It can raise `sqlite3.Error`."""
    # Not with open(): closing any handle on the file drops this process's locks on it.
    uri = f"{file_uri(path.absolute())}?immutable=1"
    with closing(sqlite3.connect(uri, uri=True)) as connection:
        # The file may be damaged, or in the middle of a checkpoint, and still be a ledger.
        connection.execute("PRAGMA writable_schema = ON")
        return bool(connection.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID)


def file_uri(absolute: PurePath) -> str:
    """Return a URI for SQLite. It takes no host, so a Windows share's goes into the path."""
    uri = absolute.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def _file_datastore(path: Path) -> SQLiteDatastore:
    # A reader of a WAL database makes files beside it, which must not be left there read-only.
    is_writable = os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)
    is_immutable = not is_writable and not Path(f"{path}-wal").exists()
    return _datastore(file_uri(path.absolute()) + ("?immutable=1" if is_immutable else ""))


def _datastore(uri: str) -> SQLiteDatastore:
    return SQLiteDatastore(uri, lock_timeout=LOCK_TIMEOUT_SECONDS, originator_id_type="text")


def _create_tables(datastore: SQLiteDatastore) -> None:
    with datastore.transaction(commit=True) as cursor:
        for statement in (
            *SQLiteApplicationRecorder(datastore).create_table_statements,
            "CREATE TABLE streams (index_id TEXT PRIMARY KEY, version INTEGER, head TEXT) STRICT",
            *map(_create_trigger, _TRIGGERS),
            f"PRAGMA application_id = {APPLICATION_ID}",
            f"PRAGMA user_version = {FORMAT_VERSION}",
        ):
            cursor.execute(statement)


def _create_trigger(name: str) -> str:
    return f"CREATE TRIGGER {name} {_TRIGGERS[name]}"
