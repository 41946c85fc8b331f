"""The hash chain. Each digest covers the one before it and everything stored for its event.

The digest is kept as the first key of the event's JSON, so a row carries its own proof.
"""

import hashlib
from collections.abc import Iterable, Iterator

from eventsourcing.persistence import StoredEvent

from domain.errors import Damaged

_OPENING = b'{"digest":"'
_DIGEST = slice(len(_OPENING), len(_OPENING) + 64)
_CONTENT = _DIGEST.stop + len(b'",')


def add_digest(event: StoredEvent, previous: str) -> StoredEvent:
    content = event.state.removeprefix(b"{")
    state = b'%s%s",%s' % (_OPENING, _digest(previous, event, content).encode(), content)
    return StoredEvent(event.originator_id, event.originator_version, event.topic, state)


def digest_of(event: StoredEvent) -> str:
    return event.state[_DIGEST].decode("ascii", "replace")


def verify_chain(events: Iterable[StoredEvent], version: int, head: str) -> Iterator[StoredEvent]:
    """Yield the events that follow `version`, and raise at the first that breaks the chain."""
    for event in events:
        version += 1
        if event.originator_version != version:
            index_id, found = str(event.originator_id), event.originator_version
            raise Damaged.of("event-out-of-place", index_id, found=found, version=version)
        state = event.state
        head = _digest(head, event, state[_CONTENT:]) if type(state) is bytes else ""
        if not head or state[:_CONTENT] != b'%s%s",' % (_OPENING, head.encode()):
            raise Damaged.of("digest-mismatch", str(event.originator_id), version=version)
        yield event


def _digest(previous: str, event: StoredEvent, content: bytes) -> str:
    place = f"{previous}\n{event.originator_id}\n{event.originator_version}\n{event.topic}\n{{"
    return hashlib.sha256(place.encode() + content).hexdigest()
