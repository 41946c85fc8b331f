"""The event store: streams of events, chained on the way in and checked on the way out."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence

from eventsourcing.persistence import StoredEvent

from domain.errors import Damaged
from domain.events import Event, timestamp
from domain.index import Index
from eventstore import chain
from eventstore.database import NO_HEAD, Append, Database, Head
from eventstore.mapper import EventMapper

EVENTS_PER_READ = 1000


class Store:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.mapper = EventMapper()

    def events(self, index_id: str, head: Head, after: Head = NO_HEAD) -> Iterator[Event]:
        return map(self.mapper.to_domain_event, self.stored(index_id, head, after))

    def stored(self, index_id: str, head: Head, after: Head = NO_HEAD) -> Iterator[StoredEvent]:
        """The stream from `after` to `head`. It never passes for a shorter history."""
        last = None
        for last in chain.checked(self._rows(index_id, after.version, head.version), *after):
            yield last
        reached = Head(last.originator_version, chain.digest_of(last)) if last else after
        if reached.version < head.version:
            raise Damaged(
                f"{index_id}: event v{reached.version + 1} is missing; "
                f"the stream should reach v{head.version}"
            )
        if reached != head:
            raise Damaged(f"{index_id}: event v{head.version} is not the recorded head")

    def head_at(self, index_id: str, version: int) -> Head:
        rows = self.database.select(index_id, version - 1, version)
        readable = rows and type(rows[0].state) is bytes
        return Head(version, chain.digest_of(rows[0]) if readable else "")

    def leads_to(self, index_id: str, earlier: Head, head: Head) -> bool:
        """Whether the stream once stood at `earlier`, on its way to `head`."""
        return (
            earlier.version <= head.version and self.head_at(index_id, earlier.version) == earlier
        )

    def event_at(self, index_id: str, version: int) -> Event:
        before = self.head_at(index_id, version - 1) if version > 1 else NO_HEAD
        (event,) = self.events(index_id, self.head_at(index_id, version), before)
        return event

    def save(self, indices: Sequence[Index], clock: Callable[[], dt.datetime]) -> None:
        """Store the pending events of these indices in one transaction.

        The clock is read under the lock, so that a wait for it does not backdate the events.
        """
        saved = []

        def appends() -> Iterator[Append]:
            for index in indices:
                recorded_at = _not_backwards(clock(), index.recorded_at)
                append = self._sealed(index, recorded_at)
                saved.append((index, append.head.digest, recorded_at))
                yield append

        self.database.append([index.id for index in indices], appends())
        for index, head, recorded_at in saved:
            if index.pending:
                index.head, index.recorded_at, index.pending = head, recorded_at, []

    def _sealed(self, index: Index, recorded_at: str) -> Append:
        after = Head(index.version - len(index.pending), index.head)
        command, digest, events = (after.version + 1, index.version), after.digest, []
        for event in index.pending:
            stored = self.mapper.to_stored_event(Event(*event[:4], recorded_at, command))
            events.append(chain.sealed(stored, digest))
            digest = chain.digest_of(events[-1])
        return Append(index.id, after, events, Head(index.version, digest))

    def _rows(self, index_id: str, after: int, through: int) -> Iterator[StoredEvent]:
        for start in range(after, through, EVENTS_PER_READ):
            rows = self.database.select(index_id, start, min(start + EVENTS_PER_READ, through))
            if not rows:
                return
            yield from rows


def _not_backwards(now: dt.datetime, last: str) -> str:
    """Each command is recorded after the one before it, whatever the clock does."""
    if timestamp(now) > last:
        return timestamp(now)
    return timestamp(dt.datetime.fromisoformat(last) + dt.timedelta(microseconds=1))
