"""A stream as JSON Lines that a person can read, and back to the very same bytes.

The first line names the index, the version and the head, so a cut-off file cannot pass.
"""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from eventsourcing.persistence import StoredEvent

from domain.errors import Damaged, Refused
from domain.market.quotes import pack_names, unpack_names
from domain.state.events import FORMAT_VERSION
from eventstore import chain
from eventstore.database import NO_HEAD, Append, Head
from eventstore.mapper import SHEET_TOPICS, CanonicalJson, EventMapper

_JSON, _MAPPER = CanonicalJson(), EventMapper()


def export_lines(index_id: str, head: Head, stream: Iterable[StoredEvent]) -> Iterator[bytes]:
    events = list(stream)
    header = {"indexledger": _MAPPER.to_domain_event(events[-1]).format, "index": index_id}
    yield _encode_line({**header, "events": head.version, "head": head.digest})
    for event in events:
        _MAPPER.to_domain_event(event)  # What cannot be read is not passed on.
        state = _JSON.decode(event.state)
        if event.topic in SHEET_TOPICS:
            sheet = state["data"]
            cells = zip(unpack_names(sheet.pop("names")), sheet["values"].split(","), strict=True)
            sheet["values"] = dict(cells)
        digest = state.pop("digest")
        place = {"version": event.originator_version, "kind": event.topic}
        yield _encode_line({**place, **state, "digest": digest})


def parse_export(name: str, lines: Iterable[bytes]) -> Append:
    numbered = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    index_id, head = _parse_header(name, next(numbered, (1, b""))[1])
    parsed = (_parse_event(name, index_id, number, line) for number, line in numbered)
    events = list(chain.verify_chain(parsed, *NO_HEAD))
    if not events or Head(len(events), chain.digest_of(events[-1])) != head:
        raise Damaged.of(
            "export-incomplete", name, promised=head.version, head=head.digest, count=len(events)
        )
    return Append(index_id, NO_HEAD, events, head)


def _encode_line(record: dict[str, Any]) -> bytes:
    return json.dumps(record, ensure_ascii=False).encode() + b"\n"


def _parse_header(name: str, line: bytes) -> tuple[str, Head]:
    try:
        header = _JSON.decode(line)
        if (found := header["indexledger"]) > FORMAT_VERSION:
            raise Refused.of("newer-format", name, format=found, supported=FORMAT_VERSION)
        return str(header["index"]), Head(header["events"], header["head"])
    except (ValueError, KeyError, TypeError):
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
