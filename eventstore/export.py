"""A stream as JSON Lines that a person can read, and back to the very same bytes.

The first line names the index, the version and the head, so a cut-off file cannot pass.
"""

import json
import pickle
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, Self

from eventsourcing.persistence import StoredEvent

from domain.errors import Damaged, Refused
from domain.market.quotes import pack_names, unpack_names
from domain.state.events import FORMAT_VERSION
from eventstore import chain
from eventstore.database import NO_HEAD, Head, as_row
from eventstore.mapper import SHEET_TOPICS, CanonicalJson, EventMapper
from eventstore.store import BYTES_AT_ONCE, Store

_JSON, _MAPPER = CanonicalJson(), EventMapper()


class Export(NamedTuple):
    index_id: str
    head: Head
    events: Iterator[StoredEvent]
    """They are read on demand, and raise unless their chain ends at the head."""


class EventSpool:
    """Events that wait in a temporary file until all of their stream has been verified."""

    def __enter__(self) -> Self:
        self._file, self._count = tempfile.SpooledTemporaryFile(BYTES_AT_ONCE), 0
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # It would write what a full disk has already refused.
            self._file.close()

    def add(self, event: StoredEvent) -> None:
        with _temporary_file_errors():
            pickle.dump(as_row(event), self._file)
        self._count += 1

    def __iter__(self) -> Iterator[StoredEvent]:
        with _temporary_file_errors():
            self._file.seek(0)
            for _ in range(self._count):
                yield StoredEvent(*pickle.load(self._file))


@contextmanager
def _temporary_file_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Refused.of("no-temporary-space", cause=error.strerror or str(error)) from None


def export_lines(store: Store, index_id: str, head: Head) -> Iterator[bytes]:
    try:
        newest = store.event_at(index_id, head.version)
    except Damaged:
        deque(store.stored(index_id, head), maxlen=0)  # This names the first event that is wrong.
        raise
    header = {"indexledger": newest.format, "index": index_id}
    yield _encode_line({**header, "events": head.version, "head": head.digest})
    for event in store.stored(index_id, head):
        _MAPPER.to_domain_event(event)  # What cannot be read is not passed on.
        state = _JSON.decode(event.state)
        if event.topic in SHEET_TOPICS:
            sheet = state["data"]
            cells = zip(unpack_names(sheet.pop("names")), sheet["values"].split(","), strict=True)
            sheet["values"] = dict(cells)
        digest = state.pop("digest")
        place = {"version": event.originator_version, "kind": event.topic}
        yield _encode_line({**place, **state, "digest": digest})


def parse_export(name: str, lines: Iterator[tuple[int, bytes]]) -> Export:
    """Read the first of an export's lines, which come with their numbers."""
    index_id, head = _parse_header(name, next(lines, (1, b""))[1])

    def events() -> Iterator[StoredEvent]:
        reached = NO_HEAD
        parsed = (_parse_event(name, index_id, number, line) for number, line in lines)
        for event in chain.verify_chain(parsed, *NO_HEAD):
            reached = Head(event.originator_version, chain.digest_of(event))
            yield event
        if reached == NO_HEAD or reached != head:
            count = reached.version
            raise Damaged.of(
                "export-incomplete", name, promised=head.version, head=head.digest, count=count
            )

    return Export(index_id, head, events())


def _encode_line(record: dict[str, Any]) -> bytes:
    return json.dumps(record, ensure_ascii=False).encode() + b"\n"


def _parse_header(name: str, line: bytes) -> tuple[str, Head]:
    try:
        header = _JSON.decode(line)
        if (found := header["indexledger"]) > FORMAT_VERSION:
            raise Refused.of("newer-format", name, format=found, supported=FORMAT_VERSION)
        index_id, head = header["index"], Head(header["events"], header["head"])
        if type(head.version) is not int or not index_id.isprintable():
            raise ValueError("no count or id")
        return index_id, head
    except (ValueError, KeyError, TypeError, AttributeError):
        raise Refused.of("not-an-export", name) from None


def _parse_event(name: str, index_id: str, number: int, line: bytes) -> StoredEvent:
    try:
        state = _JSON.decode(line)
        version, topic, digest = state.pop("version"), state.pop("kind"), state.pop("digest")
        if type(version) is not int or type(topic) is not str:
            raise ValueError("no version or kind")
        if topic in SHEET_TOPICS:
            sheet = state["data"]
            cells = sheet.pop("values")
            sheet |= {"names": pack_names(cells), "values": ",".join(cells.values())}
        return StoredEvent(index_id, version, topic, _JSON.encode({"digest": digest, **state}))
    except (ValueError, KeyError, TypeError, AttributeError):
        raise Damaged.of("export-line-damaged", name, line=number) from None
