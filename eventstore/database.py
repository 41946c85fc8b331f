"""The interface that the store needs of a database, and the code that both databases share."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from eventsourcing.persistence import AggregateRecorder, PersistenceError, StoredEvent

from domain.errors import Refused
from domain.state.events import FORMAT_VERSION


class Head(NamedTuple):
    version: int
    digest: str


NO_HEAD = Head(0, "")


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
    def _refusal(self, error: Exception) -> Refused: ...

    def close(self) -> None:
        self._datastore.close()

    def heads(self) -> dict[str, Head]:
        rows = self.query("SELECT index_id, version, head FROM streams")
        return dict(sorted((row["index_id"], Head(row["version"], row["head"])) for row in rows))

    def head(self, index_id: str) -> Head:
        with self._transaction(commit=False) as cursor:
            return self._head(cursor, index_id)

    def stray_events(self) -> dict[str, tuple[int, int]]:
        """Return the last event and the head of each stream with events outside 1 to its head."""
        rows = self.query(
            "SELECT originator_id, MAX(originator_version) AS stored, MAX(version) AS listed "
            "FROM stored_events LEFT JOIN streams ON index_id = originator_id "
            "GROUP BY originator_id HAVING COUNT(*) > COALESCE(MAX(version), 0)"
        )
        return {row["originator_id"]: (row["stored"], row["listed"] or 0) for row in rows}

    def select(self, index_id: str, after: int, through: int) -> Sequence[StoredEvent]:
        with self.translate_errors():
            return self.recorder.select_events(index_id, gt=after, lte=through)

    def append(self, index_ids: Iterable[str], appends: Iterable[Append]) -> None:
        """Store everything in one transaction. `appends` is read once the streams are locked."""
        move_head = (
            "INSERT INTO streams VALUES (?, ?, ?) ON CONFLICT (index_id) "
            "DO UPDATE SET version = excluded.version, head = excluded.head"
        ).replace("?", self.placeholder)
        with self._transaction(commit=True) as cursor:
            self._lock(cursor, sorted(index_ids))
            if self._format < FORMAT_VERSION:
                self._mark_format(cursor)
            for append in appends:
                if self._head(cursor, append.index_id) != append.after:
                    raise ConcurrencyConflict(append.index_id)
                if append.events:
                    self._insert(cursor, append.events)
                    cursor.execute(move_head, (append.index_id, *append.head))
        self._format = FORMAT_VERSION

    def query(self, sql: str) -> list[Any]:
        with self._transaction(commit=False) as cursor:
            cursor.execute(sql)
            return list(cursor.fetchall())

    @contextmanager
    def translate_errors(self) -> Iterator[None]:
        try:
            yield
        except self._errors as error:
            raise self._refusal(error) from None

    @contextmanager
    def _transaction(self, commit: bool) -> Iterator[Any]:
        with self.translate_errors(), self._datastore.transaction(commit=commit) as cursor:
            yield cursor

    def _head(self, cursor: Any, index_id: str) -> Head:
        sql = f"SELECT version, head FROM streams WHERE index_id = {self.placeholder}"
        cursor.execute(sql, (index_id,))
        rows = cursor.fetchall()
        return Head(rows[0]["version"], rows[0]["head"]) if rows else NO_HEAD

    def _check_format(self, version: int) -> None:
        self._format = version
        if not 1 <= version <= FORMAT_VERSION:
            raise Refused.of("newer-format", self.name, format=version, supported=FORMAT_VERSION)


def streams_ending_in(database: Database, topic: str) -> set[str]:
    rows = database.query(
        "SELECT index_id FROM streams JOIN stored_events ON originator_id = index_id "
        f"AND originator_version = version WHERE topic = {_quote_topic(topic)}"
    )
    return {row["index_id"] for row in rows}


def versions_of(database: Database, topic: str) -> dict[str, list[int]]:
    """Return the versions of the events with that topic, by stream and in rising order."""
    versions = defaultdict(list)
    for row in database.query(
        "SELECT originator_id, originator_version FROM stored_events "
        f"WHERE topic = {_quote_topic(topic)} ORDER BY originator_version"
    ):
        versions[row["originator_id"]].append(row["originator_version"])
    return versions


def _quote_topic(topic: str) -> str:
    assert topic.isalpha()
    return f"'{topic}'"
