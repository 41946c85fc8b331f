"""The interface that the store needs of a database, and the code that both databases share."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from eventsourcing.persistence import AggregateRecorder, PersistenceError, StoredEvent

from domain.errors import Refused
from domain.state.events import FORMAT_VERSION

T = TypeVar("T")

MOST_CONNECTIONS = 8


class Head(NamedTuple):
    version: int
    digest: str


NO_HEAD = Head(0, "")

_HEAD = "SELECT version, head FROM streams WHERE index_id = ?"
_MOVE_HEAD = (
    "INSERT INTO streams (index_id, version, head) VALUES (?, ?, ?) ON CONFLICT (index_id) "
    "DO UPDATE SET version = excluded.version, head = excluded.head"
)


class Append(NamedTuple):
    """Events for one stream, which must still stand at `after`. With none, only that is checked."""

    index_id: str
    after: Head
    events: Sequence[StoredEvent]
    head: Head


def as_row(event: StoredEvent) -> tuple[object, int, str, bytes]:
    """Return a row for our own INSERT. The recorders' would commit before the head has moved."""
    return event.originator_id, event.originator_version, event.topic, event.state


class NoLedger(Refused):
    """There is no ledger at the location yet, so one could be started."""


class Unreachable(Refused):
    """No connection to the server could be made, so the next command would fare no better."""


class ConcurrencyConflict(Exception):
    """Another command wrote to a stream after this one had read it."""


class Database(ABC):
    name: str
    """The name to show in messages. It never holds a password."""
    recorder: AggregateRecorder
    placeholder: str
    triggers: frozenset[str]
    _errors: tuple[type[Exception], ...] = (PersistenceError,)
    """The exceptions that `translate_errors` turns into refusals."""
    _datastore: Any
    _format: int

    @abstractmethod
    def installed_triggers(self) -> set[str]: ...

    @abstractmethod
    def _lock(self, cursor: Any, index_ids: list[str]) -> None: ...

    @abstractmethod
    def _insert(self, cursor: Any, events: Sequence[StoredEvent]) -> None: ...

    @abstractmethod
    def _mark_format(self, cursor: Any) -> None:
        """Store the format's version, which keeps an older release from adding to the streams."""

    @abstractmethod
    def _can_mark_copies(self) -> bool:
        """Return whether `streams` has the column `copied_through`, which older ledgers lack."""

    @abstractmethod
    def _add_copy_column(self) -> None:
        """Add that column, unless it is there or the user may not."""

    @abstractmethod
    def _refusal(self, error: Exception) -> Refused: ...

    def close(self) -> None:
        self._datastore.close()

    def heads(self) -> dict[str, Head]:
        rows = self.query("SELECT index_id, version, head FROM streams")
        return dict(sorted((row["index_id"], Head(row["version"], row["head"])) for row in rows))

    def head(self, index_id: str) -> Head:
        return _as_head(self.query(_HEAD, index_id))

    def is_copy(self, index_id: str) -> bool:
        """Return whether the stream's newest event was copied here, and not recorded here."""
        copied = "SELECT 1 FROM streams WHERE index_id = ? AND copied_through = version"
        return self._can_mark_copies() and bool(self.query(copied, index_id))

    def stray_events(self) -> dict[str, tuple[int, int]]:
        """Return the last event and the head of each stream with events outside 1 to its head."""
        rows = self.query(
            "SELECT originator_id, MAX(originator_version) AS stored, MAX(version) AS listed "
            "FROM stored_events LEFT JOIN streams ON index_id = originator_id "
            "GROUP BY originator_id HAVING COUNT(*) > COALESCE(MAX(version), 0)"
        )
        return {row["originator_id"]: (row["stored"], row["listed"] or 0) for row in rows}

    def select(self, index_id: str, after: int, through: int) -> Sequence[StoredEvent]:
        return self._read(lambda: self.recorder.select_events(index_id, gt=after, lte=through))

    def event_sizes(self, index_id: str, after: int, through: int) -> dict[int, int]:
        """Return the bytes of each event by its version, without reading the events."""
        rows = self.query(
            "SELECT originator_version, length(state) AS size FROM stored_events "
            "WHERE originator_id = ? AND originator_version > ? AND originator_version <= ?",
            *(index_id, after, through),
        )
        return {row["originator_version"]: row["size"] or 0 for row in rows}

    def append(self, index_ids: Iterable[str], appends: Iterable[Append]) -> None:
        """Store everything in one transaction. `appends` is read once the streams are locked."""
        with self._writing(index_ids) as cursor:
            self._append(cursor, appends)

    def append_copy(self, index_id: str, appends: Iterable[Append]) -> bool:
        """Store events from another ledger, and return whether the stream is marked as a copy."""
        if not self._can_mark_copies():
            self._add_copy_column()
        can_mark = self._can_mark_copies()
        with self._writing([index_id]) as cursor:
            self._append(cursor, appends)
            if can_mark:
                mark = "UPDATE streams SET copied_through = version WHERE index_id = ?"
                self._execute(cursor, mark, index_id)
        return can_mark

    def query(self, sql: str, *values: object) -> list[Any]:
        def fetch() -> list[Any]:
            with self._datastore.transaction(commit=False) as cursor:
                return list(self._execute(cursor, sql, *values).fetchall())

        return self._read(fetch)

    @contextmanager
    def translate_errors(self) -> Iterator[None]:
        try:
            yield
        except self._errors as error:
            raise self._refusal(error) from None

    def _read(self, fetch: Callable[[], T]) -> T:
        with self.translate_errors():
            return fetch()

    @contextmanager
    def _transaction(self) -> Iterator[Any]:
        with self.translate_errors(), self._datastore.transaction(commit=True) as cursor:
            yield cursor

    @contextmanager
    def _writing(self, index_ids: Iterable[str]) -> Iterator[Any]:
        with self._transaction() as cursor:
            self._lock(cursor, sorted(index_ids))
            if self._format < FORMAT_VERSION:
                self._mark_format(cursor)
            yield cursor
        self._format = FORMAT_VERSION

    def _append(self, cursor: Any, appends: Iterable[Append]) -> None:
        for append in appends:
            if _as_head(self._execute(cursor, _HEAD, append.index_id).fetchall()) != append.after:
                raise ConcurrencyConflict(append.index_id)
            if append.events:
                self._insert(cursor, append.events)
                self._execute(cursor, _MOVE_HEAD, append.index_id, *append.head)

    def _execute(self, cursor: Any, sql: str, *values: object) -> Any:
        cursor.execute(sql.replace("?", self.placeholder), values)
        return cursor

    def _check_format(self, version: int) -> None:
        self._format = version
        if not 1 <= version <= FORMAT_VERSION:
            raise Refused.of("newer-format", self.name, format=version, supported=FORMAT_VERSION)


def _as_head(rows: Sequence[Any]) -> Head:
    return Head(rows[0]["version"], rows[0]["head"]) if rows else NO_HEAD


def streams_ending_in(database: Database, topic: str) -> set[str]:
    rows = database.query(
        "SELECT index_id FROM streams JOIN stored_events ON originator_id = index_id "
        "AND originator_version = version WHERE topic = ?",
        topic,
    )
    return {row["index_id"] for row in rows}


def versions_of(database: Database, topic: str) -> dict[str, list[int]]:
    """Return the versions of the events with that topic, by stream and in rising order."""
    versions = defaultdict(list)
    for row in database.query(
        "SELECT originator_id, originator_version FROM stored_events "
        "WHERE topic = ? ORDER BY originator_version",
        topic,
    ):
        versions[row["originator_id"]].append(row["originator_version"])
    return versions
