"""The event store: streams of events, chained on the way in and checked on the way out."""

import datetime as dt
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from eventsourcing.persistence import StoredEvent

from domain.errors import Damaged, Refused
from domain.facts import Body
from domain.index import Index
from domain.state.events import Event, timestamp
from eventstore import chain
from eventstore.database import NO_HEAD, Append, Database, Head
from eventstore.mapper import EventMapper

EVENTS_PER_READ = 1000
EVENTS_PER_WRITE = 250
BYTES_AT_ONCE = 2**23
"""A read or a write of large events takes fewer of them."""
MOST_BYTES_HELD = 2**26
_EVENTS_READ_UNMEASURED = 8
_TIME_PLACEHOLDER = "0000-00-00T00:00:00.000000Z"
_MAPPER = EventMapper()


class EncodedCommand(NamedTuple):
    """An index's pending events, encoded but for their time and their digests."""

    changed: Index
    first_events: list[StoredEvent]
    """The rest of a very large command is encoded again as it is stored, to spare memory."""


def encode_command(index: Index) -> EncodedCommand:
    """Encode the pending events, and refuse any that would not be read back as recorded."""
    events, size = [], 0
    for event in index.pending:
        stored = _encode(index, event)
        if (size := size + len(stored.state)) <= MOST_BYTES_HELD:
            events.append(stored)
        try:
            read = _MAPPER.to_domain_event(stored)
        except Damaged as error:
            raise Refused.of("event-not-storable", event.body.kind, cause=error) from None
        if read.stamp != event.stamp or not _is_same_body(read.body, event.body):
            raise Refused.of("text-not-utf-8", event.body.kind)
    return EncodedCommand(index, events)


class Store:
    def __init__(self, database: Database) -> None:
        self.database = database

    def events(self, index_id: str, head: Head, after: Head = NO_HEAD) -> Iterator[Event]:
        return map(_MAPPER.to_domain_event, self.stored(index_id, head, after))

    def unvalidated_events(self, index_id: str, head: Head, after: Head) -> Iterator[Event]:
        """Return the events without validating their fields again, trusting the hash chain."""
        stored = self.stored(index_id, head, after)
        return map(_MAPPER.to_domain_event, stored, itertools.repeat(True))

    def stored(self, index_id: str, head: Head, after: Head = NO_HEAD) -> Iterator[StoredEvent]:
        """Yield the stream from `after` to `head`, and raise if it ends anywhere else."""
        last = None
        for last in chain.verify_chain(self._rows(index_id, after.version, head.version), *after):
            yield last
        reached = Head(last.originator_version, chain.digest_of(last)) if last else after
        if reached.version < head.version:
            missing = reached.version + 1
            raise Damaged.of("event-missing", index_id, version=missing, head=head.version)
        if reached != head:
            raise Damaged.of("head-mismatch", index_id, version=head.version)

    def head_at(self, index_id: str, version: int) -> Head:
        rows = self.database.select(index_id, version - 1, version)
        readable = rows and type(rows[0].state) is bytes
        return Head(version, chain.digest_of(rows[0]) if readable else "")

    def leads_to(self, index_id: str, earlier: Head, head: Head) -> bool:
        """Return whether the stream once stood at `earlier`, on its way to `head`."""
        is_earlier = earlier.version <= head.version
        return is_earlier and self.head_at(index_id, earlier.version) == earlier

    def event_at(self, index_id: str, version: int) -> Event:
        before = self.head_at(index_id, version - 1) if version > 1 else NO_HEAD
        (event,) = self.events(index_id, self.head_at(index_id, version), before)
        return event

    def save(self, commands: Sequence[EncodedCommand], clock: Callable[[], dt.datetime]) -> None:
        """Store the commands in one transaction.

        The clock is read under the lock, so that a wait for it does not backdate the events.
        """
        saved = []

        def appends() -> Iterator[Append]:
            for command in commands:
                recorded_at = _next_timestamp(clock(), command.changed.recorded_at)
                index = command.changed
                after = Head(index.version - len(index.pending), index.head)
                for append in in_parts(index.id, after, _chain_events(command, recorded_at)):
                    yield append
                saved.append((index, append.head.digest, recorded_at))

        self.database.append([command.changed.id for command in commands], appends())
        for index, head, recorded_at in saved:
            if index.pending:
                index.head, index.recorded_at, index.pending = head, recorded_at, []

    def _rows(self, index_id: str, after: int, through: int) -> Iterator[StoredEvent]:
        for end in self._ends_of_reads(index_id, after, through):
            yield from self.database.select(index_id, after, end)
            after = end

    def _ends_of_reads(self, index_id: str, after: int, through: int) -> Iterator[int]:
        """Yield the last version of each read, so that none holds too many events or bytes."""
        for start in range(after, through, EVENTS_PER_READ):
            end, held = min(start + EVENTS_PER_READ, through), 0
            if end - start > _EVENTS_READ_UNMEASURED:
                if not (sizes := self.database.event_sizes(index_id, start, end)):
                    return
                for version in range(start + 1, end):
                    if (held := held + sizes.get(version, 0)) >= BYTES_AT_ONCE:
                        yield version
                        held = 0
            yield end


def in_parts(index_id: str, after: Head, events: Iterable[StoredEvent]) -> Iterator[Append]:
    """Yield chained events in parts: at least one, so that the head is always checked."""
    head, part, held = after, list[StoredEvent](), 0
    for event in events:
        if len(part) == EVENTS_PER_WRITE or held >= BYTES_AT_ONCE:
            yield Append(index_id, after, part, head)
            after, part, held = head, [], 0
        part.append(event)
        head, held = Head(event.originator_version, chain.digest_of(event)), held + len(event.state)
    yield Append(index_id, after, part, head)


def _encode(index: Index, event: Event) -> StoredEvent:
    versions = index.version - len(index.pending) + 1, index.version
    return _MAPPER.to_stored_event(Event(*event[:4], _TIME_PLACEHOLDER, versions))


def _chain_events(command: EncodedCommand, recorded_at: str) -> Iterator[StoredEvent]:
    index, first_events = command
    rest = (_encode(index, event) for event in index.pending[len(first_events) :])
    digest = index.head
    for event in itertools.chain(first_events, rest):
        state = event.state.replace(_TIME_PLACEHOLDER.encode(), recorded_at.encode(), 1)
        timed = StoredEvent(index.id, event.originator_version, event.topic, state)
        chained = chain.add_digest(timed, digest)
        digest = chain.digest_of(chained)
        yield chained


def _is_same_body(one: Body, other: Body) -> bool:
    return one == other or one.model_dump(mode="json") == other.model_dump(mode="json")


def _next_timestamp(now: dt.datetime, last: str) -> str:
    """Return a timestamp that is later than `last`, whatever the clock does."""
    if timestamp(now) > last:
        return timestamp(now)
    return timestamp(dt.datetime.fromisoformat(last) + dt.timedelta(microseconds=1))
