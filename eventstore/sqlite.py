"""The ledger as one SQLite file, or in memory."""

import errno
import os
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from eventsourcing.persistence import PersistenceError, StoredEvent
from eventsourcing.sqlite import SQLiteApplicationRecorder, SQLiteConnection, SQLiteDatastore

from domain.errors import Damaged, Refused
from domain.state.events import FORMAT_VERSION
from eventstore.database import MOST_CONNECTIONS, Database, NoLedger, as_row
from eventstore.pool import Pool
from eventstore.read_only import (
    SideFilesUnreadable,
    WriterInterfered,
    file_uri,
    is_read_only,
    read_only_connection,
)

T = TypeVar("T")

APPLICATION_ID = int.from_bytes(b"IXLG")
OLDEST_SQLITE = (3, 37)
"""The first version with STRICT tables, which an older one takes for damage."""
LOCK_TIMEOUT_SECONDS = 600
SIDE_FILE_SECONDS = 2
"""The time that a writer is given to set up the side files for one who may only read."""
PAGE_BYTES = 2**15
"""Pages are large, as a day's closes would fill several usual ones, each a system call."""

_PAUSE_SECONDS = 0.005
_COPY_COLUMN = "SELECT 1 FROM pragma_table_info('streams') WHERE name = 'copied_through'"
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


class _Datastore(SQLiteDatastore):
    """The library's datastore with our pool."""

    def __init__(self, uri: str, most_connections: int = MOST_CONNECTIONS) -> None:
        self._connections = Pool(partial(_connect, uri), most_connections)
        super().__init__(uri, originator_id_type="text")

    @contextmanager
    def get_connection(self, *, commit: bool) -> Iterator[SQLiteConnection]:
        with self._connections.connection() as connection:
            yield connection

    def close(self) -> None:
        self._connections.close()


class _ReadOnlyDatastore(_Datastore):
    """A datastore that connects anew for each read, until the user may write the file."""

    def __init__(self, path: Path) -> None:
        super().__init__(_writer_uri(path))
        self._path, self._is_read_only = path, True

    @contextmanager
    def get_connection(self, *, commit: bool) -> Iterator[SQLiteConnection]:
        if commit and self._is_read_only:
            if is_read_only(self._path):
                raise sqlite3.OperationalError("attempt to write a readonly database")
            self._is_read_only = False
        if self._is_read_only:
            with read_only_connection(self._path) as opened:
                yield SQLiteConnection(opened, max_age=None)
        else:
            with super().get_connection(commit=commit) as connection:
                yield connection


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

    def _can_mark_copies(self) -> bool:
        return bool(self.query(_COPY_COLUMN))

    def _add_copy_column(self) -> None:
        with self._writing([]) as cursor:
            if not self._execute(cursor, _COPY_COLUMN).fetchall():
                cursor.execute("ALTER TABLE streams ADD COLUMN copied_through INTEGER")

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
        # It lives in its one connection, so threads take turns.
        datastore = _Datastore(":memory:", most_connections=1)
        _create_tables(datastore)
        self._open(datastore)


class SqliteDatabase(_Sqlite):
    def __init__(self, path: Path, create: bool) -> None:
        super().__init__(str(path))
        self.path = path
        if create and not path.exists():
            self._create()
        self._check_header()
        real = Path(os.path.realpath(path))
        self._open(
            _ReadOnlyDatastore(real) if is_read_only(real) else _Datastore(_writer_uri(real))
        )

    def _read(self, fetch: Callable[[], T]) -> T:
        """Read, and read again whatever a writer spoiled for one who may only read."""
        started = time.monotonic()
        while True:
            try:
                return super()._read(fetch)
            except WriterInterfered:
                if time.monotonic() > started + LOCK_TIMEOUT_SECONDS:
                    raise Refused.of("ledger-locked", self.name) from None
            except SideFilesUnreadable:
                if time.monotonic() > started + SIDE_FILE_SECONDS:
                    raise Refused.of("side-files-unreadable", self.name) from None
            except OSError as error:
                raise Refused.of("file-unreadable", self.name, error=error.strerror) from None
            time.sleep(_PAUSE_SECONDS)

    def _create(self) -> None:
        """Build the file aside and link it into place, so that nobody meets half a ledger."""
        draft = self.path.with_name(f".{self.path.name}.{os.urandom(6).hex()}.new")
        if not self.path.parent.is_dir():
            raise Refused.of("no-ledger-folder", self.name, folder=self.path.parent)
        if Path(f"{self.path}-wal").exists() and not self.path.exists():
            raise Refused.of("stray-wal-file", self.name)
        try:
            with self.translate_errors(), closing(sqlite3.connect(draft)) as empty:
                empty.executescript(
                    f"PRAGMA page_size = {PAGE_BYTES}; VACUUM; PRAGMA journal_mode = WAL"
                )
            with self.translate_errors(), closing(_Datastore(_writer_uri(draft))) as datastore:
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
        """Refuse a foreign file before a connection switches it to WAL."""
        if not self.path.exists():
            raise NoLedger.of("no-ledger", self.name)
        if not os.access(self.path, os.R_OK):
            raise Refused.of("file-unreadable", self.name, error=os.strerror(errno.EACCES))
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


def _writer_uri(path: Path) -> str:
    return f"{file_uri(path.absolute())}?mode=rw"


def _connect(uri: str) -> SQLiteConnection:
    connection = sqlite3.connect(
        uri, uri=True, timeout=LOCK_TIMEOUT_SECONDS, isolation_level=None, check_same_thread=False
    )
    connection.row_factory = sqlite3.Row
    connection.execute("PRAGMA journal_mode = WAL")  # A copy by `VACUUM INTO` has lost it.
    return SQLiteConnection(connection, max_age=None)


def _create_tables(datastore: SQLiteDatastore) -> None:
    with datastore.transaction(commit=True) as cursor:
        for statement in (
            *SQLiteApplicationRecorder(datastore).create_table_statements,
            "CREATE TABLE streams (index_id TEXT PRIMARY KEY, version INTEGER, head TEXT, "
            "copied_through INTEGER) STRICT",
            *map(_create_trigger, _TRIGGERS),
            f"PRAGMA application_id = {APPLICATION_ID}",
            f"PRAGMA user_version = {FORMAT_VERSION}",
        ):
            cursor.execute(statement)


def _create_trigger(name: str) -> str:
    return f"CREATE TRIGGER {name} {_TRIGGERS[name]}"
